// Package builtin holds what the commands use when they are given no file.
package builtin

import (
	_ "embed" // for the scenario
	"fmt"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter/scenario"
)

//go:embed channel.yaml
var channel []byte

// Scenario returns the built-in example.
func Scenario(seed *uint64) (*scenario.Scenario, error) {
	return scenario.Parse("channel.yaml", channel, seed)
}

// Rig returns the built-in rig: one device with the standard signals, on the segment at path.
func Rig(path string) (*drivers.Rig, error) {
	return drivers.ParseRig("built-in rig", fmt.Appendf(nil, "version: 1\ndevices:\n  - {name: simhw, driver: shm, path: %q, timeout: 2s}\n", path))
}

// SegmentPath returns where processes that are started by hand meet.
func SegmentPath(name string) string {
	return fmt.Sprintf("/dev/shm/tidelock-%d-%s", os.Getuid(), name)
}

// version is set by the linker in a packaged build.
var version string

// Build names this build of the program.
func Build() string {
	name := version
	if info, ok := debug.ReadBuildInfo(); ok && name == "" {
		name = info.Main.Version
	}
	return fmt.Sprintf("%s %s %s/%s", name, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
