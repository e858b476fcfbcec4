package analysis

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/store/results"
)

func (v *View) runPart(b budget) any {
	r, summary := v.Log.Run, v.outcome()
	replication, plan := v.laneName(v.Lane)
	plotted := []record{}
	for _, i := range first(v.plotted, b.of(maxListed)) {
		x := r.Signals[i]
		plotted = append(plotted, record{"device": x.Device, "name": x.Name, "in": x.In, "unit": x.Unit, "source": x.Source})
	}
	part := record{
		"name": brief(v.Scenario.Name, 200), "seed": fmt.Sprint(v.Scenario.Seed), "started": r.Started.Format(time.DateTime + " MST"), "build": r.Build, "host": r.Host,
		"repeat": brief(v.repeat(), 4000), "rig": brief(r.Rig, 20000), "rig_file": r.RigFile, "scenario_file": r.ScenarioFile, "lockstep": r.Lockstep,
		"lanes": v.lanes(), "replication": replication, "plan": brief(plan, 200), "signals": plotted, "direct": r.Direct != nil, "doubt": v.Doubt(), "recording": v.modules != nil, "thinned": b < 1,
	}
	if r.Direct != nil {
		var direct results.Direct
		_ = json.Unmarshal(v.summary, &direct) // what cannot be read stays empty
		part["test"], part["verdict"], part["overridden"] = r.Direct.Test != nil, direct.Verdict, first(direct.Overridden, 100)
	}
	var rigs []record
	for _, rig := range first(r.Rigs, b.of(100)) {
		rigs = append(rigs, record{"label": rig.Label, "from": cmp.Or(rig.File, "the bridge in "+rig.Federation), "text": brief(rig.Text, 4000)})
	}
	if part["rigs"] = rigs; v.warnings != nil {
		part["warnings"] = first(v.warnings, max(b.of(200), 10))
	}
	if v.summary != nil && v.modules == nil {
		part["plans"] = first(v.plans(summary), b.of(maxListed))
		if outcome, known := v.laneOutcome(summary); known {
			outcome.Plan = ""
			part["outcome"] = outcome
		}
		summary.Scenario, summary.Error = "", brief(summary.Error, 2000)
		summary.Outcomes, summary.Risks, summary.Means, summary.Work = nil, nil, nil, nil
		summary.Warnings, summary.ScenarioWarnings = first(summary.Warnings, b.of(100)), first(summary.ScenarioWarnings, b.of(100))
		part["summary"] = summary
	}
	return part
}

func (v *View) plans(summary results.Summary) (plans []record) {
	for i, risk := range summary.Risks {
		var lost, neutralised, effectiveness float64
		if i < len(summary.Means) && summary.Outcomes == nil {
			lost, neutralised, effectiveness = summary.Means[i].ShipsLost, summary.Means[i].Neutralised, summary.Means[i].Effectiveness
		}
		n := float64(v.replications())
		for _, o := range first(summary.Outcomes[min(i*v.replications(), len(summary.Outcomes)):], v.replications()) {
			lost, neutralised, effectiveness = lost+float64(o.ShipsLost)/n, neutralised+float64(o.Neutralised)/n, effectiveness+o.Effectiveness/n
		}
		plans = append(plans, record{"name": risk.Plan, "per_ship": risk.PerShip, "any_loss": risk.AnyLoss, "lost": lost, "neutralised": neutralised, "effectiveness": effectiveness})
	}
	return plans
}

// repeat returns the command that makes the run again, in a new folder.
func (s *Story) repeat() string {
	if d := s.Log.Run.Direct; d != nil && d.Test == nil { // a program of the user's
		return strings.TrimPrefix(shellLine(s.Log.Run.Command), "tidelock ")
	}
	var args []string
	for rest := s.Log.Run.Command; len(rest) > 0; rest = rest[1:] {
		switch flag, _, joined := strings.Cut(rest[0], "="); {
		case flag == "--frozen" || flag == "--json":
		case !slices.Contains([]string{"--out", "--listen", "--seed"}, flag):
			args = append(args, rest[0])
		case !joined && len(rest) > 1:
			rest = rest[1:]
		}
	}
	if len(args) > 0 && args[0] == "run" {
		args = append(args, "--seed", fmt.Sprint(s.Scenario.Seed))
	}
	return shellLine(args)
}

var shellWord = regexp.MustCompile(`^[\w./:=,@%+-]+$`)

func shellLine(args []string) string {
	line := "tidelock"
	for _, arg := range args {
		if !shellWord.MatchString(arg) {
			arg = "'" + strings.ReplaceAll(arg, "'", `'\''`) + "'"
		}
		line += " " + arg
	}
	return line
}
