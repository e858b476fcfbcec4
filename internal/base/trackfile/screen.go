package trackfile

import (
	"math"
	"slices"
	"time"
)

const (
	// TopSpeed is what no ship exceeds, in metres a second. Only a report that needs more can be dropped.
	TopSpeed = 60.0
	// unheardOf is a speed that not even an aircraft's track has.
	unheardOf = 700.0
	// sudden is the factor by which a leg must be faster than those beside it to contradict them.
	sudden = 3.0
	// aside is how far from its neighbours' line a report must lie, in metres. On the line, it only has a late time stamp.
	aside = 30.0
	// leapLength is how far beyond a ship's reach a leg must go to be no leg at all, in metres.
	leapLength = 500.0
	// longestRun is how many bad reports in a row are dropped. More make a stretch of their own.
	longestRun = 5
)

// A Fix is a report on the plane.
type Fix struct {
	Time time.Duration
	X, Y float64
	Ref  int // the caller's
}

func (f Fix) distance(g Fix) float64 {
	return math.Sqrt(float64((f.X-g.X)*(f.X-g.X)) + float64((f.Y-g.Y)*(f.Y-g.Y)))
}

// offLine returns how far f lies from the leg between two others.
func (f Fix) offLine(a, b Fix) float64 {
	dx, dy := b.X-a.X, b.Y-a.Y
	part := min(max((float64((f.X-a.X)*dx)+float64((f.Y-a.Y)*dy))/max(float64(dx*dx)+float64(dy*dy), 1e-12), 0), 1)
	return f.distance(Fix{X: a.X + float64(part*dx), Y: a.Y + float64(part*dy)})
}

// A Screen takes one ship's reports in order of time, and passes on those that can be true.
// It holds each back until the next bears it out. Track files and feeds both go through it.
type Screen struct {
	Ship   string
	MaxGap time.Duration
	Leeway float64 // metres that any leg may have for nothing, where times are only those of arrival
	Tally  *Tally
	// Keep gets each report that stands, and whether it begins a stretch: the ship does not exist between two.
	Keep func(f Fix, begins bool)

	last    Fix
	started bool
	pace    float64 // of the leg that ends at last; negative if there is none
	pending []Fix
}

func (s *Screen) speed(a, b Fix) float64 {
	return max(a.distance(b)-s.Leeway, 0) * 1e9 / float64(b.Time-a.Time)
}

// Add takes a report, and returns false if it is late or repeated.
func (s *Screen) Add(f Fix) bool {
	at := len(s.pending)
	for at > 0 && s.pending[at-1].Time > f.Time {
		at--
	}
	switch {
	case at > 0 && s.pending[at-1].Time == f.Time:
		s.Tally.repeat(s.pending[at-1], f)
		return false
	case s.started && f.Time == s.last.Time:
		s.Tally.repeat(s.last, f)
		return false
	case s.started && f.Time < s.last.Time:
		s.Tally.Late++
		return false
	case at > 0 && at == len(s.pending) && f.Time-s.pending[at-1].Time > s.MaxGap:
		s.Flush()
		at = 0
	}
	for s.pending = slices.Insert(s.pending, at, f); len(s.pending) > 1 && s.judge(false); {
	}
	return true
}

// Flush judges what is held back, as no more will come.
func (s *Screen) Flush() {
	for len(s.pending) > 0 {
		s.judge(true)
	}
}

// Hurry stops holding reports back for a ship whose last sure one is older than a time. Unless it is final, those in doubt still wait.
func (s *Screen) Hurry(before time.Duration, final bool) {
	for len(s.pending) > 0 && (s.pending[0].Time < before || s.joined() && s.last.Time < before) && (final || !s.Doubts()) {
		s.judge(true)
	}
}

// Held returns the reports that are held back.
func (s *Screen) Held() []Fix { return s.pending }

// Doubts reports whether those need a speed that the ship has not had.
func (s *Screen) Doubts() bool {
	return len(s.pending) > 1 || len(s.pending) == 1 && s.arrivesTooFast()
}

// Surprised reports whether the next report may well contradict those: they are in doubt, or far off for the ship's pace.
func (s *Screen) Surprised() bool {
	return s.Doubts() || len(s.pending) == 1 && s.joined() && s.speed(s.last, s.pending[0]) > sudden*s.pace && s.last.distance(s.pending[0]) > leapLength
}

func (s *Screen) joined() bool { return s.started && s.pending[0].Time-s.last.Time <= s.MaxGap }

func (s *Screen) arrivesTooFast() bool {
	return s.joined() && s.speed(s.last, s.pending[0]) > max(TopSpeed, sudden*s.pace)
}

// judge settles the first report that is held back, unless that needs more of them.
func (s *Screen) judge(final bool) bool {
	f, rest := s.pending[0], s.pending[1:]
	if s.arrivesTooFast() {
		return s.judgeArrival(final)
	}
	limit := TopSpeed
	if s.joined() {
		limit = max(limit, sudden*s.speed(s.last, f))
	}
	switch {
	case len(rest) == 0 || s.speed(f, rest[0]) <= limit:
		s.keep(false)
	case len(rest) == 1 && !final:
		return false
	case s.isOddOneOut(f, rest):
		s.drop(1)
	default:
		s.keep(false)
	}
	return true
}

// isOddOneOut reports whether f is the bad end of a leg that is too fast, and not the report after it.
func (s *Screen) isOddOneOut(f Fix, rest []Fix) bool {
	next := rest[0]
	switch {
	case !s.joined():
		return len(rest) > 1 && next.distance(rest[1]) < f.distance(rest[1])/2 && s.speed(f, next) > sudden*s.speed(next, rest[1])
	case s.speed(s.last, next) > min(TopSpeed, 2*s.speed(s.last, f)) || f.offLine(s.last, next) < aside:
		return false
	case len(rest) == 1:
		return s.last.distance(f) > 2*s.last.distance(next) && s.speed(s.last, f) > sudden*s.pace
	}
	// The track is smoother without the bad one.
	effort := func(a, b Fix) float64 { return float64(a.distance(b) * s.speed(a, b)) }
	return 2*(effort(s.last, next)+effort(next, rest[1])) < effort(s.last, f)+effort(f, rest[1])
}

// judgeArrival settles a report that the ship came to much faster than it has been going.
func (s *Screen) judgeArrival(final bool) bool {
	f, rest := s.pending[0], s.pending[1:]
	speed := s.speed(s.last, f)
	far := s.last.distance(f) > float64(TopSpeed*(f.Time-s.last.Time).Seconds())+leapLength
	for n, back := range rest[:min(len(rest), longestRun)] { // does it come back after n+1 reports?
		direct := s.speed(s.last, back)
		switch run := s.pending[:n+1]; {
		case direct > max(TopSpeed, speed/sudden):
			if n == 0 && s.pace < 0 && speed < min(unheardOf, sudden*s.speed(f, back)) { // an aircraft's first leg
				s.keep(false)
				return true
			}
		case n > 0 && s.speed(run[n], back) <= TopSpeed:
		case !slices.ContainsFunc(run, func(g Fix) bool { return g.offLine(s.last, back) < aside }),
			n == 0 && far && direct <= min(2*max(s.pace, 5), TopSpeed):
			s.drop(n + 1)
			return true
		}
	}
	switch {
	case len(rest) < longestRun && !final:
		return false
	case len(rest) == 0 && s.pace >= 0:
		s.drop(1)
	default:
		s.keep(far && (speed > unheardOf || len(rest) > 0 && speed > sudden*s.speed(f, rest[0])))
	}
	return true
}

func (s *Screen) drop(n int) {
	s.Tally.Absurd.add(n, s.Ship, s.pending[0].Time)
	s.pending = slices.Delete(s.pending, 0, n)
}

// keep passes on the first report that is held back. After a leap the ship goes on from there, without sailing the way.
func (s *Screen) keep(leap bool) {
	f, joined := s.pending[0], s.joined()
	switch s.pace = -1; {
	case leap:
		s.Tally.Leaps.add(1, s.Ship, f.Time)
	case joined:
		s.pace = s.speed(s.last, f)
		s.Tally.Legs++
	case s.started:
		s.Tally.Gaps++
	}
	s.Tally.Kept++
	s.last, s.started, s.pending = f, true, slices.Delete(s.pending, 0, 1)
	s.Keep(f, leap || !joined)
}
