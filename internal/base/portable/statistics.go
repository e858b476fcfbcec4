package portable

import (
	"math"
	"math/rand/v2"
	"sync"
)

// Normal975 is the point below which 97.5% of the standard normal distribution lies.
const Normal975 = 1.959963984540054

// Student975 is the same point for Student's distribution with these degrees of freedom, at least 1.
func Student975(freedom int) float64 {
	if freedom > 100 { // Fisher's expansion in 1/freedom, whose next term is below 1e-10
		const z, zz = Normal975, Normal975 * Normal975
		return polynomial(1/float64(freedom), z*((((79*zz+776)*zz+1482)*zz-1920)*zz-945)/92160,
			z*(((3*zz+19)*zz+17)*zz-15)/384, z*((5*zz+16)*zz+3)/96, z*(zz+1)/4, z)
	}
	angle := 0.0 // whose tangent is t/√freedom, found bit by bit
	for step := math.Pi / 4; step > 1e-18; step = math.Ldexp(step, -1) {
		if studentWithin(angle+step, freedom) < 0.95 {
			angle += step
		}
	}
	return math.Sqrt(float64(freedom)) * Tan(angle)
}

// studentWithin returns the chance that |t| is below √freedom · tan(angle), which is a finite series in the cosine.
func studentWithin(angle float64, freedom int) float64 {
	sin, cos := Sincos(angle)
	sum, term, odd := 0.0, sin, freedom%2
	if odd == 1 {
		term = float64(sin * cos)
	}
	for k := 2 + odd; k <= freedom; k += 2 {
		sum += term
		term = term * cos * cos * float64(k-1) / float64(k)
	}
	if odd == 1 {
		return (angle + sum) * (2 / math.Pi)
	}
	return sum
}

// MeanVariance returns those of a whole population. Nil weights are all 1.
func MeanVariance(values, weights []float64) (mean, variance float64) {
	average := func(of func(float64) float64) float64 {
		var sum, total float64
		for i, v := range values {
			weight := 1.0
			if weights != nil {
				weight = weights[i]
			}
			sum, total = sum+float64(weight*of(v)), total+weight
		}
		return sum / total
	}
	mean = average(func(v float64) float64 { return v })
	mean += average(func(v float64) float64 { return v - mean }) // what rounding took from the sum
	return mean, average(func(v float64) float64 { return (v - mean) * (v - mean) })
}

// tailStart is where the lowest layer of the ziggurat ends.
const tailStart = 3.442619855899

// A layer is one of 128 of equal area that cover the normal density. Layer 0 is the lowest, 1 the highest, and 127 lies on 0.
type layer struct {
	inside        uint32 // a draw below this is under the density for sure
	width, height float32
}

var ziggurat = sync.OnceValue(func() (layers *[128]layer) {
	const area, draws = 9.91256303526217e-3, 1 << 31
	layers = new([128]layer)
	edge := tailStart
	base := area / Exp(-0.5*edge*edge)
	layers[0] = layer{uint32(edge / base * draws), float32(base / draws), 1}
	for i := 127; i > 0; i-- {
		height, next := Exp(-0.5*edge*edge), 0.0
		if i > 1 {
			next = math.Sqrt(-2 * Log(area/edge+height))
		}
		layers[i], edge = layer{uint32(next / edge * draws), float32(edge / draws), float32(height)}, next
	}
	return layers
})

// Normal draws what [rand.Rand.NormFloat64] does on amd64, by Marsaglia and Tsang's ziggurat.
func Normal(r *rand.Rand) float64 {
	for layers := ziggurat(); ; {
		bits := r.Uint64()
		across, i := float64(int32(bits)), bits>>32%128
		x := float64(across * float64(layers[i].width))
		if math.Abs(across) < float64(layers[i].inside) {
			return x
		}
		for i == 0 {
			beyond, test := float64(-Log(r.Float64())*(1/tailStart)), -Log(r.Float64())
			if 2*test >= beyond*beyond {
				return math.Copysign(tailStart+beyond, across)
			}
		}
		height := layers[i].height + float32(float32(r.Float64())*(layers[i-1].height-layers[i].height))
		if height < float32(Exp(-0.5*x*x)) {
			return x
		}
	}
}
