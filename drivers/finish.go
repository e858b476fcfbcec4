package drivers

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// ErrLive says that a device has not confirmed its safe values.
var ErrLive = errors.New("outputs may still be live")

// Finish follows the Idle that ends an encounter. It waits until each device that acknowledges writes
// has confirmed its safe values or has timed out, and meanwhile calls waiting, unless that is nil.
// It returns why the encounter's result is suspect, or nothing; and then Warnings has the encounter's.
func (b *Bank) Finish(waiting func()) (suspect string, err error) {
	err = b.secure(waiting)
	var reasons []string
	for _, c := range b.channels {
		why := ""
		if !b.failed {
			why, err = c.protocol.suspicion(), errors.Join(err, c.checkEcho())
		}
		if why != "" {
			reasons = append(reasons, why)
		}
		c.warn(b, why != "")
	}
	b.suspect = strings.Join(reasons, "; ")
	return b.suspect, err
}

// Suspect returns what Finish last did, for a caller whose loop has called that.
func (b *Bank) Suspect() string { return b.suspect }

// secure repeats the safe values for as long as a device has something to settle.
func (b *Bank) secure(waiting func()) (err error) {
	var paused time.Duration // a pause of this process is not the devices' fault
	for start, looked := now(), now(); ; {
		if gap := now() - looked; gap > checkEvery {
			paused += gap
		}
		looked = now()
		at := slices.IndexFunc(b.channels, func(c *channel) bool { return c.unsettled(start, looked-paused) })
		if at < 0 {
			break
		}
		if link := b.channels[at].link; link != nil {
			link.Wait(time.Millisecond)
		} else {
			time.Sleep(2 * time.Millisecond)
		}
		_ = b.Idle() // what matters is whether the outputs are confirmed
		if waiting != nil {
			waiting()
		}
	}
	for _, c := range b.channels {
		err = errors.Join(err, c.stillLive())
	}
	return err
}

// unsettled reports whether the device is still worth waiting for at t, since an encounter's end.
func (c *channel) unsettled(since, t time.Duration) bool {
	if c.master != nil {
		since = max(since, c.master.progress)
	}
	if c.live {
		return t-since <= c.Timeout
	}
	l, serial := c.link.(*serialLink)
	// The safe frame has yet to leave; or the device's own answer, which would show an echo, has yet to come.
	return serial && (l.unsent() && !l.stuck && t-since <= 2*c.Timeout || c.echoedCount > 0 && c.checkEcho() == nil && t-since < c.patience())
}

func (c *channel) stillLive() error {
	if !c.live {
		return nil
	}
	if c.link == nil {
		return c.liveError(func(int) bool { return true }, cmp.Or(errors.Unwrap(c.broken), c.broken).Error())
	}
	if c.master == nil {
		return c.liveError(func(int) bool { return true }, cmp.Or(c.cause(), "they could not be sent"))
	}
	return c.liveError(c.master.unconfirmed, cmp.Or(c.master.Explain(), "it does not answer"))
}

// liveError names the outputs at these places in Send.
func (d *Device) liveError(live func(place int) bool, cause string) error {
	var names []string
	for i, f := range d.Send {
		if live(i) && (f.Name != Sequence || len(names) == 0 && i == len(d.Send)-1) {
			names = append(names, f.Name)
		}
	}
	if len(names) > 12 {
		names = append(names[:12], fmt.Sprintf("and %d more", len(names)-12))
	}
	return d.errorf("%w: %s. The safe values were not confirmed: %s", ErrLive, strings.Join(names, ", "), cause)
}

// MakeSafe sends safe values to the devices that cannot know that the executive has stalled: Modbus slaves, and
// those that are sent no sequence. It is for a process that has outlived the executive. An error is an ErrLive.
func (r *Rig) MakeSafe() (err error) {
	b := &Bank{}
	for _, d := range r.Devices {
		if !d.keepsOutputs() {
			continue
		}
		c := newChannel(d, time.Millisecond, make([]float64, len(d.Send)+len(d.Receive)+1))
		c.live = d.Driver == "modbus" || d.Driver == "tcp" || d.onCAN() // these take a while
		if opening := c.connect(); opening != nil && !c.live {
			err = errors.Join(err, d.liveError(func(int) bool { return true }, errors.Unwrap(opening).Error()))
			continue
		}
		b.channels = append(b.channels, c)
	}
	if closing := b.Close(); errors.Is(closing, ErrLive) {
		err = errors.Join(err, closing)
	}
	return err
}

// Boot returns the longest time that the rig's devices are given to start.
func (r *Rig) Boot() (longest time.Duration) {
	for _, d := range r.Devices {
		longest = max(longest, d.boot)
	}
	return longest
}
