//go:build !linux

package host

import (
	"os"
	"runtime"
	"strconv"
	"syscall"
	"time"
)

func monotonicAt(time.Time) time.Duration { return time.Nanosecond }

// Describe names this machine, for a log.
func Describe() string {
	name, _ := os.Hostname() // it only adorns the report
	return name + ", " + runtime.GOOS + ", " + strconv.Itoa(runtime.NumCPU()) + " cores"
}

// RealTime reports false: only Linux grants such a priority.
func RealTime() bool { return false }

// MarkInUse does nothing here.
func MarkInUse(*os.File) {}

// InUse reports false, so a log that is still being written counts as incomplete.
func InUse(string) bool { return false }

// OwnGroup returns no attributes here.
func OwnGroup() *syscall.SysProcAttr { return nil }

// PeakMemory returns the bytes that the Go runtime has taken from the system.
func PeakMemory() (int64, error) {
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int64(m.Sys), nil
}

// Redirect fails: it needs Linux.
func Redirect(int, *os.File) error { return ErrNeedsLinux }

// Favour does nothing on this system.
func Favour() {}

// SleepUntil sleeps until a reading of Now.
func SleepUntil(wake time.Duration) { time.Sleep(wake - Now()) }

// ProcessorTime is not known on this system.
func ProcessorTime() time.Duration { return 0 }

// Halts are the signals that must not end a program which drives hardware. None does on this system.
var Halts []os.Signal
