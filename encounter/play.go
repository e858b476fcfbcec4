package encounter

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/core"
	"github.com/tidelock/tidelock/encounter/internal/ledger"
	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/optimistic"
)

// maxAttempts is how often an encounter is tried under "on_fault: retry".
const maxAttempts = 10

// play has the rig play a bout's script, and deals with a fault as the scenario
// says. It returns no play if the model is to decide.
func (r *run) play(ctx context.Context, e *pendingEncounter, feed *injector) (*core.Play, error) {
	if r.guessing {
		return r.guess(e), nil
	}
	r.forecast(ctx)
	for attempt := 1; ; attempt++ {
		h, err := r.handOver(ctx, e, feed)
		switch {
		case errors.Is(err, core.ErrAborted):
			e.aborted = true
			if h.Play.Suspect != "" {
				r.ledger.MarkSuspect(feed.lanes)
			}
			return nil, errors.Join(feed.inject(e.play), r.fallBack(e, h.AbortAt))
		case err != nil:
			return nil, err
		case h.Fault == "":
			return &h.Play, nil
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
func (r *run) handOver(ctx context.Context, e *pendingEncounter, feed *injector) (*core.Handover, error) {
	live := r.OnFault == scenario.Stop && r.sim.Committed() == e.start
	h := r.core.Prepare(e.script, e.sample)
	h.Rig, h.Orders, h.Complete = r.Rig, &handoverOrders{r, ctx, h, r.Orders}, r.complete()
	h.AbortAt = r.earlierAbort(e)
	if err := r.reportHandover(h, nil); err != nil {
		return h, err
	}
	e.play, r.playing = &h.Play, e
	defer func() { r.playing = nil }()
	err := r.core.Run(ctx, h, func(settled time.Duration) error {
		if !live || h.AbortAt > 0 {
			return nil
		}
		err := feed.inject(&h.Play)
		if err == nil && r.unanswered() == nil {
			err = r.commitTo(ctx, min(settled, r.EndTime))
		}
		r.refused = slices.DeleteFunc(r.refused, func(s ledger.OpenPassage) bool {
			p := s.Passage
			if e.start <= p.Enter && p.Enter < settled && !s.Lanes.And(feed.lanes).Empty() {
				r.core.Ask(h, p.Sphere, core.Visit{Ship: s.Ship, Course: s.Course, From: p.Enter, To: p.Leave})
			}
			return p.Enter < settled
		})
		return err
	})
	if err == nil && h.AbortAt > 0 {
		err = core.ErrAborted
	}
	if err != nil && h.Fault == "" {
		h.Fault = err.Error()
	}
	if r.Strict && h.Fault == "" && h.Play.Suspect != "" {
		h.Fault = fom.Suspect + h.Play.Suspect
	}
	h.Play.Key = h.Script.Key
	if h.Tainted {
		h.Play.Key += fmt.Sprint("*", h.Number)
	}
	if h.Fault != "" {
		return h, errors.Join(err, r.reportHandover(h, nil))
	}
	return h, r.reportHandover(h, exportPlay(&h.Play))
}

// reportHandover reports a handover to the recorder.
func (r *run) reportHandover(h *core.Handover, play *Play) error {
	if r.Recorder == nil {
		return nil
	}
	return r.Recorder.HandedOver(Handover{
		Number: h.Number, Mine: h.Mine, Ships: h.Ships, Count: h.Count, Start: h.Start, Stamp: h.Stamp, Play: play, Fault: h.Fault,
	})
}

// fallBack lets the model decide an encounter from a time on. The mine has ignored
// any chance to actuate in the encounter's first instant, since the hardware was
// to decide then, so such a chance is sent again.
func (r *run) fallBack(e *pendingEncounter, next time.Duration) error {
	err := r.sim.Send(next, e.lanes, optimistic.Event{Object: r.MineObject(e.mine), Kind: model.FallBack})
	for _, v := range e.script.Visits {
		for _, at := range r.Chances(v.Course, v.Passage, nil) {
			if at.Time == e.start && next == e.start+1 {
				err = errors.Join(err, r.sim.Send(next, e.lanes, r.Message(v.Course, model.Chance, v.Passage, int(at.Band))))
			}
		}
	}
	return err
}
