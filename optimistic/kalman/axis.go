// Package kalman has Kalman filters for a range, a range with its rate, and a
// position in space.
//
// A filter is a plain value: set its Motion, and update it with measurements in
// order of time. To let the optimistic kernel roll one back, keep it in a [Kept].
// Covariances are updated in Joseph's form, which keeps them symmetric and
// positive whatever the rounding.
package kalman

import (
	"errors"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/tidelock/tidelock/internal/base/portable"
)

// Motion is a filter's model of its target.
type Motion struct {
	// Accelerates adds acceleration to the state, beside position and rate.
	Accelerates bool
	// Noise is the spectral density of the white noise that drives the last of
	// those: m²/s³ without acceleration, m²/s⁵ with it.
	Noise float64
	// Rate and Acceleration are how large those may be before any measurement,
	// as standard deviations. Zero means 1000 m/s and 100 m/s².
	Rate, Acceleration float64
}

// The errors of an update, which leave the filter as it was.
var (
	ErrOrder       = errors.New("kalman: a measurement is older than the last")
	ErrMeasurement = errors.New("kalman: a measurement must be finite, with an error above zero")
)

// An Estimate is a filter's state along one axis.
type Estimate struct {
	State      *mat.VecDense // position, rate and perhaps acceleration
	Covariance *mat.Dense
}

// Value returns the position or range.
func (e Estimate) Value() float64 { return e.State.AtVec(0) }

// Rate returns how fast it changes, each second.
func (e Estimate) Rate() float64 { return e.State.AtVec(1) }

// Deviation returns the standard deviation of Value.
func (e Estimate) Deviation() float64 { return math.Sqrt(e.Covariance.At(0, 0)) }

// An axis is the filter for one coordinate. It holds no pointer, so it can be copied.
type axis struct {
	updates int64
	time    time.Duration
	x       [3]float64
	p       [9]float64
}

func (m Motion) size() int {
	if m.Accelerates {
		return 3
	}
	return 2
}

var factorial = [...]float64{1, 1, 2}

// at extrapolates to t. Before the first measurement it gives the prior, about zero.
func (a axis) at(m Motion, t time.Duration) Estimate {
	n := m.size()
	e := Estimate{mat.NewVecDense(n, a.x[:n]), mat.NewDense(n, n, a.p[:n*n])}
	if a.updates == 0 {
		for i, deviation := range [][2]float64{{0, 1e9}, {m.Rate, 1000}, {m.Acceleration, 100}}[:n] {
			if deviation[0] == 0 {
				deviation[0] = deviation[1]
			}
			e.Covariance.Set(i, i, deviation[0]*deviation[0])
		}
		return e
	}
	dt := (t - a.time).Seconds()
	step, noise := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	for i := range n {
		for j := range n {
			if j >= i {
				step.Set(i, j, portable.Pow(dt, float64(j-i))/factorial[j-i])
			}
			k := float64(2*n - 1 - i - j)
			noise.Set(i, j, m.Noise*math.Abs(dt)*portable.Pow(dt, k-1)/(k*factorial[n-1-i]*factorial[n-1-j]))
		}
	}
	return Estimate{mat.NewVecDense(n, product(step, e.State).RawMatrix().Data), sandwich(step, e.Covariance, noise)}
}

// product returns a·b. Package mat's own differs between processors in its last bits.
func product(a, b mat.Matrix) *mat.Dense {
	rows, inner := a.Dims()
	_, columns := b.Dims()
	out := mat.NewDense(rows, columns, nil)
	for i := range rows {
		for j := range columns {
			sum := 0.0
			for k := range inner {
				sum += float64(a.At(i, k) * b.At(k, j))
			}
			out.Set(i, j, sum)
		}
	}
	return out
}

// sandwich returns a·p·aᵀ + plus.
func sandwich(a, p, plus mat.Matrix) *mat.Dense {
	out := product(product(a, p), a.T())
	out.Add(out, plus)
	return out
}

// A reading measures one element of the state.
type reading struct {
	element          int
	value, deviation float64
}

func (a *axis) check(t time.Duration, readings ...reading) error {
	for _, r := range readings {
		if r.value-r.value != 0 || !(r.deviation > 0) || math.IsInf(r.deviation, 0) {
			return ErrMeasurement
		}
	}
	if a.updates > 0 && t < a.time {
		return ErrOrder
	}
	return nil
}

// update takes readings with independent errors one by one, which needs no inverse.
func (a *axis) update(m Motion, t time.Duration, readings ...reading) {
	e, n := a.at(m, t), m.size()
	for _, r := range readings {
		// K = P·Hᵀ / (H·P·Hᵀ + R), where H picks one element.
		variance := float64(r.deviation * r.deviation)
		var gain mat.VecDense
		gain.ScaleVec(1/(e.Covariance.At(r.element, r.element)+variance), e.Covariance.ColView(r.element))
		surprise := r.value - e.State.AtVec(r.element)

		keep := mat.NewDense(n, n, nil) // I − K·H
		for i := range n {
			e.State.SetVec(i, e.State.AtVec(i)+float64(surprise*gain.AtVec(i)))
			keep.Set(i, i, 1)
			keep.Set(i, r.element, keep.At(i, r.element)-gain.AtVec(i))
		}
		var scaled mat.VecDense
		scaled.ScaleVec(variance, &gain)
		e.Covariance = sandwich(keep, e.Covariance, product(&scaled, gain.T()))
	}
	a.updates, a.time = a.updates+1, t
	copy(a.x[:], e.State.RawVector().Data)
	copy(a.p[:], e.Covariance.RawMatrix().Data)
}
