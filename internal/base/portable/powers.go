package portable

import "math"

// The logarithms follow the method of Sun's fdlibm.
const (
	// These add up to ln 2. The first has so few digits that its product with any exponent is exact.
	ln2High, ln2Low = 6.93147180369123816490e-1, 1.90821492927058770002e-10

	// With s = f/(2+f), ln(1+f) is 2s + s·(c1·s² + c2·s⁴ + …).
	c1, c2, c3, c4 = 6.666666666666735130e-1, 3.999999999940941908e-1, 2.857142874366239149e-1, 2.222219843214978396e-1
	c5, c6, c7     = 1.818357216161805012e-1, 1.531383769920937332e-1, 1.479819860511658591e-1
)

// aroundOne returns f and k such that x is (1+f)·2ᵏ, with 1+f between √½ and √2. The first of those goes down if low is set.
func aroundOne(x float64, low bool) (f, k float64) {
	fraction, exponent := math.Frexp(x)
	if fraction < math.Sqrt2/2 || low && fraction == math.Sqrt2/2 {
		fraction, exponent = fraction+fraction, exponent-1
	}
	return fraction - 1, float64(exponent)
}

// Log returns the natural logarithm of x.
func Log(x float64) float64 {
	if !(x > 0) || math.IsInf(x, 1) {
		return math.Log(x) // a constant
	}
	f, k := aroundOne(x, true)
	s, half := f/(2+f), float64(0.5*f*f)
	s2 := s * s
	s4 := s2 * s2
	series := float64(s2*polynomial(s4, c7, c5, c3, c1)) + float64(s4*polynomial(s4, c6, c4, c2))
	return float64(k*ln2High) - (half - (float64(s*(half+series)) + float64(k*ln2Low)) - f)
}

// Log1p returns the natural logarithm of 1+x, with all its digits for a small x.
func Log1p(x float64) float64 {
	switch {
	case !(x > -1) || x >= 1<<53:
		return Log(1 + x)
	case math.Abs(x) < 0x1p-29:
		return x - float64(x*x*0.5)
	}
	f, k, lost := x, 0.0, 0.0 // lost is what rounding 1+x takes from the logarithm
	if sum := 1 + x; x <= math.Sqrt2/2-1 || x >= math.Sqrt2-1 {
		f, k = aroundOne(sum, false)
		if lost = (x - (sum - 1)) / sum; sum >= 2 {
			lost = (1 - (sum - x)) / sum
		}
	}
	s, half := f/(2+f), float64(0.5*f*f)
	rest := float64(s * (half + float64(s*s*polynomial(s*s, c7, c6, c5, c4, c3, c2, c1))))
	if k == 0 {
		return f - (half - rest)
	}
	return float64(k*ln2High) - (half - (rest + (float64(k*ln2Low) + lost)) - f)
}

// Log2 returns the binary logarithm of x, which is exact for a power of two.
func Log2(x float64) float64 {
	if !(x > 0) || math.IsInf(x, 1) {
		return Log(x)
	}
	f, k := aroundOne(x, false)
	return float64(Log(1+f)*math.Log2E) + k
}

// Log10 returns the decimal logarithm of x, which is exact for a power of ten.
func Log10(x float64) float64 {
	log := float64(Log(x) * math.Log10E)
	if whole := math.Round(log); math.Abs(whole) < 300 && math.Pow10(int(whole)) == x {
		return whole
	}
	return log
}

// Exp returns eˣ.
func Exp(x float64) float64 {
	if math.IsNaN(x) {
		return x
	}
	x = min(max(x, -800), 800) // beyond these the result is 0 or infinite
	k := math.Round(x * math.Log2E)
	return math.Ldexp(1+expm1OfSmall(x-float64(k*ln2High)-float64(k*ln2Low)), int(k))
}

// expm1OfSmall returns eˣ - 1 by Taylor's series, for an x of at most ½ ln 2.
func expm1OfSmall(x float64) float64 {
	return x + float64(x*x*polynomial(x, 1./6227020800, 1./479001600, 1./39916800, 1./3628800, 1./362880,
		1./40320, 1./5040, 1./720, 1./120, 1./24, 1./6, 1./2))
}

func expm1(x float64) float64 {
	if math.Abs(x) <= math.Ln2/2 {
		return expm1OfSmall(x)
	}
	return Exp(x) - 1
}

// Pow returns x to the power of y.
func Pow(x, y float64) float64 {
	whole, part := math.Modf(y)
	if !(x > 0) || math.IsInf(x, 1) || !(math.Abs(part) > 0) || math.Abs(y) == 0.5 {
		return math.Pow(x, y) // a constant, a square root, or products alone
	}
	return float64(math.Pow(x, whole) * Exp(part*Log(x)))
}

// Sinh returns the hyperbolic sine of x.
func Sinh(x float64) float64 {
	if math.Abs(x) > 20 {
		return math.Copysign(Cosh(x), x)
	}
	grown := expm1(math.Abs(x))
	return math.Copysign((grown+grown/(grown+1))/2, x)
}

// Cosh returns the hyperbolic cosine of x.
func Cosh(x float64) float64 {
	e := Exp(math.Abs(x))
	return float64((e + 1/e) / 2)
}

// Tanh returns the hyperbolic tangent of x.
func Tanh(x float64) float64 {
	grown := expm1(min(math.Abs(x)+math.Abs(x), 80))
	return math.Copysign(grown/(grown+2), x)
}
