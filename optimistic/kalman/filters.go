package kalman

import (
	"cmp"
	"math"
	"time"

	"github.com/tidelock/tidelock/internal/base/portable"
)

// A Range filter follows one coordinate, such as a target's range, from measurements of it.
type Range struct {
	Motion
	axis [1]axis
}

// Update takes a measurement, and the standard deviation of its error.
func (f *Range) Update(t time.Duration, value, deviation float64) error {
	return f.take(t, reading{0, value, deviation})
}

func (f *Range) take(t time.Duration, readings ...reading) error {
	err := f.axis[0].check(t, readings...)
	if err == nil {
		f.axis[0].update(f.Motion, t, readings...)
	}
	return err
}

// At extrapolates the estimate to a time.
func (f *Range) At(t time.Duration) Estimate { return f.axis[0].at(f.Motion, t) }

func (f *Range) axes() []axis { return f.axis[:] }

// A RangeRate filter is a Range filter that is given the rate too, and so settles sooner.
type RangeRate struct{ Range }

// Update takes a range and its rate, each with the standard deviation of its error.
func (f *RangeRate) Update(t time.Duration, value, deviation, rate, rateDeviation float64) error {
	return f.take(t, reading{0, value, deviation}, reading{1, rate, rateDeviation})
}

// A PositionXYZ filter follows a position, with one Range filter for each axis.
type PositionXYZ struct {
	Motion
	axis [3]axis
}

// Update takes a position, and the standard deviation of its error along each axis.
func (f *PositionXYZ) Update(t time.Duration, position, deviation [3]float64) (err error) {
	for i := range f.axis {
		err = cmp.Or(err, f.axis[i].check(t, reading{0, position[i], deviation[i]}))
	}
	for i := 0; i < len(f.axis) && err == nil; i++ {
		f.axis[i].update(f.Motion, t, reading{0, position[i], deviation[i]})
	}
	return err
}

// At extrapolates the estimate to a time.
func (f *PositionXYZ) At(t time.Duration) [3]Estimate {
	return [3]Estimate{f.axis[0].at(f.Motion, t), f.axis[1].at(f.Motion, t), f.axis[2].at(f.Motion, t)}
}

// Updates returns how many measurements the filter has taken.
func (f *PositionXYZ) Updates() int { return int(f.axis[0].updates) }

func (f *PositionXYZ) axes() []axis { return f.axis[:] }

// A Detection is a range and a direction from a sensor.
type Detection struct {
	Sensor             [3]float64
	Direction          [3]float64 // a unit vector
	Range              float64
	RangeDeviation     float64
	DirectionDeviation float64 // radians, either way across the line of sight
}

// Position converts a detection for PositionXYZ.Update.
func (d Detection) Position() (position, deviation [3]float64) {
	for i, u := range d.Direction {
		position[i] = d.Sensor[i] + d.Range*u
		deviation[i] = portable.Hypot(u*d.RangeDeviation, math.Sqrt(max(1-u*u, 0))*d.Range*d.DirectionDeviation)
	}
	return position, deviation
}
