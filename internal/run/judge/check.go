package judge

import (
	"fmt"
	"math"
	"time"

	"github.com/tidelock/tidelock/internal/base/expression"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/testfile"
)

// A check is one of a test's, compiled.
type check struct {
	*testfile.Check
	holds, margin, when *float64 // the last two may be nil
	names               []string // of the signals that it reads
	progress
}

// progress is how far a check has got in a case.
type progress struct {
	judged     bool    // a frame of its window, or a trigger
	extreme    float64 // its margin so far
	met        bool    // of eventually
	lastValues string  // its signals in the last frame of the window, or of a trigger's time
	last       time.Duration
	wasTrue    bool // when, in the last frame
	pending    []trigger
	failure    results.Check // the first
	undefined  bool          // it has met a NaN
}

// A trigger waits for its time to run out.
type trigger struct {
	at   time.Duration
	met  bool
	best float64
}

func (c *check) marginNow() float64 {
	if c.margin == nil {
		return math.NaN()
	}
	return *c.margin
}

func (c *check) fail(at time.Duration, format string, args ...any) {
	if c.failure.FirstFailure == nil {
		c.failure.FirstFailure, c.failure.Detail = seconds(at), fmt.Sprintf(format, args...)
	}
}

func (c *check) failOnNaN(j *Judge, now time.Duration, f *testfile.Formula) {
	if c.undefined = true; c.failure.FirstFailure == nil {
		c.fail(now, "%s has no value (NaN) at %v%s", f.Text, now, j.valuesOf(c.names))
	}
}

// note takes one margin in: the check's is the least or the greatest of them.
func (c *check) note(margin float64, pick func(a, b float64) float64) {
	if !c.judged {
		c.extreme = margin
	}
	c.judged, c.extreme = true, pick(c.extreme, margin)
}

func (c *check) take(j *Judge, now time.Duration) {
	inWindow := c.From <= now && now <= c.To
	switch {
	case c.When != nil:
		c.takeTriggered(j, now, inWindow)
	case !inWindow:
	case math.IsNaN(*c.holds):
		if c.judged = true; !c.met {
			c.failOnNaN(j, now, &c.Condition)
		}
	case c.Condition.Name == testfile.Always:
		c.note(c.marginNow(), math.Min)
		if *c.holds == 0 && c.failure.FirstFailure == nil {
			c.fail(now, "%s is false at %v%s", c.Condition.Text, now, j.valuesOf(c.names))
		}
	default:
		c.note(c.marginNow(), math.Max)
		c.met, c.last = c.met || *c.holds != 0, now
		if !c.met && now+j.period > c.To {
			c.lastValues = j.valuesOf(c.names)
		}
	}
}

func (c *check) takeTriggered(j *Judge, now time.Duration, inWindow bool) {
	c.expire(now - 1)
	if inWindow {
		if math.IsNaN(*c.when) {
			c.failOnNaN(j, now, c.When)
		}
		isTrue := expression.True(*c.when)
		if isTrue && !c.wasTrue {
			c.pending = append(c.pending, trigger{at: now, best: math.Inf(-1)})
		}
		c.wasTrue = isTrue
	}
	holds, margin := expression.True(*c.holds), c.marginNow()
	for i := len(c.pending) - 1; i >= 0; i-- { // an earlier trigger has seen all that a later one has
		t := &c.pending[i]
		if !t.met && math.IsNaN(*c.holds) {
			c.failOnNaN(j, now, &c.Condition)
		}
		if (t.met || !holds) && !(margin > t.best) {
			break
		}
		if t.met = t.met || holds; margin > t.best {
			t.best = margin
		}
	}
	if len(c.pending) > 0 && c.failure.FirstFailure == nil && !c.pending[0].met && c.pending[0].at+c.Within < now+j.period {
		c.lastValues = j.valuesOf(c.names)
	}
	c.expire(now)
}

// expire judges the triggers whose time has run out by now.
func (c *check) expire(now time.Duration) {
	for len(c.pending) > 0 && c.pending[0].at+c.Within <= now {
		t := c.pending[0]
		c.pending = c.pending[1:]
		c.note(t.best, math.Min)
		if !t.met && c.failure.FirstFailure == nil {
			c.failure.Trigger = seconds(t.at)
			c.fail(t.at+c.Within, "%s became true at %v, and %s did not hold within %v%s", c.When.Text, t.at, c.Condition.Text, c.Within, c.lastValues)
		}
	}
}

func (c *check) result(j *Judge, end time.Duration) results.Check {
	if c.Condition.Name == testfile.Eventually && c.judged && !c.met {
		if end < c.To && end == c.last {
			c.lastValues = j.valuesOf(c.names)
		}
		c.fail(c.last, "%s was never true up to %v%s", c.Condition.Text, c.last, c.lastValues)
	}
	r := c.failure
	r.Name, r.Verdict = c.Name, results.Pass
	switch {
	case r.FirstFailure != nil:
		r.Verdict = results.Fail
	case !c.judged && c.When != nil:
		r.Verdict, r.Detail = results.Untested, c.When.Text+" never became true in time to be judged"
	case !c.judged:
		r.Verdict, r.Detail = results.Untested, "no frame lies between its from and its to"
	}
	if c.judged && !c.undefined && !math.IsNaN(c.extreme) && !math.IsInf(c.extreme, 0) {
		r.Margin = new(c.extreme + 0) // never -0
	}
	return r
}
