package trace_test

import (
	"context"
	"fmt"
	"time"

	"github.com/tidelock/tidelock/optimistic"
	"github.com/tidelock/tidelock/optimistic/dist"
	"github.com/tidelock/tidelock/optimistic/trace"
)

func Example() {
	var board trace.Board
	sim, _ := optimistic.New(optimistic.Config{Objects: 1, Check: true}, func(c *optimistic.Context, e optimistic.Event) {
		board.Value(c, "fuel", float64(e.A))
		board.Distribution(c, "reach", dist.Uniform(0, float64(e.A), 10))
	})
	sim.Send(time.Minute, sim.All(), optimistic.Event{A: 80})
	sim.Run(context.Background(), time.Hour, func(o optimistic.Output) bool {
		if e, ok := board.Read(o); ok {
			fmt.Printf("%v %s %.0f %t\n", e.Time, e.Name, e.Value, e.Dist != nil)
		}
		return true
	})
	// Output:
	// 1m0s fuel 80 false
	// 1m0s reach 40 true
}
