// Package station is the hardware side of a run: the executive's process, the
// emulator's, and the main process's ends of their segments.
package station

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/aligned"
	"github.com/tidelock/tidelock/internal/base/launch"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/internal/store/builtin"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/control"
	"github.com/tidelock/tidelock/shm"
)

// DrainEvery is how often the executive's journal should be emptied. It is polled, so
// that a frame never has to wake anyone.
const DrainEvery = 10 * time.Millisecond

// BuiltInRig is the path at which a station's processes find the built-in rig.
var BuiltInRig = launch.ChildPath(1)

// Config says which hardware a station drives.
type Config struct {
	Rig     *drivers.Rig // nil: the built-in rig, on the emulator
	RigPath string
	Test    []byte // as JSON, for an executive that runs a test in place of encounters; the rig may then have no path
	Attach  string // the control segment of an executive that was started by hand
	rtexec.Options
	Signals signals.Table // of a frame; nil: those of the rig in a scenario's encounters
	Busy    time.Duration // see Executive

	// Emulate, unless nil, has the station start simhw for Rig, with the flags that it returns.
	Emulate        func() []string
	EmulatorOutput io.Writer
	// Lossless slows the frames down before the emulator would miss one on shared memory. The built-in rig always is.
	Lossless    bool
	Stall       time.Duration // how long an executive may show no sign of life; zero: 3 s
	Restartable bool          // a process that ends is no reason to end the run
}

// A Station is the running hardware side. It is a port for the bridge, and
// stays one when its processes are started anew.
type Station struct {
	Config
	// Journal, if it is set before the bridge runs, takes what is left of each encounter's entries at its end.
	Journal func(*control.Entry) error
	files   []launch.File // the built-in rig's

	mu            sync.RWMutex
	processes     *processGroup
	reading       sync.Mutex // the journal has one reader
	entry         control.Entry
	commands      []control.Message
	present       present
	favoured      bool
	closed        bool
	ended         chan struct{}
	overridesTold aligned.Int64
	passed        atomic.Value // the Header of the latest input
}

// Start starts the processes, and returns once the executive is idle.
func Start(ctx context.Context, config Config) (s *Station, err error) {
	s = &Station{Config: config, ended: make(chan struct{})}
	if s.Rig == nil {
		err = s.useBuiltInRig()
	}
	if err == nil {
		err = s.passTest()
	}
	if err == nil && s.Signals == nil {
		s.Signals = plant.EncounterSignals(s.Rig)
	}
	if err == nil {
		s.processes, err = s.startProcesses(ctx)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// passTest settles the frame. A rig's stands above a scenario's, and a test's above a rig's.
func (s *Station) passTest() error {
	if s.Test == nil {
		s.Frame = cmp.Or(s.Rig.Frame, s.Frame)
		return nil
	}
	f, err := launch.NewFile("test", s.Test)
	if err == nil {
		s.files = append(s.files, f)
	}
	return err
}

func (s *Station) useBuiltInRig() (err error) {
	if s.Rig, err = builtin.Rig(launch.ChildPath(0)); err != nil || s.Attach != "" {
		return err
	}
	s.RigPath, s.Emulate, s.Lossless = BuiltInRig, func() []string { return nil }, true
	for _, content := range [][]byte{nil, s.Rig.Source} {
		f, err := launch.NewFile("rig", content)
		if err != nil {
			return err
		}
		s.files = append(s.files, f)
	}
	return nil
}

func (s *Station) current() *processGroup {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.processes
}

// Send implements hwil.Port.
func (s *Station) Send(m *control.Message) bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if m.Kind == control.Begin {
		s.processes.begun.Store(true)
	}
	sent := s.processes.port.Send(m)
	if sent && m.Kind >= control.Activate {
		s.passed.Store(Header{m.Revision, m.Time, m.Until})
	}
	return sent
}

// A Header tells one input of an encounter from those before it.
type Header struct {
	Revision    uint32
	Time, Until time.Duration
}

// Passed returns the header of the latest input that has reached the executive's segment.
func (s *Station) Passed() Header {
	h, _ := s.passed.Load().(Header)
	return h
}

// Command passes on one of the operator's, and remembers it for an executive that is started anew.
func (s *Station) Command(m control.Message) error {
	s.mu.Lock() // the ring has one writer at a time
	defer s.mu.Unlock()
	if s.closed || !s.processes.port.Send(&m) {
		return errors.New("the executive takes no commands")
	}
	if m.Kind == control.SetOutput || m.Kind == control.ReleaseOutput {
		s.overridesTold.Inc()
	}
	undoes := map[control.Kind]control.Kind{control.Resume: control.Freeze, control.ReleaseOutput: control.SetOutput}[m.Kind]
	s.commands = slices.DeleteFunc(s.commands, func(old control.Message) bool {
		return old.Object == m.Object && (old.Kind == m.Kind || old.Kind == undoes)
	})
	if undoes == 0 && m.Kind != control.Step {
		s.commands = append(s.commands, m)
	}
	return nil
}

// Receive implements hwil.Port. An encounter has ended well only once its frames
// are out of the journal: one that could not be logged has failed.
func (s *Station) Receive(m *control.Message) (bool, error) {
	s.mu.RLock()
	c := s.processes
	got, err := c.port.Receive(m)
	s.mu.RUnlock()
	if err != nil {
		c.lost.Store(true)
	}
	if got && m.Kind == control.Ended && s.Journal != nil {
		if _ = s.Drain(s.Journal); c.damaged.Load() { // whoever drains next hears the same errors
			m.Kind, m.Values = control.Failed, control.Values(nil).With(control.Cause, []byte("executive: its journal is damaged, and frames are lost"))
		}
	}
	return got, err
}

// Ready implements hwil.Port.
func (s *Station) Ready() <-chan struct{} { return s.current().port.Ready() }

// State returns the executive's.
func (s *Station) State() control.State {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.processes.state()
}

// Died returns an error that names a process of the station which has ended, unless it can be restarted.
func (s *Station) Died() error {
	if s.Restartable {
		return nil
	}
	return s.current().died()
}

// Recover starts the processes anew if one is lost. What the old executive left in its journal goes to take.
func (s *Station) Recover(ctx context.Context, take func(*control.Entry) error) error {
	old := s.current()
	if !s.Restartable || !old.lost.Load() && old.died() == nil {
		return nil
	}
	old.stop()
	if err := cmp.Or(old.live.Load(), s.Drain(take)); err != nil {
		return err
	}
	next, err := s.startProcesses(ctx)
	if err != nil {
		return err
	}
	s.reading.Lock()
	s.mu.Lock()
	s.processes = next
	for _, m := range s.commands {
		next.port.Send(&m)
	}
	s.mu.Unlock()
	s.reading.Unlock()
	old.close()
	return nil
}

// Drain passes on every entry that waits in the journal. It is safe for concurrent use.
func (s *Station) Drain(take func(*control.Entry) error) error {
	s.reading.Lock()
	defer s.reading.Unlock()
	c := s.current()
	var refused error
	err := shm.Guard(func() error {
		for got := true; got && refused == nil; {
			if !c.link.Intact() {
				return shm.ErrCorrupt
			}
			var err error
			if got, err = c.link.Journal.Read(&s.entry); err != nil {
				return err
			} else if got && s.notePresent(&s.entry) {
				refused = take(&s.entry)
			}
		}
		return nil
	})
	s.publishPresent()
	if err != nil {
		c.damaged.Store(true)
	}
	if err != nil && s.Restartable { // what it does from here on could not be logged
		c.lost.Store(true)
		c.stop()
	} else if err != nil {
		return errors.Join(refused, fmt.Errorf("executive: %w", err))
	}
	return refused
}

// Stop ends the processes. The executive goes first, and makes the outputs safe.
func (s *Station) Stop() { s.current().stop() }

// Close releases the segments, after Stop.
func (s *Station) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed {
		close(s.ended)
	}
	s.closed = true
	if s.processes != nil {
		s.processes.close()
	}
	for _, f := range s.files {
		f.Close()
	}
}

// Parts are what a test of faults can lay hands on.
type Parts struct {
	Executive, Emulator *launch.Child
	Control             launch.File
	Link                *control.Link
	Reading             sync.Locker // while it is held, nobody empties the journal
}

// Parts returns the present ones.
func (s *Station) Parts() Parts {
	c := s.current()
	return Parts{c.executive, c.emulator, c.control, c.link, &s.reading}
}
