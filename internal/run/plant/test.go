package plant

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/control"
)

// A testModel runs each case of a test as one encounter.
type testModel struct {
	*Program
	abort    *float64 // nil without one
	caseName string
}

// caseValue names the value of the Begin command that has a case's place in its file.
const caseValue = "case"

// BeginCase returns the values of the Begin command for a case.
func BeginCase(index int) control.Values {
	return control.Values(nil).With(caseValue, binary.LittleEndian.AppendUint32(nil, uint32(index)))
}

var errNoCase = errors.New("executive: the test has no such case")

func (m *testModel) Begin(f *rtexec.Frame, values control.Values) error {
	index := values.Get(caseValue)
	if len(index) != 4 || int64(binary.LittleEndian.Uint32(index)) >= int64(len(m.File.Cases)) {
		return errNoCase
	}
	if m.File.Abort != nil {
		m.abort = &m.values[m.reads[AbortSignal]]
	}
	c := &m.File.Cases[binary.LittleEndian.Uint32(index)]
	m.caseName = c.Name
	return m.begin(c.Set, f.Period)
}

func (*testModel) Apply(*rtexec.Frame, *control.Message) error { return nil }
func (*testModel) Stop(*rtexec.Frame)                          {}

func (m *testModel) Step(f *rtexec.Frame) (over bool, at time.Duration) {
	m.step(f.Number, f.Period, f.Values)
	if m.abort != nil && *m.abort != 0 { // also for NaN
		*m.abort = 1
		for _, l := range m.outputs {
			*l.value = m.fields[l.device].Safe()
			f.Values[l.device] = *l.value
		}
		return true, f.Time
	}
	for _, w := range m.wires {
		w.note(m.values[w.place], m.now)
	}
	if m.now+f.Period > m.File.Duration {
		return true, f.Time
	}
	m.advance(f.Number)
	return false, 0
}
