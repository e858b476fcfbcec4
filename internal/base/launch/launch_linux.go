package launch

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

// NewFile makes one with this content.
func NewFile(name string, content []byte) (File, error) {
	fd, err := unix.MemfdCreate("tidelock-"+name, unix.MFD_CLOEXEC)
	if err != nil {
		return File{}, fmt.Errorf("making the %s segment: %w", name, err)
	}
	f := File{os.NewFile(uintptr(fd), name)}
	_, err = f.Write(content)
	return f, err
}

// AtPriority calls start so that a child which it starts has this real-time priority on every thread,
// if the system grants it. Zero, or a refusal, leaves the child an ordinary process.
func AtPriority(priority int, start func()) {
	runtime.LockOSThread() // a child inherits from the thread that forks
	defer runtime.UnlockOSThread()
	own, err := unix.SchedGetAttr(0, 0)
	if err == nil && priority > 0 && unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: uint32(priority)}, 0) == nil {
		defer func() { _ = unix.SchedSetAttr(0, own, 0) }() // going back needs no privilege
	}
	start()
}

// startTied starts a child that ends with this process. In a group of its own it
// misses Ctrl-C, so the parent sets the order of stopping.
func startTied(cmd *exec.Cmd) error {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
	return cmd.Start()
}

// Freeze stops the child where it is, until Thaw.
func (c *Child) Freeze() { c.Signal(syscall.SIGSTOP) }

// Thaw lets a frozen child go on.
func (c *Child) Thaw() { c.Signal(syscall.SIGCONT) }

// Ordinary calls start so that a child which it starts has no real-time priority and may run on
// any core, although this process is tuned for frames.
func Ordinary(start func()) {
	runtime.LockOSThread() // a child inherits from the thread that forks
	defer runtime.UnlockOSThread()
	if own, err := unix.SchedGetAttr(0, 0); err == nil && own.Priority > 0 && unix.SchedSetAttr(0, &unix.SchedAttr{}, 0) == nil {
		defer func() { _ = unix.SchedSetAttr(0, own, 0) }() // it was granted before
	}
	var own, all unix.CPUSet
	all.Fill()
	if unix.SchedGetaffinity(0, &own) == nil && unix.SchedSetaffinity(0, &all) == nil {
		defer func() { _ = unix.SchedSetaffinity(0, &own) }() // it was granted before
	}
	start()
}
