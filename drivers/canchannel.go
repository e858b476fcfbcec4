package drivers

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// A canChannel keeps the protocol with a device on a CAN bus, which knows no encounter and echoes nothing.
// Each message has its own period, and each received one its own time-out and age.
type canChannel struct {
	*channel
	periods  []int64 // frames between each sent message's
	arrivals []arrival
	lead     int           // the received message that is expected most often, or -1
	fullFrom int64         // the frame since which the bus has taken nothing, or -1
	full     silence       // the longest such time
	blocked  time.Duration // how long lockstep has waited for the bus
	settled  bool
}

// An arrival is what is known of one received message.
type arrival struct {
	*canMessage
	cycle int64 // in frames; zero if it is not known
	met   bool  // it has come since the link was opened
	came  int64 // how often in this encounter
	read  int64 // the frame that first had its latest values
	after int64 // the frame since which it has been missing
	quiet time.Duration
	worst silence

	// In lockstep a message is awaited when its cycle is up. While it comes more often than that, it is hoped for in between.
	awaited, hoped, eager bool
}

func newCANChannel(c *channel) *canChannel {
	cc := &canChannel{channel: c, lead: -1}
	for _, m := range c.bus.send {
		cc.periods = append(cc.periods, int64(m.interval(c.frameTime)/c.frameTime))
	}
	for i, m := range c.bus.receive {
		cc.arrivals = append(cc.arrivals, arrival{canMessage: m, cycle: int64((m.every + c.frameTime - 1) / c.frameTime)})
		if m.timeout > 0 && (cc.lead < 0 || m.every < cc.arrivals[cc.lead].every) {
			cc.lead = i
		}
	}
	return cc
}

// onBus returns the link, or nil while it is broken.
func (c *canChannel) onBus() *canLink {
	l, _ := c.link.(*canLink)
	return l
}

func (c *canChannel) begin(uint64) {
	for deadline := now() + min(c.Timeout, maxPause); c.link == nil && c.idle() != nil && now() < deadline; {
		time.Sleep(2 * time.Millisecond)
	}
	_ = c.take(now()) // a bus that is gone fails the first frame
	for i := range c.Send {
		c.out[i] = c.Send[i].value
	}
	for i, a := range c.arrivals {
		c.arrivals[i] = arrival{canMessage: a.canMessage, cycle: a.cycle, met: a.met, after: -c.period, eager: true}
	}
	if l := c.onBus(); l != nil {
		l.trouble, l.health.Latest = canTrouble{fullSince: l.trouble.fullSince}, ""
	}
	clear(c.in)
	c.startTally()
	c.disturbance, c.full, c.fullFrom, c.blocked, c.settled = disturbance{}, silence{}, -1, 0, false
	c.active, *c.answered, c.looked = true, -1, now()
}

func (c *canChannel) write(frame int64) error {
	for i := range c.out {
		c.out[i] = c.Send[i].carried(c.out[i])
	}
	l, disturbed := c.onBus(), c.due
	if c.written, c.due = frame, false; l == nil {
		return c.broken
	}
	copy(l.values, c.out)
	l.live, c.live = true, len(l.out) > 0
	t, lost := now(), false
	for n := range l.out {
		i := (l.pacer + 1 + n) % len(l.out)
		if m := &l.out[i]; frame%c.periods[i] == 0 {
			lost = lost || disturbed && (!c.corrupt || m.checksum != nil)
			c.enqueue(l, i, t, disturbed)
		}
	}
	if lost {
		c.excused = frame + c.period
	}
	if c.lead < 0 {
		*c.answered = float64(frame)
	}
	c.expect(frame, lost)
	return c.flush(l)
}

func (c *canChannel) enqueue(l *canLink, i int, t time.Duration, disturbed bool) {
	switch m := &l.out[i]; {
	case disturbed && !c.corrupt:
		m.count, m.queuedAt = m.count+1, t
		return
	case disturbed:
		m.garble = c.choice>>1 + 1
	}
	if l.enqueue(i, t); i == l.pacer {
		c.lastSend = t
		c.owed++
	}
}

// expect says which messages lockstep waits for after a frame. None is missed after one that a test has had lost.
func (c *canChannel) expect(frame int64, lost bool) {
	answerable := len(c.periods) > 0
	for i := range c.arrivals {
		switch a := &c.arrivals[i]; {
		case lost:
			a.after, a.quiet = frame, 0
		case c.lockstep && a.timeout > 0 && frame%c.period == 0 && (answerable || a.cycle > 0):
			a.awaited = frame-a.after >= a.cycle
			a.hoped = !a.awaited && a.eager && answerable
		}
	}
}

func (c *canChannel) flush(l *canLink) error {
	_, err := l.flush()
	if len(l.queue) == 0 {
		c.fullFrom = -1
	} else if c.active {
		if c.fullFrom < 0 || l.trouble.fullSince > c.looked { // it has taken some since the last look
			c.fullFrom = max(c.written, 0)
		}
		c.full.note(c.fullFrom, c.written-c.fullFrom, false)
	}
	return c.fail(err)
}

// take takes in the messages that have come.
func (c *canChannel) take(time.Duration) error {
	l := c.onBus()
	if l == nil {
		return c.broken
	}
	for range maxBusBurst {
		got, err := l.next(c.in)
		if !got {
			return c.fail(err)
		}
		a := &c.arrivals[l.latest]
		c.counters.Received++
		if c.met, a.met = true, true; l.latest == c.lead {
			c.owed = max(c.owed-1, 0)
		}
		if !c.active || c.written < 0 && c.lockstep {
			continue
		}
		a.worst.note(max(a.after, 0), c.written-max(a.after, 0), false)
		a.eager = a.eager || !a.awaited
		a.came, a.read, a.after, a.quiet, a.awaited, a.hoped = a.came+1, c.written+1, c.written, 0, false, false
		*c.answered = float64(c.written)
	}
	return nil
}

// read takes in the messages, and holds each to its time-out.
func (c *canChannel) read(t time.Duration) error {
	gap := t - c.looked
	if c.active && c.written >= 0 && len(c.periods) > 0 && gap > c.Timeout {
		return c.heldUp(gap)
	}
	for i := range c.arrivals {
		if a := &c.arrivals[i]; c.written >= 0 && (!c.lockstep || a.awaited) {
			a.quiet += min(gap, a.timeout/2) // one pause of the whole host is not the device's fault
		}
	}
	c.looked = t
	if err := c.take(t); err != nil {
		return err
	}
	for i := range c.arrivals {
		a := &c.arrivals[i]
		if c.in[a.first+len(a.signals)] = (time.Duration(c.written+1-a.read) * c.frameTime).Seconds(); a.quiet > a.timeout {
			c.counters.Timeouts++
			return c.faultf("message %q has not come for %v", c.guess(a), a.Name, a.timeout)
		}
	}
	if l := c.onBus(); len(l.queue) > 0 {
		return c.flush(l)
	}
	return nil
}

func (c *canChannel) guess(a *arrival) string {
	switch {
	case !c.met:
		return "no answer at all: is the device running, and at the same bitrate?"
	case c.lockstep && a.met:
		return "lockstep waits for it: if it comes less often than it is expected to, give it 'every'"
	}
	return "if it comes only on events, give it 'timeout: none'"
}

// patience returns how long lockstep waits before it repeats the messages, so that the device does not miss them.
func (c *canChannel) patience() time.Duration {
	patience := max(min(c.Timeout/4, 100*time.Millisecond), c.Every)
	for i := range c.arrivals {
		if a := &c.arrivals[i]; a.awaited {
			patience = max(patience, 2*a.every)
		}
	}
	return patience
}

// waiting reports whether lockstep lacks a message at t. It gives up on those that it has only hoped for.
func (c *canChannel) waiting(t time.Duration) (waiting bool) {
	for i := range c.arrivals {
		a := &c.arrivals[i]
		if a.hoped && t-c.lastSend > min(a.every/2, 100*time.Millisecond) {
			a.hoped, a.eager = false, false
		}
		waiting = waiting || a.awaited || a.hoped
	}
	return waiting
}

func (c *canChannel) await() (bool, error) {
	l := c.onBus()
	if c.lockstep = true; l == nil {
		return false, c.broken
	}
	if !c.settled { // an answer to an idle frame must not pass for the first frame's
		c.settle(c.take, c.lead >= 0)
		clear(c.in)
		c.settled, c.looked = true, now()
	}
	flushed, err := l.flush()
	if err != nil || flushed && c.copies == 0 && !c.waiting(now()) {
		return err == nil, c.fail(err)
	}
	before := now()
	l.Wait(checkEvery / 4)
	t := now()
	if c.blocked += min(t-before, c.Timeout/2); flushed {
		c.blocked = 0
	}
	if err := c.read(t); err != nil {
		return false, err
	}
	switch {
	case c.blocked > c.Timeout:
		c.counters.Timeouts++
		return false, c.faultf("the bus has taken no message for %v", "the queue to the bus is full", c.Timeout)
	case c.waiting(t) && t-c.lastSend > c.patience():
		return false, c.repeat(l, t)
	case c.waiting(t) || !flushed:
		return false, nil
	case c.copies > 0: // nor must an answer to a repeat pass for the next frame's
		c.copies = 0
		c.settle(c.take, c.lead >= 0)
		c.looked = now()
	}
	return true, nil
}

// repeat sends the messages whose period has passed on the clock.
func (c *canChannel) repeat(l *canLink, t time.Duration) error {
	for n := range l.out {
		i := (l.pacer + 1 + n) % len(l.out)
		if m := &l.out[i]; !m.pending && t-m.queuedAt >= max(m.every, checkEvery/2) {
			c.enqueue(l, i, t, false)
		}
	}
	if c.active && c.lockstep && c.lastSend == t && c.lead >= 0 {
		c.counters.Resent++
		c.copies++
	}
	return c.flush(l)
}

func (c *canChannel) hold() error {
	t := now()
	if err := c.read(t); err != nil || c.written < 0 || c.excused > c.written || c.lockstep && t-c.lastSend < c.patience() {
		return err
	}
	return c.repeat(c.onBus(), t)
}

func (c *canChannel) idle() error {
	urgent, err := c.goIdle()
	if err != nil {
		return err
	}
	l, t := c.onBus(), now()
	copy(l.values, c.out)
	l.live = false
	for n := range l.out {
		i := (l.pacer + 1 + n) % len(l.out)
		if l.out[i].garble = 0; urgent && !l.out[i].pending {
			c.enqueue(l, i, t, false)
		}
	}
	if err := cmp.Or(c.repeat(l, t), c.take(t)); err != nil {
		return err
	}
	flushed, err := l.flush()
	c.live = c.live && !flushed
	c.ready = !slices.ContainsFunc(c.arrivals, func(a arrival) bool { return !a.met && a.timeout > 0 })
	return c.fail(err)
}

// suspicion says why the encounter that has just ended cannot be trusted, or nothing.
func (c *canChannel) suspicion() string {
	length := func(frames int64) time.Duration { return time.Duration(frames) * c.frameTime }
	why := ""
	if limit := cmp.Or(c.maxSilence, c.Timeout); length(c.full.frames) > limit {
		why = fmt.Sprintf("device %q was sent nothing for %v, from %v into the encounter (its max_silence is %v)", c.Name, length(c.full.frames), length(c.full.from), limit)
	}
	for i := range c.arrivals {
		a := &c.arrivals[i]
		s, limit := a.worst, a.timeout
		if s.note(max(a.after, 0), c.written-max(a.after, 0), false); c.maxSilence > 0 {
			limit = c.maxSilence + max(a.every, c.Every)
		}
		switch {
		case a.timeout == 0 || why != "":
		case !a.met && c.written > 0 && c.excused == 0:
			why = fmt.Sprintf("device %q has never sent message %q, so its signals stayed 0", c.Name, a.Name)
		case !c.lockstep && length(s.frames) > limit:
			why = fmt.Sprintf("device %q left out message %q for %v, from %v into the encounter (its max_silence allows %v)", c.Name, a.Name, length(s.frames), length(s.from), limit)
		}
	}
	return c.withCause(why)
}

// warnOfTraffic gives the warnings of the bus, and compares each message's frames with its cycle time.
func (c *canChannel) warnOfTraffic(warn warner, suspect bool) {
	l, before, after := c.onBus(), &c.before, &c.after
	if l == nil {
		return
	}
	if n := after.ErrorFrames - before.ErrorFrames; n > 0 {
		warn("can_errors", "error frames on the bus (%d): %s", n, l.health.Latest)
	}
	if n := after.Dropped + after.Refused - before.Dropped - before.Refused; n > 0 {
		warn("can_queue", "the queue to the bus was full, so frames were dropped (%d): the bus is overloaded, or no node acknowledges them", n)
	}
	if overflows, gaps := after.Overflows-before.Overflows, after.Lost-before.Lost; overflows+gaps > 0 {
		warn("can_lost", "frames were lost on their way here: the receive buffer overflowed %d times, and the messages' counters skipped %d values", overflows, gaps)
	}
	if l.trouble.rejected != nil {
		warn("rejected", "%s", l.explainRejected())
	} else if after.SkippedBytes > before.SkippedBytes {
		warn("rejected", "bytes came that are not SLCAN (check the port and its baud)")
	}
	if n := after.Resent - before.Resent; n > 0 {
		warn("resent", "lockstep had to wait, so the messages were sent again %d times, which it cannot tell from new ones", n)
	}
	for i := range c.arrivals {
		switch a := &c.arrivals[i]; {
		case a.timeout == 0 || suspect || c.excused > 0 || c.written < 1:
		case a.came == 0:
			warn("few_answers", "message %q did not come during the encounter, so its signals stayed 0", a.Name)
		case !c.lockstep && a.cycle > 0 && c.written/a.cycle >= 20 && 2*a.came < c.written/a.cycle:
			warn("few_answers", "message %q came only %d times, where its cycle of %v makes %d, so the device may be behind", a.Name, a.came, a.every, c.written/a.cycle)
		}
	}
}
