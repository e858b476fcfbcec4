package plant

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/control"
)

const (
	shipPrefix = "ship."
	maxShips   = 1024
)

// shipUnits lists what every ship has. Any other name is one of its properties.
var shipUnits = map[string]string{"x": "m", "y": "m", "range": "m", "speed": "m/s", "heading": "°"}

// The fields by which an encounterModel talks to the model of the mine, as if it were a device.
const (
	rangeField = iota
	stimulusField
	actuationsField
	answeredField
	mineFields
)

type mineModel interface {
	rtexec.Model
	Ships(at time.Duration, into []signals.Ship) []signals.Ship
}

// An encounterModel puts a rig's own signals between the model of the mine and the devices.
type encounterModel struct {
	*Program
	clipping
	mine      mineModel
	frame     rtexec.Frame // as the mine sees it
	exchanged [mineFields]float64

	actuations int   // the place of that signal
	answers    []int // the places of answered_frame, of the devices that it depends on

	ships      []signals.Ship
	nearest    signals.Ship
	standard   [5]*float64 // x, y, range, speed and heading; a spare cell where the rig does not read one
	properties []property
	byObject   map[uint32]int // each ship's column in a property's values
}

type property struct {
	name   string
	value  *float64
	usual  float64 // NaN without a default
	byShip []float64
}

var errNoActuations = errors.New(`no device has a field "actuations" under receive, and no signal has that name, so nothing can decide an encounter`)

func newEncounterModel(p *Program) (*encounterModel, error) {
	mine, err := encounter.NewFrameModel([]drivers.Signal{
		rangeField: {Name: signals.Range}, stimulusField: {Name: signals.Stimulus},
		actuationsField: {Name: signals.Actuations, In: true}, answeredField: {Name: signals.Answered, In: true},
	})
	if err != nil {
		return nil, err
	}
	m := &encounterModel{Program: p, mine: mine.(mineModel), ships: make([]signals.Ship, 0, maxShips), byObject: make(map[uint32]int, maxShips)}
	var named bool
	if m.actuations, named = p.reads[signals.Actuations]; !named {
		if m.actuations = p.Table.Find("", signals.Actuations, true); m.actuations < 0 {
			return nil, errNoActuations
		}
	}
	m.findAnswers(p.Table.Names(), m.actuations, map[int]bool{})
	for i, name := range []string{"x", "y", "range", "speed", "heading"} {
		if m.standard[i] = new(float64); p.reads[shipPrefix+name] > 0 {
			m.standard[i] = &p.values[p.reads[shipPrefix+name]]
		}
	}
	for _, name := range p.Properties() {
		x := property{name, &p.values[p.reads[shipPrefix+name]], math.NaN(), make([]float64, maxShips)}
		if s := p.settings[shipPrefix+name]; s != nil {
			x.usual = s.usual
		}
		m.properties = append(m.properties, x)
	}
	for _, w := range p.wires {
		m.watch(w, p.rig.Devices[slices.IndexFunc(p.rig.Devices, func(d *drivers.Device) bool { return d.Name == p.Table[w.place].Device })])
	}
	p.eachShip = m.eachShip
	return m, nil
}

// Properties returns those of the ships that the rig reads.
func (p *Program) Properties() (names []string) {
	for _, s := range p.Table[len(p.fields):] {
		if name, ofShip := strings.CutPrefix(s.Name, shipPrefix); ofShip && shipUnits[name] == "" && p.use == inEncounter {
			names = append(names, name)
		}
	}
	return names
}

// CheckShips refuses a scenario with a ship that lacks a property which the rig reads, and has no default for.
func (p *Plant) CheckShips(s *scenario.Scenario) error {
	if p.Program == nil {
		return nil
	}
	for _, name := range p.Program.Properties() {
		for _, ship := range s.Ships {
			_, has := ship.Properties[name]
			if !has && p.Program.settings[shipPrefix+name] == nil && (ship.Role == scenario.Shipping || ship.Role == scenario.Gear) {
				return fmt.Errorf("%s reads %w", p.Program.File.Path, lacking(name, ship.Name))
			}
		}
	}
	return nil
}

func lacking(property, ship string) error {
	return fmt.Errorf(`ship.%s, which the ship %q lacks (give it under its properties, or give the rig a default: "parameters: {ship.%[1]s: 1}")`, property, ship)
}

// findAnswers notes the devices whose answers a signal depends on.
func (m *encounterModel) findAnswers(names []string, place int, seen map[int]bool) {
	if seen[place] {
		return
	}
	seen[place] = true
	if s := m.Table[place]; s.In {
		m.answers = append(m.answers, m.Table.Find(s.Device, signals.Answered, true))
	} else if formula := m.formulas[names[place]]; formula != nil {
		formula.Names(func(name string, _ bool) {
			if next, isSignal := m.reads[name]; isSignal {
				m.findAnswers(names, next, seen)
			}
		})
	}
}

// as returns the frame as the mine sees it.
func (m *encounterModel) as(f *rtexec.Frame) *rtexec.Frame {
	m.frame = *f
	m.frame.Values = m.exchanged[:]
	return &m.frame
}

func (m *encounterModel) Begin(f *rtexec.Frame, values control.Values) error {
	m.exchanged = [mineFields]float64{answeredField: -1}
	clear(m.byObject)
	m.machine.Seed = m.File.Seed ^ fom.Draw(values.Get(fom.ObjectType)) // or every sample would have the same noise
	if err := m.mine.Begin(m.as(f), values); err != nil {
		return err
	}
	return m.begin(nil, f.Period)
}

func (m *encounterModel) Apply(f *rtexec.Frame, in *control.Message) error {
	if in.Kind == control.Activate && m.properties != nil {
		column, known := m.byObject[in.Object]
		if !known {
			if column = len(m.byObject); column == maxShips {
				return fmt.Errorf("executive: more than %d ships with properties in one encounter", maxShips)
			}
			m.byObject[in.Object] = column
		}
		for i := range m.properties {
			x := &m.properties[i]
			if x.byShip[column] = fom.Property(in.Values.Get(fom.ObjectType), x.name, x.usual); math.IsNaN(x.byShip[column]) {
				return fmt.Errorf("the rig reads %w", lacking(x.name, "that has just come"))
			}
		}
	}
	return m.mine.Apply(m.as(f), in)
}

func (m *encounterModel) Stop(f *rtexec.Frame) { m.mine.Stop(m.as(f)) }

// Step runs the mine first, so the mine hears of an actuation in the next frame, with the frame that caused it.
func (m *encounterModel) Step(f *rtexec.Frame) (over bool, at time.Duration) {
	over, at = m.mine.Step(m.as(f))
	m.values[m.reads[signals.Range]], m.values[m.reads[signals.Stimulus]] = m.exchanged[rangeField], m.exchanged[stimulusField]
	m.ships, m.nearest = m.mine.Ships(f.Time, m.ships[:0]), signals.Ship{Range: m.exchanged[rangeField]}
	for i, s := range m.ships {
		if i == 0 || s.Range < m.nearest.Range {
			m.nearest = s
		}
	}
	m.show(&m.nearest)
	m.step(f.Number, f.Period, f.Values)
	if over {
		return true, at
	}
	total, answered := m.values[m.actuations], float64(f.Number)
	if before := m.exchanged[actuationsField]; !(total >= before) || math.IsInf(total, 0) {
		cure := "count with edges"
		if math.IsNaN(total) {
			cure = "look for 0/0, or the root or logarithm of a negative number, in what it reads"
		}
		f.Fail(fmt.Errorf("the signal actuations went from %g to %g, and must be a total that never falls (%s)", before, total, cure))
	}
	for _, place := range m.answers {
		answered = min(answered, m.values[place])
	}
	if answered >= 0 {
		m.exchanged[actuationsField], m.exchanged[answeredField] = math.Floor(total), answered
	}
	for i := range m.watched {
		m.look(&m.watched[i], m.values[m.watched[i].place], f)
	}
	m.hear(m.exchanged[actuationsField], m.exchanged[answeredField], f.Period)
	m.advance(f.Number)
	return false, 0
}

// show makes the names of "ship" read this one. With no ship in range, its properties are 0.
func (m *encounterModel) show(s *signals.Ship) {
	for i, v := range [...]float64{s.X, s.Y, s.Range, s.Speed, s.Heading} {
		*m.standard[i] = v
	}
	for i := range m.properties {
		x := &m.properties[i]
		if *x.value = 0; s.Object != 0 {
			*x.value = x.byShip[m.byObject[s.Object]]
		}
	}
}

func (m *encounterModel) eachShip(each func()) {
	for i := range m.ships {
		m.show(&m.ships[i])
		each()
	}
	m.show(&m.nearest)
}
