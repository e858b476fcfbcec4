package encounter

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/core"
	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/units"
	"github.com/tidelock/tidelock/optimistic"
)

// The kinds of order.
const (
	// From an operator.
	OrderHeading  = "heading"  // Ship runs straight on the heading Value, in degrees, for the rest of its time
	OrderSpeed    = "speed"    // it goes on along its track at Value, in metres a second
	OrderAbort    = "abort"    // the rig's encounter ends, and the model decides the chances to come
	OrderConstant = "constant" // Signal of the rig is Value from now on, so no earlier play holds

	// From a feed whose reports are committed as facts. A new name is a new ship.
	OrderFixes   = "fixes"   // Ship has been at Track, and is expected at Ahead; Time is that of its stretch's first report
	OrderEnd     = "end"     // its stretch has ended at its last fix
	OrderPresent = "present" // the feed's clock is at Time

	// From a feed that commits its expectations as its clock moves.
	OrderReport = "report" // Ship is expected to follow Track; a new name is a new ship
	OrderVanish = "vanish" // it has gone
	OrderClock  = "clock"  // no order will come for Time or before
)

// An Order is an input to a run that is under way.
type Order struct {
	Kind   string         `json:"kind"`
	Time   time.Duration  `json:"time_ns"` // when it takes effect; the run puts it later if it must
	Ship   string         `json:"ship,omitempty"`
	Signal string         `json:"signal,omitempty"`
	Value  float64        `json:"value,omitempty"`
	Track  []scenario.Fix `json:"track,omitempty"` // two fixes or more, the first for Time; or none, if it is not known yet

	// Of OrderFixes. Its Value, unless zero, is the ship's place among the feed's by name, from 1: it then has the luck that it has as recorded traffic.
	Ahead []scenario.Fix `json:"ahead,omitempty"`
	// Deviation, unless nil, is that of the ship's place at some time from Ahead, to either side, in metres.
	Deviation func(time.Duration) float64 `json:"-"`

	// Of OrderPresent. Settle is how long the commit waits for a ship's next report, and for the end of its passage.
	// A Patient run waits longer for that end, as long as the ship reports.
	Settle  time.Duration `json:"settle_ns,omitempty"`
	Patient bool          `json:"patient,omitempty"`

	// Encounter is set by the run: the handover that the order was taken in, if any.
	Encounter int `json:"encounter,omitempty"`
	// Done, unless nil, hears whether the order was taken.
	Done func(Order, error) `json:"-"`
}

// An orderState takes a run's orders. It does so in handovers and, in a live run, between them.
type orderState struct {
	named        map[string]int // vessels, once an order has named one
	vacant       int            // the next place for a new ship
	taken        int64
	clock        time.Duration          // of a live run
	closed       bool                   // no more orders come
	ownShipping  int                    // how many ships the scenario has itself
	contradicted map[int]optimistic.Set // by ship, the lanes that have lost it although it is still reported
	spentOrders  []int64
	retired      []int64 // courses that no ship has any more
	playing      *pendingEncounter
	settler
	predictor
}

// complete returns the time up to which every order has come.
func (r *run) complete() time.Duration {
	if r.Live && !r.closed {
		return r.clock
	}
	until := hla.Forever
	for i := 0; i < len(r.Recorded) && r.Recorded[i].Encounter == r.number; i++ {
		if o := &r.Recorded[i]; o.Kind != OrderAbort && o.Kind != OrderConstant {
			until = min(until, o.Time-1)
		}
	}
	return until
}

// awaitOrder takes the next order between handovers.
func (r *run) awaitOrder(ctx context.Context) error {
	if r.Orders == nil {
		if r.closed = len(r.Recorded) == 0; r.closed {
			return nil
		}
		o := r.Recorded[0]
		r.Recorded = r.Recorded[1:]
		return r.take(ctx, o, nil)
	}
	select {
	case o, more := <-r.Orders:
		if !more {
			r.Orders, r.closed = nil, true
			return nil
		}
		return r.take(ctx, o, nil)
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// take carries an order out, or refuses it. It returns only an error of the run.
func (r *run) take(ctx context.Context, o Order, h *core.Handover) error {
	ship, refusal := r.check(&o, h)
	if o.Done != nil {
		defer func() { o.Done(o, refusal) }()
	}
	if refusal != nil {
		return nil
	}
	if r.Recorder != nil {
		if err := r.Recorder.Ordered(o); err != nil {
			return err
		}
	}
	r.pool.haltAhead()
	switch o.Kind {
	case OrderAbort:
		if h.AbortAt = o.Time; r.Orders != nil { // a replay plays the recorded frames to their end
			h.Abort = core.ErrAborted
		}
	case OrderConstant:
		r.constantSet, r.repeatable = true, nil
		if r.Rig += fmt.Sprintln(o.Signal, o.Value); h != nil {
			h.Tainted = true
		}
	case OrderClock:
		if r.clock = o.Time; h != nil {
			r.core.Promise(h, r.complete())
		}
		return r.predictAhead(ctx)
	case OrderPresent:
		return r.takePresent(ctx, o, h)
	case OrderFixes:
		return r.takeFixes(ctx, o, ship, h)
	case OrderEnd:
		return r.endStretch(ctx, r.fed[ship], h)
	default:
		r.taken++
		return r.sendOrder(ctx, ship, r.taken, model.ShipOrder{Kind: o.Kind, Time: o.Time, Ship: o.Ship, Value: o.Value, Track: o.Track}, h)
	}
	return nil
}

// check settles an order's time and finds its ship.
func (r *run) check(o *Order, h *core.Handover) (ship int, refusal error) {
	if o.Encounter = 0; h != nil {
		o.Encounter = h.Number
	}
	switch {
	case o.Time > units.MaxDuration || o.Value-o.Value != 0:
		return 0, errors.New("an order needs a finite time and value")
	case o.Kind == OrderClock:
		o.Time = max(o.Time, r.clock)
		return 0, nil
	case !r.Live && (o.Kind == OrderPresent || o.Kind == OrderFixes || o.Kind == OrderEnd), o.Settle < 0:
		return 0, errors.New("only a live run takes a feed's facts, and it cannot wait for less than no time")
	case o.Kind == OrderPresent:
		return 0, nil
	case o.Kind == OrderFixes || o.Kind == OrderEnd:
		if err := checkFixes(o); err != nil {
			return 0, err
		}
		return r.find(o)
	case o.Kind == OrderAbort && h == nil:
		return 0, errors.New("no encounter is on the rig")
	case o.Kind == OrderAbort && r.Orders != nil:
		o.Time = r.sim.Committed() + 1
		fallthrough
	case o.Kind == OrderAbort, o.Kind == OrderConstant:
		return 0, nil
	case o.Kind == OrderSpeed && (o.Value < 0 || o.Value > 1000):
		return 0, errors.New("a speed is from 0 to 1000 m/s")
	case !slices.Contains([]string{OrderHeading, OrderSpeed, OrderReport, OrderVanish}, o.Kind):
		return 0, fmt.Errorf("unknown order %q", o.Kind)
	}
	if o.Time = max(o.Time, r.sim.Committed()+1, r.clock+1); h != nil {
		o.Time = max(o.Time, h.Start+1)
	}
	for r.Orders != nil && r.clashes(o) {
		o.Time++
	}
	if o.Kind == OrderReport && o.Track != nil && (len(o.Track) < 2 || o.Track[len(o.Track)-1].Time <= o.Time) {
		return 0, errors.New("a report needs a track that goes on after its time")
	}
	if ship, refusal = r.find(o); refusal == nil && r.Orders != nil && (o.Kind == OrderHeading || o.Kind == OrderSpeed) && !r.atSea(ship, o.Time) {
		refusal = fmt.Errorf("%s is not at sea: it has yet to start, has left, or is lost", o.Ship)
	}
	return ship, refusal
}

// clashes reports whether the ship has an order for that instant already.
// Its mines would hear of the two turns in the order of their content, not of their coming.
func (r *run) clashes(o *Order) bool {
	for _, other := range r.ShipOrders {
		if other.Time == o.Time && other.Ship == o.Ship {
			return true
		}
	}
	return false
}

// atSea reports whether a ship's committed course has a place for it at t, in any lane.
// A fed ship's may not have been committed yet.
func (r *run) atSea(ship int, t time.Duration) bool {
	if f := r.fed[ship]; f != nil && f.going && r.contradicted[ship].Len() < r.sim.All().Len() {
		return true
	}
	for lane := range r.sim.All().All() {
		if id := r.ShipStates[ship].Course.Committed(r.sim, lane); id != model.Gone {
			if _, exists := geometry.Position(r.CourseOf(ship, id).Track, t); exists {
				return true
			}
		}
	}
	return false
}

func (r *run) find(o *Order) (int, error) {
	if r.named == nil {
		r.named, r.vacant, r.fed, r.ownShipping = map[string]int{}, len(r.Ships), map[int]*fedShip{}, r.Shipping()
		for i, s := range slices.Backward(r.Ships) {
			switch s.Role {
			case model.Vacant:
				r.vacant = i
			case scenario.Shipping:
				r.named[s.Name] = i
			}
		}
	}
	ship, known := r.named[o.Ship]
	switch {
	case known:
		return ship, nil
	case o.Kind != OrderReport && o.Kind != OrderFixes:
		return 0, fmt.Errorf("no ship is named %q", o.Ship)
	case r.vacant == len(r.Ships):
		return 0, errors.New("the live run has no room for another ship")
	}
	ship, r.vacant = r.vacant, r.vacant+1
	r.named[o.Ship], r.Ships[ship] = ship, scenario.Ship{Name: o.Ship, Value: 1}
	return ship, r.sim.Send(max(o.Time, r.clock+1), r.sim.All(), optimistic.Event{Object: r.PortObject(), Kind: model.Enlist, A: int64(r.vacant)})
}

// revise scripts the encounter on the rig anew, and sends what has changed from a time on.
func (r *run) revise(ctx context.Context, h *core.Handover, from time.Duration) error {
	e := r.playing
	if e.lanes.Empty() { // it has ended, though the bridge has yet to say so
		return nil
	}
	drafts, err := r.predict(ctx, e)
	if err != nil {
		return err
	}
	d := drafts[0]
	if at := slices.Index(r.open, e); len(drafts) > 1 && at >= 0 { // the other lanes need a play of their own
		rest := *e
		rest.lanes, rest.stage, e.lanes = e.lanes.AndNot(d.Lanes), unscripted, d.Lanes
		r.open = slices.Insert(r.open, at+1, &rest)
	}
	// A replay knows an input by its number, so it must send as many as the run did.
	d.Finish(r.World, h.Rig)
	if !r.Live {
		h.Complete = r.complete()
	}
	if d.Key != e.script.Key && len(d.Visits) > 0 {
		*e.script = d.Script
		r.core.Revise(h, from-h.Start)
	} else if !r.Live {
		r.core.SendHeaderOnly(h, h.Stamp+from-h.Start, h.Until())
	}
	r.core.Promise(h, r.complete())
	return nil
}

// handoverOrders takes a run's orders during one handover.
type handoverOrders struct {
	*run
	ctx      context.Context
	handover *core.Handover
	incoming <-chan Order // nil once no more can come
}

// TakeKnown takes the orders that an earlier run has recorded for this handover.
func (h *handoverOrders) TakeKnown() (err error) {
	for err == nil && len(h.Recorded) > 0 && h.Recorded[0].Encounter == h.handover.Number {
		o := h.Recorded[0]
		h.Recorded = h.Recorded[1:]
		err = h.take(h.ctx, o, h.handover)
	}
	if h.incoming != nil {
		return err
	}
	if len(h.Recorded) == 0 {
		h.Orders, h.closed = nil, true
	}
	h.core.Promise(h.handover, hla.Forever)
	return err
}

func (h *handoverOrders) TakeNext(ctx context.Context, ready <-chan struct{}) error {
	select {
	case o, more := <-h.incoming:
		if more {
			return h.take(ctx, o, h.handover)
		}
		h.incoming = nil
		return h.TakeKnown()
	case <-ready:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
