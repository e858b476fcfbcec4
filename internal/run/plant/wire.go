package plant

import (
	"fmt"
	"math"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/warning"
)

// A wire is the way of one signal into the field that sends it.
type wire struct {
	place           int
	low, high, step float64 // of the field
	constant        bool    // no expression sets it
	wanted          float64 // in this frame, before the field
	overridden      bool
	override        float64
	first           saturation
}

// A saturation is a value that a field could not hold.
type saturation struct {
	seen           bool
	wanted, became float64
	at             time.Duration
}

// compileWire changes a sent signal to what its field carries, so that the checks and the log see what the device gets.
func (b *builder) compileWire(place int, field *drivers.Field, value *float64) {
	w := &wire{place: place, constant: b.formulas[b.names[place]] == nil}
	w.low, w.high, w.step = field.Limits()
	b.wires = append(b.wires, w)
	b.machine.Do(func() {
		if w.wanted = *value; !math.IsNaN(*value) { // an integer would hide it from the checks
			*value = field.Carried(*value)
		}
	}, nil)
}

// noteSaturations looks at a frame that is about to be sent, and keeps each field's first saturation.
func (p *Program) noteSaturations() {
	for _, w := range p.wires {
		wanted, became := w.wanted, p.values[w.place]
		if w.overridden {
			wanted = w.override
		} else if w.constant && wanted == 0 { // nobody has given it a value
			continue
		}
		beyond := w.low-wanted > w.step/2 || wanted-w.high > w.step/2 || math.IsInf(became, 0) && !math.IsInf(wanted, 0)
		if beyond && !w.first.seen {
			w.first = saturation{true, wanted, became, p.now}
		}
	}
}

// Warnings names the fields that have saturated in a case. Call it once, when the case has ended.
// An encounter gives none, since its signal may well exceed a field's range beside the mine.
func (m *testModel) Warnings() (all []warning.Warning) {
	for _, w := range m.wires {
		if s := w.first; s.seen {
			all = append(all, warning.Warning{Code: "saturated", Message: fmt.Sprintf(
				"case %q: %s was %g at %v, which its field cannot hold: it was sent, logged and judged as %g (give the field a wider type or a scale, or use clamp)",
				m.caseName, m.Table[w.place].FullName(), s.wanted, s.at, s.became)})
		}
		w.first = saturation{}
	}
	return all
}
