// Package embedded is an RTI that runs inside the process.
//
// It has federation, declaration, object, ownership and time management, and
// starts no goroutine: each service runs to its end on the caller's, under the
// federation's lock, and leaves callbacks in the receivers' queues.
package embedded

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/tidelock/tidelock/hla"
)

// An RTI holds federations. The zero value is ready to use.
type RTI struct {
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
}

type federate struct {
	rti      *RTI
	fed      *federation
	name     string
	resigned bool

	published  map[*hla.Class][]string // an interaction class has no attributes
	subscribed map[*hla.Class][]string
	known      map[*object]*hla.Class // the class that each object is known as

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
			return nil, raise("FederationExecutionDoesNotExist", "%s", federationName)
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
		return nil, raise("FederateNameAlreadyInUse", "%s", name)
	}
	f := &federate{
		rti: r, fed: fed, name: name, ready: make(chan struct{}, 1),
		published: map[*hla.Class][]string{}, subscribed: map[*hla.Class][]string{}, known: map[*object]*hla.Class{},
	}
	fed.members = append(fed.members, f)
	return f, nil
}

// service runs one service of a joined federate.
func (f *federate) service(do func() error) error {
	f.fed.mu.Lock()
	defer f.fed.mu.Unlock()
	if f.resigned {
		return raise("FederateNotExecutionMember", "%s", f.name)
	}
	return do()
}

func (f *federate) Resign() error {
	f.rti.mu.Lock()
	defer f.rti.mu.Unlock()
	return f.service(func() error {
		fed := f.fed
		f.resigned = true
		fed.members = slices.DeleteFunc(fed.members, func(m *federate) bool { return m == f })
		for _, o := range fed.objects {
			if o.owner(hla.PrivilegeToDelete) == f {
				f.remove(o, nil, hla.Unstamped, false)
			} else {
				f.abandon(o)
			}
		}
		fed.sweep()
		if len(fed.members) == 0 {
			delete(f.rti.federations, fed.name)
		}
		fed.advance()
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
	f.callbacks = f.callbacks[1:]
	return cb, true
}

func (f *federate) notify(cb hla.Callback) {
	f.callbacks = append(f.callbacks, cb)
	select {
	case f.ready <- struct{}{}:
	default:
	}
}
