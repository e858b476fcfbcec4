package trackfile

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A drawing is a file of tracks for a map: GPX, KML or GeoJSON. Its tracks have titles, and may lack even those.
type drawing struct {
	*reading
	periods        map[string][][2]time.Duration // of the tracks so far, by name
	timed, untimed int                           // points
}

func (r *reading) drawing() *drawing {
	return &drawing{reading: r, periods: map[string][][2]time.Duration{}}
}

// A point is one of a drawing, as it is written.
type point struct {
	line           int
	when, lon, lat string
}

func (d *drawing) report(p point) (r Report, err error) {
	r = Report{Line: p.line, Degrees: true, NoTime: isMissing(p.when), NoFix: isMissing(p.lon) || isMissing(p.lat)}
	if r.NoTime {
		d.untimed++
	} else if r.Time, err = d.times.parse(p.when); err == nil {
		d.timed++
	}
	if err == nil && !r.NoFix {
		var plain numbers
		if r.North, err = plain.parse(p.lat, true, 0, "NS"); err == nil {
			r.East, err = plain.parse(p.lon, true, 0, "EW")
		}
		r.NoFix = r.North == 91 || r.East == 181
		r.Nowhere = !r.NoFix && !onEarth(r.North, r.East)
	}
	if err != nil {
		err = d.errorAt(p.line, err)
	}
	return r, err
}

// title makes a ship's name of a track's, or of the file's.
func (d *drawing) title(name string) string {
	if d.Ship != "" {
		return d.Ship
	}
	if strings.TrimSpace(name) == "" {
		name, _, _ = strings.Cut(filepath.Base(d.name), ".")
	}
	name = strings.Join(strings.FieldsFunc(name, func(c rune) bool { return c <= ' ' || c >= 0x7f && c <= 0xa0 }), " ")
	if name = strings.ToValidUTF8(name[:min(len(name), 90)], ""); name == "" {
		return "track"
	}
	return name
}

// track passes on one ship's points. Tracks of one name are one ship, unless their times overlap: then the later gets a number.
func (d *drawing) track(name string, points []point) error {
	var reports []Report
	period := [2]time.Duration{math.MaxInt64, math.MinInt64}
	for _, p := range points {
		r, err := d.report(p)
		if err != nil {
			if err := d.pass(r, err, true); err != nil {
				return err
			}
			continue
		}
		if reports = append(reports, r); !r.NoTime {
			period = [2]time.Duration{min(period[0], r.Time), max(period[1], r.Time)}
		}
	}
	title := d.title(name)
	name = title
	overlaps := func(p [2]time.Duration) bool { return p[0] < period[1] && period[0] < p[1] }
	for n := 2; d.Ship == "" && slices.ContainsFunc(d.periods[name], overlaps); n++ {
		name = title + " " + strconv.Itoa(n)
	}
	d.periods[name] = append(d.periods[name], period)
	for _, r := range reports {
		r.ID, r.NotShip = name, isStationNumber(name, false)
		if err := d.pass(r, nil, true); err != nil {
			return err
		}
	}
	return nil
}

// finish refuses a drawing in which nothing has a time.
func (d *drawing) finish(wanted string) error {
	if d.timed > 0 {
		return nil
	}
	return fmt.Errorf("%s:1: no point has a time, and %d have none (a track needs %s)", d.name, d.untimed, wanted)
}
