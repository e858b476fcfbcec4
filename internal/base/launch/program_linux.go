package launch

import (
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// A Program is another program, running as a child. No goroutine watches it, so it suits an executive's process.
type Program struct {
	pid   int
	ended string
}

// StartProgram starts one at a real-time priority, or with 0 as an ordinary process on any core.
// All that it prints goes to output, and it finds the files at ChildPath.
func StartProgram(path string, priority int, output File, files ...File) (p *Program, err error) {
	out, err := os.OpenFile(output.Path(), os.O_RDWR|os.O_APPEND, 0)
	if err != nil {
		return nil, err
	}
	defer out.Close()
	attributes := &syscall.ProcAttr{
		Env: append(os.Environ(), "GOTRACEBACK=none"), Files: []uintptr{^uintptr(0), out.Fd(), out.Fd()},
		Sys: &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM},
	}
	for _, f := range files {
		attributes.Files = append(attributes.Files, f.Fd())
	}
	p = &Program{}
	Ordinary(func() {
		AtPriority(priority, func() { p.pid, err = syscall.ForkExec(path, []string{path}, attributes) })
	})
	if err != nil {
		return nil, fmt.Errorf("starting %s: %w", path, err)
	}
	return p, nil
}

// Ended says how the program has ended, or is empty while it runs.
func (p *Program) Ended() string { return p.wait(unix.WNOHANG) }

func (p *Program) wait(options int) string {
	var status unix.WaitStatus
	for p.ended == "" {
		pid, err := unix.Wait4(p.pid, &status, options, nil)
		switch {
		case errors.Is(err, unix.EINTR):
		case pid == 0:
			return ""
		case status.Signaled():
			p.ended = status.Signal().String()
		default:
			p.ended = fmt.Sprint("exit status ", status.ExitStatus())
		}
	}
	return p.ended
}

// Stop gives the program some time to end by itself, and then kills it.
func (p *Program) Stop(grace time.Duration) {
	for start := time.Now(); p.Ended() == "" && time.Since(start) < grace; {
		time.Sleep(200 * time.Microsecond)
	}
	if p.ended == "" {
		_ = unix.Kill(p.pid, unix.SIGKILL) // the id is ours until we have waited for it
		p.wait(0)
	}
}
