package rtexec

import "time"

// A lead is how long before its due time a frame starts its work.
//
// It stays a quarter and a margin above the longest work of some thousand frames. A longer one would
// only make the inputs older. It grows fourfold at most in a frame, so a stall of the host moves it little.
type lead struct {
	time.Duration
	fixed  bool
	most   time.Duration
	margin time.Duration
	frames int64
	excess time.Duration // the remainder of the last decay's division
}

const (
	firstLead    = 250 * time.Microsecond
	leadMargin   = 10 * time.Microsecond
	slowestDecay = 8192 // frames in which an unneeded lead falls to about a third
)

func newLead(wanted, period time.Duration) lead {
	l := lead{Duration: min(firstLead, period/4), fixed: wanted != 0, most: busiest(period), margin: min(leadMargin, period/16)}
	if l.fixed {
		l.Duration = min(max(wanted, 0), l.most)
	}
	return l
}

// adapt takes note of one frame's work. In the first frames the lead falls quickly from its first guess.
func (l *lead) adapt(work time.Duration) {
	if l.fixed {
		return
	}
	l.frames++
	span := time.Duration(min(l.frames+32, slowestDecay))
	decay := (l.Duration + l.excess) / span
	l.excess = (l.Duration + l.excess) % span
	l.Duration = min(max(work+work/4+l.margin, l.Duration-decay), 4*l.Duration+l.margin, l.most)
}
