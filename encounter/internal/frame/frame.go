// Package frame is the model that the executive steps during an encounter: one mine and the ships near it.
package frame

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/portable"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/control"
)

const (
	maxShips = 1024
	// slack is how far out of range a ship must be for the executive to release
	// it unasked. Rounding then never ends a passage that the core goes on with.
	slack = 1e-3
	// maxStimulus stands for the level at no range at all.
	maxStimulus = 1e6
)

var (
	errNoRange  = errors.New("executive: the mine has no encounter_range")
	errTooMany  = errors.New("executive: more than 1024 ships in one encounter")
	errNoAnswer = errors.New(`no device of the rig has a signal "actuations" under receive, so none can decide an encounter`)
)

// A frameModel is one mine and its ships, inside the executive.
type frameModel struct {
	times, ranges, stimuli []int // the places of those outputs
	actuations, answered   int   // of the deciding device's inputs

	mine           geometry.Sphere
	actuationRange float64
	count          int
	start          time.Duration
	counted        float64 // actuations so far
	ships          []vessel
	lastLeave      time.Duration
	lastBusy       int64 // the latest frame with a ship in it

	// An answer comes some frames after its cause, and goes to the ship that was nearest then.
	nearest [256]nearestFrom
	changes int

	buf [control.MaxMessage]byte
}

type nearestFrom struct {
	frame  int64
	object uint32
}

// A vessel runs straight from its anchor, until an input moves that.
type vessel struct {
	object         uint32
	anchor         scenario.Fix
	speed, heading float64
	east, north    float64 // metres a second
	entered        time.Duration
	closest        geometry.Approach // up to the anchor
}

// New returns the model for a rig with these signals.
func New(fields []drivers.Signal) (rtexec.Model, error) {
	m := &frameModel{ships: make([]vessel, 0, maxShips)}
	m.actuations = slices.IndexFunc(fields, func(s drivers.Signal) bool { return s.In && s.Name == signals.Actuations })
	if m.actuations < 0 {
		return nil, errNoAnswer
	}
	m.answered = slices.Index(fields, drivers.Signal{Device: fields[m.actuations].Device, Name: drivers.Answered, In: true})
	outputs := map[string]*[]int{signals.Time: &m.times, signals.Range: &m.ranges, signals.Stimulus: &m.stimuli}
	for i, s := range fields {
		if places := outputs[s.Name]; places != nil && !s.In {
			*places = append(*places, i)
		}
	}
	return m, nil
}

func number(values control.Values, name string, def float64) float64 {
	return fom.AsFloat(values.Get(name), def)
}

func (m *frameModel) Begin(f *rtexec.Frame, values control.Values) error {
	m.mine = geometry.Sphere{
		Point: scenario.Point{X: number(values, fom.X, 0), Y: number(values, fom.Y, 0)},
		Depth: -number(values, fom.Z, 0), Radius: number(values, fom.EncounterRange, 0),
	}
	m.actuationRange = number(values, fom.ActuationRange, m.mine.Radius)
	m.count = max(fom.AsCount(values.Get(fom.ShipCount), 1), 1)
	m.start, m.lastLeave, m.lastBusy = f.Time, f.Time, -1
	m.ships, m.counted, m.changes = m.ships[:0], 0, 0
	if m.mine.Radius <= 0 {
		return errNoRange
	}
	return nil
}

func (v *vessel) at(t time.Duration) scenario.Fix {
	dt := (t - v.anchor.Time).Seconds()
	return scenario.Fix{Time: t, Point: scenario.Point{X: v.anchor.X + float64(v.east*dt), Y: v.anchor.Y + float64(v.north*dt)}}
}

// moveAnchor closes the run up to t.
func (v *vessel) moveAnchor(t time.Duration, mine geometry.Sphere) {
	to := v.at(max(t, v.anchor.Time))
	v.closest, v.anchor = v.closest.Nearer(geometry.Leg{From: v.anchor, To: to}.Closest(mine)), to
}

func (v *vessel) steer(speed, heading float64) {
	sin, cos := portable.Sincos(heading * math.Pi / 180)
	v.speed, v.heading, v.east, v.north = speed, heading, speed*sin, speed*cos
}

func (m *frameModel) find(object uint32) int {
	for i := range m.ships {
		if m.ships[i].object == object {
			return i
		}
	}
	return -1
}

// Apply takes an input at its own time, so one that is late is dead-reckoned to the present.
func (m *frameModel) Apply(f *rtexec.Frame, in *control.Message) error {
	i := m.find(in.Object)
	if i < 0 && in.Kind == control.Activate {
		if i = len(m.ships); i == maxShips {
			return errTooMany
		}
		anchor := scenario.Fix{Time: in.Time, Point: scenario.Point{X: number(in.Values, fom.X, 0), Y: number(in.Values, fom.Y, 0)}}
		m.ships = append(m.ships, vessel{object: in.Object, anchor: anchor, entered: in.Time, closest: geometry.Approach{Time: in.Time, Range: m.mine.Range(anchor.Point)}})
		m.ships[i].steer(number(in.Values, fom.Speed, 0), number(in.Values, fom.Heading, 0))
		m.reportShip(f, control.Activated, &m.ships[i], in.Time)
		return nil
	}
	switch {
	case i < 0:
	case in.Kind == control.Release:
		m.release(f, i, in.Time)
	case in.Values.Get(fom.NewSpeed) != nil || in.Values.Get(fom.NewHeading) != nil:
		v := &m.ships[i]
		v.moveAnchor(in.Time, m.mine)
		v.steer(number(in.Values, fom.NewSpeed, v.speed), number(in.Values, fom.NewHeading, v.heading))
	}
	return nil
}

func (m *frameModel) Step(f *rtexec.Frame) (over bool, at time.Duration) {
	answered := int64(f.Values[m.answered])
	settled := m.start + time.Duration(answered)*f.Period
	if len(m.ships) == 0 {
		settled = min(settled, m.lastLeave)
	}
	for ; m.counted < f.Values[m.actuations] && m.count > 0 && m.changes > 0; m.counted++ {
		m.count--
		f.Report(control.Fired, m.nearestAt(answered), settled, m.countValue())
	}
	if m.count == 0 {
		m.end(f, settled)
		return true, settled
	}
	m.stimulate(f)
	if len(m.ships) == 0 && answered >= m.lastBusy { // the device has had its say on every frame with a ship
		m.end(f, m.lastLeave)
		return true, m.lastLeave
	}
	if f.Publish {
		for i := range m.ships {
			m.reportShip(f, control.Update, &m.ships[i], f.Time)
		}
		if answered >= 0 {
			f.Report(control.Update, 0, settled, m.countValue())
		}
	}
	return false, 0
}

// stimulate sets the outputs, and releases the ships that have sailed out of range.
func (m *frameModel) stimulate(f *rtexec.Frame) {
	stimulus, nearest, object := 0.0, math.Inf(1), uint32(0)
	for i := 0; i < len(m.ships); i++ {
		v := &m.ships[i]
		now := v.at(f.Time)
		r := m.mine.Range(now.Point)
		if r > m.mine.Radius+slack {
			_, leave, _ := geometry.Leg{From: v.anchor, To: now}.Within(m.mine)
			m.release(f, i, max(leave, v.anchor.Time))
			i--
			continue
		}
		if m.actuationRange > 0 {
			stimulus += min(m.actuationRange/r*(m.actuationRange/r), maxStimulus)
		}
		if r < nearest {
			nearest, object = r, v.object
		}
	}
	if object == 0 {
		nearest = m.mine.Radius
	} else if m.lastBusy = f.Number; m.changes == 0 || m.nearestAt(f.Number) != object {
		m.nearest[m.changes%len(m.nearest)] = nearestFrom{f.Number, object}
		m.changes++
	}
	m.output(f, nearest, stimulus)
}

func (m *frameModel) output(f *rtexec.Frame, nearest, stimulus float64) {
	for _, i := range m.times {
		f.Values[i] = (f.Time - m.start).Seconds()
	}
	for _, i := range m.ranges {
		f.Values[i] = nearest
	}
	for _, i := range m.stimuli {
		f.Values[i] = stimulus
	}
}

func (m *frameModel) nearestAt(frame int64) uint32 {
	i := m.changes - 1
	for i > max(m.changes-len(m.nearest), 0) && m.nearest[i%len(m.nearest)].frame > frame {
		i--
	}
	return m.nearest[i%len(m.nearest)].object
}

func (m *frameModel) Stop(f *rtexec.Frame) {
	for len(m.ships) > 0 {
		m.release(f, 0, f.Time)
	}
}

func (m *frameModel) end(f *rtexec.Frame, at time.Duration) {
	for len(m.ships) > 0 {
		m.release(f, 0, at)
	}
	m.output(f, m.mine.Radius, 0)
	f.Report(control.Update, 0, at, m.countValue())
}

func (m *frameModel) release(f *rtexec.Frame, i int, at time.Duration) {
	v := &m.ships[i]
	m.reportShip(f, control.Update, v, at)
	v.moveAnchor(at, m.mine)
	values := withBits(m.buf[:0], fom.EntryTime, uint64(v.entered))
	values = withBits(values, fom.ClosestTime, uint64(v.closest.Time))
	f.Report(control.Released, v.object, at, withBits(values, fom.ClosestRange, math.Float64bits(v.closest.Range)))
	m.ships, m.lastLeave = slices.Delete(m.ships, i, i+1), max(m.lastLeave, at)
}

func (m *frameModel) reportShip(f *rtexec.Frame, kind control.Kind, v *vessel, t time.Duration) {
	at := v.at(t)
	values := withBits(withBits(m.buf[:0], fom.X, math.Float64bits(at.X)), fom.Y, math.Float64bits(at.Y))
	values = withBits(withBits(values, fom.Speed, math.Float64bits(v.speed)), fom.Heading, math.Float64bits(v.heading))
	f.Report(kind, v.object, t, values)
}

func (m *frameModel) countValue() control.Values {
	var b [4]byte
	binary.BigEndian.PutUint32(b[:], uint32(m.count))
	return control.Values(m.buf[:0]).With(fom.ShipCount, b[:])
}

// withBits appends an HLAfloat64BE or an HLAinteger64BE, without allocating.
func withBits(values control.Values, name string, bits uint64) control.Values {
	var b [8]byte
	binary.BigEndian.PutUint64(b[:], bits)
	return values.With(name, b[:])
}

// Ships appends those that are in range at a time, for a rig's own signals.
func (m *frameModel) Ships(at time.Duration, into []signals.Ship) []signals.Ship {
	for i := range m.ships {
		v := &m.ships[i]
		p := v.at(at).Point
		into = append(into, signals.Ship{Object: v.object, X: p.X - m.mine.X, Y: p.Y - m.mine.Y, Range: m.mine.Range(p), Speed: v.speed, Heading: v.heading})
	}
	return into
}
