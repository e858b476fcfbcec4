package geometry

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
)

func TestPassagesAgreeWithSampling(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	place := func() scenario.Point { return scenario.Point{X: 1000 * random.Float64(), Y: 1000 * random.Float64()} }
	for range 30 {
		spheres := make([]Sphere, 1+random.IntN(40))
		for i := range spheres {
			spheres[i] = Sphere{place(), 30 * random.Float64(), 200 * random.Float64()}
		}
		fixes := []scenario.Fix{{Point: place()}}
		for i := range 8 {
			next := scenario.Fix{Time: time.Duration(i+1) * time.Minute, Point: place()}
			if random.IntN(4) == 0 {
				next.Point = fixes[i].Point
			}
			fixes = append(fixes, next)
		}
		track := scenario.Track{fixes}
		passages := NewIndex(spheres).Passages(track)
		for at := time.Duration(0); at <= track.End(); at += 700 * time.Millisecond {
			here, _ := Position(track, at)
			for i, s := range spheres {
				j := slices.IndexFunc(passages, func(p Passage) bool { return p.Sphere == i && p.Enter <= at && at <= p.Leave })
				if r := s.Range(here); r <= s.Radius != (j >= 0) || j >= 0 && r < passages[j].Closest.Range-1e-6 {
					t.Fatalf("at %v the range to %+v is %g, but the passages are %+v", at, s, r, passages)
				}
			}
		}
	}
}
