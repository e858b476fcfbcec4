package trial

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/tools/bench/kernel"
)

// showCompared prints a result, and fails if the kernel and its baseline disagreed.
func (c *benchCmd) showCompared(result any, identical bool, text string) error {
	verdict := "identical"
	if !identical {
		verdict = "DIFFERENT"
	}
	err := c.show(result, "%s  results    %s\n", text, verdict)
	if err == nil && !identical {
		return errors.New("the kernel's results differ from its baseline's")
	}
	return err
}

type benchPhold struct {
	Workers int              `default:"1" placeholder:"N" help:"The kernel's workers."`
	Grain   options.Duration `default:"0s" placeholder:"D" help:"Work for each event, such as 10us. The run then ends after about 3 s of it."`
	End     float64          `placeholder:"T" help:"The end in simulated time, in place of 300."`
}

func (benchPhold) Help() string { return "Example:\n\n\ttidelock bench phold --workers 2 --grain 10us" }

func (c *benchPhold) Run(ctx context.Context, b *benchCmd) error {
	switch {
	case c.Workers < 1 || c.Workers > 1024:
		return refusal.Mark(errors.New("--workers must be between 1 and 1024"))
	case c.Grain.Duration < 0 || c.Grain.Duration > 10*time.Millisecond:
		return refusal.Mark(errors.New("--grain must be between 0s and 10ms"))
	case c.End != 0 && !(c.End >= 1 && c.End <= 1e9):
		return refusal.Mark(errors.New("--end must be between 1 and 1000000000"))
	}
	r, err := kernel.RunPhold(ctx, c.Workers, c.Grain.Duration, c.End)
	if err != nil {
		return err
	}
	text := fmt.Sprintf("%d events to time %.4g, digest %s\n  bare heap  %.0f events/s\n  1 worker   %.0f events/s, %.2f of the bare heap\n",
		r.Committed, r.End, r.Digest, r.Baseline, r.OneWorker, r.OneWorker/r.Baseline)
	if r.Workers > 1 {
		text += fmt.Sprintf("  %-10s %.0f events/s, %.2f of the bare heap, %.2f times one worker, %d rolled back\n",
			console.Plural(r.Workers, "worker"), r.EventsPerS, r.Ratio, r.Speedup, r.Rollbacks)
	}
	return b.showCompared(r, r.Identical, text+fmt.Sprintf("  memory     %.1f MB\n", r.HeapMB))
}

type (
	benchWalk    struct{}
	benchAir     struct{}
	benchStress  struct{}
	benchPredict struct{}
)

func (benchWalk) Run(ctx context.Context, b *benchCmd) error   { return b.showGain(kernel.Walk(ctx)) }
func (benchAir) Run(ctx context.Context, b *benchCmd) error    { return b.showGain(kernel.Air(ctx)) }
func (benchStress) Run(ctx context.Context, b *benchCmd) error { return b.showGain(kernel.Stress(ctx)) }

func (c *benchCmd) showGain(r *kernel.Gain, err error) error {
	if err != nil {
		return err
	}
	var text strings.Builder
	fmt.Fprintf(&text, "%s\n  plain      %.3g s, %d events: %d runs, from a sample of %d\n  shared     %.3g s, %d events\n",
		r.Model, r.PlainS*float64(r.Replications), r.PlainEvents, r.Replications, r.Sampled, r.SharedS, r.Events)
	for _, k := range r.Kinds {
		fmt.Fprintf(&text, "    %-8s %d events, %d passes\n", k.Name, k.Events, k.Passes)
	}
	if r.UnmergedEvents > 0 {
		fmt.Fprintf(&text, "  unmerged   %d events\n", r.UnmergedEvents)
	}
	fmt.Fprintf(&text, "  gain       %.1f\n", r.Gain)
	return c.showCompared(r, r.Identical, text.String())
}

func (benchPredict) Run(ctx context.Context, b *benchCmd) error {
	r, err := kernel.Predict(ctx)
	if err != nil {
		return err
	}
	return b.showCompared(r, r.Identical, fmt.Sprintf("%d ships, %d mines and %d replications, an hour ahead; the mean of %d reports\n"+
		"  restart    %.3g ms, %d events run\n  rollback   %.3g ms, %d events run, %d rolled forward\n  gain       %.1f\n",
		r.Ships, r.Mines, r.Replications, r.Reports, r.RestartMS, r.RestartEvents, r.RollbackMS, r.RollbackEvents, r.RolledForward, r.Gain))
}
