package encounter

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/optimistic"
	"github.com/tidelock/tidelock/optimistic/effect"
)

// A ledger turns committed outputs into events, passages and outcomes.
type ledger struct {
	*world
	tallies  []tally // for each lane
	shared   uint64  // the part of the digest that all lanes have
	open     map[int][]stay
	passages []Passage
	shifts   []shift
	last     time.Duration // of any event
	sumsOnly bool          // passages are not kept
	// reported finds what the executive said of a passage, for each part of its lanes.
	reported func(mine int, s stay, found func(optimistic.Set, Visit))
}

type tally struct {
	Outcome
	digest uint64
}

// A stay is a passage that has begun.
type stay struct {
	ship       int
	course     *course
	passage    geometry.Passage
	actuations int
	lanes      optimistic.Set
}

func newLedger(w *world, lanes int) *ledger {
	return &ledger{world: w, tallies: make([]tally, lanes), open: map[int][]stay{}}
}

func (l *ledger) each(lanes optimistic.Set, add func(*tally)) {
	for lane := range lanes.All() {
		add(&l.tallies[lane])
	}
}

func (l *ledger) record(o optimistic.Output) Event {
	e := l.describe(o)
	if o.Kind == dispersed { // a group leaves the digest as its ships alone would
		return e
	}
	// A sum, because the order of events within an instant means nothing.
	if h := e.hash(); o.Lanes.Len() == len(l.tallies) {
		l.shared += h
	} else {
		l.each(o.Lanes, func(t *tally) { t.digest += h })
	}
	l.last = o.Time
	switch o.Kind {
	case actuated:
		l.each(o.Lanes, func(t *tally) { t.Actuations++ })
	case detonated, neutralised:
		l.shifts = append(l.shifts, shift{o.Time, o.Lanes, effect.Change{Force: effect.Red, Actual: -l.Mines[o.Object].Value}, -1, nil})
		l.each(o.Lanes, func(t *tally) {
			if o.Kind == detonated {
				t.Detonations++
			} else {
				t.Neutralised++
			}
		})
	case steered:
		if c := l.course(o.Object, o.A); c.epoch == 0 && len(l.Ships[o.Object].Track) > 0 { // a feed's ships have no plan
			l.shifts = append(l.shifts, shift{o.Time, o.Lanes, effect.Change{}, o.Object, c})
		}
	case lost:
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
	if !l.sumsOnly {
		l.followPassages(o)
	}
	return e
}

func (l *ledger) followPassages(o optimistic.Output) {
	mine, ship := o.Object, int(o.A)
	switch o.Kind {
	case entered:
		c := l.course(ship, o.B)
		p := c.passages[o.C]
		p.Enter = o.Time
		l.open[mine] = append(l.open[mine], stay{ship: ship, course: c, passage: p, lanes: o.Lanes})
	case turned, actuated:
		for _, s := range l.take(mine, ship, o.Lanes) {
			if o.Kind == actuated {
				s.actuations++
			} else {
				s.course = l.course(ship, o.B)
				s.passage.Closest = s.course.passages[o.C].Closest
			}
			l.open[mine] = append(l.open[mine], s)
		}
	case detonated, neutralised:
		ship = anyShip
		fallthrough
	case left:
		for _, s := range l.take(mine, ship, o.Lanes) {
			l.close(mine, s, o.Time, int(o.B))
		}
	}
}

func (l *ledger) describe(o optimistic.Output) Event {
	e := Event{Time: o.Time, Kind: outputNames[o.Kind], Lanes: o.Lanes}
	switch o.Kind {
	case opened, declined, fellBack, closed:
		e.Mine = l.Mines[o.Object].Name
	case footprint, detection, tracked:
		e.Ship, e.Mine, e.Count = l.sensorName(o.A), l.Mines[o.Object].Name, int(o.C)
	case dispersed:
		e.Ship = l.Groups[o.A].Name
	case lost:
		e.Ship, e.Mine = l.Ships[o.Object].Name, l.Mines[o.A].Name
	case steered:
		e.Track = l.course(o.Object, o.A).track
		fallthrough
	case arrived:
		e.Ship = l.Ships[o.Object].Name
	case actuated:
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
	return mix(mix(h.Sum64(), uint64(e.Time)), uint64(e.Count))
}

// mix folds v into the hash h, with the finaliser of SplitMix64.
func mix(h, v uint64) uint64 {
	h = (h ^ v) + 0x9e3779b97f4a7c15
	h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>27) * 0x94d049bb133111eb
	return h ^ h>>31
}

const anyShip = -1

// take removes a ship's stays at a mine, in these lanes.
func (l *ledger) take(mine, ship int, lanes optimistic.Set) (taken []stay) {
	kept := l.open[mine][:0]
	for _, s := range l.open[mine] {
		if s.ship == ship || ship == anyShip {
			part := s
			if part.lanes = s.lanes.And(lanes); !part.lanes.Empty() {
				taken, s.lanes = append(taken, part), s.lanes.AndNot(lanes)
			}
		}
		if !s.lanes.Empty() {
			kept = append(kept, s)
		}
	}
	if l.open[mine] = kept; len(kept) == 0 {
		delete(l.open, mine)
	}
	return taken
}

func (l *ledger) close(mine int, s stay, at time.Duration, decider int) {
	p := s.passage
	if at <= p.Enter+1 && s.actuations == 0 { // the hardware's earliest answer is a nanosecond in
		return
	}
	if at < p.Closest.Time {
		p.Closest = geometry.Closest(geometry.Clip(s.course.track, p.Enter, at)[0], l.spheres[mine])
	}
	row := Passage{
		Mine: l.Mines[mine].Name, Ship: l.Ships[s.ship].Name, Enter: p.Enter, Closest: p.Closest.Time, Leave: at, Range: p.Closest.Range,
		DecidedBy: deciders[min(decider, byFallback)], Actuations: s.actuations, Lanes: s.lanes,
	}
	if decider == byHardware {
		l.reported(mine, s, func(lanes optimistic.Set, v Visit) {
			measured := row
			measured.Lanes, measured.Enter, measured.Leave = lanes, v.Enter, min(v.Leave, at)
			if v.Closest <= at { // else it came in a frame that a detonation has voided
				measured.Closest, measured.Range = v.Closest, v.Range
			}
			l.passages, row.Lanes = append(l.passages, measured), row.Lanes.AndNot(lanes)
		})
	}
	if !row.Lanes.Empty() {
		l.passages = append(l.passages, row)
	}
}

// result sums up. shared lists the lanes that took the same plays of a random device.
func (l *ledger) result(first int, shared []sharing) *Result {
	r := &Result{Passages: l.passages, Ships: l.Shipping()}
	replications, ships := len(l.tallies)/len(l.plans), float64(max(l.Shipping(), 1))
	effectiveness := l.effectiveness()
	for plan, p := range l.plans {
		var part, some []float64
		for i, t := range l.tallies[plan*replications:][:replications] {
			o := t.Outcome
			o.Replication, o.Plan, o.Digest = first+i, p.Name, fmt.Sprintf("%016x", mix(t.digest+l.shared, 0))
			o.Effectiveness = effectiveness.Raw(plan*replications + i)
			r.Outcomes = append(r.Outcomes, o)
			part, some = append(part, float64(o.ShipsLost)/ships), append(some, float64(min(o.ShipsLost, 1)))
		}
		r.Risks = append(r.Risks, Risk{p.Name, estimate(part, plan*replications, shared), estimate(some, plan*replications, shared)})
	}
	slices.SortFunc(r.Passages, func(a, b Passage) int {
		if a.Enter != b.Enter {
			return cmp.Compare(a.Enter, b.Enter)
		}
		return cmp.Or(cmp.Compare(a.Mine, b.Mine), cmp.Compare(a.Ship, b.Ship))
	})
	return r
}
