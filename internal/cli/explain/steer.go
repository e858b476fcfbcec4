package explain

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/units"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/inspect/analysis"
	"github.com/tidelock/tidelock/internal/tools/web"
)

type steerCmd struct {
	Address string   `arg:"" help:"The address that --listen printed, with its token."`
	Action  string   `arg:"" enum:"get,set,release,wait,step,freeze,resume,speed,heading,ship-speed,constant,abort" help:"get SIGNAL, set SIGNAL VALUE, release SIGNAL, wait CONDITION TIME, step FRAMES, freeze, resume, speed X, heading SHIP DEGREES, ship-speed SHIP SPEED, constant [DEVICE.]SIGNAL VALUE, or abort."`
	Values  []string `arg:"" optional:"" help:"What the action needs."`
	Token   string   `env:"TIDELOCK_TOKEN" help:"The token, if the address has none."`
	JSON    bool     `help:"Print the value, or the command as it was logged, as JSON."`
}

func (steerCmd) Help() string {
	return "Examples:\n\n\ttidelock steer \"$URL\" get room\n\ttidelock steer \"$URL\" set board.temperature 18\n\ttidelock steer \"$URL\" wait 'board.heater == 1' 2s\n\ttidelock steer \"$URL\" heading ferry 120"
}

var steerNeeds = map[string]string{
	"get": "SIGNAL", "set": "SIGNAL VALUE", "release": "SIGNAL", "wait": "CONDITION TIME", "step": "FRAMES",
	"speed": "X", "heading": "SHIP DEGREES", "ship-speed": "SHIP SPEED", "constant": "[DEVICE.]SIGNAL VALUE",
}

var negative = regexp.MustCompile(`^-\.?\d`)

// KeepNegative puts a space before each negative number of a steer command, which would otherwise be taken for a flag.
func KeepNegative(args []string) []string {
	args = slices.Clone(args)
	for i, arg := range args {
		if args[0] == "steer" && negative.MatchString(arg) {
			args[i] = " " + arg
		}
	}
	return args
}

func (c *steerCmd) Run(ctx context.Context) error {
	needs := strings.Fields(steerNeeds[c.Action])
	if len(c.Values) != len(needs) {
		return refusal.Mark(fmt.Errorf("usage: tidelock steer ADDRESS %s", strings.Join(append([]string{c.Action}, needs...), " ")))
	}
	for i, value := range c.Values {
		c.Values[i] = strings.TrimPrefix(value, " ") // see KeepNegative
	}
	client := web.Client{Address: c.Address, Token: c.Token}
	words := append([]string{"", ""}, c.Values...)[len(c.Values):]
	switch c.Action {
	case "get":
		return c.get(ctx, client)
	case "wait":
		return c.wait(ctx, client)
	case "release":
		words = []string{c.Values[0], ""}
	}
	done, err := client.Send(ctx, web.Order{Action: c.Action, Target: words[0], Value: words[1]})
	if err != nil {
		return err
	}
	return c.print(done, done.Time, analysis.CommandWords(done))
}

func (c *steerCmd) get(ctx context.Context, client web.Client) error {
	v, err := client.Get(ctx, c.Values[0])
	if err != nil {
		return err
	}
	words := []string{v.Signal, "=", "NaN", v.Unit, v.Name}
	if v.Value != nil {
		words[2] = fmt.Sprint(*v.Value)
	}
	if v.Set {
		words = append(words, "(set)")
	}
	return c.print(v, units.Seconds(v.Time), strings.Join(slices.DeleteFunc(words, func(w string) bool { return w == "" }), " "))
}

func (c *steerCmd) wait(ctx context.Context, client web.Client) error {
	outcome, err := client.Wait(ctx, web.Wait{Condition: c.Values[0], Within: c.Values[1]})
	if err == nil && (outcome.Held || c.JSON) {
		err = c.print(outcome, units.Seconds(outcome.Time), c.Values[0]+" holds")
	}
	if err == nil && !outcome.Held {
		return fmt.Errorf("%s did not hold within %s", c.Values[0], c.Values[1])
	}
	return err
}

func (c *steerCmd) print(value any, at time.Duration, words string) error {
	if c.JSON {
		return console.PrintJSON(value)
	}
	_, err := fmt.Printf("%s  %s\n", console.Clock(at), console.Printable(words))
	return err
}
