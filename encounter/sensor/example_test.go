package sensor_test

import (
	"fmt"
	"slices"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/encounter/sensor"
)

func Example() {
	s, err := scenario.Parse("gate.yaml", []byte(`
ships: [{name: ferry, route: [[-300, 0], [300, 0]], speed: 10}]
sensors: [{name: gate, mode: iugs, at: [0, 50], range: 150m, every: 10s}]`), nil)
	if err != nil {
		panic(err)
	}
	end := s.Ships[0].Track.End()
	scene, index := sensor.NewScene(s), sensor.NewIndex(slices.Collect(sensor.Entities(s)), 0, end)
	for _, scan := range sensor.Scans(&s.Sensing.Sensors[0], end) {
		for f := range scan.Between(0, end) {
			index.Near(&f, func(e *sensor.Entity, at scenario.Point, v sensor.Vector) {
				fmt.Println(f.Time, e.Name, scene.Filter(&f, e, at, v))
			})
		}
	}
	// Output:
	// 20s ferry detected
	// 30s ferry detected
	// 40s ferry detected
}
