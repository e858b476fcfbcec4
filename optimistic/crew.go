package optimistic

import (
	"runtime"
	"sync"
	"sync/atomic"
)

const (
	roundSize = 2048 // events that a worker runs between two computations of global virtual time
	batchSize = 32   // events between two exchanges of mail
	patience  = 400  // times that an idle worker yields before it sleeps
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
	spare   []letter
	_       [64]byte
}

func (w *worker) post(l letter, object int) {
	if to := w.sim.owner(object); to == w {
		w.receive(l)
	} else {
		w.outboxes[to.index] = append(w.outboxes[to.index], l)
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
			box.mu.Lock()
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
	workers  []*worker
	starts   []chan bool
	finished chan bool
	exited   sync.WaitGroup

	limit Time // no event after it runs in this round
	over  atomic.Bool
	idle  atomic.Int32
}

func newCrew(workers []*worker) *crew {
	c := &crew{workers: workers, finished: make(chan bool, len(workers))}
	for _, w := range workers[1:] {
		start := make(chan bool, 1)
		c.starts = append(c.starts, start)
		c.exited.Go(func() {
			for take(start) {
				c.work(w)
				c.finished <- true
			}
		})
	}
	return c
}

// take receives, spinning at first: waking a thread takes as long as a short round.
func take(ch chan bool) bool {
	for i := 0; i < patience && len(ch) == 0; i++ {
		runtime.Gosched()
	}
	return <-ch
}

func (c *crew) dismiss() {
	for _, start := range c.starts {
		start <- false
	}
	c.exited.Wait()
}

// round lets all workers run at once up to the limit. It ends with no mail in transit.
func (c *crew) round(limit Time) {
	c.limit = limit
	c.over.Store(false)
	c.idle.Store(0)
	for _, start := range c.starts {
		start <- true
	}
	c.work(c.workers[0])
	for range c.starts {
		take(c.finished)
	}
	for _, w := range c.workers {
		w.fetch()
	}
}

func (c *crew) work(w *worker) {
	w.tidy()
	w.roundStart = len(w.log)
	// A storm in a wrong future must not use up the memory of the right one.
	room := w.held() + w.sim.config.MaxEvents/(8*len(c.workers))
	for n := 0; ; {
		w.fetch()
		ran := 0
		for ; ran < batchSize && w.held() <= room; ran++ {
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
			return
		}
	}
}

// await reports whether mail came before the round ended. Giving up early is
// safe, since global virtual time is taken only after all mail is delivered.
func (c *crew) await(w *worker) bool {
	if w.inbox.full.Load() {
		return true
	}
	c.idle.Add(1)
	for range patience {
		if w.inbox.full.Load() {
			c.idle.Add(-1)
			return true
		}
		if c.over.Load() || int(c.idle.Load()) == len(c.workers) && !c.hasMail() {
			break
		}
		runtime.Gosched()
	}
	return false
}

func (c *crew) hasMail() bool {
	for _, w := range c.workers {
		if w.inbox.full.Load() {
			return true
		}
	}
	return false
}
