package optimistic

import (
	"context"
	"slices"
)

// speculate runs rounds of Time Warp until nothing up to limit can change.
func (c *call) speculate(limit Time) error {
	if c.histories == nil {
		c.histories = make([]*record, c.config.Objects)
	}
	for _, w := range c.workers {
		w.context.saving, w.context.plain = true, false
	}
	defer c.settle()
	// A short call is over before goroutines would have started.
	together := false
	// Global virtual time: nothing before it can change.
	gvt := c.settle()
	for round := 0; ; round++ {
		if c.ctx.Err() != nil {
			if c.commit == nil {
				return context.Cause(c.ctx)
			}
			c.stop(c.horizon.time, Interrupted)
		}
		if c.commit != nil {
			if err := c.commitBefore(earlier(gvt, endOf(limit))); err != nil {
				return err
			}
		}
		if limit = min(limit, c.until); !gvt.before(endOf(limit)) {
			return nil
		}

		if c.held() > c.config.MaxEvents {
			if err := c.makeRoom(); err != nil {
				return err
			}
		}
		if together && c.held() < c.config.MaxEvents/2 {
			gvt, together = c.runTogether(gvt.time, limit)
		} else {
			c.runInOrder(limit)
			gvt, together = c.settle(), len(c.workers) > 1
		}
		// Two rounds in three are left alone, so that time advances.
		if c.config.Check && round%3 == 0 {
			c.settle()
			for _, w := range c.workers {
				w.shake(w.roundStart)
				w.deliver()
			}
			gvt = c.settle()
		}
	}
}

// settle leaves no mail in transit, and returns the earliest stamp of any queue.
func (s *Sim) settle() stamp {
	first := never
	for _, w := range s.workers {
		w.fetch()
		first = earlier(first, w.queue.first())
	}
	return first
}

// makeRoom frees what is committed and, if need be, what is not. A run goes on
// from there, since the storm may have been in a future that does not come.
func (c *call) makeRoom() error {
	c.settle()
	if c.collect(); c.held() <= c.config.MaxEvents {
		return nil
	}
	_, first := c.first()
	next := first.message.key
	stuck := c.commit == nil || c.discarded == c.horizon
	c.discard()
	c.discarded = c.horizon
	if stuck || c.held() > c.config.MaxEvents {
		return c.storm(&next)
	}
	return nil
}

// runInOrder runs a few events of all workers on the caller's goroutine, earliest first.
func (c *call) runInOrder(limit Time) {
	for _, w := range c.workers {
		w.fetch()
		w.tidy()
		w.roundStart = len(w.log)
	}
	for range shortRun {
		w, e := c.first()
		if e == nil || e.time > limit {
			return
		}
		w.step(e)
		if w.deliver(); w.held() > c.config.MaxEvents {
			return
		}
	}
}

// runTogether runs one round on all workers, and returns global virtual time and whether
// the round was long enough to pay.
// It bounds optimism by a window of time, which narrows when much is rolled back.
func (c *call) runTogether(gvt, limit Time) (stamp, bool) {
	if c.crew == nil {
		c.crew = newCrew(c.workers)
	}
	steps, rollbacks := c.effort()
	bounded := c.window < limit-gvt
	if bounded {
		limit = gvt + c.window
	}
	next := c.crew.round(limit)
	stepsNow, rollbacksNow := c.effort()
	steps, rollbacks = stepsNow-steps, rollbacksNow-rollbacks
	if c.config.Check {
		rollbacks -= steps
	}
	switch {
	case rollbacks > steps/8:
		c.window /= 2
	case c.crew.over.Load():
		c.window -= c.window / 8
	case bounded && rollbacks <= steps/32 && c.window < 1<<60:
		if next != never {
			span := min(max(c.window, next.time-gvt), 1<<60)
			c.window = span + span/4
		}
	}
	return next, steps >= shortRun/2
}

func (s *Sim) effort() (steps, rollbacks int64) {
	for _, w := range s.workers {
		steps, rollbacks = steps+w.steps, rollbacks+w.rollbacks
	}
	return steps, rollbacks
}

// commitBefore passes on the outputs before gvt, and moves the horizon there.
func (c *call) commitBefore(gvt stamp) error {
	c.updateLedger()
	for len(c.ledger) > 0 {
		r := c.ledger[0]
		if r.time > c.until || !r.stamp().before(gvt) {
			break
		}
		if c.ledger[0], c.ledger = nil, c.ledger[1:]; r.status == void {
			continue
		}
		if r.fault != nil {
			c.horizon = r.stamp()
			return r.fault
		}
		c.emit(r.time, r.outputs)
	}
	if gvt = earlier(gvt, endOf(c.until)); c.horizon.before(gvt) {
		c.horizon = gvt
	}
	return nil
}

// updateLedger merges in the workers' fresh records, from the back, where most belong.
func (s *Sim) updateLedger() {
	fresh := s.workers[0].fresh
	for _, w := range s.workers[1:] {
		if len(w.fresh) > 0 {
			fresh, w.fresh = append(fresh, w.fresh...), w.fresh[:0]
		}
	}
	order := func(a, b *record) int { return a.compare(&b.key) }
	slices.SortFunc(fresh, order)
	end := len(s.ledger)
	s.ledger = append(s.ledger, fresh...)
	for i, r := range slices.Backward(fresh) {
		at := end
		if end > 0 && order(s.ledger[end-1], r) > 0 {
			at, _ = slices.BinarySearchFunc(s.ledger[:end], r, order)
		}
		copy(s.ledger[at+i+1:], s.ledger[at:end])
		s.ledger[at+i], end = r, at
	}
	s.workers[0].fresh = fresh[:0]
}
