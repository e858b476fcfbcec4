package model

import (
	"cmp"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/encounter/sensor"
	"github.com/tidelock/tidelock/optimistic"
)

// maxLooks is how many of one sensor's footprints count for one mine.
const maxLooks = 1000

// A contact is a hunter's or a sensor's coming to a mine. For a hunter its time
// is as planned, without the stops.
type contact struct {
	Time time.Duration
	mine int
	*look
}

// A look is a footprint that holds a mine, and all that geometry says of it.
// Only the draw is left, which differs between replications.
type look struct {
	sensor, tag int
	result      scenario.Stage
	probability float64
}

func (w *World) Chained() bool { return w.Sensing != nil && w.Sensing.Chain }

// survey puts every footprint of every sensor through the filters. A hunter's
// looks join its contacts, and the others go to their mines.
func (w *World) survey() {
	if !w.Chained() {
		return
	}
	var mines []sensor.Entity
	for e := range sensor.Entities(w.Scenario) {
		if e.ID == len(w.Mines) {
			break
		}
		mines = append(mines, e)
	}
	scene, index := sensor.NewScene(w.Scenario), sensor.NewIndex(mines, 0, 0)
	w.looks = map[int][]contact{}
	for i := range w.Sensing.Sensors {
		s, counted, rejected := &w.Sensing.Sensors[i], map[int]int{}, map[int]bool{}
		for _, scan := range sensor.Scans(s, w.EndTime) {
			chance := scan.Probability
			if scan.Open>>scenario.ByProbability&1 == 1 {
				chance = 1
			}
			scan.Probability = 1
			for f := range scan.Between(0, w.EndTime) {
				index.Near(&f, func(e *sensor.Entity, at scenario.Point, v sensor.Vector) {
					if counted[e.ID] == maxLooks {
						return
					}
					switch result := scene.Filter(&f, e, at, v); {
					case result == scenario.ByMode, result == scenario.ByPolygon:
					case result != scenario.Detected && rejected[e.ID]: // the first tells why
					default:
						counted[e.ID], rejected[e.ID] = counted[e.ID]+1, rejected[e.ID] || result != scenario.Detected
						c := contact{f.Time, e.ID, &look{i, f.Tag, result, chance}}
						if s.Carrier > 0 {
							w.Contacts[s.Carrier-1] = append(w.Contacts[s.Carrier-1], c)
						} else {
							w.looks[e.ID] = append(w.looks[e.ID], c)
						}
					}
				})
			}
		}
	}
	for _, lists := range []map[int][]contact{w.Contacts, w.looks} {
		for _, list := range lists {
			slices.SortStableFunc(list, func(a, b contact) int { return cmp.Or(cmp.Compare(a.Time, b.Time), a.mine-b.mine) })
		}
	}
}

func contactsOf(passages []geometry.Passage) (contacts []contact) {
	for _, p := range passages {
		contacts = append(contacts, contact{Time: p.Enter, mine: p.Sphere})
	}
	return contacts
}

// SensorName is that of the hunter, for a sensor on one.
func (w *World) SensorName(i int64) string {
	s := &w.Sensing.Sensors[i]
	if s.Carrier > 0 {
		return w.Ships[s.Carrier-1].Name
	}
	return s.Name
}

// watch takes a look by a sensor that is on no hunter, and awaits the next.
func (m *Simulation) watch(c *optimistic.Context, i int, e optimistic.Event) {
	looks := m.looks[i]
	if m.sense(c, i, looks[e.A].look); int(e.A)+1 < len(looks) {
		c.Send(looks[e.A+1].Time, optimistic.Event{Object: e.Object, Kind: scanned, A: e.A + 1})
	}
}

// sense goes from a footprint as far as a track, and reports whether the mine
// has one that no hunter has taken. Without a look it only reports.
func (m *Simulation) sense(c *optimistic.Context, i int, l *look) bool {
	mine := &m.mines[i]
	if mine.taken.Get(c) {
		return false
	}
	if has := mine.tracked.Get(c); has || l == nil {
		return has
	}
	out := optimistic.Event{Object: i, Kind: Footprint, A: int64(l.sensor), B: int64(l.tag), C: int64(l.result)}
	c.Emit(out)
	if c.Rekey(scanned, int64(i), out.A, out.B); l.result != scenario.Detected || !c.Branch(l.probability) {
		return false
	}
	out.Kind, out.C = Detection, mine.hits.Get(c)+1
	mine.hits.Set(c, out.C)
	if c.Emit(out); out.C < int64(m.Sensing.Sensors[l.sensor].Hits) {
		return false
	}
	out.Kind = Tracked
	c.Emit(out)
	mine.tracked.Set(c, true)
	return true
}

// sights reports whether a hunter stops at a contact: by one probability, or because it is given the mine's track.
func (m *Simulation) sights(c *optimistic.Context, i int, hunter, contact int64) bool {
	mine := &m.mines[i]
	if !m.Chained() {
		return !mine.taken.Get(c) && c.Branch(m.Ships[hunter].Hunt.Detect.Probability)
	}
	if !m.sense(c, i, m.Contacts[int(hunter)][contact].look) {
		return false
	}
	// The track is spent: if the hunter takes the mine for something else, it needs a new one.
	mine.tracked.Set(c, false)
	mine.hits.Set(c, 0)
	c.Emit(optimistic.Event{Object: i, Kind: Tasked, A: hunter, B: contact})
	return true
}
