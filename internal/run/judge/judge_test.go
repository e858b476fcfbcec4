package judge

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/internal/store/testfile"
)

// naive judges one check from the words of the manual, with every frame at hand.
func naive(kind string, trigger, condition []bool, margin []float64, from, to, within int) (verdict string, first int, least float64) {
	window := func(i int) bool { return from <= i && i <= to }
	var margins []float64
	first = -1
	for i := range condition {
		switch {
		case !window(i):
		case kind != "then":
			if margins = append(margins, margin[i]); kind == "always" && !condition[i] && first < 0 {
				first = i
			}
		case trigger[i] && (i == from || !trigger[i-1]) && i+within < len(condition):
			if margins = append(margins, slices.Max(margin[i:i+within+1])); !slices.Contains(condition[i:i+within+1], true) && first < 0 {
				first = i + within
			}
		}
	}
	if margins == nil {
		return "untested", -1, 0
	}
	least = slices.Min(margins)
	if last := min(to, len(condition)-1); kind == "eventually" {
		if least = slices.Max(margins); !slices.Contains(condition[from:last+1], true) {
			first = last
		}
	}
	return map[bool]string{true: "pass", false: "fail"}[first < 0], first, least
}

func TestChecksAgreeWithANaiveEvaluator(t *testing.T) {
	dice := rand.New(rand.NewPCG(1, 2))
	forms := map[string]func(a, b float64) (bool, float64){
		"a < b":               func(a, b float64) (bool, float64) { return a < b, b - a },
		"a >= 1 and b < 9":    func(a, b float64) (bool, float64) { return a >= 1 && b < 9, min(a-1, 9-b) },
		"a == b or not b > 2": func(a, b float64) (bool, float64) { return a == b || b <= 2, max(-math.Abs(a-b), 2-b) },
	}
	for range 3000 {
		kind, text := []string{"always", "eventually", "then"}[dice.IntN(3)], slices.Sorted(maps.Keys(forms))[dice.IntN(3)]
		from, within := dice.IntN(12), dice.IntN(6)
		to, more := from+dice.IntN(20), ""
		if kind == "then" {
			more = fmt.Sprintf("when: a > 5, within: %d, ", within)
		}
		f, err := testfile.Parse("t", fmt.Appendf(nil, "checks: [{%s%s: %s, from: %d, to: %d}]", more, kind, text, from, to))
		if err != nil {
			t.Fatal(err)
		}
		j, err := New(f, signals.Table{{Name: "a"}, {Name: "b"}}, time.Second, false)
		if err != nil {
			t.Fatal(err)
		}
		j.Begin(nil)
		var triggers, conditions []bool
		var margins []float64
		for range 1 + dice.IntN(25) {
			a, b := float64(dice.IntN(10)), float64(dice.IntN(10))
			holds, margin := forms[text](a, b)
			triggers, conditions, margins = append(triggers, a > 5), append(conditions, holds), append(margins, margin)
			j.Frame([]float64{a, b})
		}
		got := j.End(runlog.Case{Ended: true}).Checks[0]
		verdict, first, margin := naive(kind, triggers, conditions, margins, from, to, within)
		if got.Verdict != verdict || *cmp.Or(got.FirstFailure, new(-1.0)) != float64(first) || *cmp.Or(got.Margin, new(0.0)) != margin {
			t.Fatalf("%s on %v, %v, %v: got %+v, want %s at %d with %g", f.Text, triggers, conditions, margins, got, verdict, first, margin)
		}
	}
}
