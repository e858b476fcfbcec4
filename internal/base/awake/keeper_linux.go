package awake

import (
	"errors"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tidelock/tidelock/internal/base/launch"
)

// name is what the process is called. This package makes one of any start of the program under that name.
const name = "tidelock-keep-awake"

func init() {
	if len(os.Args) != 1 || os.Args[0] != name {
		return
	}
	// Go runs this on the main thread, to which the parent gives the lowest priority while it is stopped.
	_ = os.WriteFile("/proc/self/comm", []byte(name), 0) // only for ps and top
	_ = unix.Kill(os.Getpid(), unix.SIGSTOP)
	for { //nolint:staticcheck // spinning is its job, and it is killed with its parent
	}
}

// A Keeper is that process. The nil Keeper does nothing, and no method allocates.
type Keeper struct {
	pid      int
	cpu      uint32
	set      unix.CPUSet
	spinning bool
}

// Start returns a Keeper at rest, or nil where one would do harm: its time
// counts against a CPU quota, and against a caller with no real-time priority.
func Start() *Keeper {
	if own, err := unix.SchedGetAttr(0, 0); err != nil || own.Policy != unix.SCHED_FIFO {
		return nil
	}
	if file, _ := Quota(os.DirFS("/")); file != "" {
		return nil
	}
	var pid int
	var err error
	launch.Ordinary(func() {
		pid, err = syscall.ForkExec("/proc/self/exe", []string{name}, &syscall.ProcAttr{
			Env: []string{"GOMAXPROCS=1", "GOGC=off", "GODEBUG=asyncpreemptoff=1"}, // so that Go never takes the thread off the core
			Sys: &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL},
		})
	})
	if err != nil {
		return nil
	}
	k := &Keeper{pid: pid}
	var status unix.WaitStatus
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		_, err = unix.Wait4(pid, &status, unix.WUNTRACED, nil)
	}
	if err == nil && !status.Stopped() {
		return nil
	} else if err != nil || unix.SchedSetAttr(pid, &unix.SchedAttr{Policy: unix.SCHED_IDLE}, 0) != nil {
		k.Close()
		return nil
	}
	return k
}

// Follow has it spin on the caller's core. Call it after each frame.
func (k *Keeper) Follow() {
	if k == nil {
		return
	}
	before := k.cpu
	_, _, _ = unix.RawSyscall(unix.SYS_GETCPU, uintptr(unsafe.Pointer(&k.cpu)), 0, 0)
	if k.cpu != before || !k.spinning {
		k.set.Zero()
		k.set.Set(int(k.cpu))
		_ = unix.SchedSetaffinity(k.pid, &k.set) // frames run without it too
		k.signal(unix.SIGCONT)
	}
}

// Rest stops it until the next Follow.
func (k *Keeper) Rest() {
	if k != nil && k.spinning {
		k.signal(unix.SIGSTOP)
	}
}

func (k *Keeper) signal(s unix.Signal) {
	_ = unix.Kill(k.pid, s) // the id is ours until Close has waited for it
	k.spinning = s == unix.SIGCONT
}

// Close ends the process.
func (k *Keeper) Close() {
	if k != nil {
		k.signal(unix.SIGKILL)
		_ = unix.SchedSetAttr(k.pid, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: 1}, 0) // so that a busy host lets it die
		_, _ = unix.Wait4(k.pid, nil, 0, nil)
	}
}
