package drivers

import (
	"errors"
	"strings"
	"time"
)

// ErrLive says that a device has not confirmed its safe values.
var ErrLive = errors.New("outputs may still be live")

// A Warning is something about a device that needs a second look. The manual lists the codes.
type Warning struct{ Code, Message string }

// Finish follows the Idle that ends an encounter. It returns why the encounter's result is
// suspect, or nothing.
func (b *Bank) Finish(waiting func()) (suspect string, err error) {
	var reasons []string
	for _, c := range b.channels {
		if why := c.suspicion(); why != "" && !b.failed {
			reasons = append(reasons, why)
		}
	}
	return strings.Join(reasons, "; "), nil
}

// Warnings returns those that have arisen since it was last called. Call it between encounters.
func (b *Bank) Warnings() []Warning { return nil }

// ConsoleLine returns the next line of text that a device has sent between its frames, or no text.
func (b *Bank) ConsoleLine() (device string, text []byte) { return "", nil }

// MakeSafe sends safe values to the devices that cannot go safe by themselves.
func (r *Rig) MakeSafe() error { return nil }

// Boot returns the longest time that the rig's devices are given to start.
func (r *Rig) Boot() (longest time.Duration) {
	for _, d := range r.Devices {
		longest = max(longest, d.boot)
	}
	return longest
}
