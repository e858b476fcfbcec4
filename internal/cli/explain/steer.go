package explain

import (
	"context"
	"fmt"
	"strings"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/inspect/analysis"
	"github.com/tidelock/tidelock/internal/tools/web"
)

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
		return refusal.Mark(fmt.Errorf("usage: tidelock steer ADDRESS %s", strings.Join(append([]string{c.Action}, needs...), " ")))
	}
	words := append([]string{"", ""}, c.Values...)[len(c.Values):]
	done, err := web.Order{Action: c.Action, Target: words[0], Value: words[1]}.Send(ctx, c.Address, c.Token)
	if err != nil {
		return err
	}
	if c.JSON {
		return console.PrintJSON(done)
	}
	fmt.Printf("%s  %s\n", console.Clock(done.Time), console.Printable(analysis.CommandWords(done)))
	return nil
}
