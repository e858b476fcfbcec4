package encounter

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/core"
	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/trackfile"
	"github.com/tidelock/tidelock/optimistic"
)

// maxUnsettled is how many reports a patient run lets come before it commits all the same. The kernel holds them all.
const maxUnsettled = 200_000

// A settler holds a live run's commit to what its feed has reported.
//
// The kernel has each ship on its reported fixes, and beyond them on a guess. Each report rolls the ship
// back to its last fix, so the commit waits just before the earliest ship's last fix. It waits further back
// for a ship that is within a mine's actuation range: the mine's one chance comes at the closest
// approach, which is known only when the passage is over. Where a wait runs out, the guess is committed.
type settler struct {
	fed         map[int]*fedShip
	awaited     []*fedShip // those whose stretch goes on, and some whose has just ended
	present     time.Duration
	settle      time.Duration
	patient     bool
	reportTimes []time.Duration // the times of the latest reports, maxUnsettled at most
	settling    bool            // the feed has given its present
}

// A fedShip is what the feed has said of a ship, as far as the commit still needs it.
type fedShip struct {
	ship, luck     int
	going, awaited bool
	from           time.Duration  // its next order is for this time, so the commit waits before it
	fixes          []scenario.Fix // reported, from then on
	told           int            // how many of those the kernel has
	ahead          []scenario.Fix // guessed
	deviation      func(time.Duration) float64
	open           []openApproach // of the passages that go on at its last fix
}

// An openApproach is the closest so far, in a passage.
type openApproach struct {
	mine int
	geometry.Approach
	decided bool // the wait for its end has run out
}

// firm returns the time up to which the wait for a ship's next report has run out.
func (s *settler) firm() time.Duration { return s.present - s.settle - 1 }

// overdue returns the time up to which the wait for the end of a passage has.
func (s *settler) overdue() time.Duration {
	switch {
	case !s.patient || s.settle == 0:
		return s.firm()
	case len(s.reportTimes) < maxUnsettled:
		return -1
	}
	return min(s.firm(), s.reportTimes[0])
}

// lastSure returns the time up to which a ship's way is known.
func (f *fedShip) lastSure() time.Duration {
	if len(f.fixes) == 0 {
		return f.from
	}
	return f.fixes[len(f.fixes)-1].Time
}

// undecided reports whether a passage has a chance whose time may still change.
func (r *run) undecided(a openApproach) bool {
	t := r.TypeOf(a.mine)
	return !a.decided && t.Bands == nil && a.Range <= t.ActuationRange
}

func (r *run) holds(f *fedShip) bool {
	return f.lastSure() < r.EndTime && slices.ContainsFunc(f.open, r.undecided)
}

func checkFixes(o *Order) error {
	all := slices.Concat(o.Track, o.Ahead)
	for i, f := range all {
		if sum := f.X + f.Y; sum-sum != 0 || f.Time > model.Endless || i > 0 && f.Time <= all[i-1].Time {
			return errors.New("a ship's fixes need finite places, and times that rise")
		}
	}
	return nil
}

// takeFixes takes what a feed has learnt of a ship.
func (r *run) takeFixes(ctx context.Context, o Order, ship int, h *core.Handover) error {
	f := r.fed[ship]
	if f == nil {
		f = &fedShip{ship: ship, luck: ship + 1, from: -1}
		if o.Value > 0 {
			f.luck = r.ownShipping + int(o.Value)
		}
		r.fed[ship] = f
	}
	if !f.going {
		f.going, f.from = true, max(o.Time, f.from+1)
	}
	if !f.awaited {
		f.awaited, r.awaited = true, append(r.awaited, f)
	}
	if r.reportTimes = append(r.reportTimes, r.present); len(r.reportTimes) > maxUnsettled {
		r.reportTimes = r.reportTimes[1:]
	}
	held, known := r.holds(f), len(f.fixes)
	for _, fix := range o.Track {
		if len(f.fixes) == 0 || fix.Time > f.lastSure() {
			f.fixes = append(f.fixes, fix)
		}
	}
	f.ahead = slices.DeleteFunc(slices.Clone(o.Ahead), func(fix scenario.Fix) bool { return len(f.fixes) > 0 && fix.Time <= f.lastSure() })
	f.deviation = o.Deviation
	r.followApproaches(f, f.fixes[max(known-1, 0):])
	switch holds := r.holds(f); {
	case !holds:
		return r.tellKernel(ctx, f, 0, len(f.fixes)-1, h)
	case !held:
		return r.tellKernel(ctx, f, 0, 0, h)
	case len(f.fixes)-f.told > f.told/16: // for the prediction alone; each such course holds the whole passage
		return r.tellKernel(ctx, f, f.told-1, 0, h)
	}
	return nil
}

// followApproaches brings a ship's open passages up to the end of some new legs.
func (r *run) followApproaches(f *fedShip, legs []scenario.Fix) {
	if len(legs) < 2 {
		return
	}
	before := f.open
	f.open = nil
	for _, p := range r.PassagesOf(legs) {
		if p.Enter <= r.clock { // the commit has gone on without this report
			r.ledger.MarkExtrapolated()
		}
		a := openApproach{mine: p.Sphere, Approach: p.Closest}
		if i := slices.IndexFunc(before, func(b openApproach) bool { return b.mine == p.Sphere }); i >= 0 && p.Enter == legs[0].Time {
			a.Approach, a.decided = before[i].Nearer(p.Closest), before[i].decided
		}
		if p.Leave == f.lastSure() {
			f.open = append(f.open, a)
		}
	}
}

// tellKernel gives the kernel a ship's way from one of its fixes on. The commit may then go on up to another.
func (r *run) tellKernel(ctx context.Context, f *fedShip, first, settled int, h *core.Handover) error {
	at := f.from
	if first > 0 {
		at = f.fixes[first].Time
	}
	at = max(at, r.clock+1)
	track := slices.Concat(f.fixes[first:], f.ahead)
	if settled >= 0 && len(f.fixes) > 0 {
		f.fixes = f.fixes[settled:]
		f.from = max(f.from, f.fixes[0].Time)
	}
	if f.told = len(f.fixes); !f.going {
		f.from = max(f.from, at)
	}
	if len(track) == 0 || len(track) == 1 && f.going { // a lone report makes no passage
		return nil
	}
	r.taken++
	return r.sendOrder(ctx, f.ship, -r.taken, model.ShipOrder{Kind: model.ToFollow, Time: at, Ship: r.Ships[f.ship].Name, Track: track, Luck: f.luck}, h)
}

// endStretch ends a ship at its last fix.
func (r *run) endStretch(ctx context.Context, f *fedShip, h *core.Handover) error {
	if f == nil || !f.going {
		return nil
	}
	if len(f.fixes) == 0 && len(f.ahead) > 0 { // none of its reports has stood
		f.fixes = f.ahead[:1]
	}
	f.going, f.ahead = false, nil
	err := r.tellKernel(ctx, f, 0, len(f.fixes)-1, h)
	f.fixes, f.open, f.told = nil, nil, 0
	return err
}

// takePresent moves the clock of the commit as far as the ships allow.
func (r *run) takePresent(ctx context.Context, o Order, h *core.Handover) error {
	r.settling, r.present, r.settle, r.patient = true, max(r.present, o.Time), o.Settle, o.Patient
	clock := r.present
	r.awaited = slices.DeleteFunc(r.awaited, func(f *fedShip) bool { f.awaited = f.going; return !f.going })
	for _, f := range r.awaited {
		if err := r.stopHolding(ctx, f, h); err != nil {
			return err
		}
		switch {
		case f.lastSure() <= r.firm():
			if clock = min(clock, r.firm()); f.lastSure() < r.EndTime {
				r.ledger.MarkExtrapolated()
			}
		case r.patient || r.present < r.EndTime || r.mayReachAMine(f):
			clock = min(clock, f.from-1)
		}
	}
	if clock > r.clock {
		if r.clock = clock; h != nil {
			r.core.Promise(h, r.complete())
		}
	}
	return r.predictAhead(ctx)
}

// stopHolding ends the wait for the end of a ship's passages, as far as it has run out.
func (r *run) stopHolding(ctx context.Context, f *fedShip, h *core.Handover) error {
	until := r.overdue()
	if f.lastSure() <= r.firm() {
		until = r.firm()
	}
	if f.from > until || len(f.fixes) < 2 {
		return nil
	}
	settled := len(f.fixes) - 1
	for i, a := range f.open {
		if !r.undecided(a) {
			continue
		}
		before := slices.IndexFunc(f.fixes, func(fix scenario.Fix) bool { return fix.Time >= a.Time }) - 1
		if before >= 0 && f.fixes[before].Time > until {
			settled = min(settled, before)
		} else {
			f.open[i].decided = true
			r.ledger.MarkExtrapolated()
		}
	}
	return r.tellKernel(ctx, f, 0, settled, h)
}

// mayReachAMine reports whether a ship's next report could still matter, in a run whose duration is over.
func (r *run) mayReachAMine(f *fedShip) bool {
	known := slices.Concat(f.fixes[max(len(f.fixes)-1, 0):], f.ahead)
	if len(known) == 0 {
		return false
	}
	speed, last := trackfile.TopSpeed, known[len(known)-1]
	if len(known) > 1 {
		speed = max(speed, 2*known[0].Distance(last.Point)/(last.Time-known[0].Time).Seconds())
	}
	reach := float64(speed * math.Max((r.EndTime-known[0].Time).Seconds(), 0))
	return slices.ContainsFunc(r.Mines, func(m scenario.Mine) bool {
		return m.Distance(known[0].Point) <= reach+max(r.Types[m.Type].EncounterRange, r.Types[m.Type].DamageRange)
	})
}

// awaitsFacts reports whether an encounter must wait for reports before the rig plays it. A rig on
// the clock waits for no input, so it starts once all are known, or once it is a whole wait behind the feed.
func (r *run) awaitsFacts(e *pendingEncounter) bool {
	return r.settling && !r.closed && e.script != nil && e.script.End > r.clock && e.start > r.overdue()
}

// awaitFacts takes orders until that may have changed.
func (r *run) awaitFacts(ctx context.Context, e *pendingEncounter) (err error) {
	for clock := r.clock; err == nil && r.clock == clock && r.awaitsFacts(e); {
		err = r.awaitOrder(ctx)
	}
	return err
}

// settleRest commits what has been reported, when a run is interrupted. The rig plays no more.
func (r *run) settleRest(ctx context.Context) {
	ctx = context.WithoutCancel(ctx)
	var err error // the interruption is the one to report
	for _, f := range r.awaited {
		err = cmp.Or(err, r.take(ctx, Order{Kind: OrderEnd, Time: r.present, Ship: r.Ships[f.ship].Name}, nil))
	}
	if err == nil && r.take(ctx, Order{Kind: OrderPresent, Time: r.present, Settle: r.settle, Patient: r.patient}, nil) == nil {
		_ = r.commitTo(ctx, r.EndTime)
	}
}

// sendOrder passes an order for a ship to the kernel, and to the encounter on the rig.
func (r *run) sendOrder(ctx context.Context, ship int, number int64, o model.ShipOrder, h *core.Handover) error {
	for _, e := range r.open {
		if e.stage == scripted { // it has yet to be played, and must know of this order
			e.stage = unscripted
		}
	}
	r.ShipOrders[number] = o
	if err := r.sim.Send(o.Time, r.sim.All(), optimistic.Event{Object: ship, Kind: model.TakeOrder, A: number}); err != nil || h == nil {
		return err
	}
	if o.Kind == model.ToFollow && o.Time > r.playing.script.End {
		return nil
	}
	return r.revise(ctx, h, o.Time)
}
