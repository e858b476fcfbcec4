// Package embedded is an RTI that runs inside the process.
//
// It has federation, declaration, object, ownership, time and data distribution
// management. Its federates are also each an hla.Saver, whose saves stay in memory.
// It starts no goroutine: each service runs to its end on the
// caller's, under the federation's lock, and leaves callbacks in the receivers' queues.
package embedded

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/internal/served"
	"github.com/tidelock/tidelock/internal/base/fom"
)

// An RTI holds federations. The zero value is ready to use.
type RTI struct {
	// Backlog, unless 0, bounds the bytes of the messages that wait for one
	// federate to advance. Past it, that federate is told that it is disconnected.
	Backlog int

	mu          sync.Mutex
	federations map[string]*federation
}

type federation struct {
	mu      sync.Mutex
	name    string
	model   *hla.Model
	members []*federate // in the order of joining
	objects []*object   // in the order of registration
	named   map[string]*object
	points  []*syncPoint
	due     bool // a message has come that an "available" request may take at once

	// The rest serves a federation behind a server. Its times are exact ones of its scale,
	// and its objects go by their handles in place of their names.
	served     bool
	scale      served.Scale
	reserved   map[string]reservation // by an object's name
	serial     int                    // of the latest object
	management *object                // its HLAfederation

	pause     *pause // the save or restore under way
	timedSave *pause // one whose time has not come
	saves     []*snapshot
}

type federate struct {
	rti        *RTI
	fed        *federation
	name       string
	resigned   bool
	role       string  // its type, as it has told a server
	management *object // its HLAfederate

	published  map[*hla.Class][]string // an interaction class has no attributes
	subscribed map[*hla.Class][]string
	known      map[*object]*hla.Class // the class that each object is known as
	regions    map[string]*region
	regional   map[*hla.Class][]interest   // subscriptions with regions
	directed   map[direction]reach         // what it publishes and subscribes to of directed interactions
	lingering  map[string]*lingering       // by name
	advice     map[hla.Kind]map[topic]bool // what it has been told is on, for each advisory that it wants

	clock
	ready     chan struct{}
	callbacks []hla.Callback
}

func raise(exception hla.Exception, format string, args ...any) error {
	return fmt.Errorf("%w: %s", exception, fmt.Sprintf(format, args...))
}

// Join implements hla.RTI. A federation ends when its last member resigns.
func (r *RTI) Join(_ context.Context, federationName, name string, model *hla.Model) (hla.Federate, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	fed := r.federations[federationName]
	if fed == nil {
		if model == nil {
			return nil, raise(hla.ErrNoFederation, "%s", federationName)
		}
		fed = &federation{name: federationName, model: model, named: map[string]*object{}}
		if r.federations == nil {
			r.federations = map[string]*federation{}
		}
		r.federations[federationName] = fed
	}
	fed.mu.Lock()
	defer fed.mu.Unlock()
	if slices.ContainsFunc(fed.members, func(f *federate) bool { return f.name == name }) {
		return nil, raise(hla.ErrNameInUse, "%s has a federate named %s", federationName, name)
	}
	if fed.pause != nil {
		return nil, fed.pause.refusal()
	}
	if err := fed.extend(model); err != nil {
		return nil, err
	}
	f := &federate{
		rti: r, fed: fed, name: name, ready: make(chan struct{}, 1),
		published: map[*hla.Class][]string{}, subscribed: map[*hla.Class][]string{}, known: map[*object]*hla.Class{},
	}
	fed.members = append(fed.members, f)
	for _, p := range fed.points {
		if p.open {
			p.announce(f)
		}
	}
	return f, nil
}

// extend adds a model's modules to the federation's, and moves all to the new classes.
func (fed *federation) extend(more *hla.Model) error {
	if more == nil || more == fed.model || !slices.ContainsFunc(more.Modules, func(m hla.Module) bool { return !fed.model.Has(m) }) {
		return nil
	}
	model, err := hla.Merge(slices.Concat(fed.model.Modules, more.Modules)...)
	if err != nil {
		return raise("InconsistentFOM", "%v", err)
	}
	for _, classes := range []map[string]*hla.Class{fed.model.Objects, fed.model.Interactions} {
		for name := range classes {
			if model.Objects[name] == nil && model.Interactions[name] == nil {
				return raise("InconsistentFOM", "a federation of FED files alone cannot take an XML module")
			}
		}
	}
	old := fed.model
	anew := func(c *hla.Class) *hla.Class {
		if old.Objects[c.Name] == c {
			return model.Objects[c.Name]
		}
		return model.Interactions[c.Name]
	}
	fed.model = model
	for _, m := range fed.members {
		m.published, m.subscribed, m.regional = rekey(m.published, anew), rekey(m.subscribed, anew), rekey(m.regional, anew)
		for o, class := range m.known {
			m.known[o] = anew(class)
		}
	}
	for _, o := range fed.objects {
		o.class = anew(o.class)
		for _, name := range o.class.Names() {
			if o.attribute(name) == nil {
				o.attributes = append(o.attributes, attribute{name: name})
			}
		}
	}
	return nil
}

func rekey[V any](old map[*hla.Class]V, anew func(*hla.Class) *hla.Class) map[*hla.Class]V {
	m := make(map[*hla.Class]V, len(old))
	for class, v := range old {
		m[anew(class)] = v
	}
	return m
}

// service runs one service of a joined federate.
func (f *federate) service(do func() error) error {
	f.fed.mu.Lock()
	defer f.fed.mu.Unlock()
	switch {
	case f.resigned:
		return raise("FederateNotExecutionMember", "%s", f.name)
	case f.fed.pause != nil:
		return f.fed.pause.refusal()
	}
	err := do()
	if f.fed.due {
		f.fed.advance()
	}
	return err
}

// anyTime runs a service that is lawful also during a save or a restore.
func (f *federate) anyTime(do func() error) error {
	f.fed.mu.Lock()
	defer f.fed.mu.Unlock()
	if f.resigned {
		return raise("FederateNotExecutionMember", "%s", f.name)
	}
	return do()
}

func (f *federate) Resign() error { return f.Leave(true, "") }

// MayLeave refuses a resignation that would leave an attribute, or an acquisition, with f.
func (f *federate) MayLeave(cancel, deleteObjects, divest bool) error {
	return f.anyTime(func() error {
		for _, o := range f.fed.objects {
			if o.deleted || deleteObjects && o.owner(hla.PrivilegeToDelete) == f {
				continue
			}
			for _, a := range o.attributes {
				if !cancel && slices.Contains(a.takers, f) {
					return raise("OwnershipAcquisitionPending", "%s has asked for %s of %s", f.name, a.name, f.fed.nameOf(o))
				}
				if !divest && a.owner == f {
					return raise("FederateOwnsAttributes", "%s owns %s of %s", f.name, a.name, f.fed.nameOf(o))
				}
			}
		}
		return nil
	})
}

// Leave resigns. With a fault, it tells the others that the federate was lost.
func (f *federate) Leave(deleteObjects bool, fault string) error {
	f.rti.mu.Lock()
	defer f.rti.mu.Unlock()
	return f.anyTime(func() error {
		fed := f.fed
		f.resigned = true
		fed.members = slices.DeleteFunc(fed.members, func(m *federate) bool { return m == f })
		if fed.pause != nil {
			fed.endPause(served.ErrResigned)
		}
		if class := fed.model.Interactions[hla.FederateLost]; class != nil && fault != "" {
			f.broadcast(class, nil, hla.Callback{Time: hla.Unstamped, Values: hla.Values{
				{Name: "HLAfederateName", Data: fom.Text(f.name)}, {Name: "HLAfaultDescription", Data: fom.Text(fault)},
			}})
		}
		for name, r := range fed.reserved {
			if r.holder == f {
				fed.unreserve(name)
			}
		}
		for _, p := range slices.Clone(fed.points) {
			p.members = slices.DeleteFunc(p.members, func(m *federate) bool { return m == f })
			fed.reach(p, f)
		}
		for _, o := range fed.objects {
			if deleteObjects && o.owner(hla.PrivilegeToDelete) == f {
				f.remove(o, nil, hla.Unstamped, false)
			} else {
				f.abandon(o)
			}
		}
		f.leaveManagement()
		fed.sweep()
		if len(fed.members) == 0 {
			delete(f.rti.federations, fed.name)
		}
		fed.advance()
		fed.advise()
		return nil
	})
}

func (f *federate) Ready() <-chan struct{} { return f.ready }

func (f *federate) Poll() (hla.Callback, bool) {
	f.fed.mu.Lock()
	defer f.fed.mu.Unlock()
	if len(f.callbacks) == 0 {
		return hla.Callback{}, false
	}
	cb := f.callbacks[0]
	f.callbacks[0] = hla.Callback{}
	if len(f.callbacks) == 1 { // its place serves the next, which then needs no allocation
		f.callbacks = f.callbacks[:0]
	} else {
		f.callbacks = f.callbacks[1:]
	}
	return cb, true
}

func (f *federate) notify(cb hla.Callback) {
	f.callbacks = append(f.callbacks, cb)
	select {
	case f.ready <- struct{}{}:
	default:
	}
}
