package hardware

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/builtin"
	"github.com/tidelock/tidelock/internal/store/testfile"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/control"
)

type executiveCmd struct {
	Rig     string         `placeholder:"FILE" help:"The rig to drive. Default: one device, which 'tidelock simhw' emulates."`
	Control string         `placeholder:"PATH" help:"The segment at which the bridge meets it. Default: one under /dev/shm."`
	Frame   options.Period `default:"1ms" placeholder:"D" help:"The period, unless the rig has one."`
	options.Pace
	Quiet bool          `help:"Print errors only."`
	Test  string        `hidden:"" help:"Run the test that this file has as JSON."`
	Busy  time.Duration `hidden:"" help:"Add up to this much work to each frame, for a benchmark."`
	queueFlag
}

func (executiveCmd) Help() string {
	return "'run' starts an executive itself. Start one by hand to give it other privileges, or a debugger. It ends with the run that it has served.\n\n" +
		"Example:\n\n\ttidelock executive --rig rig.yaml --control /dev/shm/lab\n\ttidelock run --rig rig.yaml --executive /dev/shm/lab"
}

func (c *executiveCmd) load() (rig *drivers.Rig, p *plant.Plant, frame time.Duration, err error) {
	if rig = (&drivers.Rig{Priority: -1, KeepAwake: true}); c.Test == "" || c.Rig != "" {
		if rig, err = options.LoadRig(c.Rig); err != nil {
			return nil, nil, 0, err
		}
	}
	if c.Test == "" {
		p, err = plant.ForEncounters(rig)
		return rig, p, cmp.Or(rig.Frame, c.Frame.Duration), err
	}
	var test testfile.File
	text, err := os.ReadFile(c.Test)
	if err = cmp.Or(err, json.Unmarshal(text, &test)); err == nil {
		p, err = plant.ForTest(&test, rig)
	}
	return rig, p, test.Frame, err
}

func (c *executiveCmd) Run(ctx context.Context) error {
	rig, p, frame, err := c.load()
	if err != nil {
		return refusal.Mark(err)
	}
	c.queue(rig)
	options, err := c.PaceOptions(frame)
	if err != nil {
		return err
	}
	if err := p.Open(options); err != nil {
		return refusal.Mark(err)
	}
	defer p.Close()
	path := cmp.Or(c.Control, builtin.SegmentPath("control"))
	link, err := control.Open(path, control.ExecutiveSide)
	if err != nil {
		return refusal.Mark(err)
	}
	executive, err := station.OpenExecutive(link, rig, p.Model, options)
	if err != nil {
		return refusal.Mark(err)
	}
	executive.Busy = c.Busy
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
