package feed

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/portable"
	"github.com/tidelock/tidelock/internal/base/trackfile"
	"github.com/tidelock/tidelock/internal/store/results"
)

const (
	// streamShips is how many ships a feed may bring, unless it is a file.
	streamShips = 100_000
	// tooLate is how far behind the clock a report may come.
	tooLate = 10 * time.Minute
	// blend is how long a ship is expected to take from its last report to the filter's line.
	blend = 20 * time.Second
	// arrivalLeeway is what a leg may have for nothing where reports are timed as they arrive, in metres: a line delivers in bursts.
	arrivalLeeway = 500.0
)

// Counts say what a feed has brought.
type Counts = results.FeedCounts

// A fleet turns reports into orders.
type fleet struct {
	Config
	Counts

	// Set by the caller of Run.
	Warn     func(string)
	Lockstep bool // the clock follows the reports' times, with no waiting

	tally  trackfile.Tally
	gauge  gauge
	ships  map[string]*ship
	active []*ship        // those with a stretch that goes on, or with reports in doubt
	ranks  map[string]int // of a file's ships by name, from 1
	due    []encounter.Order
}

type ship struct {
	name   string
	screen trackfile.Screen
	held   []observation // that the screen has yet to judge
	estimate

	active, going bool
	since         time.Duration  // when the stretch began
	sure          time.Duration  // the time of its last report that stands
	fresh         []scenario.Fix // those that no order has told of
	standing      int            // how many the stretch has
	stretches     int
	moved         bool
}

// Ships returns how many ships the feed may bring.
func (f *fleet) Ships() int {
	if f.ranks != nil {
		return len(f.ranks)
	}
	return streamShips
}

// locate puts a report on the plane, or marks it as dropped.
func (f *fleet) locate(i *item) {
	place := scenario.LatLon{Lat: i.North, Lon: i.East}
	if i.Degrees && f.Origin == nil {
		f.Origin = &place
		f.Warn(fmt.Sprintf("the scenario has no origin, so the feed's first report stands for it: %g, %g", place.Lat, place.Lon))
	}
	if i.dropped = !f.tally.Admit(&i.Report, (*trackfile.Origin)(f.Origin), f.NonShips); i.dropped || !i.Degrees {
		return
	}
	at := f.Origin.Project(place)
	i.East, i.North = at.X, at.Y
	i.Course -= float64(math.Remainder(place.Lon-f.Origin.Lon, 360) * portable.Sin(place.Lat*math.Pi/180)) // meridians lean towards the pole
}

// screenFile judges all reports of a file beforehand, exactly as those of recorded traffic. They are in order of time.
func (f *fleet) screenFile(items []item) {
	screens := map[string]*trackfile.Screen{}
	keep := func(fix trackfile.Fix, begins bool) { items[fix.Ref].dropped, items[fix.Ref].begins = false, begins }
	for n := range items {
		i := &items[n]
		if f.locate(i); i.dropped {
			continue
		}
		if screens[i.ID] == nil {
			screens[i.ID] = f.newScreen(i, keep)
		}
		i.dropped = true
		screens[i.ID].Add(trackfile.Fix{Time: i.Time, X: i.East, Y: i.North, Ref: n})
	}
	f.ranks = map[string]int{}
	for n, name := range slices.Sorted(maps.Keys(screens)) {
		screens[name].Flush()
		f.ranks[name] = n + 1
	}
}

func (f *fleet) newScreen(i *item, keep func(trackfile.Fix, bool)) *trackfile.Screen {
	s := &trackfile.Screen{Ship: i.ID, MaxGap: f.MaxGap, Tally: &f.tally, Keep: keep}
	if i.untimed {
		s.Leeway = arrivalLeeway
	}
	return s
}

func (f *fleet) shipOf(i *item) *ship {
	s := f.ships[i.ID]
	if s == nil && len(f.ships) < f.Ships() {
		s = &ship{name: i.ID}
		s.screen = *f.newScreen(i, func(fix trackfile.Fix, begins bool) {
			at := slices.IndexFunc(s.held, func(o observation) bool { return o.Time == fix.Time })
			f.keep(s, s.held[at], begins)
		})
		f.ships[i.ID] = s
	}
	return s
}

// take takes a report that has been located, and comes when the clock has reached a time.
func (f *fleet) take(i *item, clock time.Duration) {
	if i.Time < clock-tooLate {
		f.tally.Late++
		return
	}
	s := f.shipOf(i)
	if s == nil {
		if f.TooMany++; f.TooMany == 1 {
			f.Warn(fmt.Sprintf("the feed has brought %d ships, which is the limit: reports of further ones are dropped, beginning with %s (a file has no such limit)", streamShips, i.ID))
		}
		return
	}
	o := observation{Fix: scenario.Fix{Time: i.Time, Point: scenario.Point{X: i.East, Y: i.North}}}
	if o.hasVelocity = i.HasSpeed && (i.HasCourse || i.Speed < stillSpeed); o.hasVelocity && i.HasCourse {
		sin, cos := portable.Sincos(i.Course * math.Pi / 180)
		o.velocity = scenario.Point{X: i.Speed * sin, Y: i.Speed * cos}
	}
	f.tend(s, i.Time)
	if f.ranks != nil {
		f.keep(s, o, i.begins)
	} else if s.held = append(s.held, o); !s.screen.Add(trackfile.Fix{Time: o.Time, X: o.X, Y: o.Y}) {
		s.held = s.held[:len(s.held)-1]
		return
	}
	if i.Time <= clock {
		f.Behind++
	}
	if !s.active {
		s.active, f.active = true, append(f.active, s)
	}
	f.tell(s)
}

// keep takes a report that stands.
func (f *fleet) keep(s *ship, o observation, begins bool) {
	if begins && s.standing > 0 {
		f.end(s)
	}
	if s.standing == 0 {
		if s.stretches++; s.first != o.Time { // the estimate may rest on a report that has not stood
			s.estimate = estimate{}
		}
		f.begin(s, o.Time)
	}
	f.observe(s, o)
	s.moved = s.moved || s.standing > 0
	s.fresh, s.sure, s.standing = append(s.fresh, o.Fix), o.Time, s.standing+1
	f.Reports++
}

func (f *fleet) begin(s *ship, at time.Duration) {
	if !s.going {
		s.going, s.since = true, at
	}
}

func (f *fleet) observe(s *ship, o observation) {
	if s.updates > 0 && o.Time <= s.last.Time {
		return
	}
	if filter, reckoning, counts := s.errorsAt(o.Fix); counts {
		f.Compared++
		f.FilterError += (filter - f.FilterError) / float64(f.Compared)
		f.ReckoningError += (reckoning - f.ReckoningError) / float64(f.Compared)
	}
	s.update(o, &f.gauge)
}

// tell gives an order with a ship's new facts, and with what is expected of it. A report that only awaits the next is expected to stand.
func (f *fleet) tell(s *ship) {
	held := s.screen.Held()
	s.held = slices.DeleteFunc(s.held, func(o observation) bool {
		return !slices.ContainsFunc(held, func(fix trackfile.Fix) bool { return fix.Time == o.Time })
	})
	if len(held) > 0 {
		f.begin(s, held[0].Time)
	}
	if !s.going {
		return
	}
	var ahead []scenario.Fix
	if len(held) > 0 && !s.screen.Doubts() {
		f.observe(s, s.held[0])
		ahead = append(ahead, s.held[0].Fix)
	}
	if s.hasVelocity() {
		from := max(s.last.Time, s.sure)
		if ahead != nil {
			from = max(from, ahead[0].Time)
		}
		ahead = append(ahead, s.expected(from+blend, from+blend+f.MaxGap+f.Horizon)...)
	}
	f.due = append(f.due, encounter.Order{
		Kind: encounter.OrderFixes, Ship: s.name, Time: s.since, Value: float64(f.ranks[s.name]), Track: s.fresh, Ahead: ahead, Deviation: s.deviation(),
	})
	s.fresh = nil
}

// end ends a ship's stretch at its last report.
func (f *fleet) end(s *ship) {
	if s.fresh != nil {
		f.due = append(f.due, encounter.Order{Kind: encounter.OrderFixes, Ship: s.name, Time: s.since, Value: float64(f.ranks[s.name]), Track: s.fresh})
	}
	f.due = append(f.due, encounter.Order{Kind: encounter.OrderEnd, Ship: s.name, Time: s.sure})
	s.going, s.standing, s.fresh, s.estimate = false, 0, nil, estimate{}
}

// awaitsVerdict reports whether a ship's surprising report is left for the next to judge, however late that makes the commit.
// That costs nothing in lockstep, where the feed keeps its present back meanwhile.
func (f *fleet) awaitsVerdict(s *ship, clock time.Duration) bool {
	return f.Lockstep && f.Settle >= f.MaxGap && s.screen.Surprised() && clock-s.screen.Held()[0].Time <= f.MaxGap
}

// tend stops holding back what the commit cannot wait for, and ends a ship that has been silent too long.
func (f *fleet) tend(s *ship, clock time.Duration) {
	before := len(s.screen.Held())
	if f.awaitsVerdict(s, clock) {
		return
	}
	s.screen.Hurry(clock-f.MaxGap, true)
	s.screen.Hurry(clock-f.Settle, false)
	if s.standing > 0 && clock-s.sure > f.MaxGap {
		f.Missing++
		f.end(s)
	}
	if len(s.screen.Held()) < before {
		f.tell(s)
	}
}

// tendAll does so for every ship, before the clock moves. It returns the present that the run may be told.
func (f *fleet) tendAll(clock time.Duration) (present time.Duration) {
	present = clock
	f.active = slices.DeleteFunc(f.active, func(s *ship) bool {
		if f.tend(s, clock); f.awaitsVerdict(s, clock) {
			present = min(present, max(s.sure, s.since)+f.Settle)
		}
		s.active = s.going
		return !s.active
	})
	return present
}

// endAll ends every ship, since the feed has.
func (f *fleet) endAll() {
	for _, s := range f.active {
		if s.screen.Flush(); s.going {
			f.end(s)
		}
	}
	f.active = nil
}

var keysAsFlags = strings.NewReplacer("raise max_gap", "raise it with --feed-max-gap", "non_ships: keep", "--feed-non-ships keep",
	`under "columns"`, "with --feed-columns", "set columns: {lon: x, lat: y}", "give --feed-columns lon=x,lat=y", "time_unit", "--feed-time-unit")

// sumUp completes the counts, and warns of all that has been dropped. The screens' times have counted from zero.
func (f *fleet) sumUp(zero time.Duration) {
	t := &f.tally
	for _, s := range f.ships {
		if t.Ships++; !s.moved && s.stretches > 1 {
			t.Unmoved++
		}
	}
	for _, w := range t.Warnings(zero) {
		f.Warn("the feed: " + keysAsFlags.Replace(w))
	}
	for _, c := range []struct {
		count int
		what  string
	}{
		{f.Absurd, "reports whose time is far from all others, and so dropped"},
		{f.TooMany, "reports of ships beyond the limit, and so dropped"},
		{f.Unreadable, "rows that cannot be read, and so skipped"},
	} {
		if c.count > 0 {
			f.Warn(fmt.Sprintf("the feed: %s: %d", c.what, c.count))
		}
	}
	f.Late, f.Repeated, f.NoFix, f.NotShips = t.Late, t.Copies+t.Repeated, t.NoFix, t.NotShips
	f.Absurd, f.Unreadable = f.Absurd+t.Absurd.Count+t.TooFar, f.Unreadable+t.Damaged+t.NoTime
}
