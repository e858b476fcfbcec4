// Package optimistic is a Time Warp kernel that runs many replications of a
// discrete-event model at once, and can run ahead of what it has committed.
//
// A model is one [Handler], written as if for a single replication. It keeps
// all that changes in [Int], [Float] and [Bool] variables, each of which belongs
// to one object and is touched only by that object's events. It may read shared
// data that never changes. Handlers of different objects may run at the same time.
//
// Each replication is a lane. An event runs once for all the lanes that agree
// on what it reads and draws, and again for the rest. Equal events merge again.
//
// Events are ordered by content: time, microstep, object, kind, payload. An
// event sent for the present time runs one microstep after its sender. Random
// draws depend only on the seed, the event and the replication. So a
// replication gives the same outputs alone as among others, and the whole
// stream of outputs is the same on any number of workers.
//
// The manual is docs/models.md.
package optimistic

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"time"
)

// Time is simulated time since the start.
type Time = time.Duration

// An Event is something that happens to an object. The model defines its kind and payload.
type Event struct {
	Object  int
	Kind    int
	A, B, C int64
}

// An Output is an event that the model has emitted, and the lanes that it holds for.
type Output struct {
	Event
	Time  Time
	Lanes Set
}

// A Handler runs an event.
type Handler func(c *Context, e Event)

var (
	// ErrLate is wrapped by the error for an input that is not after the committed time.
	ErrLate = errors.New("behind the commit horizon")
	// ErrStorm is wrapped by the errors for too many events and for a zero-delay loop.
	ErrStorm = errors.New("event storm")
)

const (
	maxReplications = 1 << 16
	maxLanes        = 1 << 22
	maxWorkers      = 1 << 10
	stripeLength    = 128 // objects
)

// Config describes a simulation.
type Config struct {
	Objects      int
	Seed         uint64
	Replications int // at most 65,536; zero means one
	First        int // the number of the first replication
	// Variants repeats the replications, with the same random draws each time.
	// Lane v*Replications+r is variant v of replication First+r. Zero means one.
	Variants int
	Workers  int      // zero means one
	Kinds    []string // names of the kinds of event, for messages

	// MaxEvents bounds memory: the events that wait, plus twice those that have
	// run but not committed. Zero means four an object, plus as many as keep a storm
	// under 500 MB: 1.4 million for few lanes on one worker, falling to 16,384 for very many.
	MaxEvents int
	// Check rolls every event back, runs it again and fails if the two differ,
	// which catches state kept outside the kernel. It also forces longer
	// rollbacks, with anti-messages. The results are the same.
	Check bool
	// NoMerge runs equal events apart, to measure what merging saves. Each
	// lane's results are the same.
	NoMerge bool
}

func (c Config) validate() error {
	for _, f := range []struct {
		name       string
		value, max int
	}{
		{"Objects", c.Objects, math.MaxInt32},
		{"Replications", c.Replications, maxReplications},
		{"First", c.First, math.MaxInt - maxReplications},
		{"Variants", c.Variants, maxLanes / max(c.Replications, 1)},
		{"Workers", c.Workers, maxWorkers},
		{"MaxEvents", c.MaxEvents, math.MaxInt},
	} {
		if f.value < 0 || f.value > f.max {
			return fmt.Errorf("%s is %d, and must be from 0 to %d", f.name, f.value, f.max)
		}
	}
	return nil
}

// A Sim is a simulation, for one goroutine at a time.
type Sim struct {
	config    Config
	handler   Handler
	layout    *layout
	workers   []*worker
	owners    []uint16 // the worker of every 1<<grain objects
	grain     uint
	histories []*record // each object's latest record

	_ [64]byte // workers read the above while these change

	committed Time
	horizon   stamp     // every event before it is committed
	ledger    []*record // the uncommitted ones that have had outputs or a fault, in order
	window    Time
	originals map[*cell]cell // committed values that speculation has overwritten; made on demand
	call      call
	busy      bool
	ending    Ending
	fault     error
}

// New returns a simulation with no events.
func New(config Config, handler Handler) (*Sim, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	if handler == nil {
		return nil, errors.New("a simulation needs a handler")
	}
	config.Replications, config.Variants = max(config.Replications, 1), max(config.Variants, 1)
	config.Workers = max(min(config.Workers, config.Objects), 1)
	l := newLayout(config)
	eventBytes := 176 + 12*len(l.words)
	if config.Workers > 1 { // they keep what a rollback needs
		eventBytes += 128
	}
	config.MaxEvents = cmp.Or(config.MaxEvents, 4*config.Objects+max(1<<28/eventBytes, 1<<14))

	s := &Sim{config: config, handler: handler, layout: l, committed: -1, horizon: endOf(-1)}
	for i := range config.Workers {
		w := &worker{sim: s, index: i, outboxes: make([][]letter, config.Workers, config.Workers+8)}
		w.context = Context{sim: s, layout: l, seed: scramble(config.Seed + golden), room: make([]uint64, len(l.words)+16)}
		// Buffers this large have cache lines of their own.
		w.context.sends, w.context.writes = make([]*message, 0, 64), make([]write, 0, 32)
		w.rare = map[int]*Counts{}
		s.workers = append(s.workers, w)
	}
	// Stripes give each worker some objects of every sort. Long ones keep processors
	// from prefetching each other's variables.
	share := config.Objects / config.Workers
	stripes := config.Workers * max(share/stripeLength, min(share, 2))
	s.grain = uint(min(bits.Len(uint(share/64)), 5))
	for first := 0; first < config.Objects; first += 1 << s.grain {
		s.owners = append(s.owners, uint16(first*stripes/config.Objects%config.Workers))
	}
	return s, nil
}

// All returns the set of all lanes.
func (s *Sim) All() Set { return s.layout.all }

// Committed returns the time up to which nothing can change any more, or -1.
func (s *Sim) Committed() Time { return s.committed }

// Send schedules an input, for any time after the committed one. If a prediction
// has passed that time, the next run rolls back the objects that the input affects.
func (s *Sim) Send(at Time, lanes Set, e Event) error {
	switch {
	case s.busy:
		return errBusy
	case at <= s.committed:
		return fmt.Errorf("an input for %v is %w, %v", at, ErrLate, s.committed)
	case e.Object < 0 || e.Object >= s.config.Objects:
		return fmt.Errorf("an input is for object %d, of %d", e.Object, s.config.Objects)
	case !lanes.AndNot(s.layout.all).Empty():
		return fmt.Errorf("an input is for lane %d, of %d", lanes.AndNot(s.layout.all).First(), s.layout.all.Len())
	case lanes.Empty():
		return nil
	}
	w := s.workers[s.owner(e.Object)]
	m := w.context.spare.get()
	m.key, m.lanes = key{at, uint64(e.Object), e.Kind, e.A, e.B, e.C}, lanes
	w.queue.push(m)
	return nil
}

func (s *Sim) owner(object int) int { return int(s.owners[object>>s.grain]) }

func (s *Sim) describe(k *key) string {
	return fmt.Sprintf("object %d at %v (event %q)", k.object(), k.time, s.kindName(k.kind))
}

// first returns the earliest entry of any queue and its worker, or nil.
func (s *Sim) first() (owner *worker, first *entry) {
	for _, w := range s.workers {
		if e := w.queue.peek(); e != nil && (first == nil || e.before(first)) {
			owner, first = w, e
		}
	}
	return owner, first
}

func (s *Sim) held() (n int) {
	for _, w := range s.workers {
		n += w.held()
	}
	return n
}

// speculating reports whether an event after the committed time has run.
func (s *Sim) speculating() bool {
	for _, w := range s.workers {
		if w.reach > s.committed {
			return true
		}
	}
	return false
}

func (s *Sim) collect() {
	for _, w := range s.workers {
		w.collect(s.horizon)
	}
}

// discard gives up all speculation, and frees its memory.
func (s *Sim) discard() {
	s.collect()
	for _, w := range s.workers {
		for _, r := range w.log {
			w.rollBack(&r.key)
			w.retract(r)
		}
	}
	for _, w := range s.workers {
		w.deliver()
	}
	for _, w := range s.workers {
		var wanted []*message
		for e := w.queue.peek(); e != nil; e = w.queue.peek() {
			if m := w.queue.pop(e); m.state == queued {
				wanted = append(wanted, m)
			}
		}
		for _, m := range wanted {
			w.queue.push(m)
		}
		w.log, w.kept, w.fresh, w.reach = nil, 0, nil, s.committed
	}
	s.ledger = nil
}

func (s *Sim) committedCell(v *cell) cell {
	if s.busy {
		panic("optimistic: a committed value was read during a run")
	}
	if s.originals == nil && s.speculating() {
		s.collect()
		s.originals = map[*cell]cell{}
		for _, r := range s.histories {
			for ; r != nil; r = r.earlier {
				for i := len(r.touches) - 1; i >= 0; i-- {
					s.originals[r.touches[i].cell] = r.touches[i].before
				}
			}
		}
	}
	if original, ok := s.originals[v]; ok {
		return original
	}
	return *v
}
