package replay

import (
	"cmp"
	"context"
	"reflect"
	"slices"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// A part is what one process ran: a whole log, or one shard of a merged one.
type part struct {
	*runlog.Run
	known   []encounter.Play
	played  []encounter.Play // at remote bridges
	stored  map[storedID]*encounter.Play
	batches []runlog.Batch
}

type storedID struct {
	key      string
	sample   int
	replaces bool
}

func partsOf(log *runlog.Log) (parts []*part) {
	start := func(run *runlog.Run) { parts = append(parts, &part{Run: run, stored: map[storedID]*encounter.Play{}}) }
	start(log.Run)
	c := log.Cursor()
	for m := c.Next(); m != nil; m = c.Next() {
		switch p := parts[len(parts)-1]; m.Topic {
		case runlog.TopicShards:
			start(new(runlog.Decode[runlog.Run](m)))
		case runlog.TopicPlays:
			p.known = append(p.known, runlog.Decode[encounter.Play](m))
		case runlog.TopicHandovers:
			if h := runlog.Decode[encounter.Handover](m); h.Play != nil && !h.Repeat && !h.Unused && !hasFrames(p.RigOf(h.Rig)) {
				p.played = append(p.played, *h.Play)
			}
		case runlog.TopicStored:
			s := runlog.Decode[runlog.StoredPlay](m)
			p.stored[storedID{s.Key, s.Sample, s.Replaces}] = &s.Play
		case runlog.TopicBatches:
			p.batches = append(p.batches, runlog.Decode[runlog.Batch](m))
		}
	}
	if len(parts) > 1 {
		return parts[1:]
	}
	return parts
}

// options are those with which the core runs the part again.
func (p *part) options(v *verifier) encounter.Options {
	o := encounter.Options{Replications: p.Replications, First: p.First, Known: p.known, Recorder: v, Live: p.Live, Recorded: v.log.Orders(), OneSamplePerKey: p.Version < 2}
	for _, play := range p.played {
		o.Known = append(o.Known, *cmp.Or(p.stored[storedID{play.Key, play.Sample, true}], &play))
	}
	if p.Plays != "" {
		o.Store = p
	}
	if v.batches = p.batches; p.batches != nil {
		o.Batches = v
	}
	return o
}

func (p *part) Take(_ context.Context, key string, sample int) (*encounter.Play, error) {
	return p.stored[storedID{key, sample, false}], nil
}

func (p *part) Keep(made *encounter.Play) (*encounter.Play, error) {
	if made == nil {
		return nil, nil
	}
	return p.stored[storedID{made.Key, made.Sample, true}], nil
}

// Begin divides the campaign as the run did.
func (v *verifier) Begin(_, _ int) (size int, detailed bool, err error) {
	if len(v.batches) == 0 {
		return 0, false, errLogEnds
	}
	v.batch, v.batches = v.batches[0], v.batches[1:]
	return v.batch.Size, !v.batch.Brief, nil
}

// End compares a batch's outcomes. Those of a run's last batch may have been cut short, so a difference waits for the run's end.
func (v *verifier) End(r *encounter.Result) error {
	if v.otherOutcome != nil {
		return v.otherOutcome
	}
	for replayed := range slices.Chunk(r.Outcomes, v.batch.Size) {
		var recorded []encounter.Outcome
		if m := nextOf(v.outcomes, runlog.TopicOutcomes); m != nil {
			recorded = runlog.Decode[runlog.Outcomes](m).List
		}
		if !reflect.DeepEqual(recorded, replayed) && v.otherOutcome == nil {
			i := 0
			for i < min(len(recorded), len(replayed)) && recorded[i] == replayed[i] {
				i++
			}
			v.otherOutcome = &Difference{Time: r.Simulated.Seconds(), Signal: "the outcome", Recorded: text(recorded[i:]), Replayed: text(replayed[i:])}
		}
	}
	return nil
}

func nextOf(c *mcap.Cursor, topic string) *mcap.Message {
	m := c.Next()
	for m != nil && m.Topic != topic {
		m = c.Next()
	}
	return m
}
