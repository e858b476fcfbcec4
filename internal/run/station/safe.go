package station

import (
	"sync"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/shm"
)

// A safeguard makes a rig's devices safe where its executive has not.
type safeguard struct {
	rig   *drivers.Rig
	begun atomic.Bool // the executive has been given an encounter, so outputs may have been live
	once  sync.Once
	live  atomic.Error
}

// timeToSecure returns how long the executive may take over the safe values, when it is asked to end.
func (g *safeguard) timeToSecure() (longest time.Duration) {
	for _, d := range g.rig.Devices {
		if d.Driver == "modbus" {
			longest = max(longest, time.Duration(len(d.Send)+2)*d.Timeout)
		} else if d.Driver != "shm" {
			longest = max(longest, 2*d.Timeout)
		}
	}
	return longest
}

// secure acts once the executive's process has ended, unless that has ended in good order.
func (c *processGroup) secure() {
	lost := c.executive != nil && c.executive.Crashed()
	if c.executive == nil && c.link != nil { // one that was started by hand prints its own errors
		_ = shm.Guard(func() error { lost = c.link.Peer() == shm.Dead; return nil }) // the port reports the fault
	}
	if lost && c.begun.Load() {
		c.once.Do(func() { c.live.Store(c.rig.MakeSafe()) })
	}
}

// Live returns, after Stop, an error that names the outputs which could not be made safe. It is a drivers.ErrLive.
func (s *Station) Live() error { return s.current().live.Load() }
