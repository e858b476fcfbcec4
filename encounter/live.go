package encounter

import (
	"slices"

	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/optimistic"
)

// liveShips is how many ships a feed may add to a scenario, unless the options say more.
const liveShips = 16384

// withVacancies adds a place for each ship that a live run may come to know.
func withVacancies(s *scenario.Scenario, o Options) *scenario.Scenario {
	recorded := map[string]bool{}
	for _, order := range o.Recorded {
		if order.Kind == OrderFixes {
			recorded[order.Ship] = true
		}
	}
	live := *s
	live.Ships = slices.Concat(s.Ships, slices.Repeat([]scenario.Ship{{Role: model.Vacant}}, max(liveShips, o.FedShips, len(recorded))))
	return &live
}

// contradicts reports whether the output of an order tells of a report for a ship that is lost.
func (r *run) contradicts(o optimistic.Output) bool {
	if o.B != model.Gone {
		return false
	}
	order := r.ShipOrders[o.A]
	return order.Kind == OrderReport || order.Kind == model.ToFollow && order.Track[len(order.Track)-1].Time >= order.Time
}

// ordered follows the commit of an order, and reports whether the commit may go on.
func (r *run) ordered(o optimistic.Output) bool {
	if r.contradicts(o) {
		if r.contradicted == nil {
			r.contradicted = map[int]optimistic.Set{}
		}
		r.contradicted[o.Object] = r.contradicted[o.Object].Or(o.Lanes)
		r.ledger.Prune(o.Lanes)
	}
	if r.spentOrders = append(r.spentOrders, o.A); o.B != o.C && r.Live {
		r.retired = append(r.retired, o.B)
	}
	return o.B == o.C || !r.unscript(o.Lanes, r.playing) // the bout on the rig was revised when the order came
}

// forgetCommittedOrders forgets committed orders and the courses that they have replaced, so
// that a live run's memory stays flat. Call it between runs of the kernel.
func (r *run) forgetCommittedOrders() {
	for _, number := range r.spentOrders {
		delete(r.ShipOrders, number)
	}
	if r.spentOrders = r.spentOrders[:0]; len(r.open) == 0 {
		for _, id := range r.retired {
			r.Courses.Delete(id)
		}
		r.retired = r.retired[:0]
	}
}
