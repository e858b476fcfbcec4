// Package station is the hardware side of a run: the executive's process, the
// emulator's, and the main process's ends of their segments.
package station

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/hwil"
	"github.com/tidelock/tidelock/internal/builtin"
	"github.com/tidelock/tidelock/internal/launch"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/control"
	"github.com/tidelock/tidelock/shm"
)

// stallTimeout is how long an executive may show no sign of life.
const stallTimeout = 3 * time.Second

// Config says which hardware a station drives.
type Config struct {
	Rig     *drivers.Rig // nil: the built-in rig, on the emulator
	RigPath string
	Attach  string // the control segment of an executive that was started by hand
	rtexec.Options
}

// A Station is the running hardware side.
type Station struct {
	Config
	*hwil.SharedPort
	executive, emulator *launch.Child
	files               []launch.File

	mu    sync.Mutex // for reading the journal
	link  *control.Link
	entry control.Entry
}

// Start starts the processes, and returns once the executive is idle.
func Start(ctx context.Context, config Config) (*Station, error) {
	s := &Station{Config: config}
	if err := s.start(ctx); err != nil {
		s.Stop()
		s.Close()
		return nil, err
	}
	s.SharedPort = hwil.NewSharedPort(s.link, stallTimeout)
	return s, nil
}

// newFile returns the path of a new nameless file, as a child sees it.
func (s *Station) newFile(name string, content []byte) (string, error) {
	f, err := launch.NewFile(name, content)
	if err == nil {
		s.files = append(s.files, f)
	}
	return launch.ChildPath(len(s.files) - 1), err
}

func (s *Station) start(ctx context.Context) (err error) {
	if s.Rig == nil {
		if err := s.startEmulator(); err != nil {
			return err
		}
	}
	s.Frame = cmp.Or(s.Rig.Frame, s.Frame)
	if s.Attach != "" {
		s.link, err = control.Open(s.Attach, control.BridgeSide)
	} else {
		err = s.startExecutive()
	}
	for start := time.Now(); err == nil && s.State() == control.NotRunning; time.Sleep(time.Millisecond) {
		switch {
		case s.executive != nil && s.executive.Ended():
			err = s.executive.Err()
		case s.emulator != nil && s.emulator.Ended():
			err = s.emulator.Err()
		case time.Since(start) > 2*startTimeout:
			err = fmt.Errorf("executive: not running after %v", 2*startTimeout)
		default:
			err = context.Cause(ctx)
		}
	}
	return err
}

func (s *Station) startEmulator() error {
	segment, err := s.newFile("device", nil)
	if err != nil {
		return err
	}
	if s.Rig, err = builtin.Rig(segment); err != nil || s.Attach != "" {
		return err
	}
	if s.RigPath, err = s.newFile("rig", s.Rig.Source); err != nil {
		return err
	}
	s.emulator, err = launch.Start("simhw", []string{"--quiet", "--rig", s.RigPath}, s.files...)
	return err
}

func (s *Station) startExecutive() error {
	path, err := s.newFile("control", nil)
	if err != nil {
		return err
	}
	if s.link, err = control.Open(s.files[len(s.files)-1].Path(), control.BridgeSide); err != nil {
		return err
	}
	s.executive, err = launch.Start("executive", []string{
		"--quiet", "--control", path, "--rig", s.RigPath, "--frame", strconv.FormatInt(int64(s.Frame), 10) + "ns",
		"--speed", fmt.Sprint(cmp.Or(s.Speed, 1)), "--lockstep=" + strconv.FormatBool(s.Lockstep),
	}, s.files...)
	return err
}

// State returns the executive's.
func (s *Station) State() (state control.State) {
	_ = shm.Guard(func() error { state, _ = s.link.Status(); return nil }) // the port reports the fault
	return state
}

// Died returns an error that names a process of the station which has ended, or nil.
func (s *Station) Died() error {
	for _, c := range []*launch.Child{s.emulator, s.executive} {
		if c != nil && c.Ended() {
			return c.Err()
		}
	}
	return nil
}

// Drain passes on every entry that waits in the journal. It is safe for concurrent use.
func (s *Station) Drain(take func(*control.Entry) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	var refused error
	err := shm.Guard(func() error {
		for refused == nil {
			got, err := s.link.Journal.Read(&s.entry)
			if !got {
				return err
			}
			refused = take(&s.entry)
		}
		return nil
	})
	if err != nil {
		err = fmt.Errorf("executive: %w", err)
	}
	return errors.Join(refused, err)
}

// Stop ends the processes. The executive goes first, and makes the outputs safe.
func (s *Station) Stop() {
	for _, c := range []*launch.Child{s.executive, s.emulator} {
		if c != nil {
			c.Stop()
		}
	}
}

// Close releases the segments, after Stop.
func (s *Station) Close() {
	if s.SharedPort != nil {
		s.SharedPort.Close()
	}
	if s.link != nil {
		s.link.Close()
	}
	for _, f := range s.files {
		f.Close()
	}
}
