package analysis

import (
	"bytes"
	"fmt"
	"math"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/base/portable"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

func rows[T any](topic string, row func(T, emitter)) func(*filler) error {
	return func(f *filler) error {
		return each(f.ctx, f.Log.Cursor(), func(m *mcap.Message) {
			if m.Topic == topic {
				row(runlog.Decode[T](m), f.emit)
			}
		})
	}
}

func (f *filler) run() error {
	r := f.Log.Run
	f.emit(f.Scenario.Name, f.Scenario.Seed, r.Started.Format(time.RFC3339), r.Build, r.Host, shellLine(r.Command), f.summary != nil, orNull(string(f.summary)))
	return nil
}

func (f *filler) outcomes() (err error) {
	emit := func(outcomes []encounter.Outcome) {
		for _, o := range outcomes {
			f.emit(o.Replication, orNull(o.Plan), o.Digest, o.Actuations, o.Detonations, o.ShipsLost, o.Neutralised, o.Effectiveness, o.Suspect, o.Extrapolated)
		}
	}
	emit(f.outcome().Outcomes)
	for plan := 0; plan < max(len(f.Scenario.Plans), 1) && f.batches != nil && err == nil; plan++ {
		beginning := fmt.Appendf(nil, `{"plan":%d,`, plan)
		err = each(f.ctx, f.Log.Cursor(), func(m *mcap.Message) {
			if m.Topic == runlog.TopicOutcomes && bytes.HasPrefix(m.Data, beginning) && f.ctx.Err() == nil {
				emit(runlog.Decode[runlog.Outcomes](m).List)
			}
		})
	}
	return err
}

func (f *filler) risk() error {
	for _, r := range f.outcome().Risks {
		f.emit(orNull(r.Plan), r.PerShip.Mean, r.PerShip.Low, r.PerShip.High, r.AnyLoss.Mean, r.AnyLoss.Low, r.AnyLoss.High)
	}
	return nil
}

func (f *filler) eventRows() error {
	for i := 0; i < len(f.events) && f.ctx.Err() == nil; i++ {
		e := &f.events[i]
		var count any
		if e.Kind == "actuated" {
			count = e.Count
		}
		f.emit(EventID(i), e.Time, e.Kind, orNull(e.Mine), orNull(e.Ship), count, f.laneCount(e), append([]string{}, f.tracer(f.laneOf(e)).event(i).Causes...))
	}
	return nil
}

func (f *filler) eventLanes() error {
	for i := 0; i < len(f.events) && f.ctx.Err() == nil; i++ {
		e := &f.events[i]
		for bit := range e.Size * max(len(f.Scenario.Plans), 1) {
			if lane := e.Lane(bit); e.Holds(lane) {
				replication, plan := f.laneName(lane)
				f.emit(EventID(i), replication, orNull(plan))
			}
		}
	}
	return nil
}

// eventCells gives the kind, time and id of the event at a place, or none of them for -1.
func (s *Story) eventCells(place int) (kind, at, id any) {
	if place < 0 {
		return nil, nil, nil
	}
	return s.events[place].Kind, s.events[place].Time, EventID(place)
}

func (f *filler) shipRows() error {
	for _, v := range f.voyages() {
		var first, last any
		legs(v.track, func(a, b scenario.Fix) {
			if last = b.Time; first == nil {
				first = a.Time
			}
		})
		_, at, id := f.eventCells(v.lost)
		f.emit(v.name, v.role, first, last, at, id)
	}
	return nil
}

func (f *filler) fixes() error {
	for _, v := range f.voyages() {
		for i, fixes := range v.track {
			for _, fix := range fixes {
				f.emit(v.name, i, fix.Time, fix.X, fix.Y)
			}
		}
	}
	return nil
}

func (f *filler) mineRows() error {
	for _, m := range f.Scenario.Mines {
		t := f.typeOf(m.Name)
		fate, at, id := f.eventCells(f.mineEnd(m.Name))
		f.emit(m.Name, t.Name, m.X, m.Y, m.Depth, t.EncounterRange, t.ActuationRange, t.ShipCount, t.Hardware, fate, at, id)
	}
	return nil
}

func (f *filler) encounters() error {
	for _, h := range f.handovers {
		var end, actuations, answered, suspect any
		if h.Play != nil {
			end, actuations, answered, suspect = h.reached, h.committed, len(h.Play.Actuations), orNull(h.Play.Suspect)
		}
		if f.Log.Run.Version < 2 || f.Log.Run.Direct != nil { // it does not say what was committed
			actuations = answered
		}
		f.emit(handoverID(h.Number), h.Number, h.Mine, h.Ships, h.Start, end, h.Stamp, actuations, orNull(h.Fault), suspect, answered, orNull(h.Rig), h.Repeat, h.Unused)
	}
	return nil
}

// shapeRows ends each shape where the next of its name replaces it. One that outlasts the run has no end.
func (f *filler) shapeRows() error {
	var shapes []runlog.Shape
	latest := map[[2]string]int{}
	err := rows(runlog.TopicShapes, func(x runlog.Shape, _ emitter) {
		key := [2]string{x.Kind, x.Name}
		if i, ok := latest[key]; ok {
			shapes[i].Until = min(shapes[i].Until, x.From)
		}
		latest[key], shapes = len(shapes), append(shapes, x)
	})(f)
	end := f.end()
	for _, x := range shapes {
		var until any
		if x.Until <= end {
			until = x.Until
		}
		f.emit(x.Kind, x.Name, x.From, until, x.Points, x.Radius, orNull(x.Label))
	}
	return err
}

func (f *filler) frames() error {
	var e control.Entry
	var row []any
	shifts := map[uint32]time.Duration{}
	for _, h := range f.handovers {
		shifts[uint32(h.Number)] = h.Stamp - h.Start
	}
	return each(f.ctx, f.Log.Cursor(), func(m *mcap.Message) {
		if m.Topic != runlog.TopicFrames || !runlog.ReadFrame(m, len(f.Log.Run.Signals), &e) {
			return
		}
		row = append(row[:0], e.Encounter, e.Frame, e.Time-shifts[e.Encounter], float64(e.Late)/1e3, float64(e.Work)/1e3, e.Overrun)
		for _, v := range e.Values[:min(len(e.Values), maxFrameSignals)] {
			row = append(row, v)
		}
		row = append(row, float64(e.OutputLate)/1e3)
		f.emit(row...)
	})
}

func (f *filler) state() error {
	if len(f.Scenario.Ships)+len(f.Scenario.Mines) > 0 {
		if f.at == Latest {
			f.at = f.end()
		}
		f.scenarioState(f.at, f.emit)
		return nil
	}
	return f.history(func(c change, until time.Duration) {
		if c.from <= f.at && (f.at < until || until == Latest) {
			f.emit(c.object, c.class, c.attribute, f.decode(c.class, c.attribute, c.raw))
		}
	})
}

// scenarioState gives the attributes of each ship and mine that exists at a time.
func (s *Story) scenarioState(at time.Duration, emit emitter) {
	for _, v := range s.voyages() {
		var from, to *scenario.Fix
		legs(v.track, func(a, b scenario.Fix) {
			if a.Time <= at && at <= b.Time && a.Time < b.Time {
				from, to = &a, &b
			}
		})
		if from == nil {
			continue
		}
		p, heading := between(*from, *to, at), math.Mod(portable.Atan2(to.X-from.X, to.Y-from.Y)*180/math.Pi+360, 360)
		for i, value := range []float64{p.X, p.Y, from.Distance(to.Point) / (to.Time - from.Time).Seconds(), heading} {
			emit(v.name, fom.ShipClass, []string{fom.X, fom.Y, fom.Speed, fom.Heading}[i], value)
		}
	}
	for _, m := range s.Scenario.Mines {
		if end := s.mineEnd(m.Name); end >= 0 && s.events[end].Time <= at {
			continue
		}
		count := s.typeOf(m.Name).ShipCount
		for _, i := range s.about[topic{"actuated", m.Name, ""}] {
			if e := &s.events[i]; e.Time <= at && e.Holds(s.Lane) {
				count = e.Count
			}
		}
		for i, value := range []any{m.X, m.Y, 0 - m.Depth, count} {
			emit(m.Name, fom.MineClass, []string{fom.X, fom.Y, fom.Z, fom.ShipCount}[i], value)
		}
	}
}

func (f *filler) signalRows() error {
	table := f.Log.Run.Signals
	for i, column := range runlog.Columns(table) {
		s := table[i]
		direction := map[bool]string{false: "to device", true: "from device"}[s.In]
		if s.Device == "" {
			direction = ""
		}
		f.emit(s.FullName(), column, orNull(direction), string(s.Source), orNull(s.Unit))
	}
	return nil
}
