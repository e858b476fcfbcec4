// Package feed follows real traffic as it is reported, and turns it into the
// orders of a live run. No report can stop it: the bad ones are counted.
package feed

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/trackfile"
)

const (
	// tick is how often the clock moves: in wall time or, in lockstep, ten times that in the feed's.
	tick = 100 * time.Millisecond
	// leap is how far ahead of the last a report may be, unless the next bears it out.
	leap = 10 * time.Minute
	// apart is how far a first report may be from the second. No clock waits through such a gap.
	apart       = 24 * time.Hour
	maxWarnings = 5
)

// A Feed is a source of reports, with what it has made of them.
type Feed struct {
	estimator
	source source
	origin *scenario.LatLon

	// Set by the caller of Run.
	Lockstep bool                   // the clock follows the reports' times, with no waiting
	Speed    func() float64         // else it runs at this multiple of the wall clock
	Operator <-chan encounter.Order // passed on
	Warn     func(string)

	orders   chan<- encounter.Order
	clock    time.Duration // no order will come for this time or before
	now      time.Duration // on the clock that runs
	wall     time.Time     // when now was so
	latest   time.Duration // of a report
	zero     time.Duration // the first report's time
	started  bool
	held     *item
	warnings int
}

// Open opens a track file, a serial AIS receiver at this baud rate, a capture of one, or "-".
// Places in degrees are projected at origin or, without one, at the first of them.
func Open(path string, baud int, o trackfile.Options, origin *scenario.LatLon, horizon time.Duration) (*Feed, error) {
	source, err := open(path, baud, o)
	if err != nil {
		return nil, fmt.Errorf("--feed: %w", err)
	}
	return &Feed{estimator: estimator{horizon: horizon, ships: map[string]*ship{}}, source: source, origin: origin, clock: -1}, nil
}

// Run gives orders until the reports or ctx end, and then closes the channel. Counts are final when it returns.
func (f *Feed) Run(ctx context.Context, orders chan<- encounter.Order) error {
	defer close(orders)
	f.orders, f.wall = orders, time.Now()
	items, failed := make(chan item, 256), make(chan error, 1)
	go func() { // a read of standard input cannot be broken off, so nobody waits for this
		defer close(items)
		failed <- f.source(ctx, func(i item) bool {
			select {
			case items <- i:
				return true
			case <-ctx.Done():
				return false
			}
		})
	}()
	for ctx.Err() == nil {
		i, got, more := f.await(ctx, items, math.MaxInt64)
		if got && f.usable(&i) {
			f.admit(ctx, i)
		}
		if !more {
			if f.held != nil && !f.started {
				f.begin(ctx)
			} else if f.held != nil {
				f.Absurd++
			}
			f.advance(ctx, f.latest)
			if f.send(ctx, f.expire(f.clock, true)...); f.Reports == 0 {
				f.Warn("the feed had no usable report")
			}
			return <-failed
		}
	}
	return nil
}

// admit plays a report, or holds it until the next bears it out: the first,
// which sets the clock, and any that leaps ahead.
func (f *Feed) admit(ctx context.Context, i item) {
	switch held := f.held; {
	case held == nil:
	case !f.started && math.Abs(i.Time.Seconds()-held.Time.Seconds()) < apart.Seconds():
		f.begin(ctx)
	case f.started && i.Time >= held.Time-leap:
		f.held = nil
		held.Time -= f.zero
		f.play(ctx, *held)
	default:
		f.Absurd, f.held = f.Absurd+1, nil
	}
	switch since := i.Time.Seconds() - f.zero.Seconds(); {
	case f.started && math.Abs(since) > 3e9:
		f.Absurd++
	case !f.started || since > (f.now+leap).Seconds():
		f.held = &i
	default:
		i.Time -= f.zero
		f.play(ctx, i)
	}
}

func (f *Feed) begin(ctx context.Context) {
	first := *f.held
	f.started, f.zero, f.wall, f.held, first.Time = true, first.Time, time.Now(), nil, 0
	f.play(ctx, first)
}

// usable counts an item that is no report with a place, and gives one without a time the present.
func (f *Feed) usable(i *item) bool {
	switch {
	case i.err != nil:
		if f.Unreadable, f.warnings = f.Unreadable+1, f.warnings+1; f.warnings <= maxWarnings {
			f.Warn(fmt.Sprintf("the feed: %v", i.err))
		}
		return false
	case i.NoFix:
		f.NoFix++
		return false
	case i.untimed:
		f.Lockstep, f.started = false, true // such reports come on the wall clock
		i.Time = max(f.run(), f.clock+1)
	}
	return true
}

// run brings the running clock up to date. It starts with the first report.
func (f *Feed) run() time.Duration {
	if since := time.Since(f.wall); f.started && !f.Lockstep {
		f.now += time.Duration(float64(since) * f.Speed())
	}
	f.wall = time.Now()
	return f.now
}

// await waits a tick at most, for an item or until a time. It passes on the operator's orders, and moves the clock.
func (f *Feed) await(ctx context.Context, items <-chan item, until time.Duration) (i item, got, more bool) {
	if len(items) > 0 { // reports that wait may be for any time
		return <-items, true, true
	}
	wait := tick
	if speed := f.Speed(); speed > 0 {
		wait = time.Duration(min(float64(tick), float64(until-f.now)/speed))
	}
	select {
	case i, more = <-items:
		return i, more, more
	case o := <-f.Operator:
		f.send(ctx, o)
	case <-time.After(wait):
		if now := f.run(); f.started {
			f.advance(ctx, min(now, until)-1)
		}
	case <-ctx.Done():
	}
	return i, false, true
}

// play waits for a report's time, and takes it.
func (f *Feed) play(ctx context.Context, i item) {
	if i.Time-f.run() > apart {
		f.advance(ctx, f.now+silence+tick) // its ships have gone by then
		f.now = i.Time
	}
	for f.run() < i.Time && ctx.Err() == nil {
		if !f.Lockstep || f.Speed() == 0 {
			f.await(ctx, nil, i.Time)
			continue
		}
		select {
		case o := <-f.Operator:
			f.send(ctx, o)
		default:
		}
		if f.now = min(f.now+10*tick, i.Time); len(f.ships) == 0 {
			f.now = i.Time
		}
		f.advance(ctx, f.now-1)
	}
	if float64(i.Time-f.clock) > float64(tick)*f.Speed() { // so that the clock moves also while the feed is behind it
		f.advance(ctx, i.Time-1)
	}
	f.latest = max(f.latest, i.Time)
	at := scenario.Point{X: i.East, Y: i.North}
	if place := (scenario.LatLon{Lat: i.North, Lon: i.East}); i.Degrees {
		if f.origin == nil {
			f.origin = &place
			f.Warn(fmt.Sprintf("the scenario has no origin, so the feed's first report stands for it: %g, %g", place.Lat, place.Lon))
		}
		if at = f.origin.Project(place); math.Abs(place.Lat-f.origin.Lat) > 30 || math.Abs(math.Remainder(place.Lon-f.origin.Lon, 360)) > 90 {
			at.X = math.Inf(1) // the plane has the far side of the Earth near its origin
		}
	}
	if o, ok := f.take(i.ID, scenario.Fix{Time: i.Time, Point: at}, f.clock); ok {
		f.send(ctx, o)
	}
}

func (f *Feed) advance(ctx context.Context, to time.Duration) {
	if to > f.clock {
		f.clock = to
		f.send(ctx, encounter.Order{Kind: encounter.OrderClock, Time: to})
		f.send(ctx, f.expire(to, false)...)
	}
}

func (f *Feed) send(ctx context.Context, orders ...encounter.Order) {
	for _, o := range orders {
		select {
		case f.orders <- o:
		case <-ctx.Done():
		}
	}
}
