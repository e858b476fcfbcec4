package options

import (
	"fmt"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/run/plant"
)

// WarnOfRig warns of what a scenario leaves unused of the rig at path.
func WarnOfRig(path string, rig *drivers.Rig, s *scenario.Scenario) {
	if !s.HasHardware() {
		console.Warn("unused_flag", fmt.Sprintf("--rig %s is never used: the scenario has no mine of a type with 'hardware: true'", path))
		return
	}
	if table := plant.EncounterSignals(rig); table.Index(signals.Actuations) >= 0 {
		return // the rig's own signal decides
	}
	deciding := ""
	for _, d := range rig.Devices {
		switch {
		case drivers.Index(d.Receive, signals.Actuations) < 0:
		case deciding == "":
			deciding = d.Name
		default:
			console.Warn("ignored_count", fmt.Sprintf("%s: the actuations of device %q are logged, but ignored: device %q, which comes first, decides every encounter", path, d.Name, deciding))
		}
	}
}
