package federate

import (
	"cmp"
	"context"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/run/session"
	"github.com/tidelock/tidelock/internal/store/results"
)

type bridgeCmd struct {
	Rig       string         `placeholder:"FILE" help:"The hardware to drive. Default: the emulator."`
	Executive string         `placeholder:"PATH" help:"Use the executive that waits at this control segment; start none."`
	Frame     options.Period `default:"1ms" placeholder:"D" help:"The period, unless the rig has one."`
	options.Pace
	Name string `default:"bridge" help:"The federate's name."`
	Out  string `placeholder:"DIR" help:"A new or empty folder for the log of its frames. Default: one under ./runs."`
	options.Join
}

func (bridgeCmd) Help() string {
	return "It serves one simulation after another, until it is interrupted. The default RTI is localhost:15164.\n\n" +
		"Example:\n\n\ttidelock rti &\n\ttidelock bridge --rti localhost --rig rig.yaml &\n\ttidelock run --rti localhost --remote-bridge"
}

func (c *bridgeCmd) config() (config session.Config, err error) {
	if config.Station.Options, err = c.PaceOptions(c.Frame.Duration); err != nil {
		return config, err
	}
	config.Station.RigPath, config.Station.Attach, config.Warner = c.Rig, c.Executive, console.Warnings
	if c.Rig != "" {
		if config.Station.Rig, err = options.LoadRig(c.Rig); err != nil {
			return config, err
		}
		if err := options.CheckRig(config.Station.Rig, &scenario.Scenario{}, c.Frame.Duration); err != nil { // its ships come later
			return config, err
		}
	}
	if c.Patience != nil {
		console.Warn("unused_flag", "--patience has no effect on a bridge, which waits for simulations without a limit")
		c.Patience = nil
	}
	c.RTI = cmp.Or(c.RTI, "localhost")
	if config.Federation, err = c.FederationConfig(); err == nil {
		config.Out, err = results.Folder(c.Out, c.Name)
	}
	return config, err
}

func (c *bridgeCmd) Run(ctx context.Context) error {
	if err := host.Linux(); err != nil {
		return err
	}
	config, err := c.config()
	if err != nil {
		return refusal.Mark(err)
	}
	console.Announce("Frames will be logged in " + config.Out)
	return session.ServeBridge(ctx, config, c.Name, console.Announce)
}
