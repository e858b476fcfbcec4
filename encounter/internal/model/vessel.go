package model

import (
	"slices"
	"sort"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/optimistic"
)

type shipState struct {
	Course   optimistic.Int // or gone
	mustered optimistic.Bool
	// next is the moment that is due, on any course but the planned one. A ship
	// can come back to such a course, and then has two events on the way for it.
	next     optimistic.Int
	followed optimistic.Int // the number of the newest order to follow a feed
	// found says which of its hazards have been found while it waits. Its course takes them in when it
	// departs, so that until then one course, and one pass of each warning, serves all replications.
	found []optimistic.Bool
}

// Gone is the course of a vessel that is lost.
const Gone = -1

func (m *Simulation) vessel(c *optimistic.Context, e optimistic.Event) {
	i, ship := e.Object, &m.ShipStates[e.Object]
	id := ship.Course.Get(c)
	if id == Gone {
		if e.Kind == TakeOrder {
			c.Emit(optimistic.Event{Object: i, Kind: Ordered, A: e.A, B: Gone, C: Gone})
		}
		return
	}
	now := m.CourseOf(i, id)
	switch e.Kind {
	case muster:
		ship.mustered.Set(c, true)
		m.embark(c, m.CourseOf(i, e.A), c.Now())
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
		if now.avoid > 0 && now.Track == nil && !m.Roaming { // an order may need the whole course before it departs
			at, _ := slices.BinarySearch(m.hazards[i], int(e.A))
			ship.found[at].Set(c, e.B == 1)
		} else if now.avoid > 0 {
			m.warn(c, now, int(e.A), e.B == 1)
		}
	case depart:
		if now.Track == nil {
			m.change(c, now, func(next *Course) {
				for at := range ship.found {
					if now.avoid > 0 && ship.found[at].Get(c) {
						next.found = append(next.found, m.hazards[i][at])
					}
				}
				next.Track = m.Ships[i].Track.Delayed(optimistic.Time(e.A))
				m.steer(next, 0)
			})
		}
	case TakeOrder:
		if e.A < 0 {
			m.follow(c, now, e.A)
		} else {
			m.obey(c, now, e.A)
		}
		c.Emit(optimistic.Event{Object: i, Kind: Ordered, A: e.A, B: id, C: ship.Course.Get(c)})
	case search:
		contact := m.Contacts[i][e.A]
		c.Send(c.Now(), optimistic.Event{Object: m.MineObject(contact.mine), Kind: hunt, A: int64(i), B: e.A, C: sighting})
	case resume:
		m.sailOn(c, i, int(e.A))
	case arrive:
		m.arrive(c, i)
	}
}

// embark puts a vessel on a course, of which the moments from some time on are to come.
func (m *Simulation) embark(c *optimistic.Context, on *Course, from optimistic.Time) {
	m.ShipStates[on.ship].Course.Set(c, on.id)
	m.sailFrom(c, on, sort.Search(len(on.moments), func(i int) bool { return on.moments[i].Time >= from }))
}

func (m *Simulation) sailFrom(c *optimistic.Context, on *Course, next int) {
	if on.id != 0 {
		m.ShipStates[on.ship].next.Set(c, int64(next))
	}
	if next < len(on.moments) {
		c.Send(on.moments[next].Time, optimistic.Event{Object: on.ship, Kind: sail, A: on.id, B: int64(next)})
	}
}

func (m *Simulation) sail(c *optimistic.Context, on *Course, next int) {
	for ; next < len(on.moments) && on.moments[next].Time == c.Now(); next++ {
		if at := on.moments[next]; at.kind == arrive {
			m.arrive(c, on.ship)
		} else {
			m.tell(c, on, int(at.kind), int(at.passage), int(at.Band))
		}
	}
	m.sailFrom(c, on, next)
}

// tell sends an event to the mine of a passage.
func (m *Simulation) tell(c *optimistic.Context, on *Course, kind, passage, band int) {
	c.Send(c.Now(), m.Message(on, kind, passage, band))
}

func (m *Simulation) Message(on *Course, kind, passage, band int) optimistic.Event {
	return optimistic.Event{Object: m.MineObject(on.Passages[passage].Sphere), Kind: kind, A: int64(on.ship), B: on.id, C: int64(band)<<32 | int64(passage)}
}

func (m *Simulation) arrive(c *optimistic.Context, ship int) {
	c.Emit(optimistic.Event{Object: ship, Kind: Arrived})
	m.finishWork(c, ship)
}

func (m *Simulation) finishWork(c *optimistic.Context, ship int) {
	if role := m.Ships[ship].Role; role == scenario.Gear || role == scenario.Hunter {
		c.Send(c.Now(), optimistic.Event{Object: m.PortObject(), Kind: arrive, A: int64(ship)})
	}
}

func (m *Simulation) inBlast(c *optimistic.Context, on *Course, mine int) bool {
	at, exists := geometry.Position(on.Track, c.Now())
	return exists && m.Spheres[mine].Range(at) <= m.TypeOf(mine).DamageRange &&
		(m.Ships[on.ship].Role == scenario.Shipping || m.ShipStates[on.ship].mustered.Get(c))
}

func (m *Simulation) sink(c *optimistic.Context, on *Course, mine int64) {
	m.ShipStates[on.ship].Course.Set(c, Gone)
	c.Emit(optimistic.Event{Object: on.ship, Kind: Lost, A: mine})
	for _, passage := range on.inside(c.Now()) {
		m.tell(c, on, leave, passage, 0)
	}
	if m.Ships[on.ship].Role == scenario.Sweeper {
		c.Send(c.Now(), optimistic.Event{Object: on.ship + 1, Kind: blast, A: mine, B: 1})
	} else if c.Now() < on.Track.End() {
		m.finishWork(c, on.ship)
	}
}

// warn takes news of a mine. A ship that has yet to start plans its route
// anew; one that is under way keeps the detours that it has.
func (m *Simulation) warn(c *optimistic.Context, on *Course, mine int, found bool) {
	at, known := slices.BinarySearch(on.found, mine)
	if known == found || on.underWay(c.Now()) && on.Track.End() <= c.Now() {
		return
	}
	m.change(c, on, func(next *Course) {
		if next.found = slices.Clone(on.found); found {
			next.found = slices.Insert(next.found, at, mine)
		} else {
			next.found = slices.Delete(next.found, at, at+1)
		}
		if planned := m.Ships[on.ship].Track; on.Track != nil && !on.underWay(c.Now()) {
			next.Track = planned.Delayed(on.Track[0][0].Time - planned[0][0].Time)
		}
		m.steer(next, c.Now())
	})
}

// change puts a ship on another course, and tells the mines that it is near.
// The old course has had its moments of the present instant.
func (m *Simulation) change(c *optimistic.Context, old *Course, edit func(*Course)) {
	t, before := c.Now(), old.inside(c.Now())
	next := m.vary(old, func(next *Course) {
		edit(next)
		for _, i := range before {
			if p := old.Passages[i]; p.Closest.Time <= t && p.Closest.Range <= m.TypeOf(p.Sphere).ActuationRange {
				next.spent = append(slices.Clip(next.spent), spent{p.Sphere, int(old.ordinals[i])})
			}
		}
	})
	if !slices.EqualFunc(next.Track, old.Track, slices.Equal) {
		c.Emit(optimistic.Event{Object: old.ship, Kind: Steered, A: next.id})
	}
	if !old.underWay(t) || old.Track.End() <= t {
		m.embark(c, next, t)
		return
	}
	m.embark(c, next, t+1)
	for _, i := range next.inside(t) {
		same := slices.IndexFunc(before, func(j int) bool { return old.Passages[j].Sphere == next.Passages[i].Sphere })
		if same < 0 {
			m.tell(c, next, enter, i, 0)
			continue
		}
		before = slices.Delete(before, same, same+1)
		m.tell(c, next, turn, i, 0)
		if due := m.Chances(next, i, nil); m.TypeOf(next.Passages[i].Sphere).Bands == nil && len(due) > 0 && due[0].Time <= t {
			m.tell(c, next, Chance, i, 0) // the turn has made this the closest approach
		}
	}
	for _, i := range before {
		m.tell(c, old, leave, i, 0)
	}
}

// sailOn takes a hunter from a contact, or from its start, to the next. It
// stops for each, so only the time between them is fixed.
func (m *Simulation) sailOn(c *optimistic.Context, hunter, contact int) {
	contacts := m.Contacts[hunter]
	var planned optimistic.Time
	if contact >= 0 {
		planned = contacts[contact].Time
	}
	if contact+1 < len(contacts) {
		c.Send(c.Now()+contacts[contact+1].Time-planned, optimistic.Event{Object: hunter, Kind: search, A: int64(contact + 1)})
	} else {
		c.Send(c.Now()+m.Ships[hunter].Track.End()-planned, optimistic.Event{Object: hunter, Kind: arrive})
	}
}
