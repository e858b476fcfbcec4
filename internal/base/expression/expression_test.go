package expression

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"
)

// series runs an expression for some frames of 0.1 s, with x counting 0, 1, 2, … and its own value as y.
func series(text string, frames int) ([]float64, error) {
	var x, y, other float64 = 0, 0, 7
	cells := map[string]*float64{"x": &x, "y": &y, "my-board.volts": &other, "ball.der(h)": &other, "a.v[1,2]": &other, "odd name": &other}
	n, err := Parse(text, func(name string) bool { return cells[name] != nil })
	if err != nil {
		return nil, err
	}
	m := &Machine{Find: func(name string) (*float64, error) {
		if cells[name] == nil {
			return nil, fmt.Errorf("unknown name %q", name)
		}
		return cells[name], nil
	}}
	if err := m.Compile(n, &y, "y"); err != nil {
		return nil, err
	}
	var values []float64
	m.Reset()
	for frame := range frames {
		x = float64(frame)
		m.Step(int64(frame), 100*time.Millisecond)
		values = append(values, y)
	}
	return values, nil
}

func TestValues(t *testing.T) {
	for text, want := range map[string]string{
		"1 + 2 * 3 - 4 / 8": "6.5", "-2^2 + 2**3**0": "-2", "2^-1": "0.5", "7 % 4 + 0x10": "19", "200ms + 1min": "60.2", "1 - 2 - 3": "-4",
		"not x < 2": "0 0 1 1", "0 < x <= 2": "0 1 1 0", "x == 1 or x > 2 and true": "0 1 0 1", "!x": "1 0", "x != 1": "1 0 1",
		"x < 1 ? 5 : x < 2 ? 6 : 7": "5 6 7", "min(3, x, 2) + max(x, 1)": "1 2 4 5", "clamp(x, 1, 2)": "1 1 2 2", "sign(x - 1)": "-1 0 1", "bit(x, 1)": "0 0 1 1 0",
		"my-board.volts-1": "6", "ball.der(h)*2": "14", "(ball.der(h))": "7", "a.v[1,2]": "7", "`odd name`": "7",
		"prev(y, 5) + 1": "6 7 8", "prev(x, x + 9)": "9 0 1", "prev(x)": "0 0 1", "time >= 0.3": "0 0 0 1", "dt": "0.1",
		"integral(x + 1)": "0.1 0.3 0.6", "rate(x * x + 4)": "0 10 30", "lag(x + 1, 0.1 / ln(2))": "1 1.5 2.25", "edges(x % 2 == 0)": "1 1 2 2 3",
		"step(200ms, 4, 6)": "4 4 6", "ramp(0.1, 0.3)": "0 0 0.5 1 1", "pulse(0.3, 0.1)": "1 0 0 1 0 0 1", "sine(2.5, 3) + 1": "1 4 1 -2",
		"chirp(0, 50, 1) + 2": "2 3", "lookup(x, 1, 10, 3, 20, 4, 0)": "10 10 15 20 0 0",
		"not (0/0 > 1)": "NaN", "0/0 != 1": "NaN", "1 or 0/0": "1", "0 and 0/0": "0", "0/0 ? 1 : 2": "NaN",
		"edges(x == 1 ? 0/0 : 1)": "1 NaN NaN", "mod(-7, 3)": "-1",
	} {
		values, err := series(text, len(strings.Fields(want)))
		if got := strings.Trim(fmt.Sprintf("%.9g", values), "[]"); got != want {
			t.Errorf("%s: got %s (%v), want %s", text, got, err, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"x = 1": "write ==", "1,5": "decimal point", "sine()": "write sine(hertz", "sqr(2)": `did you mean "sqrt"`, "(1": `expected ")"`, "prev(x + 1, 0)": "name of a signal",
		"sum(x)": "use integral", "2 x": "expected an operator", "3furlongs": "not a finite number", "lookup(x, 2, 0, 1, 0)": "in the order", strings.Repeat("(", 101) + "1": "more than 100 deep",
	} {
		if _, err := series(text, 1); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.20s: got %v, want %s", text, err, want)
		}
	}
}

func TestNoiseIsNormalAndRepeats(t *testing.T) {
	a, _ := series("noise(2)", 20000)
	b, _ := series("noise(2)", 20000)
	if mean, deviation := stat.MeanStdDev(a, nil); math.Abs(mean) > 0.05 || math.Abs(deviation-2) > 0.05 || !slices.Equal(a, b) {
		t.Errorf("mean %g and deviation %g, want 0 and 2, twice alike", mean, deviation)
	}
}

// plainly works out arithmetic by walking the tree, with none of the compiler's fusing or reuse of cells.
func plainly(n *Node, x float64) (v float64, can bool) {
	var args [2]float64
	for i, arg := range n.Args[:min(len(n.Args), 2)] {
		if args[i], can = plainly(arg, x); !can {
			return 0, false
		}
	}
	a, b := args[0], args[1]
	v, can = map[string]float64{"+": a + b, "-": a - b, "*": a * b, "/": a / b, "negate": 0 - a, "abs": math.Abs(a), "": n.Value}[n.Op]
	if n.Name == "x" {
		return x, true
	}
	return v, can && n.Name == ""
}

func FuzzCompile(f *testing.F) {
	for _, text := range []string{"(x + 1) * (2 - x * x) - x / (3 - x) * -x", "x < 1 ? lag(x, 1) : prev(y, 2)", "min(1, 2, not x) ^ 2", "my-board.volts", "x*x - (x+2)*(x-3) + abs(x*4 - 1)"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		values, err := series(text, 3)
		if err != nil || len(text) > 4096 {
			return
		}
		n, _ := Parse(text, func(string) bool { return false })
		if want, can := plainly(n, 2); can && !strings.Contains(text, ".") && values[2] != want && !math.IsNaN(want) {
			t.Errorf("%s: got %g, want %g", text, values[2], want)
		}
	})
}
