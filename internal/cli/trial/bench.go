package trial

import (
	"context"
	"errors"
	"fmt"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/tools/bench"
)

type benchCmd struct {
	JSON bool `help:"Print the figures as JSON."`

	Frame    benchFrame    `cmd:"" help:"Jitter of the outputs as a device sees it, beside a loop that sleeps and one that spins."`
	Shm      benchShm      `cmd:"" help:"A round trip through shared memory, beside two bare spinning processes."`
	Lockstep benchLockstep `cmd:"" help:"An encounter in lockstep with the log on, beside real time."`
	Signals  benchSignals  `cmd:"" help:"A frame of 1,000 expressions beside compiled Go, and 2,000 signals logged at 1 kHz."`
	RTI      benchRTI      `cmd:"" name:"rti" help:"A time advance, a handover and the rate of updates, beside an RTI of your own."`
	Phold    benchPhold    `cmd:"" help:"The kernel's event rate on PHOLD, beside a bare binary heap."`
	Walk     benchWalk     `cmd:"" help:"128 replications of a random walk at once, beside plain runs."`
	Air      benchAir      `cmd:"" help:"128 replications of aircraft and targets at once, beside plain runs."`
	Stress   benchStress   `cmd:"" help:"128 replications that branch and merge at once, beside plain runs."`
	Predict  benchPredict  `cmd:"" help:"Live inputs into a running prediction, beside a restart for each."`
	Sensors  benchSensors  `cmd:"" help:"Detections that reach a sensor through the RTI, beside the entity states that it would need."`

	Burn    benchBurn    `cmd:"" hidden:""`
	Echo    benchEcho    `cmd:"" hidden:""`
	Observe benchObserve `cmd:"" hidden:""`
	Loop    benchLoop    `cmd:"" hidden:""`
}

func (benchCmd) Help() string { return "Example:\n\n\ttidelock bench frame --load" }

// show prints a result as JSON or as text.
func (c *benchCmd) show(result any, format string, args ...any) error {
	if c.JSON {
		return console.PrintJSON(result)
	}
	_, err := fmt.Printf(format, args...)
	return err
}

var errTooShort = refusal.Mark(errors.New("--for must be at least one frame"))

type benchShm struct{}

func (benchShm) Run(ctx context.Context, b *benchCmd) error {
	r, err := bench.Shm(ctx)
	if err != nil {
		return err
	}
	return b.show(r, "56 bytes there and back, median\n  tidelock   %.0f ns\n  bare spin  %.0f ns\n  ratio      %.2f\n", r.Slots, r.Bare, r.Slots/r.Bare)
}

type benchLockstep struct {
	For options.Duration `default:"10min" placeholder:"D" help:"The encounter's simulated length."`
}

func (c *benchLockstep) Run(ctx context.Context, b *benchCmd) error {
	if c.For.Milliseconds() < 1 {
		return errTooShort
	}
	r, err := bench.RunLockstep(ctx, c.For.Duration)
	if err != nil {
		return err
	}
	return b.show(r, "%d frames at 1 kHz, logged: %s times real time\n", r.Frames, stats.Digits(r.TimesRealTime))
}

type benchSignals struct {
	For options.Duration `default:"5s" placeholder:"D" help:"How long to log."`
}

func (c *benchSignals) Run(ctx context.Context, b *benchCmd) error {
	r, err := bench.Signals(ctx, c.For.Duration)
	if err != nil {
		return err
	}
	return b.showCompared(r, r.Identical, fmt.Sprintf("2,000 signals at 1 kHz, logged: %s, %s; work %v\n1,000 signals of arithmetic, a frame\n  tidelock   %.0f ns\n  Go         %.0f ns\n  ratio      %.1f\n",
		console.Plural(r.Logged.Frames, "frame"), console.Plural(r.Logged.Overruns, "overrun"), r.Logged.Work, r.Expressions, r.Compiled, r.Expressions/r.Compiled))
}

type benchBurn struct{}

func (benchBurn) Run(ctx context.Context) error {
	bench.Burn(ctx)
	return nil
}

type benchEcho struct {
	Path string `arg:""`
}

func (c *benchEcho) Run(ctx context.Context) error { return bench.Echo(ctx, c.Path) }
