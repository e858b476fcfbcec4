package plant

import (
	"fmt"
	"math"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/warning"
)

// A saturation is the first value that a sent field could not hold.
type saturation struct {
	signal         string
	seen, warned   bool
	wanted, became float64
	at             time.Duration
}

// compileWire changes a sent signal to what its field carries, so that the checks and the log see what the device gets.
func (b *builder) compileWire(name string, field *drivers.Field, value *float64) {
	first := &saturation{signal: name}
	b.saturations = append(b.saturations, first)
	low, high := field.Limits()
	b.machine.Do(func() {
		wanted := *value
		if math.IsNaN(wanted) { // an integer would hide it from the checks
			return
		}
		*value = field.Carried(wanted)
		if (wanted < low || wanted > high) && !first.seen {
			first.seen, first.wanted, first.became, first.at = true, wanted, *value, b.now
		}
	}, nil)
}

// Warnings names, once each, the fields that have saturated. Call it when a case has ended.
// An encounter gives none, since its signal may well exceed a field's range beside the mine.
func (m *testModel) Warnings() (all []warning.Warning) {
	for _, s := range m.saturations {
		if s.seen && !s.warned {
			s.warned = true
			all = append(all, warning.Warning{Code: "saturated", Message: fmt.Sprintf(
				"case %q: %s was %g at %v, which its field cannot hold: it was sent, logged and judged as %g (give the field a wider type or a scale, or use clamp)",
				m.caseName, s.signal, s.wanted, s.at, s.became)})
		}
	}
	return all
}
