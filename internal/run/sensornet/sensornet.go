// Package sensornet runs a scenario's sensors as a federation. Sensor federates
// say where they look, entity federates answer with what is seen there, and a
// tasking federate adds its attributes to the tracks.
//
// All advance in steps of one second. What a federate sends in one step is
// taken in the next, and carries its own effective time.
package sensornet

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/encounter/sensor"
	"github.com/tidelock/tidelock/hla"
)

// Options are what all federates of a run must agree on.
type Options struct {
	EntityFederates int
	SensorFederates int
	For             time.Duration // zero: until the last sensor ends
	Footprints      bool          // each is sent, in place of a scan's equation
	States          bool          // entities publish their states too, for comparison
	NoRegions       bool
}

// A Net is one run of the protocol.
type Net struct {
	Options
	Wait time.Duration // for the other federates to join
	Warn func(string)
	// Heard, unless nil, gets each answer that a sensor federate takes, on that federate's goroutine.
	Heard func(*sensor.Detection)
	// Ended, unless nil, gets each track at the end, in the same way.
	Ended func(routing int, t *sensor.Track, types []string, tasking Tasking)

	scenario *scenario.Scenario
	scene    *sensor.Scene
	cells    cells
	key      string
	warned   sync.Once
}

// New prepares a run.
func New(s *scenario.Scenario, o Options) (*Net, error) {
	if s.Sensing == nil || len(s.Sensing.Sensors) == 0 {
		return nil, errors.New("the scenario has no sensors: add the key sensors")
	}
	n := &Net{Options: o, Wait: time.Minute, Warn: func(string) {}, scenario: s, scene: sensor.NewScene(s)}
	var end time.Duration
	for _, by := range s.Sensing.Sensors {
		end = max(end, scenario.Track{by.Platform}.End())
	}
	n.For = min(end, cmp.Or(s.Duration, end), cmp.Or(o.For, end))
	switch cells := s.Sensing.Cells[0] * s.Sensing.Cells[1]; {
	case o.EntityFederates < 1 || o.EntityFederates > cells:
		return nil, fmt.Errorf("there must be from 1 to %d entity federates, as the scenario has that many cells", cells)
	case o.SensorFederates < 1 || o.SensorFederates > routingNumbers:
		return nil, fmt.Errorf("there must be from 1 to %d sensor federates", routingNumbers)
	}
	n.cells = newCells(s, n.For, o.EntityFederates)
	h, plain := sha256.New(), *s
	plain.Warnings = nil // they name files, whose paths differ between hosts
	err := json.NewEncoder(h).Encode([]any{plain, n.Options})
	n.key = fmt.Sprintf("%x", h.Sum(nil)[:6])
	return n, err
}

const taskingName = "tasking"

// Roster returns the names of the federates.
func (n *Net) Roster() (names []string) {
	for i := range n.EntityFederates {
		names = append(names, fmt.Sprint("entities-", i+1))
	}
	for i := range n.SensorFederates {
		names = append(names, fmt.Sprint("sensors-", i+1))
	}
	return append(names, taskingName)
}

// A Report is what one federate has done.
type Report struct {
	Name       string   `json:"name"`
	Publishes  []string `json:"publishes"` // each a class, and where
	Subscribes []string `json:"subscribes"`

	// Of an entity federate.
	Entities     int            `json:"entities,omitempty"` // that are in its share at some time
	CellsEntered int            `json:"cells_entered,omitempty"`
	CellsLeft    int            `json:"cells_left,omitempty"`
	Examined     int            `json:"examined,omitempty"` // entities in the box round a footprint
	Rejected     map[string]int `json:"rejected,omitempty"` // by stage

	// Of both an entity and a sensor federate: received by the one, sent by the other.
	Footprints int `json:"footprints,omitempty"`
	Messages   int `json:"footprint_messages,omitempty"`

	// Of a sensor federate.
	Tally
	States int `json:"entity_states,omitempty"`
	Tracks int `json:"tracks,omitempty"`

	Assigned int `json:"assigned,omitempty"` // of the tasking federate: tracks that have a hunter

	plain bool
}

// A Tally sums up answers, in any order.
type Tally struct {
	Detections int    `json:"detections,omitempty"`
	Negatives  int    `json:"negatives,omitempty"`
	Sum        uint64 `json:"-"` // of a hash of every field of each
}

func (t *Tally) add(result scenario.Stage, values hla.Values) {
	if result == scenario.Detected {
		t.Detections++
	} else {
		t.Negatives++
	}
	for _, v := range values { // FNV-1a of each, since an RTI may reorder them
		h := uint64(14695981039346656037)
		for _, part := range [...][]byte{[]byte(v.Name), values.Get("Sensor"), values.Get("Tag"), values.Get("Entity_ID"), v.Data} {
			for _, b := range part {
				h = (h ^ uint64(b)) * 1099511628211
			}
		}
		t.Sum += h ^ h>>32
	}
}

// A Result sums up the federates that one process has run.
type Result struct {
	Simulated float64 `json:"simulated_s"`
	Wall      float64 `json:"wall_s"`
	Regions   bool    `json:"regions"` // false: every message went to every federate

	Footprints int            `json:"footprints"`
	Messages   int            `json:"footprint_messages"`
	Detections int            `json:"detections"`
	Negatives  int            `json:"negatives"`
	Digest     string         `json:"digest"` // of all answers
	States     int            `json:"entity_states"`
	Tracks     int            `json:"tracks"`
	Assigned   int            `json:"assigned"`
	Examined   int            `json:"examined"`
	Rejected   map[string]int `json:"rejected"`
	Identical  *bool          `json:"identical,omitempty"` // to a central model, if that was asked
	Federates  []*Report      `json:"federate_list"`

	tally Tally
}

// Run runs the named federates of the roster, each on its own goroutine.
func (n *Net) Run(ctx context.Context, join func(context.Context, string) (hla.Federate, error), names []string) (*Result, error) {
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	began, r := time.Now(), &Result{Simulated: n.For.Seconds(), Regions: true, Rejected: map[string]int{}}
	var running sync.WaitGroup
	for _, name := range names {
		f, err := join(ctx, name)
		if err != nil {
			abort(err)
			break
		}
		m := &member{Net: n, Federate: f, Report: &Report{Name: name}}
		r.Federates = append(r.Federates, m.Report)
		running.Go(func() {
			if err := m.run(ctx, m.role(slices.Index(n.Roster(), name))); err != nil {
				abort(fmt.Errorf("%s: %w", name, err))
			}
			_ = f.Resign() // the result is complete, or there is an error already
		})
	}
	running.Wait()
	for _, f := range r.Federates {
		if f.Rejected == nil {
			r.Footprints, r.Messages = r.Footprints+f.Footprints, r.Messages+f.Messages
		}
		r.tally = Tally{r.tally.Detections + f.Detections, r.tally.Negatives + f.Negatives, r.tally.Sum + f.Sum}
		r.States, r.Tracks, r.Assigned, r.Examined, r.Regions = r.States+f.States, r.Tracks+f.Tracks, r.Assigned+f.Assigned, r.Examined+f.Examined, !f.plain
		for stage, count := range f.Rejected {
			r.Rejected[stage] += count
		}
	}
	r.Detections, r.Negatives, r.Digest, r.Wall = r.tally.Detections, r.tally.Negatives, fmt.Sprintf("%016x", r.tally.Sum), time.Since(began).Seconds()
	return r, context.Cause(ctx)
}

// Compare sets r.Identical: whether its sensor federates have had the answers of
// a central model, which tries every entity against every footprint.
func (n *Net) Compare(ctx context.Context, r *Result) error {
	entities, roster := slices.Collect(sensor.Entities(n.scenario)), n.Roster()
	var want Tally
	for _, by := range n.scenario.Sensing.Sensors {
		if !slices.ContainsFunc(r.Federates, func(f *Report) bool { return f.Name == roster[n.EntityFederates+n.hostOf(by.Routing)] }) {
			continue
		}
		for _, scan := range sensor.Scans(&by, n.For) {
			for f := range scan.Between(0, n.For) {
				if ctx.Err() != nil {
					return context.Cause(ctx)
				}
				for i := range entities {
					if at, v, exists := entities[i].At(f.Time); exists && f.Vertices.Holds(at) {
						if result := n.scene.Filter(&f, &entities[i], at, v); result == scenario.Detected || f.Negatives {
							want.add(result, detectionFields(new(n.scene.Answer(&f, &entities[i], at, v, result))).encode())
						}
					}
				}
			}
		}
	}
	r.Identical = new(want == r.tally)
	return nil
}

// hostOf returns the sensor federate, from 0, that has a routing number.
func (n *Net) hostOf(routing int) int { return (routing - 1) % n.SensorFederates }
