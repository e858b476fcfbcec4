package expression

import (
	"math"
	"time"
)

type opcode uint8

const (
	opCopy opcode = iota
	opAdd
	opSubtract
	opMultiply
	opDivide
	opMultiplyAdd      // a*b + c
	opMultiplySubtract // a*b - c
	opSubtractProduct  // c - a*b
	opScaleSum         // (a + b) * c
	opScaleDifference  // (a - b) * c
	opNegate
	opAbs
	opMin
	opMax
	opLess
	opAtMost
	opEqual
	opNot
	opAnd
	opOr
	opChoose
	opCall
	opMixed // of a batch with several kinds
)

// An instruction points straight at its numbers, so that running it checks no bounds.
type instruction struct {
	op          opcode
	to, a, b, c *float64
	call        func()
}

// A Machine runs compiled expressions, one frame at a time, in the order in which they were compiled.
// Every part of an expression is worked out in every frame, so a function that remembers never misses one.
type Machine struct {
	// Find returns where a name's value is kept, or an error that says why it has none.
	Find func(name string) (*float64, error)
	// EachShip, unless nil, calls a function once for each ship, for sum.
	EachShip func(func())
	Seed     uint64

	Time, Dt float64 // of the frame, in seconds
	Frame    int64

	code      []instruction
	resets    []func()
	remembers []remembered
	first     float64 // 1 in frame 0
	numbers   map[uint64]*float64
	batches   []batch // the code again, once it is complete
	arena     []float64
	inSum     bool
	site      uint64
}

// remembered is a value that prev reads in the next frame.
type remembered struct {
	from, to *float64
	first    float64
}

// Reset forgets all that the functions remember.
func (m *Machine) Reset() {
	for _, reset := range m.resets {
		reset()
	}
	for _, r := range m.remembers {
		*r.to = r.first
	}
}

// Begin sets the clock for a frame.
func (m *Machine) Begin(frame int64, period time.Duration) {
	m.Frame, m.first = frame, truth(frame == 0)
	m.Time, m.Dt = float64(frame*int64(period))/1e9, float64(period)/1e9
}

// Len returns how many instructions have been compiled.
func (m *Machine) Len() int { return len(m.code) }

// Run runs the instructions from one place up to another.
func (m *Machine) Run(from, to int) { run(m.code[from:to]) }

// Finish prepares RunAll, once everything has been compiled.
func (m *Machine) Finish() { m.batches = schedule(m.code) }

// RunAll is a faster Run of all instructions.
func (m *Machine) RunAll() { runBatches(m.batches) }

// End keeps the values that prev reads.
func (m *Machine) End() {
	for i := range m.remembers {
		r := &m.remembers[i]
		*r.to = *r.from
	}
}

// Step runs a whole frame.
func (m *Machine) Step(frame int64, period time.Duration) {
	m.Begin(frame, period)
	run(m.code)
	m.End()
}

// Each product is converted, which keeps a processor from fusing it with a sum: all then round alike.
func run(code []instruction) {
	for i := range code {
		switch in := &code[i]; in.op {
		case opCopy:
			*in.to = *in.a
		case opAdd:
			*in.to = *in.a + *in.b
		case opSubtract:
			*in.to = *in.a - *in.b
		case opMultiply:
			*in.to = *in.a * *in.b
		case opDivide:
			*in.to = *in.a / *in.b
		case opMultiplyAdd:
			*in.to = float64(*in.a**in.b) + *in.c
		case opMultiplySubtract:
			*in.to = float64(*in.a**in.b) - *in.c
		case opSubtractProduct:
			*in.to = *in.c - float64(*in.a**in.b)
		case opScaleSum:
			*in.to = (*in.a + *in.b) * *in.c
		case opScaleDifference:
			*in.to = (*in.a - *in.b) * *in.c
		case opNegate:
			*in.to = 0 - *in.a
		case opAbs:
			*in.to = math.Abs(*in.a)
		case opMin:
			*in.to = min(*in.a, *in.b)
		case opMax:
			*in.to = max(*in.a, *in.b)
		case opLess:
			*in.to = verdict(*in.a < *in.b, *in.a >= *in.b)
		case opAtMost:
			*in.to = verdict(*in.a <= *in.b, *in.a > *in.b)
		case opEqual:
			*in.to = verdict(*in.a == *in.b, *in.a < *in.b || *in.a > *in.b)
		case opNot:
			*in.to = verdict(*in.a == 0, True(*in.a))
		case opAnd:
			*in.to = verdict(True(*in.a) && True(*in.b), *in.a == 0 || *in.b == 0)
		case opOr:
			*in.to = verdict(True(*in.a) || True(*in.b), *in.a == 0 && *in.b == 0)
		case opChoose:
			switch condition := *in.a; {
			case condition == 0:
				*in.to = *in.c
			case True(condition):
				*in.to = *in.b
			default:
				*in.to = condition
			}
		case opCall:
			in.call()
		}
	}
}

// True reports whether a value counts as true: it is neither 0 nor NaN.
func True(v float64) bool { return v < 0 || v > 0 }

// verdict is NaN for a condition that is neither true nor false, so that "not" cannot turn a NaN into a pass.
func verdict(isTrue, isFalse bool) float64 {
	switch {
	case isTrue:
		return 1
	case isFalse:
		return 0
	}
	return math.NaN()
}

func truth(b bool) float64 { return verdict(b, true) }
