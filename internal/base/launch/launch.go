// Package launch starts this program again as a child, and sees that the child ends with it.
package launch

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/internal/base/refusal"
)

// grace is how long a child may take to end by itself.
const grace = 500 * time.Millisecond

// A File lives in memory and has no name, so nothing is left behind whoever is killed.
type File struct{ *os.File }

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
	if qemu := os.Getenv("TIDELOCK_QEMU"); qemu != "" { // this build is for another processor, which the kernel cannot start by itself
		self, err := os.Executable()
		if err != nil {
			return nil, fmt.Errorf("starting %s: %w", name, err)
		}
		c.cmd = exec.Command(qemu, append([]string{self, name}, args...)...)
	}
	c.stdout.to, c.cmd.Stdout, c.cmd.Stderr = output, &c.stdout, &c.stderr
	for _, f := range files {
		c.cmd.ExtraFiles = append(c.cmd.ExtraFiles, f.File)
	}
	if err := startTied(c.cmd); err != nil {
		return nil, fmt.Errorf("starting %s: %w", name, err)
	}
	go func() {
		_ = c.cmd.Wait() // Err reads the state
		close(c.done)
	}()
	return c, nil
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

// Err waits for the child's end, and words it.
func (c *Child) Err() error {
	<-c.done
	said := strings.TrimPrefix(strings.TrimSpace(c.stderr.String()), "tidelock: ")
	switch {
	case said == "":
		return fmt.Errorf("%s: its process has ended (%v)", c.name, c.cmd.ProcessState)
	case c.cmd.ProcessState.ExitCode() == 2 && !strings.Contains(said, "\ngoroutine "): // a panic has that status too
		return refusal.Mark(errors.New(said))
	}
	return fmt.Errorf("%s: %s", c.name, said)
}

// Stop asks the child to end, kills it if it does not, and waits.
func (c *Child) Stop() { c.StopWithin(0) }

// StopWithin is Stop for a child that may need this much longer to end.
func (c *Child) StopWithin(more time.Duration) {
	c.Signal(syscall.SIGTERM)
	c.Thaw()
	select {
	case <-c.done:
	case <-time.After(grace + more):
		c.Signal(syscall.SIGKILL)
		<-c.done
	}
}

// Crashed waits for the child's end, and reports whether it neither finished its work nor ended in good order at a signal.
func (c *Child) Crashed() bool { return c.Failed() && c.cmd.ProcessState.ExitCode() != 130 }

// Failed waits for the child's end, and reports whether its status is other than 0.
func (c *Child) Failed() bool {
	<-c.done
	return !c.cmd.ProcessState.Success()
}
