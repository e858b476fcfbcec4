package sensornet

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/encounter/sensor"
	"github.com/tidelock/tidelock/hla"
)

// sensors is a sensor federate. It has the sensors of some routing numbers, and a tracker for each number.
type sensors struct {
	*member
	host     int
	named    map[string]*scenario.Sensor
	scans    [][]sensor.Scan // for each sensor, those that are not over
	trackers map[int]*sensor.Tracker
	regions  cellRegions
	touched  []bool // the cells that it has sent in
	numbers  []string
	heard    []sensor.Detection
	tracks   map[*sensor.Track]*published
	objects  map[string]*published
}

// A published is a track that is an object.
type published struct {
	*sensor.Track
	routing int
	object  string
	tasking Tasking
	stale   bool
}

func (s *sensors) declare() error {
	s.named, s.trackers, s.regions = map[string]*scenario.Sensor{}, map[int]*sensor.Tracker{}, cellRegions{}
	s.tracks, s.objects, s.touched = map[*sensor.Track]*published{}, map[string]*published{}, make([]bool, len(s.cells.shares))
	for _, by := range s.scenario.Sensing.Sensors {
		if s.hostOf(by.Routing) != s.host {
			continue
		}
		s.named[by.Name], s.scans = &by, append(s.scans, sensor.Scans(&by, s.For))
		if s.trackers[by.Routing] == nil {
			s.trackers[by.Routing], s.numbers = sensor.NewTracker(s.scenario), append(s.numbers, number(by.Routing)...)
		}
	}
	err := errors.Join(s.PublishInteractionClass(s.class()), s.subscribe(detectionClass, s.numbers),
		s.PublishObjectClass(trackClass, estimateNames), s.SubscribeObjectClass(trackClass, taskingNames))
	if s.Options.States {
		return errors.Join(err, s.SubscribeObjectClass(stateClass, stateNames))
	}
	return err
}

func (s *sensors) class() string {
	if s.Options.Footprints {
		return footprintClass
	}
	return scanClass
}

func (s *sensors) take(cb *hla.Callback) error {
	switch track := s.objects[cb.Object]; {
	case cb.Class == detectionClass:
		var d sensor.Detection
		if err := detectionFields(&d).decode(cb); err != nil || s.named[d.Sensor] == nil { // without regions, others' come too
			return err
		}
		if d.Result < 0 || d.Result > scenario.ByProbability {
			return fmt.Errorf("%s has sent the unknown Detection_Result %d", cb.Producer, int(d.Result))
		}
		s.add(d.Result, cb.Values)
		s.heard = append(s.heard, d)
	case cb.Kind == hla.Reflected && track != nil:
		return taskingFields(&track.tasking).decode(cb)
	case cb.Kind == hla.Reflected && strings.HasPrefix(cb.Object, "entity."):
		s.States++
	}
	return cb.Err
}

func (s *sensors) act(now time.Duration) error {
	for i, scans := range s.scans {
		for ; len(scans) > 0 && scans[0].Time < now+step; scans = scans[1:] {
			if err := s.look(&scans[0], now); err != nil {
				return err
			}
			if scans[0].End()-scans[0].Every >= now+step {
				break
			}
		}
		s.scans[i] = scans
	}
	return s.track()
}

// look sends a scan's footprints of this step or, in its first, its equation.
func (s *sensors) look(scan *sensor.Scan, now time.Duration) error {
	if !s.Options.Footprints {
		if scan.Time < now {
			return nil
		}
		s.Footprints += scan.Count
		return s.sendOver(scanFields(scan), scan.Bounds)
	}
	for f := range scan.Between(now, now+step) {
		s.Footprints++
		if err := s.sendOver(footprintFields(&f, &f.Vertices), f.Vertices.Bounds); err != nil {
			return err
		}
	}
	return nil
}

func (s *sensors) sendOver(fs fields, bounds func() (low, high scenario.Point)) error {
	var cells []int
	low, high := bounds()
	s.cells.each(low, high, func(cell int) { cells, s.touched[cell] = append(cells, cell), true })
	regions, err := s.regions.of(s.member, cells)
	if s.Messages++; err != nil {
		return err
	}
	return s.send(s.class(), fs, regions)
}

// track takes the step's answers in an order of their own, so that tracks do not depend on who sent them.
func (s *sensors) track() error {
	order := make([]*sensor.Detection, len(s.heard))
	for i := range order {
		order[i] = &s.heard[i]
	}
	slices.SortFunc(order, func(a, b *sensor.Detection) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), strings.Compare(a.Sensor, b.Sensor), a.Entity-b.Entity)
	})
	var changed []*published
	for _, d := range order {
		if s.Heard != nil {
			s.Heard(d)
		}
		if d.Result != scenario.Detected {
			continue
		}
		by := s.named[d.Sensor]
		track, err := s.trackers[by.Routing].Take(by, d)
		if err == nil && track.Number > 0 && s.tracks[track] == nil {
			err = s.register(track, by.Routing)
		}
		if err != nil {
			return err
		}
		if p := s.tracks[track]; p != nil && !p.stale {
			p.stale, changed = true, append(changed, p)
		}
	}
	s.heard = s.heard[:0]
	for _, p := range changed {
		types := make([]likelihood, len(p.Types))
		for i, kind := range s.trackers[p.routing].Types {
			types[i] = likelihood{p.Types[i], kind}
		}
		if err := s.UpdateAttributes(p.object, estimateFields(p.Track, &types).encode(), nil, s.stamp); err != nil {
			return err
		}
		p.stale = false
	}
	return nil
}

func (s *sensors) register(track *sensor.Track, routing int) error {
	p := &published{Track: track, routing: routing, object: fmt.Sprintf("track.%d.%d", routing, track.Number)}
	if s.tracks[track], s.objects[p.object] = p, p; s.plain {
		return s.RegisterObject(trackClass, p.object)
	}
	return s.RegisterObjectIn(trackClass, p.object, estimateNames, number(routing))
}

func (s *sensors) finish() {
	numbers := cmp.Or(strings.Join(s.numbers, ", "), "no routing number")
	s.Tracks = len(s.tracks)
	s.Publishes = []string{s.where(s.class(), s.cells.words(s.touched)), s.where("track_state (estimate)", numbers)}
	if s.Subscribes = []string{s.where(detectionClass, numbers), s.where("track_state (tasking)", "")}; s.Options.States {
		s.Subscribes = append(s.Subscribes, s.where(stateClass, ""))
	}
	if s.Ended == nil {
		return
	}
	for _, p := range slices.SortedFunc(maps.Values(s.tracks), func(a, b *published) int { return cmp.Or(a.routing-b.routing, a.Number-b.Number) }) {
		s.Ended(p.routing, p.Track, s.trackers[p.routing].Types, p.tasking)
	}
}
