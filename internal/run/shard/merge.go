package shard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/warning"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// A merger copies the shards' logs into one, a shard after the other, and numbers their handovers through.
type merger struct {
	log     *runlog.Writer
	tables  *results.Tables
	warner  *runlog.Warner
	summary results.Summary
	sums    encounter.Sums

	before, handovers int               // in the earlier shards, and with this one
	answers, latest   map[string]string // by key and sample, of the earlier shards and of this one
	passageBytes      int64             // that the shards so far have written
	frame             control.Entry
}

// Merge makes one run of a campaign's shards, in the folder out. The summary that it returns has no outcomes: summary.json has them.
func Merge(ctx context.Context, parts []Part, out string, warner *runlog.Warner) (_ *results.Summary, _ *scenario.Scenario, err error) {
	run := *parts[0].Run
	first, err := runlog.Open(parts[0].Dir)
	if err != nil {
		return nil, nil, err
	}
	defer first.Close()
	if run.Scenario, err = first.Scenario(); err != nil {
		return nil, nil, refusal.Mark(fmt.Errorf("%s: %w", parts[0].Dir, err))
	}
	run.Replications, run.Shard, run.Merged, run.Command = run.Shard.Of, nil, len(parts), nil
	for _, p := range parts {
		run.Detail = cmp.Or(run.Detail, p.Detail)
	}
	m := &merger{warner: warner, answers: map[string]string{}, latest: map[string]string{}}
	if m.log, err = runlog.CreateIn(out, run); err != nil {
		return nil, nil, err
	}
	warner.LogTo(m.log)
	if err = m.merge(ctx, parts, out, run.Scenario); err != nil { // a part of the shards must not pass for a run
		_ = os.Remove(filepath.Join(out, "passages.csv"))
		return nil, nil, errors.Join(err, os.Remove(filepath.Join(out, runlog.FileName)))
	}
	return &m.summary, run.Scenario, nil
}

func (m *merger) merge(ctx context.Context, parts []Part, out string, s *scenario.Scenario) (err error) {
	if m.tables, err = results.NewTables(out, s.Plans); err != nil {
		return errors.Join(err, m.log.Close())
	}
	defer m.tables.Close()
	for _, p := range parts {
		if err := m.add(ctx, p); err != nil {
			return errors.Join(err, m.log.Close())
		}
	}
	m.summary.Risks, m.summary.Means, m.summary.Warnings, m.summary.Shard = m.sums.Risks(), m.sums.Means(), m.warner.All(), nil
	for _, t := range m.sums.Traces() {
		_ = m.log.Write(runlog.TopicTrace, t.Time, t) // Close returns the error
	}
	_ = m.log.Write(runlog.TopicSummary, time.Duration(m.summary.Simulated*1e9), m.summary)
	if err := m.log.Close(); err != nil {
		return err
	}
	return m.tables.Write(m.summary)
}

// read passes on each message of a shard's log, and refuses one that is damaged.
func (p Part) read(ctx context.Context, take func(Part, *mcap.Message) error) error {
	log, err := runlog.Open(p.Dir)
	if err != nil {
		return err
	}
	defer log.Close()
	c := log.Cursor()
	for message := c.Next(); message != nil && err == nil; message = c.Next() {
		err = cmp.Or(take(p, message), context.Cause(ctx))
	}
	if err == nil && c.Damage != nil {
		return refusal.Mark(fmt.Errorf("%s (shard %v) is damaged, so run it again: %v", p.Dir, p.Shard, c.Damage[0]))
	}
	return err
}

func (m *merger) add(ctx context.Context, p Part) error {
	m.before = m.handovers
	if err := cmp.Or(m.log.Write(runlog.TopicShards, 0, *p.Run), p.read(ctx, m.copy)); err != nil {
		return err
	}
	m.compare()
	path := filepath.Join(p.Dir, "passages.csv")
	passages, err := os.Open(path)
	if err == nil {
		defer passages.Close()
		err = m.tables.AddPassages(passages)
	}
	if err == nil && m.tables.PassageBytes() != m.passageBytes {
		err = errors.New("it is cut or has been changed (run that shard again)")
	}
	if err != nil {
		return refusal.Mark(fmt.Errorf("shard %v: %w", p.Shard, textfile.Explain(path, err)))
	}
	return nil
}

func (m *merger) copy(p Part, message *mcap.Message) error {
	at := time.Duration(message.Time)
	number := func(n uint32) uint32 {
		if n == 0 {
			return 0
		}
		return n + uint32(m.before)
	}
	switch message.Topic {
	case runlog.TopicEvents:
		return runlog.Copy[runlog.Event](m.log, message)
	case runlog.TopicBatches:
		return runlog.Copy[runlog.Batch](m.log, message)
	case runlog.TopicPlays:
		m.note(runlog.Decode[encounter.Play](message))
		return runlog.Copy[encounter.Play](m.log, message)
	case runlog.TopicStored:
		m.note(runlog.Decode[runlog.StoredPlay](message).Play)
		return runlog.Copy[runlog.StoredPlay](m.log, message)
	case runlog.TopicOutcomes:
		o := runlog.Decode[runlog.Outcomes](message)
		return cmp.Or(m.tables.AddOutcomes(o.Plan, o.List), runlog.Copy[runlog.Outcomes](m.log, message))
	case runlog.TopicShapes:
		if p.Shard.Index == 0 {
			return runlog.Copy[runlog.Shape](m.log, message)
		}
	case runlog.TopicHandovers:
		h := runlog.Decode[encounter.Handover](message)
		if h.Number += m.before; h.Play != nil && !h.Repeat && !h.Unused {
			m.note(*h.Play)
		}
		m.handovers = max(m.handovers, h.Number)
		return m.log.Write(message.Topic, at, h)
	case runlog.TopicConfirmed:
		c := runlog.Decode[encounter.Confirmation](message)
		c.Encounter += m.before
		return m.log.Write(message.Topic, at, c)
	case runlog.TopicFrames:
		if runlog.ReadFrame(message, len(p.Signals), &m.frame) {
			m.frame.Encounter = number(m.frame.Encounter)
			return m.log.Entry(&m.frame)
		}
	case runlog.TopicExecutive:
		n := runlog.Decode[runlog.Note](message)
		n.Encounter = number(n.Encounter)
		return m.log.Write(message.Topic, at, n)
	case runlog.TopicConsole:
		l := runlog.Decode[runlog.ConsoleLine](message)
		l.Encounter = number(l.Encounter)
		return m.log.Write(message.Topic, at, l)
	case runlog.TopicWarnings:
		passOn(m.warner, p, runlog.Decode[warning.Warning](message))
	case runlog.TopicSums:
		m.sums.Add(runlog.Decode[encounter.Sums](message))
	case runlog.TopicSummary:
		summary := runlog.Decode[results.Summary](message)
		m.passageBytes, summary.PassageBytes = m.passageBytes+summary.PassageBytes, 0
		m.summary.Add(summary)
	}
	return nil
}

// passOn gives a shard's warning. One that all shards give is given once.
func passOn(to *runlog.Warner, p Part, w warning.Warning) {
	if w = w.Original(); slices.Contains([]string{"suspect", "not_repeatable", "rig_left"}, w.Code) {
		w.Message = fmt.Sprintf("shard %v: %s", p.Shard, w.Message)
	}
	to.Warn(w.Code, w.Message)
}

// note keeps which ships a rig run has actuated for. A stored one that replaces the shard's own comes later in its log.
func (m *merger) note(play encounter.Play) {
	var visits []int
	for _, a := range play.Actuations {
		visits = append(visits, a.Visit)
	}
	if play.Suspect == "" {
		m.latest[fmt.Sprint(play.Key, play.Sample)] = fmt.Sprint(visits)
	}
}

// compare warns if the latest shard has used another answer to an encounter than an earlier one.
func (m *merger) compare() {
	for id, answer := range m.latest {
		if earlier, known := m.answers[id]; known && earlier != answer {
			m.warner.Warn("shards_disagree", "the shards have played the same encounters apart and got different answers, so the results are not those of one campaign (give all the same --plays)")
		}
		m.answers[id] = answer
	}
	clear(m.latest)
}
