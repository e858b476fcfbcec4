package simulate

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"

	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/run/session"
	"github.com/tidelock/tidelock/internal/store/plays"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

const (
	maxReplications = 1_000_000_000
	usualDetail     = 65536
)

// campaignFlags say which replications to run.
type campaignFlags struct {
	Replications *int   `group:"Campaigns" placeholder:"N" help:"Run this many, on shared work and shared rig runs. Default: 1."`
	Replication  *int   `group:"Campaigns" placeholder:"K" help:"Run replication K alone, from 0. It has the digest that it has in a campaign."`
	Workers      int    `group:"Campaigns" default:"1" placeholder:"N" help:"Goroutines for the simulation."`
	Check        bool   `group:"Campaigns" help:"Roll every event back and run it again, to check the model and the kernel."`
	Resume       string `group:"Campaigns" placeholder:"DIR" help:"Go on with the run in this folder, and play no finished encounter again."`
	RepeatCheck  int    `group:"Campaigns" placeholder:"N" help:"Play N encounters a second time, and warn if the device answers otherwise."`
	Detail       *int   `group:"Campaigns" placeholder:"N" help:"Keep the events and passages of the first N replications, and of the rest only the outcomes. Default: 65536."`
	Shard        string `group:"Campaigns" placeholder:"I/M" help:"Run the I-th of M parts of the replications, from 0, for 'tidelock merge'."`
	Plays        string `group:"Campaigns" placeholder:"DIR" help:"Keep rig runs in this folder, which other runs may share at the same time."`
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
	if core.Repeats = f.RepeatCheck; f.RepeatCheck < 0 {
		return errors.New("--repeat-check must be 0 or more")
	}
	if config.Detail = *cmp.Or(f.Detail, new(usualDetail)); config.Detail < 1 {
		return errors.New("--detail must be 1 or more")
	}
	return nil
}

// divide settles the shard and the shared folder, once the scenario is known.
func (f *campaignFlags) divide(config *session.Config) (err error) {
	core := &config.Core
	switch ordered := core.Live || core.Recorded != nil; {
	case ordered && (f.Shard != "" || f.Plays != ""):
		return errors.New("--shard and --plays go with neither a feed nor an operator's earlier orders")
	case ordered && core.Replications > session.MaxInOneBatch:
		return fmt.Errorf("with a feed or an operator's earlier orders, --replications must be from 1 to %d", session.MaxInOneBatch)
	case f.RepeatCheck > 0 && !config.Scenario.HasHardware():
		console.Warn("unused_flag", "--repeat-check has nothing to play: the scenario has no hardware mine")
	}
	if f.Shard != "" {
		if config.Shard, err = runlog.ParseShard(f.Shard); err != nil {
			return err
		}
		if f.Replication != nil || config.Shard.Count > core.Replications {
			return fmt.Errorf("--shard %s needs --replications for all the shards together, of %d or more, and no --replication", f.Shard, config.Shard.Count)
		}
		config.Shard.Of, config.Shard.Input = core.Replications, session.Digest(*config.Scenario)
		core.First, core.Replications = config.Shard.Range()
	}
	if f.Plays != "" {
		config.Plays, err = plays.Open(options.Absolute(f.Plays))
	}
	return err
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
	if why := earlier.OtherArithmetic(); why != "" {
		console.Warn("other_arithmetic", why+", so its encounters may be played again")
	}
	config.Core.Recorded = earlier.Orders
	config.Core.Known, config.Core.Replications, config.Core.First = earlier.Plays, earlier.Replications, earlier.First
	if c.Plays = cmp.Or(c.Plays, earlier.Run.Plays); earlier.Detail > 0 {
		c.Detail = cmp.Or(c.Detail, &earlier.Detail)
	}
	if s := earlier.Shard; s != nil && c.Replication == nil {
		c.Shard, config.Core.Replications = cmp.Or(c.Shard, s.String()), s.Of
	}
	if c.Seed = cmp.Or(c.Seed, &earlier.Scenario.Seed); c.Rig == nil {
		for _, rig := range earlier.AllRigs() {
			if rig.File != "" {
				c.Rig = append(c.Rig, rig.File)
			}
		}
	}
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
