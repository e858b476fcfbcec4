package optimistic

import (
	"fmt"
	"slices"
)

// A record is an event that has run and can still be rolled back.
//
// Cancellation is lazy. A rollback restores the object's variables and queues
// the inputs again, together with a reminder of the record, but leaves
// what the event sent. When its turn comes again, the event is redone from the
// record if nothing that it saw has changed. Otherwise it runs, and only the
// messages that it no longer sends are cancelled.
type record struct {
	key
	inputs         *message
	count          int32 // of inputs
	status         status
	listed         bool    // in the ledger, or on its way there
	earlier, later *record // in its object's history
	sends          []*message
	effects

	// Most events need no more room than this.
	fewSends   [2]*message
	fewTouches [3]touch
}

// warm loads the record's memory, as [queue.warm] does a message's. The result means nothing.
func (r *record) warm() int {
	n := r.kind + int(r.status) + int(r.passes)
	if last := len(r.touches) - 1; last >= 0 {
		n += int(r.touches[0].before.value + r.touches[last].after.value)
	}
	return n
}

type status uint8

const (
	done status = iota
	undone
	void // all its inputs were cancelled
)

// A worker runs the events of its share of the objects.
type worker struct {
	sim     *Sim
	index   int
	context Context
	queue   queue

	log        []*record // every record not yet collected
	kept       int       // the length of log after the last collection
	reach      Time      // the latest time in log
	roundStart int       // the length of log when the round began
	fresh      []*record // for the ledger
	records    []*record // spare

	outboxes [][]letter // by worker
	next     stamp      // the first in the queue when the round ended
	inbox    mailbox

	tally
}

// step runs the first event, which is e's, so that it can be rolled back.
func (w *worker) step(e *entry) {
	if e.message.state == cancelled {
		w.context.spare.put(w.queue.pop(e))
		return
	}
	k := e.message.key
	w.rollBack(&k)

	var inputs *message
	var r *record
	var count int32
	for m := w.queue.twin(&k); m != nil; m = w.queue.twin(&k) {
		switch m.state {
		case cancelled:
			w.context.spare.put(m)
		case reminder:
			r = m.record
			w.context.spare.put(m)
		default:
			m.next, m.state, inputs = inputs, consumed, m
			count++
		}
	}
	if inputs == nil {
		w.retract(r)
		r.status = void
		return
	}
	if r == nil {
		r = w.newRecord(&k)
	}
	same := count == r.count
	for m := inputs; m != nil; m = m.next {
		same = same && m.record == r
		m.record = r
	}
	r.inputs, r.count, r.status = inputs, count, done
	if same && redo(r.touches) {
		w.redone++
	} else {
		w.execute(r)
	}
	w.steps++
	last := &w.sim.histories[k.object()]
	if r.earlier, r.later = *last, nil; *last != nil {
		(*last).later = r
	}
	*last = r
}

func (w *worker) newRecord(k *key) (r *record) {
	if n := len(w.records) - 1; n >= 0 {
		r, w.records = w.records[n], w.records[:n]
	} else {
		r = new(record)
		r.sends, r.touches = r.fewSends[:0], r.fewTouches[:0]
	}
	r.key, r.count, r.listed, r.sends = *k, 0, false, r.sends[:0]
	w.log, w.reach = append(w.log, r), max(w.reach, k.time)
	return r
}

func (w *worker) execute(r *record) {
	c := &w.context
	c.touches, c.outputs = r.touches, r.outputs
	c.execute(r.inputs)
	if w.sim.config.Check {
		w.check(r)
	}
	r.touches, r.outputs, r.fault, r.merges, r.events, r.passes = c.touches, c.outputs, c.fault, c.merges, c.events, c.passes
	c.touches, c.outputs = nil, nil
	w.executed++
	if !r.listed && (len(r.outputs) > 0 || r.fault != nil) {
		r.listed, w.fresh = true, append(w.fresh, r)
	}

	old := r.sends
	if len(old) > 1 {
		slices.SortFunc(old, func(m, n *message) int { return m.compare(&n.key) })
	}
	for i, m := range c.sends {
		var sent *message
		if len(old) > 0 {
			sent, old = takeEqual(old, m)
		}
		if sent == nil {
			w.post(letter{message: m}, m.object())
		} else {
			c.spare.put(m)
			c.sends[i] = sent
		}
	}
	for _, m := range old {
		w.post(letter{m, true}, m.object())
	}
	r.sends = r.sends[:0]
	for i := range c.sends {
		*extend(&r.sends) = c.sends[i]
	}
}

// takeEqual takes a message like m out of a sorted list, if there is one.
func takeEqual(list []*message, m *message) (found *message, rest []*message) {
	i, _ := slices.BinarySearchFunc(list, m, func(n, m *message) int { return n.compare(&m.key) })
	for ; i < len(list) && list[i].key == m.key; i++ {
		if found = list[i]; found.lanes.Equal(m.lanes) {
			copy(list[1:], list[:i])
			return found, list[1:]
		}
	}
	return nil, list
}

// retract cancels all that a record sent.
func (w *worker) retract(r *record) {
	for _, m := range r.sends {
		w.post(letter{m, true}, m.object())
	}
	r.sends, r.count = r.sends[:0], 0
}

// rollBack undoes the events of k's object from k on.
func (w *worker) rollBack(k *key) {
	last := &w.sim.histories[k.object()]
	for r := *last; r != nil && r.time > k.time; r = r.earlier {
		w.queue.warm(r.inputs)
		w.queue.warmed += r.warm()
	}
	for r := *last; r != nil && r.time >= k.time && r.compare(k) >= 0; r = *last {
		undo(r.touches)
		for m := r.inputs; m != nil; m = m.next {
			m.state = queued
			w.queue.push(m)
		}
		m := w.context.spare.get()
		m.key, m.record, m.state = r.key, r, reminder
		w.queue.push(m)
		r.inputs, r.status = nil, undone
		if *last = r.earlier; *last != nil {
			r.earlier.later = nil
		}
		w.rollbacks++
	}
}

func undo(touches []touch) {
	for i := len(touches) - 1; i >= 0; i-- {
		*touches[i].cell = touches[i].before
	}
}

// redo repeats an event's writes, if every variable that it touched is as it was.
func redo(touches []touch) bool {
	for i, t := range touches {
		if !t.cell.same(t.before) {
			undo(touches[:i])
			return false
		}
		*t.cell = t.after
	}
	return true
}

// collect counts and frees the records before the horizon, which are committed.
func (w *worker) collect(horizon stamp) {
	kept := w.log[:0]
	for _, r := range w.log {
		if r.status != void {
			if !r.stamp().before(horizon) {
				kept = append(kept, r)
				continue
			}
			w.count(r.kind, &r.effects)
			w.context.spare.putList(r.inputs)
			if r.earlier != nil {
				r.earlier.later = r.later
			}
			if r.later != nil {
				r.later.earlier = r.earlier
			} else {
				w.sim.histories[r.object()] = r.earlier
			}
		}
		// The ledger may still point to a void record.
		if r.inputs, r.earlier, r.later = nil, nil, nil; len(w.records) < poolSize && (r.status != void || !r.listed) {
			w.records = append(w.records, r)
		}
	}
	clear(w.log[len(kept):])
	w.log, w.kept = kept, len(kept)
}

// tidy collects when the log has grown enough to pay for the search.
func (w *worker) tidy() {
	if len(w.log) > w.kept+w.kept/2+64 {
		w.collect(w.sim.horizon)
	}
}

// check rolls back the event that has just run, runs it again, and gives it a fault if the two differ.
func (w *worker) check(r *record) {
	c := &w.context
	first, sends := c.effects, slices.Clone(c.sends)
	undo(first.touches)
	w.rollbacks++
	c.touches, c.outputs = nil, nil
	c.execute(r.inputs)
	var differ string
	switch {
	case c.fault != nil:
	case first.fault != nil:
		c.fault = first.fault
	case !slices.EqualFunc(sends, c.sends, func(m, n *message) bool { return m.key == n.key && m.lanes.Equal(n.lanes) }):
		differ = "sent other events"
	case !slices.EqualFunc(first.outputs, c.outputs, func(a, b emission) bool { return a.Event == b.Event && a.lanes.Equal(b.lanes) }):
		differ = "made other outputs"
	case !slices.EqualFunc(first.touches, c.touches, func(a, b touch) bool { return a.cell == b.cell && a.after.same(b.after) }):
		differ = "left other values"
	}
	if differ != "" {
		c.fault = fmt.Errorf("%s %s when it was rolled back and run again: keep all that changes in Int, Float and Bool variables",
			w.sim.describe(&r.key), differ)
	}
	for _, m := range sends {
		c.spare.put(m)
	}
}

// shake rolls back about one in eight of the latest records, and cancels what they sent.
func (w *worker) shake(since int) {
	for i, r := range w.log[since:] {
		if r.status == done && scramble(uint64(w.steps)*golden+uint64(i))%8 == 0 {
			w.rollBack(&r.key)
			w.retract(r)
		}
	}
}

// held is the worker's memory in events. A record keeps its input, and so counts twice.
func (w *worker) held() int { return w.queue.size + 2*len(w.log) }
