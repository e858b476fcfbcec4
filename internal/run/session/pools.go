package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/connect/federation"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// Stations returns the configuration of each rig that is at no remote bridge.
func (c *Config) Stations() []station.Config {
	if c.Federation.RemoteBridge {
		return nil
	}
	return append([]station.Config{c.Station}, c.MoreRigs...)
}

// startRigs starts each rig's federation and hardware side, and describes them in the log's head.
func (s *Session) startRigs(ctx context.Context) error {
	s.Station.Frame = s.Scenario.Frame
	s.rigs = []*rigEnd{{session: s, config: s.Station, federation: s.Federation}}
	for _, c := range s.MoreRigs {
		c.Frame = s.Scenario.Frame
		s.rigs = append(s.rigs, &rigEnd{session: s, config: c, federation: federation.Config{Patience: s.Federation.Patience}})
	}
	for _, name := range s.Bridges {
		f := s.Federation
		f.Name, f.RemoteBridge, f.WaitAt, f.PublishAll = name, true, nil, false
		s.rigs = append(s.rigs, &rigEnd{session: s, config: s.Station, federation: f})
	}
	for i, r := range s.rigs {
		if i > 0 {
			r.suffix = fmt.Sprint(".", i+1)
		}
		if err := r.federate(ctx); err != nil {
			return s.blame(r, err)
		}
		if r.station != nil {
			if err := r.startChecks(); err != nil {
				return s.blame(r, err)
			}
		}
	}
	rigs := make([]runlog.Rig, len(s.rigs))
	for i, r := range s.rigs {
		rigs[i] = r.describe()
	}
	label(rigs)
	s.head.SetRigs(rigs)
	for i, r := range s.rigs {
		if r.Rig = rigs[i]; len(rigs) > 1 {
			r.share(&s.head)
		}
	}
	if r := s.rigs[0].remote; r != nil {
		s.Station.Lockstep, s.Station.Speed, s.head.Lockstep, s.head.Speed = r.Lockstep, r.Speed, r.Lockstep, r.Speed
	}
	if err := checkPools(s.Scenario, rigs); err != nil {
		return refusal.Mark(err)
	}
	s.warnOfPools(rigs)
	return nil
}

// blame says which of several rigs an error is of.
func (s *Session) blame(r *rigEnd, err error) error {
	if err == nil || len(s.rigs) == 1 || errors.Is(err, context.Canceled) {
		return err
	}
	if r.federation.RemoteBridge {
		return fmt.Errorf("the bridge in federation %s: %w", r.federation.Name, err)
	}
	return fmt.Errorf("rig %s: %w", cmp.Or(r.Label, r.config.RigPath), err)
}

func (r *rigEnd) describe() runlog.Rig {
	if b := r.remote; b != nil {
		return runlog.Rig{Name: b.Name, Text: b.Rig, Frame: b.Frame, Signals: b.Signals, Federation: r.members.Name}
	}
	rig := runlog.Rig{File: r.config.RigPath, Text: string(r.station.Rig.Source), Frame: r.station.Frame, Signals: r.station.Signals}
	if r.config.Rig != nil {
		rig.Name = r.config.Rig.Name
	}
	return rig
}

// label tells several rigs apart: by their names, and those of a pool by a number too.
func label(rigs []runlog.Rig) {
	taken := map[string]bool{}
	for i := 0; i < len(rigs) && len(rigs) > 1; i++ {
		r := &rigs[i]
		name := cmp.Or(r.Name, "emulator")
		pooled := len(slices.DeleteFunc(slices.Clone(rigs), func(other runlog.Rig) bool { return other.Name != r.Name })) > 1
		r.Label = name
		for n := 1; pooled && r.Label == name || taken[r.Label]; n++ {
			r.Label = fmt.Sprint(name, "#", n)
		}
		taken[r.Label] = true
	}
}

// CheckRigs refuses rigs that share a device, and a mine type that names none of them.
// The names of remote rigs are known only at the start.
func (c *Config) CheckRigs() error {
	var rigs []runlog.Rig
	users := map[string]int{}
	stations := c.Stations()
	for i, s := range stations {
		if s.Rig == nil {
			return nil
		}
		rigs = append(rigs, runlog.Rig{Name: s.Rig.Name})
		for _, d := range s.Rig.Devices {
			onBus := d.Driver == "modbus" || d.Driver == "can" // which several devices may share
			if first, used := users[d.Path]; used && first != i && (!onBus || stations[first].RigPath == s.RigPath) {
				return fmt.Errorf("--rig %s and --rig %s both drive %s: each rig needs devices of its own", stations[first].RigPath, s.RigPath, d.Path)
			}
			users[d.Path] = i
		}
	}
	if rigs == nil || c.Bridges != nil {
		return nil
	}
	return checkPools(c.Scenario, rigs)
}

func poolNames(rigs []runlog.Rig) (names []string) {
	for _, r := range rigs {
		if !slices.Contains(names, r.Name) {
			names = append(names, r.Name)
		}
	}
	return names
}

// typesOnRigs returns the hardware types that the scenario has mines of.
func typesOnRigs(s *scenario.Scenario) (types []scenario.MineType) {
	for i, t := range s.Types {
		if t.Hardware && slices.ContainsFunc(s.Mines, func(m scenario.Mine) bool { return m.Type == i }) {
			types = append(types, t)
		}
	}
	return types
}

func checkPools(s *scenario.Scenario, rigs []runlog.Rig) error {
	names := poolNames(rigs)
	emulated := slices.Equal(names, []string{""})
	for _, t := range typesOnRigs(s) {
		if t.Rig != "" && !emulated && !slices.Contains(names, t.Rig) {
			return fmt.Errorf("mine type %q is played only by a rig named %q, and the run has %q: add one with --rig, or set \"name\" in a rig's file", t.Name, t.Rig, names)
		}
	}
	return nil
}

// warnOfPools says where the rigs may not be used as the user expects.
func (s *Session) warnOfPools(rigs []runlog.Rig) {
	warn := func(code, format string, args ...any) { s.Warner.Warn(code, fmt.Sprintf(format, args...)) }
	names, used := poolNames(rigs), map[string]bool{}
	for _, t := range typesOnRigs(s.Scenario) {
		switch {
		case t.Rig != "" && !slices.Contains(names, t.Rig):
			warn("rig_choice", "mine type %q names the rig %q, and the emulator plays it in its place (add --rig)", t.Name, t.Rig)
		case t.Rig != "" || slices.Contains(names, t.Name):
			used[cmp.Or(t.Rig, t.Name)] = true
		case len(names) > 1:
			warn("rig_choice", "mine type %q names no rig, so the first plays it, %q (set \"rig\" in the type, or give like rigs one \"name\" to pool them)", t.Name, names[0])
			fallthrough
		default:
			used[names[0]] = true
		}
	}
	for _, r := range rigs {
		first := rigs[slices.IndexFunc(rigs, func(other runlog.Rig) bool { return other.Name == r.Name })]
		if len(names) > 1 && !used[r.Name] {
			warn("rig_choice", "rig %s is never used: no mine type has \"rig: %s\"", r.Label, r.Name)
		} else if how := unlike(first, r); how != "" {
			warn("pool_differs", "rigs %s and %s are one pool, but differ in %s, so a result may depend on which of them played (give them names of their own)", first.Label, r.Label, how)
		}
	}
	if s.Scenario.Samples <= 1 && (s.Core.Replications > 1 || s.Shard != nil) && slices.ContainsFunc(rigs, func(r runlog.Rig) bool { return fom.DrawsAtRandom(r.Text) }) {
		warn("not_repeatable", `the rig has noise or faults by chance, but all replications share one rig run of each encounter, so a risk rests on one draw (set "samples" in the scenario)`)
	}
	if len(rigs) > len(names) && (s.Plays != nil || s.Core.Live || s.Core.Recorded != nil || s.Federation.PublishAll) && s.Shard == nil {
		warn("rig_choice", "with --plays, --feed or --publish all, a run's rigs play one at a time, and the others of a pool stand by")
	}
	if len(rigs) > 1 && s.Federation.RTI != "" && !s.Federation.RemoteBridge && !s.Federation.PublishAll && s.Bridges == nil {
		warn("rig_choice", "the federation hears only the encounters of the first rig, %s (--publish all gives it every ship and mine)", rigs[0].Label)
	}
}

// unlike names what two rigs differ in, apart from how their devices are named and reached. It is empty if they are alike.
func unlike(a, b runlog.Rig) string {
	if a.Frame != b.Frame {
		return fmt.Sprintf("their frames (%v and %v)", a.Frame, b.Frame)
	}
	ours, theirs := settings(a), settings(b)
	for _, line := range slices.Concat(ours, theirs) {
		if !slices.Contains(ours, line) || !slices.Contains(theirs, line) {
			return line
		}
	}
	return ""
}

// settings words what a rig's answers may depend on.
func settings(r runlog.Rig) (lines []string) {
	for _, s := range r.Signals {
		if s.Source != signals.FromProtocol {
			lines = append(lines, fmt.Sprintf("the signal %q", s.Name))
		}
	}
	rig, err := drivers.ParseRig("a rig", []byte(r.Text))
	var parts map[string]any
	if err != nil || yaml.Unmarshal(rig.Source, &parts) != nil {
		return lines // it has been read before, here or at its bridge
	}
	for _, d := range rig.Devices {
		for _, f := range d.Send {
			if f.Value() != 0 {
				lines = append(lines, fmt.Sprintf("the constant %q (%g in one)", f.Name, f.Value()))
			}
		}
	}
	for _, key := range []string{"parameters", "signals", "faults", "models"} {
		if parts[key] != nil {
			lines = append(lines, fmt.Sprintf("their %s (%v in one)", key, parts[key]))
		}
	}
	return lines
}
