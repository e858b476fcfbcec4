// Package setup has the commands that get a new user started.
package setup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/store/builtin"
	"github.com/tidelock/tidelock/internal/store/schema"
)

// Commands are those of this group.
type Commands struct {
	Init       initCmd       `cmd:"" group:"Start" help:"Write a commented test, scenario and rigs that run."`
	Completion completionCmd `cmd:"" group:"Reference" help:"Print completions for a shell."`
	Version    versionCmd    `cmd:"" group:"Reference" help:"Print the version."`
}

type initCmd struct {
	Dir string `arg:"" optional:"" default:"." help:"Where to write them. Default: here."`
}

func (initCmd) Help() string {
	return "It writes a test with its rig and its emulator's logic, and a scenario with its rig. It adds the JSON Schemas that give editors completion, and overwrites nothing.\n\nExample:\n\n\ttidelock init trial"
}

func (c *initCmd) Run() error {
	files, err := fs.ReadDir(schema.Files, ".")
	for _, f := range files {
		if path := filepath.Join(c.Dir, f.Name()); textfile.Exists(path) {
			err = errors.Join(err, fmt.Errorf("%s exists already, and init never overwrites", path))
			break
		}
	}
	if err == nil {
		err = os.CopyFS(c.Dir, schema.Files)
	}
	if err != nil {
		return refusal.Mark(err)
	}
	scenario, rig := filepath.Join(c.Dir, "scenario.yaml"), filepath.Join(c.Dir, "rig.yaml")
	fmt.Printf("Wrote a test of a thermostat. Run it on the emulator:\n\n  tidelock test %s\n\n", filepath.Join(c.Dir, builtin.TestFile))
	_, err = fmt.Printf("Wrote %s and %s. Run that on the emulator:\n\n  tidelock run %[1]s\n\nor over the rig's serial line:\n\n  tidelock simhw --rig %[2]s &\n  tidelock run %[1]s --rig %[2]s\n", scenario, rig)
	return err
}

type versionCmd struct {
	JSON bool `help:"Print it as JSON."`
}

func (versionCmd) Help() string { return "Example:\n\n\ttidelock version" }

func (c *versionCmd) Run() error {
	if c.JSON {
		return console.PrintJSON(map[string]string{"version": builtin.Build()})
	}
	_, err := fmt.Println("tidelock", builtin.Build())
	return err
}
