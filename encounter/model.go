package encounter

import (
	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/optimistic"
)

// Kinds of event, with their payload. Events at one object and microstep run in this order.
const (
	// To a ship.
	blast = iota // mine, 1 if the ship itself actuated it
	sail         // course, moment

	// To a mine.
	expect   // token: the play whose answers count from now on
	fallBack // the model decides the rest of the encounter
	answer   // token, ordinal, ship: the hardware has actuated
	enter    // ship, course, passage
	chance   // ship, course, passage
	leave    // ship, course, passage
	verdict  // who decides the encounter

	// To the rig, from a mine.
	release // mine
	request // mine
)

var kindNames = []string{"blast", "sail", "expect", "fall back", "answer", "enter", "chance", "leave", "verdict", "release", "request"}

// Kinds of output. Its object is a mine's or a ship's place in the scenario.
const (
	opened    = iota // mine; count left: an encounter with a hardware mine begins
	entered          // mine; ship, course, passage
	declined         // mine: the rig is taken
	fellBack         // mine: the rig has failed
	actuated         // mine; ship, count left
	left             // mine; ship, who decided
	closed           // mine: that encounter is over
	detonated        // mine; ship, who decided
	lost             // ship; mine
)

// Who decides a mine's encounter.
const (
	byModel = iota
	byHardware
	byFallback
	undecided // the rig has been asked
)

var deciders = [...]string{"model", "hardware", "fallback"}

// A model is the simulation of one replication. Its objects are the ships, then
// the mines, then the rig.
type model struct {
	*world
	ships  []shipState
	mines  []mineState
	holder optimistic.Int // the mine that has the rig, plus one
}

type shipState struct {
	lost   optimistic.Bool
	course optimistic.Int
}

type mineState struct {
	gone       optimistic.Bool
	actuations optimistic.Int
	*benchState
}

// A benchState is what only a hardware mine has.
type benchState struct {
	inside  optimistic.Int // ships in range
	decider optimistic.Int
	token   optimistic.Int
}

func newModel(w *world) *model {
	m := &model{world: w, ships: make([]shipState, len(w.Ships)), mines: make([]mineState, len(w.Mines))}
	for i := range m.mines {
		if w.typeOf(i).Hardware {
			m.mines[i].benchState = &benchState{}
		}
	}
	return m
}

func (m *model) mineObject(mine int) int { return len(m.ships) + mine }
func (m *model) rigObject() int          { return len(m.ships) + len(m.mines) }

// start gives each ship its first event.
func (m *model) start(sim *optimistic.Sim) error {
	for i, c := range m.planned {
		if len(c.moments) > 0 {
			if err := sim.Send(c.moments[0].time, sim.All(), optimistic.Event{Object: i, Kind: sail}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (m *model) handle(c *optimistic.Context, e optimistic.Event) {
	switch {
	case e.Object < len(m.ships):
		m.ship(c, e)
	case e.Object < m.rigObject():
		m.mine(c, e.Object-len(m.ships), e)
	default:
		m.rig(c, e)
	}
}

func (m *model) ship(c *optimistic.Context, e optimistic.Event) {
	ship := &m.ships[e.Object]
	if ship.lost.Get(c) {
		return
	}
	course := m.course(e.Object, ship.course.Get(c))
	tell := func(kind, passage int) {
		c.Send(c.Now(), optimistic.Event{
			Object: m.mineObject(course.passages[passage].Sphere), Kind: kind, A: int64(e.Object), B: course.id, C: int64(passage),
		})
	}
	switch {
	case e.Kind == sail && e.A == course.id:
		next := int(e.B)
		for ; next < len(course.moments) && course.moments[next].time == c.Now(); next++ {
			tell(int(course.moments[next].kind), int(course.moments[next].passage))
		}
		if next < len(course.moments) {
			c.Send(course.moments[next].time, optimistic.Event{Object: e.Object, Kind: sail, A: course.id, B: int64(next)})
		}
	case e.Kind == blast && (e.B == 1 || m.inBlast(course.track, int(e.A), c.Now())):
		ship.lost.Set(c, true)
		c.Emit(optimistic.Event{Object: e.Object, Kind: lost, A: e.A})
		for i, p := range course.passages {
			if p.Enter <= c.Now() && c.Now() < p.Leave {
				tell(leave, i)
			}
		}
	}
}

func (m *model) inBlast(track scenario.Track, mine int, now optimistic.Time) bool {
	at, exists := geometry.Position(track, now)
	return exists && m.spheres[mine].Range(at) <= m.typeOf(mine).DamageRange
}

func (m *model) mine(c *optimistic.Context, i int, e optimistic.Event) {
	mine := &m.mines[i]
	if mine.gone.Get(c) {
		return
	}
	switch e.Kind {
	case enter:
		m.count(c, i, +1)
		c.Emit(optimistic.Event{Object: i, Kind: entered, A: e.A, B: e.B, C: e.C})
	case leave:
		c.Emit(optimistic.Event{Object: i, Kind: left, A: e.A, B: mine.decidedBy(c)})
		m.count(c, i, -1)
	case chance:
		switch mine.decidedBy(c) {
		case undecided:
			c.Send(c.Now(), e)
		case byModel, byFallback:
			c.Rekey(int64(i), e.A, e.C)
			if c.Branch(m.typeOf(i).Probability) {
				m.actuate(c, i, e.A)
			}
		}
	case answer:
		if mine.token.Get(c) == e.A {
			m.actuate(c, i, e.C)
		}
	case expect:
		mine.token.Set(c, e.A)
	case fallBack:
		mine.decider.Set(c, byFallback)
		c.Emit(optimistic.Event{Object: i, Kind: fellBack})
	case verdict:
		if mine.decider.Set(c, e.A); e.A == byFallback {
			c.Emit(optimistic.Event{Object: i, Kind: declined})
		}
	}
}

func (s *mineState) decidedBy(c *optimistic.Context) int64 {
	if s.benchState == nil {
		return byModel
	}
	return s.decider.Get(c)
}

// count follows the ships near a hardware mine, to open and close its encounters.
func (m *model) count(c *optimistic.Context, i int, change int64) {
	mine := &m.mines[i]
	if mine.benchState == nil {
		return
	}
	before := mine.inside.Get(c)
	mine.inside.Set(c, before+change)
	switch {
	case before+change == 0:
		c.Emit(optimistic.Event{Object: i, Kind: closed})
		mine.token.Set(c, 0) // the play may have answers for ships that were lost since
		m.tellRig(c, release, i)
	case before == 0:
		c.Emit(optimistic.Event{Object: i, Kind: opened, A: int64(m.typeOf(i).ShipCount) - mine.actuations.Get(c)})
		if mine.decider.Set(c, byHardware); m.tellRig(c, request, i) {
			mine.decider.Set(c, undecided)
		}
	}
}

// tellRig reports whether the rig keeps track: with a queue it is never taken.
func (m *model) tellRig(c *optimistic.Context, kind, mine int) bool {
	if m.WhenBusy != scenario.Model || !m.typeOf(mine).Hardware {
		return false
	}
	c.Send(c.Now(), optimistic.Event{Object: m.rigObject(), Kind: kind, A: int64(mine)})
	return true
}

func (m *model) actuate(c *optimistic.Context, i int, ship int64) {
	mine := &m.mines[i]
	actuations := mine.actuations.Get(c) + 1
	mine.actuations.Set(c, actuations)
	count := int64(m.typeOf(i).ShipCount) - actuations
	c.Emit(optimistic.Event{Object: i, Kind: actuated, A: ship, B: count})
	if count > 0 {
		return
	}
	mine.gone.Set(c, true)
	c.Emit(optimistic.Event{Object: i, Kind: detonated, A: ship, B: mine.decidedBy(c)})
	m.tellRig(c, release, i)
	c.Send(c.Now(), optimistic.Event{Object: int(ship), Kind: blast, A: int64(i), B: 1})
	for _, x := range m.exposed[i] {
		if x.from <= c.Now() && c.Now() <= x.to && x.ship != int(ship) {
			c.Send(c.Now(), optimistic.Event{Object: x.ship, Kind: blast, A: int64(i)})
		}
	}
}

// rig says, from logical time alone, whether the rig is free.
func (m *model) rig(c *optimistic.Context, e optimistic.Event) {
	holder := m.holder.Get(c)
	reply := optimistic.Event{Object: m.mineObject(int(e.A)), Kind: verdict, A: byFallback}
	switch {
	case e.Kind == release && holder == e.A+1:
		m.holder.Set(c, 0)
	case e.Kind == request && holder == 0:
		m.holder.Set(c, e.A+1)
		reply.A = byHardware
		fallthrough
	case e.Kind == request:
		c.Send(c.Now(), reply)
	}
}
