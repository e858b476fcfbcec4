// Package launch starts this program again as a child, and sees that the child ends with it.
package launch

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"time"

	"go.uber.org/atomic"
	"golang.org/x/sys/unix"
)

// grace is how long a child may take to end by itself.
const grace = 500 * time.Millisecond

// A File lives in memory and has no name, so nothing is left behind whoever is killed.
type File struct{ *os.File }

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

// Path returns the path by which this process opens the file anew.
func (f File) Path() string { return fmt.Sprintf("/proc/self/fd/%d", f.Fd()) }

// ChildPath returns the path by which a child opens the i-th file that it was started with.
func ChildPath(i int) string { return fmt.Sprintf("/proc/self/fd/%d", 3+i) }

// A Child is a running subcommand.
type Child struct {
	name   string
	cmd    *exec.Cmd
	stdout stdout
	stderr bytes.Buffer
	done   chan struct{}
}

// Start runs "tidelock name args...".
func Start(name string, args []string, files ...File) (*Child, error) {
	return StartWith(name, args, nil, files...)
}

type stdout struct {
	to     io.Writer
	spoken atomic.Bool
}

func (o *stdout) Write(b []byte) (int, error) {
	if o.spoken.Store(true); o.to == nil {
		return len(b), nil
	}
	return o.to.Write(b)
}

// Spoken reports whether the child has written to its standard output.
func (c *Child) Spoken() bool { return c.stdout.spoken.Load() }

// StartWith is Start, with the child's standard output passed on.
func StartWith(name string, args []string, output io.Writer, files ...File) (*Child, error) {
	// By the kernel's link, so that it is this very build even if the file has been replaced.
	c := &Child{name: name, cmd: exec.Command("/proc/self/exe", append([]string{name}, args...)...), done: make(chan struct{})}
	c.cmd.Args[0] = os.Args[0]
	c.stdout.to, c.cmd.Stdout, c.cmd.Stderr = output, &c.stdout, &c.stderr
	for _, f := range files {
		c.cmd.ExtraFiles = append(c.cmd.ExtraFiles, f.File)
	}
	// In a group of its own the child misses Ctrl-C, and the parent sets the order of stopping.
	c.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
	if err := c.cmd.Start(); err != nil {
		return nil, fmt.Errorf("starting %s: %w", name, err)
	}
	go func() {
		_ = c.cmd.Wait() // Err reads the state
		close(c.done)
	}()
	return c, nil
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

// Pid returns the child's process id.
func (c *Child) Pid() int { return c.cmd.Process.Pid }

// Signal signals the child, unless it has ended.
func (c *Child) Signal(s syscall.Signal) { _ = c.cmd.Process.Signal(s) }

// Done is closed once the child has ended.
func (c *Child) Done() <-chan struct{} { return c.done }

// Ended reports whether Done is closed.
func (c *Child) Ended() bool {
	select {
	case <-c.done:
		return true
	default:
		return false
	}
}

// ErrRefused matches an error for which a process exits with status 2: its input was refused.
var ErrRefused = errors.New("refused")

type refusal struct{ error }

func (refusal) Is(target error) bool { return target == ErrRefused }

// Refuse makes an error, if there is one, match ErrRefused.
func Refuse(err error) error {
	if err == nil {
		return nil
	}
	return refusal{err}
}

// Err waits for the child's end, and words it.
func (c *Child) Err() error {
	<-c.done
	said := strings.TrimPrefix(strings.TrimSpace(c.stderr.String()), "tidelock: ")
	switch {
	case said == "":
		return fmt.Errorf("%s: its process has ended (%v)", c.name, c.cmd.ProcessState)
	case c.cmd.ProcessState.ExitCode() == 2 && !strings.Contains(said, "\ngoroutine "): // a panic has that status too
		return refusal{errors.New(said)}
	}
	return fmt.Errorf("%s: %s", c.name, said)
}

// Stop asks the child to end, kills it if it does not, and waits.
func (c *Child) Stop() {
	c.Signal(syscall.SIGTERM)
	c.Signal(syscall.SIGCONT)
	select {
	case <-c.done:
	case <-time.After(grace):
		c.Signal(syscall.SIGKILL)
		<-c.done
	}
}
