// Package timeneg is the time negotiator. It moves a federate between
// following the federation's time (synchronized) and holding it back
// (regulating), and keeps its requests and timestamps lawful in both.
//
// A [Negotiator] is a pure state machine. Its owner says what it wants, passes
// it the RTI's callbacks, and carries out the actions that come back.
package timeneg

import "github.com/tidelock/tidelock/hla"

// Service names a time management service.
type Service string

// The services that a negotiator asks for.
const (
	EnableConstrained  Service = "enable time constrained"
	EnableAsynchronous Service = "enable asynchronous delivery"
	EnableRegulation   Service = "enable time regulation"
	DisableRegulation  Service = "disable time regulation"
	NextMessage        Service = "next message request"
)

// An Action is one call to the RTI.
type Action struct {
	Service Service
	Time    hla.Time // the lookahead, or the time asked for
}

// Do makes the call.
func (a Action) Do(f hla.Federate) error {
	switch a.Service {
	case EnableConstrained:
		return f.EnableTimeConstrained()
	case EnableAsynchronous:
		return f.EnableAsynchronousDelivery()
	case EnableRegulation:
		return f.EnableTimeRegulation(a.Time)
	case DisableRegulation:
		return f.DisableTimeRegulation()
	default:
		return f.NextMessageRequest(a.Time)
	}
}

// A Negotiator manages the time of one time-constrained federate.
type Negotiator struct {
	lookahead hla.Time
	step      hla.Time // the unit of the federation's time, if that is above a nanosecond
	now       hla.Time
	asked     hla.Time // the open request's time, else now
	waiting   bool     // a request is open

	asynchronous, constrained, regulating bool

	wantRegulation bool
	target         hla.Time
}

// New returns the negotiator of a federate that has just joined.
// The lookahead must be above zero.
func New(lookahead hla.Time) *Negotiator { return &Negotiator{lookahead: lookahead} }

// Regulate asks for regulation to be on or off.
func (n *Negotiator) Regulate(on bool) { n.wantRegulation = on }

// AdvanceTo asks for time to move up to t, stopping at each message.
// A time that has passed holds the federate where it is.
func (n *Negotiator) AdvanceTo(t hla.Time) { n.target = t }

// Now returns the federate's logical time.
func (n *Negotiator) Now() hla.Time { return n.now }

// Regulating reports whether the federate holds the others back.
func (n *Negotiator) Regulating() bool { return n.regulating }

// Waiting reports whether the RTI has yet to answer a request.
func (n *Negotiator) Waiting() bool { return n.waiting }

// Lookahead returns the one that is in force. It is at least one unit of the federation's time.
func (n *Negotiator) Lookahead() hla.Time { return n.lookahead }

// Earliest returns a time before any that a peer with the same lookahead can
// mean by a timestamp: it raises early ones by the lookahead, and rounds all up.
func (n *Negotiator) Earliest(stamp hla.Time) hla.Time { return stamp - n.lookahead - max(n.step, 1) }

// Stamp returns the first timestamp from t on that the federate may send.
func (n *Negotiator) Stamp(t hla.Time) hla.Time { return max(t, n.asked+n.lookahead) }

// Handle takes a callback, and ignores those that are not about time.
func (n *Negotiator) Handle(cb hla.Callback) {
	switch cb.Kind {
	case hla.ConstrainedOn:
		n.constrained = true
	case hla.RegulationOn:
		n.regulating, n.step, n.lookahead = true, cb.Step, max(n.lookahead, cb.Step)
	case hla.Granted:
	default:
		return
	}
	n.now, n.asked, n.waiting = cb.Time, cb.Time, false
}

// Next returns the next action, if one is due, and takes it as done.
func (n *Negotiator) Next() (Action, bool) {
	switch {
	case !n.asynchronous:
		n.asynchronous = true
		return Action{Service: EnableAsynchronous}, true
	case n.regulating && !n.wantRegulation: // lawful even while a request is open
		n.regulating = false
		return Action{Service: DisableRegulation}, true
	case n.waiting:
		return Action{}, false
	case !n.constrained:
		n.waiting = true
		return Action{Service: EnableConstrained}, true
	case n.wantRegulation && !n.regulating:
		n.waiting = true
		return Action{EnableRegulation, n.lookahead}, true
	case n.target > n.now:
		n.waiting, n.asked = true, n.target
		return Action{NextMessage, n.target}, true
	}
	return Action{}, false
}

// Flush carries out every action that is due.
func (n *Negotiator) Flush(f hla.Federate) error {
	for a, ok := n.Next(); ok; a, ok = n.Next() {
		if err := a.Do(f); err != nil {
			return err
		}
	}
	return nil
}
