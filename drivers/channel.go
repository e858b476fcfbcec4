package drivers

import (
	"time"

	"github.com/tidelock/tidelock/shm"
)

// checkEvery is how long a device may be quiet before the link is asked whether it is gone.
const checkEvery = 20 * time.Millisecond

// A channel keeps the protocol with one device: what was sent when, and which
// answers are fresh.
type channel struct {
	*Device
	link    Link
	out, in []float64 // parts of the bank's values
	frame   []float64 // what was last received, fresh or not
	period  int64     // frames between sends

	encounter, sequence echo
	first               uint64   // the sequence of this encounter's frame 0
	sent                uint64   // the last sequence sent
	echoed              uint64   // the last one answered
	answered            *float64 // the frame that it was sent in
	heard               time.Duration
	met                 bool
}

// An echo is a counter that goes out and comes back, in as many bits as its fields have.
type echo struct {
	out, in int // places, or -1
	largest uint64
}

func newEcho(d *Device, name string) echo {
	e := echo{out: Index(d.Send, name), in: -1, largest: 1<<32 - 1}
	if e.out >= 0 {
		e.largest = d.Send[e.out].largest()
		if e.in = Index(d.Receive, name); e.in >= 0 {
			e.largest = min(e.largest, d.Receive[e.in].largest())
		}
	}
	return e
}

func newChannel(d *Device, link Link, frame time.Duration, values []float64) *channel {
	return &channel{
		Device: d, link: link, period: max(int64((d.Every+frame/2)/frame), 1),
		out: values[:len(d.Send)], in: values[len(d.Send):][:len(d.Receive)], frame: make([]float64, len(d.Receive)),
		answered: &values[len(d.Send)+len(d.Receive)], encounter: newEcho(d, Encounter), sequence: newEcho(d, Sequence),
	}
}

func (c *channel) begin(encounter uint64, now time.Duration) {
	for i, f := range c.Send {
		c.out[i] = f.value
	}
	if c.encounter.out >= 0 {
		c.out[c.encounter.out] = float64((encounter-1)%c.encounter.largest + 1) // wraps past 0
	}
	clear(c.in)
	c.first, c.echoed, *c.answered, c.heard = c.sent+1, c.sent, -1, now
}

func (c *channel) send() error {
	c.sent++
	if c.sequence.out >= 0 {
		c.out[c.sequence.out] = float64(c.sent & c.sequence.largest)
	}
	if err := c.link.Send(c.out); err != nil {
		return c.errorf("%w", err)
	}
	return nil
}

func (c *channel) write(frame int64) error {
	for i := range c.out {
		c.out[i] = c.Send[i].carried(c.out[i])
	}
	if frame%c.period != 0 {
		return nil
	}
	if len(c.Receive) == 0 {
		*c.answered, c.echoed = float64(frame), c.sent+1
	}
	return c.send()
}

func (c *channel) awaited() bool { return c.echoed != c.sent }

// fresh returns the sequence that the received frame answers, unless it
// belongs to an earlier encounter or has been answered before.
func (c *channel) fresh() (uint64, bool) {
	if c.encounter.in >= 0 && c.frame[c.encounter.in] != c.out[c.encounter.out] {
		return 0, false
	}
	if c.sequence.in < 0 {
		return c.sent, c.sent >= c.first
	}
	behind := (c.sent - uint64(c.frame[c.sequence.in])) & c.sequence.largest
	return c.sent - behind, behind < c.sent-c.echoed
}

func (c *channel) read(now time.Duration) error {
	for range 64 { // a flood must not hold the frame
		got, err := c.link.Receive(c.frame)
		if err != nil {
			return c.errorf("%w", err)
		}
		if !got {
			break
		}
		if sequence, ok := c.fresh(); ok {
			copy(c.in, c.frame)
			c.echoed, *c.answered, c.heard = sequence, float64(int64(sequence-c.first)*c.period), now
		}
	}
	if !c.awaited() {
		c.heard = now
	}
	if now-c.heard < min(checkEvery, c.Timeout) {
		return nil
	}
	if err := c.link.Check(); err != nil {
		return c.errorf("%w", err)
	}
	if now-c.heard > c.Timeout {
		return c.errorf("no fresh answer for %v", c.Timeout)
	}
	return nil
}

func (c *channel) idle() error {
	clear(c.out)
	return shm.Guard(func() error {
		got, err := c.link.Receive(c.frame)
		c.met = c.met || got
		if sendErr := c.send(); sendErr != nil {
			return sendErr
		}
		if err == nil {
			err = c.link.Check()
		}
		if err != nil {
			return c.errorf("%w", err)
		}
		return nil
	})
}
