// Command tidelock-fmu runs one FMU for tidelock, which starts it. It is not for use by hand.
package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"github.com/tidelock/tidelock/internal/base/launch"
	"github.com/tidelock/tidelock/internal/run/fmu"
	"github.com/tidelock/tidelock/shm"
)

// maxMessages is how many bytes of the FMU's messages are kept.
const maxMessages = 1 << 20

func init() { runtime.LockOSThread() } // an FMU may keep state for each thread

func main() {
	var job fmu.Job
	text, err := os.ReadFile(launch.ChildPath(1))
	if err != nil || json.Unmarshal(text, &job) != nil {
		fmt.Fprintln(os.Stderr, "tidelock-fmu runs an FMU for tidelock, which starts it: name the FMU in a test or a rig")
		os.Exit(2)
	}
	orphaned := make(chan os.Signal, 1)
	signal.Notify(orphaned, syscall.SIGTERM)
	go func() {
		<-orphaned
		_ = os.RemoveAll(job.Folder) // the executive has died, and cannot
		os.Exit(1)
	}()
	link, err := fmu.OpenLink(launch.ChildPath(0), &job, true)
	if err == nil {
		err = (&server{Job: &job, link: link, values: make([]float64, len(job.Read))}).serve()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

type server struct {
	*fmu.Job
	link     *fmu.Link
	library  *library
	instance uint32
	failed   bool
	steps    int64
	values   []float64
}

func (s *server) serve() error {
	patience := shm.Patience{Timeout: time.Second}
	if s.Spin {
		patience.Spin = 50 * time.Microsecond
	}
	given := make([]float64, max(len(s.Start), len(s.Write), 1))
	for {
		m, err := s.link.Receive()
		m.CopyTo(given)
		switch {
		case err != nil:
			return err
		case m.Kind == 0:
			s.link.In.Wait(patience)
		case m.Kind == fmu.Instantiate:
			s.instance, s.failed, s.steps = m.Instance, false, 0
			s.answer(s.instantiate(given))
		case m.Kind == fmu.Step && !s.failed:
			s.answer(s.step(given))
		case m.Kind == fmu.RunAhead:
			for n := int(given[0]); n > 0 && !s.failed; n-- {
				s.answer(s.step(nil))
			}
		case m.Kind != fmu.Step:
			if s.library != nil {
				s.library.free()
			}
			return nil
		}
	}
}

func (s *server) instantiate(start []float64) (err error) {
	if s.library == nil {
		if s.library, err = load(s.Job); err != nil {
			return err
		}
	}
	return s.library.instantiate(start)
}

func (s *server) step(inputs []float64) error {
	if err := s.library.set(s.Write, inputs); err != nil {
		return err
	}
	for range s.Substeps {
		if err := s.library.step(float64(s.steps*int64(s.Step))/1e9, float64(s.Step)/1e9); err != nil {
			return err
		}
		if s.steps++; s.steps%4096 == 0 {
			trimMessages()
		}
	}
	return nil
}

func (s *server) answer(err error) {
	if err == nil {
		err = s.library.read(s.values)
	}
	kind, values, text := uint32(fmu.Values), s.values, ""
	if err != nil {
		s.library.flush()
		kind, values, text, s.failed = fmu.Failed, nil, err.Error(), true
	}
	for !s.link.Send(kind, s.instance, values, text) {
		s.link.Out.WaitRoom(shm.Patience{Timeout: time.Second})
	}
}

// trimMessages keeps the end of what the FMU has printed, so that a talkative one cannot fill the memory.
func trimMessages() {
	if info, err := os.Stderr.Stat(); err == nil && info.Size() > maxMessages {
		tail := make([]byte, 4096)
		n, _ := os.Stderr.ReadAt(tail, info.Size()-int64(len(tail)))
		if os.Stderr.Truncate(0) == nil {
			_, _ = os.Stderr.Write(tail[:n]) // they are only messages
		}
	}
}
