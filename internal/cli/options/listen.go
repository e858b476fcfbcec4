package options

import (
	"context"
	"fmt"
	"os"

	"golang.org/x/term"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/inspect/analysis"
	"github.com/tidelock/tidelock/internal/tools/web"
)

// Page is that of each command which can serve the page.
type Page struct {
	Listen string `group:"Watching" placeholder:"ADDRESS" help:"Serve the page and /metrics at PORT (on loopback) or HOST:PORT. Port 0 takes any."`

	Server *web.Server `kong:"-"`
}

// StartListening takes the address before anything else starts.
func (f *Page) StartListening() (err error) {
	if f.Listen == "" {
		return nil
	}
	if f.Server, err = web.Listen(f.Listen); err != nil {
		return refusal.Mark(fmt.Errorf("--listen: %w", err))
	}
	if !f.Server.Loopback() {
		console.Warn("open_listener", "--listen "+f.Listen+" is beyond loopback: whoever reaches it can read everything, and nothing is encrypted")
	}
	return nil
}

// ShowRun serves a log that is being written. Without its page, a run goes on.
func (f *Page) ShowRun(out string, operator web.Operator, screen *console.Screen) {
	if f.Server == nil {
		return
	}
	story, err := analysis.Open(out)
	if err != nil {
		console.Warn("no_page", "no page: "+err.Error())
		return
	}
	f.Server.Serve(story, operator)
	screen.Println("Watch at " + f.Server.URL())
}

func (f *Page) StopListening() {
	if f.Server != nil {
		f.Server.Close()
	}
}

// Linger keeps the page of a finished run up for a person at a terminal, and never for a script.
func (f *Page) Linger(ctx context.Context) {
	if f.Server != nil && ctx.Err() == nil && term.IsTerminal(int(os.Stdin.Fd())) && term.IsTerminal(int(os.Stdout.Fd())) {
		fmt.Printf("\nThe page stays at %s until Ctrl-C.\n", f.Server.URL())
		<-ctx.Done()
	}
}
