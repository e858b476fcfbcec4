package trackfile

import (
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestPlainDecimalsEqualParseFloats(t *testing.T) {
	dice := rand.New(rand.NewPCG(1, 1))
	for range 100_000 {
		text := strconv.FormatFloat(360*dice.Float64()-180, 'f', dice.IntN(14), 64)
		want, _ := strconv.ParseFloat(text, 64)
		if got, ok := plainDecimal([]byte(text)); ok && got != want || !ok && len(text) < 16 {
			t.Fatalf("%s: got %v, %v; want %v", text, got, ok, want)
		}
	}
}
