package scenario

import (
	"fmt"
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/units"
)

const (
	maxMines    = 5_000_000
	maxRouted   = 1_000_000 // ships
	maxDistance = 1e8       // metres; beyond it a place is a mistake, and squares lose millimetres
	maxBands    = 100
	maxName     = 100
)

// Load reads a scenario file and the tracks that it names. A seed that is not
// nil stands above the file's. Errors give the file, the line and the cause.
func Load(path string, seed *uint64) (*Scenario, error) {
	text, err := textfile.Read(path, textfile.MaxYAML)
	if err != nil {
		return nil, err
	}
	return Parse(path, text, seed)
}

// Parse is Load for the text of the file at path.
func Parse(path string, text []byte, seed *uint64) (*Scenario, error) {
	root, err := textfile.ParseYAML(path, text)
	if err != nil {
		return nil, err
	}
	root.Version(Version)
	root.Allow("version", "name", "seed", "duration", "origin", "frame", "when_busy", "on_fault", "samples",
		"traffic", "ships", "mine_types", "mines", "fields", "sweepers", "hunters", "plans",
		"groups", "hunting", "sensors", "entities", "terrain", "concealment", "canopy", "cells")
	l := loader{dir: filepath.Dir(path), shipNames: map[string]bool{}, mineNames: map[string]bool{}, types: map[string]mineType{}}
	l.Scenario = &Scenario{
		Version:  Version,
		Name:     root.Get("name").Text(fmt.Sprintf("%.25s", strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)))),
		Seed:     textfile.Parse(root.Get("seed"), 1, parseSeed),
		Duration: textfile.Parse(root.Get("duration"), 0, units.Duration),
		Frame:    textfile.Parse(root.Get("frame"), time.Millisecond, units.Frame),
		WhenBusy: root.Get("when_busy").Choice(Queue, Model),
		OnFault:  root.Get("on_fault").Choice(Stop, Retry, Model),
		Samples:  root.Get("samples").Int(1, 1, 65536),
	}
	if d := root.Get("duration"); d.Given() {
		d.Check(l.Duration > 0, "must be above zero")
	}
	claim(root.Get("name"), map[string]bool{}, l.Name)
	if seed != nil {
		l.Seed = *seed
	}
	if origin := root.Get("origin"); origin.Given() {
		l.Origin = new(latLon(origin))
	}
	checkTotal(root, "mines", "fields", maxMines)
	checkTotal(root, "ships", "groups", maxRouted)
	for _, n := range root.Get("mine_types").Entries() {
		l.mineType(n)
	}
	for _, n := range root.Get("mines").Items() {
		l.mine(n)
	}
	for _, n := range root.Get("fields").Items() {
		l.field(n)
	}
	for _, n := range root.Get("ships").Items() {
		l.ship(n)
	}
	for _, n := range root.Get("groups").Items() {
		l.group(n)
	}
	l.traffic(root.Get("traffic"))
	l.plans(root)
	l.sensing(root)
	if err := root.Err(); err != nil {
		return nil, err
	}
	return l.Scenario, nil
}

// checkTotal refuses more mines or ships than the limit before any is made. They are listed singly, or with a count.
func checkTotal(root *textfile.Node, singles, counted string, limit int64) {
	var first *textfile.Node // that goes beyond it
	total := int64(len(root.Get(singles).Items()))
	for _, n := range root.Get(counted).Items() {
		count := n.Get("count")
		if total += int64(count.Int(0, 0, math.MaxInt32)); total > limit && first == nil {
			first = count
		}
	}
	if first != nil {
		first.Failf("%s and %s have %d %[1]s in all, and the limit is %[4]d", singles, counted, total, limit)
	}
}

type mineType struct {
	index int
	value float64
}

type loader struct {
	*Scenario
	dir                  string
	shipNames, mineNames map[string]bool
	types                map[string]mineType
	groupFixes           int
}

func parseSeed(text string) (uint64, error) {
	seed, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%q is not a whole number from 0 to 2^64-1", text)
	}
	return seed, nil
}

// within reads a quantity from lowest to highest.
func within(n *textfile.Node, def, lowest, highest float64, parse func(string) (float64, error)) float64 {
	v := textfile.Parse(n, def, parse)
	n.Check(v >= lowest && v <= highest, "%s is not between %g and %g", n.Text(""), lowest, highest)
	return v
}

func distance(n *textfile.Node, def float64) float64 {
	return within(n, def, 0, maxDistance, units.Length)
}

func value(n *textfile.Node, def float64) float64 {
	return within(n.Get("value"), def, 0, 1e15, units.Number)
}

func checkName(name string) error {
	if name == "" || len(name) > maxName || strings.ContainsFunc(name, unicode.IsControl) {
		return fmt.Errorf("%.120q is no name: one has 1 to %d bytes, and no control character", name, maxName)
	}
	return nil
}

// claim takes a name that must be unique among its kind.
func claim(n *textfile.Node, names map[string]bool, name string) string {
	if err := checkName(name); err != nil {
		n.Failf("%w", err)
	}
	n.Check(!names[name], "the name %q is used twice", name)
	names[name] = true
	return name
}

func latLon(n *textfile.Node) LatLon {
	n.Allow("lat", "lon")
	return LatLon{within(n.Need("lat"), 0, -90, 90, units.Number), within(n.Need("lon"), 0, -180, 180, units.Number)}
}

func (l *loader) point(n *textfile.Node) Point {
	coordinate := func(n *textfile.Node) float64 {
		n.Check(n.Given(), "a coordinate is missing")
		return within(n, 0, -maxDistance, maxDistance, units.Length)
	}
	switch {
	case n.IsList() && len(n.Items()) == 2:
		return Point{coordinate(n.Items()[0]), coordinate(n.Items()[1])}
	case !n.IsMap():
		n.Failf("a place is [x, y] or {lat: …, lon: …}")
	case n.Get("x").Given():
		n.Allow("x", "y")
		return Point{coordinate(n.Get("x")), coordinate(n.Get("y"))}
	case l.Origin == nil:
		n.Failf("a place in degrees needs the scenario's origin")
	default:
		return l.Origin.Project(latLon(n))
	}
	return Point{}
}

func (l *loader) points(n *textfile.Node) []Point {
	var points []Point
	for _, item := range n.Items() {
		points = append(points, l.point(item))
	}
	return points
}

func (l *loader) mineType(n *textfile.Node) {
	n.Allow("encounter_range", "actuation_range", "damage_range", "probability", "ship_count", "hardware", "rig", "value")
	t := MineType{
		Name:           claim(n, map[string]bool{}, n.Key()),
		EncounterRange: distance(n.Need("encounter_range"), 1),
		ActuationRange: distance(n.Need("actuation_range"), 0),
		DamageRange:    distance(n.Get("damage_range"), 0),
		ShipCount:      n.Get("ship_count").Int(1, 1, math.MaxInt32),
		Hardware:       n.Get("hardware").Bool(false),
	}
	n.Get("encounter_range").Check(t.EncounterRange > 0, "must be above zero")
	n.Get("actuation_range").Check(t.ActuationRange <= t.EncounterRange, "%gm is above the encounter_range, %gm", t.ActuationRange, t.EncounterRange)
	if rig := n.Get("rig"); rig.Given() {
		t.Rig = claim(rig, map[string]bool{}, rig.Text(""))
		rig.Check(t.Hardware, "only a type with \"hardware: true\" is played on a rig")
	}
	if b := n.Get("probability"); b.IsList() {
		t.Bands = bands(b, t.ActuationRange)
	} else {
		t.Probability = within(b, 1, 0, 1, units.Number)
	}
	l.types[t.Name] = mineType{len(l.Types), value(n, 1)}
	l.Types = append(l.Types, t)
}

func bands(list *textfile.Node, actuationRange float64) (bands []Band) {
	list.Check(len(list.Items()) > 0 && len(list.Items()) <= maxBands, "a B vector has 1 to %d entries", maxBands)
	for _, n := range list.Items() {
		n.Allow("range", "probability")
		b := Band{distance(n.Need("range"), 0), within(n.Need("probability"), 0, 0, 1, units.Number)}
		n.Get("range").Check(b.Range <= actuationRange, "%gm is above the actuation_range, %gm", b.Range, actuationRange)
		bands = append(bands, b)
	}
	return bands
}

// template reads what a single mine and a field have in common.
func (l *loader) template(n *textfile.Node) Mine {
	name := n.Need("type").Text("")
	t, known := l.types[name]
	if !known && n.Err() == nil {
		var names []string
		for _, t := range l.Types {
			names = append(names, t.Name)
		}
		n.Get("type").Failf("unknown mine type %q%s", name, textfile.Suggest(name, names))
	}
	return Mine{Name: n.Need("name").Text(""), Type: t.index, Depth: distance(n.Get("depth"), 0), Value: value(n, t.value)}
}

func (l *loader) mine(n *textfile.Node) {
	n.Allow("name", "type", "at", "depth", "value")
	m := l.template(n)
	m.Point = l.point(n.Need("at"))
	claim(n.Get("name"), l.mineNames, m.Name)
	l.Mines = append(l.Mines, m)
}

func (l *loader) warnf(where, format string, args ...any) {
	l.Warnings = append(l.Warnings, where+": "+fmt.Sprintf(format, args...))
}
