package effect

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A Trend is a polynomial that is fitted to a series.
type Trend struct {
	ChiSquare float64
	Freedom   int // its degrees

	from, span   float64
	coefficients []float64
}

// FitTrend finds the polynomial of least χ² through means at rising times.
// A deviation counts as a tenth of the largest at least, or one point on which
// all lanes agree would decide everything.
func FitTrend(times, means, deviations []float64, degree int) (Trend, error) {
	n := len(times)
	if degree < 0 || n <= degree || len(means) != n || len(deviations) != n {
		return Trend{}, errors.New("effect: a trend needs more points than its degree, each with a mean and a deviation")
	}
	t := Trend{Freedom: n - degree - 1, from: times[0], span: max(times[n-1]-times[0], math.SmallestNonzeroFloat64)}
	least := floats.Max(deviations) / 10
	if least == 0 {
		least = 1
	}
	powers, scaled := mat.NewDense(n, degree+1, nil), mat.NewVecDense(n, nil)
	for i := range n {
		weight := 1 / max(deviations[i], least)
		for j := range degree + 1 {
			powers.Set(i, j, weight*math.Pow((times[i]-t.from)/t.span, float64(j)))
		}
		scaled.SetVec(i, weight*means[i])
	}
	var coefficients, residuals mat.VecDense
	if err := coefficients.SolveVec(powers, scaled); err != nil {
		return Trend{}, err
	}
	residuals.MulVec(powers, &coefficients)
	residuals.SubVec(&residuals, scaled)
	t.ChiSquare, t.coefficients = mat.Dot(&residuals, &residuals), coefficients.RawVector().Data
	return t, nil
}

// At returns the trend's value at a time.
func (t Trend) At(time float64) (v float64) {
	for j, c := range t.coefficients {
		v += c * math.Pow((time-t.from)/t.span, float64(j))
	}
	return v
}
