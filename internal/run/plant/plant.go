// Package plant makes the model that an executive steps, from its description.
// A live run and a replay both come here, so they cannot differ.
package plant

import (
	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/rtexec"
)

// A Plant is a model, with the table of the signals that its frames hold.
type Plant struct {
	Model   rtexec.Model
	Signals signals.Table
}

// ForEncounters returns the plant that plays a scenario's encounters on a rig.
func ForEncounters(rig *drivers.Rig) (*Plant, error) {
	model, err := encounter.NewFrameModel(rig.Signals())
	if err != nil {
		return nil, err
	}
	return &Plant{model, EncounterSignals(rig)}, nil
}

// EncounterSignals returns the table of that plant.
func EncounterSignals(rig *drivers.Rig) signals.Table {
	table := Fields(rig)
	for i, s := range table {
		table[i] = s.InEncounter()
	}
	return table
}

// Fields returns the signals of a rig's devices, as they are where no model sets any.
func Fields(rig *drivers.Rig) signals.Table {
	var table signals.Table
	for _, d := range rig.Devices {
		add := func(f drivers.Field, in bool) {
			s := signals.OfField(d.Name, f.Name, in)
			s.Unit = f.Unit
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
