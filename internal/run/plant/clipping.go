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

// A clipping finds the values that a field could not carry, and that may have changed an encounter. A saturation counts
// up to the first actuation: beside the mine a signal may well exceed its field, when the device has seen enough.
type clipping struct {
	watched  []watchedWire
	actuated bool
}

type watchedWire struct {
	*wire
	every                   time.Duration // of its device; 0 for each frame
	nan                     saturation
	warnedFull, warnedOfNaN bool
}

func (c *clipping) watch(w *wire, d *drivers.Device) {
	every := d.Every
	if d.Driver == "can" || d.Driver == "slcan" { // each message has a period of its own
		every = 0
	}
	c.watched = append(c.watched, watchedWire{wire: w, every: every})
}

// look takes what a frame has for a field.
func (c *clipping) look(w *watchedWire, became float64, f *rtexec.Frame) {
	at := time.Duration(f.Number) * f.Period
	switch {
	case w.every > f.Period && at%w.every.Round(f.Period) != 0: // it is not sent
	case math.IsNaN(became) && !w.nan.seen:
		w.nan = saturation{seen: true, at: at}
	case !c.actuated:
		w.note(became, at)
	}
}

// hear takes the total of actuations, and the frame that it answers.
func (c *clipping) hear(total, answered float64, period time.Duration) {
	if c.actuated || total < 1 {
		return
	}
	c.actuated = true
	at := time.Duration(answered) * period
	for _, w := range c.watched {
		if s := &w.first; s.at > at || s.at == at && w.understates() {
			s.seen = false
		}
	}
}

// understates reports whether the saturation made the ship seem farther, so that it cannot have caused an actuation.
func (w *wire) understates() bool {
	s := w.first
	return w.field.Name == signals.Stimulus && s.became < s.wanted || w.field.Name == signals.Range && s.became > s.wanted
}

// Warnings names each such field, once in a run. Call it whenever an encounter has ended.
func (c *clipping) Warnings() (all []warning.Warning) {
	for i := range c.watched {
		w := &c.watched[i]
		if s := w.first; s.seen && !w.warnedFull {
			w.warnedFull = true
			all = append(all, warning.Warning{Code: "saturated", Message: fmt.Sprintf(
				"%s was %.6g, which its field cannot hold, %v into an encounter and before any actuation: it was sent and logged as %.6g, so the outcome may be wrong (give the field a wider type or a scale)",
				w.name, s.wanted, s.at, s.became)})
		}
		if w.nan.seen && !w.warnedOfNaN {
			w.warnedOfNaN = true
			all = append(all, warning.Warning{Code: "no_value", Message: fmt.Sprintf(
				"%s had no value (NaN) %v into an encounter, for which an integer field is sent its safe value, so the outcome may be wrong", w.name, w.nan.at)})
		}
		w.first, w.nan = saturation{}, saturation{}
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
	m := &clippedModel{Model: mine, actuations: table.Find("", signals.Actuations, true)}
	m.answered = table.Find(table[m.actuations].Device, signals.Answered, true)
	for _, d := range rig.Devices {
		for i, field := range d.Send {
			if slices.Contains([]string{signals.Time, signals.Range, signals.Stimulus}, field.Name) {
				place := table.Find(d.Name, field.Name, false)
				if w := newWire(place, table[place], &d.Send[i]); !math.IsInf(w.high, 0) {
					m.watch(w, d)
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
		for i := range m.watched {
			w := &m.watched[i]
			m.look(w, w.carry(f.Values[w.place]), f)
		}
	}
	return over, at
}
