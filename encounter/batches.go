package encounter

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tidelock/tidelock/encounter/internal/model"
)

// A Batcher divides a campaign into batches: runs of the kernel, one after the other, that share only
// the rig's plays. No outcome depends on the division, and memory holds one batch at a time.
// The lanes of a batch's events and passages are places in its own outcomes.
type Batcher interface {
	// Begin returns how many replications the next batch has, from 1 up to those that are left.
	// Unless it is detailed, its events are not recorded and it has no passages.
	Begin(first, left int) (size int, detailed bool, err error)
	// End takes its result, also one that an error has cut short.
	End(*Result) error
}

// runBatches returns the result of all the batches, without their outcomes and passages.
func runBatches(ctx context.Context, w *model.World, o Options, state *rigState) (*Result, error) {
	total := &Result{}
	var err error
	for done := 0; done < o.Replications && err == nil; {
		part := o
		var detailed bool
		part.First = o.First + done
		if part.Replications, detailed, err = o.Batches.Begin(part.First, o.Replications-done); err != nil {
			break
		}
		if part.Replications < 1 || part.Replications > o.Replications-done {
			return total, fmt.Errorf("a batch cannot have %d replications where %d are left", part.Replications, o.Replications-done)
		}
		if part.Replications < o.Replications {
			part.Orders, part.Forecast = nil, nil // neither could be for all replications
		}
		part.PublishAll = o.PublishAll && done == 0
		r := newBatch(w.Afresh(), part, state)
		if r.ledger.SumsOnly = !detailed; done > 0 || !detailed {
			r.shapes, r.untraced = nil, true
		}
		var result *Result
		result, err = r.finish(ctx)
		err = cmp.Or(err, o.Batches.End(result))
		total.add(result)
		done += part.Replications
	}
	total.Risks = total.Sums.Risks()
	return total, err
}

func (r *Result) add(batch *Result) {
	r.Simulated, r.Ships = max(r.Simulated, batch.Simulated), batch.Ships
	r.Sums.Add(batch.Sums)
	for _, w := range batch.Work {
		i := slices.IndexFunc(r.Work, func(v Work) bool { return v.Kind == w.Kind })
		if i < 0 {
			i, r.Work = len(r.Work), append(r.Work, Work{Kind: w.Kind})
		}
		r.Work[i].Events += w.Events
		r.Work[i].Passes += w.Passes
	}
}
