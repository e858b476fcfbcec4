package encounter

import (
	"context"
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
)

// A coinDevice is a store that has every play: it actuates with a probability, anew for each key and sample.
type coinDevice struct {
	seed        uint64
	probability float64
}

func (d coinDevice) Take(_ context.Context, key string, sample int) (*Play, error) {
	h := fnv.New64a()
	fmt.Fprint(h, key, " ", sample)
	p := &Play{Key: key, Sample: sample, End: 4 * time.Second}
	if rand.New(rand.NewPCG(d.seed, h.Sum64())).Float64() < d.probability {
		p.Actuations = []Actuation{{Time: time.Second}}
	}
	return p, nil
}

func (coinDevice) Keep(*Play) (*Play, error) { return nil, nil }

func convoy(t *testing.T, seed uint64, ships, samples int, more string) *model.World {
	text := fmt.Sprintf(`
samples: %d
mine_types:
  hw: {encounter_range: 20, actuation_range: 10, hardware: true}
  plain: {encounter_range: 20, actuation_range: 10, probability: 0.3}
mines: [{name: m, type: hw, at: [0, 0]}%s]
ships:
`, samples, more)
	for i := range ships {
		text += fmt.Sprintf("  - {name: s%d, route: [[-100, 2], [100, 2]], speed: 10, start: %dmin}\n", i, i)
	}
	s, err := scenario.Parse("s", []byte(text), &seed)
	if err != nil {
		t.Fatal(err)
	}
	return model.NewWorld(s)
}

func runOn(t *testing.T, w *model.World, o Options) *Result {
	r := newRun(w, o)
	r.guessing = true // it needs no federation, and the store leaves nothing to guess
	result, err := r.finish(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestIntervalsCoverTheClosedFormOverSeeds(t *testing.T) {
	const seeds = 200
	for _, c := range []struct {
		ships, samples int
		probability    float64
		more           string
		anyLoss        float64
	}{
		{1, 16, 0.5, "", 0.5},
		{1, 32, 0.1, "", 0.1},
		{4, 64, 0.5, "", 1 - math.Pow(0.5, 4)},
		{4, 16, 0.2, "", 1 - math.Pow(0.8, 4)},
		{6, 4, 0.2, "", 1 - math.Pow(0.8, 6)}, // more ships than samples
		{2, 16, 0.3, ", {name: p, type: plain, at: [60, 0]}", 1 - math.Pow(0.7, 4)},
	} {
		covered, mean := 0, 0.0
		for seed := range uint64(seeds) {
			got := runOn(t, convoy(t, seed, c.ships, c.samples, c.more), Options{Replications: 128, Store: coinDevice{seed, c.probability}}).Risks[0].AnyLoss
			if mean += got.Mean / seeds; got.Low <= c.anyLoss && c.anyLoss <= got.High {
				covered++
			}
		}
		t.Logf("%+v: covered %d of %d, mean %.3f", c, covered, seeds, mean)
		// Both bounds are three standard errors: of a coverage of 95%, and of the mean of as many trials as there are plays.
		if covered < 181 || math.Abs(mean-c.anyLoss) > 3*math.Sqrt(c.anyLoss*(1-c.anyLoss)/seeds/float64(max(c.samples/c.ships, 1))) {
			t.Errorf("%+v: %d of %d intervals hold the closed form, and the mean is %.3f", c, covered, seeds, mean)
		}
	}
}

func TestTheReleasedRuleGivesAConvoyOneSample(t *testing.T) {
	got := runOn(t, convoy(t, 1, 4, 64, ""), Options{Replications: 256, Store: coinDevice{1, 0.5}, OneSamplePerKey: true})
	if risk := got.Risks[0].AnyLoss; risk.Mean > 0.7 {
		t.Errorf("the chance of a loss is %+v, want that of one ship", risk)
	}
}

type evenBatches struct{ size int }

func (b evenBatches) Begin(_, left int) (int, bool, error) { return min(b.size, left), false, nil }
func (evenBatches) End(*Result) error                      { return nil }

func TestSumsOfPartsAreThoseOfTheWhole(t *testing.T) {
	w := convoy(t, 5, 3, 8, ", {name: p, type: plain, at: [60, 0]}")
	o := Options{Replications: 100, Store: coinDevice{5, 0.3}, Batches: evenBatches{}}
	whole := runOn(t, w, o)
	var sums Sums
	var outcomes []Outcome
	for _, size := range []int{1, 62, 37} {
		o.First, o.Replications = len(outcomes), size
		part := runOn(t, w, o)
		sums.Add(part.Sums)
		outcomes = append(outcomes, part.Outcomes...)
	}
	if !slices.Equal(outcomes, whole.Outcomes) || !reflect.DeepEqual(sums.Risks(), whole.Risks) {
		t.Errorf("the parts give %+v, and the whole %+v", sums.Risks(), whole.Risks)
	}
	near := func(a, b Trace) bool {
		return a.Name == b.Name && a.Time == b.Time && math.Abs(a.Value-b.Value) < 1e-9 && math.Abs(a.Deviation-b.Deviation) < 1e-6
	}
	if got, want := sums.Traces(), whole.Sums.Traces(); len(got) < 66 || !slices.EqualFunc(got, want, near) {
		t.Errorf("the parts' traces are\n%+v\nand the whole's\n%+v", got, want)
	}
}
