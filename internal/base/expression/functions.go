package expression

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tidelock/tidelock/internal/base/portable"
	"github.com/tidelock/tidelock/internal/base/textfile"
)

// A call is one use of a function, with what it remembers.
type call struct {
	*Machine
	args  []*float64
	state [2]float64
	site  uint64
}

func (c *call) arg(i int) float64 { return *c.args[i] }

type function struct {
	usage     string // its arguments; those in brackets may be left out
	least     int
	defaults  []float64
	any       bool // it takes any number of arguments beyond the least
	remembers bool
	value     func(*call) float64 // nil for one that the compiler knows
}

func of1(f func(float64) float64) function {
	return function{usage: "x", least: 1, value: func(c *call) float64 { return f(c.arg(0)) }}
}

func of2(usage string, f func(a, b float64) float64) function {
	return function{usage: usage, least: 2, value: func(c *call) float64 { return f(c.arg(0), c.arg(1)) }}
}

var functions = map[string]function{
	"abs": {usage: "x", least: 1}, "min": {usage: "a, b, …", least: 2, any: true}, "max": {usage: "a, b, …", least: 2, any: true},
	"clamp": {usage: "x, low, high", least: 3}, "sum": {usage: "x", least: 1}, "prev": {usage: "name, first", least: 1, defaults: []float64{0}},

	"sqrt": of1(math.Sqrt), "exp": of1(portable.Exp), "log": of1(portable.Log), "ln": of1(portable.Log), "log10": of1(portable.Log10), "log2": of1(portable.Log2),
	"sin": of1(portable.Sin), "cos": of1(portable.Cos), "tan": of1(portable.Tan), "asin": of1(portable.Asin), "acos": of1(portable.Acos), "atan": of1(portable.Atan),
	"sinh": of1(portable.Sinh), "cosh": of1(portable.Cosh), "tanh": of1(portable.Tanh),
	"floor": of1(math.Floor), "ceil": of1(math.Ceil), "round": of1(math.Round), "trunc": of1(math.Trunc), "int": of1(math.Trunc),
	"sign":  of1(func(x float64) float64 { return verdict(x > 0, x <= 0) - truth(x < 0) }),
	"isnan": of1(func(x float64) float64 { return truth(math.IsNaN(x)) }),
	"pow":   of2("x, y", portable.Pow), "atan2": of2("y, x", portable.Atan2), "hypot": of2("x, y", portable.Hypot), "mod": of2("x, y", math.Mod), "%": of2("", math.Mod),
	"bit": of2("x, n", func(x, n float64) float64 {
		if math.IsNaN(n) { // processors differ in the whole number that they make of it
			return n
		}
		return math.Abs(math.Mod(math.Floor(math.Ldexp(x, -int(min(max(n, 0), 64)))), 2))
	}),

	"step":   {usage: "at[, before, after]", least: 1, defaults: []float64{0, 1}, value: step},
	"ramp":   {usage: "from, to[, first, last]", least: 2, defaults: []float64{0, 1}, value: ramp},
	"sine":   {usage: "hertz[, amplitude, phase]", least: 1, defaults: []float64{1, 0}, value: sine},
	"chirp":  {usage: "first_hertz, last_hertz, duration", least: 3, value: chirp},
	"pulse":  {usage: "period, width[, start]", least: 2, defaults: []float64{0}, value: pulse},
	"noise":  {usage: "[deviation, seed]", defaults: []float64{1, math.NaN()}, value: noise},
	"lookup": {usage: "x, x1, y1, x2, y2, …", least: 5, any: true, value: lookup},

	"integral": {usage: "x[, first]", least: 1, defaults: []float64{0}, remembers: true, value: integral},
	"rate":     {usage: "x", least: 1, remembers: true, value: rate},
	"lag":      {usage: "x, tau", least: 2, remembers: true, value: lag},
	"edges":    {usage: "condition", least: 1, remembers: true, value: edges},
}

func checkCall(n *Node) error {
	f, known := functions[n.Op]
	switch count := len(n.Args); {
	case !known:
		return fmt.Errorf("unknown function %q%s", n.Op, textfile.Suggest(n.Op, slices.Sorted(maps.Keys(functions))))
	case count < f.least, count > f.least+len(f.defaults) && !f.any, n.Op == "lookup" && count%2 == 0:
		return fmt.Errorf("%s cannot take %d arguments: write %[1]s(%[3]s)", n.Op, count, f.usage)
	case n.Op == "prev" && n.Args[0].Name == "":
		return errors.New("prev takes the name of a signal: give that expression a name under signals")
	}
	for i := 3; n.Op == "lookup" && i < len(n.Args); i += 2 {
		if a, b := n.Args[i-2], n.Args[i]; a.isNumber() && b.isNumber() && b.Value < a.Value {
			return fmt.Errorf("the points of lookup must be in the order of x, and %g follows %g", b.Value, a.Value)
		}
	}
	return nil
}

// UsesTime reports whether the expression's value depends on the length of a frame.
func (n *Node) UsesTime() bool {
	return n.Name == "time" || n.Name == "dt" || slices.ContainsFunc(n.Args, (*Node).UsesTime) ||
		slices.Contains([]string{"step", "ramp", "sine", "chirp", "pulse", "integral", "rate", "lag"}, n.Op)
}

// Remembers reports whether the expression's value depends on earlier frames.
func (n *Node) Remembers() bool {
	return n.Op == "prev" || functions[n.Op].remembers || slices.ContainsFunc(n.Args, (*Node).Remembers)
}

// HasState reports whether the expression's value depends on how many frames have passed, or on what was in them.
func (n *Node) HasState() bool {
	return n.Op == "noise" || n.UsesTime() || n.Remembers() || slices.ContainsFunc(n.Args, (*Node).HasState)
}

func step(c *call) float64 {
	if c.Time < c.arg(0) {
		return c.arg(1)
	}
	return c.arg(2)
}

// Between interpolates from (x0, y0) to (x1, y1), and holds the ends.
func Between(x, x0, y0, x1, y1 float64) float64 {
	switch {
	case x >= x1:
		return y1
	case x <= x0:
		return y0
	}
	return y0 + float64((y1-y0)*((x-x0)/(x1-x0)))
}

func ramp(c *call) float64 { return Between(c.Time, c.arg(0), c.arg(2), c.arg(1), c.arg(3)) }

func lookup(c *call) float64 {
	x, i := c.arg(0), 1
	for i+4 < len(c.args) && x >= c.arg(i+2) {
		i += 2
	}
	return Between(x, c.arg(i), c.arg(i+1), c.arg(i+2), c.arg(i+3))
}

func sine(c *call) float64 {
	return c.arg(1) * portable.Sin(float64(2*math.Pi*c.arg(0)*c.Time)+c.arg(2))
}

// chirp sweeps its frequency evenly, and then stays at the last.
func chirp(c *call) float64 {
	first, last, swept := c.arg(0), c.arg(1), min(c.Time, c.arg(2))
	cycles := float64((first+Between(swept, 0, first, c.arg(2), last))/2*swept) + float64(last*(c.Time-swept))
	return portable.Sin(2 * math.Pi * cycles)
}

// pulse counts in whole nanoseconds, so that no edge falls a frame late by rounding.
func pulse(c *call) float64 {
	nanos := func(seconds float64) float64 { return math.Round(seconds * 1e9) }
	since := nanos(c.Time) - nanos(c.arg(2))
	phase := math.Mod(since, nanos(c.arg(0)))
	return verdict(since >= 0 && phase < nanos(c.arg(1)), !math.IsNaN(phase))
}

func noise(c *call) float64 {
	stream := c.site
	if seed := c.arg(1); !math.IsNaN(seed) {
		stream = math.Float64bits(seed)
	}
	return c.arg(0) * c.Normal(stream)
}

func integral(c *call) float64 {
	if c.Frame == 0 {
		c.state[0] = c.arg(1)
	}
	c.state[0] += float64(c.arg(0) * c.Dt)
	return c.state[0]
}

func rate(c *call) float64 {
	last := c.state[0]
	c.state[0] = c.arg(0)
	if c.Frame == 0 {
		return 0
	}
	return (c.arg(0) - last) / c.Dt
}

func lag(c *call) float64 {
	x, tau := c.arg(0), c.arg(1)
	if c.Frame == 0 || tau <= 0 {
		c.state[0] = x
	} else {
		c.state[0] += float64((x - c.state[0]) * (1 - portable.Exp(-c.Dt/tau)))
	}
	return c.state[0]
}

// edges counts how often a condition has become true. One that is true in frame 0 counts.
func edges(c *call) float64 {
	if math.IsNaN(c.arg(0)) { // an edge may have been missed, so the count stays unknown
		c.state[0] = math.NaN()
	}
	now := truth(True(c.arg(0)))
	c.state = [2]float64{c.state[0] + truth(now > c.state[1]), now}
	return c.state[0]
}
