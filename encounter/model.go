package encounter

import (
	"errors"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/optimistic"
	"github.com/tidelock/tidelock/optimistic/trace"
)

// Kinds of event, with their payload. Events at one object and microstep run in this order.
const (
	// To a vessel.
	muster = iota // course: it takes part
	blast         // mine, 1 if the vessel is lost wherever it is
	sail          // course, moment
	warn          // mine, 1 if it has been found or 0 if it is no more
	depart        // delay
	order         // its number
	search        // contact: a hunter has come to it
	resume        // contact: a hunter is done with it

	// To a mine.
	expect   // token: the play whose answers count from now on
	fallBack // the model decides the rest of the encounter
	answer   // token, ordinal, ship: the hardware has actuated
	enter    // ship, course, passage
	turn     // ship, course, passage: the passage goes on under another course
	chance   // ship, course, passage and band
	leave    // ship, course, passage
	verdict  // who decides the encounter
	hunt     // hunter, contact, task

	// To the rig, from a mine.
	release // mine
	request // mine

	// To the port.
	enlist // how many places for ships are in use, now that a feed has added one
	shock  // mine: it has detonated
	await  // countermeasures, first start
	arrive // vessel; also the moment at which a track ends

	// These come last, because the numbers of the others key their draws.
	scanned // to a mine. look: a sensor that is on no hunter covers it
	breakUp // to the first ship of a group. group
)

var kindNames = []string{
	"muster", "blast", "sail", "warn", "depart", "order", "search", "resume",
	"expect", "fall back", "answer", "enter", "turn", "chance", "leave", "verdict", "hunt", "release", "request", "enlist", "shock", "await", "arrive",
	"scanned", "break up",
}

// Kinds of output. Its object is a mine's or a vessel's place in the scenario.
const (
	// Of a mine.
	opened      = iota // count left: an encounter with a hardware mine begins
	entered            // ship, course, passage
	turned             // ship, course, passage
	declined           // the rig is taken
	fellBack           // the rig has failed
	actuated           // ship, count left
	left               // ship, who decided
	closed             // that encounter is over
	detonated          // ship, who decided
	detected           // hunter
	classified         // hunter
	neutralised        // hunter, who decided
	threatened         // ship, count left: only for predictions
	footprint          // sensor, tag, the stage that rejects it
	detection          // sensor, tag, hits
	tracked            // sensor, tag, hits
	tasked             // hunter, contact

	// Of a vessel.
	lost    // mine
	steered // course
	arrived
	ordered   // number, old course, new course: only for the run
	dispersed // group
)

var outputNames = [...]string{
	"opened", "entered", "turned", "declined", "fell_back", "actuated", "left", "closed", "detonated",
	"detected", "classified", "neutralised", "", "footprint", "detection", "track", "tasked",
	"lost", "steered", "arrived", "", "dispersed",
}

func ofMine(o optimistic.Output) bool { return o.Kind < lost }

// A model is the simulation of one replication. Its objects are the vessels,
// the mines, the rig and the port.
type model struct {
	*world
	ships   []shipState
	mines   []mineState
	board   trace.Board
	orders  map[int64]Order // changed only between runs of the kernel
	fixed   int             // how many vessels the scenario itself has
	roaming bool            // orders may take any ship anywhere

	holder     optimistic.Int // the rig's: the mine that has it, plus one
	atWork     optimistic.Int // the port's: countermeasures that have yet to finish
	fleet      optimistic.Int // the port's: the places in use, if a feed has added any ship
	firstStart optimistic.Int // the port's: when the first waiting ship was to start
}

func newModel(w *world) *model {
	m := &model{world: w, ships: make([]shipState, len(w.Ships)), mines: make([]mineState, len(w.Mines)), orders: map[int64]Order{}}
	for m.fixed < len(w.Ships) && w.Ships[m.fixed].Role != vacant {
		m.fixed++
	}
	traced := 0
	for i := range m.mines {
		if w.chained() {
			m.mines[i].trackState = &trackState{}
		}
		if w.typeOf(i).Hardware {
			m.mines[i].benchState, traced = &benchState{traced: traced < maxTraced}, traced+1
		}
	}
	return m
}

func (m *model) mineObject(mine int) int { return len(m.ships) + mine }
func (m *model) rigObject() int          { return len(m.ships) + len(m.mines) }
func (m *model) portObject() int         { return m.rigObject() + 1 }

// start sends the first events. Each plan has the lanes of one variant.
func (m *model) start(sim *optimistic.Sim, replications int) (err error) {
	send := func(at optimistic.Time, lanes optimistic.Set, e optimistic.Event) {
		err = errors.Join(err, sim.Send(at, lanes, e))
	}
	special := map[int]bool{}
	for _, i := range m.movers {
		special[i] = true
	}
	for i, c := range m.planned {
		if special[i] = special[i] || m.Ships[i].Role != scenario.Shipping; !special[i] && len(c.moments) > 0 && !m.carried(i) {
			send(c.moments[0].time, sim.All(), optimistic.Event{Object: i, Kind: sail})
		}
	}
	for i, at := range m.breakUps {
		if at <= m.end {
			send(at, sim.All(), optimistic.Event{Object: m.Groups[i].First, Kind: breakUp, A: int64(i)})
		}
	}
	for mine, looks := range m.looks {
		send(looks[0].time, sim.All(), optimistic.Event{Object: m.mineObject(mine), Kind: scanned})
	}
	for plan := range m.plans {
		lanes, port := planLanes(plan, replications), optimistic.Event{Object: m.portObject(), Kind: await, B: int64(endless)}
		for i, c := range m.planned {
			if !special[i] || !m.inPlan(i, plan) || m.Ships[i].Role == vacant {
				continue
			}
			conduct := m.conduct(i, plan)
			if role := m.Ships[i].Role; role == scenario.Gear || role == scenario.Hunter {
				port.A++
			} else if conduct != (scenario.Conduct{}) {
				c = m.vary(c, func(c *course) {
					if c.avoid = conduct.Avoid; conduct.Wait {
						c.track, port.B = nil, min(port.B, int64(c.track[0][0].Time))
					}
				})
			}
			send(0, lanes, optimistic.Event{Object: i, Kind: muster, A: c.id})
		}
		send(0, lanes, port)
	}
	return err
}

func (m *model) handle(c *optimistic.Context, e optimistic.Event) {
	switch {
	case e.Kind == breakUp:
		m.disperse(c, e.A)
	case e.Object < len(m.ships):
		m.vessel(c, e)
	case e.Object < m.rigObject():
		m.mine(c, e.Object-len(m.ships), e)
	case e.Object == m.rigObject():
		m.rig(c, e)
	case e.Kind == enlist || e.Kind == shock:
		m.register(c, e)
	default:
		m.port(c, e)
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

// register passes a blast on to a feed's ships. It is state, so that a blast
// which was predicted before a ship was known is rolled back.
func (m *model) register(c *optimistic.Context, e optimistic.Event) {
	if e.Kind == enlist {
		m.fleet.Set(c, max(m.fleet.Get(c), e.A))
		return
	}
	for ship := m.fixed; ship < int(m.fleet.Get(c)); ship++ {
		c.Send(c.Now(), optimistic.Event{Object: ship, Kind: blast, A: e.A})
	}
}

// port lets the waiting ships go once every countermeasure has finished or is
// lost. All are delayed alike, so they keep their order and spacing.
func (m *model) port(c *optimistic.Context, e optimistic.Event) {
	if e.Kind == await {
		m.atWork.Set(c, e.A)
		m.firstStart.Set(c, e.B)
	} else {
		m.atWork.Set(c, m.atWork.Get(c)-1)
	}
	if m.atWork.Get(c) == 0 && m.firstStart.Get(c) < int64(endless) {
		for _, ship := range m.movers {
			c.Send(c.Now(), optimistic.Event{Object: ship, Kind: depart, A: max(int64(c.Now())-m.firstStart.Get(c), 0)})
		}
	}
}
