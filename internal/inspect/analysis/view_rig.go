package analysis

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// A holding is a span of the scenario's time. To is negative while it lasts.
type holding [2]float64

func (v *View) takeFrame() {
	f, h := &v.frame, v.onRig()
	if len(f.Values) != len(v.Log.Run.Signals) {
		return
	}
	v.Frames, v.LateSum = v.Frames+1, v.LateSum+f.Late
	if f.Overrun {
		v.Overruns++
	}
	bin, _ := slices.BinarySearch(LateBounds, float64(f.Late)/1e3)
	v.Late[bin]++
	bin, _ = slices.BinarySearch(LateBounds, float64(f.OutputLate)/1e3)
	v.outputBins[bin]++
	v.late.Add(f.Late)
	v.outputLate.Add(f.OutputLate)
	v.work.Add(f.Work)
	v.changed["rig"], v.changed["timing"] = v.revision, v.revision
	if h == nil || h.Number != int(f.Encounter) { // a bridge's own log has no handovers
		h = &handover{period: v.Log.Run.Frame}
		h.Number = int(f.Encounter)
	}
	s := v.scopes[h.Number]
	if s == nil {
		s = &scope{handover: h, last: -1, speeds: []speedChange{{0, v.speed}}, set: v.caseSet, commands: v.waiting}
		v.scopes[h.Number], v.waiting = s, nil
		v.columns.begin(s)
	}
	if f.Frame <= s.last || s.period <= 0 || s.blocks != nil && !s.indexed() {
		return
	}
	s.frames, s.last, s.late = s.frames+1, f.Frame, max(s.late, f.OutputLate)
	if f.Overrun {
		s.overruns++
	}
	v.addToIndex(s, f.Frame, v.columns.of(f, s, true))
}

func (v *View) takeCommand(c runlog.Command) {
	if len(v.commands) < maxListed { // a script may give millions
		v.commands = append(v.commands, c)
		v.touch("events")
	}
	if c.Action == "speed" && c.Value > 0 {
		v.speed = c.Value
	}
	h := v.onRig()
	if h == nil || h.ended || v.scopes[h.Number] == nil {
		keep(&v.waiting, c)
		return
	}
	s := v.scopes[h.Number]
	if keep(&s.commands, c); c.Action == "speed" {
		keep(&s.speeds, speedChange{s.last, v.speed})
	}
}

func (v *View) takeHandover(h *handover) {
	if v.touch("rig", "events"); !h.ended {
		v.heldBefore = map[string]int{}
		for _, ship := range h.Ships {
			v.heldBefore["ship."+ship] = len(v.owners["ship."+ship])
		}
		return
	}
	if h.Play != nil {
		v.Encounters++
	} else if h.Failed() {
		v.Faults++
	}
	for object := range v.owners {
		hold(v.owners, object, false, h.reached)
	}
	// The bridge's logical time trails the frames, so the play says better when it had each ship.
	for i := 0; h.Play != nil && i < min(len(h.Play.Visits), len(h.Ships)); i++ {
		object, visit := "ship."+h.Ships[i], h.Play.Visits[i]
		if n, first := v.heldBefore[object]; first && visit.Leave > 0 {
			v.owners[object] = v.owners[object][:n]
			delete(v.heldBefore, object)
		}
		if visit.Leave > 0 {
			v.owners[object] = append(v.owners[object], holding{(h.Start + visit.Enter).Seconds(), (h.Start + visit.Leave).Seconds()})
		}
	}
	if s := v.scopes[h.Number]; s != nil && s.blocks != nil {
		v.closeIndex(s)
	}
}

// hold begins or ends a holding, unless it already has.
func hold(holdings map[string][]holding, name string, on bool, at time.Duration) {
	list := holdings[name]
	switch n, open := len(list), len(list) > 0 && list[len(list)-1][1] < 0; {
	case on && !open:
		holdings[name] = append(list, holding{at.Seconds(), -1})
	case !on && open:
		list[n-1][1] = max(at.Seconds(), list[n-1][0])
	}
}

// mark notes where the scenario was at a wall time, in the encounter on the rig.
func (v *View) mark(wall, at time.Duration) {
	if v.epoch == 0 {
		v.epoch = wall
	}
	h := v.onRig()
	if wall == 0 || h == nil || at < h.Stamp {
		return
	}
	p := [3]float64{(wall - v.epoch).Seconds(), (at - v.shift()).Seconds(), float64(h.Number)}
	if n := len(v.pace); n > 0 {
		if p[0] = max(p[0], v.pace[n-1][0]); v.pace[n-1][2] == p[2] {
			p[1] = max(p[1], v.pace[n-1][1])
		}
		if n > 1 && v.pace[n-2][2] == p[2] && p[0]-v.pace[n-2][0] < 0.25 {
			v.pace = v.pace[:n-1]
		}
	}
	v.pace = append(v.pace, p)
	v.touch("timing")
}

func (v *View) takeMessage(m *runlog.Message) {
	if v.modules != nil {
		v.takeRecorded(m)
		return
	}
	at, core := m.Now-v.shift(), m.Federate == "core" || strings.HasPrefix(m.Federate, "core.")
	if h := v.onRig(); h != nil {
		at = max(at, h.Start)
	}
	switch v.mark(m.Wall, m.Now); m.What {
	case runlog.Divested:
		hold(v.owners, m.Object, core, at)
	case string(hla.Acquired):
		hold(v.owners, m.Object, !core, at)
	case string(hla.RegulationOn), runlog.RegulationOff:
		hold(v.regulating, m.Federate, m.What != runlog.RegulationOff, at)
	default:
		return
	}
	v.touch("rig")
}

func (v *View) takeNote(n runlog.Note) {
	if h := v.onRig(); h != nil && int(n.Encounter) == h.Number && n.Wall > 0 {
		v.mark(n.Wall, n.Time)
	}
	var notice struct{ Devices []Device }
	if json.Unmarshal(n.Notice, &notice) == nil && notice.Devices != nil {
		v.Devices = notice.Devices
	}
	if v.touch("timing"); n.What == runlog.NoteSlip {
		if s := v.scopes[int(n.Encounter)]; s != nil {
			keep(&s.slips, n)
		}
		if v.Slips++; len(v.slips) < maxListed {
			n.Time -= v.shift()
			v.slips = append(v.slips, n)
		}
	}
}

func (v *View) rigPart(b budget) any {
	list := []record{}
	from := 0
	if !v.Ended() { // a live page wants the latest
		from = max(len(v.handovers)-b.of(maxListed), 0)
	}
	listed := first(v.handovers[from:], b.of(maxListed))
	for _, s := range first(v.worstFirst(), b.of(maxListed)/2) { // so that each failure can be looked at
		if len(listed) < len(v.handovers) && s.verdict != nil && s.verdict.Verdict != results.Pass && !slices.Contains(listed, s.handover) {
			listed = append(listed, s.handover)
		}
	}
	slices.SortFunc(listed, func(a, b *handover) int { return a.Number - b.Number })
	for _, h := range listed {
		s, actuations := cmp.Or(v.scopes[h.Number], &scope{}), numbers{}
		for i := 0; h.Play != nil && i < min(len(h.Play.Actuations), 100); i++ {
			actuations = append(actuations, h.Play.Actuations[i].Time.Seconds())
		}
		list = append(list, record{
			"number": h.Number, "rig": h.Rig, "repeat": h.Repeat, "unused": h.Unused, "mine": h.Mine, "ships": first(slices.Compact(slices.Clone(h.Ships)), 8), "start": h.Start.Seconds(), "end": h.reached.Seconds(), "ended": h.ended, "here": v.laneOfHandover(h) == v.Lane,
			"queued": (h.Stamp - h.Start).Seconds(), "fault": h.Fault, "aborted": h.Fault != "" && !h.Failed(), "suspect": h.Play != nil && h.Play.Suspect != "", "actuations": actuations, "frames": s.frames, "frame_s": h.period.Seconds(), "overruns": s.overruns, "late_us": float64(s.late) / 1e3,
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
		"pace": pace, "bounds": LateBounds, "histogram": v.Late, "late": v.late.Micros(), "output_late": v.outputLate.Micros(), "output_histogram": v.outputBins, "work": v.work.Micros(),
		"frames": v.Frames, "overruns": v.Overruns, "slips": slips, "devices": first(v.Devices, b.of(maxListed)),
	}
}
