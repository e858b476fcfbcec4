package encounter

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
)

// maxShipsAtOnce is how many ships the executive's frame model has room for.
const maxShipsAtOnce = 1024

// Check returns an error if a scenario plans more ships within a hardware mine's range than an encounter can hold.
func Check(s *scenario.Scenario) error {
	if len(s.Ships) <= maxShipsAtOnce || !s.HasHardware() {
		return nil
	}
	var spheres []geometry.Sphere
	var names []string
	for _, m := range s.Mines {
		if t := &s.Types[m.Type]; t.Hardware {
			spheres, names = append(spheres, geometry.Sphere{Point: m.Point, Depth: m.Depth, Radius: t.EncounterRange}), append(names, m.Name)
		}
	}
	type change struct {
		at       time.Duration
		ship, by int
	}
	index, changes := geometry.NewIndex(spheres), make([][]change, len(spheres))
	for i, ship := range s.Ships {
		if ship.Role != scenario.Shipping {
			continue
		}
		for _, p := range index.Passages(geometry.Clip(ship.Track, 0, cmp.Or(s.Duration, model.Endless))) {
			changes[p.Sphere] = append(changes[p.Sphere], change{p.Enter, i, +1}, change{p.Leave, i, -1})
		}
	}
	for mine, list := range changes {
		// A ship joins before another leaves, as in a script.
		slices.SortStableFunc(list, func(a, b change) int { return cmp.Or(cmp.Compare(a.at, b.at), b.by-a.by) })
		inside := 0
		for _, c := range list {
			if inside += c.by; inside > maxShipsAtOnce {
				return fmt.Errorf("mine %q: at %.1f s ship %q makes %d within its encounter_range, and the limit for a hardware mine is %d at once",
					names[mine], c.at.Seconds(), s.Ships[c.ship].Name, inside, maxShipsAtOnce)
			}
		}
	}
	return nil
}
