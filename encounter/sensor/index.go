package sensor

import (
	"math"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
)

// An Index finds the entities near a footprint, for a span of time.
// It is a grid of buckets, and an entity is in each that it may pass through.
type Index struct {
	entities      []Entity
	low           scenario.Point
	size          float64
	columns, rows int
	buckets       [][]int32
}

// NewIndex indexes entities for the times from one to another.
func NewIndex(entities []Entity, from, to time.Duration) *Index {
	type box struct {
		entity    int32
		low, high scenario.Point
	}
	boxes, all := make([]box, 0, len(entities)), scenario.Polygon{{}, {}}
	for i := range entities {
		if low, high, exists := entities[i].Bounds(from, to); exists {
			if boxes = append(boxes, box{int32(i), low, high}); len(boxes) == 1 {
				all[0], all[1] = low, high
			}
			all[0], all[1] = scenario.Polygon{all[0], all[1], low, high}.Bounds()
		}
	}
	const perBucket = 8
	width, height, buckets := all[1].X-all[0].X, all[1].Y-all[0].Y, float64(len(boxes)/perBucket+1)
	x := &Index{entities: entities, low: all[0], size: max(math.Sqrt(width*height/buckets), width/buckets, height/buckets, 1)}
	x.columns, x.rows = int(width/x.size)+1, int(height/x.size)+1
	x.buckets = make([][]int32, x.columns*x.rows)
	for _, b := range boxes {
		x.each(b.low, b.high, func(bucket int) { x.buckets[bucket] = append(x.buckets[bucket], b.entity) })
	}
	return x
}

func (x *Index) place(p scenario.Point) (column, row int) {
	return int(min(max((p.X-x.low.X)/x.size, 0), float64(x.columns-1))), int(min(max((p.Y-x.low.Y)/x.size, 0), float64(x.rows-1)))
}

func (x *Index) each(low, high scenario.Point, visit func(bucket int)) {
	west, south := x.place(low)
	east, north := x.place(high)
	for row := south; row <= north; row++ {
		for column := west; column <= east; column++ {
			visit(row*x.columns + column)
		}
	}
}

// Near visits each entity that is within the box round a footprint, once, with its place and velocity.
func (x *Index) Near(f *Footprint, visit func(e *Entity, at scenario.Point, v Vector)) {
	low, high := f.Vertices.Bounds()
	x.each(low, high, func(bucket int) {
		for _, i := range x.buckets[bucket] {
			e := &x.entities[i]
			if at, v, exists := e.At(f.Time); exists && boxed(low, high, at) {
				if column, row := x.place(at); row*x.columns+column == bucket {
					visit(e, at, v)
				}
			}
		}
	})
}

func boxed(low, high, p scenario.Point) bool {
	return p.X >= low.X && p.X <= high.X && p.Y >= low.Y && p.Y <= high.Y
}
