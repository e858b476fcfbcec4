package embedded

import (
	"math"
	"slices"
	"sort"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/internal/served"
)

const unbounded = served.Unbounded

// A clock is a federate's state in time management.
type clock struct {
	now          hla.Time
	promised     hla.Time // no ordered message may arrive before this
	lookahead    hla.Time
	floor        hla.Time // the federate may send nothing earlier, even if its lookahead is less
	regulating   bool
	constrained  bool
	asynchronous bool

	awaits      hla.Kind // the callback that ends the open request, if any
	asked       hla.Time
	nextMessage bool // the request ends early at a message
	available   bool // more messages may come at the time that it is granted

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
	if !ordered {
		return nil
	}
	if earliest := f.bound(max(f.now, f.asked)); at < earliest {
		return raise(hla.ErrInvalidTime, "%s may send from %v on, not at %v", f.name, f.fed.shown(earliest), f.fed.shown(at))
	}
	return nil
}

// shown gives a time as the federation's members write it.
func (fed *federation) shown(t hla.Time) any {
	switch {
	case fed.scale.Float:
		return math.Float64frombits(uint64(t))
	case fed.served:
		return int64(t)
	}
	return t
}

// bound returns the earliest timestamp that f may send once it is at t. Without
// a lookahead, only an "available" request leaves it free to send at t itself.
func (f *federate) bound(t hla.Time) hla.Time {
	if f.lookahead == 0 && f.awaits == hla.Granted && !f.available {
		t = served.Next(t)
	}
	return max(f.floor, f.fed.scale.Add(t, f.lookahead))
}

func (f *federate) post(m message) {
	m.SentOrdered = m.Ordered
	switch {
	case f.overflowed:
	case f.rti.Backlog > 0 && f.backlog > f.rti.Backlog:
		f.overflowed, f.ordered, f.held = true, nil, nil
		f.notify(hla.Callback{Kind: hla.Disconnected, Err: raise(hla.ErrNotConnected, "over %d bytes of messages wait for %s to advance", f.rti.Backlog, f.name)})
	case m.Ordered && f.constrained:
		f.backlog += m.size()
		at := sort.Search(len(f.ordered), func(i int) bool { return f.ordered[i].Time > m.Time })
		f.ordered = slices.Insert(f.ordered, at, m)
		f.fed.due = f.fed.due || f.available && f.awaits != ""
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
			first = min(first, m.bound(m.goal()))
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
		galt = min(galt, m.bound(from))
	}
	return galt
}

// advance delivers and grants all that is safe. A grant lowers nobody's bound,
// but it can raise one, so the loop runs until nothing changes.
func (fed *federation) advance() {
	fed.due = false
	for again := true; again; {
		again = false
		for _, m := range fed.members {
			again = m.awaits != "" && m.grant() || again
		}
	}
	if fed.timedSave != nil {
		fed.saveIfDue()
	}
}

func (f *federate) grant() bool {
	// Beside a federate without a lookahead the present never closes by itself, so enabling
	// cannot wait for that. Such a federate may appear while the request is open.
	if f.awaits != hla.Granted {
		f.available = slices.ContainsFunc(f.fed.members, func(m *federate) bool { return m != f && m.regulating && m.lookahead == 0 })
	}
	goal, galt := f.goal(), unbounded
	if f.constrained || f.awaits == hla.ConstrainedOn {
		galt = f.galt()
	}
	saving := f.awaitsSave()
	if saving {
		goal = f.fed.timedSave.at
	}
	safe := galt - 1 // all messages up to here have come, or the request does not ask for that
	if f.available || galt == unbounded {
		safe = galt
	}
	for len(f.ordered) > 0 && f.ordered[0].Time <= min(goal, safe) {
		f.promised, f.backlog = max(f.promised, f.ordered[0].Time), f.backlog-f.ordered[0].size()
		f.deliver(f.ordered[0])
		f.ordered[0] = message{}
		f.ordered = f.ordered[1:]
	}
	if goal > safe || saving {
		return false
	}
	f.constrained = f.constrained || f.awaits == hla.ConstrainedOn
	f.notify(hla.Callback{Kind: f.awaits, Time: goal})
	if f.promised = max(f.promised, goal); !f.available && (goal > 0 || f.awaits == hla.Granted) {
		f.promised = served.Next(goal)
	}
	if f.regulating && f.lookahead == 0 {
		f.floor = f.bound(goal)
	}
	enabled := f.awaits != hla.Granted
	if f.now, f.asked, f.awaits = goal, goal, ""; enabled {
		f.reportClock()
	}
	return true
}

// request opens a request, once prepare has accepted it and given its time.
func (f *federate) request(awaits hla.Kind, nextMessage, available bool, prepare func() (hla.Time, error)) error {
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
		f.awaits, f.asked, f.nextMessage, f.available = awaits, to, nextMessage, available
		f.deliverHeld()
		f.fed.advance()
		return nil
	})
}

func (f *federate) TimeAdvanceRequest(to hla.Time) error { return f.RequestAdvance(to, false, false) }

func (f *federate) NextMessageRequest(to hla.Time) error { return f.RequestAdvance(to, true, false) }

// RequestAdvance makes any of the four requests.
func (f *federate) RequestAdvance(to hla.Time, nextMessage, available bool) error {
	return f.request(hla.Granted, nextMessage, available, func() (hla.Time, error) {
		if to < f.now {
			return 0, raise("LogicalTimeAlreadyPassed", "%s is at %v, past %v", f.name, f.fed.shown(f.now), f.fed.shown(to))
		}
		if f.fed.served {
			return to, nil
		}
		return min(to, hla.Forever), nil
	})
}

// EnableTimeRegulation moves f far enough ahead that it can reach nobody's past.
func (f *federate) EnableTimeRegulation(lookahead hla.Time) error {
	return f.request(hla.RegulationOn, false, false, func() (hla.Time, error) {
		if f.regulating {
			return 0, raise("TimeRegulationAlreadyEnabled", "%s", f.name)
		}
		if err := f.fed.checkLookahead(lookahead); err != nil {
			return 0, err
		}
		at, floor := f.now, hla.Time(0)
		for _, m := range f.fed.members {
			if m != f && m.constrained {
				at, floor = max(at, m.earliestSender(lookahead)), max(floor, m.promised)
			}
		}
		f.regulating, f.lookahead, f.floor = true, lookahead, floor
		return at, nil
	})
}

// earliestSender returns the earliest time of a federate with this lookahead that cannot reach f's past.
func (f *federate) earliestSender(lookahead hla.Time) hla.Time {
	if lookahead == 0 && f.promised == served.Next(f.now) {
		return f.now // the sender's floor keeps it from sending there
	}
	scale := f.fed.scale
	for t := f.promised; ; t++ { // more than once only where a difference is rounded down
		if at := scale.Sub(t, lookahead); scale.Add(at, lookahead) >= f.promised {
			return at
		}
	}
}

func (fed *federation) checkLookahead(lookahead hla.Time) error {
	if lookahead < 0 || !fed.served && lookahead >= hla.Forever {
		return raise("InvalidLookahead", "a lookahead is an interval from zero on")
	}
	return nil
}

// ModifyLookahead raises the lookahead at once, and lowers it as time advances.
func (f *federate) ModifyLookahead(lookahead hla.Time) error {
	return f.service(func() error {
		switch {
		case !f.regulating || f.awaits == hla.RegulationOn:
			return raise("TimeRegulationIsNotEnabled", "%s", f.name)
		case f.awaits == hla.Granted:
			return raise("InTimeAdvancingState", "%s", f.name)
		}
		if err := f.fed.checkLookahead(lookahead); err != nil {
			return err
		}
		f.floor, f.lookahead = f.bound(f.now), lookahead
		f.fed.advance()
		return nil
	})
}

func (f *federate) DisableTimeRegulation() error {
	return f.service(func() error {
		if !f.regulating || f.awaits == hla.RegulationOn {
			return raise("TimeRegulationIsNotEnabled", "%s", f.name)
		}
		f.regulating = false
		f.reportClock()
		f.fed.advance()
		return nil
	})
}

func (f *federate) EnableTimeConstrained() error {
	return f.request(hla.ConstrainedOn, false, false, func() (hla.Time, error) {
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
		f.reportClock()
		f.deliverHeld()
		f.fed.advance()
		return nil
	})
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

// Clock returns f's logical time and, if it regulates, the lookahead that is in force.
func (f *federate) Clock() (now, lookahead hla.Time, regulating bool) {
	f.fed.mu.Lock()
	defer f.fed.mu.Unlock()
	return f.now, f.actualLookahead(), f.regulating
}

func (f *federate) actualLookahead() hla.Time {
	switch {
	case !f.regulating:
		return 0
	case f.floor > max(f.fed.scale.Add(f.now, f.lookahead), served.Next(f.now)):
		return f.fed.scale.Sub(f.floor, f.now)
	}
	return f.lookahead
}

func (f *federate) DisableAsynchronousDelivery() error {
	return f.service(func() error {
		if !f.asynchronous {
			return raise("AsynchronousDeliveryAlreadyDisabled", "%s", f.name)
		}
		f.asynchronous = false
		return nil
	})
}

// lits returns the least timestamp that f may yet be given.
func (f *federate) lits() hla.Time {
	if len(f.ordered) > 0 {
		return min(f.galt(), f.ordered[0].Time)
	}
	return f.galt()
}

func (f *federate) QueryLITS() (lits hla.Time, defined bool, err error) {
	err = f.service(func() error {
		lits = f.lits()
		return nil
	})
	return lits, err == nil && lits != unbounded, err
}
