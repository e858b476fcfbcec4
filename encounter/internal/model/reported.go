package model

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/optimistic"
)

// ToFollow is the kind of order that gives a fed ship its track from the order's time on.
// It voids all earlier such orders for that time or later. Its number is negative, and falls
// with each, so that of two for one instant the newer runs first.
const ToFollow = "follow"

// rejoin is how long a ship that has sailed on a guess takes to come back to its reported track.
const rejoin = 20 * time.Second

// follow is the model's part of such an order.
func (m *Simulation) follow(c *optimistic.Context, on *Course, number int64) {
	ship, o, t := &m.ShipStates[on.ship], m.ShipOrders[number], c.Now()
	if ship.followed.Get(c) < number {
		return
	}
	ship.followed.Set(c, number)
	here, atSea := geometry.Position(on.Track, t)
	atSea = atSea && on.Track.End() > t
	fixes := o.Track
	if atSea {
		from := t + 1
		if fixes[0].Time < t { // the order is late
			from = min(t+rejoin, max(fixes[len(fixes)-1].Time, from))
		}
		later, _ := slices.BinarySearchFunc(fixes, from, func(f scenario.Fix, t time.Duration) int { return cmp.Compare(f.Time, t) })
		fixes = slices.Concat([]scenario.Fix{{Time: t, Point: here}}, fixes[later:])
	} else if rest := geometry.Clip(scenario.Track{fixes}, t, Endless); rest != nil {
		fixes = rest[0]
	} else {
		return
	}
	m.change(c, on, func(next *Course) {
		next.halted, next.luck = nil, o.Luck
		if atSea && len(on.inside(t)) > 0 {
			m.continueWith(next, fixes)
			next.spent = slices.Compact(slices.SortedFunc(slices.Values(next.spent), func(a, b spent) int { return cmp.Or(a.mine-b.mine, a.ordinal-b.ordinal) }))
			return
		}
		next.Track, next.Epoch, next.spent, next.passed = scenario.Track{fixes}, t, nil, on.passedBy(t)
	})
	if atSea && len(fixes) == 1 { // a change leaves out the moments of its own instant
		m.arrive(c, on.ship)
	}
}

// passedBy counts the passages at each mine that have begun before t, those of the dropped past included.
func (c *Course) passedBy(t time.Duration) map[int]int {
	passed, copied := c.passed, false
	for _, p := range c.Passages {
		if p.Enter >= t {
			break
		}
		if !copied {
			passed, copied = map[int]int{}, true
			maps.Copy(passed, c.passed)
		}
		passed[p.Sphere]++
	}
	return passed
}

// luckOf returns what keys a passage's draws: a number for the ship, and one for the passage.
// A fed ship's are those that it would have as recorded traffic.
func (c *Course) luckOf(passage int32) (ship, ordinal int64) {
	if c.luck == 0 {
		return int64(c.ship), int64(c.Epoch) + int64(c.ordinals[passage])
	}
	return int64(c.luck - 1), int64(c.passed[c.Passages[passage].Sphere]) + int64(c.ordinals[passage])
}

// News returns the part of the track that a steering at t tells. A fed ship's past has been told already.
func (c *Course) News(t time.Duration) scenario.Track {
	if c.luck == 0 {
		return c.Track
	}
	return geometry.Clip(c.Track, t, Endless)
}

// PassagesOf returns those of some fixes, within the scenario's time.
func (w *World) PassagesOf(fixes []scenario.Fix) []geometry.Passage {
	return w.index.Passages(geometry.Clip(scenario.Track{fixes}, 0, w.EndTime))
}
