package analysis

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/portable"
)

// passages gives the rows of passages.csv. Without that file it works those that have ended out from the log.
func (f *filler) passages() error {
	emit := f.emit
	if len(f.Scenario.Plans) == 0 {
		emit = func(values ...any) { f.emit(values[:len(values)-1]...) }
	}
	if f.passagesPath() != "" {
		return f.readPassages()
	}
	for lane := 0; lane < f.lanes() && f.ctx.Err() == nil; lane++ {
		f.derivePassages(lane, emit)
	}
	return nil
}

func (f *filler) readPassages() error {
	r, err := f.openPassages()
	if err != nil {
		return err
	}
	defer r.Close()
	row := make([]any, r.columns)
	for err = r.Filter(0, "", nil); err == nil && !r.Eof() && f.ctx.Err() == nil; err = r.Next() {
		for i := range row {
			if row[i], err = r.Column(i); err != nil {
				return fmt.Errorf("%s:%d: %w", r.file.Name(), r.row+1, err)
			}
		}
		f.emit(row...)
	}
	return err
}

func (s *Story) derivePassages(lane int, emit emitter) {
	type stay struct {
		ship       string
		enter      time.Duration
		actuations int
	}
	replication, plan := s.laneName(lane)
	open := map[string][]*stay{}
	from, to := s.eventsOf(lane)
	for i := from; i < to; i++ {
		e := &s.events[i]
		if !e.Holds(lane) || s.mines[e.Mine] == nil {
			continue
		}
		if e.Kind == "entered" {
			open[e.Mine] = append(open[e.Mine], &stay{ship: e.Ship, enter: e.Time})
		}
		open[e.Mine] = slices.DeleteFunc(open[e.Mine], func(p *stay) bool {
			if e.Kind == "actuated" && p.ship == e.Ship {
				p.actuations++
			}
			over := e.Kind == "detonated" || e.Kind == "neutralised" || e.Kind == "left" && p.ship == e.Ship
			if over && (e.Time > p.enter || p.actuations > 0) {
				at, distance := closest(s.trackOf(p.ship, i, lane), p.enter, e.Time, s.mines[e.Mine])
				emit(replication, e.Mine, p.ship, p.enter, at, distance, e.Time, s.decider(e.Mine, i, lane), p.actuations, orNull(plan))
			}
			return over
		})
	}
}

func closest(track scenario.Track, from, to time.Duration, mine *scenario.Mine) (at time.Duration, distance float64) {
	distance = math.Inf(1)
	legs(track, func(a, b scenario.Fix) {
		if b.Time < from || a.Time > to {
			return
		}
		dx, dy, t := b.X-a.X, b.Y-a.Y, a.Time
		if dx != 0 || dy != 0 {
			t += time.Duration(min(max((float64((mine.X-a.X)*dx)+float64((mine.Y-a.Y)*dy))/(float64(dx*dx)+float64(dy*dy)), 0), 1) * float64(b.Time-a.Time))
		}
		t = min(max(t, from), to)
		if d := portable.Hypot(between(a, b, t).Distance(mine.Point), mine.Depth); d < distance {
			at, distance = t, d
		}
	})
	return at, distance
}
