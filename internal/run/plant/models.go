package plant

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/tidelock/tidelock/internal/base/fmi"
	"github.com/tidelock/tidelock/internal/run/fmu"
	"github.com/tidelock/tidelock/internal/store/testfile"
	"github.com/tidelock/tidelock/rtexec"
)

// How long an FMU may take over a step, unless the file says. On the clock, outputs stand still meanwhile.
const (
	timeoutOnTheClock = time.Second
	timeoutInLockstep = 10 * time.Second
)

// An fmuModel steps an FMU at its own rate.
type fmuModel struct {
	fmu.Process
	frames  int64 // from one result to the next
	awaited bool  // the next frame needs a result
	held    []float64
	outputs []*float64 // where each of them goes
	inputs  []*float64
	given   []float64
	start   []*float64 // NaN where the FMU's own stands
}

// Open reads the tables and starts the FMUs.
func (p *Program) Open(o rtexec.Options) error {
	if err := p.CheckFrame(o.Frame); err != nil {
		return err
	}
	p.sizeDelays(o.Frame)
	for i := range p.File.Models {
		m := &p.File.Models[i]
		hash, err := testfile.HashOf(logIn(m.Path))
		switch {
		case err != nil:
		case hash != m.SHA256:
			err = fmt.Errorf("%s has changed since the run began", m.Path)
		case m.IsFMU:
			err = p.openFMU(m, o)
		default:
			err = p.openTable(m)
		}
		if err != nil {
			p.Close()
			return fmt.Errorf("%s: %w", m.Where, err)
		}
	}
	return nil
}

// CheckFrame returns an error if the models or the faults do not suit frames of this period.
func (p *Program) CheckFrame(frame time.Duration) error {
	for _, m := range p.File.Models {
		if m.Every > 0 && m.Every%frame != 0 && (frame%m.Every != 0 || frame/m.Every > 100_000) {
			return fmt.Errorf("%s: model %q: every is %v, and must be a whole number of frames of %v, or a whole part of one", m.Where, m.Name, m.Every, frame)
		}
	}
	return p.checkDelays(frame)
}

// Close ends the FMUs' processes.
func (p *Program) Close() {
	for _, m := range p.fmus {
		m.Close()
	}
	p.fmus = nil
}

func (p *Program) openTable(m *testfile.Model) error {
	columns, err := readTable(m)
	t := &tableModel{columns: columns, hold: m.Hold, rows: make([]int, len(columns))}
	for _, c := range columns {
		t.outputs = append(t.outputs, p.unfaulted(p.reads[m.Name+"."+c.Name]))
	}
	p.tables = append(p.tables, t)
	return err
}

func (p *Program) openFMU(m *testfile.Model, o rtexec.Options) error {
	d, err := fmi.Describe(m.Path)
	if err != nil {
		return err
	}
	every := cmp.Or(m.Every, o.Frame)
	f := &fmuModel{frames: int64(max(every/o.Frame, 1))}
	f.Job = fmu.Job{Name: m.Name, Description: *d, Step: every, Substeps: int(max(o.Frame/every, 1)), Spin: o.Lockstep}
	f.Timeout, f.Priority, f.Results = cmp.Or(m.Timeout, timeoutOnTheClock), 1, math.MaxInt64-1
	if o.Lockstep {
		f.Timeout, f.Priority = cmp.Or(m.Timeout, timeoutInLockstep), 0
	}
	if p.use == inTest {
		f.Results = int64(p.File.Duration/o.Frame) / f.frames
	}
	for _, v := range d.Variables {
		name := m.Name + "." + v.Name
		place, isSignal := p.reads[name]
		if !isSignal {
			continue
		}
		if p.formulas[name] != nil {
			f.Write, f.inputs = append(f.Write, v), append(f.inputs, &p.values[place])
		} else {
			f.Read, f.outputs = append(f.Read, v), append(f.outputs, p.unfaulted(place))
		}
		if s := p.settings[name]; s != nil {
			f.Start, f.start = append(f.Start, v), append(f.start, &s.value)
		}
	}
	f.held, f.given = make([]float64, len(f.Read)), make([]float64, max(len(f.Write), len(f.Start)))
	p.fmus = append(p.fmus, f)
	return f.Open(m.Path)
}

func (f *fmuModel) begin() error {
	for i, v := range f.start {
		f.given[i] = *v
	}
	f.awaited = true
	return f.Begin(f.given[:len(f.start)])
}

// advance follows a frame. The FMU steps from the first frame of each of its periods, and the frame after the last needs the result.
func (f *fmuModel) advance(frame int64) {
	if frame%f.frames == 0 && frame/f.frames < f.Results {
		for i, v := range f.inputs {
			f.given[i] = *v
		}
		f.Advance(f.given[:len(f.inputs)])
	}
	f.awaited = (frame+1)%f.frames == 0
}

// Ready waits a little, and reports whether every FMU has given what the next frame needs.
func (p *Program) Ready() (bool, error) {
	for _, f := range p.fmus {
		if f.awaited {
			if got, err := f.Await(f.held); !got || err != nil {
				return false, err
			}
			f.awaited = false
		}
	}
	return true, nil
}
