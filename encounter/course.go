package encounter

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/scenario"
)

// A course is a ship's whole track, past and future, with all that happens
// along it. It never changes: a ship that steers takes another. Its id is a hash
// of what it is made from, so replications that come to the same one share it.
type course struct {
	ship  int
	track scenario.Track // nil while the ship waits
	epoch time.Duration  // before which its past has been dropped
	avoid float64
	found []int   // the mines that it knows of, in order
	spent []spent // passages that had their one chance under an earlier course

	halted []scenario.Fix // the way that was left when an order stopped the ship

	id       int64 // 0 for a ship's planned course
	passages []geometry.Passage
	ordinals []int32  // for each passage, how many came before it at its mine
	moments  []moment // by time
}

type spent struct{ mine, ordinal int }

// A moment is a time at which a ship has something to tell.
type moment struct {
	time    time.Duration
	kind    int16
	band    int16 // of a chance: its place in the B vector
	passage int32
}

func (w *world) course(ship int, id int64) *course {
	if id == 0 {
		return w.planned[ship]
	}
	c, _ := w.courses.Load(id)
	return c.(*course)
}

// vary returns the course that is like c but for a change.
func (w *world) vary(c *course, change func(*course)) *course {
	next := &course{ship: c.ship, track: c.track, epoch: c.epoch, avoid: c.avoid, found: c.found, spent: c.spent, halted: c.halted}
	change(next)
	h := mix(mix(mix(uint64(next.ship), uint64(next.epoch)), math.Float64bits(next.avoid)), uint64(len(next.found)))
	for _, mine := range next.found {
		h = mix(h, uint64(mine))
	}
	for _, s := range next.spent {
		h = mix(mix(h, uint64(s.mine)), uint64(s.ordinal))
	}
	for _, fixes := range append(slices.Clip(next.track), next.halted) {
		for _, f := range fixes {
			h = mix(mix(mix(h, uint64(f.Time)), math.Float64bits(f.X)), math.Float64bits(f.Y))
		}
	}
	next.id = int64(h>>1) | 1
	known, ok := w.courses.Load(next.id)
	if !ok {
		known, _ = w.courses.LoadOrStore(next.id, w.chart(next))
	}
	return known.(*course)
}

// chart works out a course's passages and moments.
func (w *world) chart(c *course) *course {
	role, whole := w.Ships[c.ship].Role, geometry.Clip(c.track, 0, w.end)
	if role == scenario.Shipping || role == scenario.Gear { // the hulls of countermeasures are quiet
		c.passages = w.index.Passages(w.apart(c, whole))
	}
	c.moments, c.ordinals = make([]moment, 0, 3*len(c.passages)+1), make([]int32, len(c.passages))
	seen := map[int]int32{}
	for i, p := range c.passages {
		c.ordinals[i] = seen[p.Sphere]
		seen[p.Sphere]++
		c.moments = append(c.moments, moment{p.Enter, enter, 0, int32(i)}, moment{p.Leave, leave, 0, int32(i)})
		c.moments = w.chances(c, i, c.moments)
	}
	if len(c.track) > 0 && c.track.End() <= w.end && role != scenario.Hunter {
		c.moments = append(c.moments, moment{time: c.track.End(), kind: arrive})
	}
	slices.SortFunc(c.moments, func(a, b moment) int { return cmp.Compare(a.time, b.time) })
	return c
}

// chances appends those that the model gives a passage.
func (w *world) chances(c *course, passage int, to []moment) []moment {
	p := c.passages[passage]
	t := w.typeOf(p.Sphere)
	if p.Closest.Range > t.ActuationRange {
		return to
	}
	if t.Bands == nil && !slices.Contains(c.spent, spent{p.Sphere, int(c.ordinals[passage])}) {
		return append(to, moment{p.Closest.Time, chance, 0, int32(passage)})
	}
	for band, b := range t.Bands {
		if at, ok := w.reaches(c, p.Sphere, p.Enter, p.Leave, b.Range); ok {
			to = append(to, moment{at, chance, int16(band), int32(passage)})
		}
	}
	return to
}

// reaches returns when a course is first within some range of a mine, during a passage.
func (w *world) reaches(c *course, mine int, from, to time.Duration, within float64) (time.Duration, bool) {
	s := w.spheres[mine]
	s.Radius = within
	return geometry.Reaches(geometry.Clip(c.track, from, to)[0], s)
}

// inside returns the passages that go on after t.
func (c *course) inside(t time.Duration) (passages []int) {
	for i, p := range c.passages {
		if p.Enter <= t && t < p.Leave {
			passages = append(passages, i)
		}
	}
	return passages
}

func (c *course) underWay(t time.Duration) bool { return len(c.track) > 0 && c.track[0][0].Time <= t }

// steer makes the track keep clear of the found mines, from t on.
func (w *world) steer(c *course, t time.Duration) {
	ahead := geometry.Clip(c.track, t, endless)
	if len(ahead) == 0 {
		return
	}
	var circles []geometry.Sphere
	for _, mine := range c.found {
		circles = append(circles, geometry.Sphere{Point: w.Mines[mine].Point, Radius: c.avoid})
	}
	speed := w.Ships[c.ship].Speed
	if points := geometry.Detour(ahead[0], speed, circles); points != nil {
		w.continueWith(c, scenario.Route(points, ahead[0][0].Time, speed))
	}
}

// continueWith replaces the track from the first of these fixes on.
func (w *world) continueWith(c *course, fixes []scenario.Fix) {
	past := geometry.Clip(c.track, 0, fixes[0].Time)
	last := len(past) - 1
	past[last] = slices.Concat(past[last], fixes[1:])
	c.track = past
}
