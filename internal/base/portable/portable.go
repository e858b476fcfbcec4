// Package portable has the functions of package math that give other bits on other processors,
// in a form that gives the same on all. A log is verified bit for bit, perhaps on another host.
//
// Three things differ between processors. Package math has assembly for some. The compiler may fuse
// x*y + z into one operation with one rounding, which float64(x*y) + z forbids. And an invalid
// operation gives a NaN with or without a sign. Square roots, remainders, rounding and [math.FMA] are exact everywhere.
//
// Released logs were made with package math on amd64. So [Hypot], [Log], [Log1p], [Normal], and the
// sines, cosines and their inverses do the same operations in the same order, and must never change.
package portable

import "math"

// Canonical returns x, or one and the same NaN for every NaN.
func Canonical(x float64) float64 {
	if math.IsNaN(x) {
		return math.NaN()
	}
	return x
}

// polynomial applies Horner's rule to coefficients that start with the highest power's.
func polynomial(x float64, coefficients ...float64) float64 {
	sum := coefficients[0]
	for _, c := range coefficients[1:] {
		sum = float64(sum*x) + c
	}
	return sum
}

// Hypot returns the length of (x, y).
func Hypot(x, y float64) float64 {
	long, short := math.Abs(x), math.Abs(y)
	if long < short {
		long, short = short, long
	}
	switch {
	case long > math.MaxFloat64 || short > math.MaxFloat64:
		return math.Inf(1)
	case short == 0:
		return long
	}
	ratio := short / long
	return float64(long * math.Sqrt(1+float64(ratio*ratio)))
}
