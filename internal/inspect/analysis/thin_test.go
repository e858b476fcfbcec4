package analysis

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tidelock/tidelock/internal/base/testenv"
)

func TestEverySampleLiesWithinItsThinnedBucket(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		values := rapid.SliceOfN(rapid.Float64Range(-1e6, 1e6), 1, 400).Draw(t, "values")
		e, most := envelope{most: 16}, rapid.IntRange(1, 20).Draw(t, "most")
		for i, v := range values {
			e.add(float64(i), v)
		}
		columns, next := e.columns(most), 0
		if len(columns[0]) > 2*most {
			t.Fatalf("%d points for %d buckets", len(columns[0]), most)
		}
		for i := 0; i < len(columns[0]); i += 2 {
			part, ends := values[next:int(columns[0][i+1])+1], columns[1][i:i+2]
			if int(columns[0][i]) != next || slices.Min(part) != slices.Min(ends) || slices.Max(part) != slices.Max(ends) {
				t.Fatalf("bucket %d has %v for %v", i/2, ends, part)
			}
			next += len(part)
		}
		if next != len(values) {
			t.Fatalf("the buckets end at %d of %d", next, len(values))
		}
	})
}
