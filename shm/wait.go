package shm

import (
	"errors"
	"runtime/debug"
	"sync/atomic"
	"time"
)

// Patience says how to wait.
type Patience struct {
	Spin    time.Duration // poll for this long first
	Timeout time.Duration // then sleep for at most this long
	// Raw sleeps without telling Go's scheduler, so waking is quick and the
	// processor runs no other goroutine meanwhile.
	Raw bool
}

// A bell is a counter that a process can sleep on, and the flag beside it that
// says one does. Without a sleeper, a change costs no system call.
type bell struct {
	count, sleeper *atomic.Uint32
	beside         bool // the peer seems to run on this core
	crowd          crowd
}

// A crowd tells when the host is too busy for yielding. There a yield gives a
// stranger a whole time slice, whereas a sleeper is woken ahead of strangers.
type crowd struct {
	since, until time.Time
	lost         time.Duration // in slow yields, since then
}

// yielded takes note of a yield. Once slow ones have taken most of a window, there is a crowd for a while.
func (c *crowd) yielded(at time.Time, took time.Duration) {
	const slow, window, lasts = 500 * time.Microsecond, 20 * time.Millisecond, time.Second
	if took < slow {
		return
	}
	if at.Sub(c.since) > window {
		c.since, c.lost = at, 0
	}
	if c.lost += took; c.lost > window*3/4 {
		c.until = at.Add(lasts)
	}
}

func bellAt(mem []byte, off int) bell { return bell{count: word(mem, off), sleeper: word(mem, off+4)} }

// set stores the count and then loads the flag; wait stores the flag and then
// has the kernel load the count. One of the two sees the other's store.
func (b *bell) set(count uint32) {
	b.count.Store(count)
	if b.sleeper.Load() != 0 {
		wakeSleeper(b.count)
	}
}

// wait returns the count, as soon as it differs from seen or patience ends.
// It may return early.
func (b *bell) wait(seen uint32, p Patience) uint32 {
	if p.Spin > 0 {
		if now := b.spin(seen, p.Spin); now != seen {
			return now
		}
	}
	if p.Timeout > 0 {
		b.sleeper.Store(1)
		sleepWhile(b.count, seen, p)
		b.sleeper.Store(0)
	}
	return b.count.Load()
}

// spin polls in bursts of some microseconds. Between them it yields the core,
// which the peer may be waiting for. If the last change came during a yield
// that let another thread run, it yields first. In a crowd it gives up instead.
func (b *bell) spin(seen uint32, limit time.Duration) uint32 {
	const burst, quickYield = 16384, 1500 * time.Nanosecond
	var start time.Time
	for {
		for i := 0; i < burst && !b.beside; i++ {
			if now := b.count.Load(); now != seen {
				return now
			}
		}
		before := time.Now()
		if start.IsZero() {
			start = before
		}
		if before.Sub(start) > limit || before.Before(b.crowd.until) {
			return seen
		}
		if now := b.count.Load(); now != seen {
			b.beside = false
			return now
		}
		yieldCore()
		now, took := b.count.Load(), time.Since(before)
		b.crowd.yielded(before, took)
		if b.beside = now != seen && took > quickYield; now != seen {
			return now
		}
	}
}

// ErrTruncated says that a segment's file was cut while it was mapped.
var ErrTruncated = errors.New("the shared segment was truncated")

// Guard runs f, and turns the fault of touching a truncated segment into
// ErrTruncated. It covers the calling goroutine alone.
func Guard(f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case interface{ Addr() uintptr }:
			err = ErrTruncated
		default:
			panic(cause)
		}
	}()
	return f()
}
