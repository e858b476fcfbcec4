package drivers

import "time"

// What a channel does between encounters.

// isAway reports whether the device cannot be reached, after an attempt to.
func (c *channel) isAway() bool {
	if c.link != nil && c.link.Check() == nil && c.cable.Unconnected() == nil {
		return false
	}
	return c.idle() != nil || c.cable.Unconnected() != nil
}

func (c *channel) begin(encounter uint64) {
	// A device that is away gets its time-out to come back.
	for deadline := now() + min(c.Timeout, maxPause); c.isAway() && now() < deadline; {
		time.Sleep(2 * time.Millisecond)
	}
	if c.encounter.in < 0 && c.sequence.in < 0 {
		c.settle(c.take, len(c.Receive) > 0)
	}
	for i := range c.Send {
		c.out[i] = c.Send[i].value
	}
	if c.encounter.out >= 0 {
		c.out[c.encounter.out] = float64((encounter-1)%c.encounter.largest + 1) // wraps past 0
	}
	clear(c.in)
	c.startTally()
	c.disturbance = disturbance{}
	c.total.begin(c.frame, c.counters.Received > 0)
	c.active, c.first, c.echoed, *c.answered, c.quiet, c.looked = true, c.sent+1, c.sent, -1, 0, now()
}

// settle waits out the answers to earlier frames, which no echo would tell from new ones.
func (c *channel) settle(take func(time.Duration) error, answers bool) {
	patience := min(2*(checkEvery+c.wire+c.lastTrip), c.Timeout)
	for start, last := now(), c.lastSend; answers && now()-start < maxPause; c.link.Wait(time.Millisecond) {
		before := c.counters.Received
		if take(now()) != nil {
			break
		}
		if c.counters.Received > before {
			last = now()
		}
		if c.owed == 0 || now()-last > patience {
			break
		}
	}
	c.owed = 0
}

// goIdle ends any encounter, sets the safe values, and opens a broken link again. It reports whether they must go out at once.
func (c *channel) goIdle() (urgent bool, err error) {
	if urgent = c.active; c.active {
		c.after = c.counters
	}
	c.active = false
	for i := range c.out {
		if i != c.sequence.out {
			c.out[i] = c.Send[i].Safe()
		}
	}
	if c.link != nil {
		return urgent, nil
	}
	if cause := c.broken; c.connect() != nil {
		c.broken = cause
		return false, cause
	}
	c.counters.Reopened++
	return true, nil
}

func (c *channel) idle() error {
	urgent, err := c.goIdle()
	if err != nil {
		return err
	}
	if c.master != nil && c.live && urgent {
		c.master.secure()
	}
	if c.cable.Unconnected() != nil {
		c.lastSend, c.owed = -time.Hour, 0 // the safe values go out as soon as it is connected
		if c.master != nil {
			copy(c.master.latest.values, c.out)
		}
		return c.take(now())
	}
	// Repeats keep to the device's rate, and leave the line free for an encounter's first frame.
	sends := urgent || now()-c.lastSend >= max(c.Every, min(2*c.wire, c.Timeout/2))
	if sends {
		if err := c.send(); err != nil {
			return err
		}
	}
	err = c.take(now())
	if c.master != nil {
		c.live = c.live && c.master.securing
	} else if sends && err == nil {
		c.live = false
	}
	if err != nil {
		return err
	}
	return c.fail(c.link.Check())
}
