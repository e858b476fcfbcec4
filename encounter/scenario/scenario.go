// Package scenario reads scenario files, and resolves them to ships with tracks
// and mines with places.
//
// Places are in metres on a plane, x east and y north. Ships are at z = 0.
package scenario

import (
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/base/portable"
)

// Version is that of the scenario format.
const Version = 1

// Values of Scenario.WhenBusy and Scenario.OnFault.
const (
	Queue = "queue"
	Model = "model"
	Stop  = "stop"
	Retry = "retry"
)

// A Scenario is all that a run needs, with no reference to another file.
type Scenario struct {
	Version  int           `json:"version"`
	Name     string        `json:"name"`
	Seed     uint64        `json:"seed"`
	Duration time.Duration `json:"duration_ns"` // zero: until the last ship leaves
	Origin   *LatLon       `json:"origin,omitempty"`
	Frame    time.Duration `json:"frame_ns"`
	WhenBusy string        `json:"when_busy"`
	OnFault  string        `json:"on_fault"`
	Samples  int           `json:"samples"` // plays that are kept for each key
	Types    []MineType    `json:"mine_types"`
	Plans    []Plan        `json:"plans,omitempty"`
	Ships    []Ship        `json:"ships,omitempty"`
	Mines    []Mine        `json:"mines,omitempty"`
	Groups   []Group       `json:"groups,omitempty"`
	Sensing  *Sensing      `json:"sensing,omitempty"`
	Warnings []string      `json:"warnings,omitempty"` // about the files that it was read from
}

// A Point is a place on the plane.
type Point struct {
	X float64 `json:"x"`
	Y float64 `json:"y"`
}

// Distance returns how far q is from p.
func (p Point) Distance(q Point) float64 { return portable.Hypot(q.X-p.X, q.Y-p.Y) }

// A Fix is where a ship is at some time.
type Fix struct {
	Time time.Duration `json:"t"`
	Point
}

// A Track is a list of stretches. Within one, times rise and the ship runs
// straight from fix to fix. Between two, it does not exist.
type Track [][]Fix

// End returns the time of the last fix.
func (t Track) End() time.Duration {
	if len(t) == 0 {
		return 0
	}
	last := t[len(t)-1]
	return last[len(last)-1].Time
}

// Delayed returns the same track, later.
func (t Track) Delayed(by time.Duration) Track {
	delayed := make(Track, len(t))
	for i, fixes := range t {
		delayed[i] = slices.Clone(fixes)
		for j := range fixes {
			delayed[i][j].Time += by
		}
	}
	return delayed
}

// Role says what a vessel is for.
type Role string

// The roles. All but Shipping are countermeasures.
const (
	Shipping Role = ""
	Sweeper  Role = "sweeper"
	Gear     Role = "gear" // towed by the sweeper before it in Scenario.Ships
	Hunter   Role = "hunter"
)

// A Ship is a vessel, and where it goes unless something stops it.
type Ship struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
	Role  Role    `json:"role,omitempty"`
	Plan  int     `json:"plan,omitempty"`  // its place in Scenario.Plans, from 1; zero: it is in all
	Speed float64 `json:"speed,omitempty"` // along a route; zero for recorded traffic
	Conduct
	Hunt *Hunt `json:"hunt,omitempty"`
	// Properties are numbers that a rig's own signals read as ship.NAME.
	Properties map[string]float64 `json:"properties,omitempty"`
	Track      Track              `json:"track"`
}

// Conduct is how a routed ship heeds the countermeasures.
type Conduct struct {
	Wait  bool    `json:"wait,omitempty"`  // it starts only when they have finished
	Avoid float64 `json:"avoid,omitempty"` // it passes a found mine at this distance
}

// A Plan is one choice of countermeasures. Its conduct is that of every routed ship.
type Plan struct {
	Name string `json:"name"`
	Conduct
}

// A Hunt is what a hunter does about each mine that comes within Range.
type Hunt struct {
	Range      float64 `json:"detection_range"`
	Detect     Task    `json:"detect"`
	Classify   Task    `json:"classify"`
	Neutralise Task    `json:"neutralise"`
}

// A Task takes time, and may fail.
type Task struct {
	Probability float64       `json:"probability"`
	Time        time.Duration `json:"time_ns"`
}

// A Band is one entry of a B vector: the chance as a ship first comes within Range.
type Band struct {
	Range       float64 `json:"range"`
	Probability float64 `json:"probability"`
}

// A MineType is what mines of one kind have in common. Ranges are slant ranges.
type MineType struct {
	Name           string  `json:"name"`
	EncounterRange float64 `json:"encounter_range"`
	ActuationRange float64 `json:"actuation_range"`
	DamageRange    float64 `json:"damage_range"`
	Probability    float64 `json:"probability"`
	Bands          []Band  `json:"bands,omitempty"` // if any, in place of Probability
	ShipCount      int     `json:"ship_count"`
	Hardware       bool    `json:"hardware"`
	Rig            string  `json:"rig,omitempty"` // the name of the only rigs that may play it
}

// A Mine lies still, at z = -Depth.
type Mine struct {
	Name string `json:"name"`
	Type int    `json:"type"` // its place in Scenario.Types
	Point
	Depth float64 `json:"depth"`
	Value float64 `json:"value"`
}

// HasHardware reports whether any mine is on the rig.
func (s *Scenario) HasHardware() bool {
	for _, m := range s.Mines {
		if s.Types[m.Type].Hardware {
			return true
		}
	}
	return false
}

// Shipping returns the number of ships that are not countermeasures.
func (s *Scenario) Shipping() (n int) {
	for i := range s.Ships {
		if s.Ships[i].Role == Shipping {
			n++
		}
	}
	return n
}
