package trial

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/tools/soak"
)

type soakCmd struct {
	For      options.Duration `default:"1min" placeholder:"D" help:"Start rounds for this long."`
	Faults   []string         `default:"all" placeholder:"KIND" help:"The faults to inject: all (the default), none, or a list of kinds."`
	Seed     uint64           `default:"1" placeholder:"N" help:"The seed of the scenarios and the faults."`
	Round    uint             `placeholder:"N" help:"Run only this round, from 1."`
	RealTime bool             `help:"Run encounters on the wall clock, not in lockstep."`
	JSON     bool             `help:"Print the report as JSON."`
}

func (soakCmd) Help() string {
	return "The kinds of fault: " + strings.Join(soak.Kinds(), ", ") + ".\n\nExample:\n\n\ttidelock soak --for 30min --faults silent,executive_killed"
}

func (c *soakCmd) Run(ctx context.Context) error {
	if err := host.Linux(); err != nil {
		return err
	}
	kinds, err := soak.ParseFaults(c.Faults)
	if err != nil {
		return refusal.Mark(err)
	}
	screen := console.NewScreen(os.Stderr)
	var status atomic.String
	shown, noted := 0, 0.0
	stop := screen.ShowStatus(status.Load)
	report, err := soak.Run(ctx, soak.Config{
		For: c.For.Duration, Seed: c.Seed, Round: int(c.Round), Faults: kinds, RealTime: c.RealTime,
		Progress: func(r *soak.Report) {
			status.Store(fmt.Sprintf("%v  %s  %s", time.Duration(r.Wall)*time.Second, console.Plural(r.Handovers, "handover"), console.Plural(r.Violations, "violation")))
			for ; shown < len(r.Findings); shown++ {
				f := r.Findings[shown]
				screen.Println(fmt.Sprintf("violation: %s\n  its run:   %s\n  to repeat: %s", f.What, f.Run, f.Repeat))
			}
			if r.Wall-noted >= max(10, c.For.Seconds()/30) {
				noted = r.Wall
				screen.Println(status.Load())
			}
		},
	})
	if stop(); c.JSON {
		err = cmp.Or(err, console.PrintJSON(report))
	} else {
		printSoak(report)
	}
	if err == nil && report.Violations > 0 {
		err = fmt.Errorf("the soak found %s", console.Plural(report.Violations, "violation"))
	}
	return err
}

func printSoak(r *soak.Report) {
	fmt.Printf("%s in %s and %.0f s, %d of them failed by a fault and %d suspect; %s; logical time up to %.1f years.\n\n",
		console.Plural(r.Handovers, "handover"), console.Plural(r.Rounds, "round"), r.Wall, r.Failed, r.Suspect, console.Plural(r.Frames, "frame"), r.Years)
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "  fault\tinjected\tms to the next good handover: median\tmost")
	for _, kind := range slices.Sorted(maps.Keys(r.Faults)) {
		median, most := "-", "-"
		if m, recovered := r.Recovery[kind]; recovered {
			median, most = stats.Digits(m.P50/1e3), stats.Digits(m.Max/1e3)
		}
		fmt.Fprintf(table, "  %s\t%d\t%s\t%s\n", kind, r.Faults[kind], median, most)
	}
	fmt.Fprintln(table, "\n  resource\tfirst\tlast\tmost\tan hour")
	for _, name := range slices.Sorted(maps.Keys(r.Trends)) {
		t := r.Trends[name]
		fmt.Fprintf(table, "  %s\t%.1f\t%.1f\t%.1f\t%+.1f\n", name, t.First, t.Last, t.Most, t.PerHour)
	}
	table.Flush()
	if r.PastTimeout.Max > 0 {
		fmt.Printf("\nA device that was cut off went safe this long after its time-out: %v\n", r.PastTimeout)
	}
	fmt.Printf("\n%s.\n", console.Plural(r.Violations, "violation"))
}
