package model

import (
	"sort"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/optimistic"
)

// A group is one aggregate until it nears a mine. So far its ships have no
// events of their own, and nobody looks for their passages.

// gather finds when each group breaks up.
func (w *World) gather() {
	w.breakUps, w.together = geometry.BreakUps(w.Scenario), map[int]time.Duration{}
	for i, g := range w.Groups {
		for ship := range g.Count {
			w.together[g.First+ship] = w.breakUps[i]
		}
	}
}

// apart returns the legs of a planned course from the one on which its ship leaves its group.
// They are whole legs, so a passage is the same to the last bit as without the group.
func (w *World) apart(c *Course, track scenario.Track) scenario.Track {
	until, grouped := w.together[c.ship]
	if !grouped || c.id != 0 || len(track) == 0 {
		return track
	}
	fixes := track[0]
	next := sort.Search(len(fixes), func(i int) bool { return fixes[i].Time > until })
	return scenario.Track{fixes[max(next-1, 0):]}
}

// carried reports whether a ship sets out only when its group breaks up.
func (w *World) carried(ship int) bool {
	until, grouped := w.together[ship]
	moments, mover := w.Planned[ship].moments, sort.SearchInts(w.movers, ship)
	return grouped && len(moments) > 0 && until < moments[0].Time && (mover == len(w.movers) || w.movers[mover] != ship)
}

func (m *Simulation) disperse(c *optimistic.Context, group int64) {
	g := m.Groups[group]
	c.Emit(optimistic.Event{Object: g.First, Kind: Dispersed, A: group})
	for ship := g.First; ship < g.First+g.Count; ship++ {
		if m.carried(ship) {
			c.Send(m.Planned[ship].moments[0].Time, optimistic.Event{Object: ship, Kind: sail})
		}
	}
}
