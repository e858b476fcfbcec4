package dist_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tidelock/tidelock/optimistic/dist"
)

var usualQuantiles = []float64{0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99}

func within2Percent(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 0.02*math.Abs(want)) {
		t.Errorf("%s is %.5g, want %.5g within 2%%", what, got, want)
	}
}

func TestSkewedDistributionsAgreeWithClosedForms(t *testing.T) {
	e, l := dist.Exponential(1, 50), dist.LogNormal(0, 2, 50)
	product := func(x ...float64) float64 { return x[0] * x[1] * x[2] * x[3] * x[4] }
	one := dist.LogNormal(0, 1, 50)
	for name, c := range map[string]struct {
		d    dist.Dist
		want interface {
			Mean() float64
			Quantile(float64) float64
		}
	}{
		"LogNormal(0, 2)":     {l, distuv.LogNormal{Sigma: 2}},
		"its square":          {l.Pow(2), distuv.LogNormal{Sigma: 4}},
		"the product of two":  {l.Mul(l), distuv.LogNormal{Sigma: math.Sqrt(8)}},
		"their quotient":      {l.Div(l), distuv.LogNormal{Sigma: math.Sqrt(8)}},
		"five at once":        {dist.Correlated(product, one, one, one, one, one), distuv.LogNormal{Sigma: math.Sqrt(5)}},
		"exp of a Gaussian":   {dist.Gaussian(1, 3, 50).Exp(), distuv.LogNormal{Mu: 1, Sigma: 3}},
		"a sum of three":      {e.Add(e).Add(e), distuv.Gamma{Alpha: 3, Beta: 1}},
		"the cube of Exp(1)":  {e.Pow(3), distuv.Weibull{K: 1.0 / 3, Lambda: 1}},
		"Gamma(0.2, 5)":       {dist.Gamma(0.2, 5, 50), distuv.Gamma{Alpha: 0.2, Beta: 0.2}},
		"Weibull(0.3, 2)":     {dist.Weibull(0.3, 2, 50), distuv.Weibull{K: 0.3, Lambda: 2}},
		"a Pareto, cut short": {dist.Of(distuv.Pareto{Xm: 1, Alpha: 2}, 1, 1e6, 50), distuv.Pareto{Xm: 1, Alpha: 2}},
		"on other bins":       {l.Rebin(7), distuv.LogNormal{Sigma: 2}},
	} {
		within2Percent(t, name+": the mean", c.d.Mean(), c.want.Mean())
		for _, p := range usualQuantiles {
			within2Percent(t, name+": a quantile", c.d.Quantile(p), c.want.Quantile(p))
			within2Percent(t, name+": the CDF", c.d.CDF(c.want.Quantile(p)), p)
		}
	}
	within2Percent(t, "the mean of the product of three Exp(1)", e.Mul(e).Mul(e).Mean(), 1)
	if err := dist.LogNormal(0, 8, 50).Err(); err == nil {
		t.Error("LogNormal(0, 8) has no error, though no cell holds its mean")
	}
}

func TestSkewedDistributionsAgreeWithSampling(t *testing.T) {
	e, g := dist.Exponential(1, 50), dist.Gaussian(0, 1, 50)
	dice := rand.New(rand.NewPCG(1, 2))
	exp := dice.ExpFloat64
	for name, c := range map[string]struct {
		d    dist.Dist
		draw func() float64
	}{
		"a product of three": {e.Mul(e).Mul(e), func() float64 { return exp() * exp() * exp() }},
		"the same at once":   {dist.Correlated(func(x ...float64) float64 { return x[0] * x[1] * x[2] }, e, e, e), func() float64 { return exp() * exp() * exp() }},
		"four, mixed": {
			dist.Correlated(func(x ...float64) float64 { return x[0]*x[1] + math.Hypot(x[2], x[3]*x[0]) }, e, e, g, g),
			func() float64 { x := exp(); return x*exp() + math.Hypot(dice.NormFloat64(), dice.NormFloat64()*x) },
		},
		"a long tail and a short": {dist.LogNormal(0, 1.5, 50).Add(e).Sqrt(), func() float64 { return math.Sqrt(math.Exp(1.5*dice.NormFloat64()) + exp()) }},
	} {
		values, sum := make([]float64, 2_000_000), 0.0
		for i := range values {
			values[i] = c.draw()
			sum += values[i]
		}
		slices.Sort(values)
		within2Percent(t, name+": the mean", c.d.Mean(), sum/float64(len(values)))
		for _, p := range usualQuantiles[1:] { // the draws are too few to fix the first
			within2Percent(t, name+": a quantile", c.d.Quantile(p), values[int(p*float64(len(values)))])
		}
	}
}

func TestAHistogramKeepsItsValuesMean(t *testing.T) {
	d := dist.Histogram([]float64{1, 1, 1, 2, 995}, 50)
	within2Percent(t, "the mean", d.Mean(), 200)
	within2Percent(t, "the median", d.Quantile(0.5), 1)
	within2Percent(t, "the mean of its square", d.Pow(2).Mean(), (3+4+995*995)/5.0)
}

func TestAResultHasNoSpikesOrGaps(t *testing.T) {
	u := dist.Uniform(0, 1, 50)
	for i, p := range u.Add(u).Bins()[1:25] {
		if want := (float64(i) + 1.5) / 625; math.Abs(p-want) > 0.0002 {
			t.Errorf("bin %d of the sum of two uniforms has %.4f, want %.4f", i+1, p, want)
		}
	}
	for _, p := range u.Sqrt().Pow(2).Bins() {
		within2Percent(t, "a bin of the square of a root", p, 0.02)
	}
}
