package embedded

import (
	"math"
	"slices"
	"sort"

	"github.com/tidelock/tidelock/hla"
)

const unbounded hla.Time = math.MaxInt64

// A clock is a federate's state in time management.
type clock struct {
	now          hla.Time
	promised     hla.Time // no ordered message may arrive before this
	lookahead    hla.Time
	regulating   bool
	constrained  bool
	asynchronous bool

	awaits      hla.Kind // the callback that ends the open request, if any
	asked       hla.Time
	nextMessage bool // the request ends early at a message

	ordered    []message // by timestamp, then by arrival
	held       []message // in receive order, kept until the federate advances
	backlog    int       // the size of both
	overflowed bool
}

// size is about what a message takes in memory.
func (m *message) size() int {
	size := 256 + len(m.Tag)
	for _, v := range m.Values {
		size += 64 + len(v.Data)
	}
	return size
}

// stamps reports whether a message from f with this time can be ordered.
func (f *federate) stamps(at hla.Time) bool { return f.regulating && at != hla.Unstamped }

func (f *federate) checkStamp(at hla.Time, ordered bool) error {
	if earliest := max(f.now, f.asked) + f.lookahead; ordered && at < earliest {
		return raise(hla.ErrInvalidTime, "%s may send from %v on, not at %v", f.name, earliest, at)
	}
	return nil
}

func (f *federate) post(m message) {
	switch {
	case f.overflowed:
	case f.rti.Backlog > 0 && f.backlog > f.rti.Backlog:
		f.overflowed, f.ordered, f.held = true, nil, nil
		f.notify(hla.Callback{Kind: hla.Disconnected, Err: raise(hla.ErrNotConnected, "over %d bytes of messages wait for %s to advance", f.rti.Backlog, f.name)})
	case m.Ordered && f.constrained:
		f.backlog += m.size()
		at := sort.Search(len(f.ordered), func(i int) bool { return f.ordered[i].Time > m.Time })
		f.ordered = slices.Insert(f.ordered, at, m)
	case f.constrained && !f.asynchronous && f.awaits == "":
		m.Ordered = false
		f.held, f.backlog = append(f.held, m), f.backlog+m.size()
	default:
		m.Ordered = false
		f.deliver(m)
	}
}

func (f *federate) deliverHeld() {
	for _, m := range f.held {
		f.backlog -= m.size()
		f.deliver(m)
	}
	f.held = nil
}

// goal is the time that f's open request would be granted, as things stand.
func (f *federate) goal() hla.Time {
	switch {
	case f.awaits == "":
		return f.now
	case f.nextMessage && len(f.ordered) > 0:
		return min(f.asked, f.ordered[0].Time)
	}
	return f.asked
}

// galt returns the earliest timestamp that can still reach f.
//
// A federate in a next-message request can be woken by the earliest of the
// others, and may then send one lookahead later. Longer chains only add time.
func (f *federate) galt() hla.Time {
	first := unbounded
	for _, m := range f.fed.members {
		if m.regulating {
			first = min(first, m.goal()+m.lookahead)
		}
	}
	galt := unbounded
	for _, m := range f.fed.members {
		if m == f || !m.regulating {
			continue
		}
		from := m.goal()
		if m.awaits != "" && m.nextMessage && m.constrained {
			from = min(from, first)
		}
		galt = min(galt, from+m.lookahead)
	}
	return galt
}

// advance delivers and grants all that is safe. A grant lowers nobody's bound,
// but it can raise one, so the loop runs until nothing changes.
func (fed *federation) advance() {
	for again := true; again; {
		again = false
		for _, m := range fed.members {
			again = m.awaits != "" && m.grant() || again
		}
	}
}

func (f *federate) grant() bool {
	goal, galt := f.goal(), unbounded
	if f.constrained || f.awaits == hla.ConstrainedOn {
		galt = f.galt()
	}
	for len(f.ordered) > 0 && f.ordered[0].Time <= goal && f.ordered[0].Time < galt {
		f.promised, f.backlog = f.ordered[0].Time, f.backlog-f.ordered[0].size()
		f.deliver(f.ordered[0])
		f.ordered[0] = message{}
		f.ordered = f.ordered[1:]
	}
	if goal >= galt {
		return false
	}
	f.constrained = f.constrained || f.awaits == hla.ConstrainedOn
	f.notify(hla.Callback{Kind: f.awaits, Time: goal})
	f.now, f.asked, f.promised, f.awaits = goal, goal, goal+1, ""
	return true
}

// request opens a request, once prepare has accepted it and given its time.
func (f *federate) request(awaits hla.Kind, nextMessage bool, prepare func() (hla.Time, error)) error {
	return f.service(func() error {
		switch f.awaits {
		case hla.Granted:
			return raise("InTimeAdvancingState", "%s", f.name)
		case hla.RegulationOn:
			return raise("RequestForTimeRegulationPending", "%s", f.name)
		case hla.ConstrainedOn:
			return raise("RequestForTimeConstrainedPending", "%s", f.name)
		}
		to, err := prepare()
		if err != nil {
			return err
		}
		f.awaits, f.asked, f.nextMessage = awaits, to, nextMessage
		f.deliverHeld()
		f.fed.advance()
		return nil
	})
}

func (f *federate) TimeAdvanceRequest(to hla.Time) error { return f.requestAdvance(to, false) }

func (f *federate) NextMessageRequest(to hla.Time) error { return f.requestAdvance(to, true) }

func (f *federate) requestAdvance(to hla.Time, nextMessage bool) error {
	return f.request(hla.Granted, nextMessage, func() (hla.Time, error) {
		if to < f.now {
			return 0, raise("LogicalTimeAlreadyPassed", "%s is at %v, past %v", f.name, f.now, to)
		}
		return min(to, hla.Forever), nil
	})
}

// EnableTimeRegulation moves f far enough ahead that it can reach nobody's past.
func (f *federate) EnableTimeRegulation(lookahead hla.Time) error {
	return f.request(hla.RegulationOn, false, func() (hla.Time, error) {
		if f.regulating {
			return 0, raise("TimeRegulationAlreadyEnabled", "%s", f.name)
		}
		if lookahead <= 0 || lookahead >= hla.Forever {
			return 0, raise("InvalidLookahead", "%v: this RTI needs a lookahead above zero", lookahead)
		}
		at := f.now
		for _, m := range f.fed.members {
			if m != f && m.constrained {
				at = max(at, m.promised-lookahead)
			}
		}
		f.regulating, f.lookahead = true, lookahead
		return at, nil
	})
}

func (f *federate) DisableTimeRegulation() error {
	return f.service(func() error {
		if !f.regulating || f.awaits == hla.RegulationOn {
			return raise("TimeRegulationIsNotEnabled", "%s", f.name)
		}
		f.regulating = false
		f.fed.advance()
		return nil
	})
}

func (f *federate) EnableTimeConstrained() error {
	return f.request(hla.ConstrainedOn, false, func() (hla.Time, error) {
		if f.constrained {
			return 0, raise("TimeConstrainedAlreadyEnabled", "%s", f.name)
		}
		return f.now, nil
	})
}

// DisableTimeConstrained delivers, in receive order, all that waits.
func (f *federate) DisableTimeConstrained() error {
	return f.service(func() error {
		if !f.constrained {
			return raise("TimeConstrainedIsNotEnabled", "%s", f.name)
		}
		for _, m := range f.ordered {
			m.Ordered = false
			f.held = append(f.held, m)
		}
		f.constrained, f.ordered = false, nil
		f.deliverHeld()
		f.fed.advance()
		return nil
	})
}

// Clock returns f's logical time, and its lookahead or, unless it regulates, 0.
func (f *federate) Clock() (now, lookahead hla.Time) {
	f.fed.mu.Lock()
	defer f.fed.mu.Unlock()
	if !f.regulating {
		return f.now, 0
	}
	return f.now, f.lookahead
}

func (f *federate) EnableAsynchronousDelivery() error {
	return f.service(func() error {
		if f.asynchronous {
			return raise("AsynchronousDeliveryAlreadyEnabled", "%s", f.name)
		}
		f.asynchronous = true
		f.deliverHeld()
		return nil
	})
}

func (f *federate) QueryGALT() (galt hla.Time, defined bool, err error) {
	err = f.service(func() error {
		galt = f.galt()
		return nil
	})
	return galt, err == nil && galt != unbounded, err
}
