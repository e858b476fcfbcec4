package plant

import (
	"math"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/expression"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/store/testfile"
)

// A use is what a program is for. It decides which way the devices' fields go, and which names are built in.
type use int

const (
	inTest use = iota
	inEncounter
	inEmulator
)

// A Program works out a file's signals, frame by frame, and allocates nothing as it does.
type Program struct {
	File  *testfile.File
	Table signals.Table

	use      use
	disturb  Disturber // nil in a replay
	rig      *drivers.Rig
	fields   []*drivers.Field // by place, for the devices' part of the table
	values   []float64        // by place
	reads    map[string]int   // places, by the name that reads each
	formulas map[string]*expression.Node
	settings map[string]*setting
	raw      map[int]int // for an answer or a model's output that has a fault, the place of its value without that
	machine  expression.Machine
	stages   []stage
	now      time.Duration

	inputs, outputs []link // between the devices' values and ours
	external        []int  // the places of what comes from devices, tables and FMUs
	tables          []*tableModel
	fmus            []*fmuModel
	delays          []*delay
	wires           []*wire
	holds           []func()
	sized           bool
	overridden      int
	eachShip        func(func())
	recorded        []float64 // in a replay, the frame's record
}

type link struct {
	device int
	value  *float64
}

// A setting is a number that a case may change: a parameter, a sent constant or a start value.
type setting struct{ value, usual float64 }

// A stage is the instructions that finish one signal.
type stage struct {
	place, end int
	overridden bool
	override   float64
	wire       *wire // of the override, if the signal is sent
}

// unfaulted returns where the value of a device's answer or a model's output goes.
func (p *Program) unfaulted(place int) *float64 {
	if raw, has := p.raw[place]; has {
		place = raw
	}
	return &p.values[place]
}

// begin starts every model afresh, with a case's settings.
func (p *Program) begin(set []testfile.Value, frame time.Duration) error {
	for _, s := range p.settings {
		s.value = s.usual
	}
	for _, v := range set {
		p.settings[v.Name].value = v.Value
	}
	if !p.sized { // a replay opens nothing
		if err := p.checkDelays(frame); err != nil {
			return err
		}
		p.sizeDelays(frame)
	}
	clear(p.values)
	p.machine.Reset()
	for _, t := range p.tables {
		t.begin()
	}
	for _, f := range p.fmus {
		if err := f.begin(); err != nil {
			return err
		}
	}
	return nil
}

// step works out one frame, from the devices' values and into them.
func (p *Program) step(frame int64, period time.Duration, devices []float64) {
	p.now = time.Duration(frame) * period
	p.machine.Begin(frame, period)
	p.gather(devices)
	if p.overridden == 0 {
		p.machine.RunAll()
	} else {
		p.runWithOverrides()
	}
	for _, hold := range p.holds {
		hold()
	}
	p.machine.End()
	for _, l := range p.outputs {
		devices[l.device] = *l.value
		if math.IsNaN(*l.value) && !math.IsNaN(p.fields[l.device].Carried(*l.value)) {
			devices[l.device] = p.fields[l.device].Safe()
		}
	}
}

func (p *Program) gather(devices []float64) {
	if p.recorded != nil {
		for _, place := range p.external {
			p.values[place] = p.recorded[place]
		}
		return
	}
	for _, l := range p.inputs {
		*l.value = devices[l.device]
	}
	for _, t := range p.tables {
		t.give(p.machine.Time)
	}
	for _, f := range p.fmus {
		for i, output := range f.outputs {
			*output = f.held[i]
		}
	}
}

func (p *Program) runWithOverrides() {
	from := 0
	for i := range p.stages {
		s := &p.stages[i]
		p.machine.Run(from, s.end)
		if from = s.end; s.overridden {
			if p.values[s.place] = s.override; s.wire != nil {
				p.values[s.place] = s.wire.carry(s.override)
			}
		}
	}
	p.machine.Run(from, p.machine.Len())
}

// advance lets the FMUs step towards their next time.
func (p *Program) advance(frame int64) {
	for _, f := range p.fmus {
		f.advance(frame)
	}
}

// Override holds a signal at a value, whatever would set it, or releases it.
func (p *Program) Override(place int, value float64, on bool) {
	p.overridden = 0
	for i := range p.stages {
		s := &p.stages[i]
		if s.place == place {
			s.overridden, s.override, s.wire = on, value, p.wireOf(place)
		}
		if s.overridden {
			p.overridden++
		}
	}
}

// Record returns all of the frame's signals. The protocol's counters are known only once it has been sent.
func (p *Program) Record(devices []float64) []float64 {
	for place := range p.fields {
		if p.Table[place].Source == signals.FromProtocol {
			p.values[place] = devices[place]
		}
	}
	return p.values
}
