package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/trackfile"
	"github.com/tidelock/tidelock/internal/base/units"
)

// A vessel is one id's reports, timed from the Unix epoch. It takes its
// settings from the first file that has it.
type vessel struct {
	name   string
	fixes  []Fix
	maxGap time.Duration
	value  float64
}

const (
	maxReports = 100_000_000
	maxVessels = 2_000_000
	// farAway is the distance from the origin, in degrees, at which the plane is no longer a fair map.
	farAway = 5
	// longSpan is more than one recording is likely to last. A day read as a year exceeds it.
	longSpan = 360 * 24 * time.Hour
)

// traffic reads track files. Time 0 is the earliest report of them all.
func (l *loader) traffic(list *textfile.Node) {
	var vessels []*vessel
	byName := map[string]*vessel{}
	earliest, latest, reports := time.Duration(math.MaxInt64), time.Duration(math.MinInt64), 0
	for _, n := range list.Items() {
		n.Allow("file", "max_gap", "value", "columns", "date_order", "time_unit", "decimal")
		path := textfile.Beside(l.dir, n.Need("file").Text(""))
		maxGap, worth, options := textfile.Parse(n.Get("max_gap"), 10*time.Minute, units.Duration), value(n, 1), trackOptions(n)
		if n.Err() != nil {
			return
		}
		var read, noFix, far, likeDegrees, remarks int
		open := func() (io.ReadCloser, error) { return textfile.Open(path) }
		err := trackfile.Each(path, open, options, len(list.Items()) > 1, func(r trackfile.Report) error {
			at := Point{r.East, r.North}
			switch {
			case r.NoFix:
				noFix++
				return nil
			case r.Degrees && l.Origin == nil:
				return errors.New("places in degrees need the scenario's origin")
			case r.Degrees:
				at = l.Origin.Project(LatLon{r.North, r.East})
				if l.Origin.degreesTo(LatLon{r.North, r.East}) > farAway {
					far++
				}
			case l.Origin != nil && math.Hypot(l.Origin.Lat, l.Origin.Lon) > 2*farAway && math.Hypot(r.North-l.Origin.Lat, r.East-l.Origin.Lon) < farAway:
				likeDegrees++
			}
			if r.ID[0] == '#' {
				remarks++
			}
			v := byName[r.ID]
			if v == nil {
				v = &vessel{name: claim(n, l.shipNames, r.ID), maxGap: maxGap, value: worth}
				vessels, byName[v.name] = append(vessels, v), v
			}
			v.fixes, read = append(v.fixes, Fix{r.Time, at}), read+1
			earliest, latest = min(earliest, r.Time), max(latest, r.Time)
			switch reports++; {
			case reports > maxReports || len(vessels) > maxVessels:
				return fmt.Errorf("more than the limit of %d reports or %d ships", maxReports, maxVessels)
			case latest.Seconds()-earliest.Seconds() > units.MaxDuration.Seconds():
				return errors.New("the reports span more than 100 years")
			}
			return nil
		}, nil)
		if err != nil {
			n.Get("file").Failf("%w", err)
		}
		if noFix > 0 {
			l.warnf(path, "reports without a fix, and so skipped: %d", noFix)
		}
		if remarks > 0 && remarks < read {
			l.warnf(path, "%d reports have an id that starts with #, and count as ships (delete those that are comments)", remarks)
		}
		switch {
		case far > read/2:
			l.warnf(path, "%d of %d reports are over 500 km from the origin; are latitude and longitude swapped? (name them under \"columns\")", far, read)
		case likeDegrees > read/2:
			l.warnf(path, "x and y are read as metres, but look like degrees (if they are, set columns: {lon: x, lat: y})")
		case read == 0:
			l.warnf(path, "it has no reports")
		}
	}
	// By name, so that the order of rows changes nothing.
	slices.SortFunc(vessels, func(a, b *vessel) int { return cmp.Compare(a.name, b.name) })
	kept, legs := 0, 0
	for _, v := range vessels {
		l.Ships = append(l.Ships, Ship{Name: v.name, Value: v.value, Track: v.track(earliest)})
		for _, fixes := range l.Ships[len(l.Ships)-1].Track {
			kept, legs = kept+len(fixes), legs+len(fixes)-1
		}
	}
	switch repeated := reports - kept; {
	case repeated > 10 && repeated > reports/10, repeated > 2 && repeated > reports/4:
		l.warnf(list.Where(), "%d of %d reports repeat an id and a time, and are dropped; have the times lost their seconds?", repeated, reports)
	case legs == 0 && kept > 1:
		l.warnf(list.Where(), "no ship moves, for none has two reports within max_gap (check max_gap, time_unit, and the id under \"columns\")")
	case kept > 0 && latest-earliest > longSpan:
		l.warnf(list.Where(), "the reports span %.0f days, from %s; is a date missing or misread? (see date_order and time_unit)",
			(latest-earliest).Hours()/24, time.Unix(0, int64(earliest)).UTC().Format(time.DateOnly))
	}
}

func trackOptions(n *textfile.Node) (o trackfile.Options) {
	choice := func(key string, choices ...string) string {
		if !n.Get(key).Given() {
			return ""
		}
		return n.Get(key).Choice(choices...)
	}
	o.DateOrder, o.TimeUnit, o.Decimal = choice("date_order", "day_first", "month_first"), choice("time_unit", "s", "ms", "days"), choice("decimal", "point", "comma")
	n.Get("columns").Allow(trackfile.Roles...)
	o.Columns = map[string]string{}
	for _, column := range n.Get("columns").Entries() {
		o.Columns[column.Key()] = column.Text("")
	}
	return o
}

func (v *vessel) track(zero time.Duration) Track {
	slices.SortStableFunc(v.fixes, func(a, b Fix) int { return cmp.Compare(a.Time, b.Time) })
	fixes := slices.CompactFunc(v.fixes, func(a, b Fix) bool { return a.Time == b.Time }) // the first stands
	var track Track
	from := 0
	for i := range fixes {
		if fixes[i].Time -= zero; i > 0 && fixes[i].Time-fixes[i-1].Time > v.maxGap {
			track, from = append(track, fixes[from:i:i]), i
		}
	}
	return append(track, fixes[from:])
}
