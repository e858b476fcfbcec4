package model

import (
	"math"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/portable"
	"github.com/tidelock/tidelock/internal/base/units"
	"github.com/tidelock/tidelock/optimistic"
)

// The kinds of order that change a ship's course.
const (
	toHeading = "heading"
	toReport  = "report"
	toVanish  = "vanish"
)

// A ShipOrder is an operator's or a feed's order for one ship. Any other kind than those above sets its speed.
type ShipOrder struct {
	Kind  string
	Time  time.Duration
	Ship  string
	Value float64
	Track []scenario.Fix
	Luck  int // of an order to follow: the ship's number for its draws, from 1
}

// obey is the model's part of an order: the ship takes another course.
func (m *Simulation) obey(c *optimistic.Context, on *Course, number int64) {
	o, t := m.ShipOrders[number], c.Now()
	ahead := geometry.Clip(on.Track, t, Endless)
	if len(ahead) == 0 || ahead[0][0].Time > t || len(ahead[0]) < 2 {
		ahead = nil // it is not at sea
	}
	if o.Kind == toReport && o.Track != nil || o.Kind != toReport && ahead != nil {
		m.change(c, on, func(next *Course) {
			switch o.Kind {
			case toReport:
				next.halted = nil
				m.expectTrack(next, on, t, ahead, o.Track)
			case toVanish:
				next.Track = geometry.Clip(on.Track, 0, t+1) // so that it has its last moments as any ship does
			default:
				m.helm(next, o, ahead[0])
			}
		})
	}
}

// helm changes the rest of a stretch under an order for heading or speed. A ship
// that stops lies there for the rest of its time, and keeps the way that it had to go.
func (m *Simulation) helm(next *Course, o ShipOrder, ahead []scenario.Fix) {
	from, way := ahead[0], ahead
	if next.halted != nil {
		way = next.halted
	}
	if o.Kind == toHeading {
		if way = straight(way, o.Value); next.halted != nil {
			next.halted = way
		} else {
			m.continueWith(next, way)
		}
		return
	}
	points, length := []scenario.Point{from.Point}, 0.0
	for _, f := range way[1:] {
		points, length = append(points, f.Point), length+f.Distance(points[len(points)-1])
	}
	if length > 0 && length < o.Value*(units.MaxDuration-from.Time).Seconds() {
		next.halted = nil
		m.continueWith(next, scenario.Route(points, from.Time, o.Value))
	} else {
		next.halted = way
		m.continueWith(next, []scenario.Fix{from, {Time: ahead[len(ahead)-1].Time, Point: from.Point}})
	}
}

// straight returns one leg on a heading, with the speed that a way begins with, and as long in time.
func straight(way []scenario.Fix, heading float64) []scenario.Fix {
	from, end := way[0], way[len(way)-1].Time
	run := from.Distance(way[1].Point) / (way[1].Time - from.Time).Seconds() * (end - from.Time).Seconds()
	sin, cos := portable.Sincos(heading * math.Pi / 180)
	return []scenario.Fix{from, {Time: end, Point: scenario.Point{X: from.X + float64(run*sin), Y: from.Y + float64(run*cos)}}}
}

// expectTrack joins a reported track from where the ship is, so that it never
// jumps. Outside passages the past is dropped, and a course stays short.
func (m *Simulation) expectTrack(next, old *Course, t time.Duration, ahead scenario.Track, track []scenario.Fix) {
	fixes := geometry.Clip(scenario.Track{track}, t, Endless)[0]
	if ahead != nil {
		fixes = append([]scenario.Fix{ahead[0][0]}, fixes[1:]...)
	}
	if ahead != nil && len(old.inside(t)) > 0 {
		m.continueWith(next, fixes)
	} else {
		next.Track, next.Epoch, next.spent = scenario.Track{fixes}, t, nil
	}
}
