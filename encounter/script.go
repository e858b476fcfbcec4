package encounter

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/optimistic"
)

// A script is an encounter as it is scheduled before its own outcome is known.
// It is all that the rig's answer may depend on.
type script struct {
	mine       int
	count      int // the mine's, at the start
	start, end time.Duration
	visits     []visit // by time of entry
	inputs     []cue   // by time; the first is the entry that opens the encounter
	key        string
}

type visit struct {
	ship     int
	course   *course
	passage  int
	from, to time.Duration // to is -1 until it is known
}

// A cue is one input to the executive.
type cue struct {
	time           time.Duration // since the start
	class          string        // of the interaction that carries it
	visit          int
	at             scenario.Point
	speed, heading float64
}

// A draft is a script that is being read off a mine's outputs, for the lanes that agree so far.
type draft struct {
	script
	lanes   optimistic.Set
	applied int // answers that are already committed
	begun   bool
	ended   bool
}

// readOutput extends drafts with one output of their mine, splitting them where lanes differ.
func (w *world) readOutput(drafts []*draft, o optimistic.Output) []*draft {
	for _, d := range drafts {
		lanes := d.lanes.And(o.Lanes)
		if d.ended || o.Kind == threatened || lanes.Empty() || !d.begun && (o.Kind != opened || o.Time != d.start) {
			continue
		}
		if rest := d.lanes.AndNot(lanes); !rest.Empty() {
			other := *d
			other.lanes, other.visits, d.lanes = rest, slices.Clone(d.visits), lanes
			drafts = append(drafts, &other)
		}
		switch o.Kind {
		case opened:
			d.begun, d.count = true, int(o.A)
		case entered:
			d.visits = append(d.visits, visit{int(o.A), w.course(int(o.A), o.B), int(o.C), o.Time, -1})
		case turned, left, neutralised:
			for i := range d.visits {
				switch v := &d.visits[i]; {
				case v.to >= 0 || v.ship != int(o.A) && o.Kind != neutralised:
				case o.Kind == turned:
					v.course, v.passage = w.course(v.ship, o.B), int(o.C)
				default:
					v.to = o.Time
				}
			}
			d.ended, d.end = o.Kind == neutralised, o.Time
		case actuated:
			d.applied++
		case closed:
			d.ended, d.end = true, o.Time
		}
	}
	return drafts
}

// finish works out the inputs and the key. rig stands for the rig's settings.
func (w *world) finish(s *script, rig string) {
	s.visits = slices.DeleteFunc(s.visits, func(v visit) bool { return v.to <= v.from })
	for i, v := range s.visits {
		s.inputs = append(s.inputs, v.cues(i, s.start)...)
	}
	// A ship joins before another vanishes, so that the encounter is never empty in between.
	slices.SortStableFunc(s.inputs, func(a, b cue) int { return cmp.Or(cmp.Compare(a.time, b.time), a.rank()-b.rank()) })

	h := sha256.New()
	fmt.Fprintln(h, rig, w.Frame, w.spheres[s.mine], w.typeOf(s.mine).ActuationRange, s.count)
	for _, c := range s.inputs {
		fmt.Fprintln(h, c)
	}
	s.key = hex.EncodeToString(h.Sum(nil)[:16])
}

func (c cue) rank() int {
	if c.class == fom.EncounterComplete {
		return 1
	}
	return 0
}

func (v visit) cues(number int, start time.Duration) []cue {
	fixes := geometry.Clip(v.course.track, v.from, v.to)[0]
	var cues []cue
	var now cue
	for i, a := range fixes[:len(fixes)-1] {
		b, before := fixes[i+1], now
		now = cue{time: a.Time - start, visit: number, at: a.Point, heading: before.heading}
		if now.speed = a.Distance(b.Point) / (b.Time - a.Time).Seconds(); now.speed > 0 {
			now.heading = math.Mod(math.Atan2(b.X-a.X, b.Y-a.Y)*180/math.Pi+360, 360)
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
	return append(cues, cue{time: v.to - start, class: fom.EncounterComplete, visit: number})
}

// visitAt returns a ship's latest visit that has begun by t, or -1.
func (s *script) visitAt(ship int, t time.Duration) int {
	for i, v := range slices.Backward(s.visits) {
		if v.ship == ship && v.from <= t {
			return i
		}
	}
	return -1
}
