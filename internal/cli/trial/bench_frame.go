package trial

import (
	"context"
	"errors"
	"time"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/tools/bench"
)

type benchFrame struct {
	For       options.Duration `default:"5s" placeholder:"D" help:"How long the executive runs, and then each loop."`
	Frame     options.Period   `default:"1ms" placeholder:"D" help:"The period: 100us for 10 kHz."`
	Load      bool             `help:"Keep every core busy meanwhile."`
	Rounds    int              `default:"1" placeholder:"N" help:"Give the medians of so many rounds."`
	Work      options.Duration `placeholder:"D" help:"Add a random part of this much work to each of the executive's frames."`
	KeepAwake bool             `default:"true" negatable:"" help:"Keep the executive's core from going idle."`
}

func (c *benchFrame) Run(ctx context.Context, b *benchCmd) error {
	if c.For.Duration < c.Frame.Duration {
		return errTooShort
	}
	if c.Rounds < 1 {
		return refusal.Mark(errors.New("--rounds must be at least 1"))
	}
	if c.Load {
		stop, err := bench.Load()
		if err != nil {
			return err
		}
		defer stop()
	}
	r, err := bench.Frame(ctx, bench.FrameOptions{Length: c.For.Duration, Frame: c.Frame.Duration, Rounds: c.Rounds, Work: c.Work.Duration, KeepAwake: c.KeepAwake})
	if err != nil {
		return err
	}
	for _, what := range r.NotGranted {
		console.Warn("not_granted", "not granted: "+what)
	}
	return b.show(r, "%v", r)
}

type benchObserve struct {
	Path   string        `arg:""`
	Period time.Duration `arg:""`
}

func (c *benchObserve) Run(ctx context.Context) error {
	seen, err := bench.Observe(ctx, c.Path, c.Period)
	if err != nil {
		return err
	}
	return console.PrintJSON(seen)
}

type benchLoop struct {
	Path   string        `arg:""`
	Period time.Duration `arg:""`
	Length time.Duration `arg:""`
	Spin   bool
}

func (c *benchLoop) Run(ctx context.Context) error {
	sender, err := bench.Loop(ctx, c.Path, c.Period, c.Length, c.Spin)
	if err != nil {
		return err
	}
	return console.PrintJSON(sender)
}
