package optimistic

import (
	"fmt"
	"runtime/debug"
)

// maxSteps bounds a chain of events without delay.
const maxSteps = 100_000

// A Context is one pass of an event. Reading a variable or branching narrows
// it to the lanes that agree; writes and sends apply to those left at the end,
// and the event runs again for the rest. It is valid only during the handler's call.
type Context struct {
	sim    *Sim
	layout *layout
	seed   uint64
	saving bool // the event may be rolled back
	plain  bool // one lane and no saving, so writes go straight through

	event   *key
	lanes   Set
	key     uint64
	keyed   bool
	running bool
	writes  []write
	room    []uint64 // for the words of one set
	layers  []Set
	spare   messagePool

	sends []*message
	effects
}

// effects are what an event did in all its passes, apart from sending.
type effects struct {
	touches                []touch
	outputs                []emission
	fault                  error
	merges, events, passes int32
}

type emission struct {
	Event
	lanes Set
}

// Now returns the event's time.
func (c *Context) Now() Time { return c.event.time }

// Lanes returns the lanes that the pass holds for so far.
func (c *Context) Lanes() Set { return c.lanes }

// In reports whether this replication is one of the lanes. It splits the event in two.
func (c *Context) In(lanes Set) bool {
	inside := c.lanes.And(lanes)
	switch {
	case inside.Empty():
		return false
	case inside.Equal(c.lanes) || inside.Has(c.lanes.First()):
		c.lanes = inside
		return true
	}
	c.lanes = c.lanes.AndNot(inside)
	return false
}

// Send schedules an event, now or later.
func (c *Context) Send(at Time, e Event) {
	place := uint64(e.Object)
	switch now := c.event; {
	case place >= uint64(c.sim.config.Objects):
		c.fail(nil, "sent an event to object %d, of %d", e.Object, c.sim.config.Objects)
	case len(c.sends) > c.sim.config.MaxEvents:
		c.fail(ErrStorm, "sent more than %d events", c.sim.config.MaxEvents)
	case at < now.time:
		c.fail(nil, "sent an event into the past, for %v", at)
	case at == now.time:
		if now.step() >= maxSteps {
			c.fail(ErrStorm, "is in a zero-delay loop: %d events have led to each other with no time passing; give one a delay", maxSteps)
		}
		place |= (now.step() + 1) << 32
	}
	m := c.spare.get()
	m.time, m.place, m.kind, m.a, m.b, m.c, m.lanes = at, place, e.Kind, e.A, e.B, e.C, c.lanes
	c.sends = append(c.sends, m)
}

// SendIn schedules an event in these lanes, without splitting the sender.
func (c *Context) SendIn(lanes Set, at Time, e Event) {
	if lanes = lanes.And(c.lanes); !lanes.Empty() {
		c.Send(at, e)
		c.sends[len(c.sends)-1].lanes = lanes
	}
}

// Emit makes an output, which is seen when the event commits.
func (c *Context) Emit(e Event) { c.EmitIn(c.lanes, e) }

// EmitIn makes an output in these lanes, without splitting the event.
func (c *Context) EmitIn(lanes Set, e Event) {
	if len(c.outputs) > c.sim.config.MaxEvents {
		c.fail(ErrStorm, "made more than %d outputs", c.sim.config.MaxEvents)
	}
	if lanes = lanes.And(c.lanes); !lanes.Empty() {
		c.outputs = append(c.outputs, emission{e, lanes})
	}
}

// fail abandons the event. The error wraps cause, which may be nil.
func (c *Context) fail(cause error, format string, args ...any) {
	c.fault = fmt.Errorf("%s %s", c.sim.describe(c.event), fmt.Sprintf(format, args...))
	if cause != nil {
		c.fault = fmt.Errorf("%w: %w", cause, c.fault)
	}
	panic(c.fault)
}

// execute runs the event that a list of equal messages stands for, and leaves
// what it did in c. An event with a fault sends and emits nothing.
func (c *Context) execute(inputs *message) {
	c.event, c.running = &inputs.key, true
	c.sends, c.touches, c.outputs = c.sends[:0], c.touches[:0], c.outputs[:0]
	c.fault, c.merges, c.events, c.passes = nil, 0, 0, 0
	defer func() {
		if !c.running {
			return
		}
		if cause := recover(); c.fault == nil {
			c.fault = fmt.Errorf("%s panicked: %v\n\n%s", c.sim.describe(c.event), cause, debug.Stack())
		}
		c.sends, c.outputs, c.writes = c.sends[:0], c.outputs[:0], c.writes[:0]
	}()
	if inputs.next == nil || c.sim.config.NoMerge {
		for m := inputs; m != nil; m = m.next {
			c.run(m.lanes)
		}
	} else {
		for _, lanes := range c.merge(inputs) {
			c.run(lanes)
		}
	}
	c.running = false
}

// merge joins equal messages. Layer n has the lanes that got more than n of
// them, so duplicates survive and the order of arrival leaves no trace.
func (c *Context) merge(inputs *message) []Set {
	c.layers = c.layers[:0]
	for m := inputs; m != nil; m = m.next {
		c.merges++
		lanes := m.lanes
		// Each layer holds the next, so those that hold all the lanes come first.
		i := 0
		for end := len(c.layers); i < end; {
			if mid := (i + end) / 2; lanes.AndNot(c.layers[mid]).Empty() {
				i = mid + 1
			} else {
				end = mid
			}
		}
		for ; i < len(c.layers) && !lanes.Empty(); i++ {
			c.layers[i], lanes = c.layers[i].Or(lanes), c.layers[i].And(lanes)
		}
		if !lanes.Empty() {
			c.layers = append(c.layers, lanes)
		}
	}
	c.merges -= int32(len(c.layers))
	return c.layers
}

// run makes passes until every lane has had one.
func (c *Context) run(lanes Set) {
	c.events++
	for {
		sent, emitted := len(c.sends), len(c.outputs)
		c.lanes, c.keyed = lanes, false
		c.passes++
		e := c.event
		c.sim.handler(c, Event{e.object(), e.kind, e.a, e.b, e.c})
		if c.plain {
			return
		}
		narrowed := !c.lanes.Equal(lanes)
		if len(c.writes) > 0 {
			c.applyWrites(narrowed)
		}
		if !narrowed {
			return
		}
		c.narrow(sent, emitted)
		lanes = lanes.AndNot(c.lanes)
	}
}

// narrow confines the pass's sends and outputs to the lanes that it ended with.
func (c *Context) narrow(sent, emitted int) {
	sends, outputs := c.sends[:sent], c.outputs[:emitted]
	for _, m := range c.sends[sent:] {
		if m.lanes = m.lanes.And(c.lanes); m.lanes.Empty() {
			c.spare.put(m)
		} else {
			sends = append(sends, m)
		}
	}
	for _, o := range c.outputs[emitted:] {
		if o.lanes = o.lanes.And(c.lanes); !o.lanes.Empty() {
			outputs = append(outputs, o)
		}
	}
	c.sends, c.outputs = sends, outputs
}
