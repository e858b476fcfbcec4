// Package signals is the table of a run's named values: what each is called, what sets it, and its unit.
//
// A frame holds one number for each row, in the table's order. The devices' fields
// come first, and the signals that only the model has follow them.
package signals

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tidelock/tidelock/internal/base/textfile"
)

// A Source is what sets a signal.
type Source string

// The sources.
const (
	FromDevice     Source = "device"    // a field that a device sends
	FromProtocol   Source = "protocol"  // the counters by which frames are matched with their answers
	FromRig        Source = "constant"  // the rig file gives its value, and the operator may change that
	FromEncounter  Source = "encounter" // the model of a mine and its ships
	FromModel      Source = "model"     // the user's own, in Go
	FromExpression Source = "expression"
	FromTable      Source = "table"
	FromFMU        Source = "fmu"
)

// The signals of the protocol with a device.
const (
	Encounter = "encounter"
	Sequence  = "sequence"
	Answered  = "answered_frame"
)

// Age follows the name of a received CAN message, for the seconds since it last came.
const Age = ".age"

// IsAge reports whether the signal is such an age.
func (s Signal) IsAge() bool {
	return s.In && s.Unit == "s" && strings.HasSuffix(strings.TrimRight(s.Name, "_"), Age)
}

// A Signal is one row of the table.
type Signal struct {
	Device string `json:"device"` // empty for one that only the model has
	Name   string `json:"name"`
	In     bool   `json:"in"` // it comes from the device
	Source Source `json:"source,omitempty"`
	Unit   string `json:"unit,omitempty"`
	// Values are the names of some of its values, such as "open" for 1.
	Values []NamedValue `json:"value_names,omitempty"`
}

// A NamedValue is a word for one value of a signal.
type NamedValue struct {
	Value float64 `json:"value"`
	Name  string  `json:"name"`
}

// FullName is the name by which files and commands know the signal: DEVICE.FIELD for a device's.
func (s Signal) FullName() string {
	if s.Device == "" {
		return s.Name
	}
	return s.Device + "." + s.Name
}

// Computed reports whether the executive's model sets the signal in each frame.
func (s Signal) Computed() bool {
	return s.Source == FromEncounter || s.Source == FromModel || s.Source == FromExpression
}

// OfField describes a device's field as it is where no model sets it.
func OfField(device, name string, in bool) Signal {
	s := Signal{Device: device, Name: name, In: in, Source: FromRig}
	switch {
	case name == Encounter || name == Sequence || name == Answered:
		s.Source = FromProtocol
	case in:
		s.Source = FromDevice
	}
	return s
}

// A Table lists a run's signals.
type Table []Signal

// Find returns the place of a field that goes this way, or -1. With no device, it is the first device's that has one.
func (t Table) Find(device, name string, in bool) int {
	return slices.IndexFunc(t, func(s Signal) bool { return s.Name == name && s.In == in && (device == "" || s.Device == device) })
}

// Index returns the place of the signal with this full name, or -1.
// Of a field that goes both ways, it is the one that the device is sent.
func (t Table) Index(fullName string) int {
	return slices.IndexFunc(t, func(s Signal) bool { return s.FullName() == fullName })
}

// Names returns a name for each signal that no other has. It is the full name, except for a field
// that goes both ways: that name then reads the device's answer, and what is sent has ".sent" after it.
func (t Table) Names() []string {
	names, received := make([]string, len(t)), map[string]bool{}
	for _, s := range t {
		received[s.FullName()] = received[s.FullName()] || s.In
	}
	for i, s := range t {
		if names[i] = s.FullName(); !s.In && received[names[i]] {
			names[i] += ".sent"
		}
	}
	return names
}

// Place returns that of the signal with one of Names, or an error with a suggestion.
func (t Table) Place(name string) (int, error) {
	names := t.Names()
	if place := slices.Index(names, name); place >= 0 {
		return place, nil
	}
	return -1, fmt.Errorf("the run has no signal %.100q%s", name, textfile.Suggest(name, names))
}
