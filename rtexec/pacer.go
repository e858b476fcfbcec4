package rtexec

import (
	"runtime"
	"time"

	"github.com/tidelock/tidelock/internal/base/host"
)

const (
	// maxSpin covers the time that a thread takes to wake.
	maxSpin = 200 * time.Microsecond
	// maxNap lets the caller look up from a long wait.
	maxNap = 50 * time.Millisecond
	// maxBacklog is how many missed frames are made up.
	maxBacklog = 4
)

// busiest is how much of its period a frame may spin, since the kernel throttles a real-time thread at 95%.
func busiest(period time.Duration) time.Duration { return period * 3 / 4 }

// Now reads CLOCK_MONOTONIC, which all processes of a host share, with no system call.
func Now() time.Duration { return host.Now() }

// A Pacer holds a loop to the wall clock.
//
// No frame is ever skipped. A loop that is behind runs its frames back to back
// until it has caught up. If it is more than four frames behind it slips
// instead: the schedule starts again from the present.
type Pacer struct {
	period, due time.Duration
}

// NewPacer returns a pacer whose first frame is due now, or within 0.1 ms.
func NewPacer(period time.Duration) Pacer {
	return Pacer{period: period, due: clearOfTicks(Now(), period)}
}

// clearOfTicks moves a schedule's start so that no frame is due in the kernel's timer tick, which comes
// on whole milliseconds. A schedule that met it once would meet it again and again.
// Where the frames leave no room for the tick, no start is better than another.
func clearOfTicks(t, period time.Duration) time.Duration {
	const before, after = 20 * time.Microsecond, 70 * time.Microsecond
	spacing := time.Millisecond // of the places within a millisecond at which frames are due
	for rest := period; rest > 0; {
		spacing, rest = rest, spacing%rest
	}
	if into := (t + before) % spacing; into < before+after && before+after < spacing {
		return t + before + after - into
	}
	return t
}

// Wait sleeps until shortly before the frame is due, and spins for the rest.
// It returns the frame's start and lateness; or false after 50 ms, if the frame
// is not due yet.
func (p *Pacer) Wait() (start, late time.Duration, due bool) { return p.waitAhead(0) }

// waitAhead is Wait for a frame that starts this long before it is due.
func (p *Pacer) waitAhead(lead time.Duration) (start, late time.Duration, due bool) {
	runtime.Gosched() // see Tune
	planned, wake, now := p.due-lead, p.due-min(lead+maxSpin, busiest(p.period)), Now()
	if wake > now+maxNap {
		host.SleepUntil(now + maxNap)
		return 0, 0, false
	}
	if now < wake {
		host.SleepUntil(wake)
		now = Now()
	}
	for now < planned {
		now = Now()
	}
	return now, now - planned, true
}

// Done ends a frame. It reports whether the next was already due, and how much
// wall time the schedule gave up.
func (p *Pacer) Done(now time.Duration) (overrun bool, slip time.Duration) {
	p.due += p.period
	behind := now - p.due
	if behind > maxBacklog*p.period {
		slip = clearOfTicks(now, p.period) - p.due
		p.due += slip
	}
	return behind > 0, slip
}
