// Package ledger turns the model's committed outputs into a run's results.
package ledger

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"maps"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/optimistic"
	"github.com/tidelock/tidelock/optimistic/effect"
)

// A Ledger turns committed outputs into events, passages and outcomes.
type Ledger struct {
	*model.World
	tallies      []tally // for each lane
	shared       uint64  // the part of the digest that all lanes have
	Open         map[int][]OpenPassage
	passages     []Passage
	shifts       []shift
	extrapolated bool
	Last         time.Duration // of any event
	SumsOnly     bool          // passages are not kept
	// Reported finds the times and the range that the executive gave a passage, for each part of its lanes.
	Reported func(mine int, s OpenPassage, found func(Passage))
}

type tally struct {
	Outcome
	digest uint64
}

// An OpenPassage is a passage that has begun.
type OpenPassage struct {
	Ship       int
	Course     *model.Course
	Passage    geometry.Passage
	actuations int
	Lanes      optimistic.Set
}

// New returns an empty ledger for this many lanes.
func New(w *model.World, lanes int) *Ledger {
	return &Ledger{World: w, tallies: make([]tally, lanes), Open: map[int][]OpenPassage{}}
}

func (l *Ledger) each(lanes optimistic.Set, add func(*tally)) {
	for lane := range lanes.All() {
		add(&l.tallies[lane])
	}
}

func (l *Ledger) Record(o optimistic.Output) Event {
	e := l.describe(o)
	if o.Kind == model.Dispersed { // a group leaves the digest as its ships alone would
		return e
	}
	// A sum, because the order of events within an instant means nothing.
	if h := e.hash(); o.Lanes.Len() == len(l.tallies) {
		l.shared += h
	} else {
		l.each(o.Lanes, func(t *tally) { t.digest += h })
	}
	l.Last = o.Time
	switch o.Kind {
	case model.Actuated:
		l.each(o.Lanes, func(t *tally) { t.Actuations++ })
	case model.Detonated, model.Neutralised:
		l.shifts = append(l.shifts, shift{o.Time, o.Lanes, effect.Change{Force: effect.Red, Actual: -l.Mines[o.Object].Value}, -1, nil})
		l.each(o.Lanes, func(t *tally) {
			if o.Kind == model.Detonated {
				t.Detonations++
			} else {
				t.Neutralised++
			}
		})
	case model.Steered:
		if c := l.CourseOf(o.Object, o.A); c.Epoch == 0 && len(l.Ships[o.Object].Track) > 0 { // a feed's ships have no plan
			l.shifts = append(l.shifts, shift{o.Time, o.Lanes, effect.Change{}, o.Object, c})
		}
	case model.Lost:
		ship := &l.Ships[o.Object]
		l.shifts = append(l.shifts, shift{o.Time, o.Lanes, effect.Change{Force: effect.Blue, Actual: -ship.Value}, o.Object, nil})
		l.each(o.Lanes, func(t *tally) {
			switch ship.Role {
			case scenario.Shipping:
				t.ShipsLost++
			case scenario.Sweeper:
				t.SweepersLost++
			}
		})
	}
	if !l.SumsOnly {
		l.followPassages(o)
	}
	return e
}

func (l *Ledger) followPassages(o optimistic.Output) {
	mine, ship := o.Object, int(o.A)
	switch o.Kind {
	case model.Entered:
		c := l.CourseOf(ship, o.B)
		p := c.Passages[o.C]
		p.Enter = o.Time
		l.Open[mine] = append(l.Open[mine], OpenPassage{Ship: ship, Course: c, Passage: p, Lanes: o.Lanes})
	case model.Turned, model.Actuated:
		for _, s := range l.take(mine, ship, o.Lanes) {
			if o.Kind == model.Actuated {
				s.actuations++
			} else {
				s.Course = l.CourseOf(ship, o.B)
				s.Passage.Closest = s.Course.Passages[o.C].Closest
			}
			l.Open[mine] = append(l.Open[mine], s)
		}
	case model.Detonated, model.Neutralised:
		ship = anyShip
		fallthrough
	case model.Left:
		for _, s := range l.take(mine, ship, o.Lanes) {
			l.close(mine, s, o.Time, int(o.B))
		}
	}
}

func (l *Ledger) describe(o optimistic.Output) Event {
	e := Event{Time: o.Time, Kind: model.OutputNames[o.Kind], Lanes: o.Lanes}
	switch o.Kind {
	case model.Opened, model.Declined, model.FellBack, model.Closed:
		e.Mine = l.Mines[o.Object].Name
	case model.Footprint, model.Detection, model.Tracked:
		e.Ship, e.Mine, e.Count = l.SensorName(o.A), l.Mines[o.Object].Name, int(o.C)
	case model.Dispersed:
		e.Ship = l.Groups[o.A].Name
	case model.Lost:
		e.Ship, e.Mine = l.Ships[o.Object].Name, l.Mines[o.A].Name
	case model.Steered:
		e.Track = l.CourseOf(o.Object, o.A).News(o.Time)
		fallthrough
	case model.Arrived:
		e.Ship = l.Ships[o.Object].Name
	case model.Actuated:
		e.Count = int(o.B)
		fallthrough
	default:
		e.Ship, e.Mine = l.Ships[o.A].Name, l.Mines[o.Object].Name
	}
	return e
}

func (e *Event) hash() uint64 {
	h := fnv.New64a()
	for _, s := range [...]string{e.Kind, e.Mine, e.Ship} {
		h.Write([]byte(s))
		h.Write([]byte{0})
	}
	return model.Mix(model.Mix(h.Sum64(), uint64(e.Time)), uint64(e.Count))
}

const anyShip = -1

// take removes a ship's stays at a mine, in these lanes.
func (l *Ledger) take(mine, ship int, lanes optimistic.Set) (taken []OpenPassage) {
	kept := l.Open[mine][:0]
	for _, s := range l.Open[mine] {
		if s.Ship == ship || ship == anyShip {
			part := s
			if part.Lanes = s.Lanes.And(lanes); !part.Lanes.Empty() {
				taken, s.Lanes = append(taken, part), s.Lanes.AndNot(lanes)
			}
		}
		if !s.Lanes.Empty() {
			kept = append(kept, s)
		}
	}
	if l.Open[mine] = kept; len(kept) == 0 {
		delete(l.Open, mine)
	}
	return taken
}

func (l *Ledger) close(mine int, s OpenPassage, at time.Duration, decider int) {
	p := s.Passage
	if at <= p.Enter+1 && s.actuations == 0 { // the hardware's earliest answer is a nanosecond in
		return
	}
	if at < p.Closest.Time {
		p.Closest = geometry.Closest(geometry.Clip(s.Course.Track, p.Enter, at)[0], l.Spheres[mine])
	}
	row := Passage{
		Mine: l.Mines[mine].Name, Ship: l.Ships[s.Ship].Name, Enter: p.Enter, Closest: p.Closest.Time, Leave: at, Range: p.Closest.Range,
		DecidedBy: model.Deciders[min(decider, model.ByFallback)], Actuations: s.actuations, Lanes: s.Lanes,
	}
	if decider == model.ByHardware {
		l.Reported(mine, s, func(v Passage) {
			measured := row
			measured.Lanes, measured.Enter, measured.Leave = v.Lanes, v.Enter, min(v.Leave, at)
			if v.Closest <= at { // else it came in a frame that a detonation has voided
				measured.Closest, measured.Range = v.Closest, v.Range
			}
			l.passages, row.Lanes = append(l.passages, measured), row.Lanes.AndNot(v.Lanes)
		})
	}
	if !row.Lanes.Empty() {
		l.passages = append(l.passages, row)
	}
}

// Outcomes sums up each lane, plan by plan. first is the number of the first replication.
func (l *Ledger) Outcomes(first int) []Outcome {
	replications, effectiveness := len(l.tallies)/len(l.EveryPlan), l.effectiveness()
	outcomes := make([]Outcome, len(l.tallies))
	for lane, t := range l.tallies {
		o := t.Outcome
		o.Replication, o.Plan = first+lane%replications, l.EveryPlan[lane/replications].Name
		o.Digest, o.Effectiveness = fmt.Sprintf("%016x", model.Mix(t.digest+l.shared, 0)), effectiveness.Raw(lane)
		o.Extrapolated = l.extrapolated
		outcomes[lane] = o
	}
	return outcomes
}

// SortedPassages returns the finished passages by time of entry, mine and ship.
func (l *Ledger) SortedPassages() []Passage {
	slices.SortFunc(l.passages, func(a, b Passage) int {
		if a.Enter != b.Enter {
			return cmp.Compare(a.Enter, b.Enter)
		}
		return cmp.Or(cmp.Compare(a.Mine, b.Mine), cmp.Compare(a.Ship, b.Ship))
	})
	return l.passages
}

// Prune marks the lanes that have lost a ship which a feed still reports.
func (l *Ledger) Prune(lanes optimistic.Set) { l.each(lanes, func(t *tally) { t.Pruned = true }) }

// MarkSuspect marks the lanes that have used a suspect rig run.
func (l *Ledger) MarkSuspect(lanes optimistic.Set) {
	l.each(lanes, func(t *tally) { t.Suspect = true })
}

// MarkExtrapolated marks every lane, since a guess at a fed ship's way is committed in all.
func (l *Ledger) MarkExtrapolated() { l.extrapolated = true }

// CutShort ends the passages that a failed run leaves open, so that each committed actuation has its row.
// onRig gives the lanes in which the hardware still has a mine's encounter.
func (l *Ledger) CutShort(at time.Duration, all optimistic.Set, onRig func(mine int) optimistic.Set) {
	at = max(at, l.Last)
	for _, mine := range slices.Sorted(maps.Keys(l.Open)) {
		for _, s := range l.take(mine, anyShip, onRig(mine)) {
			l.close(mine, s, at, model.ByHardware)
		}
		decider := model.ByModel
		if l.TypeOf(mine).Hardware {
			decider = model.ByFallback
		}
		for _, s := range l.take(mine, anyShip, all) {
			l.close(mine, s, at, decider)
		}
	}
}
