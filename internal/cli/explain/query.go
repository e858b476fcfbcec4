package explain

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/inspect/analysis"
	"github.com/tidelock/tidelock/internal/store/results"
)

// stateFlags say whose state the tables hold, and when.
type stateFlags struct {
	At *options.Duration `placeholder:"TIME" help:"The time of the table state. Default: the latest."`
	options.Lane
}

func (f stateFlags) at() time.Duration {
	return cmp.Or(f.At, &options.Duration{Duration: analysis.Latest}).Duration
}

type queryCmd struct {
	Log string `arg:"" name:"run" help:"A run's folder, or its log."`
	SQL string `arg:"" optional:"" help:"A statement of SQLite's that only reads. Default: list the tables."`
	stateFlags
	Timeout options.Duration `placeholder:"D" help:"Give up after this long."`
	JSON    bool             `xor:"format" help:"Print a list of row objects."`
	CSV     bool             `xor:"format" name:"csv" help:"Print CSV."`
}

func (queryCmd) Help() string {
	return "Examples:\n\n\ttidelock query results\n\ttidelock query results 'select mine, min(closest_m) from passages group by 1'\n" +
		"\ttidelock query results --at 8min \"select * from state where object = 'ferry'\""
}

func (c *queryCmd) Run(ctx context.Context) error {
	if c.Timeout.Duration > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, c.Timeout.Duration, fmt.Errorf("the query took longer than --timeout %v", c.Timeout.Duration))
		defer cancel()
	}
	story, err := c.OpenStory(c.Log)
	if err != nil {
		return err
	}
	defer story.Close()
	detailed, err := story.ReadFor(ctx, c.SQL)
	if err != nil {
		return err
	}
	if options.WarnOfDoubt(story); detailed {
		warnOfDetail(story)
	}
	format := "text"
	if c.JSON {
		format = "json"
	} else if c.CSV {
		format = "csv"
	}
	switch {
	case strings.TrimSpace(c.SQL) != "":
		return story.Query(ctx, c.SQL, c.at(), analysis.NewFormat(format, console.Document))
	case c.JSON:
		return console.PrintJSON(story.Tables())
	case c.CSV:
		return refusal.Mark(errors.New("--csv needs a query"))
	}
	for _, t := range story.Tables() {
		fmt.Printf("%s: %s\n    %s\n", t.Name, t.About, strings.Join(t.Columns, ", "))
	}
	return nil
}

func warnOfDetail(story *analysis.Story) {
	if run := story.Log.Run; run.Detail > 0 {
		console.Warn("detail_limited", run.DetailLimit())
	}
}

type exportCmd struct {
	Log    string `arg:"" name:"run" help:"A run's folder, or its log."`
	Format string `enum:",csv,jsonl,sqlite,geojson" default:"" placeholder:"FORMAT" help:"csv, jsonl, sqlite or geojson. Default: by the ending of --out, or csv."`
	Table  string `placeholder:"NAME" help:"One table. Default: all into a folder or SQLite, else passages, or a recording's changes."`
	Out    string `default:"-" placeholder:"PATH" help:"A file, or for csv and jsonl a new folder. Default: standard output."`
	stateFlags
	JSON bool `help:"Print the list of files written as JSON."`
}

func (exportCmd) Help() string {
	return "Examples:\n\n\ttidelock export results --table frames --out frames.csv\n\ttidelock export results --format jsonl --out tables\n" +
		"\ttidelock export results --out run.sqlite\n\ttidelock export results --out harbor.geojson"
}

var formatOf = map[string]string{".csv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl", ".sqlite": "sqlite", ".sqlite3": "sqlite", ".db": "sqlite", ".geojson": "geojson"}

func (c *exportCmd) Run(ctx context.Context) error {
	ending := strings.ToLower(filepath.Ext(c.Out))
	switch c.Format, c.Out = cmp.Or(c.Format, formatOf[ending]), dashForStdout(c.Out); {
	case c.Format == "" && ending != "":
		return refusal.Mark(fmt.Errorf("--out %s: its ending names no format; add --format", c.Out))
	case c.Out == "-" && c.JSON, isStream(c.Out) && c.Format == "sqlite":
		return refusal.Mark(errors.New("--format sqlite and --json need --out, with a file"))
	case c.Format == "geojson" && c.Table != "":
		return refusal.Mark(errors.New("GeoJSON holds the ships and mines, and takes no --table"))
	}
	c.Format = cmp.Or(c.Format, "csv")
	story, err := c.ReadStory(ctx, c.Log)
	if err != nil {
		return err
	}
	defer story.Close()
	if c.Table != "outcomes" && c.Table != "risk" {
		warnOfDetail(story)
	}
	files, err := c.export(ctx, story, ending)
	switch {
	case err != nil || c.Out == "-":
		return err
	case c.JSON:
		return console.PrintJSON(map[string]any{"file_list": files})
	}
	fmt.Printf("Wrote %s (%s)\n", console.Printable(c.Out), console.Plural(len(files), "file"))
	return nil
}

func (c *exportCmd) export(ctx context.Context, story *analysis.Story, ending string) (files []string, err error) {
	folder := !isStream(c.Out) && ending == "" && c.Table == ""
	if c.Table == "" && c.Format != "sqlite" && !folder {
		c.Table = map[bool]string{false: "passages", true: "changes"}[story.Recorded()]
		if story.Log.Run.Direct != nil {
			c.Table = "signals"
		}
	}
	tables := story.Exported()
	if c.Table != "" {
		t, err := story.Table(c.Table)
		if err != nil {
			return nil, refusal.Mark(err)
		}
		tables = []analysis.Table{t}
	}
	rows := func(t analysis.Table) func(*os.File) error {
		return func(f *os.File) error {
			out := analysis.NewFormat(c.Format, f)
			out.Begin(t.Columns)
			return cmp.Or(story.Rows(ctx, t, c.at(), out.Row), out.End())
		}
	}
	switch {
	case c.Format == "geojson":
		return []string{c.Out}, writeOutput(story, c.Out, func(f *os.File) error { return story.WriteGeoJSON(ctx, f) })
	case c.Format == "sqlite":
		return []string{c.Out}, writeOutput(story, c.Out, func(f *os.File) error { return story.WriteSQLite(ctx, f.Name(), tables, c.at()) })
	case !folder:
		return []string{c.Out}, writeOutput(story, c.Out, rows(tables[0]))
	}
	if _, err := results.Folder(c.Out, ""); err != nil {
		return nil, refusal.Mark(err)
	}
	err = refusal.Mark(os.MkdirAll(c.Out, 0o777))
	for i := 0; i < len(tables) && err == nil; i++ {
		files = append(files, filepath.Join(c.Out, tables[i].Name+"."+c.Format))
		err = writeOutput(story, files[i], rows(tables[i]))
	}
	return files, err
}
