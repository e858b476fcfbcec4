// Package optimistic is a discrete-event kernel that runs many replications of
// a model at once, and can run ahead of what it has committed.
//
// A model is one [Handler], written as if for a single replication. It keeps
// all that changes in [Int], [Float] and [Bool] variables, each of which belongs
// to one object and is touched only by that object's events.
//
// Each replication is a lane. An event runs once for all the lanes that agree
// on what it reads and draws, and again for the rest.
//
// Events are ordered by content: time, microstep, object, kind, payload. An
// event sent for the present time runs one microstep after its sender. Random
// draws depend only on the seed, the event and the replication. So a
// replication gives the same outputs alone as among others.
package optimistic

import (
	"cmp"
	"container/heap"
	"context"
	"fmt"
	"slices"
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

// Config describes a simulation.
type Config struct {
	Objects      int
	Seed         uint64
	Replications int // zero means one
	First        int // the number of the first replication
	// Variants repeats the replications, with the same random draws each time.
	// Lane v*Replications+r is variant v of replication First+r. Zero means one.
	Variants int
	Workers  int      // zero means one
	Kinds    []string // names of the kinds of event, for messages
}

type pending struct {
	Event
	time      Time
	step      int
	lanes     Set
	cancelled bool
}

func (p *pending) compare(q *pending) int {
	return cmp.Or(cmp.Compare(p.time, q.time), cmp.Compare(p.step, q.step), cmp.Compare(p.Object, q.Object),
		cmp.Compare(p.Kind, q.Kind), cmp.Compare(p.A, q.A), cmp.Compare(p.B, q.B), cmp.Compare(p.C, q.C))
}

type queue []*pending

func (q queue) Len() int           { return len(q) }
func (q queue) Less(i, j int) bool { return q[i].time < q[j].time || q[i].compare(q[j]) < 0 }
func (q queue) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *queue) Push(x any)        { *q = append(*q, x.(*pending)) }
func (q *queue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}

// A Sim is a simulation, for one goroutine at a time.
type Sim struct {
	config     Config
	handler    Handler
	all        Set
	queue      queue
	committed  Time
	context    Context
	predicting bool
	undo       []func()
}

// New returns a simulation with no events.
func New(config Config, handler Handler) (*Sim, error) {
	config.Replications, config.Variants = max(config.Replications, 1), max(config.Variants, 1)
	lanes := make([]int, config.Replications*config.Variants)
	for i := range lanes {
		lanes[i] = i
	}
	return &Sim{config: config, handler: handler, all: SetOf(lanes...), committed: -1}, nil
}

// All returns the set of all lanes.
func (s *Sim) All() Set { return s.all }

// Committed returns the time up to which nothing can change any more, or -1.
func (s *Sim) Committed() Time { return s.committed }

// Send schedules an event from outside, after the committed time.
func (s *Sim) Send(at Time, lanes Set, e Event) error {
	if at <= s.committed {
		return fmt.Errorf("an input for %v is behind the commit horizon, %v", at, s.committed)
	}
	s.push(&pending{Event: e, time: at, lanes: lanes})
	return nil
}

func (s *Sim) push(p *pending) {
	heap.Push(&s.queue, p)
	if s.predicting {
		s.undo = append(s.undo, func() { p.cancelled = true })
	}
}

func (s *Sim) pop() *pending {
	p := heap.Pop(&s.queue).(*pending)
	if s.predicting {
		s.undo = append(s.undo, func() { heap.Push(&s.queue, p) })
	}
	return p
}

// Run commits every event up to and including until, and passes their outputs
// to commit, in order. If commit returns false, Run commits the rest of that
// instant and returns.
func (s *Sim) Run(ctx context.Context, until Time, commit func(Output) bool) error {
	err := s.run(ctx, &until, commit)
	if err == nil {
		s.committed = max(s.committed, until)
	}
	return err
}

// Predict passes to see, in order, the outputs that would be committed up to
// until if no input came. It commits nothing.
func (s *Sim) Predict(ctx context.Context, until Time, see func(Output)) error {
	s.predicting = true
	err := s.run(ctx, &until, func(o Output) bool { see(o); return true })
	for _, undo := range slices.Backward(s.undo) {
		undo()
	}
	s.predicting, s.undo = false, s.undo[:0]
	return err
}

func (s *Sim) run(ctx context.Context, until *Time, commit func(Output) bool) error {
	for n := 0; len(s.queue) > 0 && s.queue[0].time <= *until; n++ {
		if n%1024 == 0 && ctx.Err() != nil {
			return context.Cause(ctx)
		}
		p := s.pop()
		if p.cancelled {
			continue
		}
		lanes := p.lanes
		for len(s.queue) > 0 && s.queue[0].compare(p) == 0 && (s.queue[0].cancelled || s.queue[0].lanes.And(lanes).Empty()) {
			if twin := s.pop(); !twin.cancelled {
				lanes = lanes.Or(twin.lanes)
			}
		}
		for c := &s.context; !lanes.Empty(); lanes = lanes.AndNot(c.lanes) {
			if err := c.pass(s, p, lanes); err != nil {
				return err
			}
			for _, e := range c.outputs {
				if !commit(Output{e, p.time, c.lanes}) {
					*until = p.time
				}
			}
		}
	}
	return nil
}
