package main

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
	"time"

	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/units"
	"github.com/tidelock/tidelock/internal/inspect/analysis"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/internal/tools/web"
)

// analysisCommands are those that watch a run, or explain it afterwards.
type analysisCommands struct {
	Steer  steerCmd  `cmd:"" group:"Watch and explain" help:"Freeze, pace or steer a run that listens."`
	Report reportCmd `cmd:"" group:"Watch and explain" help:"Write a run's report, as one HTML file."`
	Why    whyCmd    `cmd:"" group:"Watch and explain" help:"Print what led to an event, or to a ship's loss."`
	Query  queryCmd  `cmd:"" group:"Watch and explain" help:"Ask a finished or a running run, in SQL."`
	Export exportCmd `cmd:"" group:"Watch and explain" help:"Write a run as CSV, JSON Lines, SQLite or GeoJSON."`
	Record recordCmd `cmd:"" group:"Watch and explain" help:"Join any federation, check its values and log them."`
}

// laneFlags choose one replication of a campaign.
type laneFlags struct {
	Replication *int   `placeholder:"K" help:"Of a campaign: the replication to follow. Default: the first."`
	Plan        string `placeholder:"NAME" help:"Of a campaign: the plan to follow. Default: the first."`
}

// open opens a log, to be read by a view.
func (f laneFlags) open(path string) (*analysis.Story, error) {
	story, err := analysis.Open(path)
	if err != nil {
		return nil, refuse(err)
	}
	if err := story.Choose(f.Replication, f.Plan); err != nil {
		return nil, refuse(errors.Join(err, story.Close()))
	}
	return story, nil
}

// read reads a log as far as it goes.
func (f laneFlags) read(ctx context.Context, path string) (*analysis.Story, error) {
	story, err := f.open(path)
	if err != nil {
		return nil, err
	}
	if err := story.Read(ctx); err != nil {
		return nil, errors.Join(err, story.Close())
	}
	warnOfDoubt(story)
	return story, nil
}

func warnOfDoubt(story *analysis.Story) {
	if doubt := story.Doubt(); doubt != "" {
		warn(doubt)
	}
}

type whyCmd struct {
	Log string `arg:"" name:"run" help:"A run's folder, or its log."`
	ID  string `arg:"" help:"An id such as e12, h2 or bridge:3, or the name of a ship or a mine."`
	laneFlags
	JSON bool `help:"Print the chain as JSON."`
}

func (whyCmd) Help() string {
	return "Ids are in the timeline of 'tidelock replay', in the report, and in the table events.\n\nExamples:\n\n\ttidelock why results freighter\n\ttidelock why results e57"
}

func (c *whyCmd) Run(ctx context.Context) error {
	story, err := c.read(ctx, c.Log)
	if err != nil {
		return err
	}
	defer story.Close()
	chain, err := story.Why(c.ID)
	if err != nil {
		return refuse(err)
	}
	if c.JSON {
		return printJSON(chain)
	}
	if chain.Plan != "" || story.Log.Run.Replications > 1 {
		fmt.Println(printable(strings.TrimSuffix(fmt.Sprintf("Replication %d, plan %s", chain.Replication, chain.Plan), ", plan ")))
	}
	width := 0
	for _, s := range chain.Steps {
		width = max(width, len(s.ID))
	}
	for _, s := range chain.Steps {
		at := units.Seconds(s.Time).Round(time.Millisecond)
		line := fmt.Sprintf("%s%02d  %-*s  %s", clock(at), at.Milliseconds()%100, width, s.ID, s.Text)
		if len(s.Causes) > 0 {
			line += "  ← " + strings.Join(s.Causes, ", ")
		}
		fmt.Println(printable(line))
	}
	return nil
}

type reportCmd struct {
	Log string `arg:"" name:"run" help:"A run's folder, or its log."`
	Out string `placeholder:"FILE" help:"Where to write it; - is standard output. Default: report.html in the run's folder."`
	laneFlags
	JSON bool `help:"Print the file's path and size as JSON."`
}

func (reportCmd) Help() string { return "Example:\n\n\ttidelock report results" }

func (c *reportCmd) Run(ctx context.Context) error {
	if c.Out = dashForStdout(c.Out); c.JSON && c.Out == "-" {
		return refuse(errors.New("--json and --out - both want standard output"))
	}
	story, err := c.open(c.Log)
	if err != nil {
		return err
	}
	defer story.Close()
	html, err := web.Report(ctx, story)
	if err != nil {
		return err
	}
	warnOfDoubt(story)
	path := cmp.Or(c.Out, filepath.Join(filepath.Dir(story.Log.Path), "report.html"))
	err = writeOutput(story, path, func(f *os.File) error {
		_, err := f.Write(html)
		return err
	})
	switch {
	case err != nil || path == "-":
		return err
	case c.JSON:
		return printJSON(map[string]any{"report": path, "bytes": len(html)})
	}
	fmt.Printf("Wrote %s (%d kB)\n", printable(path), len(html)/1000)
	return nil
}

// dashForStdout gives "-" for any path of standard output, so that no message follows the data there.
func dashForStdout(path string) string {
	info, _ := os.Stat(path) // nil is the same as no file
	if stdout, _ := os.Stdout.Stat(); os.SameFile(info, stdout) {
		return "-"
	}
	return path
}

// writeOutput writes to standard output for "-". A file appears only once it is whole, and never in place of a run's own.
func writeOutput(story *analysis.Story, path string, write func(*os.File) error) error {
	if path == "-" {
		return write(os.Stdout)
	}
	if real, err := filepath.EvalSymlinks(path); err == nil {
		path = real
	}
	info, err := os.Stat(path)
	log, _ := os.Stat(story.Log.Path) // nil is the same as no file
	ofARun := slices.Contains([]string{runlog.FileName, "summary.json", "passages.csv"}, filepath.Base(path)) && exists(filepath.Join(filepath.Dir(path), runlog.FileName))
	switch {
	case ofARun || os.SameFile(info, log):
		return refuse(fmt.Errorf("%s is a run's own file: choose another --out", path))
	case err == nil && info.IsDir():
		return refuse(fmt.Errorf("%s is a folder: name a file", path))
	case isStream(path):
		f, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return refuse(textfile.Explain(path, err))
		}
		return finish(write(f), f)
	}
	f, err := os.OpenFile(fmt.Sprintf("%s.%d.part", path, os.Getpid()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return refuse(textfile.Explain(path, err))
	}
	defer os.Remove(f.Name())
	if err := finish(write(f), f); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}

// isStream reports whether an output is standard output, a pipe or a device: written, and not replaced.
func isStream(path string) bool {
	info, err := os.Stat(path)
	return path == "-" || err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

func finish(err error, f io.Closer) error { return cmp.Or(err, f.Close()) }
