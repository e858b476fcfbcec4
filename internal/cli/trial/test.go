package trial

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/warning"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/inspect/replay"
	"github.com/tidelock/tidelock/internal/run/testrun"
	"github.com/tidelock/tidelock/internal/store/builtin"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/internal/store/testfile"
)

type testCmd struct {
	Files []string `arg:"" optional:"" name:"file" help:"Test files. Default: a built-in thermostat, on the emulator."`
	Out   string   `placeholder:"DIR" help:"A new or empty folder for the results. Default: one under ./runs."`
	Rig   string   `placeholder:"FILE" help:"Use this rig, in place of the test's and of its emulator."`
	options.Pace
	Case  string `placeholder:"NAME" help:"Run only this case, at every point of the sweep."`
	Shard string `placeholder:"I/M" help:"Run the I-th of M parts of the cases, from 0, for 'tidelock merge'. The test must need no hardware."`
	From  string `placeholder:"RUN" help:"Judge this earlier run's log by the checks, with no device and no model."`
	JUnit string `name:"junit" placeholder:"FILE" help:"Write the verdicts as JUnit XML."`
	options.Page
	Frozen bool `group:"Watching" help:"Start frozen: no frame runs until an operator or a script steps or resumes."`
	JSON   bool `help:"Print the summary as JSON, and nothing else on standard output."`

	screen *console.Screen
}

func (testCmd) Help() string {
	return "Only a pass exits with 0.\n\nExamples:\n\n\ttidelock test\n\ttidelock test thermostat.yaml --lockstep --junit verdicts.xml\n\ttidelock test stricter.yaml --from results"
}

func (c *testCmd) Run(ctx context.Context) error {
	c.screen = console.NewScreen(map[bool]*os.File{false: os.Stdout, true: os.Stderr}[c.JSON])
	if len(c.Files) == 0 {
		dir, err := builtin.WriteTest()
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		c.Files = []string{filepath.Join(dir, builtin.TestFile)}
	}
	runs, err := c.prepare()
	if err != nil {
		return refusal.Mark(err)
	}
	defer c.StopListening()
	var all []results.Direct
	for i := 0; i < len(runs) && ctx.Err() == nil; i++ {
		summary, runErr := runs[i](ctx)
		if summary.Verdict == "" && len(runs) == 1 && (errors.Is(runErr, refusal.Err) || ctx.Err() != nil) {
			return runErr
		} else if summary.Verdict == "" { // it could not start
			summary = results.Direct{Version: results.Version, Name: c.Files[i], Verdict: results.Invalid, Ended: "fault", Error: runErr.Error()}
		}
		all, err = append(all, summary), cmp.Or(err, runErr)
	}
	defer c.Linger(ctx)
	return c.conclude(ctx, together(all), cmp.Or(err, ctx.Err()))
}

// A testRun runs or judges one file.
type testRun func(context.Context) (results.Direct, error)

// prepare reads and checks every input, before anything starts.
func (c *testCmd) prepare() (runs []testRun, err error) {
	pace, err := c.PaceOptions(0)
	switch {
	case err != nil:
		return nil, err
	case c.From != "" && (c.Rig != "" || c.Listen != ""):
		return nil, errors.New("--from uses no device, and goes with neither --rig nor --listen")
	case c.Shard != "" && (len(c.Files) > 1 || c.Case != "" || c.From != ""):
		return nil, errors.New("--shard divides all the cases of one test file, and goes with neither --case nor --from")
	case c.Frozen && c.Listen == "":
		return nil, errors.New("--frozen needs --listen, or nobody could resume")
	case c.Listen != "" && len(c.Files) > 1:
		return nil, errors.New("--listen shows one test: name one file")
	}
	if c.JUnit != "" {
		if info, err := os.Stat(filepath.Dir(c.JUnit)); (err != nil || !info.IsDir()) && options.Absolute(filepath.Dir(c.JUnit)) != options.Absolute(c.Out) {
			return nil, fmt.Errorf("--junit %s: its folder does not exist", c.JUnit)
		}
	}
	if c.From == "" && len(c.Files) > 1 || c.Out != "" {
		if c.Out, err = results.Folder(c.Out, "tests"); err != nil {
			return nil, err
		}
	}
	var cases []string
	for i, path := range c.Files {
		out := c.Out
		if len(c.Files) > 1 && out != "" {
			out = filepath.Join(out, fmt.Sprintf("%d-%s", i+1, strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))))
		}
		if c.From != "" {
			f, err := testfile.Load(path)
			if err != nil {
				return nil, err
			}
			runs = append(runs, func(ctx context.Context) (results.Direct, error) { return c.rejudge(ctx, f, out) })
			continue
		}
		t, err := options.LoadTest(path, c.Rig)
		if err != nil {
			return nil, err
		}
		if c.Shard != "" {
			if err := t.Divide(c.Shard); err != nil {
				return nil, err
			}
		}
		t.Chosen = slices.DeleteFunc(t.Chosen, func(i int) bool {
			cases = append(cases, t.File.Cases[i].Base)
			return c.Case != "" && c.Case != t.File.Cases[i].Name && c.Case != t.File.Cases[i].Base
		})
		if len(t.Chosen) > 0 {
			runs = append(runs, func(ctx context.Context) (results.Direct, error) {
				return c.run(ctx, testrun.Config{Test: t, Out: out, Pace: pace})
			})
		}
	}
	if runs == nil {
		return nil, fmt.Errorf("--case: no case is named %q%s", c.Case, textfile.Suggest(c.Case, slices.Compact(cases)))
	}
	return runs, c.StartListening()
}

// warner returns the one for a test's log. Of several tests, each has its own warnings there.
func (c *testCmd) warner() *runlog.Warner {
	if len(c.Files) == 1 {
		return console.Warnings
	}
	own := &runlog.Warner{}
	own.PrintWith(func(w warning.Warning) { console.Warn(w.Code, w.Message) })
	return own
}

func (c *testCmd) run(ctx context.Context, config testrun.Config) (summary results.Direct, err error) {
	if config.Out == "" {
		if config.Out, err = results.Folder("", config.File.Name); err != nil {
			return summary, refusal.Mark(err)
		}
	}
	var done atomic.Int64
	config.Warner, config.Judged = c.warner(), func(r results.Case) {
		if done.Add(1); len(config.Chosen) > 1 {
			c.screen.Println(fmt.Sprintf("  %-7s  %s", r.Verdict, r.Name))
		}
	}
	s, err := testrun.Start(ctx, config)
	if err != nil {
		return summary, err
	}
	c.screen.Println(openingOfTest(config))
	if c.Frozen {
		_, _ = s.Operate(ctx, runlog.Command{Action: "freeze"}) // an executive that takes no command fails the first case
	}
	c.ShowRun(config.Out, s, c.screen)
	frames := float64(len(config.Chosen)) * float64(config.File.Duration/config.File.Frame+1)
	stop := c.screen.ShowStatus(func() string {
		return fmt.Sprintf("case %d of %d  %.0f%%  %s", min(int(done.Load())+1, len(config.Chosen)), len(config.Chosen),
			100*float64(s.Meter.Frames.Load())/frames, console.Plural(s.Meter.Overruns.Load(), "overrun"))
	})
	summary, err = s.Run(ctx)
	stop()
	if !c.JSON {
		console.PrintVerdicts(summary, config.Out)
	}
	return summary, err
}

func (c *testCmd) rejudge(ctx context.Context, f *testfile.File, out string) (results.Direct, error) {
	log, err := runlog.Open(c.From)
	if err != nil {
		return results.Direct{}, refusal.Mark(err)
	}
	defer log.Close()
	summary, err := replay.Rejudge(ctx, log, f, c.Case, out, c.warner())
	if errors.Is(err, refusal.Err) {
		return results.Direct{}, err
	}
	if !c.JSON {
		console.PrintVerdicts(summary, out)
	}
	return summary, err
}

// together sums up several tests. Timing stays in each one's own summary.
func together(all []results.Direct) results.Direct {
	if len(all) == 1 {
		return all[0]
	}
	sum := results.Direct{Version: results.Version, Name: "tests", Verdict: results.Pass, Ended: "duration"}
	for _, one := range all {
		sum.Verdict, sum.Error = results.Worse(sum.Verdict, one.Verdict), cmp.Or(sum.Error, one.Error)
		sum.Simulated, sum.Wall = sum.Simulated+one.Simulated, sum.Wall+one.Wall
		if one.Ended != "duration" {
			sum.Ended = one.Ended
		}
		h, more := &sum.Hardware, one.Hardware
		h.Frames, h.Overruns, h.Slips, h.Allocations = h.Frames+more.Frames, h.Overruns+more.Overruns, h.Slips+more.Slips, h.Allocations+more.Allocations
		h.Runs, h.Encounters, h.Faults, h.Suspect = h.Runs+more.Runs, h.Encounters+more.Encounters, h.Faults+more.Faults, h.Suspect+more.Suspect
		for _, c := range one.Cases {
			c.Test = one.Name
			sum.Cases = append(sum.Cases, c)
		}
	}
	return sum
}

func (c *testCmd) conclude(ctx context.Context, summary results.Direct, err error) error {
	if summary.Warnings = console.Warnings.All(); ctx.Err() != nil {
		summary.Verdict = results.Invalid
	}
	if len(c.Files) > 1 && c.Out != "" && textfile.Exists(c.Out) {
		err = cmp.Or(err, results.WriteSummary(c.Out, summary))
	}
	if c.JUnit != "" {
		text, xmlErr := replay.JUnitOfTest(summary)
		err = cmp.Or(err, xmlErr, os.WriteFile(c.JUnit, text, 0o666))
	}
	if c.JSON {
		err = cmp.Or(err, console.PrintJSON(summary))
	} else if len(c.Files) > 1 {
		fmt.Printf("\nAll tests together: %s.\n", strings.ToUpper(summary.Verdict))
	}
	if err == nil && summary.Verdict != results.Pass {
		return errors.New(console.FirstProblem(summary))
	}
	return err
}
