package explain

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"text/tabwriter"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/inspect/analysis"
	"github.com/tidelock/tidelock/internal/tools/web"
)

type reportCmd struct {
	Log     string `arg:"" name:"run" help:"A run's folder, or its log."`
	Out     string `placeholder:"FILE" help:"Where to write it; - is standard output. Default: report.html in the run's folder."`
	Against string `placeholder:"RUN" help:"Overlay this run's signals, and list the checks whose verdict or margin differs."`
	options.Lane
	JSON bool `help:"Print the file's path and size, and what differs, as JSON."`
}

func (reportCmd) Help() string {
	return "Examples:\n\n\ttidelock report results\n\ttidelock report new --against old"
}

func (c *reportCmd) Run(ctx context.Context) error {
	if c.Out = dashForStdout(c.Out); c.JSON && c.Out == "-" {
		return refusal.Mark(errors.New("--json and --out - both want standard output"))
	}
	story, err := c.OpenStory(c.Log)
	if err != nil {
		return err
	}
	defer story.Close()
	view, err := readView(ctx, story)
	var against *analysis.View
	if err == nil && c.Against != "" {
		other, openErr := analysis.Open(c.Against)
		if openErr != nil {
			return refusal.Mark(fmt.Errorf("--against: %w", openErr))
		}
		defer other.Close()
		against, err = readView(ctx, other)
	}
	if err != nil {
		return err
	}
	html, err := web.Report(ctx, view, against)
	if err != nil {
		return err
	}
	path := cmp.Or(c.Out, filepath.Join(filepath.Dir(story.Log.Path), "report.html"))
	err = writeOutput(story, path, func(f *os.File) error {
		_, err := f.Write(html)
		return err
	})
	if err != nil || path == "-" {
		return err
	}
	written := map[string]any{"report": path, "bytes": len(html)}
	var changes []analysis.Change
	if against != nil {
		changes = view.Changes(against)
		written["changes"] = changes
		if !view.Comparable(against) {
			console.Warn("unused_flag", "--against: the two runs have no case or encounter in common, so no signal is overlaid")
		}
	}
	if c.JSON {
		return console.PrintJSON(written)
	}
	if against != nil && view.Judged()+against.Judged() > 0 {
		printChanges(changes, c.Against, c.Log)
	}
	fmt.Printf("Wrote %s (%d kB)\n", console.Printable(path), len(html)/1000)
	return nil
}

func readView(ctx context.Context, story *analysis.Story) (*analysis.View, error) {
	view := analysis.NewView(story)
	if !view.Read(ctx, 0) {
		return nil, context.Cause(ctx)
	}
	options.WarnOfDoubt(story)
	return view, nil
}

// maxChanges is how many the terminal lists.
const maxChanges = 60

func printChanges(changes []analysis.Change, old, present string) {
	if len(changes) == 0 {
		fmt.Println("No verdict and no margin differs.")
		return
	}
	words := func(verdict string, margin *float64) string {
		if margin == nil {
			return verdict
		}
		return fmt.Sprintf("%s, margin %.6g", verdict, *margin)
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 3, ' ', 0)
	fmt.Fprintf(table, "  case\tcheck\t%s\t%s\n", console.Printable(old), console.Printable(present))
	for _, c := range changes[:min(len(changes), maxChanges)] {
		fmt.Fprintf(table, "  %s\t%s\t%s\t%s\n", console.Printable(c.Case), console.Printable(cmp.Or(c.Check, "-")), words(c.AgainstVerdict, c.AgainstMargin), words(c.Verdict, c.Margin))
	}
	table.Flush()
	if len(changes) > maxChanges {
		fmt.Printf("  and %d more, which --json lists\n", len(changes)-maxChanges)
	}
}
