package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/tidelock/tidelock/internal/inspect/analysis"
	"github.com/tidelock/tidelock/internal/run/session"
	"github.com/tidelock/tidelock/internal/tools/web"
)

// listenFlag is that of each command which can serve the page.
type listenFlag struct {
	Listen string `group:"Watching" placeholder:"ADDRESS" help:"Serve the page and /metrics at PORT (on loopback) or HOST:PORT. Port 0 takes any."`

	server *web.Server
}

// listen takes the address before anything else starts.
func (f *listenFlag) listen() (err error) {
	if f.Listen == "" {
		return nil
	}
	if f.server, err = web.Listen(f.Listen); err != nil {
		return refuse(fmt.Errorf("--listen: %w", err))
	}
	if !f.server.Loopback() {
		warn("--listen " + f.Listen + " is beyond loopback: whoever reaches it can read everything, and nothing is encrypted")
	}
	return nil
}

// show serves a log that is being written. Without its page, a run goes on.
func (f *listenFlag) show(out string, operator web.Operator, screen *screen) {
	if f.server == nil {
		return
	}
	story, err := analysis.Open(out)
	if err != nil {
		screen.warn("no page: " + err.Error())
		return
	}
	f.server.Serve(story, operator)
	screen.println("Watch at " + f.server.URL())
}

func (f *listenFlag) stopListening() {
	if f.server != nil {
		f.server.Close()
	}
}

// watchFlags are those of run.
type watchFlags struct {
	listenFlag
	Frozen bool `group:"Watching" help:"Start frozen: the first encounter waits for the operator to resume."`
}

func (f *watchFlags) prepare(config *session.Config) error {
	switch {
	case f.Frozen && f.Listen == "":
		return refuse(errors.New("--frozen needs --listen, or nobody could resume"))
	case f.Frozen && !config.Core.Live && (!config.Scenario.HasHardware() || config.Federation.RemoteBridge):
		return refuse(errors.New("--frozen needs a pace to freeze: an executive of the run's own, or a feed"))
	}
	config.Steerable = f.Listen != ""
	return f.listen()
}

func (f *watchFlags) watch(ctx context.Context, s *session.Session, screen *screen) {
	if f.Frozen {
		if _, err := s.Operate(ctx, session.Command{Action: "freeze"}); err != nil {
			screen.warn("--frozen: " + err.Error())
		}
	}
	f.show(s.Out, s, screen)
}

// linger keeps the page of a finished run up for a person at a terminal, and never for a script.
func (f *watchFlags) linger(ctx context.Context) {
	if f.server != nil && ctx.Err() == nil && term.IsTerminal(int(os.Stdin.Fd())) && term.IsTerminal(int(os.Stdout.Fd())) {
		fmt.Printf("\nThe page stays at %s until Ctrl-C.\n", f.server.URL())
		<-ctx.Done()
	}
}

type steerCmd struct {
	Address string   `arg:"" help:"The address that 'run --listen' printed, with its token."`
	Action  string   `arg:"" enum:"freeze,resume,speed,heading,ship-speed,constant,abort" help:"freeze, resume, speed X, heading SHIP DEGREES, ship-speed SHIP SPEED, constant [DEVICE.]SIGNAL VALUE, or abort."`
	Values  []string `arg:"" optional:"" help:"What the action needs. Put -- before a negative number."`
	Token   string   `env:"TIDELOCK_TOKEN" help:"The token, if the address has none."`
	JSON    bool     `help:"Print the command, as it was logged, as JSON."`
}

func (steerCmd) Help() string {
	return "Examples:\n\n\ttidelock steer \"$URL\" freeze\n\ttidelock steer \"$URL\" heading ferry 120\n\ttidelock steer \"$URL\" ship-speed ferry 8kn"
}

func (c *steerCmd) Run(ctx context.Context) error {
	needs := strings.Fields(map[string]string{"speed": "X", "heading": "SHIP DEGREES", "ship-speed": "SHIP SPEED", "constant": "[DEVICE.]SIGNAL VALUE"}[c.Action])
	if len(c.Values) != len(needs) {
		return refuse(fmt.Errorf("usage: tidelock steer ADDRESS %s", strings.Join(append([]string{c.Action}, needs...), " ")))
	}
	words := append([]string{"", ""}, c.Values...)[len(c.Values):]
	done, err := web.Order{Action: c.Action, Target: words[0], Value: words[1]}.Send(ctx, c.Address, c.Token)
	if err != nil {
		return err
	}
	if c.JSON {
		return printJSON(done)
	}
	fmt.Printf("%s  %s\n", clock(done.Time), printable(analysis.CommandWords(done)))
	return nil
}
