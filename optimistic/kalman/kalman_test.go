package kalman_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tidelock/tidelock/optimistic"
	"github.com/tidelock/tidelock/optimistic/kalman"
)

func Example() {
	filter := kalman.Range{Motion: kalman.Motion{Noise: 0.001}}
	for second, measured := range []float64{1003, 988, 981, 969, 961} {
		if err := filter.Update(time.Duration(second)*time.Second, measured, 2); err != nil {
			panic(err)
		}
	}
	e := filter.At(10 * time.Second)
	fmt.Printf("%.0f ± %.0f m, at %.1f m/s\n", e.Value(), e.Deviation(), e.Rate())
	// Output: 898 ± 5 m, at -10.3 m/s
}

// Estimates are gonum's matrices, so its algebra applies. Here 2 is added to each element of A·B, and the sum inverted.
func Example_matrices() {
	a, b := mat.NewDense(2, 3, []float64{0, 0, 0, 0, 0, -2}), mat.NewDense(3, 2, []float64{1, 1, 1, -3.5, 1, 1.5})
	var sum, c mat.Dense
	sum.Mul(a, b)
	sum.Apply(func(_, _ int, v float64) float64 { return v + 2 }, &sum)
	if err := c.Inverse(&sum); err != nil {
		panic(err)
	}
	fmt.Println(c.At(0, 0), c.At(0, 1), math.Abs(c.At(1, 0)), c.At(1, 1))
	// Output: 0.5 1 0 -1
}

// The normalised error of a consistent filter, summed over independent runs, is χ².
func TestFiltersAreConsistent(t *testing.T) {
	const runs, steps, substeps = 300, 25, 40
	for _, m := range []kalman.Motion{{Noise: 0.5, Rate: 20}, {Accelerates: true, Noise: 0.1, Rate: 20, Acceleration: 2}} {
		dice, n := rand.New(rand.NewPCG(1, 2)), 2
		if m.Accelerates {
			n = 3
		}
		sums := map[string]float64{}
		for range runs {
			truth := []float64{1e7, m.Rate * dice.NormFloat64(), m.Acceleration * dice.NormFloat64()}
			r, rr, xyz := kalman.Range{Motion: m}, kalman.RangeRate{Range: kalman.Range{Motion: m}}, kalman.PositionXYZ{Motion: m}
			var now time.Duration
			for range steps {
				for range substeps {
					const dt = 1.0 / substeps
					truth[0], truth[1] = truth[0]+truth[1]*dt+truth[2]*dt*dt/2, truth[1]+truth[2]*dt
					truth[n-1] += math.Sqrt(m.Noise*dt) * dice.NormFloat64()
				}
				now += time.Second
				noisy := func(i int, by float64) float64 { return truth[i] + by*dice.NormFloat64() }
				if err := errors.Join(r.Update(now, noisy(0, 5), 5), rr.Update(now, noisy(0, 5), 5, noisy(1, 1), 1),
					xyz.Update(now, [3]float64{0, noisy(0, 9), 0}, [3]float64{1, 9, 1})); err != nil {
					t.Fatal(err)
				}
			}
			for name, e := range map[string]kalman.Estimate{"Range": r.At(now), "RangeRate": rr.At(now), "PositionXYZ": xyz.At(now)[1]} {
				var miss, weighted mat.VecDense
				miss.SubVec(mat.NewVecDense(n, truth[:n]), e.State)
				if err := weighted.SolveVec(e.Covariance, &miss); err != nil {
					t.Fatal(err)
				}
				sums[name] += mat.Dot(&miss, &weighted)
			}
		}
		bounds := distuv.ChiSquared{K: float64(runs * n)}
		for name, sum := range sums {
			if sum < bounds.Quantile(0.005) || sum > bounds.Quantile(0.995) {
				t.Errorf("%s with %+v: %.0f, for %v degrees of freedom", name, m, sum, bounds.K)
			}
		}
	}
}

func TestBadMeasurementsChangeNothing(t *testing.T) {
	var f kalman.Range
	f.Update(time.Second, 7, 1e-6)
	before := f
	if !errors.Is(f.Update(0, 1, 1), kalman.ErrOrder) || !errors.Is(f.Update(time.Hour, math.NaN(), 1), kalman.ErrMeasurement) ||
		!errors.Is(f.Update(time.Hour, 1, 0), kalman.ErrMeasurement) || f != before || math.Abs(f.At(time.Second).Deviation()/1e-6-1) > 0.01 {
		t.Errorf("%+v", f.At(time.Second))
	}
}

func TestAKeptFilterIsRolledBack(t *testing.T) {
	var kept kalman.Kept
	sim, _ := optimistic.New(optimistic.Config{Objects: 1, Check: true}, func(c *optimistic.Context, e optimistic.Event) {
		var f kalman.Range
		kept.Load(c, &f)
		f.Update(c.Now(), float64(e.A), 1)
		kept.Store(c, &f)
		c.Emit(optimistic.Event{A: int64(math.Float64bits(f.At(time.Minute).Value()))})
	})
	var alone kalman.Range
	for second, value := range []int64{10, 25, 30} {
		alone.Update(time.Duration(second)*time.Second, float64(value), 1)
	}
	sim.Send(0, sim.All(), optimistic.Event{A: 10})
	sim.Send(2*time.Second, sim.All(), optimistic.Event{A: 30})
	sim.Predict(context.Background(), time.Hour, func(optimistic.Output) {})
	sim.Send(time.Second, sim.All(), optimistic.Event{A: 25})
	var last float64
	err := sim.Run(context.Background(), time.Hour, func(o optimistic.Output) bool { last = math.Float64frombits(uint64(o.A)); return true })
	if err != nil || last != alone.At(time.Minute).Value() {
		t.Errorf("%v, %v; alone %v", last, err, alone.At(time.Minute).Value())
	}
}
