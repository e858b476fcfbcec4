package rtexec

import (
	"fmt"
	"os"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/tidelock/tidelock/internal/base/awake"
)

// askSystem asks for a tuning, and returns what was not granted.
func askSystem(t Tuning) (notGranted []string) {
	refused := func(err error, format string, args ...any) {
		if err != nil {
			notGranted = append(notGranted, fmt.Sprintf(format, args...))
		}
	}
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0) // matters only without a priority, and cannot fail
	if t.Priority > 0 {
		attr := unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: uint32(t.Priority)}
		err := eachThread(func(tid int) error { return unix.SchedSetAttr(tid, &attr, 0) })
		if err != nil {
			cure := "raise rtprio in /etc/security/limits.d"
			if _, lacks := awake.LacksBudget(os.DirFS("/"), t.Priority); lacks {
				cure = "this process's cgroup has no real-time budget; see 'tidelock doctor'"
			}
			refused(err, "real-time priority %d: %v (%s)", t.Priority, err, cure)
		}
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
