package encounter

import (
	"context"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/optimistic"
)

// liveShips is how many ships a feed may add to a scenario.
const liveShips = 16384

func withVacancies(s *scenario.Scenario) *scenario.Scenario {
	live := *s
	live.Ships = slices.Concat(s.Ships, slices.Repeat([]scenario.Ship{{Role: model.Vacant}}, liveShips))
	return &live
}

// A Prediction is what a live run expects over its horizon, if no more orders come.
// For a hardware mine it takes one actuation for each ship that comes within the actuation range.
type Prediction struct {
	Time    time.Duration `json:"time_ns"`
	Horizon time.Duration `json:"horizon_ns"`
	// Agreeing is how many lanes have lost no ship that is still reported. The
	// others are pruned from the risk, unless none agrees.
	Agreeing int        `json:"agreeing"`
	Lanes    int        `json:"lanes"`
	Relative float64    `json:"relative_effectiveness"` // against the reports; the mean of all lanes
	MeanLost float64    `json:"mean_ships_lost"`
	AnyLoss  Estimate   `json:"any_loss"`
	Passages []Expected `json:"passage_list"` // by time of entry
}

// Expected is a predicted passage.
type Expected struct {
	Mine     string        `json:"mine"`
	Ship     string        `json:"ship"`
	Hardware bool          `json:"hardware"`
	Enter    time.Duration `json:"enter_ns"`
	Range    float64       `json:"closest_m"`
	Chance   float64       `json:"chance"` // the part of the lanes that have it
}

// predictAhead predicts, unless the last prediction is fresh: they get a quarter of the time at most.
func (r *run) predictAhead(ctx context.Context) error {
	began := time.Now()
	if r.Predicted == nil || began.Before(r.nextLook) {
		return nil
	}
	lanes := r.Replications * len(r.EveryPlan)
	p := Prediction{Time: r.clock, Horizon: r.Horizon, Lanes: lanes}
	sunk, threats, seen := map[int]optimistic.Set{}, map[[2]int]int64{}, map[Expected]int{}
	err := r.sim.Predict(ctx, min(r.clock+r.Horizon, r.EndTime), func(o optimistic.Output) {
		switch o.Kind {
		case model.Entered:
			if o.Time <= r.clock {
				return
			}
			e := Expected{r.Mines[o.Object].Name, r.Ships[o.A].Name, r.TypeOf(o.Object).Hardware, o.Time, r.CourseOf(int(o.A), o.B).Passages[o.C].Closest.Range, 0}
			if _, again := seen[e]; !again {
				seen[e], p.Passages = len(p.Passages), append(p.Passages, e)
			}
			p.Passages[seen[e]].Chance += float64(o.Lanes.Len()) / float64(lanes)
		case model.Lost:
			sunk[o.Object] = sunk[o.Object].Or(o.Lanes)
		case model.Threatened:
			for lane := range o.Lanes.AndNot(sunk[int(o.A)]).All() {
				if threats[[2]int{o.Object, lane}]++; threats[[2]int{o.Object, lane}] == o.B {
					sunk[int(o.A)] = sunk[int(o.A)].Or(optimistic.SetOf(lane))
				}
			}
		}
	})
	if err != nil {
		return err
	}
	r.assess(&p, sunk)
	r.Predicted(p)
	r.nextLook = began.Add(max(4*time.Since(began), 100*time.Millisecond))
	return nil
}

// assess works out a prediction's risk from the lanes that each ship is lost in.
func (r *run) assess(p *Prediction, sunk map[int]optimistic.Set) {
	tally := r.ledger.FullTally()
	for ship, lanes := range r.contradicted {
		tally.Deviate(lanes, r.Ships[ship].Value)
	}
	kept := tally.Agreeing(1)
	if p.Agreeing = kept.Len(); kept.Empty() {
		kept = r.sim.All()
	}
	var hit optimistic.Set
	for ship, lanes := range sunk {
		if r.Ships[ship].Role == scenario.Shipping {
			hit, p.MeanLost = hit.Or(lanes), p.MeanLost+float64(lanes.And(kept).Len())/float64(kept.Len())
		}
	}
	p.AnyLoss = estimate(proportion(hit.And(kept).Len(), kept.Len()), 1, nil)
	for lane := range p.Lanes {
		p.Relative += tally.Relative(lane) / float64(p.Lanes)
	}
}

// ordered follows the commit of an order, and reports whether the commit may go on.
func (r *run) ordered(o optimistic.Output) bool {
	if o.B == model.Gone && r.ShipOrders[o.A].Kind == OrderReport {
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
