package dist

import (
	"cmp"
	"math"
	"slices"
	"sync"
)

// The ends of the strata, for up to three variables and for more. With more, wide strata would leave too few points near the middle.
var (
	wideStrata   = sync.OnceValue(func() []float64 { return strataEnds(2) })
	narrowStrata = sync.OnceValue(func() []float64 { return strataEnds(1.6) })
)

// lattices are Korobov's rules for each number of variables: point k has the coordinates k·aⁱ mod size.
var lattices = [...]struct{ size, a int }{1: {strata, 1}, 2: {121393, 75025}, 3: {524287, 103651}, 4: {524287, 48281}, 5: {524287, 33069}}

// Correlated returns the distribution of f over one to five independent
// variables. Within f each has one value, however often it occurs.
//
// It evaluates f on a lattice of points that fills the variables' joint
// probability evenly, with more and lighter points in the tails. Nothing is random.
func Correlated(f func(x ...float64) float64, variables ...Dist) Dist {
	if len(variables) < 1 || len(variables) > 5 {
		return failed("a function takes one to five variables")
	}
	bins, x := 1, make([]float64, len(variables))
	var varying []int
	for i, v := range variables {
		if v.Err() != nil {
			return Dist{err: v.Err()}
		}
		if bins, x[i] = max(bins, len(v.bins)), v.Quantile(0.5); v.low < v.high {
			varying = append(varying, i)
		}
	}
	if err := checkEdges(f, variables, x); err != nil {
		return Dist{err: err}
	}
	if varying == nil {
		return Constant(f(x...)).Rebin(bins)
	}
	ends := wideStrata()
	if len(varying) > 3 {
		ends = narrowStrata()
	}
	axes := make([][]point, len(varying))
	for j, i := range varying {
		axes[j] = variables[i].stratify(ends)
	}
	lattice := lattices[len(varying)]
	points := make([]point, 0, lattice.size)
	for k := range lattice.size {
		mass, inRange, at := 1.0, true, int64(k)
		for j, i := range varying {
			p := axes[j][(2*at+1)*strata/int64(2*lattice.size)]
			x[i], mass, at = p.value, mass*p.mass, (at*int64(lattice.a)+int64(lattice.size/3))%int64(lattice.size)
			inRange = inRange && p.value >= variables[i].low && p.value <= variables[i].high
		}
		if v := f(x...); v-v == 0 && mass > 0 {
			points = append(points, point{v, mass})
		} else if inRange && mass > 0 {
			return outside(x)
		}
	}
	slices.SortFunc(points, func(a, b point) int { return cmp.Compare(a.value, b.value) })
	return ofCells(gather(points), bins)
}

func outside(x []float64) Dist { return failed("the function near %v: %w", x, ErrDomain) }

// checkEdges tries f at the edges of each variable's bins, since the lattice meets no end of a range, and no round number.
func checkEdges(f func(x ...float64) float64, variables []Dist, middle []float64) error {
	for i, v := range variables {
		x := slices.Clone(middle)
		for bin, p := range v.bins {
			for edge := bin; edge <= bin+1 && p > 0; edge++ {
				x[i] = min(v.Edge(edge), v.high)
				if y := f(x...); y-y != 0 {
					return outside(x).err
				}
			}
		}
	}
	return nil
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
