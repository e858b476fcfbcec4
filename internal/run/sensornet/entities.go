package sensornet

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/encounter/sensor"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/units"
)

const (
	// epoch is how long an index and a set of subscriptions last.
	epoch = 16 * step
	// lead is how far past its epoch they hold, since a sensor may act a step before this federate does.
	lead = 2 * step
)

// entities is an entity federate. It answers for whatever is in its share of
// the cells at a footprint's time, so an entity that crosses a border changes
// hands without a message, and each has one federate at any time.
type entities struct {
	*member
	share    int
	all      []sensor.Entity // that are ever in the share
	index    *sensor.Index
	regions  cellRegions
	occupied []bool // by cell
	scans    []sensor.Scan
	due      []sensor.Footprint
	reports  []report
	counts   [scenario.ByProbability + 1]int
	answered [routingNumbers + 1][]string // the regions of the routing numbers in use
}

// A report is when an entity next publishes its state.
type report struct {
	entity *sensor.Entity
	next   time.Duration
}

func (e *entities) declare() error {
	e.regions, e.occupied = cellRegions{}, make([]bool, len(e.cells.shares))
	for entity := range sensor.Entities(e.scenario) {
		if low, high, exists := entity.Bounds(0, e.For); exists {
			ours := false
			if e.cells.each(low, high, func(cell int) { ours = ours || e.cells.shares[cell] == e.share }); ours {
				e.all = append(e.all, entity)
			}
		}
	}
	for _, s := range e.scenario.Sensing.Sensors {
		e.answered[s.Routing] = number(s.Routing)
	}
	// A scan is sent once, so it must come even for a cell that is empty now.
	var share []int
	for cell, owner := range e.cells.shares {
		if owner == e.share {
			share = append(share, cell)
		}
	}
	regions, err := e.regions.of(e.member, share)
	if e.plain {
		err = e.SubscribeInteractionClass(footprintClass)
	}
	return errors.Join(err, e.subscribe(scanClass, regions), e.PublishInteractionClass(detectionClass), e.move(0), e.register())
}

// register makes an object of each entity that starts in the share, if states are to be published.
func (e *entities) register() error {
	if !e.Options.States {
		return nil
	}
	err := e.PublishObjectClass(stateClass, stateNames)
	for i := 0; i < len(e.all) && err == nil; i++ {
		entity := &e.all[i]
		at, _, exists := entity.At(0)
		if !exists { // then the federate of its box's corner has it, whose share that box touches
			at, _, _ = entity.Bounds(0, e.For)
		}
		if e.cells.shares[e.cells.at(at)] == e.share {
			e.reports = append(e.reports, report{entity, time.Duration(entity.ID) * step % entity.Report})
			err = e.RegisterObject(stateClass, stateName(entity))
		}
	}
	return err
}

func stateName(e *sensor.Entity) string { return fmt.Sprint("entity.", e.ID, ".", e.Name) }

// move indexes the entities for an epoch, enters the cells that they will be in, and leaves the others.
func (e *entities) move(now time.Duration) error {
	until, occupied := now+epoch+lead, make([]bool, len(e.occupied))
	e.index = sensor.NewIndex(e.all, now, until)
	for i := range e.all {
		if low, high, exists := e.all[i].Bounds(now, until); exists {
			e.cells.each(low, high, func(cell int) { occupied[cell] = e.cells.shares[cell] == e.share })
		}
	}
	var entered, left []string
	for cell, is := range occupied {
		if is && !e.occupied[cell] {
			entered = append(entered, e.regions[cell])
		} else if !is && e.occupied[cell] {
			left = append(left, e.regions[cell])
		}
	}
	e.occupied, e.CellsEntered, e.CellsLeft = occupied, e.CellsEntered+len(entered), e.CellsLeft+len(left)
	switch {
	case e.plain:
		return nil
	case left != nil:
		return errors.Join(e.subscribe(footprintClass, entered), e.UnsubscribeInteractionClassIn(footprintClass, left))
	}
	return e.subscribe(footprintClass, entered)
}

func (e *entities) take(cb *hla.Callback) error {
	var s sensor.Scan
	var err error
	switch cb.Class {
	case footprintClass:
		if err = footprintFields(&s.Footprint, &s.Vertices).decode(cb); err == nil && len(s.Vertices) < 3 {
			err = fmt.Errorf("a footprint from %s has under three vertices", cb.Producer)
		}
		e.due = append(e.due, s.Footprint)
	case scanClass:
		if err = scanFields(&s).decode(cb); err == nil && !sound(&s) {
			err = fmt.Errorf("a scan from %s has a time, a count, an angle or vertices out of range", cb.Producer)
		}
		for i := range e.scans {
			if old := &e.scans[i]; old.Sensor == s.Sensor && old.Time < s.Time && s.Time < old.End() {
				old.Count = int((s.Time - old.Time + old.Every - 1) / old.Every)
			}
		}
		e.scans = append(e.scans, s)
	default:
		return cb.Err
	}
	if e.Messages++; err == nil && (s.Routing < 1 || s.Routing > routingNumbers) {
		err = fmt.Errorf("%s has sent the routing number %d, and they run from 1 to %d", cb.Producer, s.Routing, routingNumbers)
	}
	return err
}

// sound reports whether a scan from another federate can be worked out.
func sound(s *sensor.Scan) bool {
	return s.Time >= 0 && s.Time <= units.MaxDuration && s.Every >= time.Millisecond && s.Count >= 0 && s.Count-1 <= int(units.MaxDuration/s.Every) &&
		s.Every <= units.MaxDuration && s.Tag >= 0 && (s.Area == nil || len(s.Area) >= 3) &&
		(s.Mode != scenario.MTI || s.Area != nil || s.Beam >= 0.01 && s.Beam <= 180 && s.Sector <= 360)
}

func (e *entities) act(now time.Duration) error {
	e.scans = slices.DeleteFunc(e.scans, func(s sensor.Scan) bool {
		e.due = slices.AppendSeq(e.due, s.Between(now-step, now))
		return s.End() <= now
	})
	for i := range e.due {
		if err := e.answer(&e.due[i]); err != nil {
			return err
		}
	}
	e.Footprints, e.due = e.Footprints+len(e.due), e.due[:0]
	for i := range e.reports {
		for r := &e.reports[i]; r.next < min(now+step, e.For); r.next += r.entity.Report {
			if at, v, exists := r.entity.At(r.next); exists {
				if err := e.UpdateAttributes(stateName(r.entity), stateFields(new(e.scene.Locate(r.entity, at)), &v).encode(), nil, e.stamp); err != nil {
					return err
				}
			}
		}
	}
	if now > 0 && now%epoch == 0 && now < e.For {
		return e.move(now)
	}
	return nil
}

func (e *entities) answer(f *sensor.Footprint) (err error) {
	if e.answered[f.Routing] == nil { // a sensor of another program's
		if e.answered[f.Routing] = number(f.Routing); !e.plain {
			err = e.setNumber(f.Routing)
		}
	}
	e.index.Near(f, func(entity *sensor.Entity, at scenario.Point, v sensor.Vector) {
		if err != nil || e.cells.shares[e.cells.at(at)] != e.share {
			return
		}
		result := e.scene.Filter(f, entity, at, v)
		if e.counts[result]++; result == scenario.Detected || f.Negatives && f.Vertices.Holds(at) {
			err = e.send(detectionClass, detectionFields(new(e.scene.Answer(f, entity, at, v, result))), e.answered[f.Routing])
		}
	})
	return err
}

func (e *entities) finish() {
	e.Entities, e.Rejected = len(e.all), map[string]int{}
	for stage, count := range e.counts {
		if e.Examined += count; scenario.Stage(stage) != scenario.Detected {
			e.Rejected[scenario.Stage(stage).String()] = count
		}
	}
	share := make([]bool, len(e.occupied))
	for cell := range share {
		share[cell] = e.cells.shares[cell] == e.share
	}
	e.Subscribes = []string{e.where(footprintClass, e.cells.words(e.occupied)), e.where(scanClass, e.cells.words(share))}
	if e.Publishes = []string{e.where(detectionClass, strings.Join(slices.Concat(e.answered[:]...), ", "))}; e.Options.States {
		e.Publishes = append(e.Publishes, e.where(stateClass, ""))
	}
}
