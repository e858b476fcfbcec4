// Package ownership is the object communicator: both ends of a transfer.
//
// One federate lends objects and reclaims them; another takes them and gives
// them up. A transfer works by push (a negotiated divestiture) or by pull (a
// request to release), whichever the RTI reports, and needs no tags.
//
// A [Communicator] is a pure state machine. Its owner says what it wants,
// passes it the RTI's callbacks, and carries out the actions that come back.
package ownership

import (
	"errors"
	"slices"

	"github.com/tidelock/tidelock/hla"
)

// Service names an ownership management service.
type Service string

// The services that a communicator asks for.
const (
	Offer       Service = "offer"
	CancelOffer Service = "cancel offer"
	Divest      Service = "divest"
	Acquire     Service = "acquire"
)

// An Action is one call to the RTI.
type Action struct {
	Service    Service
	Object     string
	Attributes []string
}

// Do makes the call. An object may be deleted at any moment, and some RTIs end
// a negotiated transfer unasked. Callbacks tell of both, so neither is an error.
func (a Action) Do(f hla.Federate) error {
	var err error
	switch a.Service {
	case Offer:
		err = f.Offer(a.Object, a.Attributes)
	case CancelOffer:
		err = f.CancelOffer(a.Object, a.Attributes)
	case Divest:
		err = f.Divest(a.Object, a.Attributes)
	default:
		err = f.Acquire(a.Object, a.Attributes)
	}
	if errors.Is(err, hla.ErrUnknown) || errors.Is(err, hla.ErrNotOwned) || errors.Is(err, hla.ErrNotOffered) {
		return nil
	}
	return err
}

// A Wish is what a federate wants for an object.
type Wish int

// The wishes.
const (
	Leave Wish = iota // not to own it
	Keep              // to own it, and to refuse whoever asks
	Lend              // to own it whenever nobody else wants it
)

type state int

const (
	away state = iota
	acquiring
	owned
	offered
)

type object struct {
	name       string
	attributes []string
	missing    []string // while acquiring; an RTI may hand attributes over one by one
	state      state
	wish       Wish
	asked      bool // another federate waits for it
	free       bool // it is away, and its holder is done with it
}

// A Communicator tracks the transfers of one federate. The zero value is ready to use.
type Communicator struct {
	objects map[string]*object
	dirty   []*object // that may have an action due
	open    int       // objects whose state is not yet what is wished
}

func (o *object) settled() bool {
	return o.wish == Leave && o.state == away || o.wish == Keep && o.state == owned
}

func (c *Communicator) change(name string, f func(*object)) {
	o := c.objects[name]
	if o == nil {
		return
	}
	if !o.settled() {
		c.open--
	}
	if f(o); !o.settled() {
		c.open++
		if !slices.Contains(c.dirty, o) {
			c.dirty = append(c.dirty, o)
		}
	}
}

// Add introduces an object, whose attributes move together. The federate
// keeps one that it has registered, and leaves one that it has discovered.
func (c *Communicator) Add(name string, attributes []string, registered bool) {
	if c.objects == nil {
		c.objects = map[string]*object{}
	}
	o := &object{name: name, attributes: attributes}
	if registered {
		o.state, o.wish = owned, Keep
	}
	c.objects[name] = o
}

// Want sets the wish for an object.
func (c *Communicator) Want(name string, wish Wish) {
	c.change(name, func(o *object) { o.wish = wish })
}

// Recall asks for a lent object back, and goes on lending it.
func (c *Communicator) Recall(name string) {
	c.change(name, func(o *object) { o.free = o.state == away })
}

// Knows reports whether the object was added and has not been removed.
func (c *Communicator) Knows(name string) bool { return c.objects[name] != nil }

// Owns reports whether the federate may update the object.
func (c *Communicator) Owns(name string) bool {
	o := c.objects[name]
	return o != nil && o.state >= owned
}

// Settled reports whether nothing is lent and no transfer is under way.
func (c *Communicator) Settled() bool { return c.open == 0 }

// Handle takes a callback, and ignores those that are not about ownership.
func (c *Communicator) Handle(cb hla.Callback) {
	switch cb.Kind {
	case hla.Offered:
		c.Recall(cb.Object)
	case hla.ConfirmRequested, hla.ReleaseRequested:
		c.change(cb.Object, func(o *object) { o.asked = o.state != away })
	case hla.Acquired:
		c.change(cb.Object, func(o *object) {
			o.missing = slices.DeleteFunc(o.missing, func(a string) bool { return slices.Contains(cb.Attributes, a) })
			if o.state == acquiring && len(o.missing) == 0 {
				o.state = owned
			}
		})
	case hla.Removed:
		c.change(cb.Object, func(o *object) { o.state, o.wish = away, Leave })
		delete(c.objects, cb.Object)
	}
}

// next returns the step towards the wish. An acquisition is never cancelled,
// since RTIs differ most there: the object is taken, and then given up.
func (o *object) next() Service {
	switch {
	case o.state == away && (o.wish == Keep || o.wish == Lend && o.free):
		o.state, o.free, o.missing = acquiring, false, slices.Clone(o.attributes)
		return Acquire
	case o.state >= owned && (o.wish == Leave || o.wish == Lend && o.asked):
		o.state, o.asked = away, false
		return Divest
	case o.state == owned && o.wish == Lend:
		o.state = offered
		return Offer
	case o.state == offered && o.wish == Keep:
		o.state = owned
		return CancelOffer
	}
	return ""
}

// Next returns the next action, if one is due, and takes it as done.
func (c *Communicator) Next() (Action, bool) {
	for ; len(c.dirty) > 0; c.dirty = c.dirty[1:] {
		o := c.dirty[0]
		var service Service
		c.change(o.name, func(o *object) { service = o.next() })
		if service != "" {
			return Action{service, o.name, o.attributes}, true
		}
	}
	return Action{}, false
}

// Flush carries out every action that is due.
func (c *Communicator) Flush(f hla.Federate) error {
	for a, ok := c.Next(); ok; a, ok = c.Next() {
		if err := a.Do(f); err != nil {
			return err
		}
	}
	return nil
}
