package drivers

import (
	"fmt"
	"time"

	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/units"
)

const (
	defaultMaxSilence = 100 * time.Millisecond
	// defaultBoot suits a board that resets when its port is opened, which takes about two seconds.
	defaultBoot = 3 * time.Second
)

func (d *Device) parseLimits(n *textfile.Node) {
	limit := n.Get("max_silence")
	d.maxSilence = textfile.Parse(limit, 0, units.Duration)
	limit.Check(!limit.Given() || d.maxSilence > 0, "must be above zero")
	limit.Check(!limit.Given() || len(d.Receive) > 0, "has no meaning for a device that only listens")
	d.boot = textfile.Parse(n.Get("boot"), defaultBoot, units.Duration)
}

// A silence is the longest stretch of an encounter's frames that a device left unanswered, or was behind by.
type silence struct {
	from, frames int64
	behind       bool
}

func (s *silence) note(from, frames int64, behind bool) {
	if frames > s.frames {
		*s = silence{from, frames, behind}
	}
}

// silenceLimit returns the device's max_silence.
func (c *channel) silenceLimit() time.Duration {
	switch {
	case c.maxSilence > 0:
		return c.maxSilence
	case c.sequence.in < 0:
		return c.Timeout
	}
	return max(defaultMaxSilence, 3*time.Duration(c.period)*c.frameTime)
}

// firstUnanswered returns the earliest frame that was sent after the last one answered.
func (c *channel) firstUnanswered() int64 {
	if *c.answered < 0 {
		return c.excused
	}
	return max(int64(*c.answered)+c.period, c.excused)
}

// suspicion says why the encounter that has just ended cannot be trusted, or nothing.
func (c *channel) suspicion() string {
	if found := c.total.found; found > 0 {
		return fmt.Sprintf("device %q had a count of %.0f in its first answer, which may be left from an earlier run (send it encounter, or have it answer idle frames)", c.Name, found)
	}
	if !c.met && len(c.Receive) > 0 && c.written > 0 && c.excused == 0 {
		return c.withCause(fmt.Sprintf("device %q has never sent a frame, so its fields stayed 0", c.Name))
	}
	s, limit := c.worst, c.silenceLimit()
	s.note(c.firstUnanswered(), c.written-c.firstUnanswered(), false)
	length := time.Duration(s.frames) * c.frameTime
	if length <= limit || len(c.Receive) == 0 || c.lockstep && !c.setsPace() {
		return ""
	}
	what := fmt.Sprintf("left %v unanswered, from", length)
	if s.behind {
		what = fmt.Sprintf("answered %v behind, at", length)
	}
	return c.withCause(fmt.Sprintf("device %q %s %v into the encounter (its max_silence is %v)", c.Name, what, time.Duration(s.from)*c.frameTime, limit))
}

// withCause adds what the link knows to a reason, if there is one.
func (c *channel) withCause(why string) string {
	if why == "" || c.cause() == "" {
		return why
	}
	return why + ": " + c.cause()
}
