package options

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/run/judge"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/internal/run/testrun"
	"github.com/tidelock/tidelock/internal/store/testfile"
)

// LoadTest reads a test with its rig and its models. A rig that is given stands in place of the test's, and of its emulator.
func LoadTest(path, rigPath string) (*testrun.Test, error) {
	defer console.QuitOnInterrupt()()
	f, err := testfile.Load(path)
	if err != nil {
		return nil, refusal.Mark(err)
	}
	if rigPath != "" {
		f.Rig, f.Emulate = rigPath, ""
	}
	var rig *drivers.Rig
	if f.Rig != "" {
		if rig, err = LoadRig(f.Rig); err != nil {
			return nil, err
		}
	}
	t, err := testrun.Prepare(f, rig)
	return t, refusal.Mark(err)
}

// KindOf tells a scenario, a rig and a test apart by their keys.
func KindOf(path string) string {
	switch {
	case hasKey(path, "devices", "device", "priority", "cpu", "keep_awake", "lead", "max_overruns"):
		return "rig"
	case hasKey(path, "ships", "mines", "mine_types", "fields", "traffic", "sensors"):
		return "scenario"
	case hasKey(path, "rig", "abort", "cases", "sweep", "emulate"), hasKey(path, "duration") && hasKey(path, "signals", "models", "checks", "parameters", "faults"):
		return "test"
	case hasKey(path, "signals", "models", "checks"):
		return "rig"
	}
	return "scenario"
}

// CheckRig refuses a rig that cannot play a scenario's encounters.
func CheckRig(rig *drivers.Rig, s *scenario.Scenario, frame time.Duration) error {
	p, err := plant.ForEncounters(rig)
	switch {
	case err != nil && !strings.Contains(err.Error(), rig.File+":"):
		err = fmt.Errorf("%s: %w", rig.File, err)
	case err == nil && p.Program != nil:
		_, err = judge.New(p.Program.File, p.Signals, frame, false)
		err = cmp.Or(err, p.Program.CheckFrame(cmp.Or(rig.Frame, frame)), p.CheckShips(s))
	}
	return refusal.Mark(err)
}
