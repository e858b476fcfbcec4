package shard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/units"
	"github.com/tidelock/tidelock/internal/base/warning"
	"github.com/tidelock/tidelock/internal/run/testrun"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// A caseMerger copies the logs of a test's shards into one, whose cases are numbered through and lie one after the other in time.
type caseMerger struct {
	log     *runlog.Writer
	warner  *runlog.Warner
	summary results.Direct

	before int           // the cases of the earlier shards
	shift  time.Duration // and their length
	last   runlog.Case
	frame  control.Entry
}

// MergeCases makes one run of a test's shards, in the folder out.
func MergeCases(ctx context.Context, parts []Part, out string, warner *runlog.Warner) (_ results.Direct, err error) {
	run := *parts[0].Run
	run.Shard, run.Merged, run.Command = nil, len(parts), nil
	m := &caseMerger{warner: warner, summary: results.Direct{Version: results.Version, Name: run.Name(), Ended: "duration"}}
	if m.log, err = runlog.CreateIn(out, run); err != nil {
		return results.Direct{}, err
	}
	warner.LogTo(m.log)
	for i := 0; i < len(parts) && err == nil; i++ {
		m.before, m.shift = m.last.Number, m.last.Stamp+time.Duration(m.last.Frames)*run.Frame
		err = parts[i].read(ctx, m.copy)
	}
	if have := len(m.summary.Cases); err == nil && have != parts[0].Shard.Of {
		err = refusal.Mark(fmt.Errorf("the shards hold %d of the test's %d cases: run them again", have, parts[0].Shard.Of))
	}
	if err == nil {
		testrun.Conclude(&m.summary, m.summary.Cases)
		m.summary.Simulated, m.summary.Warnings = (m.last.Stamp + time.Duration(max(m.last.Frames-1, 0))*run.Frame).Seconds(), warner.All()
		err = m.log.Write(runlog.TopicSummary, units.Seconds(m.summary.Simulated), m.summary)
	}
	if err = cmp.Or(err, m.log.Close()); err != nil { // a part of the shards must not pass for a run
		return results.Direct{}, errors.Join(err, os.Remove(filepath.Join(out, runlog.FileName)))
	}
	return m.summary, results.WriteSummary(out, m.summary)
}

func (m *caseMerger) copy(p Part, message *mcap.Message) error {
	at := time.Duration(message.Time) + m.shift
	move := func(encounter *uint32, t *time.Duration) {
		if *t += m.shift; *encounter != 0 {
			*encounter += uint32(m.before)
		}
	}
	switch message.Topic {
	case runlog.TopicCases:
		m.last = runlog.Decode[runlog.Case](message)
		m.last.Number, m.last.Stamp = m.last.Number+m.before, m.last.Stamp+m.shift
		return m.log.Write(message.Topic, at, m.last)
	case runlog.TopicVerdicts:
		c := runlog.Decode[results.Case](message)
		m.summary.Cases = append(m.summary.Cases, c)
		return m.log.Write(message.Topic, at, c)
	case runlog.TopicFrames:
		if runlog.ReadFrame(message, len(p.Signals), &m.frame) {
			move(&m.frame.Encounter, &m.frame.Time)
			return m.log.Entry(&m.frame)
		}
	case runlog.TopicExecutive:
		n := runlog.Decode[runlog.Note](message)
		move(&n.Encounter, &n.Time)
		return m.log.Write(message.Topic, at, n)
	case runlog.TopicConsole:
		l := runlog.Decode[runlog.ConsoleLine](message)
		move(&l.Encounter, &l.Time)
		return m.log.Write(message.Topic, at, l)
	case runlog.TopicWarnings:
		passOn(m.warner, p, runlog.Decode[warning.Warning](message))
	case runlog.TopicSummary:
		s := runlog.Decode[results.Direct](message)
		m.summary.Hardware.Add(s.Hardware)
		m.summary.Wall = max(m.summary.Wall, s.Wall)
	}
	return nil
}
