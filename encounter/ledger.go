package encounter

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/optimistic"
)

var outputNames = [...]string{"opened", "entered", "declined", "fell_back", "actuated", "left", "closed", "detonated", "lost"}

// A ledger turns committed outputs into events, passages and outcomes.
type ledger struct {
	*world
	tallies  []tally // for each lane
	shared   uint64  // the part of the digest that all lanes have
	open     map[int][]stay
	passages []Passage
	sunk     map[int]sinking
	// reported finds what the executive said of a passage, for each part of its lanes.
	reported func(mine int, s stay, found func(optimistic.Set, Visit))
}

type tally struct {
	digest                             uint64
	actuations, detonations, shipsLost int
	gain                               float64 // value of mines gone, less that of ships lost
}

// A stay is a passage that has begun.
type stay struct {
	ship       int
	course     *course
	passage    geometry.Passage
	actuations int
	lanes      optimistic.Set
}

// A sinking says in how many lanes a ship was lost, and when last.
type sinking struct {
	lanes int
	last  time.Duration
}

func newLedger(w *world, lanes int) *ledger {
	return &ledger{world: w, tallies: make([]tally, lanes), open: map[int][]stay{}, sunk: map[int]sinking{}}
}

func (l *ledger) each(lanes optimistic.Set, add func(*tally)) {
	for lane := range lanes.All() {
		add(&l.tallies[lane])
	}
}

func (l *ledger) record(o optimistic.Output) Event {
	e := l.describe(o)
	// A sum, because the order of events within an instant means nothing.
	if h := e.hash(); o.Lanes.Len() == len(l.tallies) {
		l.shared += h
	} else {
		l.each(o.Lanes, func(t *tally) { t.digest += h })
	}
	mine, ship := o.Object, int(o.A)
	switch o.Kind {
	case entered:
		c := l.course(ship, o.B)
		l.open[mine] = append(l.open[mine], stay{ship: ship, course: c, passage: c.passages[o.C], lanes: o.Lanes})
	case actuated:
		l.each(o.Lanes, func(t *tally) { t.actuations++ })
		for _, s := range l.take(mine, ship, o.Lanes) {
			s.actuations++
			l.open[mine] = append(l.open[mine], s)
		}
	case detonated:
		l.each(o.Lanes, func(t *tally) { t.detonations, t.gain = t.detonations+1, t.gain+l.Mines[mine].Value })
		ship = anyShip
		fallthrough
	case left:
		for _, s := range l.take(mine, ship, o.Lanes) {
			l.close(mine, s, o.Time, int(o.B))
		}
	case lost:
		l.each(o.Lanes, func(t *tally) { t.shipsLost, t.gain = t.shipsLost+1, t.gain-l.Ships[o.Object].Value })
		l.sunk[o.Object] = sinking{l.sunk[o.Object].lanes + o.Lanes.Len(), o.Time}
	}
	return e
}

func (l *ledger) describe(o optimistic.Output) Event {
	e := Event{Time: o.Time, Kind: outputNames[o.Kind], Lanes: o.Lanes}
	switch o.Kind {
	case lost:
		e.Ship, e.Mine = l.Ships[o.Object].Name, l.Mines[o.A].Name
	case actuated:
		e.Count = int(o.B)
		fallthrough
	case entered, left, detonated:
		e.Ship = l.Ships[o.A].Name
		fallthrough
	default:
		e.Mine = l.Mines[o.Object].Name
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
	if at == p.Enter && s.actuations == 0 {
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

// lastShip returns when the last ship has left, in the lane where that is latest.
func (l *ledger) lastShip() (last time.Duration) {
	for i, c := range l.planned {
		if s := l.sunk[i]; s.lanes == len(l.tallies) {
			last = max(last, s.last)
		} else {
			last = max(last, c.track.End())
		}
	}
	return last
}

func (l *ledger) result(first int) *Result {
	var blue, red float64
	for _, s := range l.Ships {
		blue += s.Value
	}
	for _, m := range l.Mines {
		red += m.Value
	}
	r := &Result{Passages: l.passages}
	for lane, t := range l.tallies {
		o := Outcome{
			Replication: first + lane, Digest: fmt.Sprintf("%016x", mix(t.digest+l.shared, 0)),
			Actuations: t.actuations, Detonations: t.detonations, ShipsLost: t.shipsLost, Effectiveness: 1,
		}
		if blue+red > 0 {
			o.Effectiveness = (blue + t.gain) / (blue + red)
		}
		r.Outcomes = append(r.Outcomes, o)
	}
	slices.SortFunc(r.Passages, func(a, b Passage) int {
		if a.Enter != b.Enter {
			return cmp.Compare(a.Enter, b.Enter)
		}
		return cmp.Or(cmp.Compare(a.Mine, b.Mine), cmp.Compare(a.Ship, b.Ship))
	})
	return r
}
