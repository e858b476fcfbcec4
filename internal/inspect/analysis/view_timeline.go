package analysis

import (
	"cmp"
	"slices"
	"strings"
)

// rank says which events to keep when not all fit.
func rank(kind string) int {
	return slices.Index([]string{"steered", "actuated", "classified", "handover", "command", "neutralised", "detonated", "fault", "lost"}, kind)
}

func (v *View) timeline(b budget) []Step {
	rows := slices.Clone(v.sent)
	for _, c := range v.commands { // within an instant, before what they cause
		rows = append(rows, Step{Time: c.Time.Seconds(), Kind: "command", Text: "operator: " + CommandWords(c)})
	}
	for i := range v.events {
		// A feed steers a ship with each of its reports.
		if e := &v.events[i]; e.Holds(v.Lane) && !kinds[e.Kind].minor && (e.Kind != "steered" || !v.Log.Run.Live) {
			rows = append(rows, Step{ID: EventID(i), Time: e.Time.Seconds(), Kind: e.Kind})
		}
	}
	for _, h := range v.handovers {
		if v.laneOfHandover(h) != v.Lane && h.Fault == "" {
			continue
		}
		text := h.Mine + " is handed over, with " + brief(strings.Join(slices.Compact(slices.Clone(h.Ships)), ", "), 120)
		if v.Log.Run.Direct != nil {
			text = h.Mine + " begins"
		}
		rows = append(rows, Step{ID: handoverID(h.Number), Time: h.Start.Seconds(), Kind: "handover", Text: text})
		if h.Fault != "" && !h.Failed() {
			rows = append(rows, Step{ID: handoverID(h.Number), Time: h.reached.Seconds(), Kind: "handover", Text: h.Mine + " is " + h.Fault})
		} else if h.Fault != "" {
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

func (v *View) eventsPart(b budget) any {
	rows := v.timeline(b)
	return record{"rows": append([]Step{}, rows...), "full": len(rows) >= b.of(maxListed)}
}
