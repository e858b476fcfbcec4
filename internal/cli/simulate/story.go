package simulate

import (
	"fmt"
	"path/filepath"
	"time"

	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/run/session"
	"github.com/tidelock/tidelock/internal/store/results"
)

func paceName(c session.Config) string {
	switch {
	case c.Station.Lockstep:
		return "lockstep"
	case c.Station.Speed != 1:
		return fmt.Sprintf("%g× real time", c.Station.Speed)
	}
	return "real time"
}

func openingLine(c session.Config) string {
	s := c.Scenario
	line := fmt.Sprintf("%s: %s, %s, seed %d", s.Name, console.Plural(s.Shipping(), "ship"), console.Plural(len(s.Mines), "mine"), s.Seed)
	if c.Core.Replications > 1 || c.Shard != nil {
		line += ", " + console.Plural(c.Core.Replications, "replication")
	}
	if c.Shard != nil {
		line += fmt.Sprintf(" of %d (shard %v)", c.Shard.Of, c.Shard)
	}
	if len(s.Plans) > 0 {
		line += ", " + console.Plural(len(s.Plans), "plan")
	}
	if len(c.Core.Known) > 0 {
		line += ", " + console.Plural(len(c.Core.Known), "earlier rig run")
	}
	switch {
	case !s.HasHardware():
		return line + "; no hardware"
	case len(c.MoreRigs)+len(c.Bridges) > 0:
		return fmt.Sprintf("%s; %d rigs, %s", line, 1+len(c.MoreRigs)+len(c.Bridges), paceName(c))
	case c.Federation.RemoteBridge:
		return line + "; hardware at a remote bridge"
	case c.Station.Rig == nil:
		return line + "; hardware emulated, " + paceName(c)
	}
	return line + "; rig " + filepath.Base(c.Station.RigPath) + ", " + paceName(c)
}

var endings = map[string]string{
	"duration": "Ran for the scenario's duration", "last_ship": "Ran until the last ship left",
	"fault": "Stopped by a fault", "interrupted": "Interrupted",
}

func printSummary(s *results.Summary, c session.Config) {
	fmt.Printf("\n%s: %s simulated in %s s.\n", endings[s.Ended], console.Clock(time.Duration(s.Simulated*1e9)), stats.Digits(s.Wall))
	row := func(name, format string, args ...any) {
		fmt.Printf("  %-10s "+format+"\n", append([]any{name}, args...)...)
	}
	if len(s.Outcomes) == 1 {
		o := s.Outcomes[0]
		row("Outcome", "%s, %s, %s lost; effectiveness %.3f",
			console.Plural(o.Actuations, "actuation"), console.Plural(o.Detonations, "detonation"), console.Plural(o.ShipsLost, "ship"), o.Effectiveness)
		row("Digest", "%s", o.Digest)
	}
	if h := s.Hardware; c.Scenario.HasHardware() {
		row("Hardware", "%s from %s; %s, %s", console.Plural(h.Encounters, "encounter"), console.Plural(h.Runs, "rig run"), console.Plural(h.Fallbacks, "fallback"), console.Plural(h.Faults, "fault"))
		for _, r := range h.Rigs {
			row("Rig", "%s: %s, %s%s", console.Printable(r.Label), console.Plural(r.Runs, "rig run"), console.Plural(r.Faults, "fault"), map[bool]string{true: "; it left its pool"}[r.Left])
		}
		if h.Stored > 0 && (c.Plays != nil || s.Shard != nil) {
			row("Shared", "%s taken from the folder", console.Plural(h.Stored, "rig run"))
		}
		if h.Repeats > 0 {
			row("Repeats", "%s played a second time", console.Plural(h.Repeats, "encounter"))
		}
		if h.Suspect > 0 {
			row("Suspect", "%s cannot be trusted: see the warnings", console.Plural(h.Suspect, "rig run"))
		}
		row("Frames", "%d; %s, %s", h.Frames, console.Plural(h.Overruns, "overrun"), console.Plural(h.Slips, "slip"))
		if h.Frames > 0 && !c.Station.Lockstep {
			row("Lateness", "of the outputs: %v", h.OutputLate)
			row("Work", "%v", h.Work)
			if !c.Federation.RemoteBridge { // its clock is another host's
				row("Handover", "%v", h.Handover)
			}
		}
	}
	if s.Feed != nil {
		row("Feed", "%s", feedLine(s.Feed))
		if len(s.Outcomes) > 0 && s.Outcomes[0].Extrapolated {
			row("Caution", "the outcome is extrapolated: it rests on guesses at where ships went")
		}
	}
	row("Results", "%s", c.Out)
	if len(s.Outcomes) != 1 && s.Finished() {
		printPlans(s, c.Scenario)
	}
	if s.Hardware.Runs > 0 && !s.Finished() {
		fmt.Printf("\nTo go on without playing those encounters again: tidelock run --resume %s\n", c.Out)
	}
}
