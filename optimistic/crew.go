package optimistic

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const (
	roundSize = 512 // events that a worker runs between two computations of global virtual time
	shortRun  = 64  // events that are too few to be worth a round
	batchSize = 128 // events between two exchanges of mail

	patience = 100 * time.Microsecond // how long an idle worker spins before it sleeps
)

// A letter carries a message, or cancels one that an earlier letter carried.
type letter struct {
	message *message
	anti    bool
}

type mailbox struct {
	_       [64]byte // other workers write here, so it has cache lines of its own
	full    atomic.Bool
	mu      sync.Mutex
	letters []letter
	first   stamp // of the letters, if there are any
	spare   []letter
	_       [64]byte
}

func (w *worker) post(l letter, object int) {
	if to := w.sim.owner(object); to == w.index {
		w.receive(l)
	} else {
		w.outboxes[to] = append(w.outboxes[to], l)
	}
}

// receive never posts, so one exchange leaves no mail in transit.
func (w *worker) receive(l letter) {
	m := l.message
	if !l.anti {
		w.queue.push(m)
		return
	}
	if m.state == consumed {
		w.rollBack(&m.key)
	}
	m.state = cancelled
	w.cancellations++
}

func (w *worker) flush() {
	for i, letters := range w.outboxes {
		if len(letters) > 0 {
			box := &w.sim.workers[i].inbox
			first := never
			for _, l := range letters {
				first = earlier(first, l.message.stamp())
			}
			box.mu.Lock()
			if len(box.letters) == 0 || first.before(box.first) {
				box.first = first
			}
			box.letters = append(box.letters, letters...)
			box.full.Store(true) // pairs with the loads in fetch and await
			box.mu.Unlock()
			w.outboxes[i] = letters[:0]
		}
	}
}

func (w *worker) fetch() {
	box := &w.inbox
	if !box.full.Load() {
		return
	}
	box.mu.Lock()
	letters := box.letters
	box.letters, box.spare = box.spare[:0], letters
	box.full.Store(false)
	box.mu.Unlock()
	for _, l := range letters {
		w.queue.warm(l.message)
	}
	for _, l := range letters {
		w.receive(l)
	}
}

// deliver hands over the worker's mail while no other worker runs.
func (w *worker) deliver() {
	for i, letters := range w.outboxes {
		for _, l := range letters {
			w.sim.workers[i].receive(l)
		}
		w.outboxes[i] = letters[:0]
	}
}

// A crew is the goroutines of one call of Run or Predict. The caller's is the first.
type crew struct {
	workers      []*worker
	starts       []chan bool
	finished     chan bool
	exited       sync.WaitGroup
	crowded      bool // more workers than processors
	starved      atomic.Bool
	late, rounds int

	limit Time // no event after it runs in this round
	over  atomic.Bool
	idle  atomic.Int32
}

func newCrew(workers []*worker) *crew {
	c := &crew{workers: workers, finished: make(chan bool, len(workers)), crowded: len(workers) > runtime.GOMAXPROCS(0)}
	for _, w := range workers[1:] {
		start := make(chan bool, 1)
		c.starts = append(c.starts, start)
		c.exited.Go(func() {
			for {
				if c.spin(func() bool { return len(start) > 0 }); !<-start {
					return
				}
				c.work(w)
				c.finished <- true
			}
		})
	}
	return c
}

// spin waits a short while for ready, since waking a thread takes as long as a round.
// It yields only if it must: goroutines that yield swap processors, and lose their caches.
func (c *crew) spin(ready func() bool) bool {
	for start := time.Now(); !ready(); {
		if time.Since(start) > patience {
			return false
		}
		if c.crowded || c.starved.Load() {
			runtime.Gosched()
		}
	}
	return true
}

func (c *crew) dismiss() {
	for _, start := range c.starts {
		start <- false
	}
	c.exited.Wait()
}

// round lets all workers run at once up to the limit, and returns global virtual
// time: the earliest stamp in any queue or mailbox. It leaves the mail for each worker
// to fetch, since touching a queue would pull it out of its worker's cache.
func (c *crew) round(limit Time) stamp {
	c.limit = limit
	c.over.Store(false)
	c.idle.Store(0)
	for _, start := range c.starts {
		start <- true
	}
	c.work(c.workers[0])
	for range c.starts {
		if c.spin(func() bool { return len(c.finished) > 0 }) {
			c.late = max(c.late-1, 0)
		} else {
			c.late++
		}
		<-c.finished
	}
	// Workers that are often late lack a processor, so the others lend theirs for a while.
	if c.rounds++; c.late >= 8 {
		c.starved.Store(true)
		c.late, c.rounds = 0, 0
	} else if c.rounds == 128 {
		c.starved.Store(false)
	}
	gvt := never
	for _, w := range c.workers {
		if gvt = earlier(gvt, w.next); len(w.inbox.letters) > 0 {
			gvt = earlier(gvt, w.inbox.first)
		}
	}
	return gvt
}

func (c *crew) work(w *worker) {
	w.tidy()
	w.roundStart = len(w.log)
	// A storm in a wrong future must not use up the memory of the right one.
	room := w.held() + w.sim.config.MaxEvents/(8*len(c.workers))
	for n := 0; ; {
		w.fetch()
		ran := 0
		for ; ran < batchSize && w.held() <= room && !c.over.Load(); ran++ {
			e := w.queue.peek()
			if e == nil || e.time > c.limit {
				break
			}
			w.step(e)
		}
		w.flush()
		if n += ran; n >= roundSize || w.held() > room {
			c.over.Store(true)
		}
		if c.over.Load() || ran < batchSize && !c.await(w) {
			w.next = w.queue.first()
			return
		}
	}
}

// await reports whether mail came before the round ended. Giving up early is
// safe, since global virtual time counts the mail that is waiting.
func (c *crew) await(w *worker) bool {
	if w.inbox.full.Load() {
		return true
	}
	c.idle.Add(1)
	c.spin(func() bool {
		return w.inbox.full.Load() || c.over.Load() || int(c.idle.Load()) == len(c.workers) && !c.hasMail()
	})
	if !w.inbox.full.Load() {
		return false
	}
	c.idle.Add(-1)
	return true
}

func (c *crew) hasMail() bool {
	for _, w := range c.workers {
		if w.inbox.full.Load() {
			return true
		}
	}
	return false
}
