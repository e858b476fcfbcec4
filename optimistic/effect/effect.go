// Package effect measures the effectiveness of a plan, in every lane of a simulation.
//
// Raw effectiveness is 1 when all red value is gone and no blue, and 0 the other
// way round. Relative effectiveness is 1 while every entity is as expected:
// by the plan, or by an estimate of the real world.
//
// A model logs changes, and a [Tally] follows those that commit. So no event
// has to look at all entities.
package effect

import (
	"math"

	"github.com/tidelock/tidelock/optimistic"
)

// Force is the side that an entity is on. Only Blue and Red count.
type Force int

// The forces.
const (
	Unknown Force = iota
	Blue
	Red
	White
)

// A Change is what an event has done to the value of a force.
type Change struct {
	Force     Force
	Intrinsic float64 // the value at full health
	Actual    float64 // that times the health
}

// Kind is that of the outputs which an Entity makes. A model's own kinds must be lower.
const Kind = 1<<14 + 1

// Read returns the change that an output stands for, if it stands for one.
func Read(o optimistic.Output) (Change, bool) {
	return Change{Force(o.A), math.Float64frombits(uint64(o.B)), math.Float64frombits(uint64(o.C))}, o.Kind == Kind
}

// An Entity is the worth of one object, as the sum of its components. Its
// variables are the kernel's: replicated, rolled back, and zero at the start.
type Entity struct {
	Force      Force
	Components []Component // one, if the entity has no parts
}

// A Component has a value, and a health from 0 to 1.
type Component struct{ Value, Health optimistic.Float }

// Set gives a component its value and health, and logs the change.
func (e *Entity) Set(c *optimistic.Context, component int, value, health float64) {
	part := &e.Components[component]
	value, health = max(value, 0), min(max(health, 0), 1)
	before := part.Value.Get(c)
	c.Emit(optimistic.Event{
		Kind: Kind, A: int64(e.Force), B: int64(math.Float64bits(value - before)), C: int64(math.Float64bits(value*health - before*part.Health.Get(c))),
	})
	part.Value.Set(c, value)
	part.Health.Set(c, health)
}

type sums struct {
	intrinsic float64 // of both forces
	gained    float64 // blue value that is left, and red that is gone
	deviation float64
}

// A Tally follows the lanes of a simulation.
type Tally struct{ lanes []sums }

// NewTally returns one with no entities.
func NewTally(lanes int) *Tally { return &Tally{make([]sums, lanes)} }

// Apply takes a change.
func (t *Tally) Apply(lanes optimistic.Set, c Change) {
	gain := c.Actual
	if c.Force == Red {
		gain = c.Intrinsic - c.Actual
	} else if c.Force != Blue {
		return
	}
	for lane := range lanes.All() {
		t.lanes[lane].intrinsic += c.Intrinsic
		t.lanes[lane].gained += gain
	}
}

// Deviate takes a change in how far an entity is from what is expected of it.
// An entity's whole deviation is from zero to its value.
func (t *Tally) Deviate(lanes optimistic.Set, by float64) {
	for lane := range lanes.All() {
		t.lanes[lane].deviation += by
	}
}

func (s sums) part(v, def float64) float64 {
	if s.intrinsic <= 0 {
		return def
	}
	return min(max(v/s.intrinsic, 0), 1)
}

// Raw returns a lane's raw effectiveness, which is 1 if nothing has value.
func (t *Tally) Raw(lane int) float64 { return t.lanes[lane].part(t.lanes[lane].gained, 1) }

// Relative returns a lane's relative effectiveness.
func (t *Tally) Relative(lane int) float64 { return 1 - t.lanes[lane].part(t.lanes[lane].deviation, 0) }

// Agreeing returns the lanes whose relative effectiveness is at least this. Against
// an estimate of the real world, the others are those to prune.
func (t *Tally) Agreeing(least float64) optimistic.Set {
	var lanes []int
	for lane := range t.lanes {
		if t.Relative(lane) >= least {
			lanes = append(lanes, lane)
		}
	}
	return optimistic.SetOf(lanes...)
}
