package model

import (
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/optimistic"
)

// Who decides a mine's encounter.
const (
	ByModel = iota
	ByHardware
	ByFallback
	undecided // the rig has been asked
)

// Deciders are the words for those, in the table of passages.
var Deciders = [...]string{"model", "hardware", "fallback"}

// A hunter's steps at a contact. Each but the first ends a task.
const (
	sighting = iota
	detecting
	classifying
	neutralising
)

type mineState struct {
	gone       optimistic.Bool
	actuations optimistic.Int
	taken      optimistic.Bool // a hunter is at work on it, or has found it
	*hardwareState
	*trackState
}

// A trackState is what a mine has only where hunting is a chain.
type trackState struct {
	hits    optimistic.Int
	tracked optimistic.Bool
}

// A hardwareState is what only a hardware mine has.
type hardwareState struct {
	inside  optimistic.Int // ships in range
	decider optimistic.Int
	token   optimistic.Int
	traced  bool
}

// maxTraced is how many hardware mines have their count plotted.
const maxTraced = 4

func (m *Simulation) mine(c *optimistic.Context, i int, e optimistic.Event) {
	mine := &m.mines[i]
	if e.Kind == hunt {
		m.hunt(c, i, e)
		return
	}
	if mine.gone.Get(c) {
		return
	}
	switch e.Kind {
	case enter:
		m.count(c, i, +1)
		c.Emit(optimistic.Event{Object: i, Kind: Entered, A: e.A, B: e.B, C: e.C})
	case scanned:
		m.watch(c, i, e)
	case turn:
		c.Emit(optimistic.Event{Object: i, Kind: Turned, A: e.A, B: e.B, C: e.C})
	case leave:
		c.Emit(optimistic.Event{Object: i, Kind: Left, A: e.A, B: mine.decidedBy(c)})
		m.count(c, i, -1)
	case Chance:
		m.chance(c, i, e)
	case HardwareAnswer:
		if mine.token.Get(c) == e.A {
			m.actuate(c, i, e.C)
		}
	case ExpectAnswers:
		mine.token.Set(c, e.A)
	case FallBack:
		mine.decider.Set(c, ByFallback)
		mine.token.Set(c, 0)
		c.Emit(optimistic.Event{Object: i, Kind: FellBack})
	case verdict:
		if mine.decider.Set(c, e.A); e.A == ByFallback {
			c.Emit(optimistic.Event{Object: i, Kind: Declined})
		}
	}
}

func (s *mineState) decidedBy(c *optimistic.Context) int64 {
	if s.hardwareState == nil {
		return ByModel
	}
	return s.decider.Get(c)
}

func (m *Simulation) chance(c *optimistic.Context, i int, e optimistic.Event) {
	switch m.mines[i].decidedBy(c) {
	case undecided:
		c.Send(c.Now(), e)
	case ByHardware:
		if m.Roaming {
			c.Emit(optimistic.Event{Object: i, Kind: Threatened, A: e.A, B: int64(m.TypeOf(i).ShipCount) - m.mines[i].actuations.Get(c)})
		}
	case ByModel, ByFallback:
		t, passage, band := m.TypeOf(i), int32(e.C), e.C>>32
		p := t.Probability
		if t.Bands != nil {
			p = t.Bands[band].Probability
		}
		// Not by time, so that a ship has the same luck under every plan.
		ship, ordinal := m.CourseOf(int(e.A), e.B).luckOf(passage)
		c.Rekey(Chance, int64(i), ship, ordinal, band)
		if c.Branch(p) {
			m.actuate(c, i, e.A)
		}
	}
}

// count follows the ships near a hardware mine, to open and close its encounters.
func (m *Simulation) count(c *optimistic.Context, i int, change int64) {
	mine := &m.mines[i]
	if mine.hardwareState == nil {
		return
	}
	before := mine.inside.Get(c)
	mine.inside.Set(c, before+change)
	switch {
	case before+change == 0:
		c.Emit(optimistic.Event{Object: i, Kind: Closed})
		mine.token.Set(c, 0) // the play may have answers for ships that were lost since
		m.tellRig(c, release, i)
	case before == 0:
		c.Emit(optimistic.Event{Object: i, Kind: Opened, A: int64(m.TypeOf(i).ShipCount) - mine.actuations.Get(c)})
		if mine.decider.Set(c, ByHardware); m.tellRig(c, request, i) {
			mine.decider.Set(c, undecided)
		}
	}
}

// tellRig reports whether the rig keeps track: with a queue it is never taken.
func (m *Simulation) tellRig(c *optimistic.Context, kind, mine int) bool {
	if m.WhenBusy != scenario.Model || !m.TypeOf(mine).Hardware {
		return false
	}
	c.Send(c.Now(), optimistic.Event{Object: m.rigObject(), Kind: kind, A: int64(mine)})
	return true
}

func (m *Simulation) actuate(c *optimistic.Context, i int, ship int64) {
	mine, t := &m.mines[i], m.TypeOf(i)
	actuations := mine.actuations.Get(c) + 1
	mine.actuations.Set(c, actuations)
	c.Emit(optimistic.Event{Object: i, Kind: Actuated, A: ship, B: int64(t.ShipCount) - actuations})
	if mine.hardwareState != nil && mine.traced {
		m.Board.Value(c, "ship count of "+m.Mines[i].Name, float64(int64(t.ShipCount)-actuations))
	}
	if actuations < int64(t.ShipCount) {
		return
	}
	m.remove(c, i, Detonated, ship)
	if m.Ships[ship].Role != scenario.Gear { // gear is built to stand it
		c.Send(c.Now(), optimistic.Event{Object: int(ship), Kind: blast, A: int64(i), B: 1})
	}
	if t.DamageRange == 0 {
		return
	}
	if m.fixed < len(m.Ships) {
		c.Send(c.Now(), optimistic.Event{Object: m.PortObject(), Kind: shock, A: int64(i)})
	}
	for ship := 0; m.Roaming && ship < m.fixed; ship++ {
		if m.Ships[ship].Role == scenario.Shipping {
			c.Send(c.Now(), optimistic.Event{Object: ship, Kind: blast, A: int64(i)})
		}
	}
	for _, x := range m.exposed[i] {
		if x.from <= c.Now() && c.Now() <= x.to {
			c.Send(c.Now(), optimistic.Event{Object: x.ship, Kind: blast, A: int64(i)})
		}
	}
	for _, ship := range m.movers {
		c.Send(c.Now(), optimistic.Event{Object: ship, Kind: blast, A: int64(i)})
	}
}

// remove ends a mine, with an output that says how and by whom.
func (m *Simulation) remove(c *optimistic.Context, i, how int, by int64) {
	mine := &m.mines[i]
	mine.gone.Set(c, true)
	c.Emit(optimistic.Event{Object: i, Kind: how, A: by, B: mine.decidedBy(c)})
	m.tellRig(c, release, i)
	if len(m.warned[i]) > 0 && mine.taken.Get(c) {
		m.warnShips(c, i, 0)
	}
}

func (m *Simulation) warnShips(c *optimistic.Context, mine int, found int64) {
	for _, ship := range m.warned[mine] {
		c.Send(c.Now(), optimistic.Event{Object: ship, Kind: warn, A: int64(mine), B: found})
	}
}

// hunt takes a hunter through its steps at this mine. It sails on at the first that fails.
func (m *Simulation) hunt(c *optimistic.Context, i int, e optimistic.Event) {
	mine, h := &m.mines[i], m.Ships[e.A].Hunt
	c.Rekey(hunt, int64(i), e.A, e.B, e.C)
	then := func(task scenario.Task) {
		c.Send(c.Now()+task.Time, optimistic.Event{Object: e.Object, Kind: hunt, A: e.A, B: e.B, C: e.C + 1})
	}
	switch {
	case mine.gone.Get(c):
	case e.C == sighting && m.sights(c, i, e.A, e.B):
		mine.taken.Set(c, true)
		then(h.Detect)
		return
	case e.C == detecting:
		c.Emit(optimistic.Event{Object: i, Kind: detected, A: e.A})
		then(h.Classify)
		return
	case e.C == classifying && c.Branch(h.Classify.Probability):
		c.Emit(optimistic.Event{Object: i, Kind: Classified, A: e.A})
		m.warnShips(c, i, 1)
		then(h.Neutralise)
		return
	case e.C == classifying:
		mine.taken.Set(c, false)
	case e.C == neutralising && c.Branch(h.Neutralise.Probability):
		m.remove(c, i, Neutralised, e.A)
	}
	c.Send(c.Now(), optimistic.Event{Object: int(e.A), Kind: resume, A: e.B})
}
