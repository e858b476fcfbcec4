package trial

import (
	"fmt"
	"path/filepath"

	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/run/testrun"
)

func openingOfTest(c testrun.Config) string {
	line := fmt.Sprintf("%s: %s of %v, %s; ", c.File.Name, console.Plural(len(c.Chosen), "case"), c.File.Duration, console.Plural(len(c.File.Checks), "check"))
	if c.Shard != nil {
		line += fmt.Sprintf("shard %v; ", c.Shard)
	}
	switch {
	case c.Rig.Devices == nil:
		line += "no device"
	case c.File.Emulate != "":
		line += "hardware emulated"
	default:
		line += "rig " + filepath.Base(c.Rig.File)
	}
	switch {
	case c.Pace.Lockstep:
		return line + ", lockstep"
	case c.Pace.Speed != 1:
		return fmt.Sprintf("%s, %g× real time", line, c.Pace.Speed)
	}
	return line + ", real time"
}
