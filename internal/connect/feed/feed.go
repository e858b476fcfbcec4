// Package feed follows real traffic as it is reported, and turns it into the
// orders of a live run. No report can stop it: the bad ones are counted.
package feed

import (
	"context"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/trackfile"
)

const (
	// tick is how often the clock moves: in wall time or, in lockstep, by stride in the feed's, and at each report.
	tick   = 100 * time.Millisecond
	stride = 10 * time.Second
	// leap is how far ahead of the last a report may be, unless the next bears it out.
	leap = 10 * time.Minute
	// apart is how far a first report may be from the second. No clock waits through such a gap.
	apart       = 24 * time.Hour
	maxWarnings = 5
)

// Config says how to read a feed, and how to follow it.
type Config struct {
	trackfile.Options
	Baud     int              // of a serial receiver
	Origin   *scenario.LatLon // without one, the first place in degrees stands for it
	MaxGap   time.Duration    // a ship does not exist during a longer silence
	NonShips bool             // buoys and base stations count as ships
	Settle   time.Duration    // how long the commit waits for a ship's next report
	Horizon  time.Duration
}

// A Feed is a source of reports, with what it has made of them.
type Feed struct {
	fleet
	source source   // nil for a file
	items  []item   // of a file, in order of time
	notes  []string // about a file

	// Set by the caller of Run.
	Speed    func() float64         // outside lockstep, the clock runs at this multiple of the wall's
	Operator <-chan encounter.Order // passed on

	orders  chan<- encounter.Order
	clock   time.Duration // no report is awaited for this time or before
	now     time.Duration // on the clock that runs
	wall    time.Time     // when now was so
	latest  time.Duration // of a report
	zero    time.Duration // the first report's time
	started bool
	held    *item
}

// Open opens a track file, a serial AIS receiver, a capture of one, or "-".
func Open(path string, c Config) (*Feed, error) {
	c.Motion = true
	f := &Feed{fleet: fleet{Config: c, ships: map[string]*ship{}}, clock: -1}
	f.Warn = func(text string) { f.notes = append(f.notes, text) }
	if err := f.open(path); err != nil {
		return nil, fmt.Errorf("--feed: %w", withFlag(err))
	}
	return f, nil
}

var keyOfTraffic = regexp.MustCompile(`\b(columns|date_order|time_unit|decimal)\b[":]`)

// withFlag adds to an error that names a track file's key what that is for a feed.
func withFlag(err error) error {
	if err == nil || !keyOfTraffic.MatchString(err.Error()) {
		return err
	}
	return fmt.Errorf("%w; for a feed, that key is the flag --feed-%s", err, strings.ReplaceAll(keyOfTraffic.FindStringSubmatch(err.Error())[1], "_", "-"))
}

// Run gives orders until the reports or ctx end, and then closes the channel. Counts are final when it returns.
func (f *Feed) Run(ctx context.Context, orders chan<- encounter.Order) (err error) {
	defer close(orders)
	f.orders, f.wall = orders, time.Now()
	for _, note := range f.notes {
		f.Warn(note)
	}
	for i := 0; i < len(f.items) && ctx.Err() == nil; i++ {
		f.admit(ctx, f.items[i])
	}
	if f.source != nil {
		err = f.listen(ctx)
	}
	if ctx.Err() == nil {
		f.finish(ctx)
	} else {
		f.endAll() // so that the reports held back are counted
	}
	if f.source == nil {
		f.zero = 0 // a file was screened on its own times
	}
	f.sumUp(f.zero)
	return err
}

// listen takes a stream's reports until they or ctx end.
func (f *Feed) listen(ctx context.Context) error {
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
		if !more {
			return withFlag(<-failed)
		}
		if !got || !f.usable(&i) {
			continue
		}
		if i.untimed {
			f.Lockstep, f.started = false, true // such reports come on the wall clock
			i.Time = max(f.run(), f.clock+1)
		}
		f.locate(&i)
		f.admit(ctx, i)
	}
	return nil
}

// finish ends every ship at its last report.
func (f *Feed) finish(ctx context.Context) {
	if f.held != nil && !f.started {
		f.begin(ctx)
	} else if f.held != nil && !f.held.dropped {
		f.Absurd++
	}
	f.endAll()
	if f.advance(ctx, f.latest); f.Reports == 0 {
		f.Warn("the feed had no usable report")
	}
	f.send(ctx)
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
	case held.dropped:
		f.held = nil
	default:
		f.Absurd, f.held = f.Absurd+1, nil
	}
	switch since := i.Time.Seconds() - f.zero.Seconds(); {
	case f.started && math.Abs(since) > 3e9:
		f.Absurd++
	case !f.started || since > (f.now+max(leap, f.MaxGap)).Seconds():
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

// usable counts an item that is no report with a time and a place.
func (f *Feed) usable(i *item) bool {
	switch {
	case i.note != "":
		f.Warn("the feed: " + keysAsFlags.Replace(i.note))
	case i.err != nil:
		if f.Unreadable++; f.Unreadable <= maxWarnings {
			f.Warn(fmt.Sprintf("the feed: %v", i.err))
		}
	default:
		return f.tally.Usable(&i.Report)
	}
	return false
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
	if i.Time-f.run() > apart+f.MaxGap {
		f.advance(ctx, f.now+f.MaxGap+tick) // its ships have gone by then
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
		if f.now = min(f.now+stride, i.Time); len(f.active) == 0 {
			f.now = i.Time
		}
		f.advance(ctx, f.now-1)
	}
	if float64(i.Time-f.clock) > float64(tick)*f.Speed() { // so that the clock moves also while the feed is behind it
		f.advance(ctx, i.Time-1)
	}
	if f.latest = max(f.latest, i.Time); !i.dropped {
		f.take(&i, f.clock)
		f.send(ctx)
	}
}

func (f *Feed) advance(ctx context.Context, to time.Duration) {
	if to > f.clock {
		f.clock = to
		f.send(ctx, encounter.Order{Kind: encounter.OrderPresent, Time: f.tendAll(to), Settle: f.Settle, Patient: f.source == nil || f.Lockstep})
	}
}

// send gives the ships' orders that are due, and then these.
func (f *Feed) send(ctx context.Context, orders ...encounter.Order) {
	orders, f.due = append(f.due, orders...), nil
	for _, o := range orders {
		select {
		case f.orders <- o:
		case <-ctx.Done():
		}
	}
}
