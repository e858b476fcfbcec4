package effect

import (
	"errors"
	"math"
	"slices"

	"github.com/tidelock/tidelock/internal/base/portable"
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
	least := slices.Max(deviations) / 10
	if least == 0 {
		least = 1
	}
	// The columns are the weighted powers of time, and last the weighted means.
	columns := make([][]float64, degree+2)
	for i := range n {
		weight := 1 / max(deviations[i], least)
		for j := range degree + 1 {
			columns[j] = append(columns[j], weight*portable.Pow((times[i]-t.from)/t.span, float64(j)))
		}
		columns[degree+1] = append(columns[degree+1], weight*means[i])
	}
	shares, err := orthogonalise(columns)
	if err != nil {
		return Trend{}, err
	}
	t.ChiSquare, t.coefficients = dot(columns[degree+1], columns[degree+1]), shares[degree+1]
	for j := degree; j > 0; j-- {
		subtract(t.coefficients[:j], t.coefficients[j], shares[j])
	}
	return t, nil
}

// orthogonalise takes from each column its share of every earlier one, by the modified method of
// Gram and Schmidt, and returns those shares. Unlike package mat, it gives the same bits on every processor.
func orthogonalise(columns [][]float64) (shares [][]float64, err error) {
	shares = make([][]float64, len(columns))
	for j, column := range columns {
		before := dot(column, column)
		for _, earlier := range columns[:j] {
			share := dot(column, earlier) / dot(earlier, earlier)
			subtract(column, share, earlier)
			shares[j] = append(shares[j], share)
		}
		if j < len(columns)-1 && !(dot(column, column) > 1e-28*before) {
			return nil, errors.New("effect: a trend needs more different times than its degree")
		}
	}
	return shares, nil
}

func dot(a, b []float64) (sum float64) {
	for i := range a {
		sum += float64(a[i] * b[i])
	}
	return sum
}

func subtract(from []float64, times float64, v []float64) {
	for i := range from {
		from[i] -= float64(times * v[i])
	}
}

// At returns the trend's value at a time.
func (t Trend) At(time float64) (v float64) {
	for j, c := range t.coefficients {
		v += float64(c * portable.Pow((time-t.from)/t.span, float64(j)))
	}
	return v
}
