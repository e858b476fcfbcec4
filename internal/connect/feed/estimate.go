package feed

import (
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/optimistic/kalman"
)

const (
	fixError = 3.0 // of a reported place, in metres
	// silence is how long a ship may go unreported before it is taken as gone.
	silence = 10 * time.Minute
	// settle is how long a ship takes to go from its old course over to its new estimate.
	settle = 20 * time.Second
	// A report is absurd if no ship could have got there, or it is off the map.
	topSpeed = 60.0
	leeway   = 500.0
	offMap   = 2e6
	// stubborn is how many absurd reports in a row show that the estimate was wrong instead.
	stubborn = 3
)

var shipMotion = kalman.Motion{Noise: 0.02, Rate: 10}

type ship struct {
	filter       kalman.PositionXYZ
	before, last scenario.Fix
	absurd       int
}

// An estimator turns reports into orders.
type estimator struct {
	Counts
	horizon time.Duration
	ships   map[string]*ship
}

func (s *ship) expected(t time.Duration) scenario.Fix {
	e := s.filter.At(t)
	return scenario.Fix{Time: t, Point: scenario.Point{X: e[0].Value(), Y: e[1].Value()}}
}

// take returns the order for a report that comes when the clock has reached a time.
func (e *estimator) take(id string, fix scenario.Fix, clock time.Duration) (encounter.Order, bool) {
	s := e.ships[id]
	switch {
	case math.Hypot(fix.X, fix.Y) > offMap:
		e.Absurd++
		return encounter.Order{}, false
	case fix.Time < clock-silence, s != nil && fix.Time < s.last.Time:
		e.Late++
		return encounter.Order{}, false
	case s != nil && fix.Time == s.last.Time:
		e.Repeated++
		return encounter.Order{}, false
	case s != nil && fix.Distance(s.last.Point) > topSpeed*(fix.Time-s.last.Time).Seconds()+leeway:
		if e.Absurd, s.absurd = e.Absurd+1, s.absurd+1; s.absurd < stubborn {
			return encounter.Order{}, false
		}
		delete(e.ships, id) // its next report starts it anew
		return encounter.Order{Kind: encounter.OrderVanish, Ship: id, Time: clock + 1}, true
	case s == nil:
		s = &ship{filter: kalman.PositionXYZ{Motion: shipMotion}}
		e.ships[id] = s
	}
	e.compare(s, fix)
	_ = s.filter.Update(fix.Time, [3]float64{fix.X, fix.Y, 0}, [3]float64{fixError, fixError, fixError}) // finite, and in order
	s.before, s.last, s.absurd = s.last, fix, 0
	if e.Reports++; fix.Time <= clock { // the past stands, but the estimate still gains
		e.Behind++
	}
	t := max(fix.Time, clock+1)
	if s.filter.Updates() == 1 { // a lone report makes no passage
		return encounter.Order{Kind: encounter.OrderReport, Ship: id, Time: t}, true
	}
	return encounter.Order{
		Kind: encounter.OrderReport, Ship: id, Time: t,
		Track: []scenario.Fix{s.expected(t), s.expected(t + settle), s.expected(t + settle + silence + e.horizon)},
	}, true
}

func (e *estimator) compare(s *ship, fix scenario.Fix) {
	ahead := fix.Time - s.last.Time
	if s.filter.Updates() < 2 || ahead < 45*time.Second || ahead > 75*time.Second {
		return
	}
	part := float64(ahead) / float64(s.last.Time-s.before.Time)
	reckoned := scenario.Point{X: s.last.X + part*(s.last.X-s.before.X), Y: s.last.Y + part*(s.last.Y-s.before.Y)}
	e.Compared++
	e.FilterError += (fix.Distance(s.expected(fix.Time).Point) - e.FilterError) / float64(e.Compared)
	e.ReckoningError += (fix.Distance(reckoned) - e.ReckoningError) / float64(e.Compared)
}

// expire returns orders for the ships that have been silent too long, or for all.
func (e *estimator) expire(clock time.Duration, all bool) (orders []encounter.Order) {
	var gone []string
	for id, s := range e.ships {
		if all || clock-s.last.Time > silence {
			gone = append(gone, id)
		}
	}
	for _, id := range slices.Sorted(slices.Values(gone)) {
		if delete(e.ships, id); !all {
			e.Missing++
		}
		orders = append(orders, encounter.Order{Kind: encounter.OrderVanish, Ship: id, Time: clock + 1})
	}
	return orders
}

// Counts say what a feed has brought.
type Counts = results.FeedCounts
