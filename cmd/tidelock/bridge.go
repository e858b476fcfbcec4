package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/run/session"
)

type bridgeCmd struct {
	Rig       string `placeholder:"FILE" help:"The hardware to drive. Default: the emulator."`
	Executive string `placeholder:"PATH" help:"Use the executive that waits at this control segment; start none."`
	Frame     period `default:"1ms" placeholder:"D" help:"The period, unless the rig has one."`
	paceFlags
	Name string `default:"bridge" help:"The federate's name."`
	Out  string `placeholder:"DIR" help:"A new or empty folder for the log of its frames. Default: one under ./runs."`
	joinFlags
}

func (bridgeCmd) Help() string {
	return "It serves one simulation after another, until it is interrupted. The default RTI is localhost:15164.\n\n" +
		"Example:\n\n\ttidelock rti &\n\ttidelock bridge --rti localhost --rig rig.yaml &\n\ttidelock run --rti localhost --remote-bridge"
}

func (c *bridgeCmd) config() (config session.Config, err error) {
	if config.Station.Options, err = c.options(c.Frame.Duration); err != nil {
		return config, err
	}
	config.Station.RigPath, config.Station.Attach, config.Warn = c.Rig, c.Executive, warn
	if c.Rig != "" {
		if config.Station.Rig, err = loadRig(c.Rig); err != nil {
			return config, err
		}
		if _, err := encounter.NewFrameModel(config.Station.Rig.Signals()); err != nil {
			return config, fmt.Errorf("%s: %w", c.Rig, err)
		}
	}
	c.RTI = cmp.Or(c.RTI, "localhost")
	if config.Federation, err = c.federation(); err == nil {
		config.Out, err = session.Folder(c.Out, c.Name)
	}
	return config, err
}

func (c *bridgeCmd) Run(ctx context.Context) error {
	config, err := c.config()
	if err != nil {
		return refuse(err)
	}
	announce("Frames will be logged in " + config.Out)
	return session.ServeBridge(ctx, config, c.Name, announce)
}
