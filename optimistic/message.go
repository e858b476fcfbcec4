package optimistic

import (
	"cmp"
	"math"
)

// A key is an event's content, which alone decides its turn.
type key struct {
	time    Time
	place   uint64 // microstep<<32 | object
	kind    int
	a, b, c int64
}

func (k *key) object() int  { return int(uint32(k.place)) }
func (k *key) step() uint64 { return k.place >> 32 }
func (k *key) stamp() stamp { return stamp{k.time, k.step()} }

func (k *key) compare(l *key) int {
	switch {
	case k.time != l.time:
		return cmp.Compare(k.time, l.time)
	case k.place != l.place:
		return cmp.Compare(k.place, l.place)
	case k.kind != l.kind:
		return cmp.Compare(k.kind, l.kind)
	case k.a != l.a:
		return cmp.Compare(k.a, l.a)
	case k.b != l.b:
		return cmp.Compare(k.b, l.b)
	}
	return cmp.Compare(k.c, l.c)
}

// A stamp is a time and a microstep. An event can only cause events with later stamps.
type stamp struct {
	time Time
	step uint64
}

// endOf returns a stamp after every event at t, and before any later one.
func endOf(t Time) stamp { return stamp{t, maxSteps + 1} }

// never is after every stamp.
var never = stamp{math.MaxInt64, math.MaxUint64}

func earlier(s, t stamp) stamp {
	if s.before(t) {
		return s
	}
	return t
}

func (s stamp) before(t stamp) bool { return s.time < t.time || s.time == t.time && s.step < t.step }

// A message asks for an event in some lanes. Once it is sent, its key and lanes
// never change and the sender may read them; the other fields are the receiver's.
type message struct {
	key
	lanes  Set
	next   *message // among the inputs of one event, or in a pool
	record *record  // of the event that last consumed it
	state  state
	_      [32]byte // to 128 bytes: neighbours belong to different workers, and must not share a cache line
}

type state uint8

const (
	queued state = iota
	consumed
	cancelled // dropped when it leaves the queue
	reminder  // asks for no event, but gives a record that was rolled back its turn
)

// poolSize bounds a pool, since a worker that only receives never draws on its own.
const poolSize = 1 << 15

type messagePool struct {
	first *message
	size  int
}

func (p *messagePool) get() *message {
	m := p.first
	if m == nil {
		return new(message)
	}
	p.first, m.next = m.next, nil
	p.size--
	return m
}

func (p *messagePool) put(m *message) {
	if p.size < poolSize {
		m.next, m.record, m.state, p.first = p.first, nil, queued, m
		p.size++
	}
}

func (p *messagePool) putList(m *message) {
	for m != nil {
		next := m.next
		p.put(m)
		m = next
	}
}
