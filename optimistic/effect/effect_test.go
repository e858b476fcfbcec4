package effect_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tidelock/tidelock/optimistic"
	"github.com/tidelock/tidelock/optimistic/effect"
)

// A blue entity of two components, and a red one. In lane 1, the first loses half a component and the second all.
func Example() {
	entities := []effect.Entity{{Force: effect.Blue, Components: make([]effect.Component, 2)}, {Force: effect.Red, Components: make([]effect.Component, 1)}}
	sim, _ := optimistic.New(optimistic.Config{Objects: 2, Replications: 2}, func(c *optimistic.Context, e optimistic.Event) {
		entities[e.Object].Set(c, int(e.A), 2, float64(e.B)/100)
	})
	for _, e := range []optimistic.Event{{Object: 0, A: 0, B: 100}, {Object: 0, A: 1, B: 100}, {Object: 1, B: 100}} {
		sim.Send(0, sim.All(), e)
	}
	sim.Send(1, optimistic.SetOf(1), optimistic.Event{Object: 0, A: 1, B: 50})
	sim.Send(1, optimistic.SetOf(1), optimistic.Event{Object: 1, B: 0})

	tally := effect.NewTally(2)
	sim.Run(context.Background(), 1, func(o optimistic.Output) bool {
		if change, ok := effect.Read(o); ok {
			tally.Apply(o.Lanes, change)
		}
		return true
	})
	tally.Deviate(optimistic.SetOf(1), 1) // the real one is unharmed
	fmt.Printf("%.3f %.3f %.3f %v\n", tally.Raw(0), tally.Raw(1), tally.Relative(1), slices.Collect(tally.Agreeing(0.9).All()))
	// Output: 0.667 0.833 0.833 [0]
}

func TestTrend(t *testing.T) {
	trend, err := effect.FitTrend([]float64{10, 11, 12}, []float64{0, 3, 0}, []float64{1, 2, 1}, 1)
	if err != nil || math.Abs(trend.At(20)-1.0/3) > 1e-9 || math.Abs(trend.ChiSquare-2) > 1e-9 || trend.Freedom != 1 {
		t.Errorf("%+v, %v", trend, err)
	}
}
