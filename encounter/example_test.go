package encounter_test

import (
	"context"
	"fmt"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
)

// Without hardware mines, a run needs no federation.
func Example() {
	s, err := scenario.Parse("strait.yaml", []byte(`
ships: [{name: ferry, route: [[-500, 20], [500, 20]], speed: 10}]
mine_types: {plain: {encounter_range: 100m, actuation_range: 40m, probability: 0.25}}
mines: [{name: m1, type: plain, at: [0, 0]}]`), nil)
	if err != nil {
		panic(err)
	}
	result, err := encounter.Run(context.Background(), s, encounter.Options{Replications: 50000})
	if err != nil {
		panic(err)
	}
	p := result.Passages[0]
	fmt.Printf("%s passes %s at %.0f m after %v; the risk is %.2f\n", p.Ship, p.Mine, p.Range, p.Closest, result.Risks[0].PerShip.Mean)
	// Output: ferry passes m1 at 20 m after 50s; the risk is 0.25
}
