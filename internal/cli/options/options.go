// Package options has the flags that several groups of commands share, and reads the files that they name.
package options

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/units"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/builtin"
	"github.com/tidelock/tidelock/rtexec"
)

// A Duration is a flag that takes a time with a unit, as files do.
type Duration struct{ time.Duration }

func (d *Duration) UnmarshalText(text []byte) (err error) {
	d.Duration, err = units.Duration(string(text))
	return err
}

// A Period is a flag that takes the period of a frame.
type Period struct{ time.Duration }

func (p *Period) UnmarshalText(text []byte) (err error) {
	p.Duration, err = units.Frame(string(text))
	return err
}

// ErrSpeed refuses a --speed.
var ErrSpeed = errors.New("--speed must be between 0.001 and 1000000")

// Pace set the executive's pace.
type Pace struct {
	Lockstep bool    `help:"Use no clock: advance as fast as the device answers, and repeat exactly."`
	Speed    float64 `default:"1" placeholder:"X" help:"Run encounters at this multiple of real time."`
}

func (p Pace) PaceOptions(frame time.Duration) (rtexec.Options, error) {
	if !(p.Speed >= 1e-3 && p.Speed <= 1e6) {
		return rtexec.Options{}, refusal.Mark(ErrSpeed)
	}
	return rtexec.Options{Frame: frame, Speed: p.Speed, Lockstep: p.Lockstep}, nil
}

// LoadRig reads a rig file or, without one, gives the built-in rig at its usual path.
func LoadRig(path string) (rig *drivers.Rig, err error) {
	switch path {
	case "":
		rig, err = builtin.Rig(builtin.SegmentPath("device"))
	case station.BuiltInRig:
		var text []byte
		if text, err = os.ReadFile(path); err == nil {
			rig, err = drivers.ParseRig("the built-in rig", text)
		}
	default:
		if rig, err = drivers.LoadRig(path); err != nil && hasKey(path, "mine_types", "mines", "ships") {
			err = fmt.Errorf("%s is a scenario, not a rig (give it as the first argument, without --rig)", path)
		} else if err == nil {
			err = plant.ResolveRig(rig)
		}
	}
	return rig, refusal.Mark(err)
}

// LoadScenario reads a scenario file or, without one, gives the built-in example. It gives the scenario's warnings.
func LoadScenario(path string, seed *uint64) (s *scenario.Scenario, err error) {
	defer console.QuitOnInterrupt()()
	if path == "" {
		s, err = builtin.Scenario(seed)
	} else {
		s, err = scenario.Load(path, seed)
	}
	if err == nil {
		if err = encounter.Check(s); err != nil {
			return nil, refusal.Mark(fmt.Errorf("%s: %w", path, err))
		}
	}
	if err != nil && hasKey(path, "devices") {
		err = fmt.Errorf("%s is a rig, not a scenario (give it with --rig %[1]s)", path)
	} else if err != nil && hasKey(path, "checks", "signals", "models", "rig") {
		err = fmt.Errorf("%s is a test or a rig, not a scenario (run a test with: tidelock test %[1]s)", path)
	}
	if err != nil {
		return nil, refusal.Mark(err)
	}
	for _, w := range s.Warnings {
		console.Warn("scenario", w)
	}
	return s, nil
}

// hasKey reports whether a file is a YAML map with one of these keys.
func hasKey(path string, keys ...string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() { // a pipe cannot be read twice
		return false
	}
	text, err := textfile.Read(path, textfile.MaxYAML)
	if err != nil {
		return false
	}
	root, err := textfile.ParseYAML(path, text)
	return err == nil && root.IsMap() && slices.ContainsFunc(keys, func(key string) bool { return root.Get(key).Given() })
}

// Absolute lets a log name a file from wherever it is read.
func Absolute(path string) string {
	if abs, err := filepath.Abs(path); err == nil && path != "" {
		return abs
	}
	return path
}
