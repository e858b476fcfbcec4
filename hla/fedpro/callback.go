package fedpro

import (
	"cmp"
	"context"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/internal/served"
)

// Clients know the handles of the standard's transports without asking. All goes reliably.
const reliable, bestEffort = "\x00\x00\x00\x01", "\x00\x00\x00\x02"

// encodeCallback is the server's half: its handles are names. It returns the callback's number and arguments.
func encodeCallback(m message, cb *hla.Callback, receiver string) (number, message) {
	stamp := func(n, field number, m message) (number, message) {
		if cb.Time == hla.Unstamped {
			return n, m
		}
		return n + 1, m.withTime(field, cb.Time).withBool(field+1, cb.SentOrdered).withBool(field+2, cb.Ordered)
	}
	switch cb.Kind {
	case hla.Reflected:
		return stamp(onReflected, 7, m.withHandle(1, cb.Object).withValues(2, cb.Values).with(3, cb.Tag).withHandle(4, reliable).withHandle(5, cb.Producer))
	case hla.Received:
		if cb.Object != "" {
			return stamp(onDirected, 7, m.withHandle(1, cb.Class).withHandle(2, cb.Object).withValues(3, cb.Values).with(4, cb.Tag).withHandle(5, reliable).withHandle(6, cb.Producer))
		}
		return stamp(onReceived, 7, m.withHandle(1, cb.Class).withValues(2, cb.Values).with(3, cb.Tag).withHandle(4, reliable).withHandle(5, cb.Producer))
	case hla.Removed:
		return stamp(onRemoved, 4, m.withHandle(1, cb.Object).with(2, cb.Tag).withHandle(3, cb.Producer))
	case hla.Discovered:
		return onDiscovered, m.withHandle(1, cb.Object).withHandle(2, cb.Class).withText(3, served.Name(cb.Object)).withHandle(4, cb.Producer)
	case hla.SyncRefused:
		return onSyncRefused, m.withText(1, cb.Label).withBool(2, cb.Err == hla.ErrNotJoined) //nolint:errorlint // it is never wrapped
	case hla.SyncAnnounced:
		return onSyncAnnounced, m.withText(1, cb.Label).with(2, cb.Tag)
	case hla.SyncRegistered, hla.Synchronized:
		return labelCallbacks[cb.Kind], m.withText(1, cb.Label)
	case hla.Granted, hla.RegulationOn, hla.ConstrainedOn:
		return timeCallbacks[cb.Kind], m.withTime(1, cb.Time)
	case hla.SaveInitiated, hla.SaveEnded, served.RestoreAccepted, served.RestoreBegun, hla.RestoreInitiated, hla.RestoreEnded:
		return encodeSaveCallback(m, cb, receiver)
	case hla.UpdateRequested:
		return onUpdateRequested, m.withHandle(1, cb.Object).withHandles(2, cb.Attributes).with(3, cb.Tag)
	case served.RegistrationOn, served.RegistrationOff, served.InteractionsOn, served.InteractionsOff:
		return advisories[cb.Kind], m.withHandle(1, cb.Class)
	default:
		return cmp.Or(attributeCallbacks[cb.Kind], advisories[cb.Kind]), m.withHandle(1, cb.Object).withHandles(2, cb.Attributes)
	}
}

func (f *federate) Poll() (hla.Callback, bool) {
	for {
		ended := context.Cause(f.alive) // read first, so that no callback is passed over
		p, ok := f.next()
		switch {
		case !ok && ended != nil && !f.told:
			f.told = true
			return hla.Callback{Kind: hla.Disconnected, Err: ended}, true
		case !ok:
			return hla.Callback{}, false
		case p.kind == callResponse:
			if _, err := result(p.payload[4:]); !f.keepForLater(p.word(0), err) {
				return hla.Callback{Kind: hla.Refused, Err: err}, true
			}
			continue
		}
		if cb := f.decode(p.payload); cb.Kind != "" {
			return cb, true
		}
	}
}

// next takes the next packet: first those that a removal has let go.
func (f *federate) next() (packet, bool) {
	if len(f.released) == 0 {
		return f.pop()
	}
	payload := f.released[0]
	f.released = f.released[1:]
	return packet{kind: callbackRequest, payload: payload}, true
}

// postpone keeps back a callback about an object whose name an earlier one still has here,
// until that one's removal has come. Callbacks name their object, so the two could not be told apart.
func (f *federate) postpone(n number, m, payload message) bool {
	earlier := f.postponed[m.handle(1)]
	if n == onDiscovered {
		earlier = f.objects[m.text(3)]
	}
	if _, ofObject := ofObjects[n]; earlier == nil || !ofObject || earlier.handle == m.handle(1) {
		return false
	}
	f.postponed[m.handle(1)], earlier.later = earlier, append(earlier.later, payload)
	return true
}

// ofObjects has the callbacks that the client passes on, and whose first argument is an object.
var ofObjects = map[number]struct{}{
	onDiscovered: {}, onReflected: {}, onReflectedWithTime: {}, onRemoved: {}, onRemovedWithTime: {},
	onUpdateRequested: {}, onOffered: {}, onConfirmRequested: {}, onAcquired: {}, onReleaseRequested: {},
}

// producer returns a federate's name, or "" if the RTI no longer knows it.
func (f *federate) producer(m message, field number) string {
	handle := m.get(field).get(1)
	name, ok := f.federates[string(handle)]
	if !ok && len(handle) > 0 {
		answer, _ := f.call(doGetFederateName, message{}.withHandle(1, string(handle)))
		name = answer.text(1)
		f.federates[string(handle)] = name
	}
	return name
}

func (c *class) member(handle []byte) string { return c.names[string(handle)] }

func kindOf(n number, table map[hla.Kind]number) hla.Kind {
	for kind, its := range table {
		if its == n {
			return kind
		}
	}
	return ""
}

// decode leaves the kind empty for a callback that the interface lacks, or one about something unknown.
func (f *federate) decode(payload message) (cb hla.Callback) {
	n, m, _, _ := payload.next()
	if (n == onDiscovered || len(f.postponed) > 0) && f.postpone(n, m, payload) {
		return cb
	}
	o := f.objectsByHandle[string(m.get(1).get(1))]
	switch n {
	case onSaveInitiated, onSaveInitiatedWithTime, onSaved, onNotSaved, onRestoreRefused, onRestoreBegun, onRestoreInitiated, onRestored, onNotRestored:
		return f.decodeSaveCallback(n, m)
	case onConnectionLost, onFederateResigned:
		f.end(raise(hla.ErrNotConnected, "the RTI at %s has dropped this federate: %s", f.Address, m.text(1)))
	case onDiscovered:
		if c := f.objectClasses.byHandle[m.handle(2)]; c != nil {
			f.remember(&object{name: m.text(3), handle: m.handle(1), class: c})
			return hla.Callback{Kind: hla.Discovered, Object: m.text(3), Class: c.name, Producer: f.producer(m, 4)}
		}
	case onReflected, onReflectedWithTime:
		if o != nil {
			cb = f.delivered(hla.Reflected, o.class, m)
			cb.Object = o.name
		}
	case onReceived, onReceivedWithTime:
		if c := f.interactionClasses.byHandle[m.handle(1)]; c != nil {
			cb = f.delivered(hla.Received, c, m)
			cb.Class = c.name
		}
	case onRemoved, onRemovedWithTime:
		if o != nil {
			if f.objects[o.name] == o { // or else this federate has given the name to one of its own
				cb = hla.Callback{Kind: hla.Removed, Object: o.name, Tag: m.get(2), Producer: f.producer(m, 3), Time: f.clock.read(m, 4), SentOrdered: m.int(5) != 0, Ordered: m.int(6) != 0}
			}
			f.forget(o)
		}
	case onRegulationOn, onConstrainedOn, onGranted:
		return f.clock.granted(kindOf(n, timeCallbacks), m.time(1, f.clock.Scale))
	case onSyncRefused:
		if cb = (hla.Callback{Kind: hla.SyncRefused, Label: m.text(1), Err: hla.ErrLabelInUse}); m.int(2) != 0 {
			cb.Err = hla.ErrNotJoined
		}
	case onSyncAnnounced:
		return hla.Callback{Kind: hla.SyncAnnounced, Label: m.text(1), Tag: m.get(2)}
	case onSyncRegistered, onSynchronized:
		return hla.Callback{Kind: kindOf(n, labelCallbacks), Label: m.text(1)}
	default:
		if o != nil {
			cb = hla.Callback{Kind: kindOf(n, attributeCallbacks), Object: o.name}
			if n == onUpdateRequested {
				cb.Tag = m.get(3)
			}
			for _, handle := range m.handles(2) {
				if name := o.class.names[handle]; name != "" {
					cb.Attributes = append(cb.Attributes, name)
				}
			}
		}
	}
	return cb
}

func (f *federate) delivered(kind hla.Kind, c *class, m message) hla.Callback {
	return hla.Callback{Kind: kind, Values: m.values(2, c.member), Tag: m.get(3), Producer: f.producer(m, 5), Time: f.clock.read(m, 7), SentOrdered: m.int(8) != 0, Ordered: m.int(9) != 0}
}
