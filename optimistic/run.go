package optimistic

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// A call is one call of Run or Predict.
type call struct {
	*Sim
	ctx    context.Context
	until  Time
	commit func(Output) bool // nil in a prediction
	ending Ending
	crew   *crew

	discarded stamp // the horizon when speculation was last given up
}

var errBusy = errors.New("the simulation is running: call Send, Run and Predict between runs, not from a callback")

func (s *Sim) begin(ctx context.Context, until Time, commit func(Output) bool) (*call, error) {
	switch {
	case s.busy:
		return nil, errBusy
	case s.fault != nil:
		return nil, s.fault
	}
	s.busy, s.originals = true, nil
	s.call = call{Sim: s, ctx: ctx, until: until, commit: commit, ending: Reached, discarded: endOf(-2)}
	return &s.call, nil
}

func (c *call) end() {
	if c.crew != nil {
		c.crew.dismiss()
	}
	c.busy = false
}

// Run commits every event up to and including until, and passes their outputs
// to commit, in order, on the caller's goroutine. Commit may be nil. If it
// returns false, or ctx ends, Run commits the rest of that instant and returns.
//
// An event that panics or breaks a rule ends the simulation when it commits:
// every later call returns its error.
func (s *Sim) Run(ctx context.Context, until Time, commit func(Output) bool) error {
	if commit == nil {
		commit = func(Output) bool { return true }
	}
	c, err := s.begin(ctx, until, commit)
	if err != nil {
		return err
	}
	defer c.end()
	if s.fault = c.run(); s.fault != nil {
		s.ending, s.committed = Failed, max(s.committed, s.horizon.time-1)
		return s.fault
	}
	s.committed = max(s.committed, c.until)
	s.horizon, s.ending = endOf(s.committed), c.ending
	if _, first := s.first(); first == nil && c.ending == Reached && !s.speculating() {
		s.ending = Drained
	}
	if c.ending == Interrupted {
		return context.Cause(ctx)
	}
	return nil
}

func (c *call) run() error {
	if len(c.workers) > 1 || c.config.Check {
		return c.speculate(c.until)
	}
	if w := c.workers[0]; len(w.log) > 0 {
		reach := w.reach
		if err := c.speculate(reach); err != nil || c.until < reach {
			return err
		}
		w.collect(c.horizon)
	}
	return c.sequence()
}

// stop makes t the last instant of the call.
func (c *call) stop(t Time, why Ending) {
	if c.until = min(c.until, t); c.ending == Reached {
		c.ending = why
	}
}

func (c *call) emit(t Time, outputs []emission) {
	for _, o := range outputs {
		if !c.commit(Output{o.Event, t, o.lanes}) {
			c.stop(t, Stopped)
		}
	}
}

// sequence runs events in order on one worker, and saves no state.
func (c *call) sequence() error {
	w := c.workers[0]
	q, x := &w.queue, &w.context
	x.saving, x.plain = false, c.layout.all.Len() == 1
	for n := 0; ; n++ {
		if n%256 == 0 && c.ctx.Err() != nil {
			c.stop(c.horizon.time, Interrupted)
		}
		e := q.peek()
		if e == nil || e.time > c.until {
			return nil
		}
		inputs := q.pop(e)
		if inputs.state == cancelled {
			x.spare.put(inputs)
			continue
		}
		inputs.next = nil
		for m := q.twin(&inputs.key); m != nil; m = q.twin(&inputs.key) {
			if m.state == cancelled {
				x.spare.put(m)
			} else {
				m.next, inputs = inputs, m
			}
		}
		c.horizon.time = inputs.time
		if x.execute(inputs); x.fault != nil {
			return x.fault
		}
		w.executed++
		w.count(inputs.kind, &x.effects)
		for _, m := range x.sends {
			q.push(m)
		}
		if len(x.outputs) > 0 {
			c.emit(inputs.time, x.outputs)
		}
		if q.size > c.config.MaxEvents {
			return c.storm(&inputs.key)
		}
		x.spare.putList(inputs)
	}
}

func (c *call) storm(k *key) error {
	cure := "look for events that multiply"
	if c.commit == nil {
		cure += ", predict less far"
	}
	return fmt.Errorf("%w: more than %d events are held near %s: %s, or raise MaxEvents", ErrStorm, c.config.MaxEvents, c.describe(k), cure)
}

// Predict passes to see, in order, the outputs that would be committed up to
// until if no input came. It commits nothing, and keeps its work for the next
// Predict or Run, which repeat only what inputs have changed since.
//
// If the prediction meets an event that fails, Predict lists the outputs before
// it and returns its error. The simulation can go on, since an input may yet avert it.
func (s *Sim) Predict(ctx context.Context, until Time, see func(Output)) error {
	c, err := s.begin(ctx, until, nil)
	if err != nil {
		return err
	}
	defer c.end()
	if err := c.speculate(until); err != nil {
		return err
	}
	s.updateLedger()
	voids := 0
	for i, r := range s.ledger {
		if i%batchSize == 0 {
			s.workers[0].queue.warmed += warmOutputs(s.ledger[i:min(i+batchSize, len(s.ledger))])
		}
		if r.time > until {
			break
		}
		if r.status == void {
			voids++
			continue
		}
		if r.fault != nil {
			return r.fault
		}
		for _, o := range r.outputs {
			see(Output{o.Event, r.time, o.lanes})
		}
	}
	if voids > len(s.ledger)/8 {
		s.ledger = slices.DeleteFunc(s.ledger, func(r *record) bool { return r.status == void })
	}
	return nil
}

// warmOutputs loads the records' outputs, as [queue.warm] does a message. The result means nothing.
func warmOutputs(records []*record) (n int) {
	for _, r := range records {
		n += r.kind + int(r.status) + len(r.outputs)
	}
	for _, r := range records {
		if last := len(r.outputs) - 1; last >= 0 {
			n += r.outputs[0].Kind + r.outputs[last/2].Kind + r.outputs[last].Kind
		}
	}
	return n
}
