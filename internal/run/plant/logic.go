package plant

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/expression"
	"github.com/tidelock/tidelock/internal/store/testfile"
	"github.com/tidelock/tidelock/rtexec"
)

// Logic is what an emulator computes in place of its threshold and counter. Its devices share
// one program, which steps with each new frame to the first device whose answers it sets.
type Logic struct {
	mu      sync.Mutex
	program *Program
	values  []float64
	first   []int // for each device, the place of its first field
	pacing  int   // that device
	period  time.Duration
	frame   int64
}

// ReadLogic reads an emulator's logic, and starts nothing.
func ReadLogic(path string, rig *drivers.Rig) (*Logic, error) {
	f, err := testfile.LoadLogic(path)
	if err == nil {
		err = Resolve(f)
	}
	if err != nil {
		return nil, err
	}
	p, err := newProgram(f, rig, inEmulator)
	if err != nil {
		return nil, err
	}
	if p.outputs == nil {
		return nil, fmt.Errorf("%s: no signal sets a field that a device answers with, as DEVICE.FIELD", path)
	}
	l := &Logic{program: p, values: make([]float64, len(p.fields))}
	place, earliest := 0, slices.MinFunc(p.outputs, func(a, b link) int { return a.device - b.device }).device
	for i, d := range rig.Devices {
		if l.first = append(l.first, place); place <= earliest {
			l.pacing = i
		}
		place += len(d.Send) + len(d.Receive) + 1
	}
	return l, nil
}

// OpenLogic reads an emulator's logic, and starts its FMUs. warn hears of a frame that had to be guessed.
func OpenLogic(path string, rig *drivers.Rig, frame time.Duration, warn func(string)) (*Logic, error) {
	l, err := ReadLogic(path, rig)
	if err != nil {
		return nil, err
	}
	p, f := l.program, l.program.File
	frame, every := cmp.Or(frame, f.Frame, rig.Frame), rig.Devices[l.pacing].Every
	if l.period = cmp.Or(every, time.Millisecond); frame > 0 {
		l.period = max(every.Round(frame), frame)
	} else if every == 0 && l.has((*expression.Node).UsesTime) {
		warn(path + " and the rig give no frame, so the logic takes each for 1ms")
	}
	return l, p.Open(rtexec.Options{Frame: l.period, Lockstep: true})
}

// has reports whether the logic has a model, a fault, or an expression of this kind.
func (l *Logic) has(kind func(*expression.Node) bool) bool {
	p := l.program
	return p.File.Models != nil || p.File.Faults != nil || slices.ContainsFunc(slices.Collect(maps.Values(p.formulas)), kind)
}

// Models returns the logic's tables and FMUs.
func (l *Logic) Models() []testfile.Model { return l.program.File.Models }

// NeverReset returns the device for want of whose "encounter" the logic's state passes from one case to the next, or nil.
func (l *Logic) NeverReset() *drivers.Device {
	d := l.program.rig.Devices[l.pacing]
	if drivers.Index(d.Send, drivers.Encounter) >= 0 || !l.has((*expression.Node).HasState) {
		return nil
	}
	return d
}

// Close ends the FMUs' processes.
func (l *Logic) Close() { l.program.Close() }

// Step implements simhw.Logic.
func (l *Logic) Step(device int, begins, fresh bool, in, out []float64) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	p, first := l.program, l.first[device]
	copy(l.values[first:], in)
	if begins && device == l.pacing {
		l.frame = 0
		if err := p.begin(nil, l.period); err != nil {
			return err
		}
	}
	if fresh && device == l.pacing {
		for ready := false; !ready; {
			var err error
			if ready, err = p.Ready(); err != nil {
				return err
			}
		}
		p.step(l.frame, l.period, l.values)
		p.advance(l.frame)
		l.frame++
	}
	for _, o := range p.outputs {
		if i := o.device - first - len(in); i >= 0 && i < len(out) {
			out[i] = l.values[o.device]
		}
	}
	return nil
}
