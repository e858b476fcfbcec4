package hwil

import (
	"slices"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/ownership"
	"github.com/tidelock/tidelock/rtexec/control"
)

// started is the zero of time for a request that has no time of its own.
var started = time.Now()

type phase int

const (
	regulating phase = iota // waits for regulation
	acquiring               // waits for the mine and the first ship
	running                 // the executive has the encounter
	returning               // it has ended; waits for acquisitions that are under way
)

// A handover is one encounter, from the request for the rig until all is given back.
type handover struct {
	phase    phase
	label    []byte   // the simulation's number for it, to be repeated
	number   uint32   // the executive's
	objects  []string // by their number; the mine is 0
	active   []bool   // the executive has the object
	commands []control.Message
	inputs   []control.Message // that the executive has had no room for yet
	unsent   []unsent

	// One that was asked for in receive order runs on the clock: the bridge does not regulate, and stamps nothing.
	onClock   bool
	settledAt time.Time // when settled last moved

	settled        hla.Time // no report up to here will follow
	end            hla.Time
	reason, detail string
}

// An unsent update waits for ownership, which follows a ship that joins.
type unsent struct {
	object uint32
	at     hla.Time
	values hla.Values
}

func (h *handover) settle(t hla.Time) {
	if h.settled = t; h.onClock {
		h.settledAt = time.Now()
	}
}

func (h *handover) objectNumber(name string) uint32 {
	i := slices.Index(h.objects, name)
	if i < 0 {
		i, h.objects, h.active = len(h.objects), append(h.objects, name), append(h.active, false)
	}
	return uint32(i)
}

// interaction acts on one whose time has come, or that came in receive order.
func (b *Bridge) interaction(cb hla.Callback) {
	h, mine := b.current, fom.AsText(cb.Values.Get(fom.Mine))
	at := fom.AsNanos(cb.Values.Get(fom.Time), b.timeOf(cb))
	label := cb.Values.Get(fom.Encounter)
	ours := h != nil && h.phase != returning && (mine == h.objects[0] || mine == "") && (label == nil || slices.Equal(label, h.label))
	if cb.Ordered && cb.Class == fom.EncounterDetected {
		b.stamping[cb.Producer] = true
	}
	afterwards := !cb.Ordered && b.stamping[cb.Producer]
	switch {
	case ours:
		b.input(h, cb, at)
	case cb.Class != fom.EncounterDetected, !cb.Ordered && label != nil && (afterwards || cb.Values.Get(fom.Revision) != nil || slices.Equal(label, b.label)): // sent ahead for an encounter that has ended
	case afterwards:
		b.decline(cb, fom.Declined, "a federate that has stamped one request for the rig must stamp them all")
	case h != nil || cb.Ordered && at < b.free:
		b.decline(cb, fom.Declined, "the rig is taken")
	case b.fault != "":
		b.decline(cb, fom.Fault, b.fault)
		if !b.lost {
			b.fault = "" // the next request tries the rig again
		}
	case b.instances[mine] == nil || b.instances[fom.AsText(cb.Values.Get(fom.Ship))] == nil:
		b.decline(cb, fom.Declined, "the mine or the ship is not known")
	default:
		b.accept(cb, mine, at)
	}
}

// timeOf returns the effective time of a message that does not name one.
func (b *Bridge) timeOf(cb hla.Callback) hla.Time {
	switch h := b.current; {
	case h == nil && !cb.Ordered && cb.Time >= 0:
		return cb.Time
	case h == nil && !cb.Ordered:
		return time.Since(started)
	case h == nil || !h.onClock:
		return max(cb.Time, b.time.Now())
	case h.phase != running:
		return h.settled
	default:
		return h.settled + time.Since(h.settledAt)
	}
}

// stamp returns the timestamp for a message of this effective time.
func (b *Bridge) stamp(h *handover, at hla.Time) hla.Time {
	if h.onClock {
		return hla.Unstamped
	}
	return b.time.Stamp(at)
}

func (b *Bridge) decline(request hla.Callback, reason, detail string) {
	values := hla.Values{{Name: fom.Reason, Data: fom.Text(reason)}, {Name: fom.Detail, Data: fom.Text(detail)}}
	for _, name := range []string{fom.Mine, fom.Ship, fom.Time, fom.Encounter} {
		if data := request.Values.Get(name); data != nil {
			values = append(values, hla.Value{Name: name, Data: data})
		}
	}
	b.check(b.rti.SendInteraction(fom.EncounterComplete, values, nil, hla.Unstamped))
}

func (b *Bridge) accept(cb hla.Callback, mine string, at hla.Time) {
	label := cb.Values.Get(fom.Encounter)
	b.number = max(b.number+1, uint32(fom.AsCount(label, 0)))
	h := &handover{label: label, number: b.number, reason: fom.Done, end: at}
	b.current = h
	if h.onClock = !cb.Ordered; h.onClock {
		h.settled, b.label = at, label
	} else {
		b.time.AdvanceTo(b.time.Now())
	}
	b.queue(h, &h.commands, control.Message{
		Kind: control.Begin, Object: h.objectNumber(mine), Time: at, Until: at - 1, Values: toControl(b.instances[mine].state()),
	})
	b.input(h, cb, at)
}

// input turns an interaction about the encounter under way into a message for the executive.
func (b *Bridge) input(h *handover, cb hla.Callback, at hla.Time) {
	name := fom.AsText(cb.Values.Get(fom.Ship))
	ship := b.instances[name]
	m := control.Message{
		Time: at, Until: fom.AsNanos(cb.Values.Get(fom.CompleteUntil), control.Forever),
		Revision: uint32(fom.AsCount(cb.Values.Get(fom.Revision), 0)),
	}
	switch {
	case cb.Class == fom.DetonationOccurred, cb.Class == fom.EncounterComplete && name == "":
		b.stop(h, at)
		return
	case ship == nil || name == h.objects[0]:
		return
	case cb.Class == fom.EncounterDetected:
		ship.remember(cb.Values)
		m.Kind, m.Values = control.Activate, toControl(ship.state())
	case cb.Class == fom.EncounterComplete:
		m.Kind = control.Release
	default:
		m.Kind, m.Values = control.Change, toControl(slices.DeleteFunc(slices.Clone(cb.Values), func(v hla.Value) bool {
			return v.Name == fom.Mine || v.Name == fom.Ship
		}))
	}
	m.Object = h.objectNumber(name)
	b.queue(h, &h.inputs, m)
}

func (b *Bridge) queue(h *handover, to *[]control.Message, m control.Message) {
	if !m.Fits() {
		b.stop(h, m.Time)
		h.reason, h.detail = fom.Fault, "the attributes of "+h.objects[m.Object]+" are too large for the executive"
		return
	}
	m.Encounter = h.number
	*to = append(*to, m)
}

func (b *Bridge) stop(h *handover, at hla.Time) {
	h.reason, h.end = fom.Stopped, max(at, h.settled, h.end)
	if h.phase == running {
		b.queue(h, &h.commands, control.Message{Kind: control.Stop, Time: at})
	} else {
		h.phase = returning
	}
}

// removed takes a deleted object out of the encounter.
func (b *Bridge) removed(cb hla.Callback) {
	h := b.current
	if h == nil || h.phase == returning {
		return
	}
	at := b.timeOf(cb)
	switch i := slices.Index(h.objects, cb.Object); {
	case i == 0, i == 1 && h.phase != running:
		b.stop(h, at)
	case i > 0:
		b.queue(h, &h.inputs, control.Message{Kind: control.Release, Object: uint32(i), Time: at, Until: control.Forever})
	}
}

// advance takes the handover as far as it can go.
func (b *Bridge) advance(h *handover) {
	mayOwn := h.onClock || b.time.Regulating()
	if h.phase == regulating && mayOwn {
		h.phase = acquiring
		b.take(h, 0)
		b.take(h, 1)
	}
	if h.phase == acquiring && b.owner.Owns(h.objects[0]) && b.owner.Owns(h.objects[1]) {
		h.phase = running
		h.settle(h.settled)
	}
	if h.phase == running {
		for len(h.commands) > 0 && b.port.Send(&h.commands[0]) {
			h.commands = h.commands[1:]
		}
		for len(h.commands) == 0 && len(h.inputs) > 0 && b.port.Send(&h.inputs[0]) {
			h.inputs = h.inputs[1:]
		}
	}
	// Behind the executive by the lookahead, and behind all that is unsent, so
	// that every report keeps its own time.
	b.publish(h)
	if h.phase == running && len(h.unsent) == 0 && !h.onClock {
		b.time.AdvanceTo(h.settled - b.time.Lookahead() + 1)
	}
	if h.phase == returning && mayOwn && b.owner.Settled() {
		b.complete(h)
	}
}

func (b *Bridge) take(h *handover, object uint32) {
	h.active[object] = true
	b.owner.Want(h.objects[object], ownership.Keep)
}

// publish sends the updates that it may, and gives up each ship that has left
// once its last is sent.
func (b *Bridge) publish(h *handover) {
	h.unsent = slices.DeleteFunc(h.unsent, func(u unsent) bool {
		name := h.objects[u.object]
		if b.owner.Owns(name) {
			b.instances[name].remember(u.values)
			b.check(b.rti.UpdateAttributes(name, u.values, nil, b.stamp(h, u.at)))
		}
		return b.owner.Owns(name) || !b.owner.Knows(name)
	})
	for i, name := range h.objects {
		if !h.active[i] && b.owner.Owns(name) {
			b.owner.Want(name, ownership.Leave)
		}
	}
}

func (b *Bridge) complete(h *handover) {
	b.send(h, fom.EncounterComplete, 0, h.end, hla.Values{
		{Name: fom.Reason, Data: fom.Text(h.reason)}, {Name: fom.Detail, Data: fom.Text(h.detail)},
	})
	for _, name := range h.objects {
		b.owner.Want(name, ownership.Leave)
	}
	if b.current = nil; !h.onClock {
		b.free = h.end
	}
}

// send sends a stamped interaction about the mine and, unless it is 0, an object.
func (b *Bridge) send(h *handover, class string, object uint32, at hla.Time, values hla.Values) {
	values = append(values, hla.Value{Name: fom.Mine, Data: fom.Text(h.objects[0])}, hla.Value{Name: fom.Time, Data: fom.Nanos(at)})
	if object != 0 {
		values = append(values, hla.Value{Name: fom.Ship, Data: fom.Text(h.objects[object])})
	}
	if h.label != nil {
		values = append(values, hla.Value{Name: fom.Encounter, Data: h.label})
	}
	b.check(b.rti.SendInteraction(class, values, nil, b.stamp(h, at)))
}
