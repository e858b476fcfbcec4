// Package testfile reads a test, and the parts of a rig or of an emulator's logic that have the same keys.
// A log keeps a File whole, so that a replay needs none of the files that it came from.
package testfile

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/units"
)

// Version is that of the format.
const Version = 1

// The limits of a file.
const (
	MaxSignals = 10_000
	MaxCases   = 10_000
	MaxChecks  = 1000
	MaxFaults  = 1000
	MaxModels  = 64
)

// A File is a test.
type File struct {
	Version  int           `json:"version"`
	Name     string        `json:"name"`
	Path     string        `json:"path"`
	Text     string        `json:"text"`
	Rig      string        `json:"rig,omitempty"`     // its path
	Emulate  string        `json:"emulate,omitempty"` // the path of the logic that simhw runs for the rig
	Frame    time.Duration `json:"frame_ns"`
	Duration time.Duration `json:"duration_ns"`
	Seed     uint64        `json:"seed"`

	Parameters []Value   `json:"parameters,omitempty"`
	Models     []Model   `json:"models,omitempty"`
	Signals    []Formula `json:"signals,omitempty"`
	Faults     []Fault   `json:"faults,omitempty"`
	Checks     []Check   `json:"checks,omitempty"`
	Abort      *Formula  `json:"abort,omitempty"`
	Cases      []Case    `json:"cases,omitempty"` // with the sweep's combinations written out
	Files      []Hash    `json:"files,omitempty"` // the test, the rig and the logic
}

// A Hash identifies the content of a file.
type Hash struct {
	Path   string `json:"path"`
	SHA256 string `json:"sha256"`
}

// A Value is a parameter's, or the start value of a model's variable.
type Value struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
	Where string  `json:"where"` // file and line
}

// A Formula is an expression, with the name of the signal that it gives or of the key that it stands under.
type Formula struct {
	Name   string               `json:"name"`
	Text   string               `json:"text"`
	Unit   string               `json:"unit,omitempty"`
	Values []signals.NamedValue `json:"value_names,omitempty"`
	Where  string               `json:"where"`
}

// Errorf words an error at the formula's place.
func (f *Formula) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %s: %w", f.Where, f.Name, fmt.Errorf(format, args...))
}

// A Model is a table or an FMU.
type Model struct {
	Name  string `json:"name"`
	Path  string `json:"path"`
	IsFMU bool   `json:"fmu"`
	Where string `json:"where"`

	Every   time.Duration `json:"every_ns,omitempty"`
	Timeout time.Duration `json:"timeout_ns,omitempty"`
	Start   []Value       `json:"start,omitempty"`

	Hold       bool   `json:"hold,omitempty"`
	TimeColumn string `json:"time_column,omitempty"`
	Decimal    string `json:"decimal,omitempty"`
	DateOrder  string `json:"date_order,omitempty"`
	Case       string `json:"case,omitempty"` // of a table that is an earlier run's log

	Content
}

// Content is what reading a model's file has found.
type Content struct {
	SHA256    string     `json:"sha256"`
	Variables []Variable `json:"variables"` // those that are signals
}

// A Variable is one of a model's.
type Variable struct {
	Name  string `json:"name"`
	Unit  string `json:"unit,omitempty"`
	Input bool   `json:"input,omitempty"` // a signal may set it
	Start bool   `json:"start,omitempty"` // a case may give its start value
}

// A Fault changes a signal, or disturbs a device's frames, for From ≤ t < To.
type Fault struct {
	Signal string        `json:"signal,omitempty"`
	Device string        `json:"device,omitempty"`
	From   time.Duration `json:"from_ns"`
	To     time.Duration `json:"to_ns"`
	Kind   string        `json:"kind"`  // stuck, hold, offset, gain, noise, delay, drop or corrupt
	Value  float64       `json:"value"` // a delay is in seconds
	Where  string        `json:"where"`
}

// Forever is the To of a fault or a check that has none.
const Forever = units.MaxDuration

// The kinds of check.
const (
	Always     = "always"
	Eventually = "eventually"
	Then       = "then"
)

// A Check is a condition on the frames of From ≤ t ≤ To.
type Check struct {
	Name      string        `json:"name"`
	Condition Formula       `json:"condition"` // its name is the kind of check
	When      *Formula      `json:"when,omitempty"`
	From      time.Duration `json:"from_ns"`
	To        time.Duration `json:"to_ns"`
	Within    time.Duration `json:"within_ns,omitempty"`
}

// A Case is one run of the test.
type Case struct {
	Name string  `json:"name"`
	Base string  `json:"base"` // its name without the sweep's values
	Set  []Value `json:"set,omitempty"`
}

// Formulas returns every expression of the file.
func (f *File) Formulas() (all []*Formula) {
	for i := range f.Signals {
		all = append(all, &f.Signals[i])
	}
	for i := range f.Checks {
		all = append(all, &f.Checks[i].Condition, f.Checks[i].When)
	}
	return slices.DeleteFunc(append(all, f.Abort), func(f *Formula) bool { return f == nil })
}

// Empty reports whether the file adds nothing to a rig's devices.
func (f *File) Empty() bool {
	return len(f.Parameters)+len(f.Models)+len(f.Signals)+len(f.Faults)+len(f.Checks) == 0
}

// AddRig puts a rig's own parts before the test's. Of two parameters with one name the test's stands.
func (f *File) AddRig(rig *File) error {
	for _, c := range f.Checks {
		if slices.ContainsFunc(rig.Checks, func(other Check) bool { return other.Name == c.Name }) {
			return fmt.Errorf("%s: the rig has a check named %q too", c.Condition.Where, c.Name)
		}
	}
	inherited := slices.DeleteFunc(slices.Clone(rig.Parameters), func(v Value) bool { return Find(f.Parameters, v.Name) != nil })
	f.Parameters, f.Models, f.Signals = slices.Concat(inherited, f.Parameters), slices.Concat(rig.Models, f.Models), slices.Concat(rig.Signals, f.Signals)
	f.Faults, f.Checks = slices.Concat(rig.Faults, f.Faults), slices.Concat(rig.Checks, f.Checks)
	return nil
}

// Find returns the value of this name, or nil.
func Find(values []Value, name string) *Value {
	for i := range values {
		if values[i].Name == name {
			return &values[i]
		}
	}
	return nil
}

// HashOf returns the SHA-256 of a file.
func HashOf(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", textfile.Explain(path, err)
	}
	defer file.Close()
	h := sha256.New()
	if _, err := io.Copy(h, file); err != nil {
		return "", textfile.Explain(path, err)
	}
	return hex.EncodeToString(h.Sum(nil)), nil
}
