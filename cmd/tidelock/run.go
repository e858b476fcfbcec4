package main

import (
	"cmp"
	"context"
	"fmt"
	"os"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/builtin"
	"github.com/tidelock/tidelock/internal/session"
)

type runCmd struct {
	Scenario  string  `arg:"" optional:"" help:"The scenario file. Default: the built-in example."`
	Out       string  `placeholder:"DIR" help:"A new or empty folder for the results. Default: one under ./runs."`
	Seed      *uint64 `placeholder:"N" help:"Use this seed, not the scenario's."`
	Rig       string  `placeholder:"FILE" help:"The hardware to drive. Default: the emulator."`
	Executive string  `placeholder:"PATH" help:"Use the executive that waits at this control segment; start none."`
	paceFlags
	JSON bool `help:"Print the summary as JSON, and nothing else on standard output."`
}

func (runCmd) Help() string {
	return "Examples:\n\n\ttidelock run\n\ttidelock run harbor.yaml --rig rig.yaml --out results"
}

func loadScenario(path string, seed *uint64) (s *scenario.Scenario, err error) {
	if path == "" {
		s, err = builtin.Scenario(seed)
	} else {
		s, err = scenario.Load(path, seed)
	}
	if err != nil {
		return nil, refuse(err)
	}
	for _, w := range s.Warnings {
		warn(w)
	}
	return s, nil
}

// config reads and checks every input, before anything starts.
func (c *runCmd) config() (config session.Config, err error) {
	if config.Station.Options, err = c.options(0); err != nil {
		return config, err
	}
	if config.Scenario, err = loadScenario(c.Scenario, c.Seed); err != nil {
		return config, err
	}
	config.Station.RigPath, config.Station.Attach = c.Rig, c.Executive
	if c.Rig != "" {
		if config.Station.Rig, err = loadRig(c.Rig); err != nil {
			return config, err
		}
		if _, err := encounter.NewFrameModel(config.Station.Rig.Signals()); err != nil {
			return config, refuse(fmt.Errorf("%s: %w", c.Rig, err))
		}
	}
	config.Out, err = session.Folder(c.Out, config.Scenario.Name)
	return config, refuse(err)
}

func (c *runCmd) Run(ctx context.Context) error {
	config, err := c.config()
	if err != nil {
		return err
	}
	screen := newScreen(os.Stdout)
	if c.JSON {
		screen = newScreen(os.Stderr)
	}
	config.Warn = screen.warn
	config.HandedOver = func(h encounter.Handover) { screen.println(handoverLine(h)) }
	s, err := session.Start(ctx, config)
	if err != nil {
		return err
	}
	screen.println(openingLine(config))
	stop := screen.showStatus(statusLine(s))
	summary, err := s.Run(ctx)
	stop()
	if c.JSON {
		return cmp.Or(err, printJSON(summary))
	}
	printSummary(summary, config)
	return err
}
