package analysis

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// passages gives the rows of passages.csv. Without that file it works those that have ended out from the log.
func (f *filler) passages() error {
	emit := f.emit
	if len(f.Scenario.Plans) == 0 {
		emit = func(values ...any) { f.emit(values[:len(values)-1]...) }
	}
	dir, name := filepath.Split(f.Log.Path)
	// The summary is written once the passages are whole.
	if _, err := os.Stat(filepath.Join(dir, "summary.json")); err == nil && f.summary != nil && name == runlog.FileName {
		if file, err := os.Open(filepath.Join(dir, "passages.csv")); err == nil {
			defer file.Close()
			return f.readPassages(file, emit)
		}
	}
	for lane := range f.lanes() {
		f.derivePassages(lane, emit)
	}
	return nil
}

func (s *Story) readPassages(file *os.File, emit emitter) error {
	r := csv.NewReader(file)
	r.ReuseRecord = true
	// text undoes results.Cell, unless the apostrophe is a name's own.
	text := func(cell string) string {
		if s.knows(cell) || slices.ContainsFunc(s.Scenario.Plans, func(p scenario.Plan) bool { return p.Name == cell }) {
			return cell
		}
		return strings.TrimPrefix(cell, "'")
	}
	for first := true; ; first = false {
		row, err := r.Read()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil || len(row) < 9:
			return fmt.Errorf("%s: %w (move it away, and the log gives the passages)", file.Name(), cmp.Or(err, csv.ErrFieldCount))
		}
		number := func(i int) float64 {
			v, _ := strconv.ParseFloat(row[i], 64) // the run wrote it
			return v
		}
		if plan := append(row[9:], "")[0]; !first {
			emit(int(number(0)), text(row[1]), text(row[2]), number(3), number(4), number(5), number(6), row[7], int(number(8)), orNull(text(plan)))
		}
	}
}

func (s *Story) derivePassages(lane int, emit emitter) {
	type stay struct {
		ship       string
		enter      time.Duration
		actuations int
	}
	replication, plan := s.laneName(lane)
	open := map[string][]*stay{}
	for i := range s.events {
		e := &s.events[i]
		if !holds(e, lane) || s.mines[e.Mine] == nil {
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
			t += time.Duration(min(max(((mine.X-a.X)*dx+(mine.Y-a.Y)*dy)/(dx*dx+dy*dy), 0), 1) * float64(b.Time-a.Time))
		}
		t = min(max(t, from), to)
		if d := math.Hypot(between(a, b, t).Distance(mine.Point), mine.Depth); d < distance {
			at, distance = t, d
		}
	})
	return at, distance
}
