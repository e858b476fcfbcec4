package model

import (
	"slices"
	"sync"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/units"
)

// Endless is the end of a scenario that runs until its last ship has left.
const Endless = units.MaxDuration + 365*24*time.Hour

// A World is what follows from a scenario by geometry alone. All replications share it.
type World struct {
	*scenario.Scenario
	EndTime   time.Duration
	EveryPlan []scenario.Plan   // one at least
	Spheres   []geometry.Sphere // each mine's encounter range
	index     *geometry.Index
	Planned   []*Course // for each ship
	Courses   *sync.Map // every other course so far, by its id
	movers    []int     // the ships that may leave their planned course
	exposed   map[int][]exposure
	warned    map[int][]int // by mine, the ships that would steer round it
	hazards   map[int][]int // the same by ship, in the order of the mines
	ways      *geometry.Ways
	Contacts  map[int][]contact     // by hunter, the mines that come within its detection range or its footprints
	looks     map[int][]contact     // by mine, those of the sensors that are on no hunter
	breakUps  []time.Duration       // for each group
	together  map[int]time.Duration // by ship, until when it is in its group
}

// An exposure is a time in which a ship plans to be within a mine's damage range.
type exposure struct {
	ship     int
	from, to time.Duration
}

// NewWorld works out the geometry of a scenario.
func NewWorld(s *scenario.Scenario) *World {
	w := &World{
		Scenario: s, EndTime: s.Duration, EveryPlan: s.Plans, Courses: &sync.Map{}, ways: &geometry.Ways{},
		exposed: map[int][]exposure{}, warned: map[int][]int{}, hazards: map[int][]int{}, Contacts: map[int][]contact{},
	}
	if w.EndTime == 0 {
		w.EndTime = Endless
	}
	if len(w.EveryPlan) == 0 {
		w.EveryPlan = []scenario.Plan{{}}
	}
	w.Spheres = w.around(func(mine int) float64 { return w.TypeOf(mine).EncounterRange })
	w.index = geometry.NewIndex(w.Spheres)
	blasts := geometry.NewIndex(w.around(func(mine int) float64 { return w.TypeOf(mine).DamageRange }))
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
		c := w.chart(&Course{ship: i, Track: ship.Track})
		w.Planned = append(w.Planned, c)
		var most scenario.Conduct
		for plan := range w.EveryPlan {
			conduct := w.conduct(i, plan)
			most = scenario.Conduct{Wait: most.Wait || conduct.Wait, Avoid: max(most.Avoid, conduct.Avoid)}
		}
		switch {
		case ship.Role == scenario.Hunter:
			w.Contacts[i] = contactsOf(within(ship.Hunt.Range, ship.Track))
		case most != scenario.Conduct{}:
			w.movers = append(w.movers, i)
			if most.Avoid > 0 { // also of those that only a detour would come near
				for _, p := range within(float64(5*most.Avoid)+deepest, ship.Track) {
					w.warned[p.Sphere] = append(w.warned[p.Sphere], i)
					w.hazards[i] = append(w.hazards[i], p.Sphere)
				}
				slices.Sort(w.hazards[i])
				w.hazards[i] = slices.Compact(w.hazards[i])
			}
		case ship.Role != scenario.Gear:
			for _, p := range blasts.Touches(c.Track) {
				w.exposed[p.Sphere] = append(w.exposed[p.Sphere], exposure{i, p.Enter, p.Leave})
			}
		}
	}
	w.survey()
	return w
}

// Afresh returns the same world without the courses that ships have taken, which would otherwise pile up over a campaign.
func (w *World) Afresh() *World {
	fresh := *w
	fresh.Courses = &sync.Map{}
	return &fresh
}

func (w *World) around(radius func(mine int) float64) []geometry.Sphere {
	spheres := make([]geometry.Sphere, len(w.Mines))
	for i, m := range w.Mines {
		spheres[i] = geometry.Sphere{Point: m.Point, Depth: m.Depth, Radius: radius(i)}
	}
	return spheres
}

func (w *World) TypeOf(mine int) *scenario.MineType { return &w.Types[w.Mines[mine].Type] }

// conduct returns a ship's under a plan. Recorded traffic keeps to its record.
func (w *World) conduct(ship, plan int) scenario.Conduct {
	s, p := &w.Ships[ship], &w.EveryPlan[plan]
	if s.Role != scenario.Shipping || s.Speed == 0 {
		return scenario.Conduct{}
	}
	return scenario.Conduct{Wait: s.Wait || p.Wait, Avoid: max(s.Avoid, p.Avoid)}
}

// InPlan reports whether a vessel takes part under a plan.
func (w *World) InPlan(ship, plan int) bool {
	return w.Ships[ship].Plan == 0 || w.Ships[ship].Plan == plan+1
}

// Vacant is the role of a place in the list of ships that waits for one from a feed.
const Vacant scenario.Role = "vacant"
