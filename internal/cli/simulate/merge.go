package simulate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/inspect/replay"
	"github.com/tidelock/tidelock/internal/run/session"
	"github.com/tidelock/tidelock/internal/run/shard"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

type mergeCmd struct {
	Dirs  []string `arg:"" name:"dir" help:"The folder of each shard, in any order."`
	Out   string   `placeholder:"DIR" help:"A new or empty folder for the whole run, or one that the shards lie in. Default: one under ./runs."`
	JUnit string   `name:"junit" placeholder:"FILE" help:"For the shards of a test: write the verdicts as JUnit XML."`
	JSON  bool     `help:"Print the summary as JSON, and nothing else on standard output."`
}

func (mergeCmd) Help() string { return "Example:\n\n\ttidelock merge part0 part1 part2 --out whole" }

func (c *mergeCmd) Run(ctx context.Context) error {
	parts, err := shard.Collect(c.Dirs)
	if err == nil && c.JUnit != "" && parts[0].Direct == nil {
		err = errors.New("--junit goes with the shards of a test, and these are of a campaign")
	}
	if err == nil {
		err = c.chooseFolder(parts)
	}
	if err != nil {
		return refusal.Mark(err)
	}
	if parts[0].Direct != nil {
		return c.mergeCases(ctx, parts)
	}
	summary, s, err := shard.Merge(ctx, parts, c.Out, console.Warnings)
	if err != nil {
		return err
	}
	if c.JSON {
		return printSummaryFile(c.Out)
	}
	fmt.Printf("%s: %s from %s\n", console.Printable(s.Name), console.Plural(parts[0].Shard.Of, "replication"), console.Plural(len(parts), "shard"))
	config := session.Config{Scenario: s, Out: c.Out}
	config.Station.Lockstep = parts[0].Lockstep
	printSummary(summary, config)
	return nil
}

func (c *mergeCmd) mergeCases(ctx context.Context, parts []shard.Part) error {
	summary, err := shard.MergeCases(ctx, parts, c.Out, console.Warnings)
	if err != nil {
		return err
	}
	if c.JUnit != "" {
		text, xmlErr := replay.JUnitOfTest(summary)
		err = cmp.Or(xmlErr, os.WriteFile(c.JUnit, text, 0o666))
	}
	return cmp.Or(err, printMergedTest(summary, c.Out, c.JSON))
}

// printMergedTest prints a test's verdicts, and returns an error unless it has passed.
func printMergedTest(summary results.Direct, out string, asJSON bool) (err error) {
	if asJSON {
		err = console.PrintJSON(summary)
	} else {
		console.PrintVerdicts(summary, out)
	}
	if err == nil && summary.Verdict != results.Pass {
		return errors.New(console.FirstProblem(summary))
	}
	return err
}

// chooseFolder also takes one that the shards lie in, unless it holds a run.
func (c *mergeCmd) chooseFolder(parts []shard.Part) (err error) {
	holds := func(name string) bool { return textfile.Exists(filepath.Join(c.Out, name)) }
	above := c.Out != "" && strings.HasPrefix(options.Absolute(parts[0].Dir), options.Absolute(c.Out)+string(filepath.Separator))
	if !above || slices.ContainsFunc([]string{runlog.FileName, "summary.json", "passages.csv"}, holds) {
		c.Out, err = results.Folder(c.Out, parts[0].Name())
	}
	return err
}

// printSummaryFile prints a run's summary.json, which may be too large to hold.
func printSummaryFile(dir string) error {
	f, err := os.Open(filepath.Join(dir, "summary.json"))
	if err != nil {
		return err
	}
	defer f.Close()
	if _, err = io.Copy(console.Document, struct{ io.Reader }{f}); console.ReaderHasGone(err) {
		return nil
	}
	return err
}
