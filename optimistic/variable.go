package optimistic

import "math"

// An Int is a replicated integer. It starts at zero, and must not be copied once in use.
type Int struct{ cell cell }

// Get returns the value. It splits the event if its lanes disagree.
func (v *Int) Get(c *Context) int64 {
	if c.plain {
		return v.cell.value
	}
	return c.get(&v.cell)
}

// Set changes the value.
func (v *Int) Set(c *Context, x int64) {
	if c.plain {
		v.cell.value = x
	} else {
		c.set(&v.cell, x)
	}
}

// SetIn changes the value in these lanes, without splitting the event.
func (v *Int) SetIn(c *Context, lanes Set, x int64) { c.write(&v.cell, lanes, x, false) }

// Add adds x to the value, without splitting the event.
func (v *Int) Add(c *Context, x int64) { c.write(&v.cell, c.lanes, x, true) }

// AddIn adds x to the value in these lanes, without splitting the event.
func (v *Int) AddIn(c *Context, lanes Set, x int64) { c.write(&v.cell, lanes, x, true) }

// Below returns the event's lanes in which the value is less than x, without splitting it.
func (v *Int) Below(c *Context, x int64) Set {
	now := c.read(&v.cell)
	if now.sliced != nil {
		words := c.lanes.spread(c.room)
		now.keepBelow(words[:min(len(words), len(c.layout.words))], x)
		return c.lanes.rebuilt(words)
	}
	if now.value < x {
		return c.lanes
	}
	return Set{}
}

// Committed returns a lane's value as of [Sim.Committed]. Call it between runs.
func (v *Int) Committed(s *Sim, lane int) int64 { return s.committedCell(&v.cell).at(lane) }

// A Float is a replicated number. It starts at zero, and must not be copied once in use.
type Float struct{ bits Int }

// Get returns the value. It splits the event if its lanes disagree.
func (v *Float) Get(c *Context) float64 { return math.Float64frombits(uint64(v.bits.Get(c))) }

// Set changes the value.
func (v *Float) Set(c *Context, x float64) { v.bits.Set(c, int64(math.Float64bits(x))) }

// SetIn changes the value in these lanes, without splitting the event.
func (v *Float) SetIn(c *Context, lanes Set, x float64) {
	v.bits.SetIn(c, lanes, int64(math.Float64bits(x)))
}

// Committed returns a lane's value as of [Sim.Committed]. Call it between runs.
func (v *Float) Committed(s *Sim, lane int) float64 {
	return math.Float64frombits(uint64(v.bits.Committed(s, lane)))
}

// A Bool is a replicated flag. It starts false, and must not be copied once in use.
type Bool struct{ sign Int }

// signOf stores true as -1, which takes a single plane.
func signOf(x bool) int64 {
	if x {
		return -1
	}
	return 0
}

// Get returns the value. It splits the event if its lanes disagree.
func (v *Bool) Get(c *Context) bool { return v.sign.Get(c) != 0 }

// Set changes the value.
func (v *Bool) Set(c *Context, x bool) { v.sign.Set(c, signOf(x)) }

// SetIn changes the value in these lanes, without splitting the event.
func (v *Bool) SetIn(c *Context, lanes Set, x bool) { v.sign.SetIn(c, lanes, signOf(x)) }

// Where returns the event's lanes in which the value is true, without splitting it.
func (v *Bool) Where(c *Context) Set { return v.sign.Below(c, 0) }

// Committed returns a lane's value as of [Sim.Committed]. Call it between runs.
func (v *Bool) Committed(s *Sim, lane int) bool { return v.sign.Committed(s, lane) != 0 }

func (c *Context) get(v *cell) int64 {
	now := *v
	if c.saving || len(c.writes) > 0 {
		now = c.read(v)
	}
	if now.sliced == nil {
		return now.value
	}
	x := now.at(c.lanes.First())
	if c.lanes.Len() == 1 {
		return x
	}
	words := c.lanes.spread(c.room)
	now.keepEqual(words[:min(len(words), len(c.layout.words))], x)
	c.lanes = c.lanes.rebuilt(words)
	return x
}

// read returns the cell as this pass sees it, with the writes that it has yet to apply.
func (c *Context) read(v *cell) cell {
	if c.saving {
		c.touch(v)
	}
	now, own := *v, false
	for i := range c.writes {
		w := &c.writes[i]
		switch {
		case w.to != v:
		case !w.add && c.lanes.AndNot(w.lanes).Empty():
			now = cell{value: w.value}
		case now.sliced == nil && c.lanes.AndNot(w.lanes).Empty():
			now.value += w.value
		default:
			if !own {
				now, own = now.clone(), true
			}
			now.apply(w, c.layout)
		}
	}
	return now
}

func (c *Context) set(v *cell, x int64) {
	w := extend(&c.writes)
	w.to, w.lanes, w.value, w.add = v, c.lanes, x, false
}

func (c *Context) write(v *cell, lanes Set, x int64, add bool) {
	switch lanes = lanes.And(c.lanes); {
	case lanes.Empty():
	case !c.plain:
		w := extend(&c.writes)
		w.to, w.lanes, w.value, w.add = v, lanes, x, add
	case add:
		v.value += x
	default:
		v.value = x
	}
}

// A touch is a cell that an event read or wrote: enough to undo the event, and
// to tell whether it can be redone without running. Neither state's planes change again.
type touch struct {
	cell          *cell
	before, after cell
}

// touch finds or adds the cell's entry. A second entry is harmless, so the search is short.
func (c *Context) touch(v *cell) *touch {
	for i := len(c.touches) - 1; i >= max(0, len(c.touches)-32); i-- {
		if c.touches[i].cell == v {
			return &c.touches[i]
		}
	}
	t := extend(&c.touches)
	t.cell, t.before, t.after = v, *v, *v
	return t
}

// extend adds an element for the caller to fill. Appending a literal would copy it
// from the stack, and that load stalls until every earlier store has reached the cache.
func extend[T any](list *[]T) *T {
	n := len(*list)
	if n == cap(*list) {
		*list = append(*list, *new(T))
	}
	*list = (*list)[:n+1]
	return &(*list)[n]
}

// applyWrites ends a pass, now that its lanes are known.
func (c *Context) applyWrites(narrowed bool) {
	for i := range c.writes {
		w := &c.writes[i]
		if narrowed {
			if w.lanes = w.lanes.And(c.lanes); w.lanes.Empty() {
				continue
			}
		}
		if !c.saving {
			w.to.apply(w, c.layout)
			continue
		}
		t := c.touch(w.to)
		if t.after.sliced == t.before.sliced {
			t.after = t.after.clone()
		}
		t.after.apply(w, c.layout)
		*w.to = t.after
	}
	c.writes = c.writes[:0]
}
