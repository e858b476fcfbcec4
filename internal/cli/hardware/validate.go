package hardware

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/warning"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/run/plant"
)

type validateCmd struct {
	File string `arg:"" help:"A scenario or a rig."`
	Rig  string `placeholder:"FILE" help:"Check this rig too, at the scenario's frame."`
	JSON bool   `help:"Print what was found as JSON."`
}

func (validateCmd) Help() string {
	return "It opens no device.\n\nExamples:\n\n\ttidelock validate rig.yaml\n\ttidelock validate harbor.yaml --rig rig.yaml"
}

// validated is what valid files hold.
type validated struct {
	Valid    bool              `json:"valid"`
	Kind     string            `json:"kind"`
	Ships    int               `json:"ships"`
	Mines    int               `json:"mines"`
	Devices  int               `json:"devices"`
	Warnings []warning.Warning `json:"warnings"`

	text string
}

func isRig(path string) (bool, error) {
	text, err := textfile.Read(path, textfile.MaxYAML)
	if err != nil {
		return false, err
	}
	root, err := textfile.ParseYAML(path, text)
	return err == nil && root.IsMap() && (root.Get("devices").Given() || root.Get("device").Given()), err
}

func (c *validateCmd) Run() error {
	defer console.QuitOnInterrupt()()
	rig, err := isRig(c.File)
	if rig && c.Rig != "" {
		err = errors.New("with --rig, the file must be a scenario")
	}
	if err != nil {
		return refusal.Mark(err)
	}
	v, frame := validated{Valid: true, Kind: "rig"}, time.Millisecond
	var s *scenario.Scenario
	if rig {
		c.Rig = c.File
	} else {
		if s, err = options.LoadScenario(c.File, nil); err != nil {
			return err
		}
		v.Kind, v.Ships, v.Mines, frame = "scenario", len(s.Ships), len(s.Mines), s.Frame
		sensors := ""
		if s.Sensing != nil {
			sensors = ", " + console.Plural(len(s.Sensing.Sensors), "sensor")
		}
		v.text = fmt.Sprintf("%s: a valid scenario, with %s%s and %s.\n", c.File, console.Plural(v.Ships, "ship"), sensors, console.Plural(v.Mines, "mine"))
	}
	if c.Rig != "" {
		if err := v.checkRig(c.Rig, frame, s); err != nil {
			return refusal.Mark(err)
		}
	}
	if c.JSON {
		v.Warnings = console.Warnings.All()
		return console.PrintJSON(v)
	}
	_, err = fmt.Print(v.text)
	return err
}

func (v *validated) checkRig(path string, frame time.Duration, s *scenario.Scenario) error {
	rig, err := options.LoadRig(path)
	if err != nil {
		return err
	}
	frame = cmp.Or(rig.Frame, frame)
	if err := rig.Check(frame); err != nil {
		return err
	}
	if _, err := plant.ForEncounters(rig); err != nil && v.Kind == "scenario" {
		return fmt.Errorf("%s: %w", path, err)
	}
	if s != nil {
		options.WarnOfRig(path, rig, s)
	}
	v.Devices = len(rig.Devices)
	v.text += fmt.Sprintf("%s: a valid rig, with %s, at a frame of %v.\n", path, console.Plural(v.Devices, "device"), frame)
	for _, d := range rig.Devices {
		every := max(d.Every.Round(frame), frame)
		v.text += fmt.Sprintf("  %s: %s at %s, every %v", d.Name, d.Driver, d.Path, every)
		if d.Driver != "shm" {
			to, from := d.WireTime()
			v.text += fmt.Sprintf(", %.0f%% of the line", 100*max(to, from).Seconds()/every.Seconds())
			if _, err := os.Stat(d.Path); err != nil {
				v.text += " (the port is not there now)"
			}
		}
		v.text += "\n"
	}
	return nil
}
