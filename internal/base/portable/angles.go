package portable

import "math"

// The approximations in this file are those of Stephen Moshier's Cephes library.

// Sincos returns the sine and cosine of x radians.
func Sincos(x float64) (sin, cos float64) {
	switch {
	case x == 0:
		return x, 1
	case math.IsNaN(x) || math.IsInf(x, 0):
		return math.NaN(), math.NaN()
	case x < 0:
		sin, cos = Sincos(-x)
		return -sin, cos
	case x >= 1<<29:
		const shortfall = 2.4492935982947064e-16 // of the float64 nearest to 2π
		return Sincos(math.Mod(x, 2*math.Pi) - math.Mod(math.Floor(x/(2*math.Pi))*shortfall, 2*math.Pi))
	}
	quarters := (int64(x*(4/math.Pi)) + 1) / 2 // the nearest whole number of quarter turns
	rest := x
	for _, part := range [...]float64{7.85398125648498535156e-1, 3.77489470793079817668e-8, 2.69515142907905952645e-15} { // of π/4
		rest -= float64(float64(2*quarters) * part)
	}
	square := float64(rest * rest)
	sin = rest + float64(rest*square*polynomial(square, 1.58962301576546568060e-10, -2.50507477628578072866e-8,
		2.75573136213857245213e-6, -1.98412698295895385996e-4, 8.33333333332211858878e-3, -1.66666666666666307295e-1))
	cos = 1 - float64(0.5*square) + float64(square*square*polynomial(square, -1.13585365213876817300e-11, 2.08757008419747316778e-9,
		-2.75573141792967388112e-7, 2.48015872888517045348e-5, -1.38888888888730564116e-3, 4.16666666666665929218e-2))
	for range quarters % 4 {
		sin, cos = cos, -sin
	}
	return sin, cos
}

// Sin returns the sine of x radians.
func Sin(x float64) float64 {
	sin, _ := Sincos(x)
	return sin
}

// Cos returns the cosine of x radians.
func Cos(x float64) float64 {
	_, cos := Sincos(x)
	return cos
}

// Tan returns the tangent of x radians.
func Tan(x float64) float64 {
	sin, cos := Sincos(x)
	return sin / cos
}

// Atan returns the angle whose tangent is x.
func Atan(x float64) float64 {
	const shortfall = 6.123233995736765886130e-17 // of the float64 nearest to π/2
	switch {
	case x < 0:
		return -Atan(-x)
	case x > 1+math.Sqrt2:
		return math.Pi/2 - atanOfSmall(1/x) + shortfall
	case x > 0.66:
		return math.Pi/4 + atanOfSmall((x-1)/(x+1)) + shortfall/2
	}
	return atanOfSmall(x)
}

func atanOfSmall(x float64) float64 {
	square := x * x
	above := polynomial(square, -8.750608600031904122785e-1, -1.615753718733365076637e1, -7.500855792314704667340e1,
		-1.228866684490136173410e2, -6.485021904942025371773e1)
	below := polynomial(square, 1, 2.485846490142306297962e1, 1.650270098316988542046e2, 4.328810604912902668951e2,
		4.853903996359136964868e2, 1.945506571482613964425e2)
	return math.Copysign(float64(x*(square*above/below))+x, x)
}

// Atan2 returns the angle of (x, y), from -π to π.
func Atan2(y, x float64) float64 {
	if x == 0 || y == 0 || math.IsInf(x, 0) || math.IsInf(y, 0) {
		return math.Atan2(y, x) // a constant
	}
	switch angle := Atan(y / x); {
	case x > 0:
		return angle
	case angle > 0:
		return angle - math.Pi
	default:
		return angle + math.Pi
	}
}

// Asin returns the angle whose sine is x.
func Asin(x float64) float64 {
	sin, cos := math.Abs(x), math.Sqrt(1-float64(x*x))
	if sin > 0.7 {
		return math.Copysign(math.Pi/2-Atan(cos/sin), x)
	}
	return Atan(x / cos)
}

// Acos returns the angle whose cosine is x.
func Acos(x float64) float64 { return math.Pi/2 - Asin(x) }
