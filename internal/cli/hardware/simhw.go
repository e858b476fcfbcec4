package hardware

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/simhw"
)

type simhwCmd struct {
	Rig         string         `placeholder:"FILE" help:"The rig whose devices it stands in for. Default: the built-in one."`
	Logic       string         `placeholder:"FILE" help:"Work out the answers with this file's models and signals."`
	Faults      []string       `placeholder:"KIND" help:"Faults to inject: all, or some of silent, late, stale, corrupt, flood, reset, unplug, stall, lag, echo, reboot."`
	Share       float64        `default:"0.5" placeholder:"P" help:"The share of the encounters that get a fault (0.5)."`
	Within      int            `default:"20" placeholder:"N" help:"A fault comes in one of so many frames after an encounter's first."`
	Probability float64        `default:"1" placeholder:"P" help:"The chance that a rise of the stimulus actuates."`
	Seed        uint64         `default:"1" placeholder:"N" help:"The seed of the faults and of that chance."`
	Unpaced     bool           `help:"Answer at once, whatever the baud rate."`
	Events      bool           `help:"Print a line of JSON for each thing that a device does, and nothing else on standard output."`
	Quiet       bool           `help:"Print errors only."`
	Frame       options.Period `placeholder:"D" help:"The executive's period, for the logic. Default: the logic's, or the rig's."`
	queueFlag
}

// queueFlag is given by a run to both of the processes that it starts.
type queueFlag struct {
	Queued bool `hidden:"" help:"Frames on shared memory wait in a queue."`
}

func (f queueFlag) queue(rig *drivers.Rig) {
	for _, d := range rig.Devices {
		d.Queued = f.Queued && d.Driver == "shm"
	}
}

func (simhwCmd) Help() string {
	return "Where a device's port is missing, it makes a pseudo-terminal and links it there. A port that exists is used as the device's end of the line.\n\n" +
		"Example:\n\n\ttidelock simhw --rig rig.yaml &\n\ttidelock run --rig rig.yaml"
}

func (c *simhwCmd) Run(ctx context.Context) error {
	if !(c.Share >= 0 && c.Share <= 1 && c.Probability >= 0 && c.Probability <= 1) || c.Within < 1 {
		return refusal.Mark(errors.New("--share and --probability must be from 0 to 1, and --within 1 or more"))
	}
	rig, err := options.LoadRig(c.Rig)
	if err != nil {
		return err
	}
	c.queue(rig)
	options := simhw.Options{Seed: c.Seed, Miss: 1 - c.Probability, Faults: c.Faults, Share: c.Share, Within: c.Within, Unpaced: c.Unpaced}
	if slices.Contains(c.Faults, "all") {
		options.Faults = simhw.FaultKinds()
	}
	if c.Events {
		lines := json.NewEncoder(os.Stdout)
		options.Events = func(e simhw.Event) { _ = lines.Encode(e) } // the devices go on without a reader
	}
	if c.Logic != "" {
		logic, err := plant.OpenLogic(c.Logic, rig, c.Frame.Duration, console.Warnings.Of("logic"))
		if err != nil {
			return refusal.Mark(err)
		}
		defer logic.Close()
		options.Logic = logic
	}
	emulator, err := simhw.Open(rig, options)
	if err != nil {
		return refusal.Mark(err)
	}
	if !c.Quiet && !c.Events {
		for _, d := range rig.Devices {
			fmt.Printf("Emulating %q over %s at %s.\n", d.Name, d.Driver, d.Path)
		}
		fmt.Println("Ready.")
	}
	return cmp.Or(emulator.Run(ctx), ctx.Err())
}
