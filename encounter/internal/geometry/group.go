package geometry

import (
	"math"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
)

// Never is when a group breaks up that nears no mine.
const Never time.Duration = math.MaxInt64

// BreakUps returns when each group first comes within its reach of a mine's
// encounter range. None of its ships can be in a passage before then.
func BreakUps(s *scenario.Scenario) []time.Duration {
	times, indexes := make([]time.Duration, len(s.Groups)), map[float64]*Index{}
	for i, g := range s.Groups {
		if indexes[g.Reach] == nil {
			spheres := make([]Sphere, len(s.Mines))
			for j, m := range s.Mines {
				spheres[j] = Sphere{Point: m.Point, Radius: s.Types[m.Type].EncounterRange + g.Reach}
			}
			indexes[g.Reach] = NewIndex(spheres)
		}
		times[i] = Never
		if near := indexes[g.Reach].Touches(g.Track); len(near) > 0 {
			times[i] = near[0].Enter
		}
	}
	return times
}
