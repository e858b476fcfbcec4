package expression

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestASchedulesResultsAreThoseOfThePlainOrder(t *testing.T) {
	dice := rand.New(rand.NewPCG(1, 2))
	for round := range 300 {
		cells := make([]float64, 2+dice.IntN(400))
		for i := range cells {
			cells[i] = dice.NormFloat64()
		}
		cell := func() *float64 { return &cells[dice.IntN(len(cells))] }
		code := make([]instruction, dice.IntN(300))
		for i := range code {
			code[i] = instruction{op: opcode(dice.IntN(int(opNegate))), to: cell(), a: cell(), b: cell(), c: cell()}
			if to, from := cell(), cell(); dice.IntN(100) == 0 {
				code[i] = instruction{op: opCall, call: func() { *to = *from + 1 }}
			}
		}
		first := slices.Clone(cells)
		run(code)
		want := slices.Clone(cells)
		copy(cells, first)
		runBatches(schedule(code))
		if !slices.EqualFunc(cells, want, func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }) {
			t.Fatalf("round %d: got %v, want %v", round, cells, want)
		}
	}
}
