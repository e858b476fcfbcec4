package analysis

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/session"
)

// A budget scales how much of each list a part holds. The whole is 1.
type budget float64

func (b budget) of(n int) int { return int(float64(b) * float64(n)) }

func first[T any](list []T, n int) []T { return append([]T{}, list[:min(n, len(list))]...) }

func brief(text string, most int) string {
	if len(text) <= most {
		return text
	}
	return strings.ToValidUTF8(text[:most], "") + "…"
}

var parts = map[string]func(*View, budget) any{
	"run": (*View).runPart, "map": (*View).mapPart, "events": (*View).eventsPart, "rig": (*View).rigPart, "timing": (*View).timingPart,
	"traces": (*View).tracesPart, "shapes": (*View).shapesPart, "predictions": (*View).predictionsPart, "federation": (*View).federationPart,
}

// Parts returns those that have changed after a revision, all for 0, and the present revision.
func (v *View) Parts(since int) (map[string]any, int) { return v.partsWithin(since, 1), v.revision }

func (v *View) partsWithin(since int, b budget) map[string]any {
	changed := map[string]any{}
	for name, part := range parts {
		if since == 0 || v.changed[name] > since {
			changed[name] = part(v, b)
		}
	}
	return changed
}

// Scope returns an encounter's times, its frames' margins and its signals.
func (v *View) Scope(number int) any { return v.scopeWithin(number, plotBuckets) }

func (v *View) scopeWithin(number, most int) []numbers {
	if s := v.scopes[number]; s != nil {
		return s.columns(most)
	}
	return nil
}

// Whole returns all that a page could ask for, by the keys with which it asks.
// With a share below 1 it holds about that much of each list.
func (v *View) Whole(share float64, plots map[[2]string]Plot) map[string]any {
	b := budget(share)
	whole := v.partsWithin(0, b)
	shown := first(v.handovers, b.of(maxListed))
	for _, h := range shown {
		whole[fmt.Sprint("scope/", h.Number)] = v.scopeWithin(h.Number, max(b.of(20000)/len(shown), 4))
	}
	steps := b.of(12000)
	rows := v.timeline(b)
	slices.SortStableFunc(rows, func(a, b Step) int { return rank(b.Kind) - rank(a.Kind) })
	for _, row := range rows {
		if steps <= 0 {
			break
		}
		if chain, err := v.Why(row.ID); err == nil {
			chain.Steps = first(chain.Steps, min(steps, 400))
			whole["why/"+row.ID], steps = chain, steps-len(chain.Steps)
		}
	}
	fields := 0
	for _, p := range plots {
		fields += len(p)
	}
	for key, p := range plots {
		if most := b.of(60000) / max(fields, 1); most > 0 {
			whole["plot/"+key[0]+"/"+key[1]] = p.Part(most)
		}
	}
	return whole
}

// rank says which events to keep when not all fit.
func rank(kind string) int {
	return slices.Index([]string{"steered", "actuated", "classified", "handover", "command", "neutralised", "detonated", "fault", "lost"}, kind)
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

// repeat returns the command that makes the run again, in a new folder.
func (s *Story) repeat() string {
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

func (v *View) runPart(b budget) any {
	r, summary := v.Log.Run, v.outcome()
	replication, plan := v.laneName(v.Lane)
	signals := []record{}
	for _, i := range first(v.plotted, b.of(maxListed)) {
		x := r.Signals[i]
		signals = append(signals, record{"device": x.Device, "name": x.Name, "in": x.In, "constant": !x.In && x.Name != "range" && x.Name != "stimulus"})
	}
	part := record{
		"name": brief(v.Scenario.Name, 200), "seed": fmt.Sprint(v.Scenario.Seed), "started": r.Started.Format(time.DateTime + " MST"), "build": r.Build, "host": r.Host,
		"repeat": brief(v.repeat(), 4000), "rig": brief(r.Rig, 20000), "rig_file": r.RigFile, "scenario_file": r.ScenarioFile, "lockstep": r.Lockstep,
		"lanes": v.lanes(), "replication": replication, "plan": brief(plan, 200), "signals": signals, "doubt": v.Doubt(), "recording": v.modules != nil, "thinned": b < 1,
	}
	if v.summary != nil && v.modules == nil {
		part["plans"] = first(v.plans(summary), b.of(maxListed))
		if v.Lane < len(summary.Outcomes) {
			outcome := summary.Outcomes[v.Lane]
			outcome.Plan = ""
			part["outcome"] = outcome
		}
		summary.Scenario, summary.Error = "", brief(summary.Error, 2000)
		summary.Outcomes, summary.Risks, summary.Work, summary.Warnings = nil, nil, nil, first(summary.Warnings, b.of(100))
		part["summary"] = summary
	}
	return part
}

func (v *View) plans(summary session.Summary) (plans []record) {
	for i, risk := range summary.Risks {
		var lost, neutralised, effectiveness float64
		n := float64(v.replications())
		for _, o := range first(summary.Outcomes[min(i*v.replications(), len(summary.Outcomes)):], v.replications()) {
			lost, neutralised, effectiveness = lost+float64(o.ShipsLost)/n, neutralised+float64(o.Neutralised)/n, effectiveness+o.Effectiveness/n
		}
		plans = append(plans, record{"name": risk.Plan, "per_ship": risk.PerShip, "any_loss": risk.AnyLoss, "lost": lost, "neutralised": neutralised, "effectiveness": effectiveness})
	}
	return plans
}

func (v *View) mapPart(b budget) any {
	voyages, ships, mines := v.voyages(), []record{}, []record{}
	total := len(voyages)
	if total > b.of(5000) { // those that met a mine stay
		met := func(x voyage) int { return min(len(v.about[topic{"entered", "", x.name}]), 1) + 2*min(x.lost+1, 1) }
		slices.SortStableFunc(voyages, func(a, b voyage) int { return met(b) - met(a) })
		voyages = voyages[:b.of(5000)]
	}
	fixes := 1
	for _, x := range voyages {
		legs(x.track, func(_, _ scenario.Fix) { fixes++ })
	}
	by := stride(fixes, b.of(60000))
	for _, x := range voyages {
		track := []numbers{}
		for _, stretch := range sample(x.track, b.of(5000)) {
			var flat numbers
			for _, f := range sample(stretch, max(len(stretch)/by, 2)) {
				flat = append(flat, f.Time.Seconds(), math.Round(f.X*10)/10, math.Round(f.Y*10)/10)
			}
			track = append(track, flat)
		}
		_, at, _ := v.eventCells(x.lost)
		ships = append(ships, record{"name": x.name, "role": x.role, "track": track, "lost": cell(at)})
	}
	all := slices.Clone(v.Scenario.Mines)
	if len(all) > b.of(8000) {
		weight := func(m scenario.Mine) int {
			return min(len(v.about[topic{"actuated", m.Name, ""}]), 1) + min(len(v.about[topic{"opened", m.Name, ""}]), 1)
		}
		slices.SortStableFunc(all, func(a, b scenario.Mine) int { return weight(b) - weight(a) })
	}
	for _, m := range first(all, b.of(8000)) {
		t := v.typeOf(m.Name)
		fate, at, _ := v.eventCells(v.mineEnd(m.Name))
		mines = append(mines, record{"name": m.Name, "at": numbers{m.X, m.Y, t.EncounterRange, t.ActuationRange}, "hardware": t.Hardware, "fate": fate, "gone": cell(at)})
	}
	return record{"ships": ships, "mines": mines, "omitted": total - len(ships) + len(all) - len(mines)}
}

func (v *View) timeline(b budget) []Step {
	rows := slices.Clone(v.sent)
	for _, c := range v.commands { // within an instant, before what they cause
		rows = append(rows, Step{Time: c.Time.Seconds(), Kind: "command", Text: "operator: " + CommandWords(c)})
	}
	for i := range v.events {
		// A feed steers a ship with each of its reports.
		if e := &v.events[i]; holds(e, v.Lane) && !kinds[e.Kind].minor && (e.Kind != "steered" || !v.Log.Run.Live) {
			rows = append(rows, Step{ID: EventID(i), Time: e.Time.Seconds(), Kind: e.Kind})
		}
	}
	for _, h := range v.handovers {
		if v.laneOfHandover(h) != v.Lane && h.Fault == "" {
			continue
		}
		rows = append(rows, Step{ID: handoverID(h.Number), Time: h.Start.Seconds(), Kind: "handover", Text: h.Mine + " is handed over, with " + brief(strings.Join(slices.Compact(slices.Clone(h.Ships)), ", "), 120)})
		if h.Fault != "" {
			rows = append(rows, Step{ID: handoverID(h.Number), Time: h.reached.Seconds(), Kind: "fault", Text: h.Fault})
		}
	}
	if most := b.of(maxListed); len(rows) > most {
		slices.Reverse(rows)
		slices.SortStableFunc(rows, func(a, b Step) int { return rank(b.Kind) - rank(a.Kind) })
		rows = rows[:most]
		slices.Reverse(rows)
	}
	for i, row := range rows {
		if row.Text == "" {
			rows[i].Text, _ = Words(v.events[numbered(row.ID, "e", len(v.events))])
		}
	}
	slices.SortStableFunc(rows, func(a, b Step) int { return cmp.Compare(a.Time, b.Time) })
	return rows
}

// CommandWords puts an operator's command in words.
func CommandWords(c session.Command) string {
	switch c.Action {
	case "speed":
		return fmt.Sprintf("%g× real time", c.Value)
	case "heading":
		return fmt.Sprintf("%s heads %.4g°", c.Ship, c.Value)
	case "ship_speed":
		return fmt.Sprintf("%s makes %.4g m/s", c.Ship, c.Value)
	case "constant":
		return fmt.Sprintf("%s.%s = %g", c.Device, c.Signal, c.Value)
	}
	return c.Action
}

func (v *View) eventsPart(b budget) any {
	rows := v.timeline(b)
	return record{"rows": append([]Step{}, rows...), "full": len(rows) >= b.of(maxListed)}
}

func (v *View) rigPart(b budget) any {
	list := []record{}
	from := 0
	if !v.Ended() { // a live page wants the latest
		from = max(len(v.handovers)-b.of(maxListed), 0)
	}
	for _, h := range first(v.handovers[from:], b.of(maxListed)) {
		s, actuations := cmp.Or(v.scopes[h.Number], &scope{}), numbers{}
		for i := 0; h.Play != nil && i < min(len(h.Play.Actuations), 100); i++ {
			actuations = append(actuations, h.Play.Actuations[i].Time.Seconds())
		}
		list = append(list, record{
			"number": h.Number, "mine": h.Mine, "ships": first(slices.Compact(slices.Clone(h.Ships)), 8), "start": h.Start.Seconds(), "end": h.reached.Seconds(), "ended": h.ended, "here": v.laneOfHandover(h) == v.Lane,
			"queued": (h.Stamp - h.Start).Seconds(), "fault": h.Fault, "actuations": actuations, "frames": s.frames, "overruns": s.overruns, "late_us": float64(s.late) / 1e3,
		})
	}
	some := func(all map[string][]holding) map[string][]holding {
		kept := map[string][]holding{}
		for _, name := range first(names(all), b.of(5000)) {
			kept[name] = first(all[name], b.of(maxListed))
		}
		return kept
	}
	return record{"encounters": list, "total": len(v.handovers), "owned": some(v.owners), "regulating": some(v.regulating), "end": v.end().Seconds()}
}

func (v *View) timingPart(b budget) any {
	pace := make([]numbers, 3)
	for _, p := range sample(v.pace, b.of(8000)) {
		for i := range pace {
			pace[i] = append(pace[i], p[i])
		}
	}
	slips := []numbers{}
	for _, n := range first(v.slips, b.of(100)) {
		slips = append(slips, numbers{n.Time.Seconds(), float64(n.Encounter), n.Slip.Seconds()})
	}
	return record{
		"pace": pace, "bounds": LateBounds, "histogram": v.Late, "late": v.late.Micros(), "work": v.work.Micros(),
		"frames": v.Frames, "overruns": v.Overruns, "slips": slips, "devices": first(v.Devices, b.of(maxListed)),
	}
}

func (v *View) tracesPart(b budget) any {
	list := []record{}
	for _, name := range first(names(v.traces), b.of(maxTraces)) {
		t := v.traces[name]
		one := record{"name": name, "note": t.last.Note, "series": t.columns(max(b.of(15000)/len(v.traces), 4))}
		if bins := t.last.Bins; len(bins) > 0 {
			by := stride(len(bins), 200)
			sums := make(numbers, (len(bins)+by-1)/by)
			for i, p := range bins {
				sums[i/by] += p
			}
			one["series"], one["bins"], one["low"], one["width"] = nil, sums, t.last.Low, (t.last.High-t.last.Low)/float64(len(bins))*float64(by)
		}
		list = append(list, one)
	}
	return list
}

func (v *View) shapesPart(b budget) any {
	list := []record{}
	for _, s := range fewerShapes(v.shapes, b.of(6000)) {
		var points numbers
		for _, p := range sample(s.Points, 32) {
			points = append(points, math.Round(p.X), math.Round(p.Y))
		}
		list = append(list, record{"kind": s.Kind, "label": cmp.Or(s.Label, s.Name), "span": numbers{s.From.Seconds(), s.Until.Seconds(), s.Radius}, "points": points})
	}
	return list
}

func (v *View) predictionsPart(b budget) any {
	return record{"risk": v.risk.columns(plotBuckets), "list": first(sample(v.predictions, b.of(120)), 121)}
}
