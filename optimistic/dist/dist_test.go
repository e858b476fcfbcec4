package dist_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tidelock/tidelock/optimistic"
	"github.com/tidelock/tidelock/optimistic/dist"
)

func Example() {
	x := dist.Of(distuv.Normal{Mu: 0.5, Sigma: 0.1}, 0, 1, 50)
	for _, d := range []dist.Dist{x.Mul(x), x.Pow(2)} {
		fmt.Printf("%.3f ± %.2f\n", d.Mean(), d.Deviation())
	}
	fmt.Println(x.Sub(x).Log().Err() != nil)
	// Output:
	// 0.250 ± 0.07
	// 0.260 ± 0.10
	// true
}

func TestMoments(t *testing.T) {
	g, u := dist.Of(distuv.Normal{Mu: 0.5, Sigma: 0.1}, 0, 1, 50), dist.Uniform(0, 1, 100)
	for name, c := range map[string]struct {
		d               dist.Dist
		mean, deviation float64
	}{
		"x·x":      {g.Mul(g), 0.2501, 0.0713},
		"x²":       {dist.Correlated(func(x ...float64) float64 { return x[0] * x[0] }, g), 0.2598, 0.1005},
		"x−x":      {g.Sub(g), 0, math.Sqrt(0.02)},
		"1/(1+u)":  {dist.Constant(1).Div(u.Add(dist.Constant(1))), math.Ln2, math.Sqrt(0.5 - math.Ln2*math.Ln2)},
		"√u":       {u.Sqrt(), 2.0 / 3, math.Sqrt(1.0 / 18)},
		"log eᵘ":   {u.Exp().Log(), 0.5, math.Sqrt(1.0 / 12)},
		"asin sin": {u.Sin().Asin(), 0.5, math.Sqrt(1.0 / 12)},
		"acos":     {u.Acos(), 1, math.Sqrt(math.Pi - 3)},
		"cos":      {u.Cos(), math.Sin(1), math.Sqrt(0.5 + math.Sin(2)/4 - math.Pow(math.Sin(1), 2))},
		"atan tan": {u.Tan().Atan(), 0.5, math.Sqrt(1.0 / 12)},
		"five":     {dist.Correlated(func(x ...float64) float64 { return (x[0] + x[1] + x[2] + x[3] + x[4]) / 5 }, u, u, u, u, u), 0.5, math.Sqrt(1.0 / 60)},
		"smoothed": {g.Rebin(200).Smooth(3), 0.5, 0.1},
		"Weibull":  {dist.Weibull(2, 0.1, 100), 0.1 * math.Sqrt(math.Pi) / 2, 0.1 * math.Sqrt(1-math.Pi/4)},
	} {
		if !(math.Abs(c.d.Mean()-c.mean) <= 0.002 && math.Abs(c.d.Deviation()-c.deviation) <= 0.002) {
			t.Errorf("%s: %.4f ± %.4f, want %.4f ± %.4f; %v", name, c.d.Mean(), c.d.Deviation(), c.mean, c.deviation, c.d.Err())
		}
	}
	if q := g.Quantile(0.8413); math.Abs(q-0.6) > 0.002 {
		t.Errorf("quantile %v", q)
	}
}

func TestDomains(t *testing.T) {
	x := dist.Uniform(-2, 2, 21)
	for i, d := range []dist.Dist{x.Div(x), x.Sqrt(), x.Log(), x.Tan(), x.Asin(), x.Acos(), x.Pow(-1), x.Pow(0.5), x.Map(math.Log2), x.Log().Add(x).Smooth(1)} {
		if !errors.Is(d.Err(), dist.ErrDomain) {
			t.Errorf("case %d: %v", i, d.Err())
		}
	}
	if err := errors.Join(x.Pow(2).Sqrt().Err(), x.Sin().Asin().Err()); err != nil || dist.Gaussian(0, 0, 9).Err() == nil {
		t.Error(err)
	}
}

func TestFit(t *testing.T) {
	for want, d := range map[string]dist.Dist{
		"Gaussian [3.0 2.0]": dist.Gaussian(3, 2, 200), "Uniform [1.0 5.0]": dist.Uniform(1, 5, 200), "Exponential [2.0]": dist.Exponential(2, 400),
		"Gamma [3.0 2.0]": dist.Gamma(3, 2, 400), "LogNormal [1.0 0.5]": dist.LogNormal(1, 0.5, 400),
	} {
		if fit, err := d.Fit(); err != nil || fmt.Sprintf("%s %.1f", fit.Family, fit.Parameters) != want {
			t.Errorf("%+v, %v; want %s", fit, err, want)
		}
	}
}

// These are the two histograms of Steinman and Lammers, AFRL-RI-RS-TR-2008-15, code segment 9.
func TestAReplicatedVariableUnderAMask(t *testing.T) {
	var v optimistic.Int
	sim, _ := optimistic.New(optimistic.Config{Objects: 1, Replications: 128}, func(c *optimistic.Context, e optimistic.Event) { v.Set(c, e.A) })
	for lane := range 128 {
		sim.Send(0, optimistic.SetOf(lane), optimistic.Event{A: int64(lane / 4)})
	}
	sim.Run(context.Background(), 0, nil)
	for want, lanes := range map[string]optimistic.Set{
		"0 0.125 3.2 0.09375 6.4 0.09375 9.6 0.09375 12.8 0.09375 16 0.125 19.2 0.09375 22.4 0.09375 25.6 0.09375 28.8 0.09375 ": sim.All(),
		"4 0.333333 5.1 0 6.2 0 7.3 0 8.4 0 9.5 0 10.6 0 11.7 0.333333 12.8 0 13.9 0.333333 ":                                    optimistic.SetOf(18, 49, 59),
	} {
		d, got := dist.OfInt(sim, &v, lanes, 10), ""
		for i, p := range d.Bins() {
			got += fmt.Sprintf("%.6g %.6g ", d.Edge(i), p)
		}
		if got != want {
			t.Errorf("got %s", got)
		}
	}
}

func TestAReplicatedFloat(t *testing.T) {
	var v optimistic.Float
	sim, _ := optimistic.New(optimistic.Config{Objects: 1, Replications: 8}, func(c *optimistic.Context, _ optimistic.Event) { v.SetIn(c, optimistic.SetOf(1, 2), 1.5) })
	sim.Send(0, sim.All(), optimistic.Event{})
	sim.Run(context.Background(), 0, nil)
	if got := dist.OfFloat(sim, &v, optimistic.SetOf(0, 1, 3, 4), 3).Bins(); fmt.Sprint(got) != "[0.75 0 0.25]" {
		t.Error(got)
	}
}
