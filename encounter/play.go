package encounter

import (
	"cmp"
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

// play has the rig play an encounter's script, and deals with a fault as the scenario
// says. It returns no play if the model is to decide.
func (r *run) play(ctx context.Context, e *pendingEncounter, feed *injector) (*core.Play, error) {
	if r.guessing {
		r.runs++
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
			r.runs++
			return &h.Play, nil
		case r.OnFault == scenario.Model:
			return nil, r.fallBack(e, r.sim.Committed()+1)
		case r.OnFault == scenario.Stop:
			return nil, errors.New(h.Fault)
		case r.pool.hasLeft(r.told[&h.Play].rig): // another rig has all the attempts
			attempt = 0
		case attempt == maxAttempts:
			return nil, fmt.Errorf("%s (%d attempts)", h.Fault, attempt)
		}
	}
}

// handOver runs one handover. The commit follows the hardware as it plays,
// unless a fault could still take its answers back.
func (r *run) handOver(ctx context.Context, e *pendingEncounter, feed *injector) (*core.Handover, error) {
	j := r.jobFor(e)
	if ahead := r.pool.reserve(j); ahead != nil {
		ahead.handover.StandFor(r.World, e.script) // the forecast may have taken it from an equal encounter
		err := r.adopt(ahead, r.Recorder, false)
		r.expect(e, ahead.handover, ahead.rig)
		return ahead.handover, cmp.Or(ahead.err, err)
	}
	live := r.OnFault == scenario.Stop && r.sim.Committed() == e.start && r.Store == nil
	after, err := r.pool.borrow(ctx, j.rig, r.Options)
	if err != nil {
		r.pool.release(j, nil)
		return nil, err
	}
	defer after()
	h := r.prepare(j.rig, e.script, e.sample)
	defer r.pool.release(j, h)
	r.core = j.rig.core
	h.Rig, h.Orders, h.Complete = r.rigKey(e.mine), &handoverOrders{r, ctx, h, r.Orders}, r.complete()
	h.AbortAt = r.earlierAbort(e)
	if err := report(r.Recorder, handoverRecord(h, j.rig)); err != nil {
		return h, err
	}
	r.expect(e, h, j.rig)
	r.playing = e
	defer func() { r.playing = nil }()
	err = r.core.Run(ctx, h, func(settled time.Duration) error {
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
	conclude(h, err, r.Strict)
	return h, errors.Join(err, report(r.Recorder, ended(handoverRecord(h, j.rig), h)))
}

func (r *run) jobFor(e *pendingEncounter) *job {
	return &job{id: playID{e.script.Key, e.sample}, pool: r.pool.nameFor(e.mine), script: e.script, lanes: e.lanes}
}

// rigKey stands for the settings of the rigs that play a mine.
func (r *run) rigKey(mine int) string { return r.pool.first(mine).Key + r.Rig }

// prepare gives a script the run's next number, and its place in the time of a rig's federation.
func (s *rigState) prepare(on *rig, script *core.Script, sample int) *core.Handover {
	h := on.core.Prepare(script, sample)
	s.number++
	h.Number = s.number
	return h
}

// expect makes a handover's answers those of an encounter, to be confirmed as they commit.
func (r *run) expect(e *pendingEncounter, h *core.Handover, on *rig) {
	e.play, r.told[&h.Play] = &h.Play, &toldPlay{rig: on, number: h.Number, label: h.Label, stamp: h.Stamp}
}

// conclude settles the fault and the key of a handover that has ended with err.
func conclude(h *core.Handover, err error, strict bool) {
	if err != nil && h.Fault == "" {
		h.Fault = err.Error()
	}
	if strict && h.Fault == "" && h.Play.Suspect != "" {
		h.Fault = fom.Suspect + h.Play.Suspect
	}
	h.Play.Key = h.Script.Key
	if h.Tainted {
		h.Play.Key += fmt.Sprint("*", h.Number)
	}
}

// handoverRecord describes a handover that begins.
func handoverRecord(h *core.Handover, on *rig) Handover {
	return Handover{Number: h.Number, Mine: h.Mine, Ships: h.Ships, Count: h.Count, Start: h.Start, Stamp: h.Stamp, Rig: on.Label}
}

// ended adds how it has ended.
func ended(record Handover, h *core.Handover) Handover {
	if record.Fault = h.Fault; h.Fault == "" {
		record.Play = exportPlay(&h.Play)
	}
	return record
}

func report(to Recorder, h Handover) error {
	if to == nil {
		return nil
	}
	return to.HandedOver(h)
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
