// Package judge holds a test's checks against logged frames. It is the same code live and later.
package judge

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/base/expression"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/internal/store/testfile"
)

// A Judge judges one case after another.
type Judge struct {
	file    *testfile.File
	period  time.Duration
	machine expression.Machine
	logged  []loggedCell
	cells   map[string]*float64
	units   map[string]string
	checks  []*check
	abort   *float64
	aborted *float64 // when
	frames  int64

	// Traces are the sides of the checks' comparisons, for plots. New leaves them out unless asked.
	Traces []Trace
	// Remembers says that a trace's value may depend on earlier frames.
	Remembers bool
}

type loggedCell struct {
	place int
	value *float64
}

// A Trace is one side of a check's comparison.
type Trace struct {
	Check, Text string
	Trigger     bool     // it is of the check's when
	Value       *float64 // in the latest frame
}

// New compiles a file's checks for frames with these signals. A signal of the file that the frames lack is worked out from them.
func New(f *testfile.File, table signals.Table, period time.Duration, traces bool) (*Judge, error) {
	j := &Judge{file: f, period: period, cells: map[string]*float64{}, units: map[string]string{}}
	c := &compiler{Judge: j, places: map[string]int{}, own: map[string]*testfile.Formula{}, parsed: map[string]*expression.Node{}}
	for place, name := range table.Names() {
		c.places[name], j.units[name] = place, table[place].Unit
	}
	for _, v := range f.Parameters {
		if _, logged := c.places[v.Name]; !logged {
			j.cells[v.Name] = new(float64)
		}
	}
	for i, s := range f.Signals {
		if _, logged := c.places[s.Name]; !logged {
			c.own[s.Name] = &f.Signals[i]
		}
	}
	j.machine.Seed, j.machine.Find = f.Seed, c.find
	return j, c.compile(traces)
}

// Begin starts a case, with the values that it sets.
func (j *Judge) Begin(set []testfile.Value) {
	for _, v := range slices.Concat(j.file.Parameters, set) {
		if cell := j.cells[v.Name]; cell != nil {
			*cell = v.Value
		}
	}
	j.machine.Reset()
	j.aborted, j.frames = nil, 0
	for _, c := range j.checks {
		c.progress = progress{pending: c.pending[:0]}
	}
}

// Frame takes the case's next frame. Those after an abort are not judged.
func (j *Judge) Frame(values []float64) {
	if j.aborted != nil {
		return
	}
	j.Trace(j.frames, values)
	now := time.Duration(j.frames) * j.period
	for _, c := range j.checks {
		c.take(j, now)
	}
	if j.frames++; j.abort != nil && *j.abort != 0 {
		j.aborted = seconds(now)
	}
}

// Trace works out the traces of a frame, and judges nothing.
func (j *Judge) Trace(frame int64, values []float64) {
	for _, l := range j.logged {
		*l.value = values[l.place]
	}
	j.machine.Step(frame, j.period)
}

func seconds(t time.Duration) *float64 { return new(float64(t) / 1e9) }

// End gives the result of a case, as the log has it.
func (j *Judge) End(played runlog.Case) results.Case {
	r := results.Case{Name: played.Name, Verdict: results.Pass, Aborted: j.aborted, Frames: j.frames, Digest: played.Digest, Checks: []results.Check{}}
	for _, c := range j.checks {
		result := c.result(j, time.Duration(j.frames-1)*j.period)
		r.Checks, r.Verdict = append(r.Checks, result), results.Worse(r.Verdict, result.Verdict)
	}
	if j.aborted != nil {
		r.Verdict = results.Fail
	}
	if r.Reason = cmp.Or(played.Fault, played.Suspect); !played.Ended {
		r.Reason = "the log has no end of it"
	}
	if r.Reason != "" {
		r.Verdict = results.Invalid
	}
	return r
}

// valuesOf words the present values of some signals.
func (j *Judge) valuesOf(names []string) string {
	var parts []string
	for _, name := range names[:min(len(names), 8)] {
		parts = append(parts, strings.TrimSpace(fmt.Sprintf("%s = %.7g %s", name, *j.cells[name], j.units[name])))
	}
	if parts == nil {
		return ""
	}
	return ", with " + strings.Join(parts, ", ")
}

// WarnOfUntested warns of each check that has had nothing to judge in a case which ran to its end.
func WarnOfUntested(warner *runlog.Warner, c results.Case) {
	for _, check := range c.Checks {
		if check.Verdict == results.Untested && c.Verdict != results.Invalid && c.Aborted == nil {
			warner.Warn("untested", fmt.Sprintf("case %q: the check %q is untested: %s", c.Name, check.Name, check.Detail))
		}
	}
}
