package rtexec

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"

	"golang.org/x/sys/unix"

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

	refused := func(err error, format string, args ...any) {
		if err != nil {
			notGranted = append(notGranted, fmt.Sprintf(format, args...))
		}
	}
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0) // matters only without a priority, and cannot fail
	if t.Priority > 0 {
		attr := unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: uint32(t.Priority)}
		err := eachThread(func(tid int) error { return unix.SchedSetAttr(tid, &attr, 0) })
		refused(err, "real-time priority %d: %v (raise rtprio in /etc/security/limits.d)", t.Priority, err)
	}
	if len(t.CPUs) > 0 {
		var set unix.CPUSet
		for _, cpu := range t.CPUs {
			set.Set(cpu)
		}
		err := eachThread(func(tid int) error { return unix.SchedSetaffinity(tid, &set) })
		refused(err, "CPU %v: %v (choose one that this process may use)", t.CPUs, err)
	}
	err := unix.Mlockall(unix.MCL_CURRENT | unix.MCL_FUTURE | unix.MCL_ONFAULT)
	refused(err, "locked memory: %v (set memlock to unlimited in /etc/security/limits.d)", err)
	return notGranted
}

// eachThread goes round twice, for a thread that starts during the first.
// Later ones inherit.
func eachThread(do func(tid int) error) error {
	for range 2 {
		tasks, err := os.ReadDir("/proc/self/task")
		if err != nil {
			return err
		}
		for _, task := range tasks {
			tid, _ := strconv.Atoi(task.Name()) // the kernel names them by number
			if err := do(tid); err != nil {
				return err
			}
		}
	}
	return nil
}
