package rtexec

import (
	"runtime"
	"runtime/debug"

	"github.com/tidelock/tidelock/drivers"
)

// Tuning says how a process is prepared for real time.
type Tuning struct {
	Priority int   // SCHED_FIFO, 1 to 99; zero keeps the ordinary scheduler
	CPUs     []int // empty: any
}

// DefaultPriority is above a kernel's interrupt threads, which have 50.
const DefaultPriority = 80

// RigTuning returns what a rig file asks for, with the default priority if it names none.
func RigTuning(rig *drivers.Rig) Tuning {
	if rig.Priority < 0 {
		return Tuning{DefaultPriority, rig.CPUs}
	}
	return Tuning{rig.Priority, rig.CPUs}
}

// Tune gives the whole process over to one frame loop, and returns what the
// system did not grant. The loop runs without any of it, but less exactly.
//
// Go preempts a goroutine every 10 ms, and one that is locked to its thread
// then waits for a second thread to hand it back. So the loop is not locked.
// Instead the process has one processor, every thread has the same priority,
// and a Pacer passes through the scheduler between frames, where it does no harm.
func Tune(t Tuning) (notGranted []string) {
	runtime.GOMAXPROCS(1)
	debug.FreeOSMemory()
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(256 << 20) // frames allocate nothing, but days of faults might

	return askSystem(t)
}
