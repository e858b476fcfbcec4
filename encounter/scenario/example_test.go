package scenario_test

import (
	"fmt"

	"github.com/tidelock/tidelock/encounter/scenario"
)

func Example() {
	s, err := scenario.Parse("strait.yaml", []byte("ships: [{name: ferry, route: [[0, 0], [1nmi, 0]], speed: 12kn}]"), nil)
	if err != nil {
		panic(err)
	}
	fmt.Println(s.Name, s.Ships[0].Track.End())

	_, err = scenario.Parse("strait.yaml", []byte("seed: 1\nshps: []"), nil)
	fmt.Println(err)
	// Output:
	// strait 5m0s
	// strait.yaml:2: unknown key "shps" (did you mean "ships"?)
}
