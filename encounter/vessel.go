package encounter

import (
	"slices"
	"sort"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/optimistic"
)

type shipState struct {
	course   optimistic.Int // or gone
	mustered optimistic.Bool
	// next is the moment that is due, on any course but the planned one. A ship
	// can come back to such a course, and then has two events on the way for it.
	next optimistic.Int
}

// gone is the course of a vessel that is lost.
const gone = -1

func (m *model) vessel(c *optimistic.Context, e optimistic.Event) {
	i, ship := e.Object, &m.ships[e.Object]
	id := ship.course.Get(c)
	if id == gone {
		if e.Kind == order {
			c.Emit(optimistic.Event{Object: i, Kind: ordered, A: e.A, B: gone, C: gone})
		}
		return
	}
	now := m.course(i, id)
	switch e.Kind {
	case muster:
		ship.mustered.Set(c, true)
		m.embark(c, m.course(i, e.A), c.Now())
		if m.Ships[i].Role == scenario.Hunter {
			m.sailOn(c, i, -1)
		}
	case sail:
		if e.A == id && (id == 0 || ship.next.Get(c) == e.B) {
			m.sail(c, now, int(e.B))
		}
	case blast:
		if e.B == 1 || m.inBlast(c, now, int(e.A)) {
			m.sink(c, now, e.A)
		}
	case warn:
		if now.avoid > 0 {
			m.warn(c, now, int(e.A), e.B == 1)
		}
	case depart:
		if now.track == nil {
			m.change(c, now, func(next *course) {
				next.track = m.Ships[i].Track.Delayed(optimistic.Time(e.A))
				m.steer(next, 0)
			})
		}
	case order:
		m.obey(c, now, e.A)
	case search:
		contact := m.contacts[i][e.A]
		c.Send(c.Now(), optimistic.Event{Object: m.mineObject(contact.mine), Kind: hunt, A: int64(i), B: e.A, C: sighting})
	case resume:
		m.sailOn(c, i, int(e.A))
	case arrive:
		m.arrive(c, i)
	}
}

// embark puts a vessel on a course, of which the moments from some time on are to come.
func (m *model) embark(c *optimistic.Context, on *course, from optimistic.Time) {
	m.ships[on.ship].course.Set(c, on.id)
	m.sailFrom(c, on, sort.Search(len(on.moments), func(i int) bool { return on.moments[i].time >= from }))
}

func (m *model) sailFrom(c *optimistic.Context, on *course, next int) {
	if on.id != 0 {
		m.ships[on.ship].next.Set(c, int64(next))
	}
	if next < len(on.moments) {
		c.Send(on.moments[next].time, optimistic.Event{Object: on.ship, Kind: sail, A: on.id, B: int64(next)})
	}
}

func (m *model) sail(c *optimistic.Context, on *course, next int) {
	for ; next < len(on.moments) && on.moments[next].time == c.Now(); next++ {
		if at := on.moments[next]; at.kind == arrive {
			m.arrive(c, on.ship)
		} else {
			m.tell(c, on, int(at.kind), int(at.passage), int(at.band))
		}
	}
	m.sailFrom(c, on, next)
}

// tell sends an event to the mine of a passage.
func (m *model) tell(c *optimistic.Context, on *course, kind, passage, band int) {
	c.Send(c.Now(), m.message(on, kind, passage, band))
}

func (m *model) message(on *course, kind, passage, band int) optimistic.Event {
	return optimistic.Event{Object: m.mineObject(on.passages[passage].Sphere), Kind: kind, A: int64(on.ship), B: on.id, C: int64(band)<<32 | int64(passage)}
}

func (m *model) arrive(c *optimistic.Context, ship int) {
	c.Emit(optimistic.Event{Object: ship, Kind: arrived})
	m.finishWork(c, ship)
}

func (m *model) finishWork(c *optimistic.Context, ship int) {
	if role := m.Ships[ship].Role; role == scenario.Gear || role == scenario.Hunter {
		c.Send(c.Now(), optimistic.Event{Object: m.portObject(), Kind: arrive, A: int64(ship)})
	}
}

func (m *model) inBlast(c *optimistic.Context, on *course, mine int) bool {
	at, exists := geometry.Position(on.track, c.Now())
	return exists && m.spheres[mine].Range(at) <= m.typeOf(mine).DamageRange &&
		(m.Ships[on.ship].Role == scenario.Shipping || m.ships[on.ship].mustered.Get(c))
}

func (m *model) sink(c *optimistic.Context, on *course, mine int64) {
	m.ships[on.ship].course.Set(c, gone)
	c.Emit(optimistic.Event{Object: on.ship, Kind: lost, A: mine})
	for _, passage := range on.inside(c.Now()) {
		m.tell(c, on, leave, passage, 0)
	}
	if m.Ships[on.ship].Role == scenario.Sweeper {
		c.Send(c.Now(), optimistic.Event{Object: on.ship + 1, Kind: blast, A: mine, B: 1})
	} else if c.Now() < on.track.End() {
		m.finishWork(c, on.ship)
	}
}

// warn takes news of a mine. A ship that has yet to start plans its route
// anew; one that is under way keeps the detours that it has.
func (m *model) warn(c *optimistic.Context, on *course, mine int, found bool) {
	at, known := slices.BinarySearch(on.found, mine)
	if known == found || on.underWay(c.Now()) && on.track.End() <= c.Now() {
		return
	}
	m.change(c, on, func(next *course) {
		if next.found = slices.Clone(on.found); found {
			next.found = slices.Insert(next.found, at, mine)
		} else {
			next.found = slices.Delete(next.found, at, at+1)
		}
		if planned := m.Ships[on.ship].Track; on.track != nil && !on.underWay(c.Now()) {
			next.track = planned.Delayed(on.track[0][0].Time - planned[0][0].Time)
		}
		m.steer(next, c.Now())
	})
}

// change puts a ship on another course, and tells the mines that it is near.
// The old course has had its moments of the present instant.
func (m *model) change(c *optimistic.Context, old *course, edit func(*course)) {
	t, before := c.Now(), old.inside(c.Now())
	next := m.vary(old, func(next *course) {
		edit(next)
		for _, i := range before {
			if p := old.passages[i]; p.Closest.Time <= t && p.Closest.Range <= m.typeOf(p.Sphere).ActuationRange {
				next.spent = append(slices.Clip(next.spent), spent{p.Sphere, int(old.ordinals[i])})
			}
		}
	})
	if !slices.EqualFunc(next.track, old.track, slices.Equal) {
		c.Emit(optimistic.Event{Object: old.ship, Kind: steered, A: next.id})
	}
	if !old.underWay(t) || old.track.End() <= t {
		m.embark(c, next, t)
		return
	}
	m.embark(c, next, t+1)
	for _, i := range next.inside(t) {
		same := slices.IndexFunc(before, func(j int) bool { return old.passages[j].Sphere == next.passages[i].Sphere })
		if same < 0 {
			m.tell(c, next, enter, i, 0)
			continue
		}
		before = slices.Delete(before, same, same+1)
		m.tell(c, next, turn, i, 0)
		if due := m.chances(next, i, nil); m.typeOf(next.passages[i].Sphere).Bands == nil && len(due) > 0 && due[0].time <= t {
			m.tell(c, next, chance, i, 0) // the turn has made this the closest approach
		}
	}
	for _, i := range before {
		m.tell(c, old, leave, i, 0)
	}
}

// sailOn takes a hunter from a contact, or from its start, to the next. It
// stops for each, so only the time between them is fixed.
func (m *model) sailOn(c *optimistic.Context, hunter, contact int) {
	contacts := m.contacts[hunter]
	var planned optimistic.Time
	if contact >= 0 {
		planned = contacts[contact].time
	}
	if contact+1 < len(contacts) {
		c.Send(c.Now()+contacts[contact+1].time-planned, optimistic.Event{Object: hunter, Kind: search, A: int64(contact + 1)})
	} else {
		c.Send(c.Now()+m.Ships[hunter].Track.End()-planned, optimistic.Event{Object: hunter, Kind: arrive})
	}
}
