package simulate

import (
	"cmp"
	"fmt"
	"runtime"

	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/run/session"
)

const maxReplications = 65536

// campaignFlags say which replications to run.
type campaignFlags struct {
	Replications *int   `group:"Campaigns" placeholder:"N" help:"Run this many, on shared work and one rig. Default: 1."`
	Replication  *int   `group:"Campaigns" placeholder:"K" help:"Run replication K alone, from 0. It has the digest that it has in a campaign."`
	Workers      int    `group:"Campaigns" default:"1" placeholder:"N" help:"Goroutines for the simulation."`
	Check        bool   `group:"Campaigns" help:"Roll every event back and run it again, to check the model and the kernel."`
	Resume       string `group:"Campaigns" placeholder:"DIR" help:"Go on with the run in this folder, and play no finished encounter again."`
}

func (f *campaignFlags) apply(config *session.Config) error {
	core := &config.Core
	core.Check = f.Check
	if f.Replications != nil {
		if core.Replications, core.First = *f.Replications, 0; core.Replications < 1 || core.Replications > maxReplications {
			return fmt.Errorf("--replications must be from 1 to %d", maxReplications)
		}
	}
	if k := f.Replication; k != nil {
		if *k < 0 || *k >= maxReplications || f.Replications != nil && *k >= *f.Replications {
			return fmt.Errorf("--replication must be from 0 to %d", *cmp.Or(f.Replications, new(maxReplications))-1)
		}
		core.Replications, core.First = 1, *k
	}
	if core.Workers = f.Workers; f.Workers < 1 || f.Workers > 64*runtime.NumCPU() {
		return fmt.Errorf("--workers must be from 1 to %d", 64*runtime.NumCPU())
	}
	return nil
}

// resume takes from an earlier run whatever the command line leaves open.
func (c *runCmd) resume(config *session.Config) (*session.Earlier, error) {
	earlier, err := session.ReadEarlier(c.Resume)
	if err != nil {
		return nil, err
	}
	if earlier.Live && c.Feed == "" {
		return nil, fmt.Errorf("--resume %s: that run followed a feed; give it again with --feed", c.Resume)
	}
	if earlier.Live && earlier.Orders != nil {
		return nil, fmt.Errorf("--resume %s: that run followed a feed and took an operator's orders, which cannot be repeated; start a new one", c.Resume)
	}
	config.Core.Recorded = earlier.Orders
	config.Core.Known, config.Core.Replications, config.Core.First = earlier.Plays, earlier.Replications, earlier.First
	c.Seed, c.Rig = cmp.Or(c.Seed, &earlier.Scenario.Seed), cmp.Or(c.Rig, earlier.RigFile)
	if !c.Lockstep && c.Speed == 1 {
		c.Lockstep, c.Speed = earlier.Lockstep, earlier.Speed
	}
	if c.Scenario == "" {
		if c.Scenario = earlier.ScenarioFile; c.Scenario != "" && !textfile.Exists(c.Scenario) {
			config.Scenario = earlier.Scenario // the log stands alone
		}
	}
	return earlier, nil
}
