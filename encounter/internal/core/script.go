package core

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/portable"
	"github.com/tidelock/tidelock/optimistic"
)

// A Script is an encounter as it is scheduled before its own outcome is known.
// It is all that the rig's answer may depend on.
type Script struct {
	Mine       int
	Count      int // the mine's, at the start
	Start, End time.Duration
	Visits     []Visit // by time of entry
	Inputs     []input // by time; the first is the entry that opens the encounter
	Key        string
	rig        string // its settings
}

// A Visit is one ship's passage, as a script plans it.
type Visit struct {
	Ship     int
	Course   *model.Course
	Passage  int
	From, To time.Duration // to is -1 until it is known
}

// An input is one input to the executive.
type input struct {
	time           time.Duration // since the start
	class          string        // of the interaction that carries it
	visit          int
	at             scenario.Point
	speed, heading float64
}

// A Draft is a script that is being read off a mine's outputs, for the lanes that agree so far.
type Draft struct {
	Script
	Lanes   optimistic.Set
	Applied int // answers that are already committed
	begun   bool
	Ended   bool
}

// ReadOutput extends drafts with one output of their mine, splitting them where lanes differ.
func ReadOutput(w *model.World, drafts []*Draft, o optimistic.Output) []*Draft {
	for _, d := range drafts {
		lanes := d.Lanes.And(o.Lanes)
		if d.Ended || o.Kind == model.Threatened || lanes.Empty() || !d.begun && (o.Kind != model.Opened || o.Time != d.Start) {
			continue
		}
		if rest := d.Lanes.AndNot(lanes); !rest.Empty() {
			other := *d
			other.Lanes, other.Visits, d.Lanes = rest, slices.Clone(d.Visits), lanes
			drafts = append(drafts, &other)
		}
		switch o.Kind {
		case model.Opened:
			d.begun, d.Count = true, int(o.A)
		case model.Entered:
			d.Visits = append(d.Visits, Visit{int(o.A), w.CourseOf(int(o.A), o.B), int(o.C), o.Time, -1})
		case model.Turned, model.Left, model.Neutralised:
			for i := range d.Visits {
				switch v := &d.Visits[i]; {
				case v.To >= 0 || v.Ship != int(o.A) && o.Kind != model.Neutralised:
				case o.Kind == model.Turned:
					v.Course, v.Passage = w.CourseOf(v.Ship, o.B), int(o.C)
				default:
					v.To = o.Time
				}
			}
			d.Ended, d.End = o.Kind == model.Neutralised, o.Time
		case model.Actuated:
			d.Applied++
		case model.Closed:
			d.Ended, d.End = true, o.Time
		}
	}
	return drafts
}

// Finish works out the inputs and the key. rig stands for the rig's settings.
func (s *Script) Finish(w *model.World, rig string) {
	s.Visits = slices.DeleteFunc(s.Visits, func(v Visit) bool { return v.To <= v.From })
	for i, v := range s.Visits {
		s.Inputs = append(s.Inputs, v.inputs(i, s.Start)...)
	}
	// A ship joins before another vanishes, so that the encounter is never empty in between.
	slices.SortStableFunc(s.Inputs, func(a, b input) int { return cmp.Or(cmp.Compare(a.time, b.time), a.rank()-b.rank()) })

	h := sha256.New()
	fmt.Fprintln(h, rig, w.Frame, w.Spheres[s.Mine], w.TypeOf(s.Mine).ActuationRange, s.Count)
	for _, c := range s.Inputs {
		fmt.Fprintln(h, c)
	}
	for i, v := range s.Visits {
		if properties := w.Ships[v.Ship].Properties; properties != nil {
			fmt.Fprintln(h, i, properties)
		}
	}
	s.Key, s.rig = hex.EncodeToString(h.Sum(nil)[:16]), rig
}

func (c input) rank() int {
	if c.class == fom.EncounterComplete {
		return 1
	}
	return 0
}

func (v Visit) inputs(number int, start time.Duration) []input {
	fixes := geometry.Clip(v.Course.Track, v.From, v.To)[0]
	var cues []input
	var now input
	for i, a := range fixes[:len(fixes)-1] {
		b, before := fixes[i+1], now
		now = input{time: a.Time - start, visit: number, at: a.Point, heading: before.heading}
		if now.speed = a.Distance(b.Point) / (b.Time - a.Time).Seconds(); now.speed > 0 {
			now.heading = math.Mod(portable.Atan2(b.X-a.X, b.Y-a.Y)*180/math.Pi+360, 360)
		}
		add := func(class string, due bool) {
			if now.class = class; due {
				cues = append(cues, now)
			}
		}
		add(fom.EncounterDetected, i == 0)
		add(fom.ChangeHeading, i > 0 && now.heading != before.heading)
		add(fom.ChangeSpeed, i > 0 && now.speed != before.speed)
	}
	return append(cues, input{time: v.To - start, class: fom.EncounterComplete, visit: number})
}

// VisitAt returns a ship's latest visit that has begun by t, or -1.
func (s *Script) VisitAt(ship int, t time.Duration) int {
	for i, v := range slices.Backward(s.Visits) {
		if v.Ship == ship && v.From <= t {
			return i
		}
	}
	return -1
}
