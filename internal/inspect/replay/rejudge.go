package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/warning"
	"github.com/tidelock/tidelock/internal/run/judge"
	"github.com/tidelock/tidelock/internal/run/testrun"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/internal/store/testfile"
	"github.com/tidelock/tidelock/rtexec/control"
)

// Rejudge holds a test's checks against the frames of an earlier run. Each case or rig run of that is a case here.
// With a name it judges only that case, and with a folder it writes a run there that has the same frames.
func Rejudge(ctx context.Context, log *runlog.Log, f *testfile.File, only, out string, warner *runlog.Warner) (summary results.Direct, err error) {
	if log.Run == nil || log.Run.Signals == nil {
		return summary, refusal.Mark(fmt.Errorf("%s has no frames to judge", log.Path))
	}
	r := &rejudging{log: log, file: f, only: only, warner: warner}
	if earlier := log.Run.Direct; earlier != nil && earlier.Test != nil {
		r.earlier = earlier.Test
		_ = f.AddRig(&testfile.File{Parameters: r.earlier.Parameters}) // only checks can clash
	}
	if r.judge, err = judge.New(f, log.Run.Signals, log.Run.Frame, false); err != nil {
		return summary, refusal.Mark(err)
	}
	if out != "" {
		run, test := *log.Run, *f
		if r.earlier != nil {
			test.Cases = r.earlier.Cases
		}
		run.Scenario, run.Command, run.Direct = nil, nil, &runlog.Direct{Name: f.Name, Test: &test, Rejudged: true}
		run.Shard, run.Merged = nil, 0 // merge would take it for a shard of the earlier test
		if r.copy, err = runlog.CreateIn(out, run); err != nil {
			return summary, err
		}
		warner.LogTo(r.copy)
	}
	r.warnOfRedefined()
	began := time.Now()
	err = r.read(ctx)
	summary = results.Direct{Version: results.Version, Name: f.Name, Ended: "duration", Hardware: r.hardware, Overridden: r.overridden, Simulated: r.stamp.Seconds(), Wall: time.Since(began).Seconds()}
	if err != nil {
		summary.Ended, summary.Error = "fault", err.Error()
	}
	testrun.Conclude(&summary, r.cases)
	summary.Warnings = warner.All()
	if r.copy != nil {
		_ = r.copy.Write(runlog.TopicSummary, r.stamp, summary) // Close returns the error
		err = errors.Join(err, r.copy.Close(), results.WriteSummary(out, summary))
	}
	return summary, err
}

type rejudging struct {
	log           *runlog.Log
	file, earlier *testfile.File // the second may be nil
	only          string
	warner        *runlog.Warner
	judge         *judge.Judge
	copy          *runlog.Writer // may be nil

	open     *runlog.Case
	digest   runlog.Digest
	stamp    time.Duration
	cases    []results.Case
	names    []string
	leftOut  []string
	hardware results.Hardware

	overridden []string
}

// warnOfRedefined warns of each signal whose logged values stand above a new expression.
func (r *rejudging) warnOfRedefined() {
	if r.earlier == nil {
		return
	}
	was := map[string]string{}
	for _, s := range r.earlier.Signals {
		was[s.Name] = s.Text
	}
	for _, s := range r.file.Signals {
		if text, logged := was[s.Name]; logged && text != s.Text {
			r.warner.Warn("redefined", fmt.Sprintf("%s: the checks read %s as it was logged, which is %s (give the new expression another name)", s.Where, s.Name, text))
		}
	}
}

// passOn repeats a doubt of the earlier run, unless it is about a case that is left out.
func (r *rejudging) passOn(w warning.Warning) {
	about := func(name string) bool { return strings.HasPrefix(w.Message, fmt.Sprintf("case %q", name)) }
	if w.Doubts() && !slices.ContainsFunc(r.leftOut, about) {
		r.warner.Warn(w.Code, w.Message)
	}
}

func (r *rejudging) read(ctx context.Context) error {
	var frame control.Entry
	c := r.log.Cursor()
	for m := c.Next(); m != nil && ctx.Err() == nil; m = c.Next() {
		switch {
		case m.Topic == runlog.TopicCases:
			r.takeCase(runlog.Decode[runlog.Case](m))
		case m.Topic == runlog.TopicSummary && r.log.Run.Direct != nil:
			r.overridden = runlog.Decode[results.Direct](m).Overridden
		case m.Topic == runlog.TopicWarnings:
			r.passOn(runlog.Decode[warning.Warning](m))
		case m.Topic == runlog.TopicHandovers:
			h := runlog.Decode[encounter.Handover](m)
			if h.Unused { // it may have been cut short, and no result rests on it
				continue
			}
			played := runlog.Case{Number: h.Number, Name: fmt.Sprintf("h%d %s", h.Number, h.Mine), Ended: h.Play != nil || h.Fault != "", Fault: h.Fault}
			if h.Play != nil {
				played.Suspect = h.Play.Suspect
			}
			r.takeCase(played)
		case m.Topic == runlog.TopicFrames && r.open != nil && runlog.ReadFrame(m, len(r.log.Run.Signals), &frame) && int(frame.Encounter) == r.open.Number:
			r.takeFrame(&frame)
		}
	}
	r.end()
	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case c.Damage != nil:
		return fmt.Errorf("%s is damaged: %v", r.log.Path, c.Damage[0])
	case r.cases == nil && r.names != nil:
		return refusal.Mark(fmt.Errorf("--case: the log has no case %q%s", r.only, textfile.Suggest(r.only, r.names)))
	case r.cases == nil:
		return refusal.Mark(fmt.Errorf("%s has no frames to judge", r.log.Path))
	case !r.log.Closed():
		return fmt.Errorf("%s is incomplete: it was cut, or its run was killed or is still going", r.log.Path)
	}
	return nil
}

func (r *rejudging) takeCase(c runlog.Case) {
	if c.Ended {
		if r.open != nil && r.open.Number == c.Number {
			r.open.Ended, r.open.Fault, r.open.Suspect = true, cmp.Or(r.open.Fault, c.Fault), c.Suspect
		}
		r.end()
		return
	}
	r.end()
	var set []testfile.Value
	base := c.Name
	if r.earlier != nil && c.Index >= 0 && c.Index < len(r.earlier.Cases) {
		set, base = r.earlier.Cases[c.Index].Set, r.earlier.Cases[c.Index].Base
	}
	if r.names = append(r.names, c.Name); r.only != "" && r.only != c.Name && r.only != base {
		r.leftOut = append(r.leftOut, c.Name)
		return
	}
	for _, own := range r.file.Cases {
		if own.Name == c.Name || own.Name == base {
			set = slices.Concat(set, own.Set)
		}
	}
	r.judge.Begin(set)
	r.open, r.digest, c.Stamp = &c, 0, r.stamp
	r.write(runlog.TopicCases, c)
}

func (r *rejudging) takeFrame(f *control.Entry) {
	if f.Frame != r.open.Frames {
		r.open.Fault = "frames are missing from the log"
	}
	r.judge.Frame(f.Values)
	r.digest.Add(r.log.Run.Signals, f.Values)
	f.Time, r.stamp = r.stamp, r.stamp+r.log.Run.Frame
	r.open.Frames++
	if r.hardware.Frames++; f.Overrun {
		r.hardware.Overruns++
	}
	if r.copy != nil {
		_ = r.copy.Entry(f) // Close returns the error
	}
}

func (r *rejudging) end() {
	if r.open == nil {
		return
	}
	r.open.Digest = r.digest.String()
	result := r.judge.End(*r.open)
	judge.WarnOfUntested(r.warner, result)
	r.write(runlog.TopicCases, *r.open)
	r.write(runlog.TopicVerdicts, result)
	r.open, r.cases = nil, append(r.cases, result)
}

func (r *rejudging) write(topic string, record any) {
	if r.copy != nil {
		_ = r.copy.Write(topic, r.stamp, record) // Close returns the error
	}
}
