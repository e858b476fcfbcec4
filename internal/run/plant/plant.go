// Package plant makes the model that an executive steps, from its description.
// A live run and a replay both come here, so they cannot differ.
package plant

import (
	"maps"
	"slices"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/store/testfile"
	"github.com/tidelock/tidelock/rtexec"
)

// A Plant is a model, with the table of the signals that its frames hold.
type Plant struct {
	Model   rtexec.Model
	Signals signals.Table
	// Program is nil for a rig that plays encounters and has no signals of its own.
	Program *Program
}

// ForEncounters returns the plant that plays a scenario's encounters on a rig. It reads no file.
func ForEncounters(rig *drivers.Rig) (*Plant, error) {
	own, err := OwnParts(rig)
	if err != nil {
		return nil, err
	}
	if own.Empty() {
		model, err := encounter.NewFrameModel(rig.Signals())
		if err != nil {
			return nil, err
		}
		table := plainEncounterSignals(rig)
		return &Plant{Model: watchClipping(model, rig, table), Signals: table}, nil
	}
	p, err := newProgram(own, rig, inEncounter)
	if err != nil {
		return nil, err
	}
	model, err := newEncounterModel(p)
	return &Plant{model, p.Table, p}, err
}

// EncounterSignals returns the table of that plant.
func EncounterSignals(rig *drivers.Rig) signals.Table {
	if p, err := ForEncounters(rig); err == nil {
		return p.Signals
	}
	return plainEncounterSignals(rig)
}

func plainEncounterSignals(rig *drivers.Rig) signals.Table {
	table := Fields(rig)
	for i, s := range table {
		table[i] = s.InEncounter()
	}
	return table
}

// ForTest returns the plant of a test, whose models have been resolved. It reads no file.
func ForTest(test *testfile.File, rig *drivers.Rig) (*Plant, error) {
	p, err := newProgram(test, rig, inTest)
	if err != nil {
		return nil, err
	}
	return &Plant{&testModel{Program: p}, p.Table, p}, nil
}

// Open reads the plant's tables and starts its FMUs. A replay does without.
func (p *Plant) Open(o rtexec.Options) error {
	if p.Program == nil {
		return nil
	}
	return p.Program.Open(o)
}

// Close ends what Open has started.
func (p *Plant) Close() {
	if p.Program != nil {
		p.Program.Close()
	}
}

// Replay has the next frame take the outputs of tables and FMUs, and the devices' answers, from its record.
func (p *Plant) Replay(record []float64) {
	if p.Program != nil {
		p.Program.recorded = record
	}
}

// Record returns all of a frame's signals, given the devices'.
func (p *Plant) Record(devices []float64) []float64 {
	if m, ok := p.Model.(interface{ Record([]float64) []float64 }); ok {
		return m.Record(devices)
	}
	return devices
}

// Fields returns the signals of a rig's devices, as they are where no model sets any.
func Fields(rig *drivers.Rig) signals.Table {
	var table signals.Table
	for _, d := range rig.Devices {
		add := func(f drivers.Field, in bool) {
			s := signals.OfField(d.Name, f.Name, in)
			s.Unit = f.Unit
			names := f.ValueNames()
			for _, v := range slices.Sorted(maps.Keys(names)) {
				s.Values = append(s.Values, signals.NamedValue{Value: v, Name: names[v]})
			}
			table = append(table, s)
		}
		for _, f := range d.Send {
			add(f, false)
		}
		for _, f := range d.Receive {
			add(f, true)
		}
		add(drivers.Field{Name: drivers.Answered}, true)
	}
	return table
}

// CheckAlone checks a rig's own signals where it is not known whether a scenario or a test will use them.
func CheckAlone(rig *drivers.Rig, frame time.Duration) error {
	own, err := OwnParts(rig)
	if err != nil {
		return err
	}
	p, err := newProgram(own, rig, inEncounter)
	if err != nil {
		var testErr error
		if p, testErr = newProgram(own, rig, inTest); testErr != nil {
			return err
		}
	}
	return p.CheckFrame(frame)
}
