// Package explain has the commands that watch a run, or explain it afterwards.
package explain

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/units"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
)

// Commands are those that watch a run, or explain it afterwards.
type Commands struct {
	Steer  steerCmd  `cmd:"" group:"Test a device" help:"Read or set the signals of a run that listens, or freeze, pace or steer it."`
	Python pythonCmd `cmd:"" group:"Test a device" help:"Write the Python module with which a script drives a test."`
	Report reportCmd `cmd:"" group:"Reference" help:"Write a run's report, as one HTML file."`
	Why    whyCmd    `cmd:"" group:"Reference" help:"Print what led to an event, or to a ship's loss."`
	Query  queryCmd  `cmd:"" group:"Reference" help:"Ask a finished or a running run, in SQL."`
	Export exportCmd `cmd:"" group:"Reference" help:"Write a run as CSV, JSON Lines, SQLite or GeoJSON."`
	Record recordCmd `cmd:"" group:"Federate" help:"Join any federation, check its values and log them."`
}

type whyCmd struct {
	Log string `arg:"" name:"run" help:"A run's folder, or its log."`
	ID  string `arg:"" help:"An id such as e12, h2 or bridge:3, or the name of a ship or a mine."`
	options.Lane
	JSON bool `help:"Print the chain as JSON."`
}

func (whyCmd) Help() string {
	return "Ids are in the timeline of 'tidelock replay', in the report, and in the table events.\n\nExamples:\n\n\ttidelock why results freighter\n\ttidelock why results e57"
}

func (c *whyCmd) Run(ctx context.Context) error {
	story, err := c.ReadStory(ctx, c.Log)
	if err != nil {
		return err
	}
	defer story.Close()
	chain, err := story.Why(c.ID)
	if err != nil {
		return refusal.Mark(err)
	}
	if c.JSON {
		return console.PrintJSON(chain)
	}
	if chain.Plan != "" || story.Log.Run.Replications > 1 {
		fmt.Println(console.Printable(strings.TrimSuffix(fmt.Sprintf("Replication %d, plan %s", chain.Replication, chain.Plan), ", plan ")))
	}
	width := 0
	for _, s := range chain.Steps {
		width = max(width, len(s.ID))
	}
	for _, s := range chain.Steps {
		at := units.Seconds(s.Time).Round(time.Millisecond)
		line := fmt.Sprintf("%s%02d  %-*s  %s", console.Clock(at), at.Milliseconds()%100, width, s.ID, s.Text)
		if len(s.Causes) > 0 {
			line += "  ← " + strings.Join(s.Causes, ", ")
		}
		fmt.Println(console.Printable(line))
	}
	return nil
}
