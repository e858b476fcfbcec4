package testrun

import (
	"fmt"
	"math"
	"time"

	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/rtexec/control"
)

// A sentSignal is a field that an expression sets.
type sentSignal struct {
	place int
	nan   bool
	frame int64 // the case's first in which it was NaN
}

func sentSignals(table signals.Table) (sent []sentSignal) {
	for place, s := range table {
		if s.Device != "" && !s.In && s.Source == signals.FromExpression {
			sent = append(sent, sentSignal{place: place})
		}
	}
	return sent
}

func (s *Session) takeFrame(e *control.Entry) {
	s.judge.Frame(e.Values)
	for i := range s.sent {
		if f := &s.sent[i]; !f.nan && math.IsNaN(e.Values[f.place]) {
			f.nan, f.frame = true, e.Frame
		}
	}
}

// warnOfNaN warns of each sent field that has had no value in a case.
func (s *Session) warnOfNaN(inCase string) {
	for i := range s.sent {
		if f := &s.sent[i]; f.nan {
			f.nan = false
			s.Warner.Warn("no_value", fmt.Sprintf("case %q: %s has no value (NaN) at %v, for which an integer field is sent its safe value",
				inCase, s.config.Signals[f.place].FullName(), time.Duration(f.frame)*s.config.File.Frame))
		}
	}
}
