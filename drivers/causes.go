package drivers

import (
	"cmp"
	"fmt"
	"strings"
	"sync"
	"time"
)

// A Warning is something about a device that needs a second look. The manual lists the codes.
type Warning struct{ Code, Message string }

// Warnings returns those that have arisen since it was last called. Each code comes once for each device.
func (b *Bank) Warnings() []Warning {
	warnings := b.warnings
	b.warnings = nil
	return warnings
}

// A tally is what a channel has seen in one encounter.
type tally struct {
	begun       time.Duration
	before      Counters // at the start
	after       Counters // at the end
	damage      uint64   // the cable's, at the start
	written     int64    // the latest frame
	worst       silence
	waited      time.Duration // for a queued device
	lockstep    bool
	copies      int     // of the latest frame, sent in lockstep for want of an answer
	arrived     uint64  // a bit for each of the latest sequences that a datagram has answered
	echoedCount float64 // the largest rise of the count in a frame that may have been an echo
}

func (c *channel) startTally() {
	c.tally = tally{begun: now(), before: c.counters, written: -1}
	if c.cable != nil {
		c.cable.watchAnew(c.met)
		c.damage, c.cable.parity = c.cable.Damage, 0
		c.cable.Rejected()
	}
	switch l := c.link.(type) {
	case *serialLink:
		l.misfit = misfit{}
	case *udpLink:
		l.misfit, l.trouble = misfit{}, udpTrouble{}
	case *modbusMaster:
		l.securing, l.trouble = false, trouble{}
	}
}

// others are the other programs that have a port open. Finding them takes long, so it is done once a second at most.
type others struct {
	names string
	seen  time.Duration
}

func (c *channel) otherPrograms() string {
	if c.cable != nil && c.cable.serial && c.link != nil && (c.others.seen == 0 || now()-c.others.seen > time.Second) {
		c.others = others{strings.Join(c.cable.port.Others(), ", "), now()}
	}
	if c.others.names == "" {
		return ""
	}
	return fmt.Sprintf("another program has %s open, and may be taking its answers: %s", c.Path, c.others.names)
}

// cause says what the link knows of answers that did not come or were not taken, or nothing.
func (c *channel) cause() string {
	if l, knows := c.link.(interface{ Explain() string }); knows {
		return l.Explain()
	}
	return ""
}

// A lateError is worded when it is read, which is after the outputs have gone safe.
type lateError struct{ words func() string }

func (e *lateError) Error() string { return e.words() }

// faultf words a fault with what is known of its cause, or else with a guess.
func (c *channel) faultf(format, guess string, args ...any) error {
	what, cause, n := fmt.Sprintf(format, args...), c.cause(), c.counters
	return &lateError{sync.OnceValue(func() string {
		switch others := c.otherPrograms(); {
		case others != "" && cause != "":
			what += ": " + others + "; " + cause
		case others+cause != "":
			what += ": " + others + cause
		case guess != "":
			what += " (" + guess + ")"
		}
		if cause == "" && n.Stale+n.Other+n.BadChecksum+n.SkippedBytes > 0 {
			what += fmt.Sprintf("; stale frames: %d, other sentences: %d, bad checksums: %d, skipped bytes: %d", n.Stale, n.Other, n.BadChecksum, n.SkippedBytes)
		}
		return c.errorf("%s", what).Error()
	})}
}

func (c *channel) heldUp(gap time.Duration) error {
	return c.errorf("the executive was held up for %v, longer than the device's time-out", gap.Round(time.Millisecond))
}

// A warner gives a warning about one device.
type warner func(code, format string, args ...any)

func (c *channel) silent() error {
	return c.faultf("no answer", "is it running, with the rig's settings?")
}

// warn gives the warnings that an encounter calls for. One that has failed or is suspect has said the most already.
func (c *channel) warn(b *Bank, suspect bool) {
	warn := func(code, format string, args ...any) {
		if !c.warned[code] {
			c.warned[code] = true
			b.warnings = append(b.warnings, Warning{code, fmt.Sprintf("device %q: %s", c.Name, fmt.Sprintf(format, args...))})
		}
	}
	if c.waited > (now()-c.begun)/50 {
		warn("slowed", "the emulator could not keep up, so the run slowed down for it, and it missed no frame")
	}
	serial, _ := c.link.(*serialLink)
	if serial != nil && serial.stuck {
		warn("not_reading", "it has stopped reading %s for more than %v, so frames were dropped, and safe values may not have reached it", c.Path, c.Timeout)
	}
	if b.failed {
		return
	}
	switch {
	case c.cable == nil:
	case c.cable.echoes:
		warn("echo", unexpectedEcho)
	case c.echoedCount > 1:
		warn("echo", "its count came in a frame that equals the one sent, and may be an echo (if the line returns what is sent, give the device 'echo: true')")
	case c.cable.Damage > c.damage && !c.warned["rejected"]:
		warn("rejected", "bytes came that were no good answer: %s", cmp.Or(c.cause(), "the line may be noisy ('tidelock monitor --hex' shows them)"))
	}
	if c.master != nil && c.master.trouble.request != nil {
		warn("modbus", "%s", c.master.Explain())
	}
	if l, udp := c.link.(*udpLink); udp {
		c.warnOfNetwork(warn, l)
	}
	c.protocol.warnOfTraffic(warn, suspect)
}

// warnOfTraffic compares the answers with the frames sent.
func (c *channel) warnOfTraffic(warn warner, suspect bool) {
	sent, answers := int64(c.after.Sent-c.before.Sent), int64(c.after.Received-c.before.Received)
	every := time.Duration(c.period) * c.frameTime
	missing := sent - answers - int64(c.after.Dropped-c.before.Dropped)
	if !c.lockstep {
		missing -= 2 + (c.written-c.firstUnanswered())/c.period // those on their way
	}
	if len(c.Receive) == 0 {
		return
	}
	if (missing > 0 || suspect) && !c.warned["shared_port"] && c.otherPrograms() != "" {
		warn("shared_port", "answers went missing while %s", c.otherPrograms())
	}
	switch resent := c.after.Resent - c.before.Resent; {
	case resent > 0 && c.master == nil && c.sequence.out < 0:
		warn("resent", "it was slow to answer, so %d frames were sent again, which without a sequence it cannot tell from new ones (send it sequence)", resent)
	case !suspect && *c.answered < 0 && c.written > 0 && c.excused == 0:
		warn("few_answers", "nothing came from it during the encounter, so its fields stayed 0")
	case c.lockstep && c.isSent() && c.sequence.in < 0 && c.master == nil && answers > sent+1 && !c.warned["echo"]:
		warn("unasked", "it sent %d frames for our %d and echoes no sequence, so lockstep cannot tell which are answers", answers, sent)
	case suspect || c.lockstep || sent < 20 || c.excused > 0:
	case c.master != nil && c.cable.stream != nil && c.Every == 0 && 2*answers*int64(len(c.master.requests)) >= sent: // each request takes a frame
	case c.sequence.in < 0 && c.master == nil && 20*missing > sent && time.Duration(missing)*every > c.silenceLimit():
		warn("few_answers", "it answered only %d of %d frames and echoes no sequence, so it may have missed a signal, or be up to %v behind", answers, sent, time.Duration(missing)*every)
	case answers < sent/2 && !c.Queued:
		warn("few_answers", "it answered only %d of %d frames, and may have missed a short signal", answers, sent)
	}
}
