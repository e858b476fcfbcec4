// Package model is the simulation of ships, mines and countermeasures that runs on the optimistic kernel.
// It knows the rig only as a source of events.
package model

import (
	"errors"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/optimistic"
	"github.com/tidelock/tidelock/optimistic/trace"
)

// Kinds of event, with their payload. Events at one object and microstep run in this order.
const (
	// To a vessel.
	muster    = iota // course: it takes part
	blast            // mine, 1 if the vessel is lost wherever it is
	sail             // course, moment
	warn             // mine, 1 if it has been found or 0 if it is no more
	depart           // delay
	TakeOrder        // its number
	search           // contact: a hunter has come to it
	resume           // contact: a hunter is done with it

	// To a mine.
	ExpectAnswers  // token: the play whose answers count from now on
	FallBack       // the model decides the rest of the encounter
	HardwareAnswer // token, ordinal, ship: the hardware has actuated
	enter          // ship, course, passage
	turn           // ship, course, passage: the passage goes on under another course
	Chance         // ship, course, passage and band
	leave          // ship, course, passage
	verdict        // who decides the encounter
	hunt           // hunter, contact, task

	// To the rig, from a mine.
	release // mine
	request // mine

	// To the port.
	Enlist // how many places for ships are in use, now that a feed has added one
	shock  // mine: it has detonated
	await  // countermeasures, first start
	arrive // vessel; also the moment at which a track ends

	// These come last, because the numbers of the others key their draws.
	scanned // to a mine. look: a sensor that is on no hunter covers it
	breakUp // to the first ship of a group. group
)

// KindNames are the words for the kinds of event.
var KindNames = []string{
	"muster", "blast", "sail", "warn", "depart", "order", "search", "resume",
	"expect", "fall back", "answer", "enter", "turn", "chance", "leave", "verdict", "hunt", "release", "request", "enlist", "shock", "await", "arrive",
	"scanned", "break up",
}

// Kinds of output. Its object is a mine's or a vessel's place in the scenario.
const (
	// Of a mine.
	Opened      = iota // count left: an encounter with a hardware mine begins
	Entered            // ship, course, passage
	Turned             // ship, course, passage
	Declined           // the rig is taken
	FellBack           // the rig has failed
	Actuated           // ship, count left
	Left               // ship, who decided
	Closed             // that encounter is over
	Detonated          // ship, who decided
	detected           // hunter
	Classified         // hunter
	Neutralised        // hunter, who decided
	Threatened         // ship, count left: only for predictions
	Footprint          // sensor, tag, the stage that rejects it
	Detection          // sensor, tag, hits
	Tracked            // sensor, tag, hits
	Tasked             // hunter, contact

	// Of a vessel.
	Lost    // mine
	Steered // course
	Arrived
	Ordered   // number, old course, new course: only for the run
	Dispersed // group
)

// OutputNames are the words for the kinds of output.
var OutputNames = [...]string{
	"opened", "entered", "turned", "declined", "fell_back", "actuated", "left", "closed", "detonated",
	"detected", "classified", "neutralised", "", "footprint", "detection", "track", "tasked",
	"lost", "steered", "arrived", "", "dispersed",
}

// OfMine reports whether an output's object is a mine.
func OfMine(o optimistic.Output) bool { return o.Kind < Lost }

// A Simulation is the simulation of one replication. Its objects are the vessels,
// the mines, the rig and the port.
type Simulation struct {
	*World
	ShipStates []shipState
	mines      []mineState
	Board      trace.Board
	ShipOrders map[int64]ShipOrder // changed only between runs of the kernel
	fixed      int                 // how many vessels the scenario itself has
	Roaming    bool                // orders may take any ship anywhere

	holders    map[string]*optimistic.Int // the rig's, for each that mine types name: the mine that has it, plus one
	atWork     optimistic.Int             // the port's: countermeasures that have yet to finish
	fleet      optimistic.Int             // the port's: the places in use, if a feed has added any ship
	firstStart optimistic.Int             // the port's: when the first waiting ship was to start
}

// New returns the simulation of a world, before its first event.
func New(w *World) *Simulation {
	m := &Simulation{World: w, ShipStates: make([]shipState, len(w.Ships)), mines: make([]mineState, len(w.Mines)), ShipOrders: map[int64]ShipOrder{}}
	for m.fixed < len(w.Ships) && w.Ships[m.fixed].Role != Vacant {
		m.fixed++
	}
	for ship, mines := range w.hazards {
		m.ShipStates[ship].found = make([]optimistic.Bool, len(mines))
	}
	m.holders = map[string]*optimistic.Int{}
	for _, t := range w.Types {
		m.holders[t.Rig] = new(optimistic.Int)
	}
	traced := 0
	for i := range m.mines {
		if w.Chained() {
			m.mines[i].trackState = &trackState{}
		}
		if w.TypeOf(i).Hardware {
			m.mines[i].hardwareState, traced = &hardwareState{traced: traced < maxTraced}, traced+1
		}
	}
	return m
}

func (m *Simulation) MineObject(mine int) int { return len(m.ShipStates) + mine }
func (m *Simulation) rigObject() int          { return len(m.ShipStates) + len(m.mines) }
func (m *Simulation) PortObject() int         { return m.rigObject() + 1 }

// Start sends the first events. Each plan has the lanes of one variant.
func (m *Simulation) Start(sim *optimistic.Sim, replications int) (err error) {
	send := func(at optimistic.Time, lanes optimistic.Set, e optimistic.Event) {
		err = errors.Join(err, sim.Send(at, lanes, e))
	}
	special := map[int]bool{}
	for _, i := range m.movers {
		special[i] = true
	}
	for i, c := range m.Planned {
		if special[i] = special[i] || m.Ships[i].Role != scenario.Shipping; !special[i] && len(c.moments) > 0 && !m.carried(i) {
			send(c.moments[0].Time, sim.All(), optimistic.Event{Object: i, Kind: sail})
		}
	}
	for i, at := range m.breakUps {
		if at <= m.EndTime {
			send(at, sim.All(), optimistic.Event{Object: m.Groups[i].First, Kind: breakUp, A: int64(i)})
		}
	}
	for mine, looks := range m.looks {
		send(looks[0].Time, sim.All(), optimistic.Event{Object: m.MineObject(mine), Kind: scanned})
	}
	for plan := range m.EveryPlan {
		lanes, port := PlanLanes(plan, replications), optimistic.Event{Object: m.PortObject(), Kind: await, B: int64(Endless)}
		for i, c := range m.Planned {
			if !special[i] || !m.InPlan(i, plan) || m.Ships[i].Role == Vacant {
				continue
			}
			conduct := m.conduct(i, plan)
			if role := m.Ships[i].Role; role == scenario.Gear || role == scenario.Hunter {
				port.A++
			} else if conduct != (scenario.Conduct{}) {
				c = m.vary(c, func(c *Course) {
					if c.avoid = conduct.Avoid; conduct.Wait {
						c.Track, port.B = nil, min(port.B, int64(c.Track[0][0].Time))
					}
				})
			}
			send(0, lanes, optimistic.Event{Object: i, Kind: muster, A: c.id})
		}
		send(0, lanes, port)
	}
	return err
}

func (m *Simulation) Handle(c *optimistic.Context, e optimistic.Event) {
	switch {
	case e.Kind == breakUp:
		m.disperse(c, e.A)
	case e.Object < len(m.ShipStates):
		m.vessel(c, e)
	case e.Object < m.rigObject():
		m.mine(c, e.Object-len(m.ShipStates), e)
	case e.Object == m.rigObject():
		m.rig(c, e)
	case e.Kind == Enlist || e.Kind == shock:
		m.register(c, e)
	default:
		m.port(c, e)
	}
}

// rig says, from logical time alone, whether the rig is free.
func (m *Simulation) rig(c *optimistic.Context, e optimistic.Event) {
	taken := m.holders[m.TypeOf(int(e.A)).Rig]
	holder := taken.Get(c)
	reply := optimistic.Event{Object: m.MineObject(int(e.A)), Kind: verdict, A: ByFallback}
	switch {
	case e.Kind == release && holder == e.A+1:
		taken.Set(c, 0)
	case e.Kind == request && holder == 0:
		taken.Set(c, e.A+1)
		reply.A = ByHardware
		fallthrough
	case e.Kind == request:
		c.Send(c.Now(), reply)
	}
}

// register passes a blast on to a feed's ships. It is state, so that a blast
// which was predicted before a ship was known is rolled back.
func (m *Simulation) register(c *optimistic.Context, e optimistic.Event) {
	if e.Kind == Enlist {
		m.fleet.Set(c, max(m.fleet.Get(c), e.A))
		return
	}
	for ship := m.fixed; ship < int(m.fleet.Get(c)); ship++ {
		c.Send(c.Now(), optimistic.Event{Object: ship, Kind: blast, A: e.A})
	}
}

// port lets the waiting ships go once every countermeasure has finished or is
// lost. All are delayed alike, so they keep their order and spacing.
func (m *Simulation) port(c *optimistic.Context, e optimistic.Event) {
	if e.Kind == await {
		m.atWork.Set(c, e.A)
		m.firstStart.Set(c, e.B)
	} else {
		m.atWork.Set(c, m.atWork.Get(c)-1)
	}
	if m.atWork.Get(c) == 0 && m.firstStart.Get(c) < int64(Endless) {
		for _, ship := range m.movers {
			c.Send(c.Now(), optimistic.Event{Object: ship, Kind: depart, A: max(int64(c.Now())-m.firstStart.Get(c), 0)})
		}
	}
}

// PlanLanes returns the lanes of one plan.
func PlanLanes(plan, replications int) optimistic.Set {
	lanes := make([]int, replications)
	for r := range lanes {
		lanes[r] = plan*replications + r
	}
	return optimistic.SetOf(lanes...)
}
