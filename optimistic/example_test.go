package optimistic_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/tidelock/tidelock/optimistic"
)

// Three ships pass a mine, a minute apart. Each has a chance of one in four of
// setting it off, and it goes off only once.
func Example() {
	const mine, ships = 0, 3 // objects 1 to 3 are the ships
	const (
		sail = iota
		pass
	)
	var spent optimistic.Bool
	sim, err := optimistic.New(optimistic.Config{Objects: 1 + ships, Replications: 10_000, Kinds: []string{"sail", "pass"}},
		func(c *optimistic.Context, e optimistic.Event) {
			switch e.Kind {
			case sail:
				c.Send(c.Now()+time.Minute, optimistic.Event{Object: mine, Kind: pass, A: int64(e.Object)})
			case pass:
				if !spent.Get(c) && c.Branch(0.25) {
					spent.Set(c, true)
					c.Emit(e)
				}
			}
		})
	if err != nil {
		log.Fatal(err)
	}
	for ship := 1; ship <= ships; ship++ {
		if err := sim.Send(time.Duration(ship)*time.Minute, sim.All(), optimistic.Event{Object: ship, Kind: sail}); err != nil {
			log.Fatal(err)
		}
	}
	err = sim.Run(context.Background(), time.Hour, func(o optimistic.Output) bool {
		fmt.Printf("%v: ship %d is lost in %d replications\n", o.Time, o.A, o.Lanes.Len())
		return true
	})
	if err != nil {
		log.Fatal(err)
	}
	stats := sim.Stats()
	fmt.Printf("%d events took %d passes, and the run %s\n", stats.Events, stats.Passes, stats.Ended)
	// Output:
	// 2m0s: ship 1 is lost in 2556 replications
	// 3m0s: ship 2 is lost in 1898 replications
	// 4m0s: ship 3 is lost in 1402 replications
	// 6 events took 11 passes, and the run ran out of events
}
