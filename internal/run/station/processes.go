package station

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/hwil"
	"github.com/tidelock/tidelock/internal/base/launch"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/control"
	"github.com/tidelock/tidelock/shm"
)

// A processGroup is one start of a station's processes, with the segment that leads to them.
type processGroup struct {
	executive, emulator *launch.Child // nil if somebody else runs it
	control             launch.File
	link                *control.Link
	port                *hwil.SharedPort
	lost, damaged       atomic.Bool
	safeguard
	patience time.Duration // for a process to start
}

func (s *Station) startProcesses(ctx context.Context) (*processGroup, error) {
	c := &processGroup{patience: 2*startTimeout + s.Rig.Boot()}
	c.rig = s.Rig
	if err := c.start(ctx, s); err != nil {
		c.stop()
		c.close()
		return nil, err
	}
	c.port = hwil.NewSharedPort(c.link, cmp.Or(s.Stall, 3*time.Second))
	if c.executive != nil {
		go c.secure()
	}
	return c, nil
}

func (c *processGroup) start(ctx context.Context, s *Station) (err error) {
	if s.Emulate != nil {
		// A board does not wait for a busy host, so on the clock the emulator goes ahead of ordinary processes.
		// It then sleeps between frames, which above 10 kHz costs the executive too much.
		priority := 0
		if !s.Lockstep && rtexec.RigTuning(s.Rig).Priority > 1 && s.Frame.Seconds()/cmp.Or(s.Speed, 1) > 99e-6 {
			priority = 1
		}
		launch.AtPriority(priority, func() {
			c.emulator, err = launch.StartWith("simhw", append(s.Emulate(), "--rig", s.RigPath, s.queuedFlag()), s.EmulatorOutput, s.files...)
		})
		if err != nil {
			return err
		}
		// It has made its ports by the time that it speaks.
		if err := c.await(ctx, "simhw", c.emulator.Spoken); err != nil {
			return err
		}
	}
	if s.Attach != "" {
		c.link, err = control.Open(s.Attach, control.BridgeSide)
	} else {
		err = c.startExecutive(s)
	}
	if err != nil {
		return err
	}
	return c.await(ctx, strings.TrimSpace("executive "+s.Attach), func() bool { return c.state() != control.NotRunning })
}

func (c *processGroup) await(ctx context.Context, name string, ready func() bool) error {
	for start := time.Now(); !ready(); time.Sleep(500 * time.Microsecond) {
		if err := cmp.Or(c.died(), context.Cause(ctx)); err != nil {
			return err
		}
		if time.Since(start) > c.patience {
			return fmt.Errorf("%s: not running after %v", name, c.patience)
		}
	}
	return nil
}

func (c *processGroup) startExecutive(s *Station) (err error) {
	if c.control, err = launch.NewFile("control", nil); err != nil {
		return err
	}
	if c.link, err = control.OpenFor(c.control.Path(), control.BridgeSide, JournalBytes(len(s.Signals), s.Options)); err != nil {
		return err
	}
	test := ""
	if s.Test != nil {
		test = launch.ChildPath(len(s.files) - 1)
	}
	c.executive, err = launch.Start("executive", []string{
		"--test=" + test, "--busy=" + s.Busy.String(),
		"--quiet", "--control", launch.ChildPath(len(s.files)), "--rig", s.RigPath, "--frame", strconv.FormatInt(int64(s.Frame), 10) + "ns",
		"--speed", fmt.Sprint(cmp.Or(s.Speed, 1)), "--lockstep=" + strconv.FormatBool(s.Lockstep), s.queuedFlag(),
	}, append(slices.Clip(s.files), c.control)...)
	return err
}

// queuedFlag tells both ends of the emulator's segments whether frames queue. In lockstep none can be missed anyway.
func (s *Station) queuedFlag() string {
	return "--queued=" + strconv.FormatBool(s.Lossless && !s.Lockstep)
}

func (c *processGroup) state() (state control.State) {
	_ = shm.Guard(func() error { state, _ = c.link.Status(); return nil }) // the port reports the fault
	return state
}

func (c *processGroup) died() error {
	for _, child := range []*launch.Child{c.emulator, c.executive} {
		if child != nil && child.Ended() {
			return child.Err()
		}
	}
	return nil
}

func (c *processGroup) stop() {
	if c.executive != nil {
		c.executive.StopWithin(c.timeToSecure())
	}
	c.secure()
	if c.emulator != nil {
		c.emulator.Stop()
	}
}

func (c *processGroup) close() {
	if c.port != nil {
		c.port.Close()
	}
	if c.link != nil {
		c.link.Close()
	}
	if c.control.File != nil {
		c.control.Close()
	}
}
