package optimistic

import (
	"fmt"
	"math"
	"slices"
)

// A Context is one pass of an event. Reading a variable or branching narrows
// it to the lanes that agree; writes and sends apply to those left at the end.
type Context struct {
	sim     *Sim
	event   *pending
	lanes   Set
	key     uint64
	writes  []write
	sends   []*pending
	outputs []Event
}

type write struct {
	to    *cell
	value uint64
}

func (c *Context) pass(s *Sim, p *pending, lanes Set) error {
	*c = Context{sim: s, event: p, lanes: lanes, writes: c.writes[:0], sends: c.sends[:0], outputs: c.outputs[:0]}
	c.Rekey(int64(p.time), int64(p.step), int64(p.Object), int64(p.Kind), p.A, p.B, p.C)
	s.handler(c, p.Event)
	for _, w := range c.writes {
		if old := *w.to; s.predicting {
			s.undo = append(s.undo, func() { *w.to = old })
		}
		w.to.assign(c.lanes, w.value)
	}
	for _, q := range c.sends {
		if q.time < p.time {
			return fmt.Errorf("object %d at %v sent an event into the past, for %v", p.Object, p.time, q.time)
		}
		q.lanes = c.lanes
		s.push(q)
	}
	return nil
}

// Now returns the event's time.
func (c *Context) Now() Time { return c.event.time }

// Send schedules an event, now or later.
func (c *Context) Send(at Time, e Event) {
	p := &pending{Event: e, time: at}
	if at == c.event.time {
		p.step = c.event.step + 1
	}
	c.sends = append(c.sends, p)
}

// Emit makes an output, which is seen when the event commits.
func (c *Context) Emit(e Event) { c.outputs = append(c.outputs, e) }

func mix(h, v uint64) uint64 {
	h = (h ^ v) + 0x9e3779b97f4a7c15
	h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>27) * 0x94d049bb133111eb
	return h ^ h>>31
}

// Rekey makes the event's further draws depend on key, in place of the event's
// time and content. Variants then share a draw that they make at different times.
func (c *Context) Rekey(key ...int64) {
	c.key = c.sim.config.Seed
	for _, k := range key {
		c.key = mix(c.key, uint64(k))
	}
}

// Branch returns true with probability p.
func (c *Context) Branch(p float64) bool {
	c.key = mix(c.key, 0)
	config := &c.sim.config
	draw := func(lane int) bool {
		return float64(mix(c.key, uint64(config.First+lane%config.Replications))>>11)/(1<<53) < p
	}
	taken := draw(c.lanes.First())
	c.lanes = SetOf(slices.DeleteFunc(slices.Collect(c.lanes.All()), func(lane int) bool { return draw(lane) != taken })...)
	return taken
}

// A cell lists each value but zero with the lanes that hold it.
type cell []class

type class struct {
	value uint64
	lanes Set
}

func (v *cell) assign(lanes Set, value uint64) {
	var next cell
	joined := lanes
	for _, k := range *v {
		if k.value == value {
			joined = joined.Or(k.lanes)
		} else if k.lanes = k.lanes.AndNot(lanes); !k.lanes.Empty() {
			next = append(next, k)
		}
	}
	if value != 0 {
		next = append(next, class{value, joined})
	}
	*v = next
}

func (v *cell) get(c *Context) uint64 {
	for _, w := range slices.Backward(c.writes) {
		if w.to == v {
			return w.value
		}
	}
	first := c.lanes.First()
	for _, k := range *v {
		if k.lanes.Has(first) {
			c.lanes = c.lanes.And(k.lanes)
			return k.value
		}
		c.lanes = c.lanes.AndNot(k.lanes)
	}
	return 0
}

// An Int is a replicated integer. It starts at zero.
type Int struct{ cell cell }

// Get returns the value.
func (v *Int) Get(c *Context) int64 { return int64(v.cell.get(c)) }

// Set changes the value.
func (v *Int) Set(c *Context, x int64) { c.writes = append(c.writes, write{&v.cell, uint64(x)}) }

// A Float is a replicated number. It starts at zero.
type Float struct{ bits Int }

// Get returns the value.
func (v *Float) Get(c *Context) float64 { return math.Float64frombits(uint64(v.bits.Get(c))) }

// Set changes the value.
func (v *Float) Set(c *Context, x float64) { v.bits.Set(c, int64(math.Float64bits(x))) }

// A Bool is a replicated flag. It starts false.
type Bool struct{ bit Int }

// Get returns the value.
func (v *Bool) Get(c *Context) bool { return v.bit.Get(c) != 0 }

// Set changes the value.
func (v *Bool) Set(c *Context, x bool) {
	if x {
		v.bit.Set(c, 1)
	} else {
		v.bit.Set(c, 0)
	}
}
