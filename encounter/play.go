package encounter

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/optimistic"
)

// maxAttempts is how often an encounter is tried under "on_fault: retry".
const maxAttempts = 10

// play has the rig play a bout's script, and deals with a fault as the scenario
// says. It returns no play if the model is to decide.
func (r *run) play(ctx context.Context, e *bout, feed *feed) (*Play, error) {
	if r.guessing {
		return r.guess(e), nil
	}
	r.forecast(ctx)
	for attempt := 1; ; attempt++ {
		h, err := r.handOver(ctx, e, feed)
		switch {
		case errors.Is(err, errAborted):
			e.aborted = true
			return nil, errors.Join(feed.inject(e.play), r.fallBack(e, h.abortAt))
		case err != nil:
			return nil, err
		case h.Fault == "":
			return h.Play, nil
		case r.OnFault == scenario.Model:
			return nil, r.fallBack(e, r.sim.Committed()+1)
		case r.OnFault == scenario.Stop:
			return nil, errors.New(h.Fault)
		case attempt == maxAttempts:
			return nil, fmt.Errorf("%s (%d attempts)", h.Fault, attempt)
		}
	}
}

// handOver runs one handover. The commit follows the hardware as it plays,
// unless a fault could still take its answers back.
func (r *run) handOver(ctx context.Context, e *bout, feed *feed) (*handover, error) {
	live := r.OnFault == scenario.Stop && r.sim.Committed() == e.start
	h := r.core.prepare(e.script, e.sample)
	h.rig, h.orders, h.complete = r.Rig, r.Orders, r.complete()
	h.take = func(o Order, more bool) error { return r.takeOnRig(ctx, h, o, more) }
	if err := r.tell(h.Handover); err != nil {
		return h, err
	}
	e.play, r.playing = &h.play, e
	defer func() { r.playing = nil }()
	err := r.core.run(ctx, h, func(settled time.Duration) error {
		if !live || h.abortAt > 0 {
			return nil
		}
		err := feed.inject(&h.play)
		if err == nil && r.unanswered() == nil {
			err = r.commitTo(ctx, min(settled, r.end))
		}
		r.refused = slices.DeleteFunc(r.refused, func(s stay) bool {
			p := s.passage
			if e.start <= p.Enter && p.Enter < settled && !s.lanes.And(feed.lanes).Empty() {
				r.core.ask(h, p.Sphere, visit{ship: s.ship, course: s.course, from: p.Enter, to: p.Leave})
			}
			return p.Enter < settled
		})
		return err
	})
	if err == nil && h.abortAt > 0 {
		err = errAborted
	}
	if err != nil && h.Fault == "" {
		h.Fault = err.Error()
	}
	if h.Fault == "" {
		h.Play = &h.play
	}
	if h.play.Key = h.script.key; h.tainted {
		h.play.Key += fmt.Sprint("*", h.Number)
	}
	return h, errors.Join(err, r.tell(h.Handover))
}

// takeOnRig takes an order during a handover. Without one, the handover has just
// begun or the orders have ended, and it takes those that are recorded for it.
func (r *run) takeOnRig(ctx context.Context, h *handover, o Order, more bool) (err error) {
	if more {
		return r.take(ctx, o, h)
	}
	for err == nil && len(r.Recorded) > 0 && r.Recorded[0].Encounter == h.Number {
		o, r.Recorded = r.Recorded[0], r.Recorded[1:]
		err = r.take(ctx, o, h)
	}
	if h.orders == nil && len(r.Recorded) == 0 {
		r.Orders, r.closed = nil, true
	}
	if h.orders == nil { // nothing more will come for this one
		r.core.promise(h, hla.Forever)
	}
	return err
}

func (r *run) tell(h Handover) error {
	if r.Recorder == nil {
		return nil
	}
	return r.Recorder.HandedOver(h)
}

// fallBack lets the model decide a bout from a time on. A chance at its very
// start has gone by unheeded, and comes again.
func (r *run) fallBack(e *bout, next time.Duration) error {
	err := r.sim.Send(next, e.lanes, optimistic.Event{Object: r.mineObject(e.mine), Kind: fallBack})
	for _, v := range e.script.visits {
		for _, at := range r.chances(v.course, v.passage, nil) {
			if at.time == e.start && next == e.start+1 {
				err = errors.Join(err, r.sim.Send(next, e.lanes, r.message(v.course, chance, v.passage, int(at.band))))
			}
		}
	}
	return err
}
