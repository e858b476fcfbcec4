package explain

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/connect/federation"
	"github.com/tidelock/tidelock/internal/run/record"
	"github.com/tidelock/tidelock/internal/store/results"
)

type recordCmd struct {
	Out  string           `placeholder:"DIR" help:"A new or empty folder for the log. Default: one under ./runs."`
	SOM  string           `name:"som" placeholder:"FILE" help:"Record what this SOM subscribes to. Default: everything."`
	For  options.Duration `placeholder:"D" help:"Stop after this long, counted from any --wait-at. Default: at Ctrl-C."`
	Name string           `default:"recorder" help:"The federate's name."`
	options.Page
	options.Join
	JSON bool `help:"Print the counts as JSON, and nothing else on standard output."`
}

func (recordCmd) Help() string {
	return "The default RTI is localhost:15164, and the default FOM Tidelock's own.\n\n" +
		"Example:\n\n\ttidelock record --rti localhost --federation Exercise --fom rpr2 --out recording"
}

func (c *recordCmd) config() (config record.Config, join federation.Config, err error) {
	if c.Mapping != "" {
		return config, join, errors.New("record keeps the federation's own classes, and takes no --mapping")
	}
	c.RTI = cmp.Or(c.RTI, "localhost")
	if join, err = c.FederationConfig(); err != nil {
		return config, join, err
	}
	modules := []hla.Module{federation.Builtin} // which a listener must not add to another's FOM
	if c.FOM != nil {
		if modules, err = federation.ReadModules(c.FOM); err != nil {
			return config, join, err
		}
	}
	if join.FOM, err = hla.Merge(modules...); err != nil {
		return config, join, err
	}
	config = record.Config{Federation: c.Federation, Model: join.FOM, Selection: record.Everything(join.FOM), Warn: console.Warnings.Of("recording")}
	if c.SOM != "" {
		if config.Selection, err = record.FromSOM(c.SOM, join.FOM); err != nil {
			return config, join, err
		}
	}
	config.Out, err = results.Folder(c.Out, c.Federation)
	return config, join, err
}

func (c *recordCmd) Run(ctx context.Context) error {
	config, join, err := c.config()
	if err != nil {
		return refusal.Mark(err)
	}
	if err := c.StartListening(); err != nil {
		return err
	}
	defer c.StopListening()
	access, err := federation.Open(ctx, join)
	if err != nil {
		return err
	}
	defer access.Close()
	member, err := access.Join(ctx, c.Name)
	if err != nil {
		return err
	}
	defer member.Resign() //nolint:errcheck // the log stands, whatever the RTI says
	recorder, err := record.Start(member, config)
	if err != nil {
		return err
	}
	screen := console.NewScreen(map[bool]*os.File{false: os.Stdout, true: os.Stderr}[c.JSON])
	screen.Println(fmt.Sprintf("Recording %s into %s", c.Federation, config.Out))
	c.ShowRun(config.Out, nil, screen)
	recording, stop := context.WithCancel(ctx)
	defer stop()
	waited := make(chan error, 1)
	go func() { // what comes before the start is recorded too, but --for counts from there
		err := access.Synchronize(recording, c.Name)
		if recording.Err() != nil {
			err = nil
		}
		if waited <- err; err != nil {
			stop()
		} else if c.For.Duration > 0 {
			time.AfterFunc(c.For.Duration, stop)
		}
	}()
	s, err := recorder.Run(recording)
	stop()
	err = cmp.Or(err, <-waited)
	if c.JSON {
		return cmp.Or(err, console.PrintJSON(s), ctx.Err())
	}
	fmt.Printf("\n%s, %s, %s; %s.\n", console.Plural(s.Objects, "object"), console.Plural(s.Updates, "update"), console.Plural(s.Interactions, "interaction"), console.Plural(s.Violations, "bad value"))
	for _, name := range slices.Sorted(maps.Keys(s.Violators)) {
		fmt.Printf("  %s sent %s\n", console.Printable(name), console.Plural(s.Violators[name], "bad value"))
	}
	return cmp.Or(err, ctx.Err())
}
