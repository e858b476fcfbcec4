package trackfile

import (
	"fmt"
	"math"
	"time"

	"github.com/tidelock/tidelock/internal/base/portable"
)

const (
	// near is the distance from the origin, as an arc in degrees, within which the plane is a fair map.
	near = 5
	// offMap is the arc beyond which the plane cannot hold a place: 2,000 km. It has the far side of the Earth near its origin.
	offMap = 18
)

// A Tally counts what the rules have done with some reports.
type Tally struct {
	NoFix, NoTime, Damaged int
	NotShips               int
	TooFar                 int
	Late                   int
	Copies, Repeated       int // have the id and the time of another: with its place, and with another
	Absurd, Leaps          Finding
	Kept, Legs, Gaps       int
	Ships, Unmoved         int // the caller's to count: all, and those that have gaps but no leg

	placed, nearby, swapped, likeDegrees int
	inDegrees, remarks, onTheMinute      int
}

// A Finding is a count, with the first case.
type Finding struct {
	Count int
	ship  string
	time  time.Duration
}

func (f *Finding) add(n int, ship string, at time.Duration) {
	if f.Count == 0 {
		f.ship, f.time = ship, at
	}
	f.Count += n
}

func (f Finding) words(zero time.Duration) string {
	at := fmt.Sprintf("%g s", (zero + f.time).Seconds())
	if dated(zero + f.time) {
		at = time.Unix(0, int64(zero+f.time)).UTC().Format(time.DateTime)
	}
	return fmt.Sprintf("%d, such as of %s at %s", f.Count, f.ship, at)
}

func (t *Tally) repeat(first, again Fix) {
	if first.X == again.X && first.Y == again.Y {
		t.Copies++
	} else if t.Repeated++; again.Time%time.Minute == 0 {
		t.onTheMinute++
	}
}

// An Origin is where the plane touches the Earth, in degrees.
type Origin struct{ Lat, Lon float64 }

// within reports whether a place is at most some arc away.
func (o *Origin) within(lat, lon, arc float64) bool {
	if north := math.Abs(lat - o.Lat); north > arc || math.Abs(lat) > 90 {
		return false
	} else if north+math.Abs(lon-o.Lon) < arc {
		return true
	}
	const radian = math.Pi / 180
	sinA, cosA := portable.Sincos(lat * radian)
	sinB, cosB := portable.Sincos(o.Lat * radian)
	return float64(sinA*sinB)+float64(cosA*cosB*portable.Cos((lon-o.Lon)*radian)) >= portable.Cos(arc*radian)
}

// Usable reports whether a report has a time and a place, and counts it if not. Only such a report can be a recording's first.
func (t *Tally) Usable(r *Report) bool {
	switch {
	case r.Damaged:
		t.Damaged++
	case r.NoTime:
		t.NoTime++
	case r.NoFix:
		t.NoFix++
	case r.Nowhere:
		t.TooFar++
	default:
		return true
	}
	return false
}

// Admit reports whether a usable report is of a ship on the plane, and counts it if not. Places in degrees need an origin.
func (t *Tally) Admit(r *Report, origin *Origin, nonShips bool) bool {
	if t.placed++; r.ID[0] == '#' {
		t.remarks++
	}
	if r.Degrees {
		t.inDegrees++
	}
	switch {
	case origin == nil:
	case !r.Degrees:
		if portable.Hypot(origin.Lat, origin.Lon) > 2*near && origin.within(r.North, r.East, near) && math.Abs(r.East) <= 360 {
			t.likeDegrees++
		}
	case origin.within(r.North, r.East, near):
		t.nearby++
	default:
		if origin.within(r.East, r.North, near) {
			t.swapped++
		}
		if !origin.within(r.North, r.East, offMap) {
			t.TooFar++
			return false
		}
	}
	if r.NotShip && !nonShips {
		t.NotShips++
		return false
	}
	return true
}

// Warnings words all that has been dropped, and what that suggests. The fixes' times have counted from zero.
func (t *Tally) Warnings(zero time.Duration) (warnings []string) {
	warn := func(due bool, format string, args ...any) {
		if due {
			warnings = append(warnings, fmt.Sprintf(format, args...))
		}
	}
	warn(t.NoFix > 0, "reports without a fix, and so skipped: %d", t.NoFix)
	warn(t.NoTime > 0, "reports without a time, and so skipped: %d", t.NoTime)
	warn(t.Damaged > 0, "sentences that are malformed or fail their checksum, and so skipped: %d", t.Damaged)
	warn(t.NotShips > 0, "reports of buoys, base stations and beacons, which are no ships and are left out: %d (non_ships: keep would keep them)", t.NotShips)
	warn(t.TooFar > 0, "reports over 2,000 km from the origin, too far for the plane to hold, and so dropped: %d", t.TooFar)
	warn(t.Absurd.Count > 0, "reports that need over %g m/s and that their neighbours contradict, and so dropped: %s", TopSpeed, t.Absurd.words(zero))
	warn(t.Leaps.Count > 0, "leaps to another place at over %g m/s, which the ship does not sail: %s (do two ships share an id?)", TopSpeed, t.Leaps.words(zero))
	warn(t.Late > 0, "reports that came after a later one of their ship, or over ten minutes late, and so dropped: %d", t.Late)
	warn(t.Copies > 0, "exact copies of another report, and so dropped: %d", t.Copies)
	if all := t.Kept + t.Repeated; 2*t.onTheMinute > t.Repeated && (t.Repeated > 10 && t.Repeated > all/10 || t.Repeated > 2 && t.Repeated > all/4) {
		warn(true, "%d of %d reports repeat an id and a time, and are dropped; have the times lost their seconds?", t.Repeated, all)
	} else {
		warn(t.Repeated > 0, "reports that repeat an id and a time with another place, and so dropped: %d", t.Repeated)
	}
	unmoved := ""
	if t.Unmoved > 0 {
		unmoved = fmt.Sprintf(", and %d of %d ships never move", t.Unmoved, t.Ships)
	}
	warn(t.Gaps > 0, "%d of %d legs (%s) are longer than max_gap, so the ship does not exist during them%s (raise max_gap to join them)",
		t.Gaps, t.Gaps+t.Legs, percent(t.Gaps, t.Gaps+t.Legs), unmoved)
	warn(t.Legs == 0 && t.Kept > 1, `no ship moves, for none has two reports within max_gap (check max_gap, time_unit, and the id under "columns")`)
	warn(t.remarks > 0 && t.remarks < t.placed, "%d reports have an id that starts with #, and count as ships (delete those that are comments)", t.remarks)
	warn(t.swapped > t.nearby, `%d of %d reports are over 500 km from the origin; are latitude and longitude swapped? (name them under "columns")`, t.placed-t.nearby, t.placed)
	warn(2*t.likeDegrees > t.placed, "x and y are read as metres, but look like degrees (if they are, set columns: {lon: x, lat: y})")
	warn(t.inDegrees > 0 && t.nearby+t.swapped == 0, "no report is within 500 km of the origin (check the scenario's origin)")
	return warnings
}

func percent(part, whole int) string {
	p := 100 * float64(part) / float64(max(whole, 1))
	if p < 1 {
		return fmt.Sprintf("%.1g%%", p)
	}
	return fmt.Sprintf("%.0f%%", p)
}
