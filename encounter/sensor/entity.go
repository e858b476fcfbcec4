package sensor

import (
	"hash/fnv"
	"iter"
	"math"
	"math/rand/v2"
	"sort"
	"strconv"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/portable"
)

// An Entity is anything that a sensor may detect.
type Entity struct {
	ID     int // its place among the scenario's, where the mines come first
	Name   string
	Type   string
	Report time.Duration // how often it would publish its state

	mine     bool
	floor    float64        // its z, unless the ground is higher; NaN if it stands on the ground
	track    scenario.Track // of a vessel
	from, to scenario.Point // of anything else: it goes to and fro
	speed    float64
	heading  float64 // radians; it counts while the entity stands
}

// hash returns a key for counter-based draws.
func hash(seed uint64, name string) uint64 {
	h := fnv.New64a()
	h.Write([]byte(name))
	return h.Sum64() ^ seed*0x9e3779b97f4a7c15
}

func uniform(source *rand.PCG) float64 { return float64(source.Uint64()>>11) / (1 << 53) }

// Entities yields a scenario's mines, vessels and crowds. Vessels keep to their
// planned tracks, and a group is one entity until it breaks up.
func Entities(s *scenario.Scenario) iter.Seq[Entity] {
	return func(yield func(Entity) bool) {
		id, more := 0, true
		add := func(e Entity) bool {
			if e.ID, id = id, id+1; e.Report == 0 {
				e.Report = 30 * time.Second
			}
			more = more && yield(e)
			return more
		}
		for _, m := range s.Mines {
			lie := uniform(rand.NewPCG(hash(s.Seed, m.Name), 0)) * 2 * math.Pi
			if !add(Entity{Name: m.Name, Type: s.Types[m.Type].Name, mine: true, floor: -m.Depth, from: m.Point, to: m.Point, heading: lie}) {
				return
			}
		}
		apart := map[int]time.Duration{}
		for i, at := range geometry.BreakUps(s) {
			g := s.Groups[i]
			if track := geometry.Clip(g.Track, 0, at); len(track) > 0 {
				add(Entity{Name: g.Name, Type: "group", track: track})
			}
			for ship := range g.Count {
				apart[g.First+ship] = at
			}
		}
		for i, ship := range s.Ships {
			if track := geometry.Clip(ship.Track, apart[i], math.MaxInt64); len(track) > 0 && ship.Role == scenario.Shipping {
				add(Entity{Name: ship.Name, Type: "ship", track: track})
			}
		}
		for _, c := range s.Sensing.Crowds {
			source := rand.NewPCG(hash(s.Seed, c.Name), 1)
			for i := 0; i < c.Count && more; i++ {
				add(member(&c, i, source))
			}
		}
	}
}

// member places one of a crowd. Both ends of its leg are in the area.
func member(c *scenario.Crowd, i int, source *rand.PCG) Entity {
	e := Entity{Name: c.Name + "-" + strconv.Itoa(i+1), Type: c.Type, Report: c.Report, floor: math.NaN()}
	low, high := c.Area.Bounds()
	for placed := false; !placed; placed = c.Area.Holds(e.from) {
		e.from = scenario.Point{X: math.FMA(high.X-low.X, uniform(source), low.X), Y: math.FMA(high.Y-low.Y, uniform(source), low.Y)}
	}
	e.to, e.heading = e.from, uniform(source)*2*math.Pi
	if uniform(source) >= c.Moving || c.Speed == 0 {
		return e
	}
	sin, cos := portable.Sincos(e.heading)
	for leg := c.Leg * (0.5 + float64(uniform(source)/2)); leg > 1e-3; leg /= 2 {
		if to := (scenario.Point{X: math.FMA(leg, sin, e.from.X), Y: math.FMA(leg, cos, e.from.Y)}); c.Area.Holds(to) {
			e.to, e.speed = to, c.Speed
			break
		}
	}
	return e
}

// At returns the entity's place and velocity, if it exists at t.
func (e *Entity) At(t time.Duration) (at scenario.Point, v Vector, exists bool) {
	if e.track != nil {
		stretch := sort.Search(len(e.track), func(i int) bool { return e.track[i:i+1].End() > t })
		if stretch == len(e.track) || e.track[stretch][0].Time > t {
			return at, v, false
		}
		fixes := e.track[stretch]
		i := sort.Search(len(fixes), func(i int) bool { return fixes[i].Time > t })
		return geometry.Leg{From: fixes[i-1], To: fixes[i]}.At(t).Point, velocity(fixes[i-1], fixes[i]), true
	}
	if e.speed == 0 {
		return e.from, v, true
	}
	dx, dy := e.to.X-e.from.X, e.to.Y-e.from.Y
	rate := e.speed / math.Sqrt(float64(dx*dx)+float64(dy*dy))
	part := float64(rate * t.Seconds())
	if part -= float64(2 * math.Floor(part/2)); part >= 1 {
		part, rate = 2-part, -rate
	}
	return scenario.Point{X: math.FMA(part, dx, e.from.X), Y: math.FMA(part, dy, e.from.Y)}, Vector{rate * dx, rate * dy}, true
}

// Bounds returns a box that the entity stays in from one time to another, if it exists then.
func (e *Entity) Bounds(from, to time.Duration) (low, high scenario.Point, exists bool) {
	const slack = 1e-3 // for rounding
	if e.track == nil {
		at, _, _ := e.At(from + (to-from)/2)
		run := float64(e.speed * (to - from).Seconds() / 2)
		low, high = scenario.Polygon{e.from, e.to}.Bounds()
		low, high = scenario.Point{X: max(low.X, at.X-run), Y: max(low.Y, at.Y-run)}, scenario.Point{X: min(high.X, at.X+run), Y: min(high.Y, at.Y+run)}
	} else {
		var places scenario.Polygon
		for _, fixes := range geometry.Clip(e.track, from, to) {
			for _, f := range fixes {
				places = append(places, f.Point)
			}
		}
		if places == nil {
			return low, high, false
		}
		low, high = places.Bounds()
	}
	return scenario.Point{X: low.X - slack, Y: low.Y - slack}, scenario.Point{X: high.X + slack, Y: high.Y + slack}, true
}
