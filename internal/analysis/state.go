package analysis

import (
	"cmp"
	"encoding/csv"
	"encoding/hex"
	"encoding/json"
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
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/federation"
	"github.com/tidelock/tidelock/internal/fom"
	"github.com/tidelock/tidelock/internal/runlog"
)

// A voyage is where a ship really went in one lane.
type voyage struct {
	name, role string
	track      scenario.Track
	lost       int // the event's place, or -1
}

func (s *Story) trackOf(ship string, before, lane int) scenario.Track {
	if i := s.latest(topic{"steered", "", ship}, before, lane); i >= 0 {
		return s.events[i].Track
	}
	if known := s.ships[ship]; known != nil {
		return known.Track
	}
	return nil
}

// voyages lists the ships of the chosen lane, those of a feed included.
func (s *Story) voyages() (list []voyage) {
	add := func(name string, role scenario.Role, track scenario.Track) {
		v := voyage{name, cmp.Or(string(role), "shipping"), track, s.latest(topic{"lost", "", name}, len(s.events), s.Lane)}
		if v.lost >= 0 {
			v.track = until(v.track, s.events[v.lost].Time)
		}
		list = append(list, v)
	}
	// Each steering replaces the track from its time on.
	tracks, fed := map[string]scenario.Track{}, []string{}
	for i := range s.events {
		e := &s.events[i]
		if e.Kind != "steered" || !holds(e, s.Lane) {
			continue
		}
		past, seen := tracks[e.Ship]
		if !seen && s.ships[e.Ship] == nil {
			fed = append(fed, e.Ship)
		}
		tracks[e.Ship] = spliced(past, e.Track)
	}
	for _, ship := range s.Scenario.Ships {
		if ship.Plan != 0 && ship.Plan-1 != s.Lane/s.replications() {
			continue
		}
		if track, steered := tracks[ship.Name]; steered {
			ship.Track = track
		}
		add(ship.Name, ship.Role, ship.Track)
	}
	for _, name := range fed {
		add(name, scenario.Shipping, tracks[name])
	}
	return list
}

// spliced keeps of an old track what lies before a new one, which may or may not repeat the past.
func spliced(old, track scenario.Track) scenario.Track {
	if len(track) == 0 || len(track[0]) == 0 {
		return old
	}
	return append(until(old, track[0][0].Time), track...)
}

// until returns the part of a track up to a time.
func until(track scenario.Track, end time.Duration) (part scenario.Track) {
	for _, fixes := range track {
		n := slices.IndexFunc(fixes, func(f scenario.Fix) bool { return f.Time >= end })
		if n < 0 {
			part = append(part, fixes)
		} else if n > 0 {
			part = append(part, append(fixes[:n:n], between(fixes[n-1], fixes[n], end)))
		}
	}
	return part
}

func between(a, b scenario.Fix, at time.Duration) scenario.Fix {
	k := float64(at-a.Time) / float64(max(b.Time-a.Time, 1))
	return scenario.Fix{Time: at, Point: scenario.Point{X: a.X + k*(b.X-a.X), Y: a.Y + k*(b.Y-a.Y)}}
}

func legs(track scenario.Track, see func(a, b scenario.Fix)) {
	for _, fixes := range track {
		for i := 1; i < len(fixes); i++ {
			see(fixes[i-1], fixes[i])
		}
	}
}

// mineEnd returns the event in which a mine went, or -1.
func (s *Story) mineEnd(mine string) int {
	return max(s.latest(topic{"detonated", mine, ""}, len(s.events), s.Lane), s.latest(topic{"neutralised", mine, ""}, len(s.events), s.Lane))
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
		p, heading := between(*from, *to, at), math.Mod(math.Atan2(to.X-from.X, to.Y-from.Y)*180/math.Pi+360, 360)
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
			if e := &s.events[i]; e.Time <= at && holds(e, s.Lane) {
				count = e.Count
			}
		}
		for i, value := range []any{m.X, m.Y, 0 - m.Depth, count} {
			emit(m.Name, fom.MineClass, []string{fom.X, fom.Y, fom.Z, fom.ShipCount}[i], value)
		}
	}
}

// end is how far the run has got, in the scenario.
func (s *Story) end() (end time.Duration) {
	if n := len(s.events); n > 0 {
		end = s.events[n-1].Time
	}
	if h := s.onRig(); h != nil {
		end = max(end, h.reached)
	}
	return max(end, time.Duration(s.outcome().Simulated*1e9))
}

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
	// text undoes session.Cell, unless the apostrophe is a name's own.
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

// objectModel returns the FOM that the log's values follow. One that cannot be read has no classes.
func (s *Story) objectModel() *hla.Model {
	if s.model == nil {
		modules := s.modules
		if modules == nil {
			modules = []hla.Module{federation.Builtin}
		}
		if s.model, _ = hla.Merge(modules...); s.model == nil {
			s.model = &hla.Model{}
		}
	}
	return s.model
}

// decode gives a value as the model reads it, in a form that JSON can hold, or nil.
func (s *Story) decode(class, name string, data []byte) any {
	model := s.objectModel()
	member := cmp.Or(model.Objects[class], model.Interactions[class]).Member(name)
	if member == nil {
		return nil
	}
	value, _ := model.Decode(member.DataType, data) // the recorder has reported it
	return portable(value)
}

func portable(value any) any {
	switch v := value.(type) {
	case float64:
		if v-v != 0 {
			return strconv.FormatFloat(v, 'g', -1, 64)
		}
	case []byte:
		return hex.EncodeToString(v)
	case []any:
		for i := range v {
			v[i] = portable(v[i])
		}
	case map[string]any:
		for name := range v {
			v[name] = portable(v[name])
		}
	}
	return value
}

func asJSON(v any) string {
	var text strings.Builder
	e := json.NewEncoder(&text)
	e.SetEscapeHTML(false)
	_ = e.Encode(v) // callers pass what JSON can hold
	return strings.TrimSpace(text.String())
}

// timeOf returns a message's time in the federation. Until its first timestamp a recording
// goes by the wall clock, which must not put the first values after those that replace them.
func (s *Story) timeOf(m *runlog.Message) time.Duration {
	if m.Stamp != nil {
		return *m.Stamp
	}
	if first := s.firstStamped; first != nil && m.Wall <= first.Wall {
		return min(m.Now, *first.Stamp)
	}
	return m.Now
}
