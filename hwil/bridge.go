// Package hwil is the bridge: the federate that stands for a real-time
// executive and its hardware.
//
// It follows the federation's time until a simulation asks for the rig with
// Encounter_Detected. It then regulates time, acquires the mine and the ship,
// and has the executive run them; at the end it gives all back. It moves
// attribute values as bytes and never reads them. It creates no object and
// starts no transfer.
//
// A request in receive order is served on the clock, for a federation without
// time management: the same happens, but without regulation and timestamps.
package hwil

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/ownership"
	"github.com/tidelock/tidelock/rtexec/control"
	"github.com/tidelock/tidelock/timeneg"
)

// ErrFederationOver says that no federate regulates time any more, so no encounter can follow.
var ErrFederationOver = errors.New("the simulation has left the federation")

// A Port is the bridge's way to an executive. No method blocks.
type Port interface {
	// Send passes on a command or an input, or reports that there is no room.
	Send(m *control.Message) bool
	// Receive takes the next report. An error says that the executive is lost.
	Receive(m *control.Message) (bool, error)
	// Ready receives when Send or Receive is worth trying again.
	Ready() <-chan struct{}
}

// An instance is an object as the bridge last saw it.
type instance struct {
	class  *hla.Class
	values map[string][]byte
}

// A Bridge is the state of that federate, for one goroutine.
type Bridge struct {
	rti   hla.Federate
	model *hla.Model
	port  Port
	time  *timeneg.Negotiator
	owner ownership.Communicator

	instances map[string]*instance
	stamped   []hla.Callback  // interactions that wait for the grant of their time
	following bool            // another federate has been seen to regulate
	stamping  map[string]bool // the federates that have asked for the rig in timestamp order

	current *handover // nil while idle
	number  uint32    // of the latest handover
	label   []byte    // of the latest on the clock
	free    hla.Time  // the rig has been idle since then
	fault   string    // what is wrong with the rig, as learnt while idle
	lost    bool      // the executive is gone

	err error // the first from the RTI
}

// New declares what the bridge publishes and subscribes to.
func New(rti hla.Federate, model *hla.Model, port Port) (*Bridge, error) {
	b := &Bridge{rti: rti, model: model, port: port, time: timeneg.New(fom.Lookahead), instances: map[string]*instance{}, stamping: map[string]bool{}}
	for _, class := range []string{fom.ShipClass, fom.MineClass} {
		attributes := model.Objects[class].Names()
		b.check(rti.PublishObjectClass(class, attributes))
		b.check(rti.SubscribeObjectClass(class, attributes))
	}
	for _, class := range []string{fom.EncounterComplete, fom.ShipCountFired} {
		b.check(rti.PublishInteractionClass(class))
	}
	// Constrained before it subscribes, or a stamped request could come unordered.
	b.check(b.time.Flush(rti))
	for _, class := range []string{fom.EncounterComplete, fom.ChangeHeading, fom.ChangeSpeed, fom.DetonationOccurred, fom.EncounterDetected} {
		b.check(rti.SubscribeInteractionClass(class))
	}
	return b, b.err
}

func (b *Bridge) check(err error) {
	if err != nil && b.err == nil {
		b.err = fmt.Errorf("bridge: %w", err)
	}
}

// Step takes one callback and one report, if there are any, does all that
// follows, and reports whether there was either. It never blocks.
func (b *Bridge) Step() (bool, error) {
	cb, called := b.rti.Poll()
	if called {
		b.callback(cb)
	}
	var m control.Message
	reported, err := b.port.Receive(&m)
	switch {
	case reported:
		b.report(&m)
	case err != nil && (!b.lost || b.current != nil && b.current.phase != returning): // a later request must not wait for it either
		b.failed(err.Error())
	}
	b.lost = err != nil
	b.proceed()
	return called || reported, b.err
}

func (b *Bridge) callback(cb hla.Callback) {
	b.time.Handle(cb)
	b.owner.Handle(cb)
	switch cb.Kind {
	case hla.Discovered:
		class := b.model.Objects[cb.Class]
		b.instances[cb.Object] = &instance{class, map[string][]byte{}}
		b.owner.Add(cb.Object, class.Names(), false)
	case hla.Reflected:
		b.instances[cb.Object].remember(cb.Values)
	case hla.Removed:
		b.removed(cb)
		delete(b.instances, cb.Object)
	case hla.UpdateRequested:
		if b.owner.Owns(cb.Object) {
			b.check(b.rti.UpdateAttributes(cb.Object, b.instances[cb.Object].state(), nil, hla.Unstamped))
		}
	case hla.Received:
		if cb.Ordered {
			b.stamped = append(b.stamped, cb)
		} else {
			b.interaction(cb)
		}
	case hla.Granted:
		for _, cb := range b.stamped {
			b.interaction(cb)
		}
		if b.stamped = nil; cb.Time >= hla.Forever {
			b.err = ErrFederationOver
		}
	case hla.Disconnected, hla.Refused:
		b.check(cb.Err)
	default:
	}
}

// remember keeps those of the values that are the instance's attributes.
func (in *instance) remember(values hla.Values) {
	for _, v := range values {
		if in != nil && in.class.Member(v.Name) != nil {
			in.values[v.Name] = v.Data
		}
	}
}

func (in *instance) state() hla.Values {
	var values hla.Values
	for _, name := range in.class.Names() {
		if data, ok := in.values[name]; ok {
			values = append(values, hla.Value{Name: name, Data: data})
		}
	}
	return values
}

// proceed does what the last callback or report has made possible. Regulation
// goes on before anything is acquired, and off after all is divested.
func (b *Bridge) proceed() {
	if h := b.current; h != nil {
		b.advance(h)
	}
	b.check(b.owner.Flush(b.rti))
	timed := b.current != nil && !b.current.onClock
	b.time.Regulate(timed)
	if b.current == nil && b.isFollowing() {
		b.time.AdvanceTo(hla.Forever)
	}
	b.check(b.time.Flush(b.rti))
}

// isFollowing waits for a federate that regulates. Without one, a request for
// the next message would be granted the end of time.
func (b *Bridge) isFollowing() bool {
	if !b.following {
		_, defined, err := b.rti.QueryGALT()
		b.following = defined
		b.check(err)
	}
	return b.following
}

func toControl(values hla.Values) (out control.Values) {
	for _, v := range values {
		out = out.With(v.Name, v.Data)
	}
	return out
}

// fromControl copies those of the values that the class has.
func fromControl(values control.Values, class *hla.Class) (out hla.Values) {
	for name, data := range values.All() {
		if class.Member(name) != nil {
			out = append(out, hla.Value{Name: name, Data: slices.Clone(data)})
		}
	}
	return out
}
