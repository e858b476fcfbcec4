package awake

import (
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The shell has one thread and next to no memory, which a Go program has not.
// It waits until it has lost our priority, and ends by itself without us.
const spin = `kill -STOP $$; while kill -0 $PPID; do :; done`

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
	pid, err := syscall.ForkExec("/bin/sh", []string{"sh", "-c", spin, "tidelock-keep-awake"}, &syscall.ProcAttr{
		Sys: &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL},
	})
	if err != nil {
		return nil
	}
	k := &Keeper{pid: pid}
	var status unix.WaitStatus
	if _, err := unix.Wait4(pid, &status, unix.WUNTRACED, nil); err == nil && !status.Stopped() {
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
