package simulate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/run/session"
	"github.com/tidelock/tidelock/internal/store/results"
)

type runCmd struct {
	Scenario  string   `arg:"" optional:"" help:"The scenario file. Default: the built-in example."`
	Out       string   `placeholder:"DIR" help:"A new or empty folder for the results. Default: one under ./runs."`
	Seed      *uint64  `placeholder:"N" help:"Use this seed, not the scenario's."`
	Rig       []string `placeholder:"FILE" sep:"none" help:"The hardware to drive. Repeat it for several rigs. Default: the emulator."`
	Executive string   `placeholder:"PATH" help:"Use the executive that waits at this control segment; start none."`
	Strict    bool     `help:"Make a fault of a suspect rig run, in which a device was silent or behind for more than its max_silence."`
	options.Pace
	campaignFlags
	feedFlags
	federationFlags
	watchFlags
	JSON bool `help:"Print the summary as JSON, and nothing else on standard output."`
}

func (runCmd) Help() string {
	return "Examples:\n\n\ttidelock run\n\ttidelock run harbor.yaml --rig rig.yaml --out results\n\ttidelock run plans.yaml --replications 128"
}

// config reads and checks every input, before anything starts.
func (c *runCmd) config() (config session.Config, err error) {
	var earlier *session.Earlier
	if c.Resume != "" {
		if earlier, err = c.resume(&config); err != nil {
			return config, err
		}
	}
	if err := errors.Join(c.apply(&config), c.inputs(&config)); err != nil {
		return config, err
	}
	if err := c.fill(&config); err != nil {
		return config, err
	}
	if err := config.CheckRigs(); err != nil {
		return config, err
	}
	if err := c.openFeed(&config); err != nil {
		return config, err
	}
	if err := c.divide(&config); err != nil {
		return config, err
	}
	if earlier != nil {
		if err := earlier.Check(config); err != nil {
			return config, err
		}
		for _, w := range earlier.Warnings {
			console.Warn(w.Code, w.Message)
		}
		if c.Out == "" || options.Absolute(c.Out) == options.Absolute(c.Resume) {
			if o := config.Core; o.First > earlier.First || o.First+o.Replications < earlier.First+earlier.Replications {
				return config, fmt.Errorf("--resume %s: fewer replications would replace its results; add --out", c.Resume)
			}
			config.Out = c.Resume
			return config, earlier.MakeRoom()
		}
	}
	config.Out, err = results.Folder(c.Out, config.Scenario.Name)
	return config, err
}

func (c *runCmd) inputs(config *session.Config) (err error) {
	if config.Station.Options, err = c.PaceOptions(0); err != nil {
		return err
	}
	if config.Scenario == nil {
		if config.Scenario, err = options.LoadScenario(c.Scenario, c.Seed); err != nil {
			return err
		}
	}
	if s := config.Scenario.Sensing; s != nil && len(s.Crowds) > 0 {
		console.Warn("scenario", "run takes no heed of the scenario's entities: tidelock sense does")
	}
	config.ScenarioFile, config.Station.Attach = options.Absolute(c.Scenario), c.Executive
	config.Station.Restartable = config.Scenario.OnFault != scenario.Stop
	config.Core.Strict = c.Strict
	if c.Executive != "" && len(c.Rig) > 1 {
		return errors.New("--executive goes with one rig")
	}
	for i, path := range c.Rig {
		st := config.Station
		if st.Rig, err = options.LoadRig(path); err != nil {
			return err
		}
		if err := options.CheckRig(st.Rig, config.Scenario, config.Scenario.Frame); err != nil {
			return err
		}
		options.WarnOfRig(path, st.Rig, config.Scenario)
		if st.RigPath = options.Absolute(path); i == 0 {
			config.Station = st
		} else {
			config.MoreRigs = append(config.MoreRigs, st)
		}
	}
	return nil
}

func (c *runCmd) Run(ctx context.Context) error {
	config, err := c.config()
	if err != nil {
		return refusal.Mark(err)
	}
	if err := c.prepare(&config); err != nil {
		return err
	}
	defer c.StopListening()
	screen := console.NewScreen(os.Stdout)
	if c.JSON {
		screen = console.NewScreen(os.Stderr)
	}
	config.Warner = console.Warnings
	progress := newProgress(&config, screen)
	s, err := session.Start(ctx, config)
	if err != nil {
		return err
	}
	screen.Println(openingLine(config))
	c.watch(ctx, s, screen)
	stop := screen.ShowStatus(progress.statusLine(s))
	summary, err := s.Run(ctx)
	stop()
	if c.JSON && config.Divided() && printSummaryFile(config.Out) == nil { // only that has the outcomes
		return err
	}
	if c.JSON {
		return cmp.Or(err, console.PrintJSON(summary))
	}
	printSummary(summary, s.Config)
	c.Linger(ctx)
	return err
}
