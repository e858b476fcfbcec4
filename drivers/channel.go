package drivers

import (
	"cmp"
	"errors"
	"math"
	"time"

	"github.com/tidelock/tidelock/internal/base/can"
	"github.com/tidelock/tidelock/internal/base/socket"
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

// A protocol is what a bank does with one device: a *channel, or a *canChannel.
type protocol interface {
	begin(encounter uint64)
	read(t time.Duration) error
	write(frame int64) error
	await() (answered bool, err error)
	hold() error
	idle() error
	suspicion() string
	warnOfTraffic(warn warner, suspect bool)
}

// A channel keeps the protocol with one device: what was sent when, and which
// answers are fresh.
type channel struct {
	*Device
	protocol protocol      // the channel itself, unless the device is on a CAN bus
	link     Link          // nil while it is broken
	cable    *cable        // of the latest link, if that has one
	master   *modbusMaster // the link, if it is one
	broken   error         // why
	out, in  []float64     // parts of the bank's values
	frame    []float64     // what was last received, fresh or not
	period   int64         // frames between sends
	wire     time.Duration // there and back

	frameTime time.Duration
	window    uint64 // see queueWindow
	live      bool   // it keeps its outputs, and is not known to have been given safe ones
	ready     bool   // it has answered a frame that this link has sent
	tally
	disturbance
	others others
	warned map[string]bool // by code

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
	c := &channel{
		Device: d, frameTime: frame, period: d.period(frame), wire: to + from, lastSend: -time.Hour,
		out: values[:len(d.Send)], in: values[len(d.Send):][:len(d.Receive)], frame: make([]float64, len(d.Receive)),
		answered: &values[len(d.Send)+len(d.Receive)], encounter: newEcho(d, Encounter), sequence: newEcho(d, Sequence), total: newTotal(d),
		warned: map[string]bool{},
	}
	c.window, c.protocol = c.queueWindow(), c
	if d.onCAN() {
		c.protocol = newCANChannel(c)
	}
	return c
}

func (c *channel) connect() error {
	c.link, c.broken = c.Connect(&c.counters)
	c.opened, c.met, c.ready = now(), false, false
	switch l := c.link.(type) {
	case *serialLink:
		c.cable = l.cable
	case *udpLink:
		c.cable = l.cable
	case *modbusMaster:
		c.cable, c.master = l.cable, l
	}
	return c.broken
}

// fail words a link's error, and lets go of a link that cannot recover.
func (c *channel) fail(err error) error {
	if err == nil {
		return nil
	}
	err = c.errorf("%w", err)
	if errors.Is(err, tty.ErrHangUp) || errors.Is(err, socket.ErrDropped) {
		c.live = c.live || c.active && c.sent >= c.first && c.keepsOutputs()
	}
	if errors.Is(err, tty.ErrHangUp) || errors.Is(err, can.ErrGone) || errors.Is(err, shm.ErrCorrupt) || errors.Is(err, shm.ErrTruncated) {
		_ = c.link.Close() // err says more
		c.link, c.master, c.broken = nil, nil, err
	}
	return err
}

func (c *channel) send() error {
	t := now()
	if !c.awaited() {
		c.quiet, c.looked = 0, t
	}
	c.sent, c.lost = c.sent+1, 0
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
	if c.cable.Unconnected() != nil { // such a frame would only be old when it left
		if c.active {
			return c.faultf("it is not connected", "")
		}
		return nil
	}
	if c.isSent() {
		c.counters.Sent++
		c.owed++
	}
	c.lastSend, c.current = t, false
	if c.master != nil {
		c.master.latest.sequence, c.live = c.sent, c.live || c.active && len(c.Send) > 0
	}
	return c.fail(c.link.Send(c.out))
}

func (c *channel) write(frame int64) error {
	for i := range c.out {
		c.out[i] = c.Send[i].carried(c.out[i])
	}
	c.written = frame
	disturbed := c.due
	if c.due = false; frame%c.period != 0 {
		return nil
	}
	var err error
	if disturbed {
		err = c.sendDisturbed(frame)
	} else {
		err = c.send()
	}
	if len(c.Receive) == 0 && c.Driver != "modbus" {
		*c.answered, c.echoed = float64(frame), c.sent
	}
	return err
}

func (c *channel) awaited() bool { return c.echoed+c.lost < c.sent }

// patience returns how long an answer may take before its frame counts as lost.
func (c *channel) patience() time.Duration {
	return max(min(c.Timeout/4, 100*time.Millisecond), min(2*(c.wire+c.lastTrip), c.Timeout/2))
}

// setsPace reports whether lockstep waits for the device. An instrument that only talks sets no pace.
func (c *channel) setsPace() bool { return c.isSent() || c.total.at >= 0 || c.Driver == "modbus" }

// await waits a little for the answer to the last frame, and sends that frame
// again if it seems lost: in lockstep no later one makes up for it.
func (c *channel) await() (answered bool, err error) {
	defer func() { c.current = !c.awaited() && c.sequence.in >= 0 }()
	c.lockstep = true
	if !c.awaited() || !c.setsPace() {
		return true, nil
	}
	if c.link == nil {
		return false, c.broken
	}
	patience := c.patience()
	c.link.Wait(min(checkEvery, patience))
	t := now()
	if !c.ready && t-c.opened < c.boot+startTimeout-defaultBoot { // it may be booting, and nothing is lost by waiting
		c.quiet = 0
	}
	if err := c.read(t); err != nil {
		return false, err
	}
	if !c.awaited() {
		return true, c.awaitCopies()
	}
	if t-c.lastSend < patience || !c.isSent() {
		return false, nil
	}
	c.counters.Resent++
	c.copies++
	return false, c.transmit(t)
}

// awaitCopies takes in the answers to a frame that was sent again, if no sequence would tell them from the next frame's.
func (c *channel) awaitCopies() error {
	copies := c.copies
	if c.copies = 0; c.sequence.in >= 0 || c.master != nil {
		return nil
	}
	for end := now() + min(c.patience(), c.Timeout/4); copies > 0 && c.owed > 0 && now() < end; {
		c.link.Wait(time.Millisecond)
		if err := c.read(now()); err != nil {
			return err
		}
	}
	c.owed = 0
	return nil
}

// fresh returns the sequence that the received frame answers, unless it
// belongs to an earlier encounter or has been answered before.
func (c *channel) fresh() (uint64, bool) {
	if c.encounter.in >= 0 && c.frame[c.encounter.in] != c.out[c.encounter.out] {
		return 0, false
	}
	if c.sequence.in < 0 && c.master != nil { // it knows which frame an exchange has written
		return c.master.answered, c.master.answered > c.echoed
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
			c.ready = c.ready || c.answersIdle()
			continue
		}
		if c.cable != nil && c.cable.misleads {
			return c.errorf("%w", errEcho)
		}
		if sequence, ok := c.fresh(); ok {
			c.countOrder(sequence, true)
			// After an actuation the rest wait for the next frame, so that it keeps the time of the frame that it answers.
			before := c.total.sum
			if err := c.accept(sequence, t); err != nil || c.total.sum > before {
				return cmp.Or(err, c.checkEchoedCount(before))
			}
		} else if c.echoed >= c.first { // before that, answers to idle frames are to be expected
			c.counters.Stale++
			c.countOrder(0, false)
		}
	}
	return nil
}

// answersIdle reports whether the received frame can be an answer to one of this link's idle frames, and not to an earlier run's.
func (c *channel) answersIdle() bool {
	if c.encounter.in >= 0 && c.frame[c.encounter.in] != 0 {
		return false
	}
	return c.sequence.in < 0 || c.frame[c.sequence.in] <= float64(c.sent)
}

// age returns how long ago a frame was sent.
func (c *channel) age(sequence uint64, t time.Duration) time.Duration {
	kept := uint64(len(c.sentAt))
	if behind := c.sent - sequence; behind >= kept { // at the rate of those that are kept
		return (t - c.sentAt[(c.sent+1)%kept]) / time.Duration(kept-1) * time.Duration(behind)
	}
	return t - c.sentAt[sequence%kept]
}

func (c *channel) accept(sequence uint64, t time.Duration) error {
	if sequence != c.sent && c.age(sequence, t) > c.Timeout {
		c.counters.Timeouts++
		return c.faultf("its answers have fallen %v behind the clock, more than its timeout of %v", "it takes longer over a frame than the time between two: raise every", c.age(sequence, t).Round(time.Millisecond), c.Timeout)
	}
	if err := c.total.take(c.frame); err != nil {
		return c.errorf("%w", err)
	}
	if copy(c.in, c.frame); c.total.at >= 0 {
		c.in[c.total.at] = math.Floor(c.total.sum)
	}
	if sequence != c.echoed && c.isSent() {
		c.lastTrip = c.age(sequence, t)
		c.trips.add(c.lastTrip)
	}
	frame := int64(sequence-c.first) * c.period
	c.worst.note(c.firstUnanswered(), frame-c.firstUnanswered(), false)
	c.worst.note(frame, c.written-frame, sequence != c.sent)
	c.echoed, *c.answered, c.quiet, c.ready = sequence, float64(frame), 0, true
	return nil
}

// poll takes in the answers that have come, and holds the device to its time-out.
func (c *channel) poll(t time.Duration) error {
	// The device has gone safe by now, and whatever it answers is of a broken encounter.
	if gap := t - c.looked; c.active && c.sent >= c.first && len(c.Send) > 0 && gap > c.Timeout {
		return c.heldUp(gap)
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
	return c.faultf("no fresh answer for %v", "", c.Timeout)
}
