package encounter

import (
	"sync"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/units"
)

// endless is the end of a scenario that runs until its last ship has left.
const endless = units.MaxDuration + 365*24*time.Hour

// A world is what follows from a scenario by geometry alone. All replications share it.
type world struct {
	*scenario.Scenario
	end      time.Duration
	plans    []scenario.Plan   // one at least
	spheres  []geometry.Sphere // each mine's encounter range
	index    *geometry.Index
	planned  []*course // for each ship
	courses  sync.Map  // every other course so far, by its id
	movers   []int     // the ships that may leave their planned course
	exposed  map[int][]exposure
	warned   map[int][]int         // by mine, the ships that would steer round it
	contacts map[int][]contact     // by hunter, the mines that come within its detection range or its footprints
	looks    map[int][]contact     // by mine, those of the sensors that are on no hunter
	breakUps []time.Duration       // for each group
	together map[int]time.Duration // by ship, until when it is in its group
}

// An exposure is a time in which a ship plans to be within a mine's damage range.
type exposure struct {
	ship     int
	from, to time.Duration
}

func newWorld(s *scenario.Scenario) *world {
	w := &world{
		Scenario: s, end: s.Duration, plans: s.Plans,
		exposed: map[int][]exposure{}, warned: map[int][]int{}, contacts: map[int][]contact{},
	}
	if w.end == 0 {
		w.end = endless
	}
	if len(w.plans) == 0 {
		w.plans = []scenario.Plan{{}}
	}
	w.spheres = w.around(func(mine int) float64 { return w.typeOf(mine).EncounterRange })
	w.index = geometry.NewIndex(w.spheres)
	blasts := geometry.NewIndex(w.around(func(mine int) float64 { return w.typeOf(mine).DamageRange }))
	indexes := map[float64]*geometry.Index{}
	within := func(radius float64, track scenario.Track) []geometry.Passage {
		if indexes[radius] == nil {
			indexes[radius] = geometry.NewIndex(w.around(func(int) float64 { return radius }))
		}
		return indexes[radius].Passages(track)
	}
	deepest := 0.0
	for _, m := range s.Mines {
		deepest = max(deepest, m.Depth)
	}
	w.gather()
	for i, ship := range s.Ships {
		c := w.chart(&course{ship: i, track: ship.Track})
		w.planned = append(w.planned, c)
		var most scenario.Conduct
		for plan := range w.plans {
			conduct := w.conduct(i, plan)
			most = scenario.Conduct{Wait: most.Wait || conduct.Wait, Avoid: max(most.Avoid, conduct.Avoid)}
		}
		switch {
		case ship.Role == scenario.Hunter:
			w.contacts[i] = contactsOf(within(ship.Hunt.Range, ship.Track))
		case most != scenario.Conduct{}:
			w.movers = append(w.movers, i)
			if most.Avoid > 0 { // also of those that only a detour would come near
				for _, p := range within(5*most.Avoid+deepest, ship.Track) {
					w.warned[p.Sphere] = append(w.warned[p.Sphere], i)
				}
			}
		case ship.Role != scenario.Gear:
			for _, p := range blasts.Touches(c.track) {
				w.exposed[p.Sphere] = append(w.exposed[p.Sphere], exposure{i, p.Enter, p.Leave})
			}
		}
	}
	w.survey()
	return w
}

func (w *world) around(radius func(mine int) float64) []geometry.Sphere {
	spheres := make([]geometry.Sphere, len(w.Mines))
	for i, m := range w.Mines {
		spheres[i] = geometry.Sphere{Point: m.Point, Depth: m.Depth, Radius: radius(i)}
	}
	return spheres
}

func (w *world) typeOf(mine int) *scenario.MineType { return &w.Types[w.Mines[mine].Type] }

// conduct returns a ship's under a plan. Recorded traffic keeps to its record.
func (w *world) conduct(ship, plan int) scenario.Conduct {
	s, p := &w.Ships[ship], &w.plans[plan]
	if s.Role != scenario.Shipping || s.Speed == 0 {
		return scenario.Conduct{}
	}
	return scenario.Conduct{Wait: s.Wait || p.Wait, Avoid: max(s.Avoid, p.Avoid)}
}

// inPlan reports whether a vessel takes part under a plan.
func (w *world) inPlan(ship, plan int) bool {
	return w.Ships[ship].Plan == 0 || w.Ships[ship].Plan == plan+1
}
