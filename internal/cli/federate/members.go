package federate

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tidelock/tidelock/hla/embedded"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
)

type membersCmd struct {
	options.Client
	JSON bool `help:"Print the members as JSON, and nothing else on standard output."`
}

func (membersCmd) Help() string {
	return "It asks a 'tidelock rti', by default at localhost:15164, and does not join.\n\nExample:\n\n\ttidelock members --rti localhost:15164"
}

func (c *membersCmd) Run(ctx context.Context) error {
	client, err := c.NewClient()
	if err != nil {
		return refusal.Mark(err)
	}
	members, err := client.Members(ctx)
	if err != nil {
		return err
	}
	if c.JSON {
		return console.PrintJSON(map[string]any{"members": len(members), "member_list": members})
	}
	if len(members) == 0 {
		fmt.Println("No federate has joined.")
	}
	for _, m := range members {
		printMember(m)
	}
	return nil
}

func printMember(m embedded.Member) {
	const shown = 10
	row := func(name string, items ...string) {
		if len(items) > 0 {
			fmt.Printf("  %-11s %s\n", name, console.Printable(strings.Join(items, ", ")))
		}
	}
	fmt.Println(console.Printable(m.Name + " in " + m.Federation))
	state := []string{console.Clock(m.Time)}
	if m.Regulating {
		state = append(state, fmt.Sprint("regulating with a lookahead of ", m.Lookahead))
	}
	if m.Constrained {
		state = append(state, "constrained")
	}
	if m.Advancing {
		state = append(state, "waiting for a grant")
	}
	row("time", state...)
	row("holds back", m.HoldsBack...)
	row("awaited at", m.Awaited...)
	for _, object := range slices.Sorted(maps.Keys(m.Owns))[:min(len(m.Owns), shown)] {
		row("owns", object+": "+strings.Join(m.Owns[object], " "))
	}
	if m.Objects > shown {
		row("owns", fmt.Sprintf("%d more", m.Objects-shown))
	}
	for _, r := range m.Regions {
		var parts []string
		for _, s := range r.Ranges {
			parts = append(parts, fmt.Sprintf("%s [%d, %d)", s.Dimension, s.Lower, s.Upper))
		}
		if parts = append(parts, "updates "+console.Plural(r.Objects, "object")); len(r.Subscribes) > 0 {
			parts = append(parts, "subscribes to "+strings.Join(r.Subscribes, " "))
		}
		row("region "+console.Printable(r.Name), parts...)
	}
}
