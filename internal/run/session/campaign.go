package session

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/store/plays"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// The sizes of batches, in replications.
const (
	undivided    = 1024 // a campaign of up to so many has one batch
	firstBatch   = 128
	largestBatch = 4096
	// MaxInOneBatch bounds a campaign that cannot be divided, because orders come for all its replications at once.
	MaxInOneBatch = 65536
)

// A Campaign says how a run's replications are kept and shared.
type Campaign struct {
	Shard *runlog.Shard // nil for a whole campaign
	Plays *plays.Folder // may be nil
	// Detail is the first replication whose events and passages a divided campaign does not keep. Zero keeps all.
	Detail int
	// Progress, unless nil, hears how many replications are done after each batch.
	Progress func(done int)
}

// Divided reports whether the run goes in batches.
func (c *Config) Divided() bool {
	return c.Shard != nil || c.Core.Replications > undivided && !c.Core.Live && c.Core.Recorded == nil
}

// Digest stands for a scenario and its seed.
func Digest(s scenario.Scenario) string {
	s.Warnings = nil // they name paths
	h := sha256.New()
	_ = json.NewEncoder(h).Encode(s) // plain data, into a hash
	return hex.EncodeToString(h.Sum(nil)[:16])
}

// describeCampaign fills in that part of the log's head.
func (s *Session) describeCampaign(run *runlog.Run) {
	if run.Shard = s.Shard; s.Plays != nil {
		run.Plays = s.Plays.Dir()
	}
	if s.Divided() && s.Detail > 0 && s.Core.First+s.Core.Replications > s.Detail {
		run.Detail = s.Detail
		s.Warner.Warn("detail_limited", run.DetailLimit())
	}
}

// A batcher divides a campaign, and writes each batch as it ends. It doubles the size
// for as long as the last doubling took less than half as many kernel passes again.
type batcher struct {
	*Session
	tables *results.Tables
	batch  runlog.Batch
	size   int
	passes int64 // of the batch of half that size; negative once the size is settled
}

func (b *batcher) Begin(first, left int) (size int, detailed bool, err error) {
	b.batch = runlog.Batch{First: first, Size: min(b.size, left), Brief: b.Detail > 0 && first >= b.Detail}
	if first < b.Detail {
		b.batch.Size = min(b.batch.Size, b.Detail-first)
	}
	return b.batch.Size, !b.batch.Brief, b.log.Write(runlog.TopicBatches, 0, b.batch)
}

func (b *batcher) End(r *encounter.Result) error {
	var passes int64
	for _, w := range r.Work {
		passes += w.Passes
	}
	if b.size < largestBatch && (b.passes == 0 || 2*passes < 3*b.passes) {
		b.size, b.passes = 2*b.size, max(passes, 1)
	} else {
		b.passes = -1
	}
	if b.Progress != nil {
		b.Progress(b.batch.First + b.batch.Size - b.Core.First)
	}
	var err error
	for plan := range len(r.Outcomes) / b.batch.Size {
		err = b.log.Write(runlog.TopicOutcomes, r.Simulated, runlog.Outcomes{Plan: plan, List: r.Outcomes[plan*b.batch.Size:][:b.batch.Size]})
	}
	return cmp.Or(err, b.tables.Add(r))
}

// startCampaign sets the core's options for batches and for a shared folder.
func (s *Session) startCampaign() error {
	if s.Plays != nil {
		s.Plays.UseRigs(poolNames(s.head.AllRigs()))
		s.Plays.Warner, s.Core.Store = s.Warner, loggedStore{s}
	}
	if !s.Divided() {
		return nil
	}
	tables, err := results.NewTables(s.Out, s.Scenario.Plans)
	s.batcher = &batcher{Session: s, tables: tables, size: firstBatch}
	s.Core.Batches = s.batcher
	return err
}

// writeResults completes the log and the run's folder.
func (s *Session) writeResults(r *encounter.Result, summary *results.Summary) error {
	if s.Shard != nil {
		_ = s.log.Write(runlog.TopicSums, r.Simulated, r.Sums) // Close returns the error
		summary.PassageBytes = s.batcher.tables.PassageBytes()
	}
	_ = s.log.Write(runlog.TopicSummary, r.Simulated, *summary)
	if s.batcher == nil {
		return errors.Join(s.log.Close(), results.WritePassages(s.Out, r), results.WriteSummary(s.Out, summary))
	}
	defer s.batcher.tables.Close()
	return errors.Join(s.log.Close(), s.batcher.tables.Write(*summary))
}

// warnOfRepeats says where the device has answered otherwise the second time.
func (s *Session) warnOfRepeats(r *encounter.Result) {
	if len(r.Unrepeated) == 0 {
		return
	}
	cure := `the results rest on one answer for each encounter, so set "samples" in the scenario`
	if s.Scenario.Samples > 1 {
		cure = fmt.Sprintf("the intervals allow for that, with %d samples", s.Scenario.Samples)
	}
	s.Warner.Warn("not_repeatable", fmt.Sprintf("the device answered otherwise in %d of %d encounters that were played again (%s); %s", len(r.Unrepeated), r.Repeats, r.Unrepeated[0], cure))
}

// A loggedStore is the shared folder. It logs what the run takes from there, so that the log stands alone.
type loggedStore struct{ *Session }

func (s loggedStore) Take(ctx context.Context, key string, sample int) (*encounter.Play, error) {
	p, err := s.Plays.Take(ctx, key, sample)
	return p, cmp.Or(err, s.taken(p, false))
}

func (s loggedStore) Keep(made *encounter.Play) (*encounter.Play, error) {
	p, err := s.Plays.Keep(made)
	return p, cmp.Or(err, s.taken(p, true))
}

func (s loggedStore) taken(p *encounter.Play, replaces bool) error {
	if p == nil {
		return nil
	}
	s.meter.stored++
	return s.log.Write(runlog.TopicStored, 0, runlog.StoredPlay{Play: *p, Replaces: replaces})
}
