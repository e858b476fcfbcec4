package scenario

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/base/portable"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/units"
)

const (
	maxEntities   = 2_000_000
	maxFootprints = 10_000_000 // of one sensor
	maxRouting    = 24
	maxCellsAside = 64
	anySpeed      = 1e9
)

// settingKeys are those that retasking may change.
var settingKeys = []string{
	"mode", "range", "bearing", "sector", "beam", "width", "area",
	"filters", "min_speed", "max_speed", "foliage_depth", "aspect", "probability", "negatives",
}

// sensing reads all about sensors, once the vessels are known.
func (l *loader) sensing(root *textfile.Node) {
	keys := []string{"hunting", "sensors", "entities", "terrain", "concealment", "canopy", "cells"}
	if root.Err() != nil || !slices.ContainsFunc(keys, func(key string) bool { return root.Get(key).Given() }) {
		return
	}
	s := &Sensing{Chain: len(root.Get("sensors").Items()) > 0, Cells: []int{8, 8}}
	l.Sensing = s
	if n := root.Get("hunting"); n.Given() {
		s.Chain = n.Choice("probability", "chain") == "chain"
	}
	if n := root.Get("terrain"); n.Given() {
		s.Terrain = textfile.Parse(n, nil, func(path string) (*Terrain, error) { return readTerrain(textfile.Beside(l.dir, path)) })
	}
	if n := root.Get("cells"); n.Given() {
		n.Check(n.IsList() && len(n.Items()) == 2, "is [columns, rows]")
		for i := 0; i < 2 && n.Err() == nil; i++ {
			s.Cells[i] = n.Items()[i].Int(8, 1, maxCellsAside)
		}
	}
	s.Concealment, s.Canopy = l.polygons(root.Get("concealment")), l.polygons(root.Get("canopy"))
	names, room := map[string]bool{}, maxEntities
	for _, n := range root.Get("entities").Items() {
		s.Crowds = append(s.Crowds, l.crowd(n, names, room))
		room -= s.Crowds[len(s.Crowds)-1].Count
	}
	names, end := map[string]bool{}, l.Duration
	for i := 0; i < len(l.Ships) && l.Duration == 0; i++ {
		end = max(end, l.Ships[i].Track.End())
	}
	for _, n := range root.Get("sensors").Items() {
		l.sensor(n, names, end)
	}
	for i, ship := range l.Ships {
		if s.Chain && ship.Role == Hunter && !slices.ContainsFunc(s.Sensors, func(s Sensor) bool { return s.Carrier == i+1 }) {
			s.Sensors = append(s.Sensors, ownSonar(i, ship))
			checkFootprints(root.Get("hunting"), &s.Sensors[len(s.Sensors)-1])
		}
	}
}

func (l *loader) polygons(list *textfile.Node) (polygons []Polygon) {
	for _, n := range list.Items() {
		n.Allow("name", "area")
		polygons = append(polygons, l.polygon(n.Need("area")))
	}
	return polygons
}

func (l *loader) crowd(n *textfile.Node, names map[string]bool, room int) Crowd {
	n.Allow("name", "type", "count", "area", "speed", "moving", "leg", "report")
	name := claim(n.Get("name"), names, n.Need("name").Text(""))
	c := Crowd{
		Name: name, Type: claim(n.Get("type"), map[string]bool{}, n.Get("type").Text(name)),
		Count: n.Need("count").Int(0, 0, room), Area: l.polygon(n.Need("area")),
		Speed: within(n.Get("speed"), 0, 0, 1000, units.Speed), Moving: within(n.Get("moving"), 1, 0, 1, units.Number),
		Leg: within(n.Get("leg"), 10_000, 1, maxDistance, units.Length), Report: interval(n.Get("report"), 30*time.Second),
	}
	if n.Err() == nil { // places are drawn in the area's box until one is inside
		area := 0.0
		for i := 2; i < len(c.Area); i++ {
			area += float64(side(c.Area[0], c.Area[i-1], c.Area[i]) / 2)
		}
		low, high := c.Area.Bounds()
		work := float64(c.Count) * float64(len(c.Area)) * (high.X - low.X) * (high.Y - low.Y)
		n.Get("area").Check(work <= 2e9*math.Abs(area), "is too thin, or has too many corners, for %d entities: split it", c.Count)
	}
	return c
}

func interval(n *textfile.Node, def time.Duration) time.Duration {
	d := textfile.Parse(n, def, units.Duration)
	n.Check(d >= 10*time.Millisecond, "must be 10ms or more")
	return d
}

func (l *loader) sensor(n *textfile.Node, names map[string]bool, end time.Duration) {
	n.Allow(append([]string{"name", "at", "route", "lanes", "speed", "start", "on", "height", "every", "routing", "hits", "error", "recognition", "retask"}, settingKeys...)...)
	n.Need("mode")
	first := l.setting(n, Setting{Pattern: Pattern{Sector: 120, Beam: 3}, Filter: Filter{MaxSpeed: anySpeed, Probability: 1}})
	s := Sensor{
		Name: claim(n.Get("name"), names, n.Need("name").Text("")), Settings: []Setting{first}, Every: interval(n.Get("every"), time.Second),
		Height:  within(n.Get("height"), map[Mode]float64{MTI: 5000, SAR: 5000, FOPEN: 5000}[first.Mode], -maxHeight, maxDistance, units.Length),
		Routing: n.Get("routing").Int(1, 1, maxRouting), Hits: n.Get("hits").Int(2, 1, 1000),
		Error: within(n.Get("error"), 10, 1e-3, 1e6, units.Length), Recognition: within(n.Get("recognition"), 0.8, 0, 1, units.Number),
	}
	for _, change := range n.Get("retask").Items() {
		change.Allow(append([]string{"from"}, settingKeys...)...)
		last := s.Settings[len(s.Settings)-1]
		next := l.setting(change, last)
		next.From = textfile.Parse(change.Need("from"), 0, units.Duration)
		change.Get("from").Check(next.From > last.From, "must be later than %v", last.From)
		s.Settings = append(s.Settings, next)
	}
	where, platforms := l.platforms(n, end)
	for i, p := range platforms {
		if s.Carrier, s.Platform = p.Carrier, p.Platform; i > 0 { // a hunter of that name in another plan
			s.Name = fmt.Sprintf("%s@%d", n.Get("name").Text(""), l.Ships[p.Carrier-1].Plan)
		}
		for _, f := range s.Platform {
			if t := l.Sensing.Terrain; t != nil && !t.covers(f.Point) {
				where.Failf("the sensor is off the grid at [%g, %g]: the terrain runs from [%g, %g] to [%g, %g]", f.X, f.Y, t.Low.X, t.Low.Y, t.High().X, t.High().Y)
			}
		}
		checkFootprints(n.Get("every"), &s)
		l.Sensing.Sensors = append(l.Sensing.Sensors, s)
	}
}

func checkFootprints(n *textfile.Node, s *Sensor) {
	n.Check((Track{s.Platform}.End()-s.Platform[0].Time)/s.Every <= maxFootprints, "%s would make more than %d footprints", s.Name, maxFootprints)
}

// platforms reads where a sensor is, and returns the key that says so. Of each Sensor, it sets only that.
func (l *loader) platforms(n *textfile.Node, end time.Duration) (where *textfile.Node, all []Sensor) {
	given := slices.DeleteFunc([]*textfile.Node{n.Get("at"), n.Get("route"), n.Get("lanes"), n.Get("on")}, func(n *textfile.Node) bool { return !n.Given() })
	if n.Check(len(given) == 1, "a sensor needs one of at, route, lanes and on"); n.Err() != nil {
		return n, nil
	}
	switch where = given[0]; where.Key() {
	case "at":
		at, start := l.point(where), textfile.Parse(n.Get("start"), 0, units.Duration)
		n.Check(!n.Get("speed").Given(), "a sensor at one place has no speed")
		where.Check(end > 0, "a sensor at one place needs the scenario's duration")
		return where, []Sensor{{Platform: []Fix{{start, at}, {max(start, end), at}}}}
	case "on":
		var hunters []string
		for i, ship := range l.Ships {
			if ship.Role != Hunter {
				continue
			}
			if hunters = append(hunters, ship.Name); ship.Name == where.Text("") {
				all = append(all, Sensor{Carrier: i + 1, Platform: ship.Track[0]})
			}
		}
		n.Check(!n.Get("speed").Given() && !n.Get("start").Given(), "a sensor on a hunter has the hunter's speed and start")
		where.Check(all != nil, "no hunter is named %q%s", where.Text(""), textfile.Suggest(where.Text(""), hunters))
		return where, all
	}
	for _, fixes := range l.vessel(n, map[string]bool{}, l.pattern(n)).Track {
		all = append(all, Sensor{Platform: fixes})
	}
	return where, all
}

// setting reads the keys that differ from those of s.
func (l *loader) setting(n *textfile.Node, s Setting) Setting {
	if mode := n.Get("mode"); mode.Given() {
		before := s.Mode
		if s.Mode = Mode(mode.Choice(string(MTI), string(SAR), string(FOPEN), string(IUGS), string(Sonar))); before == "" {
			s.Bearing = map[Mode]float64{SAR: 90, FOPEN: 90}[s.Mode]
			s.Open = map[Mode]int{IUGS: 1 << ByLineOfSight}[s.Mode]
			s.Foliage = 50
		}
	}
	switch r := n.Get("range"); {
	case r.IsList() && len(r.Items()) == 2:
		s.Near, s.Far, s.Area = distance(r.Items()[0], 0), distance(r.Items()[1], 0), nil
	case r.Given():
		s.Near, s.Far, s.Area = 0, distance(r, 0), nil
	}
	if area := n.Get("area"); area.Given() {
		n.Check(!n.Get("range").Given(), "has both a range and an area")
		s.Area = l.polygon(area)
	}
	n.Get("range").Check(s.Area != nil || s.Far > s.Near, "a sensor needs an area or a range, such as 5km or [1km, 5km], the nearer first")
	s.Bearing = within(n.Get("bearing"), s.Bearing, -360, 360, units.Number)
	s.Sector, s.Beam = within(n.Get("sector"), s.Sector, 0.01, 360, units.Number), within(n.Get("beam"), s.Beam, 0.01, 180, units.Number)
	s.Width = within(n.Get("width"), cmp.Or(s.Width, map[Mode]float64{Sonar: min(2*s.Far, maxDistance)}[s.Mode], 1000), 1e-3, maxDistance, units.Length)
	s.MinSpeed, s.MaxSpeed = within(n.Get("min_speed"), s.MinSpeed, 0, anySpeed, units.Speed), within(n.Get("max_speed"), s.MaxSpeed, 0, anySpeed, units.Speed)
	n.Get("min_speed").Check(s.MinSpeed <= s.MaxSpeed, "is above max_speed")
	s.Foliage, s.Aspect = distance(n.Get("foliage_depth"), s.Foliage), within(n.Get("aspect"), s.Aspect, 0, 90, units.Number)
	s.Probability, s.Negatives = within(n.Get("probability"), s.Probability, 0, 1, units.Number), n.Get("negatives").Bool(s.Negatives)
	if filters := n.Get("filters"); filters.Given() {
		s.Open = 1<<len(stageNames) - 1 - 1<<Detected - 1<<ByPolygon
		for _, item := range filters.Items() {
			s.Open &^= 1 << slices.Index(stageNames, item.Choice(stageNames[1:]...))
		}
	}
	return s
}

// ownSonar is the sensor of a hunter that declares none. A mine that it passes
// gets three looks, and two hits of three are as likely as the one-step detection.
func ownSonar(i int, hunter Ship) Sensor {
	h := hunter.Hunt
	each := min(0.5-portable.Sin(portable.Asin(1-2*h.Detect.Probability)/3), 1) // solves 3p² - 2p³ = P
	if p := h.Detect.Probability; p == 0 || p == 1 {
		each = p
	}
	return Sensor{
		Name: hunter.Name, Carrier: i + 1, Platform: hunter.Track[0], Routing: 1, Hits: 2, Error: 10, Recognition: 0.8,
		Every:    max(units.Seconds(min(h.Range/hunter.Speed/3, 86400)), time.Millisecond),
		Settings: []Setting{{Pattern: Pattern{Far: h.Range, Width: 2 * h.Range}, Filter: Filter{Mode: Sonar, MaxSpeed: anySpeed, Probability: each}}},
	}
}
