package feed

import (
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/portable"
	"github.com/tidelock/tidelock/optimistic/kalman"
)

const (
	fixError      = 3.0 // of a reported place, in metres
	velocityError = 0.1 // of a reported velocity, in metres a second
	// manoeuvring is the spectral density of a ship's acceleration, in m²/s³.
	manoeuvring = 0.02
	// unknownSpeed is the deviation of a ship's velocity before any is known.
	unknownSpeed = 10.0
	// sparse is how long a leg must be for its own velocity to be surer than the filter's.
	sparse = 15 * time.Second

	// A ship lies still if it reports less than stillSpeed. Without a speed, it does if it has kept within
	// berth of one place for mooring, which a ship of stillSpeed cannot.
	stillSpeed = 0.25
	berth      = 15.0
	mooring    = time.Minute
)

// An observation is a report on the plane.
type observation struct {
	scenario.Fix
	hasVelocity bool
	velocity    scenario.Point // in the feed's own unit of speed
}

// speedUnits are those that a column of speeds may have, in metres a second: knots, metres a second, km/h and tenths of a knot.
var speedUnits = [...]float64{1852.0 / 3600, 1, 1 / 3.6, 185.2 / 3600}

// A gauge finds the unit of a feed's speeds, as the one that best explains how its ships have moved.
type gauge struct {
	misses [len(speedUnits)]float64
	best   int
}

// miss returns how far the mean of two reported velocities is from the one that joins their places, and the length of that one.
func miss(a, b observation, unit float64) (off, speed float64) {
	dt := (b.Time - a.Time).Seconds()
	x, y := (b.X-a.X)/dt, (b.Y-a.Y)/dt
	return portable.Hypot(x-float64(unit*(a.velocity.X+b.velocity.X)/2), y-float64(unit*(a.velocity.Y+b.velocity.Y)/2)), portable.Hypot(x, y)
}

func (g *gauge) learn(a, b observation) {
	if a.Distance(b.Point) < 5*fixError {
		return
	}
	for i, unit := range speedUnits {
		off, speed := miss(a, b, unit)
		g.misses[i] += min(off/speed, 1)
	}
	for i, m := range g.misses {
		if m < g.misses[g.best] {
			g.best = i
		}
	}
}

// An estimate follows one ship, with a Kalman filter of constant velocity along each axis.
type estimate struct {
	axes         [2]kalman.RangeRate
	updates      int
	first        time.Duration
	before, last observation
	doubt        int          // rises while its reported velocity does not fit its places
	berth        scenario.Fix // the first report since it has last moved
	still        bool
	trusted      bool // the last report's own velocity was used
}

// hasVelocity reports whether anything is known of how the ship moves.
func (e *estimate) hasVelocity() bool { return e.trusted || e.updates > 1 }

func (e *estimate) update(o observation, g *gauge) {
	if e.updates == 0 {
		e.first, e.berth = o.Time, o.Fix
	} else if o.hasVelocity && e.last.hasVelocity {
		g.learn(e.last, o)
		// A turn between two reports explains some miss, and so do the errors of their places.
		if off, speed := miss(e.last, o, speedUnits[g.best]); off > float64(speed/2)+stillSpeed+4*fixError/(o.Time-e.last.Time).Seconds() {
			e.doubt = min(e.doubt+1, 4)
		} else {
			e.doubt = max(e.doubt-1, 0)
		}
	}
	trusted, unit := o.hasVelocity && e.doubt < min(max(e.updates, 1), 3), speedUnits[g.best]
	for i, v := range [2][2]float64{{o.X, o.velocity.X}, {o.Y, o.velocity.Y}} {
		// The readings are finite and in order, so no update fails.
		if e.axes[i].Motion = (kalman.Motion{Noise: manoeuvring, Rate: unknownSpeed}); trusted {
			_ = e.axes[i].Update(o.Time, v[0], fixError, unit*v[1], velocityError)
		} else {
			_ = e.axes[i].Range.Update(o.Time, v[0], fixError)
		}
	}
	if o.Distance(e.berth.Point) > berth {
		e.berth = o.Fix
	}
	if trusted {
		e.still = unit*portable.Hypot(o.velocity.X, o.velocity.Y) < stillSpeed
	} else {
		e.still = e.updates > 0 && (o.Time-e.berth.Time >= mooring || e.berth.Time == e.first)
	}
	e.updates, e.trusted, e.before, e.last = e.updates+1, trusted, e.last, o
}

// expected returns where the ship is expected at some times after its last report.
func (e *estimate) expected(times ...time.Duration) (fixes []scenario.Fix) {
	x, y := e.axes[0].At(e.last.Time), e.axes[1].At(e.last.Time)
	from, velocity := scenario.Point{X: x.Value(), Y: y.Value()}, scenario.Point{X: x.Rate(), Y: y.Rate()}
	switch dt := (e.last.Time - e.before.Time).Seconds(); {
	case e.still:
		from, velocity = e.last.Point, scenario.Point{}
	case !e.trusted && dt >= sparse.Seconds(): // the filter would carry a turn on beyond the last leg, and real ships straighten up
		velocity = scenario.Point{X: (e.last.X - e.before.X) / dt, Y: (e.last.Y - e.before.Y) / dt}
	}
	for _, t := range times {
		dt := (t - e.last.Time).Seconds()
		at := scenario.Point{X: from.X + float64(dt*velocity.X), Y: from.Y + float64(dt*velocity.Y)}
		fixes = append(fixes, scenario.Fix{Time: t, Point: at})
	}
	return fixes
}

// deviation returns the filter's uncertainty along one axis, as a function of time that later reports do not change.
func (e *estimate) deviation() func(time.Duration) float64 {
	filter := e.axes[0]
	return func(t time.Duration) float64 { return filter.At(t).Deviation() }
}

// errorsAt returns how far a report is from where the filter expected it, and from the line through
// the last two. They count only if the report comes about a minute after the last.
func (e *estimate) errorsAt(fix scenario.Fix) (filter, reckoning float64, counts bool) {
	ahead := fix.Time - e.last.Time
	if e.updates < 2 || ahead < 45*time.Second || ahead > 75*time.Second {
		return 0, 0, false
	}
	part := float64(ahead) / float64(e.last.Time-e.before.Time)
	reckoned := scenario.Point{X: e.last.X + float64(part*(e.last.X-e.before.X)), Y: e.last.Y + float64(part*(e.last.Y-e.before.Y))}
	return fix.Distance(e.expected(fix.Time)[0].Point), fix.Distance(reckoned), true
}
