package plant

import (
	"fmt"
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/base/expression"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/units"
	"github.com/tidelock/tidelock/internal/store/testfile"
)

// maxDelayed is how many values all delays together may hold.
const maxDelayed = 10_000_000

// A delay keeps a signal's latest values.
type delay struct {
	*testfile.Fault
	past []float64
}

func (d *delay) frames(frame time.Duration) int64 {
	return int64((units.Seconds(d.Value) + frame/2) / frame)
}

func (p *Program) checkDelays(frame time.Duration) error {
	var total int64
	for _, d := range p.delays {
		if total += d.frames(frame); total > maxDelayed {
			return fmt.Errorf("%s: the delays would hold more than the limit of %d values", d.Where, maxDelayed)
		}
	}
	return nil
}

func (p *Program) sizeDelays(frame time.Duration) {
	for _, d := range p.delays {
		d.past = make([]float64, d.frames(frame)+1)
	}
	p.sized = true
}

func (p *Program) active(f *testfile.Fault) bool { return f.From <= p.now && p.now < f.To }

// compileFault changes a signal's value where it lies. number tells one fault's noise from another's.
func (p *Program) compileFault(f *testfile.Fault, number int, value *float64) {
	m, stream := &p.machine, expression.Hash(fmt.Sprint(f.Signal, " fault ", number))
	var change func(v float64) float64
	var before float64
	switch f.Kind {
	case "stuck":
		change = func(float64) float64 { return f.Value }
	case "offset":
		change = func(v float64) float64 { return v + f.Value }
	case "gain":
		change = func(v float64) float64 { return v * f.Value }
	case "noise":
		change = func(v float64) float64 { return v + float64(f.Value*m.Normal(stream)) }
	case "hold":
		m.Do(func() {
			if m.Frame == 0 {
				before = *value
			}
		}, nil)
		change = func(float64) float64 { return before }
		p.holds = append(p.holds, func() {
			if p.now < f.From {
				before = *value
			}
		})
	case "delay":
		d := &delay{Fault: f}
		p.delays = append(p.delays, d)
		m.Do(func() { d.past[m.Frame%int64(len(d.past))] = *value }, nil)
		change = func(float64) float64 { return d.past[max(m.Frame+1-int64(len(d.past)), 0)%int64(len(d.past))] }
	}
	m.Do(func() {
		if p.active(f) {
			*value = change(*value)
		}
	}, nil)
}

// A Disturber drops or corrupts the frame that a device is about to be sent.
type Disturber func(device int, corrupt bool, choice uint32)

// DisturbWith gives the program its way to the devices.
func (p *Program) DisturbWith(d Disturber) { p.disturb = d }

// compileDeviceFault has a share of a device's frames lost or damaged on their way to it.
func (p *Program) compileDeviceFault(f *testfile.Fault, number int) error {
	var names []string
	for _, d := range p.rig.Devices {
		names = append(names, d.Name)
	}
	device := slices.Index(names, f.Device)
	switch {
	case p.use == inEmulator:
		return fmt.Errorf("%s: a fault of a device belongs in the test (for the emulator's own, see simhw --faults)", f.Where)
	case device < 0:
		return fmt.Errorf("%s: the rig has no device %q%s", f.Where, f.Device, textfile.Suggest(f.Device, names))
	}
	stream := expression.Hash(fmt.Sprint(f.Device, " fault ", number))
	p.machine.Do(func() {
		if p.disturb != nil && p.active(f) && p.machine.Uniform(stream) < f.Value {
			p.disturb(device, f.Kind == "corrupt", uint32(p.machine.Bits(^stream)))
		}
	}, nil)
	return nil
}
