// Command tidelock is a hardware-in-the-loop bridge and real-time executive.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"unicode"

	"github.com/alecthomas/kong"

	"github.com/tidelock/tidelock/internal/base/launch"
)

// Exit statuses.
const (
	exitFailed      = 1
	exitRefused     = 2
	exitInterrupted = 130
)

type commands struct {
	Run   runCmd   `cmd:"" group:"Simulate" help:"Run a scenario, with its hardware mines at real time."`
	Sense senseCmd `cmd:"" group:"Simulate" help:"Run a scenario's sensors and entities as federates."`

	hardwareCommands
	federationCommands
	analysisCommands

	Replay replayCmd `cmd:"" group:"Test" help:"Tell, verify or play back a run from its log."`
	Soak   soakCmd   `cmd:"" group:"Test" help:"Run random scenarios under faults, and check every log."`
	Bench  benchCmd  `cmd:"" group:"Test" help:"Measure one part, beside its baseline."`

	Init       initCmd       `cmd:"" group:"Set up" help:"Write a commented scenario and rig that run."`
	Completion completionCmd `cmd:"" group:"Set up" help:"Print completions for a shell."`
	Version    versionCmd    `cmd:"" group:"Set up" help:"Print the version."`
}

func main() {
	os.Exit(execute(os.Args[1:]))
}

var interrupts = []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP}

// quitOnInterrupt has an interrupt end the program at once, until stop is
// called. It is for reading input, which may take long and leaves nothing to clean up.
func quitOnInterrupt() (stop func()) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, interrupts...)
	go func() {
		if _, got := <-signals; got {
			os.Exit(exitInterrupted)
		}
	}()
	return func() { signal.Stop(signals); close(signals) }
}

func execute(args []string) int {
	// A second Ctrl-C ends the program at once.
	ctx, restore := signal.NotifyContext(context.Background(), interrupts...)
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
		err = refuse(fmt.Errorf("%w (see --help)", err))
	} else {
		err = command.Run()
	}
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		return exitInterrupted
	}
	fmt.Fprintln(os.Stderr, "tidelock:", harmless(err.Error()))
	if errors.Is(err, launch.ErrRefused) {
		return exitRefused
	}
	return exitFailed
}

// withDefault adds a flag's default to its help, unless that names it already.
func withDefault(v *kong.Value) string {
	if v.Default == "" || strings.Contains(strings.ToLower(v.Help), "default") {
		return v.Help
	}
	return v.Help + " Default: " + v.Default + "."
}

// refuse marks an error, if there is one, as the user's input being refused.
func refuse(err error) error { return launch.Refuse(err) }

func warn(text string) { fmt.Fprintln(os.Stderr, "warning:", harmless(text)) }

// harmless keeps text from files and peers from driving the terminal.
func harmless(text string) string {
	return strings.Map(func(r rune) rune {
		if r != '\n' && r != '\t' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

func printJSON(v any) error {
	e := json.NewEncoder(os.Stdout)
	e.SetIndent("", "  ")
	return e.Encode(v)
}
