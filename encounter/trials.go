package encounter

import (
	"hash/fnv"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/core"
	"github.com/tidelock/tidelock/encounter/internal/model"
)

// A trial is one encounter of one lane, and the sample of its key that it takes.
type trial struct {
	mine   int
	start  time.Duration
	sample int
}

type laneKey struct {
	key  string
	lane int
}

// bySample sorts a draft's lanes by which of its key's plays they take.
func (r *run) bySample(d *core.Draft) map[int][]int {
	if r.Samples <= 1 {
		return map[int][]int{0: slices.Collect(d.Lanes.All())}
	}
	key := fnv.New64a()
	key.Write([]byte(d.Key))
	lanes := map[int][]int{}
	for lane := range d.Lanes.All() {
		hash := model.Mix(model.Mix(r.Seed, uint64(r.First+lane%r.Replications)), key.Sum64())
		sample := int(hash % uint64(r.Samples))
		if !r.OneSamplePerKey {
			sample = r.draw(laneKey{d.Key, lane}, trial{mine: d.Mine, start: d.Start}, hash)
		}
		lanes[sample] = append(lanes[sample], lane)
	}
	return lanes
}

// draw returns the sample for an encounter. Equal encounters of one lane are separate
// trials, so they draw without replacement; with replacement, the chance that all of
// them miss would come out too high. A lane that has used every sample goes on with
// as many new ones. An encounter that is scripted again to the same key keeps its sample.
func (r *run) draw(of laneKey, t trial, hash uint64) int {
	earlier := r.trials[of]
	if i := slices.IndexFunc(earlier, func(u trial) bool { return u.mine == t.mine && u.start == t.start }); i >= 0 {
		return earlier[i].sample
	}
	if len(earlier) > 0 {
		hash = model.Mix(hash, uint64(len(earlier)))
	}
	first := len(earlier) / r.Samples * r.Samples
	for t.sample = first + int(hash%uint64(r.Samples)); slices.ContainsFunc(earlier[first:], func(u trial) bool { return u.sample == t.sample }); {
		t.sample = first + (t.sample+1)%r.Samples
	}
	r.trials[of] = append(earlier, t)
	return t.sample
}
