package drivers

import (
	"time"

	"github.com/tidelock/tidelock/shm"
)

// The body of a queued device's segment is two rings: to the device, then from it.
const (
	queueKind  = "DEVQ"
	queueBytes = 64 << 10
)

// A queue is a mailbox that keeps every frame.
type queue struct {
	ring     *shm.Ring
	position uint32 // the writer's, when it was last seen
	more     bool   // the last Load found a frame
}

func newQueue(mem []byte) *queue { return &queue{ring: shm.NewRing(mem, queueBytes)} }

// Store finds room in an encounter, since the channel waits for answers long before the ring is full.
func (q *queue) Store(frame []byte) { q.ring.Push(frame) }

func (q *queue) Load(frame []byte) bool {
	record, _ := q.ring.Pop(frame) // a damaged ring gives nothing more, and so times out
	q.more = record != nil
	return q.more
}

func (q *queue) Wait(p shm.Patience) bool {
	if q.more {
		return true
	}
	seen := q.position
	q.position = q.ring.WaitPast(seen, p)
	return q.position != seen
}

// queueWindow returns how many frames a queued device may be behind before the next must wait: half of what would be suspect.
func (c *channel) queueWindow() uint64 {
	room := queueBytes / 2 / (8 + max(c.to.size, c.from.size))
	return uint64(min(int64(c.silenceLimit()/2/(time.Duration(c.period)*c.frameTime)), int64(room)))
}

// read takes in the answers. It waits only for a queued device that has fallen behind.
func (c *channel) read(t time.Duration) error {
	for {
		before := c.total.sum
		if err := c.poll(t); err != nil || !c.Queued || c.sent-c.echoed <= c.window || !c.isSent() || c.total.sum > before || c.lockstep {
			return err
		}
		c.link.Wait(checkEvery)
		after := now()
		t, c.waited = after, c.waited+after-t
	}
}
