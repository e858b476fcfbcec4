package scenario

import (
	"math"
	"slices"

	"github.com/tidelock/tidelock/internal/base/textfile"
)

const maxCorners = 10_000

// A Polygon is a list of corners, in either order. The last is joined to the first.
type Polygon []Point

// Holds reports whether p is inside. It counts the edges that a ray to the east crosses.
func (polygon Polygon) Holds(p Point) bool {
	in := false
	a := polygon[len(polygon)-1]
	for _, b := range polygon {
		if (a.Y > p.Y) != (b.Y > p.Y) && p.X < math.FMA((p.Y-a.Y)/(b.Y-a.Y), b.X-a.X, a.X) {
			in = !in
		}
		a = b
	}
	return in
}

// Bounds returns the south-west and north-east corners of the box round it.
func (polygon Polygon) Bounds() (low, high Point) {
	low, high = polygon[0], polygon[0]
	for _, p := range polygon {
		low, high = Point{min(low.X, p.X), min(low.Y, p.Y)}, Point{max(high.X, p.X), max(high.Y, p.Y)}
	}
	return low, high
}

// side is above zero if p is to the left of the line from a to b.
func side(a, b, p Point) float64 { return float64((b.X-a.X)*(p.Y-a.Y)) - float64((b.Y-a.Y)*(p.X-a.X)) }

// meet reports whether the edges ab and cd have a point in common.
func meet(a, b, c, d Point) bool {
	return min(a.X, b.X) <= max(c.X, d.X) && min(c.X, d.X) <= max(a.X, b.X) && min(a.Y, b.Y) <= max(c.Y, d.Y) && min(c.Y, d.Y) <= max(a.Y, b.Y) &&
		side(a, b, c)*side(a, b, d) <= 0 && side(c, d, a)*side(c, d, b) <= 0
}

// polygon reads one that is simple. It may repeat its first corner at the end.
func (l *loader) polygon(n *textfile.Node) Polygon {
	p := Polygon(slices.Compact(l.points(n)))
	if len(p) > 1 && p[0] == p[len(p)-1] {
		p = p[:len(p)-1]
	}
	n.Check(len(p) >= 3, "needs three corners or more")
	n.Check(len(p) <= maxCorners, "has more than %d corners", maxCorners)
	if n.Err() != nil {
		return nil
	}
	area := 0.0
	for i := 2; i < len(p); i++ {
		area += math.Abs(side(p[0], p[i-1], p[i]))
	}
	low, high := p.Bounds()
	n.Check(area > 1e-5*(high.X-low.X)*(high.Y-low.Y), "encloses next to nothing")
	for i := range p {
		for j := i + 2; j < min(len(p), len(p)+i-1); j++ {
			if next := p[(j+1)%len(p)]; meet(p[i], p[i+1], p[j], next) {
				n.Failf("crosses itself: the edge from [%g, %g] to [%g, %g] meets that from [%g, %g] to [%g, %g] (give the corners in order round it)",
					p[i].X, p[i].Y, p[i+1].X, p[i+1].Y, p[j].X, p[j].Y, next.X, next.Y)
				return nil
			}
		}
	}
	return p
}
