package drivers

import (
	"time"

	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/shm"
)

// WriteAt is Write for outputs that must not leave before a reading of CLOCK_MONOTONIC. It spins until then.
// It returns when it began to spin, and when the last output had left.
//
// Frames for shared memory are packed beforehand, so that only their stores remain.
// On every other driver the system call takes far longer than the packing.
func (b *Bank) WriteAt(frame int64, due time.Duration) (ready, left time.Duration, err error) {
	for _, c := range b.channels {
		if l, shared := c.link.(*shmLink); shared && err == nil {
			l.holding, l.held = true, nil
			err = c.write(frame)
			l.holding = false
		}
	}
	ready = host.Now()
	for _, c := range b.channels {
		if l, shared := c.link.(*shmLink); shared && err == nil && l.held != nil {
			c.sentAt[c.sent%uint64(len(c.sentAt))] = now() + max(due-ready, 0)
			err = c.fail(l.release(due))
		}
	}
	for left = host.Now(); left < due && err == nil; left = host.Now() {
	}
	for _, c := range b.channels {
		if _, shared := c.link.(*shmLink); !shared && err == nil {
			err, left = c.protocol.write(frame), 0
		}
	}
	b.failed = b.failed || err != nil
	if left == 0 {
		left = host.Now()
	}
	return ready, left, err
}

// release stores the held frame at its time. A store into the spare slot first brings that code back into the caches.
func (l *shmLink) release(due time.Duration) error {
	return shm.Guard(func() error {
		l.spare.Store(l.held)
		for host.Now() < due {
		}
		l.out.Store(l.held)
		return nil
	})
}

// Counters returns those of the rig's device at this place, as they stand. It does not allocate.
func (b *Bank) Counters(device int) *Counters { return &b.channels[device].counters }
