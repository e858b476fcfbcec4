package hardware

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/warning"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/run/plant"
)

type validateCmd struct {
	File string `arg:"" help:"A scenario, a rig or a test."`
	Rig  string `placeholder:"FILE" help:"Check this rig too, with the scenario or the test."`
	JSON bool   `help:"Print what was found as JSON."`
}

func (validateCmd) Help() string {
	return "It opens no device.\n\nExamples:\n\n\ttidelock validate rig.yaml\n\ttidelock validate harbor.yaml --rig rig.yaml"
}

// validated is what valid files hold.
type validated struct {
	Valid    bool               `json:"valid"`
	Kind     string             `json:"kind"`
	Ships    int                `json:"ships"`
	Mines    int                `json:"mines"`
	Devices  int                `json:"devices"`
	Loads    map[string]float64 `json:"load,omitempty"` // by device: the share of its line or bus
	Signals  int                `json:"signals,omitempty"`
	Checks   int                `json:"checks,omitempty"`
	Cases    int                `json:"cases,omitempty"`
	Warnings []warning.Warning  `json:"warnings"`

	text string
}

func (c *validateCmd) Run() error {
	defer console.QuitOnInterrupt()()
	v, frame := validated{Valid: true, Kind: options.KindOf(c.File)}, time.Millisecond
	var s *scenario.Scenario
	var err error
	switch {
	case v.Kind == "rig" && c.Rig != "":
		return refusal.Mark(errors.New("with --rig, the file must be a scenario or a test"))
	case v.Kind == "rig":
		c.Rig = c.File
	case v.Kind == "test":
		t, err := options.LoadTest(c.File, c.Rig)
		if err != nil {
			return err
		}
		c.Rig, frame, v.Signals, v.Checks, v.Cases = t.File.Rig, t.File.Frame, len(t.Signals), len(t.File.Checks), len(t.File.Cases)
		v.text = fmt.Sprintf("%s: a valid test, with %s, %s and %s.\n", c.File, console.Plural(v.Signals, "signal"), console.Plural(v.Checks, "check"), console.Plural(v.Cases, "case"))
	default:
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
	if v.Kind != "test" {
		frame = cmp.Or(rig.Frame, frame)
	}
	if v.Kind == "rig" && rig.Frame == 0 { // a test or a scenario gives the frame that the lead must fit
		rig.Lead = 0
	}
	if err := rig.Check(frame); err != nil {
		return err
	}
	if v.Kind == "rig" {
		if err := plant.CheckAlone(rig, frame); err != nil {
			return err
		}
	}
	if s != nil {
		if err := options.CheckRig(rig, s, frame); err != nil {
			return err
		}
		options.WarnOfRig(path, rig, s)
	}
	v.Devices, v.Loads = len(rig.Devices), map[string]float64{}
	v.text += fmt.Sprintf("%s: a valid rig, with %s, at a frame of %v.\n", path, console.Plural(v.Devices, "device"), frame)
	for _, d := range rig.Devices {
		every := max(d.Every.Round(frame), frame)
		v.text += fmt.Sprintf("  %s: %s at %s, every %v", d.Name, d.Driver, d.Path, every)
		if share, words := d.Load(frame); words != "" {
			v.text, v.Loads[d.Name] = v.text+", "+words, share
			if _, err := os.Stat(d.Path); err != nil && d.Driver != "can" {
				v.text += " (the port is not there now)"
			}
		}
		v.text += "\n"
	}
	return nil
}
