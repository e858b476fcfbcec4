package replay

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// A campaignVerifier follows a log through its shards and batches.
type campaignVerifier struct {
	*verifier
	plans        int
	outcomes     *mcap.Cursor
	batches      []runlog.Batch // that the part has left
	batch        runlog.Batch
	otherOutcome *Difference
}

// VerifyCampaign is Verify for a log of any number of shards and batches.
func VerifyCampaign(ctx context.Context, log *runlog.Log) (*Difference, error) {
	if log.Run != nil && log.Run.Direct != nil {
		return Verify(ctx, log)
	}
	s, err := log.Scenario()
	if err != nil {
		return nil, err
	}
	v := &campaignVerifier{plans: len(s.Plans), outcomes: log.Cursor()}
	v.verifier = &verifier{events: log.Cursor(), handovers: log.Cursor(), lanes: log.Run.Replications * max(len(s.Plans), 1)}
	result, sums := &encounter.Result{}, encounter.Sums{}
	for _, p := range partsOf(log) {
		o := p.options(v)
		o.Rig, o.Recorded = log.Run.RigKey(), log.Orders()
		if result, err = v.run(ctx, log, s, o); err != nil {
			break
		}
		sums.Add(result.Sums)
	}
	if d, differs := errors.AsType[*Difference](err); differs {
		return d, nil
	}
	failed := v.current != nil && v.current.Play == nil
	switch {
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case err != nil && !errors.Is(err, errLogEnds) && !failed:
		return nil, err
	}
	// A run that stops in an encounter has committed as much of it as its pace allowed.
	if m := v.nextEvent(); m != nil && (err == nil || !failed) {
		return &Difference{Time: time.Duration(m.Time).Seconds(), Signal: "an event", Recorded: string(m.Data), Replayed: "none"}, nil
	}
	switch finished := v.summary != nil && v.summary.Finished(); {
	case finished && err != nil:
		return &Difference{Time: result.Simulated.Seconds(), Signal: "the run's end", Recorded: v.summary.Ended, Replayed: "more"}, nil
	case finished && v.otherOutcome != nil:
		return v.otherOutcome, nil
	case finished && !reflect.DeepEqual(v.summary.Outcomes, result.Outcomes):
		return &Difference{Time: v.summary.Simulated, Signal: "the outcome", Recorded: text(v.summary.Outcomes), Replayed: text(result.Outcomes)}, nil
	case finished && log.Run.Merged > 0 && !slices.EqualFunc(v.summary.Risks, sums.Risks(), func(a, b encounter.Risk) bool { return a.PerShip.Mean == b.PerShip.Mean }):
		return &Difference{Time: v.summary.Simulated, Signal: "the risk", Recorded: text(v.summary.Risks), Replayed: text(sums.Risks())}, nil
	}
	return nil, nil
}

func (v *campaignVerifier) Committed(e encounter.Event) error {
	if v.batch.Size == 0 {
		return v.verifier.Committed(e)
	}
	m := v.nextEvent()
	if m == nil {
		return errLogEnds
	}
	replayed, err := json.Marshal(runlog.NewBatchEvent(e, v.batch, v.plans))
	if err == nil && !bytes.Equal(replayed, m.Data) {
		err = &Difference{Time: min(e.Time, time.Duration(m.Time)).Seconds(), Signal: "an event", Recorded: string(m.Data), Replayed: string(replayed)}
	}
	return err
}

func (v *campaignVerifier) HandedOver(h encounter.Handover) error {
	if h.Play != nil || h.Fault != "" {
		h.Number = v.current.Number
	}
	return v.verifier.HandedOver(h)
}

// A part is what one process ran: a whole log, or one shard of a merged one.
type part struct {
	*runlog.Run
	known   []encounter.Play
	played  []encounter.Play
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
			if h := runlog.Decode[encounter.Handover](m); h.Play != nil && !h.Repeat && !h.Unused {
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
func (p *part) options(v *campaignVerifier) encounter.Options {
	o := encounter.Options{Replications: p.Replications, First: p.First, Known: p.known, Recorder: v, Live: p.Live, OneSamplePerKey: p.Version < 2}
	if p.Signals == nil { // the bridge was elsewhere, and has the frames in its own log
		for id, play := range p.stored { // where another run's play replaced this one's, that comes last and stands
			if id.replaces {
				p.played = append(p.played, *play)
			}
		}
		o.Known = slices.Concat(p.known, p.played)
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
func (v *campaignVerifier) Begin(_, _ int) (size int, detailed bool, err error) {
	if len(v.batches) == 0 {
		return 0, false, errLogEnds
	}
	v.batch, v.batches = v.batches[0], v.batches[1:]
	return v.batch.Size, !v.batch.Brief, nil
}

// End compares a batch's outcomes. Those of a run's last batch may have been cut short, so a difference waits for the run's end.
func (v *campaignVerifier) End(r *encounter.Result) error {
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
