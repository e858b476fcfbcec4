package geometry

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/portable"
)

// corners is how many the polygon has on which a detour rounds a circle.
const corners = 8

// Detour returns the places of a stretch, changed to keep clear of circles on
// the surface, or nil if it is clear already. It leaves the stretch a radius
// before a circle and joins it a radius after, by the shortest way between.
// Where an end lies within a circle, it comes no closer than that end.
func (w *Ways) Detour(fixes []scenario.Fix, speed float64, circles []Sphere) []scenario.Point {
	first, last := fixes[0], fixes[len(fixes)-1]
	circles = slices.Clone(circles)
	var blocked [][2]time.Duration
	for i := range circles {
		c := &circles[i]
		lead := time.Duration(min(c.Radius/speed*1e9, float64(last.Time)))
		c.Radius = min(c.Radius, c.Range(first.Point), c.Range(last.Point)) * (1 - 1e-9)
		for j := 1; j < len(fixes); j++ {
			if enter, leave, ok := (Leg{fixes[j-1], fixes[j]}).Within(*c); ok && enter < leave {
				blocked = append(blocked, [2]time.Duration{max(enter-lead, first.Time), min(leave+lead, last.Time)})
			}
		}
	}
	if blocked == nil {
		return nil
	}
	slices.SortFunc(blocked, func(a, b [2]time.Duration) int { return cmp.Compare(a[0], b[0]) })

	var points []scenario.Point
	follow := func(from, to time.Duration) {
		for _, f := range Clip(scenario.Track{fixes}, from, to)[0] {
			points = append(points, f.Point)
		}
	}
	done := first.Time
	for i := 0; i < len(blocked); {
		from, to := blocked[i][0], blocked[i][1]
		for i++; i < len(blocked) && blocked[i][0] <= to; i++ {
			to = max(to, blocked[i][1])
		}
		leave, _ := Position(scenario.Track{fixes}, from)
		join, _ := Position(scenario.Track{fixes}, to)
		if way, found := w.shortest(leave, join, circles); found { // else the ship is fenced in, and holds on
			follow(done, from)
			points, done = append(points, way...), to
		}
	}
	follow(done, last.Time)
	return points
}

// shortestWay is A* over the corners round the circles. It returns those between from and to.
func shortestWay(from, to scenario.Point, circles []Sphere) (way []scenario.Point, found bool) {
	type node struct {
		scenario.Point
		cost   float64
		before int
		done   bool
	}
	nodes := []node{{Point: from}, {Point: to, cost: math.Inf(1)}}
	for _, c := range circles {
		for k := range corners {
			sin, cos := portable.Sincos(2 * math.Pi * (float64(k) + 0.5) / corners)
			r := c.Radius / portable.Cos(math.Pi/corners) * 1.001
			nodes = append(nodes, node{Point: scenario.Point{X: c.X + float64(r*cos), Y: c.Y + float64(r*sin)}, cost: math.Inf(1)})
		}
	}
	crosses := func(a, b scenario.Point) bool {
		leg := Leg{scenario.Fix{Point: a}, scenario.Fix{Point: b}}
		return slices.ContainsFunc(circles, func(c Sphere) bool { return leg.Closest(c).Range < c.Radius })
	}
	for at := 0; at != 1; {
		here := &nodes[at]
		here.done = true
		next, best := -1, math.Inf(1)
		for i := range nodes {
			n := &nodes[i]
			if n.done {
				continue
			}
			if cost := here.cost + here.Distance(n.Point); cost < n.cost && !crosses(here.Point, n.Point) {
				n.cost, n.before = cost, at
			}
			if estimate := n.cost + n.Distance(to); estimate < best {
				next, best = i, estimate
			}
		}
		if at = next; at < 0 {
			return nil, false
		}
	}
	for at := nodes[1].before; at != 0; at = nodes[at].before {
		way = append(way, nodes[at].Point)
	}
	slices.Reverse(way)
	return way, true
}
