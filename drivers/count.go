package drivers

import (
	"fmt"
	"math"
)

// An echo is a counter that goes out and comes back, in as many bits as its fields have.
type echo struct {
	out, in int // places, or -1
	largest uint64
}

func newEcho(d *Device, name string) echo {
	e := echo{out: Index(d.Send, name), in: -1, largest: 1<<32 - 1}
	if e.out >= 0 {
		e.largest = d.Send[e.out].Largest()
		if e.in = Index(d.Receive, name); e.in >= 0 {
			e.largest = min(e.largest, d.Receive[e.in].Largest())
		}
	}
	return e
}

// A total follows a device's actuations through an encounter, however narrow their field.
type total struct {
	at        int     // its place, or -1
	modulus   float64 // zero for a field that does not wrap
	resets    bool    // the device is told when an encounter begins
	started   bool
	last, sum float64
	unknown   bool    // it does not reset, and nothing has come from it yet
	found     float64 // its first total, if that is so
}

func newTotal(d *Device) total {
	t := total{at: Index(d.Receive, actuations), resets: Index(d.Send, Encounter) >= 0}
	if t.at >= 0 && d.Receive[t.at].kind != 'f' {
		t.modulus = math.Ldexp(1, d.Receive[t.at].bitCount())
	}
	return t
}

// begin starts from 0 or, for a device that cannot know to reset, from its last frame.
func (t *total) begin(frame []float64, heard bool) {
	t.last, t.sum, t.started, t.unknown, t.found = 0, 0, t.resets, !t.resets && !heard, 0
	if t.at >= 0 && !t.resets && frame[t.at] > 0 {
		t.last = frame[t.at]
	}
}

func (t *total) take(frame []float64) error {
	if t.at < 0 {
		return nil
	}
	v := frame[t.at]
	if !t.started && v < t.last { // it has reset all the same
		t.last = 0
	}
	if t.unknown && !t.started {
		if t.found = v; v > 1 { // more than one frame can have caused
			t.last = v
		}
	}
	step := v - t.last
	switch {
	case math.IsNaN(v) || math.IsInf(v, 0):
		return fmt.Errorf("its actuations are %v, which is no count", v)
	case step < 0 && step+t.modulus > 0 && step+t.modulus <= t.modulus/4:
		step += t.modulus
	case step < 0:
		return fmt.Errorf("its actuations fell from %.0f to %.0f (did it reset in mid-encounter?)", t.last, v)
	}
	t.last, t.sum, t.started = v, t.sum+step, true
	return nil
}
