// Package hla is the interface between a federate and a run-time
// infrastructure (RTI) of the High Level Architecture, IEEE 1516.
//
// Services keep the standard's meaning, but take names in place of handles.
// A class is named by its dotted path, root included. Callbacks are values,
// which a federate polls for on its own goroutine.
//
// A [Model] is an object model as data: [Merge] reads it from modules, and it
// encodes and decodes every value that it describes.
package hla

import (
	"context"
	"math"
	"time"
)

// Time is logical time in nanoseconds, whatever the federation counts in.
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
	// Join joins a federation. It creates it first if need be, with this model,
	// and otherwise adds the model's modules to the federation's.
	Join(ctx context.Context, federation, federate string, model *Model) (Federate, error)
}

// A Range is a part of a dimension, from Lower up to but without Upper.
type Range struct {
	Dimension string `json:"dimension"`
	Lower     uint32 `json:"lower"`
	Upper     uint32 `json:"upper"`
}

// A Federate is one member's access to the RTI, for one goroutine at a time.
// Slices that pass either way are shared: neither side changes them afterwards.
//
// Across a network, updates, interactions and requests to advance do not wait
// for the RTI's answer. If it refuses one, a [Refused] callback says so.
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
	UnsubscribeObjectClass(class string) error
	UnsubscribeInteractionClass(class string) error

	// RegisterSyncPoint announces a synchronization point to the named
	// federates or, with none, to all, those that join later included.
	RegisterSyncPoint(label string, tag []byte, federates []string) error
	AchieveSyncPoint(label string) error

	RegisterObject(class, object string) error
	UpdateAttributes(object string, values Values, tag []byte, at Time) error
	RequestUpdate(object string, attributes []string) error
	RequestClassUpdate(class string, attributes []string) error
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

	// SetRegion creates a region or moves it. Its name is the federate's own,
	// and its dimensions stay. Two regions overlap if they have a dimension in
	// common and meet in each one that they share. Whatever is sent or
	// subscribed to without a region overlaps everything.
	SetRegion(region string, ranges []Range) error
	DeleteRegion(region string) error
	SubscribeObjectClassIn(class string, attributes, regions []string) error
	UnsubscribeObjectClassIn(class string, attributes, regions []string) error
	SubscribeInteractionClassIn(class string, regions []string) error
	UnsubscribeInteractionClassIn(class string, regions []string) error
	RegisterObjectIn(class, object string, attributes, regions []string) error
	// Associate has later updates of owned attributes go to these regions too.
	Associate(object string, attributes, regions []string) error
	Unassociate(object string, attributes, regions []string) error
	SendInteractionIn(class string, values Values, regions []string, tag []byte, at Time) error
}

// A Saver is a [Federate] that takes part in saves and restores. From the start of
// either until its end, other services fail with [ErrSaving] or [ErrRestoring].
// A call that does not wait for the RTI's answer is made after the end instead.
type Saver interface {
	// RequestSave asks for a save at a time or, with [Unstamped], at once.
	RequestSave(label string, at Time) error
	RequestRestore(label string) error
	// AnswerSave says, after [SaveInitiated], whether the federate has saved its state.
	AnswerSave(saved bool) error
	// AnswerRestore says, after [RestoreInitiated], whether it has that state again.
	AnswerRestore(restored bool) error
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
	RegulationOn     Kind = "regulation_on"     // Time, Step
	ConstrainedOn    Kind = "constrained_on"    // Time
	Granted          Kind = "granted"           // Time
	SyncRegistered   Kind = "sync_registered"   // Label
	SyncRefused      Kind = "sync_refused"      // Label, Err
	SyncAnnounced    Kind = "sync_announced"    // Label, Tag
	Synchronized     Kind = "synchronized"      // Label
	SaveInitiated    Kind = "save_initiated"    // Label, Time
	SaveEnded        Kind = "save_ended"        // Err, unless the federation is saved
	RestoreInitiated Kind = "restore_initiated" // Label
	RestoreEnded     Kind = "restore_ended"     // Err, unless the federation is restored
	Refused          Kind = "refused"           // Err: a call that did not wait has failed
	Disconnected     Kind = "disconnected"      // Err: the federate is no member any more
)

// A Callback is a message from the RTI.
type Callback struct {
	Kind        Kind
	Object      string
	Class       string
	Values      Values
	Attributes  []string
	Tag         []byte
	Time        Time   // of a message, Unstamped if it has none
	Step        Time   // the unit of the federation's time, to which times are rounded up; 0 for nanoseconds
	Ordered     bool   // the message comes in timestamp order
	SentOrdered bool   // it was sent so, even if this federate is not constrained
	Producer    string // the name of the federate that sent it
	Label       string
	Err         error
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

// The exceptions of joining, and of a federate that has lost its RTI.
const (
	ErrNoFederation Exception = "FederationExecutionDoesNotExist"
	ErrNameInUse    Exception = "FederateNameAlreadyInUse"
	ErrNotConnected Exception = "NotConnected"
)

// The exceptions of a service that is called during a save or a restore.
const (
	ErrSaving    Exception = "SaveInProgress"
	ErrRestoring Exception = "RestoreInProgress"
)

// FederateLost is the interaction by which an RTI tells its subscribers that a
// federate has gone without resigning. Its parameters HLAfederateName and
// HLAfaultDescription are of type HLAunicodeString.
const FederateLost = "HLAinteractionRoot.HLAmanager.HLAfederate.HLAreport.HLAreportFederateLost"

// The reasons for which a synchronization point is refused.
const (
	ErrLabelInUse Exception = "SynchronizationPointLabelNotUnique"
	ErrNotJoined  Exception = "SynchronizationSetMemberNotJoined"
)
