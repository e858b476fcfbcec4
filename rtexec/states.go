package rtexec

import (
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/rtexec/control"
)

// maxWaiting is how many inputs are put in order of time. More wait in their ring.
const maxWaiting = 4096

// An input is a timed message that waits for its frame.
type input struct {
	control.Message
	data [control.MaxMessage]byte
}

// A machine is the executive's states, with no clock and no I/O.
//
//	Not Running → Idle → Activating Object ⇄ Simulating Encounter
//	                ↑______________|___________________|
type machine struct {
	state     control.State
	period    time.Duration
	encounter uint32
	revision  uint32
	start     time.Duration
	frame     int64         // the next to run
	complete  time.Duration // inputs are complete up to here
	arrived   int64
	waiting   []*input // by time, then by arrival
	spare     []*input
}

func newMachine(period time.Duration) *machine {
	m := &machine{period: period, waiting: make([]*input, 0, maxWaiting)}
	store := make([]input, maxWaiting)
	for i := range store {
		m.spare = append(m.spare, &store[i])
	}
	return m
}

// time returns the logical time of the next frame.
func (m *machine) time() time.Duration { return m.start + time.Duration(m.frame)*m.period }

func (m *machine) active() bool { return m.state >= control.ActivatingObject }

func (m *machine) becomeIdle() {
	m.state = control.Idle
	m.withdraw(math.MinInt64)
}

func (m *machine) withdraw(from time.Duration) {
	kept := len(m.waiting)
	for kept > 0 && m.waiting[kept-1].Time >= from {
		kept--
	}
	m.spare, m.waiting = append(m.spare, m.waiting[kept:]...), m.waiting[:kept]
}

// begin reports whether the command starts an encounter.
func (m *machine) begin(c *control.Message) bool {
	if m.state != control.Idle || c.Kind != control.Begin {
		return false
	}
	m.state, m.encounter, m.revision = control.ActivatingObject, c.Encounter, 0
	m.start, m.frame, m.complete, m.arrived = c.Time, 0, c.Until, 0
	return true
}

// stops reports whether the command ends the encounter under way.
func (m *machine) stops(c *control.Message) bool {
	return m.active() && c.Kind == control.Stop && c.Encounter == m.encounter
}

func (m *machine) hasRoom() bool { return len(m.spare) > 0 }

// accept queues an input, unless it is left over from another encounter.
// It reports whether an earlier frame should have had it.
func (m *machine) accept(msg *control.Message) (late bool) {
	if !m.active() || msg.Encounter != m.encounter {
		return false
	}
	if msg.Revision > m.revision {
		m.revision = msg.Revision
		m.withdraw(msg.Time)
	}
	in := m.spare[len(m.spare)-1]
	m.spare = m.spare[:len(m.spare)-1]
	in.Message = *msg
	in.Values = in.data[:copy(in.data[:], msg.Values)]
	at := len(m.waiting)
	for at > 0 && m.waiting[at-1].Time > in.Time {
		at--
	}
	m.waiting = slices.Insert(m.waiting, at, in)
	m.complete, m.arrived = msg.Until, m.arrived+1
	return m.frame > 0 && msg.Time <= m.time()-m.period
}

// mayRun reports whether the next frame has its inputs. The first frame always
// waits for them; later ones do so only in lockstep.
func (m *machine) mayRun(lockstep bool) bool {
	return m.complete >= m.time() || m.frame > 0 && !lockstep
}

// due removes the next input that takes effect by the next frame. It is valid until the next accept.
func (m *machine) due() *input {
	if len(m.waiting) == 0 || m.waiting[0].Time > m.time() {
		return nil
	}
	in := m.waiting[0]
	m.waiting, m.spare = slices.Delete(m.waiting, 0, 1), append(m.spare, in)
	if in.Kind == control.Activate {
		m.state = control.ActivatingObject
	}
	return in
}

func (m *machine) becomeSimulating() { m.state = control.SimulatingEncounter }
