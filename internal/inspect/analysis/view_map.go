package analysis

import (
	"cmp"
	"math"
	"slices"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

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

// takeShape keeps every shape at first, and fewer of each name as they grow too many.
func (v *View) takeShape(s runlog.Shape) {
	key := [2]string{s.Kind, s.Name}
	v.touch("shapes")
	v.shapeCount[key]++
	if i, ok := v.shown[key]; ok && v.shapeCount[key]%(1<<v.shapeStride) != 0 && v.shapes[i].Until >= s.From {
		s.From, v.shapes[i].Until = v.shapes[i].From, s.Until
		v.shapes[i] = s
		return
	} else if ok {
		v.shapes[i].Until = min(v.shapes[i].Until, s.From)
	}
	v.shown[key], v.shapes = len(v.shapes), append(v.shapes, s)
	if len(v.shapes) >= 2*maxShapes {
		v.shapes, v.shapeStride = fewerShapes(v.shapes, maxShapes), min(v.shapeStride+1, 30)
		clear(v.shown)
		for i, s := range v.shapes {
			v.shown[[2]string{s.Kind, s.Name}] = i
		}
	}
}

// fewerShapes lets each shape that it keeps stand for the next few of its name.
func fewerShapes(shapes []runlog.Shape, most int) (kept []runlog.Shape) {
	by, counts, last := stride(len(shapes), most), map[[2]string]int{}, map[[2]string]int{}
	for _, s := range shapes {
		key := [2]string{s.Kind, s.Name}
		if counts[key]++; (counts[key]-1)%by == 0 {
			last[key], kept = len(kept), append(kept, s)
		} else if before := &kept[last[key]]; before.Until >= s.From {
			before.Until = s.Until
		}
	}
	return sample(kept, most)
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
