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
	// longSpan is more than one recording is likely to last. A day read as a year exceeds it.
	longSpan = 360 * 24 * time.Hour
)

// A recording is the reports of all track files so far.
type recording struct {
	*loader
	vessels          []*vessel
	byName           map[string]*vessel
	earliest, latest time.Duration
	reports          int
}

// traffic reads track files. Time 0 is the earliest report of them all, even one that is dropped.
func (l *loader) traffic(list *textfile.Node) {
	r := recording{loader: l, byName: map[string]*vessel{}, earliest: math.MaxInt64, latest: math.MinInt64}
	for _, n := range list.Items() {
		if r.read(n, len(list.Items()) > 1); n.Err() != nil {
			return
		}
	}
	// By name, so that the order of rows changes nothing.
	slices.SortFunc(r.vessels, func(a, b *vessel) int { return cmp.Compare(a.name, b.name) })
	tally := trackfile.Tally{Ships: len(r.vessels)}
	for _, v := range r.vessels {
		l.Ships = append(l.Ships, Ship{Name: v.name, Value: v.value, Track: v.track(r.earliest, &tally)})
	}
	for _, w := range tally.Warnings(0) {
		l.warnf(list.Where(), "%s", w)
	}
	if tally.Kept > 0 && r.latest-r.earliest > longSpan {
		l.warnf(list.Where(), "the reports span %.0f days, from %s; is a date missing or misread? (see date_order and time_unit)",
			(r.latest-r.earliest).Hours()/24, time.Unix(0, int64(r.earliest)).UTC().Format(time.DateOnly))
	}
}

// read takes in one file. Among several, even a lone date must be right.
func (r *recording) read(n *textfile.Node, several bool) {
	n.Allow("file", "max_gap", "value", "ship", "non_ships", "columns", "date_order", "time_unit", "decimal")
	path := textfile.Beside(r.dir, n.Need("file").Text(""))
	maxGap, worth, options := textfile.Parse(n.Get("max_gap"), 10*time.Minute, units.Duration), value(n, 1), trackOptions(n)
	nonShips := n.Get("non_ships").Choice("drop", "keep") == "keep"
	if n.Err() != nil {
		return
	}
	var tally trackfile.Tally
	var origin *trackfile.Origin
	var on plane
	if r.Origin != nil {
		origin, on = (*trackfile.Origin)(r.Origin), r.Origin.plane()
	}
	before := r.reports
	take := func(report trackfile.Report) error {
		if !tally.Usable(&report) {
			return nil
		}
		r.earliest, r.latest = min(r.earliest, report.Time), max(r.latest, report.Time)
		at := Point{report.East, report.North}
		switch {
		case report.Degrees && origin == nil:
			return errors.New("places in degrees need the scenario's origin")
		case r.latest.Seconds()-r.earliest.Seconds() > units.MaxDuration.Seconds():
			return errors.New("the reports span more than 100 years")
		case !tally.Admit(&report, origin, nonShips):
			return nil
		case report.Degrees:
			at = on.project(LatLon{report.North, report.East})
		}
		v := r.byName[report.ID]
		if v == nil {
			v = &vessel{name: claim(n, r.shipNames, report.ID), maxGap: maxGap, value: worth}
			r.vessels, r.byName[v.name] = append(r.vessels, v), v
		}
		v.fixes = append(v.fixes, Fix{report.Time, at})
		if r.reports++; r.reports > maxReports || len(r.vessels) > maxVessels {
			return fmt.Errorf("more than the limit of %d reports or %d ships", maxReports, maxVessels)
		}
		return nil
	}
	note := func(text string) { r.warnf(path, "%s", text) }
	open := func() (io.ReadCloser, error) { return textfile.Open(path) }
	if err := trackfile.Each(path, open, options, several, trackfile.Sink{Take: take, Note: note}); err != nil {
		n.Get("file").Failf("%w", err)
	} else if r.reports == before && tally.NoTime > 0 {
		n.Get("file").Failf("%s: no report has a time (AIS sentences need tag blocks or a logger's times; without, they can only be a --feed)", path)
	}
	for _, w := range tally.Warnings(0) {
		note(w)
	}
	if r.reports == before {
		note("it has no reports of ships")
	}
}

func trackOptions(n *textfile.Node) (o trackfile.Options) {
	choice := func(key string, choices ...string) string {
		if !n.Get(key).Given() {
			return ""
		}
		return n.Get(key).Choice(choices...)
	}
	o.DateOrder, o.TimeUnit, o.Decimal = choice("date_order", trackfile.DateOrders...), choice("time_unit", "s", "ms", "days"), choice("decimal", "point", "comma")
	o.Ship = n.Get("ship").Text("")
	n.Get("columns").Allow(trackfile.Roles...)
	o.Columns = map[string]string{}
	for _, column := range n.Get("columns").Entries() {
		o.Columns[column.Key()] = column.Text("")
	}
	return o
}

// track returns the reports that can be true, in stretches. It reuses their place.
func (v *vessel) track(zero time.Duration, tally *trackfile.Tally) (track Track) {
	slices.SortStableFunc(v.fixes, func(a, b Fix) int { return cmp.Compare(a.Time, b.Time) })
	from, end := 0, 0
	screen := trackfile.Screen{Ship: v.name, MaxGap: v.maxGap, Tally: tally, Keep: func(f trackfile.Fix, begins bool) {
		if begins && end > 0 {
			track, from = append(track, v.fixes[from:end:end]), end
		}
		v.fixes[end], end = Fix{f.Time - zero, Point{f.X, f.Y}}, end+1
	}}
	for _, f := range v.fixes {
		screen.Add(trackfile.Fix{Time: f.Time, X: f.X, Y: f.Y})
	}
	screen.Flush()
	if track = append(track, v.fixes[from:end]); len(track) == end && end > 1 {
		tally.Unmoved++
	}
	return track
}
