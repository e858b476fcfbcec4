package encounter

import (
	"cmp"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/scenario"
)

// A world is what follows from a scenario by geometry alone. All replications share it.
type world struct {
	*scenario.Scenario
	end     time.Duration
	spheres []geometry.Sphere // each mine's encounter range
	index   *geometry.Index
	planned []*course    // for each ship
	exposed [][]exposure // for each mine
}

// An exposure is a time in which a ship plans to be within a mine's damage range.
type exposure struct {
	ship     int
	from, to time.Duration
}

// A course is a track with all that happens along it. It never changes.
type course struct {
	id       int64 // 0 for a ship's planned course
	track    scenario.Track
	passages []geometry.Passage
	moments  []moment // by time
}

// A moment is a time at which a ship has something to tell a mine.
type moment struct {
	time    time.Duration
	kind    int32
	passage int32
}

func newWorld(s *scenario.Scenario) *world {
	w := &world{Scenario: s, end: s.Duration, spheres: make([]geometry.Sphere, len(s.Mines)), exposed: make([][]exposure, len(s.Mines))}
	if w.end == 0 {
		for _, ship := range s.Ships {
			w.end = max(w.end, ship.Track.End())
		}
	}
	blasts := make([]geometry.Sphere, len(s.Mines))
	for i, m := range s.Mines {
		w.spheres[i] = geometry.Sphere{Point: m.Point, Depth: m.Depth, Radius: w.typeOf(i).EncounterRange}
		blasts[i] = geometry.Sphere{Point: m.Point, Depth: m.Depth, Radius: w.typeOf(i).DamageRange}
	}
	w.index = geometry.NewIndex(w.spheres)
	blastIndex := geometry.NewIndex(blasts)
	for i, ship := range s.Ships {
		c := w.newCourse(ship.Track)
		w.planned = append(w.planned, c)
		for _, p := range blastIndex.Touches(c.track) {
			w.exposed[p.Sphere] = append(w.exposed[p.Sphere], exposure{i, p.Enter, p.Leave})
		}
	}
	return w
}

func (w *world) typeOf(mine int) *scenario.MineType { return &w.Types[w.Mines[mine].Type] }

func (w *world) course(ship int, _ int64) *course { return w.planned[ship] }

func (w *world) newCourse(track scenario.Track) *course {
	c := &course{track: geometry.Clip(track, 0, w.end)}
	c.passages = w.index.Passages(c.track)
	c.moments = make([]moment, 0, 3*len(c.passages))
	for i, p := range c.passages {
		c.moments = append(c.moments, moment{p.Enter, enter, int32(i)}, moment{p.Leave, leave, int32(i)})
		if p.Closest.Range <= w.typeOf(p.Sphere).ActuationRange {
			c.moments = append(c.moments, moment{p.Closest.Time, chance, int32(i)})
		}
	}
	slices.SortFunc(c.moments, func(a, b moment) int { return cmp.Compare(a.time, b.time) })
	return c
}
