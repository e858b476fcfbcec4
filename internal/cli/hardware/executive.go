package hardware

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/builtin"
	"github.com/tidelock/tidelock/rtexec"
)

type executiveCmd struct {
	Rig     string         `placeholder:"FILE" help:"The rig to drive. Default: one device, which 'tidelock simhw' emulates."`
	Control string         `placeholder:"PATH" help:"The segment at which the bridge meets it. Default: one under /dev/shm."`
	Frame   options.Period `default:"1ms" placeholder:"D" help:"The period, unless the rig has one."`
	options.Pace
	Quiet bool `help:"Print errors only."`
	queueFlag
}

func (executiveCmd) Help() string {
	return "'run' starts an executive itself. Start one by hand to give it other privileges, or a debugger. It ends with the run that it has served.\n\n" +
		"Example:\n\n\ttidelock executive --rig rig.yaml --control /dev/shm/lab\n\ttidelock run --rig rig.yaml --executive /dev/shm/lab"
}

func (c *executiveCmd) Run(ctx context.Context) error {
	rig, err := options.LoadRig(c.Rig)
	if err != nil {
		return err
	}
	c.queue(rig)
	options, err := c.PaceOptions(cmp.Or(rig.Frame, c.Frame.Duration))
	if err != nil {
		return err
	}
	path := cmp.Or(c.Control, builtin.SegmentPath("control"))
	p, err := plant.ForEncounters(rig)
	if err != nil {
		return refusal.Mark(err)
	}
	executive, err := station.OpenExecutive(path, rig, p.Model, options)
	if err != nil {
		return refusal.Mark(err)
	}
	// A second signal, such as that of its parent's death, must not cut the safe values short.
	signal.Notify(make(chan os.Signal, 1), console.Interrupts...)
	err = executive.Serve(ctx, func(n station.Notice) {
		if c.Quiet {
			return
		}
		for _, what := range n.NotGranted {
			console.Warn("not_granted", "not granted: "+what)
		}
		fmt.Printf("Idle, with a frame of %v. Next: tidelock run --executive %s\n", options.Frame, path)
	})
	if errors.Is(err, rtexec.ErrBridgeLost) && !errors.Is(err, drivers.ErrLive) {
		return nil
	}
	return cmp.Or(err, ctx.Err())
}
