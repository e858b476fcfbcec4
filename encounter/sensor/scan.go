// Package sensor is the part of sensing that needs no federation: where
// footprints lie, what they detect, and the tracks that come of it.
//
// It follows McGarry and Torpey, "Back to Basics: Balancing Computation and
// Bandwidth". Every model is notional: polygons, thresholds and probabilities.
package sensor

import (
	"iter"
	"math"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/portable"
)

const degree = math.Pi / 180

// A Vector is east, north and up.
type Vector = [3]float64

func flat(v Vector) scenario.Point { return scenario.Point{X: v[0], Y: v[1]} }

// A Footprint is what a sensor sees at one instant.
type Footprint struct {
	Sensor             string
	Tag                int // counts the sensor's footprints, from 0
	Routing            int
	Time               time.Duration
	Location, Velocity Vector // the sensor's
	Vertices           scenario.Polygon
	scenario.Filter
}

// A Scan is the equation of a run of footprints, while the platform holds its
// course and the sensor its setting. Its Footprint is the first, without vertices.
type Scan struct {
	Footprint
	scenario.Pattern
	Every time.Duration
	Count int
}

// Scans returns all that a sensor does before some time.
func Scans(s *scenario.Sensor, end time.Duration) (scans []Scan) {
	start := s.Platform[0].Time
	tagFrom := func(t time.Duration) int { return int((t - start + s.Every - 1) / s.Every) }
	for i, b := range s.Platform[1:] {
		a := s.Platform[i]
		for j, setting := range s.Settings {
			from, to := max(a.Time, setting.From), min(b.Time, end)
			if j+1 < len(s.Settings) {
				to = min(to, s.Settings[j+1].From)
			}
			if to <= from || tagFrom(to) == tagFrom(from) {
				continue
			}
			f := Footprint{Sensor: s.Name, Tag: tagFrom(from), Routing: s.Routing, Filter: setting.Filter}
			f.Time = start + time.Duration(f.Tag)*s.Every
			f.Velocity = velocity(a, b)
			f.Location = advance(Vector{a.X, a.Y, s.Height}, f.Velocity, f.Time-a.Time)
			scans = append(scans, Scan{f, setting.Pattern, s.Every, tagFrom(to) - f.Tag})
		}
	}
	return scans
}

func velocity(a, b scenario.Fix) Vector {
	seconds := (b.Time - a.Time).Seconds()
	return Vector{(b.X - a.X) / seconds, (b.Y - a.Y) / seconds}
}

func advance(at, velocity Vector, by time.Duration) Vector {
	for i := range at {
		at[i] = math.FMA(velocity[i], by.Seconds(), at[i])
	}
	return at
}

// End returns the time after the scan's last footprint.
func (s *Scan) End() time.Duration { return s.Time + time.Duration(s.Count)*s.Every }

// Between yields the footprints from one time up to but without another.
func (s *Scan) Between(from, to time.Duration) iter.Seq[Footprint] {
	return func(yield func(Footprint) bool) {
		for n := int((max(from-s.Time, 0) + s.Every - 1) / s.Every); n < s.Count && s.Time+time.Duration(n)*s.Every < to; n++ {
			if !yield(s.footprint(n)) {
				return
			}
		}
	}
}

func (s *Scan) footprint(n int) Footprint {
	f, since := s.Footprint, time.Duration(n)*s.Every
	f.Tag, f.Time, f.Location = s.Tag+n, s.Time+since, advance(s.Location, s.Velocity, since)
	bearing := s.Bearing + portable.Atan2(s.Velocity[0], s.Velocity[1])/degree
	place := func(bearing, out, right float64) scenario.Point {
		sin, cos := portable.Sincos(bearing * degree)
		return scenario.Point{X: f.Location[0] + float64(out*sin) + float64(right*cos), Y: f.Location[1] + float64(out*cos) - float64(right*sin)}
	}
	arc := func(radius, from, by float64) {
		pieces := math.Ceil(math.Abs(by) / 5)
		for i := 0.0; i <= pieces && (i == 0 || radius > 0); i++ {
			f.Vertices = append(f.Vertices, place(from+by*i/pieces, radius, 0))
		}
	}
	switch {
	case s.Area != nil:
		f.Vertices = s.Area
	case s.Mode == scenario.MTI: // beam by beam across the sector, and back; or round and round
		beams := max(int(math.Round(s.Sector/s.Beam)), 1)
		beam := f.Tag % beams
		if f.Tag/beams%2 == 1 && s.Sector < 360 {
			beam = beams - 1 - beam
		}
		left := bearing + float64((float64(beam)-float64(float64(beams)/2))*s.Beam)
		arc(s.Far, left, s.Beam)
		arc(s.Near, left+s.Beam, -s.Beam)
	case s.Mode == scenario.IUGS:
		arc(s.Far, 0, 360)
		arc(s.Near, 360, -360)
	default:
		half := s.Width / 2
		f.Vertices = scenario.Polygon{place(bearing, s.Near, -half), place(bearing, s.Far, -half), place(bearing, s.Far, half), place(bearing, s.Near, half)}
	}
	return f
}

// Bounds returns a box that holds every footprint.
func (s *Scan) Bounds() (low, high scenario.Point) {
	if s.Area != nil {
		return s.Area.Bounds()
	}
	low, high = scenario.Polygon{flat(s.Location), flat(advance(s.Location, s.Velocity, s.End()-s.Time))}.Bounds()
	reach := portable.Hypot(s.Far, s.Width/2) + 1
	return scenario.Point{X: low.X - reach, Y: low.Y - reach}, scenario.Point{X: high.X + reach, Y: high.Y + reach}
}
