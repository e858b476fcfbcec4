// Package geometry finds exactly when a track is within range of a point.
// Nothing here takes time steps.
package geometry

import (
	"math"
	"sort"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
)

// tie is the difference in metres below which the earlier of two approaches is the closest.
const tie = 1e-7

// A Sphere is a range round a point at some depth.
type Sphere struct {
	scenario.Point
	Depth, Radius float64
}

// Range returns the slant range of a place on the surface.
func (s Sphere) Range(p scenario.Point) float64 {
	x, y := p.X-s.X, p.Y-s.Y
	return math.Sqrt(float64(x*x) + float64(y*y) + float64(s.Depth*s.Depth))
}

// An Approach is a range, and when it was.
type Approach struct {
	Time  time.Duration
	Range float64
}

// Nearer returns the closer of a and a later approach.
func (a Approach) Nearer(later Approach) Approach {
	if later.Range < a.Range-tie {
		return later
	}
	return a
}

// A Passage is a stay within a sphere.
type Passage struct {
	Sphere       int // its place in the index
	Enter, Leave time.Duration
	Closest      Approach
}

// A Leg is a straight run at constant speed.
type Leg struct{ From, To scenario.Fix }

func (l Leg) point(part float64) scenario.Point {
	if part == 1 {
		return l.To.Point
	}
	return scenario.Point{X: l.From.X + float64(part*(l.To.X-l.From.X)), Y: l.From.Y + float64(part*(l.To.Y-l.From.Y))}
}

func (l Leg) time(part float64) time.Duration {
	if part == 1 { // a long leg's nanoseconds do not fit a float
		return l.To.Time
	}
	return l.From.Time + time.Duration(math.Round(part*float64(l.To.Time-l.From.Time)))
}

// At returns the fix at a time within the leg.
func (l Leg) At(t time.Duration) scenario.Fix {
	if l.To.Time == l.From.Time {
		return l.From
	}
	return scenario.Fix{Time: t, Point: l.point(float64(t-l.From.Time) / float64(l.To.Time-l.From.Time))}
}

// foot returns the part of the leg at which its line is nearest to s, and the leg's length.
func (l Leg) foot(s Sphere) (part, length float64) {
	dx, dy := l.To.X-l.From.X, l.To.Y-l.From.Y
	square := float64(dx*dx) + float64(dy*dy)
	if square == 0 {
		return 0, 0
	}
	return (float64((s.X-l.From.X)*dx) + float64((s.Y-l.From.Y)*dy)) / square, math.Sqrt(square)
}

// Closest returns the leg's nearest approach to the centre of s.
func (l Leg) Closest(s Sphere) Approach {
	part, _ := l.foot(s)
	part = min(max(part, 0), 1)
	return Approach{l.time(part), s.Range(l.point(part))}
}

// Within returns the time that the leg spends in s. An end is judged by its own
// range, so two legs always agree on the fix that they share.
func (l Leg) Within(s Sphere) (enter, leave time.Duration, ok bool) {
	part, length := l.foot(s)
	nearest := s.Range(l.point(part))
	fromIn, toIn := s.Range(l.From.Point) <= s.Radius, s.Range(l.To.Point) <= s.Radius
	if !fromIn && !toIn && (nearest > s.Radius || part <= 0 || part >= 1) {
		return 0, 0, false
	}
	enter, leave = l.From.Time, l.To.Time
	half := math.Sqrt(max((s.Radius-nearest)*(s.Radius+nearest), 0)) / length
	if !fromIn {
		enter = l.time(min(max(part-half, 0), 1))
	}
	if !toIn {
		leave = l.time(min(max(part+half, 0), 1))
	}
	return enter, leave, true
}

// Clip returns the part of a track from one time to another.
func Clip(track scenario.Track, from, to time.Duration) scenario.Track {
	var clipped scenario.Track
	for _, fixes := range track[sort.Search(len(track), func(i int) bool { return track[i:i+1].End() >= from }):] {
		if fixes[0].Time > to {
			break
		}
		first := sort.Search(len(fixes), func(i int) bool { return fixes[i].Time >= from })
		end := sort.Search(len(fixes), func(i int) bool { return fixes[i].Time > to })
		if first == 0 && end == len(fixes) {
			clipped = append(clipped, fixes)
			continue
		}
		var part []scenario.Fix
		if first > 0 && fixes[first].Time > from {
			part = append(part, Leg{fixes[first-1], fixes[first]}.At(from))
		}
		if part = append(part, fixes[first:end]...); end < len(fixes) && part[len(part)-1].Time < to {
			part = append(part, Leg{fixes[end-1], fixes[end]}.At(to))
		}
		clipped = append(clipped, part)
	}
	return clipped
}

// Position returns where a track is at t, if the ship exists then.
func Position(track scenario.Track, t time.Duration) (scenario.Point, bool) {
	if at := Clip(track, t, t); at != nil {
		return at[0][0].Point, true
	}
	return scenario.Point{}, false
}

// Closest returns the nearest approach of a stretch to the centre of s.
func Closest(fixes []scenario.Fix, s Sphere) Approach {
	best := Approach{fixes[0].Time, s.Range(fixes[0].Point)}
	for i := 1; i < len(fixes); i++ {
		best = best.Nearer(Leg{fixes[i-1], fixes[i]}.Closest(s))
	}
	return best
}

// Reaches returns when a stretch is first within s.
func Reaches(fixes []scenario.Fix, s Sphere) (time.Duration, bool) {
	for i := 1; i < len(fixes); i++ {
		if enter, _, ok := (Leg{fixes[i-1], fixes[i]}).Within(s); ok {
			return enter, true
		}
	}
	return 0, false
}
