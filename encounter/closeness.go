package encounter

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/portable"
	"github.com/tidelock/tidelock/optimistic/dist"
)

const (
	rangeBins = 50
	// How much a ship manoeuvres, against what its filter assumes, is log-normal with this mean and deviation. Most ships hold
	// their course and a few turn hard, so the error's tails are far longer than a normal one's. Both are fitted to New York harbor.
	manoeuvreMean, manoeuvreDeviation = 0.1, 1.0
)

// sideError is how far a ship passes to one side of its estimated track, in deviations of its filter.
var sideError = sync.OnceValue(func() dist.Dist {
	return dist.Gaussian(0, 1, rangeBins).Mul(dist.LogNormal(manoeuvreMean, manoeuvreDeviation, rangeBins))
})

// A closeness sums up the distribution of a passage's closest range.
type closeness struct{ low, median, high, actuation float64 }

// closenessOf returns a predicted passage's, and keeps it for the next prediction.
func (r *run) closenessOf(key passageKey, earlier map[passageKey]closeness) closeness {
	c, known := r.estimates[key]
	if !known {
		if c, known = earlier[key]; !known {
			c = r.estimateCloseness(key)
		}
		r.estimates[key] = c
	}
	return c
}

func (r *run) estimateCloseness(key passageKey) closeness {
	p := r.CourseOf(key.ship, key.course).Passages[key.passage]
	closest := dist.Constant(p.Closest.Range)
	if f := r.fed[key.ship]; f != nil && f.deviation != nil && p.Closest.Time > f.lastSure() {
		depth, deviation := r.Mines[p.Sphere].Depth, f.deviation(p.Closest.Time)
		aside := math.Sqrt(max(float64(p.Closest.Range*p.Closest.Range)-float64(depth*depth), 0))
		closest = sideError().Map(func(e float64) float64 { return portable.Hypot(aside+float64(deviation*e), depth) })
	}
	return closeness{closest.Quantile(0.05), closest.Quantile(0.5), closest.Quantile(0.95), actuationChance(r.TypeOf(p.Sphere), closest)}
}

// actuationChance returns the chance of at least one actuation. Each band that a ship comes within gives it another.
func actuationChance(t *scenario.MineType, closest dist.Dist) (chance float64) {
	bands := slices.Clone(t.Bands)
	if t.Hardware {
		bands = []scenario.Band{{Range: t.ActuationRange, Probability: 1}}
	} else if bands == nil {
		bands = []scenario.Band{{Range: t.ActuationRange, Probability: t.Probability}}
	}
	slices.SortFunc(bands, func(a, b scenario.Band) int { return cmp.Compare(b.Range, a.Range) })
	missed := 1.0
	for _, b := range bands {
		chance, missed = chance+float64(closest.CDF(b.Range)*missed*b.Probability), missed*(1-b.Probability)
	}
	return chance
}
