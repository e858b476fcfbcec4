package dist

import (
	"math"
)

// maxPoints is how many times an operation evaluates its function.
const maxPoints = 1 << 20

// Correlated returns the distribution of f over one to five independent
// variables. Within f each has one value, however often it occurs.
//
// Each variable is cut into cells, finer than its bins where the budget allows.
// A cell's probability is spread over the width that f has across it, so the
// result has no spikes or gaps.
func Correlated(f func(x ...float64) float64, variables ...Dist) Dist {
	n, bins := len(variables), 1
	if n < 1 || n > 5 {
		return failed("a function takes one to five variables")
	}
	cells := make([]Dist, n)
	most := int(math.Pow(maxPoints/float64(2*n+1), 1/float64(n)))
	for i, v := range variables {
		if v.Err() != nil {
			return Dist{err: v.Err()}
		}
		if bins, cells[i] = max(bins, len(v.bins)), Constant(v.low); v.low < v.high {
			cells[i] = v.Rebin(min(len(v.bins)*max(min(8, most/len(v.bins)), 1), most))
		}
	}
	type piece struct{ from, to, mass float64 }
	var pieces []piece
	x, at := make([]float64, n), make([]int, n)
	low, high := math.Inf(1), math.Inf(-1)
	for at[n-1] < len(cells[n-1].bins) {
		mass := 1.0
		for i, c := range cells {
			x[i], mass = c.at(float64(at[i])+0.5), mass*c.bins[at[i]]
		}
		if mass > 0 {
			middle, square := f(x...), 0.0
			for i, c := range cells {
				centre := x[i]
				x[i] = c.Edge(at[i])
				below := f(x...)
				x[i] = c.Edge(at[i] + 1)
				square += math.Pow(f(x...)-below, 2)
				x[i] = centre
			}
			half := math.Sqrt(square) / 2
			if middle-middle != 0 || half-half != 0 {
				return failed("the function near %v: %w", x, ErrDomain)
			}
			pieces, low, high = append(pieces, piece{middle - half, middle + half, mass}), min(low, middle), max(high, middle)
		}
		for i := 0; ; i++ {
			if at[i]++; at[i] < len(cells[i].bins) || i == n-1 {
				break
			}
			at[i] = 0
		}
	}
	// The range is that of values which f really has, so a square never goes below zero.
	out := Dist{low: low, high: high, bins: make([]float64, 16*bins)}
	for _, p := range pieces {
		out.spread(p.from, p.to, p.mass)
	}
	return out.trimmed().Rebin(bins)
}

// trimmed drops the far tails, or each operation would leave fewer bins where the probability is.
func (d Dist) trimmed() Dist {
	first, end := 0, len(d.bins)
	for cut := d.bins[first]; cut < tail && first < end-1; cut += d.bins[first] {
		first++
	}
	for cut := d.bins[end-1]; cut < tail && first < end-1; cut += d.bins[end-1] {
		end--
	}
	return New(d.Edge(first), d.Edge(end), d.bins[first:end])
}

// Add returns the distribution of the sum.
func (d Dist) Add(e Dist) Dist {
	return Correlated(func(x ...float64) float64 { return x[0] + x[1] }, d, e)
}

// Sub returns the distribution of the difference.
func (d Dist) Sub(e Dist) Dist {
	return Correlated(func(x ...float64) float64 { return x[0] - x[1] }, d, e)
}

// Mul returns the distribution of the product.
func (d Dist) Mul(e Dist) Dist {
	return Correlated(func(x ...float64) float64 { return x[0] * x[1] }, d, e)
}

// Div returns the distribution of the quotient. The range of e must not hold zero.
func (d Dist) Div(e Dist) Dist {
	return Correlated(func(x ...float64) float64 { return x[0] / x[1] }, d, e.within("a divisor", e.low > 0 || e.high < 0))
}

func (d Dist) within(what string, ok bool) Dist {
	if !ok && d.Err() == nil {
		return failed("%s from %g to %g: %w", what, d.low, d.high, ErrDomain)
	}
	return d
}

// Map returns the distribution of f of the variable. It is an error if f is not finite on its range.
func (d Dist) Map(f func(float64) float64) Dist {
	return Correlated(func(x ...float64) float64 { return f(x[0]) }, d)
}

// Sqrt is Map for the square root.
func (d Dist) Sqrt() Dist { return d.within("a square root", d.low >= 0).Map(math.Sqrt) }

// Exp is Map for the exponential.
func (d Dist) Exp() Dist { return d.Map(math.Exp) }

// Log is Map for the natural logarithm.
func (d Dist) Log() Dist { return d.within("a logarithm", d.low > 0).Map(math.Log) }

// Pow is Map for a power.
func (d Dist) Pow(p float64) Dist {
	return d.within("a negative power", p >= 0 || d.low > 0 || d.high < 0).within("a fractional power", p == math.Trunc(p) || d.low >= 0).
		Map(func(x float64) float64 { return math.Pow(x, p) })
}

// Sin is Map for the sine.
func (d Dist) Sin() Dist { return d.Map(math.Sin) }

// Cos is Map for the cosine.
func (d Dist) Cos() Dist { return d.Map(math.Cos) }

// Tan is Map for the tangent. The range must hold no pole.
func (d Dist) Tan() Dist {
	return d.within("a tangent", math.Ceil(d.low/math.Pi-0.5) > d.high/math.Pi-0.5).Map(math.Tan)
}

// Asin is Map for the arcsine.
func (d Dist) Asin() Dist { return d.within("an arcsine", d.low >= -1 && d.high <= 1).Map(math.Asin) }

// Acos is Map for the arccosine.
func (d Dist) Acos() Dist { return d.within("an arccosine", d.low >= -1 && d.high <= 1).Map(math.Acos) }

// Atan is Map for the arctangent.
func (d Dist) Atan() Dist { return d.Map(math.Atan) }
