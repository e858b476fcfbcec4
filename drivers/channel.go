package drivers

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/tidelock/tidelock/internal/base/tty"
	"github.com/tidelock/tidelock/shm"
)

const (
	// checkEvery is how long a device may be quiet before the link is asked whether it is gone.
	checkEvery = 20 * time.Millisecond
	// maxBurst is how many frames are taken in at a time: a flood must not hold the loop.
	maxBurst = 256
	// maxPause bounds each wait in Begin, during which the executive shows no sign of life.
	maxPause = time.Second
)

// A channel keeps the protocol with one device: what was sent when, and which
// answers are fresh.
type channel struct {
	*Device
	link    Link          // nil while it is broken
	broken  error         // why
	out, in []float64     // parts of the bank's values
	frame   []float64     // what was last received, fresh or not
	period  int64         // frames between sends
	wire    time.Duration // there and back

	frameTime time.Duration
	written   int64 // the encounter's latest frame
	worst     silence
	unpaced   bool // in lockstep, nothing waits for it

	encounter, sequence echo
	total               total
	active              bool
	first               uint64   // the sequence of this encounter's frame 0
	sent                uint64   // the last sequence sent
	echoed              uint64   // the last one answered
	answered            *float64 // the frame that it was sent in
	owed                int      // frames sent, less frames received
	current             bool     // in lockstep: a look at the link could find nothing fresh
	met                 bool     // it has sent something since its link was opened

	opened, looked, checked, lastSend time.Duration
	quiet                             time.Duration       // how long an answer has been awaited
	sentAt                            [1024]time.Duration // by sequence
	lastTrip                          time.Duration
	trips                             histogram
	counters                          Counters
}

func newChannel(d *Device, frame time.Duration, values []float64) *channel {
	to, from := d.WireTime()
	return &channel{
		Device: d, frameTime: frame, period: d.period(frame), wire: to + from, lastSend: -time.Hour,
		out: values[:len(d.Send)], in: values[len(d.Send):][:len(d.Receive)], frame: make([]float64, len(d.Receive)),
		answered: &values[len(d.Send)+len(d.Receive)], encounter: newEcho(d, Encounter), sequence: newEcho(d, Sequence), total: newTotal(d),
	}
}

func (c *channel) connect() error {
	c.link, c.broken = c.Connect(&c.counters)
	c.opened, c.met = now(), false
	return c.broken
}

// fail words a link's error, and lets go of a link that cannot recover.
func (c *channel) fail(err error) error {
	if err == nil {
		return nil
	}
	err = c.errorf("%w", err)
	if errors.Is(err, tty.ErrHangUp) || errors.Is(err, shm.ErrCorrupt) || errors.Is(err, shm.ErrTruncated) {
		_ = c.link.Close() // err says more
		c.link, c.broken = nil, err
	}
	return err
}

func (c *channel) begin(encounter uint64) {
	// A device that is away gets its time-out to come back.
	for deadline := now() + min(c.Timeout, maxPause); (c.link == nil || c.link.Check() != nil) && c.idle() != nil && now() < deadline; {
		time.Sleep(2 * time.Millisecond)
	}
	if c.encounter.in < 0 && c.sequence.in < 0 {
		c.settle()
	}
	for i := range c.Send {
		c.out[i] = c.Send[i].value
	}
	if c.encounter.out >= 0 {
		c.out[c.encounter.out] = float64((encounter-1)%c.encounter.largest + 1) // wraps past 0
	}
	clear(c.in)
	c.written, c.worst, c.unpaced = -1, silence{}, false
	c.total.begin(c.frame)
	c.active, c.first, c.echoed, *c.answered, c.quiet, c.looked = true, c.sent+1, c.sent, -1, 0, now()
}

// settle waits out the answers to earlier frames, which no echo would tell from new ones.
func (c *channel) settle() {
	patience := min(2*(checkEvery+c.wire+c.lastTrip), c.Timeout)
	for start, last := now(), c.lastSend; len(c.Receive) > 0 && now()-start < maxPause; c.link.Wait(time.Millisecond) {
		before := c.counters.Received
		if c.take(now()) != nil {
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

func (c *channel) send() error {
	t := now()
	if !c.awaited() {
		c.quiet, c.looked = 0, t
	}
	c.sent++
	c.sentAt[c.sent%uint64(len(c.sentAt))] = t
	if c.sequence.out >= 0 {
		c.out[c.sequence.out] = float64(c.sent & c.sequence.largest)
	}
	return c.transmit(t)
}

func (c *channel) transmit(t time.Duration) error {
	if c.link == nil {
		return c.broken
	}
	if len(c.Send) > 0 {
		c.counters.Sent++
		c.owed++
	}
	c.lastSend, c.current = t, false
	return c.fail(c.link.Send(c.out))
}

func (c *channel) write(frame int64) error {
	for i := range c.out {
		c.out[i] = c.Send[i].carried(c.out[i])
	}
	c.written = frame
	if frame%c.period != 0 {
		return nil
	}
	err := c.send()
	if len(c.Receive) == 0 && c.Driver != "modbus" {
		*c.answered, c.echoed = float64(frame), c.sent
	}
	return err
}

func (c *channel) awaited() bool { return c.echoed != c.sent }

// patience returns how long an answer may take before its frame counts as lost.
func (c *channel) patience() time.Duration {
	return max(min(c.Timeout/4, 100*time.Millisecond), min(2*(c.wire+c.lastTrip), c.Timeout/2))
}

// await waits a little for the answer to the last frame, and sends that frame
// again if it seems lost: in lockstep no later one makes up for it.
func (c *channel) await() (answered bool, err error) {
	defer func() { c.current = !c.awaited() && c.sequence.in >= 0 }()
	c.unpaced = len(c.Send) == 0 && c.total.at < 0 // an instrument that only talks sets no pace
	if !c.awaited() || c.unpaced {
		return true, nil
	}
	if c.link == nil {
		return false, c.broken
	}
	patience := c.patience()
	c.link.Wait(min(checkEvery, patience))
	t := now()
	if !c.met && t-c.opened < startTimeout { // it may be booting, and nothing is lost by waiting
		c.quiet = 0
	}
	if err := c.read(t); err != nil || !c.awaited() {
		return err == nil, err
	}
	if t-c.lastSend < patience || len(c.Send) == 0 {
		return false, nil
	}
	c.counters.Resent++
	return false, c.transmit(t)
}

// fresh returns the sequence that the received frame answers, unless it
// belongs to an earlier encounter or has been answered before.
func (c *channel) fresh() (uint64, bool) {
	if c.encounter.in >= 0 && c.frame[c.encounter.in] != c.out[c.encounter.out] {
		return 0, false
	}
	if c.sequence.in < 0 {
		return c.sent, c.sent >= c.first
	}
	echo := c.frame[c.sequence.in]
	// In a narrow field, an echo that is stuck would come round again.
	if !(echo >= 0 && echo <= float64(c.sequence.largest)) || uint64(echo) == c.echoed&c.sequence.largest {
		return 0, false
	}
	behind := (c.sent - uint64(echo)) & c.sequence.largest
	return c.sent - behind, behind < c.sent-c.echoed
}

// take takes in the frames that have come.
func (c *channel) take(t time.Duration) error {
	if c.link == nil {
		return c.broken
	}
	for range maxBurst {
		got, err := c.link.Receive(c.frame)
		if !got {
			return c.fail(err)
		}
		c.counters.Received++
		c.met, c.owed = true, max(c.owed-1, 0)
		if !c.active {
			continue
		}
		if sequence, ok := c.fresh(); ok {
			if err := c.accept(sequence, t); err != nil {
				return err
			}
		} else if c.echoed >= c.first { // before that, answers to idle frames are to be expected
			c.counters.Stale++
		}
	}
	return nil
}

func (c *channel) accept(sequence uint64, t time.Duration) error {
	if err := c.total.take(c.frame); err != nil {
		return c.errorf("%w", err)
	}
	if copy(c.in, c.frame); c.total.at >= 0 {
		c.in[c.total.at] = math.Floor(c.total.sum)
	}
	if kept := uint64(len(c.sentAt)); sequence != c.echoed && c.sent-sequence < kept && len(c.Send) > 0 {
		c.lastTrip = t - c.sentAt[sequence%kept]
		c.trips.add(c.lastTrip)
	}
	frame := int64(sequence-c.first) * c.period
	c.worst.note(c.firstUnanswered(), frame-c.firstUnanswered(), false)
	c.worst.note(frame, c.written-frame, c.sequence.in >= 0)
	c.echoed, *c.answered, c.quiet = sequence, float64(frame), 0
	return nil
}

func (c *channel) read(t time.Duration) error {
	// The device has gone safe by now, and whatever it answers is of a broken encounter.
	if gap := t - c.looked; c.active && c.sent >= c.first && len(c.Send) > 0 && gap > c.Timeout {
		return c.errorf("the executive was held up for %v, longer than the device's time-out", gap.Round(time.Millisecond))
	}
	if c.current && c.link != nil {
		return nil
	}
	if c.awaited() {
		c.quiet += min(t-c.looked, c.Timeout/2) // one pause of the whole host is not the device's fault
	}
	c.looked = t
	if err := c.take(t); err != nil {
		return err
	}
	if (c.quiet >= min(checkEvery, c.Timeout) || len(c.Receive) == 0) && t-c.checked >= checkEvery/4 {
		c.checked = t
		if err := c.link.Check(); err != nil {
			return c.fail(err)
		}
	}
	if c.quiet <= c.Timeout {
		return nil
	}
	c.counters.Timeouts++
	if !c.met {
		return c.silent()
	}
	return c.errorf("no fresh answer for %v%s", c.Timeout, c.noise())
}

func (c *channel) silent() error {
	return c.errorf("no answer%s (is it running, with the rig's settings?)", c.noise())
}

func (c *channel) noise() string {
	n := &c.counters
	if n.Stale+n.Other+n.BadChecksum+n.SkippedBytes == 0 {
		return ""
	}
	return fmt.Sprintf("; stale frames: %d, other sentences: %d, bad checksums: %d, skipped bytes: %d", n.Stale, n.Other, n.BadChecksum, n.SkippedBytes)
}

func (c *channel) idle() error {
	urgent := c.active
	c.active = false
	for i := range c.out {
		if i != c.sequence.out {
			c.out[i] = c.Send[i].Safe()
		}
	}
	if c.link == nil {
		cause := c.broken
		if c.connect() != nil {
			c.broken = cause
			return cause
		}
		c.counters.Reopened++
		urgent = true
	}
	// Repeats keep to the device's rate, and leave the line free for an encounter's first frame.
	if urgent || now()-c.lastSend >= max(c.Every, min(2*c.wire, c.Timeout/2)) {
		if err := c.send(); err != nil {
			return err
		}
	}
	if err := c.take(now()); err != nil {
		return err
	}
	return c.fail(c.link.Check())
}
