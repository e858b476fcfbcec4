// Package cli is the tidelock command: it parses the command line, and gives the exit status.
// The packages below it each hold some related commands.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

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
	// A closed pipe must not kill a command that has outputs to make safe, or a log to complete.
	// The signal is caught, since children would inherit it if it were ignored.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)

	parser := kong.Must(&commands{}, kong.Name("tidelock"), kong.BindTo(ctx, (*context.Context)(nil)),
		kong.Description("A hardware-in-the-loop bridge and real-time executive. Start with: tidelock test, or tidelock run"), kong.PostBuild(sortCommands),
		kong.ValueFormatter(withDefault), kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}))
	if len(args) == 0 {
		args = []string{"--help"}
	} else if args[0] == "--version" {
		args[0] = "version"
	}
	promiseJSON(args)
	command, err := parser.Parse(explain.KeepNegative(args))
	if errors.Is(err, syscall.EPIPE) { // nobody reads the rest of the help
		return 0
	}
	if err != nil {
		err = refusal.Mark(fmt.Errorf("%w (see --help)", err))
	} else {
		err = command.Run()
	}
	switch {
	case err == nil, console.ReaderHasGone(err) && !errors.Is(err, drivers.ErrLive):
		return 0
	case ctx.Err() != nil && !errors.Is(err, drivers.ErrLive):
		console.KeepPromise("interrupted")
		return console.ExitInterrupted
	}
	console.KeepPromise(err.Error())
	fmt.Fprintln(os.Stderr, "tidelock:", console.Harmless(err.Error()))
	if errors.Is(err, refusal.Err) {
		return console.ExitRefused
	}
	return console.ExitFailed
}

// helpOrder lists the commands as the help does, in the groups of the manual.
var helpOrder = strings.Fields(`init validate doctor  test firmware simhw monitor steer python header  run submit merge sense executive
	rti bridge record members fom  report query export why replay completion version  soak bench`)

func sortCommands(k *kong.Kong) error {
	slices.SortStableFunc(k.Model.Children, func(a, b *kong.Node) int { return slices.Index(helpOrder, a.Name) - slices.Index(helpOrder, b.Name) })
	return nil
}

// promiseJSON looks at the arguments itself, since a command line that cannot be parsed gets a document too.
func promiseJSON(args []string) {
	if end := slices.Index(args, "--"); end >= 0 {
		args = args[:end]
	}
	switch {
	case !slices.Contains(args, "--json") && !slices.Contains(args, "--json=true"):
	case args[0] == "validate":
		console.PromiseJSON(map[string]any{"valid": false})
	default:
		console.PromiseJSON(map[string]any{})
	}
}

// withDefault adds a flag's default to its help, unless that names it already.
func withDefault(v *kong.Value) string {
	if v.Default == "" || strings.Contains(strings.ToLower(v.Help), "default") {
		return v.Help
	}
	return v.Help + " Default: " + v.Default + "."
}
