package encounter

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/encounter/scenario"
)

// crowd gives n ships on 5 km routes among 10n mines, at one density whatever n is.
func crowd(n int) []byte {
	side := 1000 * math.Sqrt(float64(n))
	random := rand.New(rand.NewPCG(1, 1))
	var b strings.Builder
	fmt.Fprintf(&b, "mine_types: {t: {encounter_range: 150m, actuation_range: 40m, probability: 0.2, ship_count: 2}}\n"+
		"fields: [{name: f, type: t, count: %d, area: [[0, 0], [%[2]g, 0], [%[2]g, %[2]g], [0, %[2]g]]}]\nships:\n", 10*n, side)
	for i := range n {
		x, y := (side-5000)*random.Float64(), side*random.Float64()
		fmt.Fprintf(&b, "  - {name: s%d, route: [[%.0f, %.0f], [%.0f, %.0f]], speed: 12kn, start: %ds}\n", i, x, y, x+5000, y, random.IntN(3600))
	}
	return []byte(b.String())
}

func BenchmarkScale(b *testing.B) {
	for _, n := range []int{1000, 10000} {
		b.Run(fmt.Sprint(n, "ships"), func(b *testing.B) {
			text := crowd(n)
			b.ReportAllocs()
			for b.Loop() {
				s, err := scenario.Parse("crowd", text, nil)
				if err == nil {
					_, err = Run(context.Background(), s, Options{})
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
