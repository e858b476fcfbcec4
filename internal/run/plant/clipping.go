package plant

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/base/warning"
	"github.com/tidelock/tidelock/rtexec"
)

// A clipping finds the saturations that may have changed an encounter: those before its first
// actuation. Beside the mine a signal may well exceed its field, when the device has seen enough.
type clipping struct {
	watched  []*wire
	actuated bool
}

// hear takes the total of actuations, and the frame that it answers.
func (c *clipping) hear(total, answered float64, period time.Duration) {
	if c.actuated || total < 1 {
		return
	}
	c.actuated = true
	for _, w := range c.watched {
		w.first.seen = w.first.seen && w.first.at < time.Duration(answered)*period
	}
}

// Warnings names each such field, once in a run. Call it whenever an encounter has ended.
func (c *clipping) Warnings() (all []warning.Warning) {
	for _, w := range c.watched {
		if s := w.first; s.seen && !w.warned {
			w.warned = true
			all = append(all, warning.Warning{Code: "saturated", Message: fmt.Sprintf(
				"%s was %g, which its field cannot hold, %v into an encounter and before any actuation: it was sent and logged as %g, so the outcome may be wrong (give the field a wider type or a scale)",
				w.name, s.wanted, s.at, s.became)})
		}
		w.first = saturation{}
	}
	c.actuated = false
	return all
}

// A clippedModel is the model of the mine, on a rig that has no signals of its own but sends a built-in one as an integer.
type clippedModel struct {
	rtexec.Model
	clipping
	actuations, answered int // the places of the deciding device's inputs
}

// watchClipping returns the mine's model as it is, if no field can saturate.
func watchClipping(mine rtexec.Model, rig *drivers.Rig, table signals.Table) rtexec.Model {
	m := &clippedModel{Model: mine, actuations: slices.IndexFunc(table, func(s signals.Signal) bool { return s.In && s.Name == signals.Actuations })}
	m.answered = table.Find(table[m.actuations].Device, signals.Answered, true)
	for _, d := range rig.Devices {
		for i, field := range d.Send {
			if slices.Contains([]string{signals.Time, signals.Range, signals.Stimulus}, field.Name) {
				place := table.Find(d.Name, field.Name, false)
				if w := newWire(place, table[place], &d.Send[i]); !math.IsInf(w.high, 0) {
					m.watched = append(m.watched, w)
				}
			}
		}
	}
	if m.watched == nil {
		return mine
	}
	return m
}

func (m *clippedModel) Step(f *rtexec.Frame) (over bool, at time.Duration) {
	m.hear(f.Values[m.actuations], f.Values[m.answered], f.Period)
	if over, at = m.Model.Step(f); !over && !m.actuated {
		for _, w := range m.watched {
			w.note(w.carry(f.Values[w.place]), time.Duration(f.Number)*f.Period)
		}
	}
	return over, at
}
