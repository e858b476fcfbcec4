package analysis

import (
	"cmp"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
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

// A reportedWay is a fed ship's latest stretch, as the feed knows it. The commit is behind that.
type reportedWay struct {
	fixes, ahead []scenario.Fix
	ended        bool
}

func (s *Story) takeReport(o encounter.Order) {
	if s.reported == nil {
		s.reported = map[string]*reportedWay{}
	}
	way := s.reported[o.Ship]
	if way == nil || way.ended {
		way = &reportedWay{}
		s.reported[o.Ship] = way
	}
	way.fixes, way.ahead, way.ended = append(way.fixes, o.Track...), o.Ahead, o.Kind == encounter.OrderEnd
}

// voyages lists the ships of the chosen lane, those of a feed included. While the run goes on, those are shown as far as they are reported.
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
		if e.Kind != "steered" || !e.Holds(s.Lane) {
			continue
		}
		past, seen := tracks[e.Ship]
		if !seen && s.ships[e.Ship] == nil {
			fed = append(fed, e.Ship)
		}
		tracks[e.Ship] = spliced(past, e.Track)
	}
	for _, name := range names(s.reported) {
		way := s.reported[name]
		if fixes := slices.Concat(way.fixes, way.ahead); s.summary == nil && len(fixes) > 0 {
			if _, seen := tracks[name]; !seen && s.ships[name] == nil {
				fed = append(fed, name)
			}
			tracks[name] = spliced(tracks[name], scenario.Track{fixes})
		}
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
	return scenario.Fix{Time: at, Point: scenario.Point{X: a.X + float64(k*(b.X-a.X)), Y: a.Y + float64(k*(b.Y-a.Y))}}
}

func legs(track scenario.Track, see func(a, b scenario.Fix)) {
	for _, fixes := range track {
		for i := 1; i < len(fixes); i++ {
			see(fixes[i-1], fixes[i])
		}
	}
}
