package replay

import (
	"math"
	"sort"
)

// A series is a signal as a step function of the frame that it answers.
type series struct {
	value, answered int // places among a frame's values
	changes         []change
}

type change struct {
	frame int64
	value float64
}

func (s *series) note(values []float64) {
	c := change{int64(values[s.answered]), values[s.value]}
	if n := len(s.changes); c.frame >= 0 && (n == 0 || math.Float64bits(s.changes[n-1].value) != math.Float64bits(c.value)) {
		s.changes = append(s.changes, c)
	}
}

// index returns that of the change which holds in a frame. The first holds from the start.
func (s *series) index(frame int64) int {
	return max(sort.Search(len(s.changes), func(i int) bool { return s.changes[i].frame > frame })-1, 0)
}

func (s *series) at(frame int64) float64 {
	if len(s.changes) == 0 {
		return math.NaN()
	}
	return s.changes[s.index(frame)].value
}

// covers reports whether v is within tolerance of the range that s has around a frame.
func (s *series) covers(v float64, frame, window int64, tolerance float64) bool {
	low, high := math.Inf(1), math.Inf(-1)
	for i := s.index(frame - window); i < len(s.changes) && i <= s.index(frame+window); i++ {
		if c := s.changes[i].value; !math.IsNaN(c) {
			low, high = min(low, c), max(high, c)
		} else if math.IsNaN(v) {
			return true
		}
	}
	return low-tolerance <= v && v <= high+tolerance
}

// departure returns the first frame before end in which either series has a value that the other does not cover.
func departure(a, b *series, window int64, tolerance float64, end int64) (frame int64, found bool) {
	frame = end
	for _, s := range []*series{a, b} {
		for _, c := range s.changes {
			// A value comes into force at a change, and the old one leaves the other's window after it.
			for _, at := range []int64{c.frame, c.frame + window} {
				if at < frame && !(a.covers(b.at(at), at, window, tolerance) && b.covers(a.at(at), at, window, tolerance)) {
					frame = at
				}
			}
		}
	}
	return frame, frame < end
}
