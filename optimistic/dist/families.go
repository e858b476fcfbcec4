package dist

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// Of returns the part from low to high of any distribution with a cumulative
// function, such as those of gonum's distuv.
func Of(family interface{ CDF(float64) float64 }, low, high float64, bins int) Dist {
	if bins < 1 || bins > maxBins || !(low < high) || math.IsInf(high-low, 0) {
		return failed("%g to %g on %d bins is no distribution", low, high, bins)
	}
	first, whole := family.CDF(low), family.CDF(high)-family.CDF(low)
	if !(whole > 0) {
		return failed("the distribution has no probability from %g to %g", low, high)
	}
	d := Dist{low: low, high: high, bins: make([]float64, bins)}
	edges := []float64{high}
	for i := range bins {
		edges = append(edges, d.Edge(i))
	}
	for _, p := range levels() {
		below, above := low, high
		for range 100 {
			if middle := below + (above-below)/2; family.CDF(middle) < first+p*whole {
				below = middle
			} else {
				above = middle
			}
		}
		edges = append(edges, above)
	}
	slices.Sort(edges)
	for i, to := range edges[1:] {
		if mass := family.CDF(to) - family.CDF(edges[i]); mass > 0 {
			d.cells = append(d.cells, cell{edges[i], to, mass})
		}
	}
	normalised(d.cells)
	return d.binned(bins)
}

type family interface {
	CDF(float64) float64
	Quantile(float64) float64
	Mean() float64
}

func whole(f family, bins int, parameters ...float64) Dist {
	for _, p := range parameters {
		if !(p > 0) || math.IsInf(p, 0) {
			return failed("a parameter is %g, and must be above zero", p)
		}
	}
	d := Dist{low: f.Quantile(tail), high: f.Quantile(1 - tail)}
	if bins < 1 || bins > maxBins || !(d.low < d.high) || math.IsInf(d.high-d.low, 0) {
		return failed("%g to %g on %d bins is no distribution", d.low, d.high, bins)
	}
	ends := levels()
	from := f.Quantile(ends[0])
	for i, p := range ends[1:] {
		if to := max(f.Quantile(p), from); to-to == 0 && p > ends[i] {
			d.cells, from = append(d.cells, cell{from, to, p - ends[i]}), to
		}
	}
	normalised(d.cells)
	if mean := d.binned(1).Mean(); !(math.Abs(mean-f.Mean()) <= 0.01*math.Abs(f.Mean())+1e-3*(f.Quantile(0.75)-f.Quantile(0.25))) {
		return failed("its tail is too long to hold: the mean would be %g in place of %g", mean, f.Mean())
	}
	return d.binned(bins)
}

// Gaussian returns a normal distribution.
func Gaussian(mean, deviation float64, bins int) Dist {
	return whole(distuv.Normal{Mu: mean, Sigma: deviation}, bins, deviation)
}

// Uniform returns an even distribution.
func Uniform(low, high float64, bins int) Dist {
	return Of(distuv.Uniform{Min: low, Max: high}, low, high, bins)
}

// Exponential returns an exponential distribution.
func Exponential(mean float64, bins int) Dist {
	return whole(distuv.Exponential{Rate: 1 / mean}, bins, mean)
}

// Gamma returns a gamma distribution.
func Gamma(shape, scale float64, bins int) Dist {
	return whole(distuv.Gamma{Alpha: shape, Beta: 1 / scale}, bins, shape, scale)
}

// LogNormal returns the distribution whose logarithm has this mean and deviation.
func LogNormal(mean, deviation float64, bins int) Dist {
	return whole(distuv.LogNormal{Mu: mean, Sigma: deviation}, bins, deviation)
}

// Weibull returns a Weibull distribution. With shape 2 it is Rayleigh's.
func Weibull(shape, scale float64, bins int) Dist {
	return whole(distuv.Weibull{K: shape, Lambda: scale}, bins, shape, scale)
}

// A Fit is a family with the mean and deviation of a distribution.
type Fit struct {
	Family     string    // the name of its function here
	Parameters []float64 // as that takes them
	Distance   float64   // Kolmogorov's: the most that the two cumulative functions differ by
}

// Fit returns the nearest of Gaussian, Uniform, Exponential, Gamma and LogNormal.
// One with fewer parameters wins unless another is clearly nearer.
func (d Dist) Fit() (best Fit, err error) {
	mean, deviation := d.Mean(), d.Deviation()
	if !(deviation > 0) {
		return best, failed("nothing fits a distribution without spread: %w", ErrDomain).err
	}
	best.Distance = math.Inf(1)
	try := func(name string, f family, parameters ...float64) {
		fit, below := Fit{name, parameters, 0}, 0.0
		for _, c := range d.cells {
			below += c.mass
			fit.Distance = max(fit.Distance, math.Abs(f.CDF(c.to)-below))
		}
		if fit.Distance < best.Distance-0.002 {
			best = fit
		}
	}
	positive := d.low >= 0
	if positive {
		try("Exponential", distuv.Exponential{Rate: 1 / mean}, mean)
	}
	half, ratio := math.Sqrt(3)*deviation, deviation*deviation/(mean*mean)
	try("Gaussian", distuv.Normal{Mu: mean, Sigma: deviation}, mean, deviation)
	try("Uniform", distuv.Uniform{Min: mean - half, Max: mean + half}, mean-half, mean+half)
	if s := math.Sqrt(math.Log1p(ratio)); positive {
		try("Gamma", distuv.Gamma{Alpha: 1 / ratio, Beta: 1 / (ratio * mean)}, 1/ratio, ratio*mean)
		try("LogNormal", distuv.LogNormal{Mu: math.Log(mean) - s*s/2, Sigma: s}, math.Log(mean)-s*s/2, s)
	}
	return best, nil
}
