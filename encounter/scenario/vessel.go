package scenario

import (
	"maps"
	"regexp"
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/portable"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/units"
)

const (
	maxPlans = 16
	maxLanes = 100_000
)

func (l *loader) ship(n *textfile.Node) {
	n.Allow("name", "route", "speed", "start", "value", "wait", "avoid", "properties")
	ship := l.vessel(n, l.shipNames, l.points(n.Need("route")))
	ship.Conduct, ship.Properties = conduct(n), properties(n.Get("properties"))
	l.Ships = append(l.Ships, ship)
}

var propertyName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)

func properties(n *textfile.Node) (all map[string]float64) {
	for _, e := range n.Entries() {
		if all == nil {
			all = map[string]float64{}
		}
		e.Check(e.Given(), "it has no value")
		e.Check(propertyName.MatchString(e.Key()), "a property's name has letters from a to z, digits and underscores")
		e.Check(!slices.Contains([]string{"x", "y", "range", "speed", "heading"}, e.Key()), "every ship has that already: choose another name")
		all[e.Key()] = textfile.Parse(e, 0, units.Quantity)
	}
	n.Check(len(fom.ShipType(all)) <= fom.MaxShipType, "names and values together have more than the limit of %d characters", fom.MaxShipType)
	return all
}

func conduct(n *textfile.Node) Conduct {
	return Conduct{Wait: n.Get("wait").Bool(false), Avoid: distance(n.Get("avoid"), 0)}
}

// vessel reads one that runs along these points, at its speed and from its start.
func (l *loader) vessel(n *textfile.Node, names map[string]bool, points []Point) Ship {
	ship := Ship{
		Name: claim(n.Get("name"), names, n.Need("name").Text("")), Value: value(n, 1),
		Speed: textfile.Parse(n.Need("speed"), 1, units.Speed),
	}
	start := textfile.Parse(n.Get("start"), 0, units.Duration)
	n.Get("route").Check(len(points) >= 2, "needs two places or more")
	n.Get("speed").Check(ship.Speed > 0, "must be above zero")
	length := 0.0
	for i := 1; i < len(points); i++ {
		length += points[i].Distance(points[i-1])
	}
	n.Get("speed").Check(start.Seconds()+length/ship.Speed <= units.MaxDuration.Seconds(), "the route would end after more than 100 years")
	if n.Err() == nil {
		ship.Track = Track{Route(points, start, ship.Speed)}
	}
	return ship
}

// Route returns the fixes of a run along points, at a speed in metres a second.
func Route(points []Point, start time.Duration, speed float64) []Fix {
	fixes := []Fix{{start, points[0]}}
	run := 0.0
	for i, p := range points[1:] {
		run += p.Distance(points[i])
		if at := start + units.Seconds(run/speed); at > fixes[len(fixes)-1].Time {
			fixes = append(fixes, Fix{at, p})
		}
	}
	return fixes
}

// plans reads the countermeasures: first those of every plan, then each plan's own.
func (l *loader) plans(root *textfile.Node) {
	l.countermeasures(root, 0, l.shipNames)
	plans, names := root.Get("plans"), map[string]bool{}
	plans.Check(len(plans.Items()) <= maxPlans, "more than %d plans", maxPlans)
	for _, n := range plans.Items() {
		if n.Allow("name", "sweepers", "hunters", "wait", "avoid"); n.Err() != nil {
			return
		}
		l.Plans = append(l.Plans, Plan{claim(n.Get("name"), names, n.Need("name").Text("")), conduct(n)})
		l.countermeasures(n, len(l.Plans), maps.Clone(l.shipNames))
	}
}

func (l *loader) countermeasures(parent *textfile.Node, plan int, names map[string]bool) {
	for _, n := range parent.Get("sweepers").Items() {
		n.Allow("name", "route", "lanes", "speed", "start", "value", "tow")
		hull := l.vessel(n, names, l.pattern(n))
		hull.Role, hull.Plan = Sweeper, plan
		gear := Ship{Name: claim(n.Get("name"), names, hull.Name+"-gear"), Role: Gear, Plan: plan}
		lag := distance(n.Get("tow"), 200) / hull.Speed
		n.Get("tow").Check(lag <= 86400, "the gear would be more than a day behind")
		if n.Err() == nil {
			gear.Track = hull.Track.Delayed(units.Seconds(lag))
		}
		l.Ships = append(l.Ships, hull, gear)
	}
	for _, n := range parent.Get("hunters").Items() {
		n.Allow("name", "route", "lanes", "speed", "start", "value", "detection_range", "detect", "classify", "neutralise")
		hunter := l.vessel(n, names, l.pattern(n))
		hunter.Role, hunter.Plan = Hunter, plan
		hunter.Hunt = &Hunt{
			Range:  distance(n.Need("detection_range"), 1),
			Detect: task(n.Get("detect"), 30*time.Second), Classify: task(n.Get("classify"), 5*time.Minute), Neutralise: task(n.Get("neutralise"), 20*time.Minute),
		}
		l.Ships = append(l.Ships, hunter)
	}
}

func task(n *textfile.Node, takes time.Duration) Task {
	n.Allow("probability", "time")
	t := Task{within(n.Get("probability"), 1, 0, 1, units.Number), textfile.Parse(n.Get("time"), takes, units.Duration)}
	n.Get("time").Check(t.Time <= 24*time.Hour, "is more than a day")
	return t
}

// pattern reads a route, or parallel lanes that are run to and fro, from left
// to right and centred on a line.
func (l *loader) pattern(n *textfile.Node) []Point {
	lanes := n.Get("lanes")
	n.Check(lanes.Given() != n.Get("route").Given(), "needs either route or lanes")
	if !lanes.Given() {
		return l.points(n.Get("route"))
	}
	lanes.Allow("from", "to", "count", "spacing")
	from, to := l.point(lanes.Need("from")), l.point(lanes.Need("to"))
	count, spacing := lanes.Need("count").Int(1, 1, maxLanes), distance(lanes.Need("spacing"), 0)
	lanes.Check(from != to, "from and to are one place")
	lanes.Check(spacing*float64(count) <= maxDistance, "they are too far apart")
	sin, cos := portable.Sincos(portable.Atan2(to.Y-from.Y, to.X-from.X))
	var points []Point
	for i := range count {
		right := (float64(i) - float64(float64(count-1)/2)) * spacing
		points = append(points, Point{from.X + float64(right*sin), from.Y - float64(right*cos)}, Point{to.X + float64(right*sin), to.Y - float64(right*cos)})
		from, to = to, from
	}
	return points
}
