// Package cli is the tidelock command: it parses the command line, and gives the exit status.
// Each group of commands in the help has a package below it.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/explain"
	"github.com/tidelock/tidelock/internal/cli/federate"
	"github.com/tidelock/tidelock/internal/cli/hardware"
	"github.com/tidelock/tidelock/internal/cli/setup"
	"github.com/tidelock/tidelock/internal/cli/simulate"
	"github.com/tidelock/tidelock/internal/cli/trial"
)

type commands struct {
	Simulate simulate.Commands `embed:""`
	Hardware hardware.Commands `embed:""`
	Federate federate.Commands `embed:""`
	Explain  explain.Commands  `embed:""`
	Trial    trial.Commands    `embed:""`
	Setup    setup.Commands    `embed:""`
}

// Execute runs the command that the arguments name, and returns its exit status.
func Execute(args []string) int {
	// A second Ctrl-C ends the program at once.
	ctx, restore := signal.NotifyContext(context.Background(), console.Interrupts...)
	defer restore()
	context.AfterFunc(ctx, restore)

	parser := kong.Must(&commands{}, kong.Name("tidelock"), kong.BindTo(ctx, (*context.Context)(nil)),
		kong.Description("A hardware-in-the-loop bridge and real-time executive. Start with: tidelock run"),
		kong.ValueFormatter(withDefault), kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}))
	if len(args) == 0 {
		args = []string{"--help"}
	} else if args[0] == "--version" {
		args[0] = "version"
	}
	command, err := parser.Parse(args)
	if err != nil {
		err = refusal.Mark(fmt.Errorf("%w (see --help)", err))
	} else {
		err = command.Run()
	}
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil && !errors.Is(err, drivers.ErrLive):
		return console.ExitInterrupted
	}
	fmt.Fprintln(os.Stderr, "tidelock:", console.Harmless(err.Error()))
	if errors.Is(err, refusal.Err) {
		return console.ExitRefused
	}
	return console.ExitFailed
}

// withDefault adds a flag's default to its help, unless that names it already.
func withDefault(v *kong.Value) string {
	if v.Default == "" || strings.Contains(strings.ToLower(v.Help), "default") {
		return v.Help
	}
	return v.Help + " Default: " + v.Default + "."
}
