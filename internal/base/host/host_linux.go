package host

import (
	"errors"
	"math"
	"os"
	"runtime"
	"strconv"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// monotonicAt finds the origin of CLOCK_MONOTONIC, which Go reads too but hides. Of several
// readings, the one that was interrupted least gives the smallest difference.
func monotonicAt(t time.Time) time.Duration {
	best := time.Duration(math.MaxInt64)
	for range 8 {
		var ts unix.Timespec
		before := time.Since(t)
		_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &ts) // this clock always exists
		best = min(best, time.Duration(ts.Nano())-before)
	}
	return best
}

// Describe names this machine, for a log.
func Describe() string {
	var u unix.Utsname
	_ = unix.Uname(&u) // it fails only for a bad pointer
	text := unix.ByteSliceToString
	return text(u.Nodename[:]) + ", " + text(u.Sysname[:]) + " " + text(u.Release[:]) + ", " + strconv.Itoa(runtime.NumCPU()) + " cores"
}

// RealTime reports whether the calling thread has a real-time priority.
func RealTime() bool {
	own, err := unix.SchedGetAttr(0, 0)
	return err == nil && own.Priority > 0
}

// MarkInUse tells readers that the file is being written, until it is closed. A file system without locks shows nothing.
func MarkInUse(f *os.File) { _ = unix.Flock(int(f.Fd()), unix.LOCK_EX) }

// InUse reports whether a process has marked the file at path.
func InUse(path string) bool {
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	return errors.Is(unix.Flock(int(f.Fd()), unix.LOCK_SH|unix.LOCK_NB), unix.EWOULDBLOCK)
}

// OwnGroup returns the attributes of a child that a Ctrl-C at the terminal does not reach.
func OwnGroup() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

// PeakMemory returns the most bytes that this process has had resident.
func PeakMemory() (int64, error) {
	var usage unix.Rusage
	err := unix.Getrusage(unix.RUSAGE_SELF, &usage)
	return int64(usage.Maxrss) * 1024, err //nolint:unconvert // narrower on some processors
}

// Redirect makes an open descriptor stand for another file.
func Redirect(fd int, to *os.File) error { return unix.Dup3(int(to.Fd()), fd, unix.O_CLOEXEC) }

// Favour puts this process ahead of ordinary ones, as far as its privileges go.
func Favour() {
	tasks, _ := os.ReadDir("/proc/self/task") // later threads inherit
	for _, task := range tasks {
		tid, _ := strconv.Atoi(task.Name()) // the kernel names them by number
		for nice := -20; nice < 0 && unix.Setpriority(unix.PRIO_PROCESS, tid, nice) != nil; nice += 5 {
		}
	}
}

// SleepUntil sleeps until a reading of Now, without telling Go's scheduler.
func SleepUntil(wake time.Duration) {
	until := unix.NsecToTimespec(int64(wake))
	for {
		_, _, errno := unix.RawSyscall6(unix.SYS_CLOCK_NANOSLEEP, unix.CLOCK_MONOTONIC, unix.TIMER_ABSTIME, uintptr(unsafe.Pointer(&until)), 0, 0, 0)
		if errno != unix.EINTR {
			return
		}
	}
}

// ProcessorTime returns what this process has used, with those of its children that have ended.
func ProcessorTime() (total time.Duration) {
	for _, who := range []int{unix.RUSAGE_SELF, unix.RUSAGE_CHILDREN} {
		var usage unix.Rusage
		_ = unix.Getrusage(who, &usage) // it fails only for a bad pointer
		total += time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	return total
}

// Halts are the signals by which a terminal's keys end a program at once, or stop it.
var Halts = []os.Signal{unix.SIGQUIT, unix.SIGTSTP}
