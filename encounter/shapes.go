package encounter

import (
	"fmt"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/encounter/sensor"
	"github.com/tidelock/tidelock/optimistic"
)

// A run draws about this many footprints at most: of one sensor, and in all.
const (
	footprintsEach = 500
	footprintsAll  = 5000
)

// A Shape is a footprint or a track, for a map to show for a while. A [Recorder]
// that also has the method Shaped(Shape) error gets those of the first lane.
type Shape struct {
	Kind        string // footprint: a polygon; track: one point, with its error as Radius
	Name        string // a later shape of this kind and name replaces it
	From, Until time.Duration
	Points      []scenario.Point
	Radius      float64
	Label       string
}

// A shapeMaker makes shapes from committed outputs. No outcome depends on it.
type shapeMaker struct {
	*model.World
	shaped  func(Shape) error
	cursors []footprintCursor // for each sensor
	tracker *sensor.Tracker
	tracks  map[int]Shape // by mine
	err     error
}

// A footprintCursor goes through one sensor's footprints, in planned time.
type footprintCursor struct {
	scans        []sensor.Scan
	next, stride time.Duration
}

func newShapeMaker(w *model.World, r Recorder) *shapeMaker {
	to, ok := r.(interface{ Shaped(Shape) error })
	if !ok || !w.Chained() {
		return nil
	}
	p := &shapeMaker{World: w, shaped: to.Shaped, tracker: sensor.NewTracker(w.Scenario), tracks: map[int]Shape{}}
	for _, s := range w.Sensing.Sensors {
		each := time.Duration(max(min(footprintsEach, footprintsAll/len(w.Sensing.Sensors)), 2))
		span := max(min(scenario.Track{s.Platform}.End(), w.EndTime)-s.Platform[0].Time, 0)
		p.cursors = append(p.cursors, footprintCursor{scans: sensor.Scans(&s, w.EndTime), stride: (span/s.Every/each + 1) * s.Every})
	}
	return p
}

func (p *shapeMaker) put(s Shape) {
	if p.err == nil {
		p.err = p.shaped(s)
	}
}

// sweep draws the footprints of a hunter's sensors, or with -1 of all others, up to a planned time.
// A hunter is late by the same amount from one stop to the next.
func (p *shapeMaker) sweep(hunter int, planned, now time.Duration) {
	for i := range p.cursors {
		pen := &p.cursors[i]
		for p.Sensing.Sensors[i].Carrier == hunter+1 && len(pen.scans) > 0 && pen.next <= planned {
			drawn := false
			for f := range pen.scans[0].Between(pen.next, planned+1) {
				from := f.Time + now - planned
				p.put(Shape{Kind: "footprint", Name: f.Sensor, From: from, Until: from + pen.stride, Points: f.Vertices, Label: f.Sensor + ": " + string(f.Mode)})
				pen.next, drawn = f.Time+pen.stride, true
				break
			}
			if !drawn && pen.scans[0].End() > planned {
				break
			} else if !drawn {
				pen.scans = pen.scans[1:]
			}
		}
	}
}

func (p *shapeMaker) follow(o optimistic.Output) error {
	if p == nil || !o.Lanes.Has(0) {
		return nil
	}
	p.sweep(-1, o.Time, o.Time)
	switch o.Kind {
	case model.Footprint:
		if s := &p.Sensing.Sensors[o.A]; s.Carrier > 0 {
			p.sweep(s.Carrier-1, s.Platform[0].Time+time.Duration(o.B)*s.Every, o.Time)
		}
	case model.Detection:
		p.hit(o)
	case model.Tracked:
		p.relabel(o, "track")
	case model.Tasked:
		p.sweep(int(o.A), p.Contacts[int(o.A)][o.B].Time, o.Time)
		p.relabel(o, "tasked to "+p.Ships[o.A].Name)
	case model.Classified:
		p.relabel(o, "found")
	case model.Neutralised, model.Detonated:
		p.relabel(o, "")
	case model.Arrived:
		if ship := &p.Ships[o.Object]; ship.Role == scenario.Hunter {
			p.sweep(o.Object, ship.Track.End(), o.Time)
		}
	}
	return p.err
}

func (p *shapeMaker) hit(o optimistic.Output) {
	s, mine := p.Sensing.Sensors[o.A], &p.Mines[o.Object]
	s.Hits = 1 // the model says when it is a track
	track, err := p.tracker.Take(&s, &sensor.Detection{
		Sensor: s.Name, Tag: int(o.B), Time: o.Time, Entity: o.Object, Type: p.TypeOf(o.Object).Name,
		Location: sensor.Vector{mine.X, mine.Y, -mine.Depth}, Appearance: sensor.Submerged,
	})
	if err != nil {
		p.err = err
		return
	}
	p.tracks[o.Object] = Shape{
		Kind: "track", Name: mine.Name, From: p.tracks[o.Object].From, Until: p.tracks[o.Object].Until,
		Points: []scenario.Point{{X: track.Location[0], Y: track.Location[1]}}, Radius: track.Error, Label: fmt.Sprintf("%d hits", track.Hits),
	}
}

// relabel draws a mine's track in a new state or, with none, ends it.
func (p *shapeMaker) relabel(o optimistic.Output, state string) {
	s := p.tracks[o.Object]
	if s.Until == 0 && o.Kind != model.Tracked {
		return
	}
	s.From, s.Until = o.Time, p.EndTime
	p.tracks[o.Object] = s
	if s.Label = state + ", " + s.Label; state == "" {
		s.Until, s.Label = o.Time, ""
	}
	p.put(s)
}

// finish draws what the sensors did after the last event.
func (p *shapeMaker) finish(end time.Duration) error {
	if p == nil {
		return nil
	}
	p.sweep(-1, end, end)
	return p.err
}
