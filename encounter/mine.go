package encounter

import (
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/optimistic"
)

// Who decides a mine's encounter.
const (
	byModel = iota
	byHardware
	byFallback
	undecided // the rig has been asked
)

var deciders = [...]string{"model", "hardware", "fallback"}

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
	*benchState
	*trackState
}

// A trackState is what a mine has only where hunting is a chain.
type trackState struct {
	hits    optimistic.Int
	tracked optimistic.Bool
}

// A benchState is what only a hardware mine has.
type benchState struct {
	inside  optimistic.Int // ships in range
	decider optimistic.Int
	token   optimistic.Int
	traced  bool
}

// maxTraced is how many hardware mines have their count plotted.
const maxTraced = 4

func (m *model) mine(c *optimistic.Context, i int, e optimistic.Event) {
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
		c.Emit(optimistic.Event{Object: i, Kind: entered, A: e.A, B: e.B, C: e.C})
	case scanned:
		m.watch(c, i, e)
	case turn:
		c.Emit(optimistic.Event{Object: i, Kind: turned, A: e.A, B: e.B, C: e.C})
	case leave:
		c.Emit(optimistic.Event{Object: i, Kind: left, A: e.A, B: mine.decidedBy(c)})
		m.count(c, i, -1)
	case chance:
		m.chance(c, i, e)
	case answer:
		if mine.token.Get(c) == e.A {
			m.actuate(c, i, e.C)
		}
	case expect:
		mine.token.Set(c, e.A)
	case fallBack:
		mine.decider.Set(c, byFallback)
		mine.token.Set(c, 0)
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

func (m *model) chance(c *optimistic.Context, i int, e optimistic.Event) {
	switch m.mines[i].decidedBy(c) {
	case undecided:
		c.Send(c.Now(), e)
	case byHardware:
		if m.roaming {
			c.Emit(optimistic.Event{Object: i, Kind: threatened, A: e.A, B: int64(m.typeOf(i).ShipCount) - m.mines[i].actuations.Get(c)})
		}
	case byModel, byFallback:
		t, passage, band := m.typeOf(i), int32(e.C), e.C>>32
		p := t.Probability
		if t.Bands != nil {
			p = t.Bands[band].Probability
		}
		// Not by time, so that a ship has the same luck under every plan.
		on := m.course(int(e.A), e.B)
		c.Rekey(chance, int64(i), e.A, int64(on.epoch)+int64(on.ordinals[passage]), band)
		if c.Branch(p) {
			m.actuate(c, i, e.A)
		}
	}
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
	mine, t := &m.mines[i], m.typeOf(i)
	actuations := mine.actuations.Get(c) + 1
	mine.actuations.Set(c, actuations)
	c.Emit(optimistic.Event{Object: i, Kind: actuated, A: ship, B: int64(t.ShipCount) - actuations})
	if mine.benchState != nil && mine.traced {
		m.board.Value(c, "ship count of "+m.Mines[i].Name, float64(int64(t.ShipCount)-actuations))
	}
	if actuations < int64(t.ShipCount) {
		return
	}
	m.remove(c, i, detonated, ship)
	if m.Ships[ship].Role != scenario.Gear { // gear is built to stand it
		c.Send(c.Now(), optimistic.Event{Object: int(ship), Kind: blast, A: int64(i), B: 1})
	}
	if t.DamageRange == 0 {
		return
	}
	if m.fixed < len(m.Ships) {
		c.Send(c.Now(), optimistic.Event{Object: m.portObject(), Kind: shock, A: int64(i)})
	}
	for ship := 0; m.roaming && ship < m.fixed; ship++ {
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
func (m *model) remove(c *optimistic.Context, i, how int, by int64) {
	mine := &m.mines[i]
	mine.gone.Set(c, true)
	c.Emit(optimistic.Event{Object: i, Kind: how, A: by, B: mine.decidedBy(c)})
	m.tellRig(c, release, i)
	if len(m.warned[i]) > 0 && mine.taken.Get(c) {
		m.warnShips(c, i, 0)
	}
}

func (m *model) warnShips(c *optimistic.Context, mine int, found int64) {
	for _, ship := range m.warned[mine] {
		c.Send(c.Now(), optimistic.Event{Object: ship, Kind: warn, A: int64(mine), B: found})
	}
}

// hunt takes a hunter through its steps at this mine. It sails on at the first that fails.
func (m *model) hunt(c *optimistic.Context, i int, e optimistic.Event) {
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
		c.Emit(optimistic.Event{Object: i, Kind: classified, A: e.A})
		m.warnShips(c, i, 1)
		then(h.Neutralise)
		return
	case e.C == classifying:
		mine.taken.Set(c, false)
	case e.C == neutralising && c.Branch(h.Neutralise.Probability):
		m.remove(c, i, neutralised, e.A)
	}
	c.Send(c.Now(), optimistic.Event{Object: int(e.A), Kind: resume, A: e.B})
}
