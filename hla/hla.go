// Package hla is the interface between a federate and a run-time
// infrastructure (RTI) of the High Level Architecture, IEEE 1516.
//
// Services keep the standard's meaning, but take names in place of handles.
// A class is named by its dotted path, root included. Callbacks are values,
// which a federate polls for on its own goroutine.
package hla

import (
	"context"
	"math"
	"time"
)

// Time is logical time: HLAinteger64Time, in nanoseconds.
type Time = time.Duration

const (
	// Unstamped in place of a timestamp sends a message in receive order.
	Unstamped Time = -1
	// Forever is later than any timestamp.
	Forever Time = math.MaxInt64 / 2
)

// A Value is an attribute or a parameter, encoded as the object model says.
type Value struct {
	Name string
	Data []byte
}

// Values is a set of attributes or parameters.
type Values []Value

// Get returns the named value's bytes, or nil.
func (vs Values) Get(name string) []byte {
	for _, v := range vs {
		if v.Name == name {
			return v.Data
		}
	}
	return nil
}

// An RTI admits federates to federations.
type RTI interface {
	// Join joins a federation. It creates it first if need be, with this model.
	Join(ctx context.Context, federation, federate string, model *Model) (Federate, error)
}

// A Federate is one member's access to the RTI, for one goroutine at a time.
// Slices that pass either way are shared: neither side changes them afterwards.
type Federate interface {
	// Poll returns the next callback, if one waits.
	Poll() (Callback, bool)
	// Ready receives when Poll may have more.
	Ready() <-chan struct{}
	// Resign leaves the federation. It deletes the objects that the federate
	// may delete, and divests all else.
	Resign() error

	PublishObjectClass(class string, attributes []string) error
	SubscribeObjectClass(class string, attributes []string) error
	PublishInteractionClass(class string) error
	SubscribeInteractionClass(class string) error

	RegisterObject(class, object string) error
	UpdateAttributes(object string, values Values, tag []byte, at Time) error
	RequestUpdate(object string, attributes []string) error
	DeleteObject(object string, tag []byte, at Time) error
	SendInteraction(class string, values Values, tag []byte, at Time) error

	// Offer starts a negotiated divestiture.
	Offer(object string, attributes []string) error
	CancelOffer(object string, attributes []string) error
	ConfirmDivestiture(object string, attributes []string) error
	// Divest gives attributes up unconditionally.
	Divest(object string, attributes []string) error
	// Acquire asks for attributes, whether or not they have an owner.
	Acquire(object string, attributes []string) error

	EnableTimeRegulation(lookahead Time) error
	DisableTimeRegulation() error
	EnableTimeConstrained() error
	EnableAsynchronousDelivery() error
	TimeAdvanceRequest(to Time) error
	NextMessageRequest(to Time) error
	// QueryGALT returns the greatest available logical time, and false if no
	// other federate regulates.
	QueryGALT() (Time, bool, error)
}

// Kind tells callbacks apart.
type Kind string

// The callbacks, and the fields of Callback that each one sets.
const (
	Discovered       Kind = "discovered"        // Object, Class, Producer
	Reflected        Kind = "reflected"         // Object, Values, Tag, Time, Ordered, Producer
	Removed          Kind = "removed"           // Object, Tag, Time, Ordered, Producer
	Received         Kind = "received"          // Class, Values, Tag, Time, Ordered, Producer
	UpdateRequested  Kind = "update_requested"  // Object, Attributes
	Offered          Kind = "offered"           // Object, Attributes: the RTI seeks a new owner
	ConfirmRequested Kind = "confirm_requested" // Object, Attributes: an offer has found a taker
	ReleaseRequested Kind = "release_requested" // Object, Attributes: another federate wants them
	Acquired         Kind = "acquired"          // Object, Attributes
	RegulationOn     Kind = "regulation_on"     // Time
	ConstrainedOn    Kind = "constrained_on"    // Time
	Granted          Kind = "granted"           // Time
	Disconnected     Kind = "disconnected"      // Err
)

// A Callback is a message from the RTI.
type Callback struct {
	Kind       Kind
	Object     string
	Class      string
	Values     Values
	Attributes []string
	Tag        []byte
	Time       Time // of a message, Unstamped if it has none
	Ordered    bool // the message comes in timestamp order
	Producer   string
	Err        error
}

// An Exception is an error that the standard names. Test for one with errors.Is.
type Exception string

func (e Exception) Error() string { return string(e) }

// The exceptions that a federate can expect in the ordinary course of a transfer.
const (
	ErrNotOwned    Exception = "AttributeNotOwned"
	ErrNotOffered  Exception = "AttributeDivestitureWasNotRequested"
	ErrUnknown     Exception = "ObjectInstanceNotKnown"
	ErrInvalidTime Exception = "InvalidLogicalTime"
)
