//go:build !linux

package shm

import (
	"runtime"
	"sync/atomic"
	"time"

	"github.com/tidelock/tidelock/internal/base/host"
)

// Only Linux shares a segment between processes. Elsewhere rings and slots work within one, by polling.

type lockProbe struct{}

func (*Segment) attach(Layout) error { return host.ErrNeedsLinux }
func (*Segment) peerHoldsLock() bool { return false }
func (*Segment) lastToLeave() bool   { return false }

func wakeSleeper(*atomic.Uint32) {}
func yieldCore()                 { runtime.Gosched() }

func sleepWhile(count *atomic.Uint32, seen uint32, p Patience) {
	for start := time.Now(); count.Load() == seen && time.Since(start) < p.Timeout; {
		time.Sleep(50 * time.Microsecond)
	}
}
