package plant

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/base/warning"
)

// A wire is the way of one signal into the field that sends it.
type wire struct {
	place           int
	name            string
	field           *drivers.Field
	low, high, step float64 // of the field
	wanted          float64 // in this frame, before the field
	first           saturation
}

func newWire(place int, s signals.Signal, field *drivers.Field) *wire {
	w := &wire{place: place, name: s.FullName(), field: field}
	w.low, w.high, w.step = field.Limits()
	return w
}

// A saturation is a value that a field could not hold.
type saturation struct {
	seen           bool
	wanted, became float64
	at             time.Duration
}

// carry returns what is left of a value in the field. NaN stays, since an integer would hide it from the checks.
func (w *wire) carry(value float64) float64 {
	if w.wanted = value; math.IsNaN(value) {
		return value
	}
	return w.field.Carried(value)
}

// compileWire changes a sent signal to what its field carries, so that the checks and the log see what the device gets.
func (b *builder) compileWire(place int, value *float64) {
	w, constant := newWire(place, b.Table[place], b.fields[place]), b.formulas[b.names[place]] == nil
	b.wires = append(b.wires, w)
	b.machine.Do(func() {
		unset := constant && *value == 0
		if *value = w.carry(*value); unset { // nobody has asked for that 0
			w.wanted = *value
		}
	}, nil)
}

// wireOf returns nil for a signal that is not sent.
func (p *Program) wireOf(place int) *wire {
	if i := slices.IndexFunc(p.wires, func(w *wire) bool { return w.place == place }); i >= 0 {
		return p.wires[i]
	}
	return nil
}

// note looks at a value that is about to be sent, and keeps the field's first saturation.
func (w *wire) note(became float64, at time.Duration) {
	beyond := w.low-w.wanted > w.step/2 || w.wanted-w.high > w.step/2 || math.IsInf(became, 0) && !math.IsInf(w.wanted, 0)
	if beyond && !w.first.seen {
		w.first = saturation{true, w.wanted, became, at}
	}
}

// Warnings names the fields that have saturated in a case. Call it once, when the case has ended.
func (m *testModel) Warnings() (all []warning.Warning) {
	for _, w := range m.wires {
		if s := w.first; s.seen {
			all = append(all, warning.Warning{Code: "saturated", Message: fmt.Sprintf(
				"case %q: %s was %g at %v, which its field cannot hold: it was sent, logged and judged as %g (give the field a wider type or a scale, or use clamp)",
				m.caseName, w.name, s.wanted, s.at, s.became)})
		}
		w.first = saturation{}
	}
	return all
}
