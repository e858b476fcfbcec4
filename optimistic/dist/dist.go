// Package dist is an algebra of probability distributions.
//
// A distribution is shown as equal bins, but holds its shape in about a thousand cells that reach far
// into the tails. So its mean, its quantiles and whatever is made from it do not depend on the
// number of bins, and are right for a skewed one too, which has nearly all in its first bin.
//
// The operands of Add, Sub, Mul and Div are independent, so x.Mul(x) is not the
// square of x. For an expression in which a variable occurs twice, use [Correlated].
//
// An operation outside its domain gives a distribution that carries an error,
// as does every later one made from it. Ask [Dist.Err] at the end.
package dist

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tidelock/tidelock/optimistic"
)

const maxBins = 1 << 20

// ErrDomain is wrapped by the error of an operation that is undefined somewhere in a distribution's range.
var ErrDomain = errors.New("outside the domain")

// A Dist is a distribution. It never changes.
type Dist struct {
	low, high float64 // equal for a constant
	bins      []float64
	cells     []cell
	err       error
}

func failed(format string, args ...any) Dist { return Dist{err: fmt.Errorf("dist: "+format, args...)} }

// New returns the distribution with these weights on equal bins from low to high.
func New(low, high float64, weights []float64) Dist {
	sum := floats.Sum(weights)
	switch {
	case !(low <= high) || math.IsInf(high-low, 0):
		return failed("%g to %g is no range", low, high)
	case !(sum > 0) || math.IsInf(sum, 0) || floats.Min(weights) < 0:
		return failed("weights must not be negative, and must have a finite sum above zero")
	}
	d := Dist{low: low, high: high, bins: floats.ScaleTo(make([]float64, len(weights)), 1/sum, weights)}
	for i, p := range d.bins {
		if p > 0 {
			d.cells = append(d.cells, cell{d.Edge(i), d.Edge(i + 1), p})
		}
	}
	return d
}

// Constant returns the distribution of one value.
func Constant(v float64) Dist { return New(v, v, []float64{1}) }

// Histogram returns the distribution of values, from the least to the greatest.
func Histogram(values []float64, bins int) Dist { return histogram(values, bins, 0) }

// Counts is Histogram for whole numbers. Each stands for the unit that it
// begins, so the bins reach one past the greatest, and Mean is a half above theirs.
func Counts(values []float64, bins int) Dist { return histogram(values, bins, 1) }

func histogram(values []float64, bins int, beyond float64) Dist {
	if len(values) == 0 || bins < 1 || bins > maxBins || floats.HasNaN(values) {
		return failed("a histogram needs numbers, and 1 to %d bins", maxBins)
	}
	low, high, weights := floats.Min(values), floats.Max(values)+beyond, make([]float64, bins)
	for _, v := range values {
		weights[binOf(v, low, high, bins)]++
	}
	d := New(low, high, weights)
	if d.Err() != nil {
		return d
	}
	d.cells = nil
	for _, v := range slices.Sorted(slices.Values(values)) {
		if n := len(d.cells); n == 0 || d.cells[n-1].from != v {
			d.cells = append(d.cells, cell{v, v + beyond, 0})
		}
		d.cells[len(d.cells)-1].mass++
	}
	normalised(d.cells)
	return d
}

func binOf(v, low, high float64, bins int) int {
	if at := (v - low) * float64(bins) / (high - low); at > 0 {
		return int(min(at, float64(bins-1)))
	}
	return 0
}

// OfInt returns the Counts of a replicated variable's committed values in some lanes.
func OfInt(sim *optimistic.Sim, v *optimistic.Int, lanes optimistic.Set, bins int) Dist {
	return Counts(over(lanes, func(lane int) float64 { return float64(v.Committed(sim, lane)) }), bins)
}

// OfFloat returns the Histogram of a replicated variable's committed values in some lanes.
func OfFloat(sim *optimistic.Sim, v *optimistic.Float, lanes optimistic.Set, bins int) Dist {
	return Histogram(over(lanes, func(lane int) float64 { return v.Committed(sim, lane) }), bins)
}

func over(lanes optimistic.Set, value func(int) float64) (values []float64) {
	for lane := range lanes.All() {
		values = append(values, value(lane))
	}
	return values
}

// Err returns the first error in the making of d. With one, d has no bins.
func (d Dist) Err() error {
	if d.err == nil && d.bins == nil {
		return errors.New("dist: the zero value is no distribution")
	}
	return d.err
}

// Range returns the ends of the first and the last bin. A millionth of the probability may lie beyond each, and counts in that bin.
func (d Dist) Range() (low, high float64) { return d.low, d.high }

// Bins returns each bin's probability.
func (d Dist) Bins() []float64 { return slices.Clone(d.bins) }

// Edge returns where bin i begins.
func (d Dist) Edge(i int) float64 { return d.at(float64(i)) }

func (d Dist) at(bin float64) float64 { return d.low + (d.high-d.low)*bin/float64(len(d.bins)) }

func (d Dist) expect(f func(float64) float64) (sum float64) {
	if d.Err() != nil {
		return math.NaN()
	}
	for _, c := range d.cells {
		sum += c.mass * f(c.middle())
	}
	return sum
}

// Mean returns the mean.
func (d Dist) Mean() float64 { return d.expect(func(x float64) float64 { return x }) }

// Deviation returns the standard deviation. Each bin of one from [New] counts as its middle.
func (d Dist) Deviation() float64 {
	mean := d.Mean()
	return math.Sqrt(d.expect(func(x float64) float64 { return (x - mean) * (x - mean) }))
}

// Quantile returns the value below which a part p lies, within the Range.
func (d Dist) Quantile(p float64) float64 {
	if d.Err() != nil {
		return d.high
	}
	return min(max(d.quantile(p), d.low), d.high)
}

// CDF returns the probability of x or less.
func (d Dist) CDF(x float64) (p float64) {
	if d.Err() != nil {
		return math.NaN()
	}
	for _, c := range d.cells {
		if c.to <= x {
			p += c.mass
		} else if c.from < x {
			p += c.mass * (x - c.from) / (c.to - c.from)
		}
	}
	return min(p, 1)
}

// Rebin returns the same distribution on another number of bins.
func (d Dist) Rebin(bins int) Dist {
	if d.Err() != nil {
		return d
	}
	if bins < 1 || bins > maxBins {
		return failed("there may be 1 to %d bins", maxBins)
	}
	return d.binned(bins)
}

// Smooth gives a quarter of each bin to either neighbour, so many times. The result has
// only the shape of its bins, so they must be fine enough to show that.
func (d Dist) Smooth(passes int) Dist {
	for ; passes > 0 && d.Err() == nil; passes-- {
		next := make([]float64, len(d.bins))
		for i, p := range d.bins {
			next[max(i-1, 0)] += p / 4
			next[i] += p / 2
			next[min(i+1, len(next)-1)] += p / 4
		}
		d = New(d.low, d.high, next)
	}
	return d
}
