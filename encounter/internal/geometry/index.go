package geometry

import (
	"cmp"
	"math"
	"slices"

	"github.com/tidelock/tidelock/encounter/scenario"
)

const fanOut = 4

type box struct{ west, south, east, north float64 }

func (b box) join(c box) box {
	return box{min(b.west, c.west), min(b.south, c.south), max(b.east, c.east), max(b.north, c.north)}
}

// An Index finds the spheres that a leg meets.
//
// It is a tree of bounding boxes over the spheres in Z order. Unlike a grid it
// does not mind ranges of very different sizes, or very long legs.
type Index struct {
	spheres []Sphere
	order   []int32
	levels  [][]box // level 0 has a box for each sphere, in order
}

// NewIndex indexes spheres. One that does not reach the surface is left out.
func NewIndex(spheres []Sphere) *Index {
	x := &Index{spheres: spheres}
	all := box{math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)}
	for _, s := range spheres {
		all = all.join(box{s.X, s.Y, s.X, s.Y})
	}
	scale := (1<<16 - 1) / max(all.east-all.west, all.north-all.south, 1)
	var keys []uint64
	for i, s := range spheres {
		if s.Radius >= s.Depth && s.Radius > 0 {
			keys = append(keys, (spread((s.X-all.west)*scale)<<1|spread((s.Y-all.south)*scale))<<32|uint64(i))
		}
	}
	slices.Sort(keys)
	level := make([]box, len(keys))
	x.order = make([]int32, len(keys))
	for i, key := range keys {
		x.order[i] = int32(uint32(key))
		s := spheres[x.order[i]]
		r := s.Radius + 1e-3 // rounding must not hide a graze
		level[i] = box{s.X - r, s.Y - r, s.X + r, s.Y + r}
	}
	for x.levels = append(x.levels, level); len(level) > fanOut; x.levels = append(x.levels, level) {
		var above []box
		for group := range slices.Chunk(level, fanOut) {
			b := group[0]
			for _, c := range group[1:] {
				b = b.join(c)
			}
			above = append(above, b)
		}
		level = above
	}
	return x
}

// spread puts a zero before each of 16 bits.
func spread(coordinate float64) uint64 {
	v := uint64(coordinate)
	v = (v | v<<8) & 0x00ff00ff
	v = (v | v<<4) & 0x0f0f0f0f
	v = (v | v<<2) & 0x33333333
	return (v | v<<1) & 0x55555555
}

// A probe is a leg, prepared for testing against boxes.
type probe struct {
	box
	x, y, dx, dy float64
}

// meets tries the box's own axes, and then the leg's normal.
func (p *probe) meets(b *box) bool {
	if p.east < b.west || p.west > b.east || p.north < b.south || p.south > b.north {
		return false
	}
	x, y := b.west+b.east-2*p.x, b.south+b.north-2*p.y
	return math.Abs(float64(x*p.dy)-float64(y*p.dx)) <= float64((b.east-b.west)*math.Abs(p.dy))+float64((b.north-b.south)*math.Abs(p.dx))
}

func (x *Index) search(p *probe, level, first int, found []int32) []int32 {
	boxes := x.levels[level]
	for i := first; i < min(first+fanOut, len(boxes)); i++ {
		switch {
		case !p.meets(&boxes[i]):
		case level == 0:
			found = append(found, x.order[i])
		default:
			found = x.search(p, level-1, i*fanOut, found)
		}
	}
	return found
}

// Passages returns a track's stays within the spheres, by time of entry.
// A stay of no length is none.
func (x *Index) Passages(track scenario.Track) []Passage {
	return slices.DeleteFunc(x.Touches(track), func(p Passage) bool { return p.Enter == p.Leave })
}

// Touches is Passages with the stays of no length.
func (x *Index) Touches(track scenario.Track) []Passage {
	var passages []Passage
	var near []int32
	open := map[int32]int{} // the passages that reach the end of the last leg
	for _, fixes := range track {
		clear(open)
		for i := 1; i < len(fixes); i++ {
			leg := Leg{fixes[i-1], fixes[i]}
			a, b := leg.From, leg.To
			p := probe{box{min(a.X, b.X), min(a.Y, b.Y), max(a.X, b.X), max(a.Y, b.Y)}, a.X, a.Y, b.X - a.X, b.Y - a.Y}
			near = x.search(&p, len(x.levels)-1, 0, near[:0])
			for _, s := range near {
				enter, leave, ok := leg.Within(x.spheres[s])
				if !ok {
					continue
				}
				closest := leg.Closest(x.spheres[s])
				closest.Time = min(max(closest.Time, enter), leave)
				at, continues := open[s]
				if continues && passages[at].Leave == enter {
					passages[at].Leave, passages[at].Closest = leave, passages[at].Closest.Nearer(closest)
					continue
				}
				if leave == b.Time {
					open[s] = len(passages)
				}
				passages = append(passages, Passage{int(s), enter, leave, closest})
			}
		}
	}
	slices.SortFunc(passages, func(a, b Passage) int { return cmp.Or(cmp.Compare(a.Enter, b.Enter), a.Sphere-b.Sphere) })
	return passages
}
