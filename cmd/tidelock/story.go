package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/internal/run/session"
)

// clock formats simulated time as h:mm:ss.s.
func clock(t time.Duration) string {
	tenths := int64(t / (time.Second / 10))
	return fmt.Sprintf("%d:%02d:%02d.%d", tenths/36000, tenths/600%60, tenths/10%60, tenths%10)
}

func plural[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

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
	line := fmt.Sprintf("%s: %s, %s, seed %d", s.Name, plural(s.Shipping(), "ship"), plural(len(s.Mines), "mine"), s.Seed)
	if c.Core.Replications > 1 {
		line += ", " + plural(c.Core.Replications, "replication")
	}
	if len(s.Plans) > 0 {
		line += ", " + plural(len(s.Plans), "plan")
	}
	if len(c.Core.Known) > 0 {
		line += ", " + plural(len(c.Core.Known), "earlier rig run")
	}
	switch {
	case !s.HasHardware():
		return line + "; no hardware"
	case c.Federation.RemoteBridge:
		return line + "; hardware at a remote bridge"
	case c.Station.Rig == nil:
		return line + "; hardware emulated, " + paceName(c)
	}
	return line + "; rig " + filepath.Base(c.Station.RigPath) + ", " + paceName(c)
}

func handoverLine(h encounter.Handover) string {
	switch {
	case h.Fault != "":
		return fmt.Sprintf("%10s  #%d %s ✗ %s", "", h.Number, h.Mine, h.Fault)
	case h.Play == nil:
		ships := slices.Compact(slices.Clone(h.Ships))
		if len(ships) > 4 {
			ships = append(ships[:3], fmt.Sprintf("%d more", len(ships)-3))
		}
		return fmt.Sprintf("%10s  #%d %s → rig, with %s", clock(h.Start), h.Number, h.Mine, strings.Join(ships, ", "))
	}
	line := fmt.Sprintf("%10s  #%d %s ← core, %s", clock(h.Start+h.Play.End), h.Number, h.Mine, plural(len(h.Play.Actuations), "actuation"))
	if len(h.Play.Actuations) == h.Count {
		return line + ", detonated under " + h.Ships[h.Play.Actuations[h.Count-1].Visit]
	}
	return line + fmt.Sprintf(", count %d", h.Count-len(h.Play.Actuations))
}

var endings = map[string]string{
	"duration": "Ran for the scenario's duration", "last_ship": "Ran until the last ship left",
	"fault": "Stopped by a fault", "interrupted": "Interrupted",
}

func printSummary(s *session.Summary, c session.Config) {
	fmt.Printf("\n%s: %s simulated in %s s.\n", endings[s.Ended], clock(time.Duration(s.Simulated*1e9)), stats.Digits(s.Wall))
	row := func(name, format string, args ...any) {
		fmt.Printf("  %-10s "+format+"\n", append([]any{name}, args...)...)
	}
	if len(s.Outcomes) == 1 {
		o := s.Outcomes[0]
		row("Outcome", "%s, %s, %s lost; effectiveness %.3f",
			plural(o.Actuations, "actuation"), plural(o.Detonations, "detonation"), plural(o.ShipsLost, "ship"), o.Effectiveness)
		row("Digest", "%s", o.Digest)
	}
	if h := s.Hardware; c.Scenario.HasHardware() {
		row("Hardware", "%s from %s; %s, %s", plural(h.Encounters, "encounter"), plural(h.Runs, "rig run"), plural(h.Fallbacks, "fallback"), plural(h.Faults, "fault"))
		row("Frames", "%d; %s, %s", h.Frames, plural(h.Overruns, "overrun"), plural(h.Slips, "slip"))
		if h.Frames > 0 && !c.Station.Lockstep {
			row("Lateness", "%v", h.Late)
			row("Work", "%v", h.Work)
			if !c.Federation.RemoteBridge { // its clock is another host's
				row("Handover", "%v", h.Handover)
			}
			for _, d := range h.Devices {
				if d.Received > 0 && d.Received < d.Sent/2 {
					row("Device", "%q answered only %d of %d frames, and may have missed a short signal", d.Device, d.Received, d.Sent)
				}
			}
		}
	}
	if s.Feed != nil {
		row("Feed", "%s", feedLine(s.Feed))
	}
	row("Results", "%s", c.Out)
	if len(s.Outcomes) > 1 && s.Finished() {
		printPlans(s, c.Scenario)
	}
	if s.Hardware.Runs > 0 && !s.Finished() {
		fmt.Printf("\nTo go on without playing those encounters again: tidelock run --resume %s\n", c.Out)
	}
}
