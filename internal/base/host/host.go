// Package host is what the program asks of the operating system besides files and sockets.
// It builds on every system, so that results can be read where no rig can run.
package host

import (
	"errors"
	"runtime"
	"time"
)

// ErrNeedsLinux is the error of everything that drives hardware, on another system.
var ErrNeedsLinux = errors.New("driving hardware needs Linux; on " + runtime.GOOS + ", Tidelock reads results and runs scenarios that have no hardware")

// Linux returns ErrNeedsLinux on any other system.
func Linux() error {
	if runtime.GOOS != "linux" {
		return ErrNeedsLinux
	}
	return nil
}

var (
	started      = time.Now()
	startedClock = monotonicAt(started)
)

// Now reads CLOCK_MONOTONIC, which all processes of a Linux host share, with no system call.
func Now() time.Duration { return startedClock + time.Since(started) }
