package dist

import (
	"math"
	"sort"
	"sync"

	"gonum.org/v1/gonum/stat/distuv"
)

// A cell is a part of the probability, spread evenly between two values. They may be the same.
// A distribution's cells rise, and do not overlap.
type cell struct{ from, to, mass float64 }

func (c cell) middle() float64 { return c.from + (c.to-c.from)/2 }

const (
	// tail is the probability that lies beyond each end of the bins, where a distribution has no end of its own.
	tail = 1e-6
	// farthest is how many normal deviations out the cells reach. A float cannot tell 1 from what lies beyond.
	farthest = 7.8
	// cellStep is a cell's width, in normal deviations.
	cellStep = 0.015
)

// levels returns the probabilities at which cells end. They are evenly spaced normal
// scores, so the cells grow ever lighter towards the tails, where a skewed mean lies.
var levels = sync.OnceValue(func() (p []float64) {
	for i := range int(2*farthest/cellStep) + 1 {
		p = append(p, distuv.UnitNormal.CDF(float64(i)*cellStep-farthest))
	}
	return p
})

// ofCells returns the distribution with these cells, shown on bins that leave out the far tails.
func ofCells(cells []cell, bins int) Dist {
	d := Dist{cells: normalised(cells)}
	d.low, d.high = d.quantile(tail), d.quantile(1-tail)
	return d.binned(bins)
}

func normalised(cells []cell) []cell {
	sum := 0.0
	for _, c := range cells {
		sum += c.mass
	}
	for i := range cells {
		cells[i].mass /= sum
	}
	return cells
}

// binned sums the cells into equal bins. The outermost take the tails.
func (d Dist) binned(bins int) Dist {
	d.bins = make([]float64, bins)
	for _, c := range d.cells {
		first, last := binOf(c.from, d.low, d.high, bins), binOf(c.to, d.low, d.high, bins)
		rest := c.mass
		for i := first; i < last; i++ {
			from := max(c.from, d.Edge(i))
			if i == first {
				from = c.from
			}
			part := min(c.mass*max(d.Edge(i+1)-from, 0)/(c.to-c.from), rest)
			d.bins[i], rest = d.bins[i]+part, rest-part
		}
		d.bins[last] += rest
	}
	return d
}

func (d Dist) quantile(p float64) float64 {
	for _, c := range d.cells {
		if p <= c.mass {
			return c.from + (c.to-c.from)*max(p, 0)/c.mass
		}
		p -= c.mass
	}
	return d.cells[len(d.cells)-1].to
}

// A point is a value with its weight.
type point struct{ value, mass float64 }

// strata is how many points stand for one variable.
const strata = 4096

// strataEnds returns the probabilities at which strata end: those of a normal distribution that is cut
// evenly by one so many times as wide. An even choice among the strata therefore reaches far into the tails.
func strataEnds(widening float64) []float64 {
	ends := make([]float64, strata)
	for i := range ends {
		ends[i] = distuv.UnitNormal.CDF(widening * distuv.UnitNormal.Quantile(float64(i+1)/strata))
	}
	return ends
}

// stratify returns the mean of each stratum. A tail beyond the range never takes a variable across zero, where so many functions have a pole.
func (d Dist) stratify(ends []float64) []point {
	floor, ceiling := math.Inf(-1), math.Inf(1)
	if d.low >= 0 && d.cells[0].from < 0 {
		floor = d.low
	}
	if d.high <= 0 && d.cells[len(d.cells)-1].to > 0 {
		ceiling = d.high
	}
	points := make([]point, len(ends))
	at, used, start := 0, 0.0, 0.0
	for i, end := range ends {
		c := d.cells[at]
		first := c.from + (c.to-c.from)*used/c.mass
		var sum, mass float64 // sum counts from first, so that a constant stays exact
		for wanted := end - start; wanted > 0; {
			c = d.cells[at]
			part := min(wanted, c.mass-used)
			sum, mass = sum+part*(c.from+(c.to-c.from)*(used+part/2)/c.mass-first), mass+part
			if wanted, used = wanted-part, used+part; wanted > 0 && at == len(d.cells)-1 {
				break
			} else if wanted > 0 {
				at, used = at+1, 0
			}
		}
		if mass > 0 {
			first += sum / mass
		}
		points[i], start = point{min(max(first, floor, d.cells[0].from), ceiling, d.cells[len(d.cells)-1].to), end - start}, end
	}
	return points
}

// gather makes cells of points that are sorted by value. Each keeps its points' mean.
func gather(points []point) (cells []cell) {
	total := 0.0
	for _, p := range points {
		total += p.mass
	}
	ends, below := levels(), 0.0
	for first := 0; first < len(points); {
		end, next := 2.0, first
		if i := sort.SearchFloat64s(ends, below/total*(1+1e-15)); i < len(ends) {
			end = ends[i]
		}
		var sum, mass float64
		for ; next == first || next < len(points) && below < end*total; next++ {
			p := points[next]
			sum, mass, below = sum+p.mass*(p.value-points[first].value), mass+p.mass, below+p.mass
		}
		from, to := points[first].value, points[next-1].value
		mean := min(from+sum/mass, to)
		// A cell reaches half a step towards its neighbours, so that bins have no gaps, but not across a real one.
		if step := (to - from) / float64(max(next-first-1, 1)); first > 0 && next < len(points) {
			from, to = from-min(step, from-points[first-1].value)/2, to+min(step, points[next].value-to)/2
		}
		half := min(mean-from, to-mean)
		cells, first = append(cells, cell{mean - half, mean + half, mass}), next
	}
	return cells
}
