package model

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/scenario"
)

// A Course is a ship's whole track, past and future, with all that happens
// along it. It never changes: a ship that steers takes another. Its id is a hash
// of what it is made from, so replications that come to the same one share it.
type Course struct {
	ship  int
	Track scenario.Track // nil while the ship waits
	Epoch time.Duration  // before which its past has been dropped
	avoid float64
	found []int   // the mines that it knows of, in order
	spent []spent // passages that had their one chance under an earlier course

	halted []scenario.Fix // the way that was left when an order stopped the ship

	// Of a fed ship.
	luck   int         // its number for draws, from 1
	passed map[int]int // by mine, its passages before Epoch

	id       int64 // 0 for a ship's planned course
	Passages []geometry.Passage
	ordinals []int32  // for each passage, how many came before it at its mine
	moments  []moment // by time
}

type spent struct{ mine, ordinal int }

// A moment is a time at which a ship has something to tell.
type moment struct {
	Time    time.Duration
	kind    int16
	Band    int16 // of a chance: its place in the B vector
	passage int32
}

func (w *World) CourseOf(ship int, id int64) *Course {
	if id == 0 {
		return w.Planned[ship]
	}
	c, _ := w.Courses.Load(id)
	return c.(*Course)
}

// vary returns the course that is like c but for a change.
func (w *World) vary(c *Course, change func(*Course)) *Course {
	next := &Course{ship: c.ship, Track: c.Track, Epoch: c.Epoch, avoid: c.avoid, found: c.found, spent: c.spent, halted: c.halted, luck: c.luck, passed: c.passed}
	change(next)
	h := Mix(Mix(Mix(uint64(next.ship), uint64(next.Epoch)), math.Float64bits(next.avoid)), uint64(len(next.found)))
	for _, mine := range next.found {
		h = Mix(h, uint64(mine))
	}
	for _, s := range next.spent {
		h = Mix(Mix(h, uint64(s.mine)), uint64(s.ordinal))
	}
	for _, fixes := range append(slices.Clip(next.Track), next.halted) {
		for _, f := range fixes {
			h = Mix(Mix(Mix(h, uint64(f.Time)), math.Float64bits(f.X)), math.Float64bits(f.Y))
		}
	}
	for mine, n := range next.passed {
		h += Mix(uint64(mine), uint64(n)<<32)
	}
	next.id = int64(h>>1) | 1
	known, ok := w.Courses.Load(next.id)
	if !ok {
		known, _ = w.Courses.LoadOrStore(next.id, w.chart(next))
	}
	return known.(*Course)
}

// chart works out a course's passages and moments.
func (w *World) chart(c *Course) *Course {
	role, whole := w.Ships[c.ship].Role, geometry.Clip(c.Track, 0, w.EndTime)
	if role == scenario.Shipping || role == scenario.Gear { // the hulls of countermeasures are quiet
		c.Passages = w.index.Passages(w.apart(c, whole))
	}
	c.moments, c.ordinals = make([]moment, 0, 3*len(c.Passages)+1), make([]int32, len(c.Passages))
	seen := map[int]int32{}
	for i, p := range c.Passages {
		c.ordinals[i] = seen[p.Sphere]
		seen[p.Sphere]++
		c.moments = append(c.moments, moment{p.Enter, enter, 0, int32(i)}, moment{p.Leave, leave, 0, int32(i)})
		c.moments = w.Chances(c, i, c.moments)
	}
	if len(c.Track) > 0 && c.Track.End() <= w.EndTime && role != scenario.Hunter {
		c.moments = append(c.moments, moment{Time: c.Track.End(), kind: arrive})
	}
	slices.SortFunc(c.moments, func(a, b moment) int { return cmp.Compare(a.Time, b.Time) })
	return c
}

// Chances appends those that the model gives a passage.
func (w *World) Chances(c *Course, passage int, to []moment) []moment {
	p := c.Passages[passage]
	t := w.TypeOf(p.Sphere)
	if p.Closest.Range > t.ActuationRange {
		return to
	}
	if t.Bands == nil && !slices.Contains(c.spent, spent{p.Sphere, int(c.ordinals[passage])}) {
		return append(to, moment{p.Closest.Time, Chance, 0, int32(passage)})
	}
	for band, b := range t.Bands {
		if at, ok := w.Reaches(c, p.Sphere, p.Enter, p.Leave, b.Range); ok {
			to = append(to, moment{at, Chance, int16(band), int32(passage)})
		}
	}
	return to
}

// Reaches returns when a course is first within some range of a mine, during a passage.
func (w *World) Reaches(c *Course, mine int, from, to time.Duration, within float64) (time.Duration, bool) {
	s := w.Spheres[mine]
	s.Radius = within
	return geometry.Reaches(geometry.Clip(c.Track, from, to)[0], s)
}

// inside returns the passages that go on after t.
func (c *Course) inside(t time.Duration) (passages []int) {
	for i, p := range c.Passages {
		if p.Enter <= t && t < p.Leave {
			passages = append(passages, i)
		}
	}
	return passages
}

func (c *Course) underWay(t time.Duration) bool { return len(c.Track) > 0 && c.Track[0][0].Time <= t }

// steer makes the track keep clear of the found mines, from t on.
func (w *World) steer(c *Course, t time.Duration) {
	ahead := geometry.Clip(c.Track, t, Endless)
	if len(ahead) == 0 {
		return
	}
	var circles []geometry.Sphere
	for _, mine := range c.found {
		circles = append(circles, geometry.Sphere{Point: w.Mines[mine].Point, Radius: c.avoid})
	}
	speed := w.Ships[c.ship].Speed
	if points := w.ways.Detour(ahead[0], speed, circles); points != nil {
		w.continueWith(c, scenario.Route(points, ahead[0][0].Time, speed))
	}
}

// continueWith replaces the track from the first of these fixes on.
func (w *World) continueWith(c *Course, fixes []scenario.Fix) {
	past := geometry.Clip(c.Track, 0, fixes[0].Time)
	last := len(past) - 1
	past[last] = slices.Concat(past[last], fixes[1:])
	c.Track = past
}

// Mix folds v into the hash h, with the finaliser of SplitMix64.
func Mix(h, v uint64) uint64 {
	h = (h ^ v) + 0x9e3779b97f4a7c15
	h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>27) * 0x94d049bb133111eb
	return h ^ h>>31
}
