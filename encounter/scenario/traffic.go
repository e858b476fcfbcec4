package scenario

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/textfile"
	"github.com/tidelock/tidelock/internal/units"
)

// A vessel is one id's reports, timed from the Unix epoch. It takes its
// settings from the first file that has it.
type vessel struct {
	name   string
	fixes  []Fix
	maxGap time.Duration
	value  float64
}

// traffic reads track files. Time 0 is the earliest report of them all.
func (l *loader) traffic(list *textfile.Node) {
	var vessels []*vessel
	byName := map[string]*vessel{}
	earliest, latest := time.Duration(math.MaxInt64), time.Duration(math.MinInt64)
	for _, n := range list.Items() {
		n.Allow("file", "max_gap", "value")
		path := textfile.Beside(l.dir, n.Need("file").Text(""))
		maxGap, worth := textfile.Parse(n.Get("max_gap"), 10*time.Minute, units.Duration), value(n, 1)
		if n.Err() != nil {
			return
		}
		err := l.readTracks(path, func(id string, fix Fix) {
			v := byName[id]
			if v == nil {
				v = &vessel{name: claim(n, l.shipNames, strings.Clone(id)), maxGap: maxGap, value: worth} // a copy frees the row
				vessels, byName[v.name] = append(vessels, v), v
			}
			v.fixes = append(v.fixes, fix)
			earliest, latest = min(earliest, fix.Time), max(latest, fix.Time)
		})
		if err != nil {
			n.Get("file").Failf("%w", err)
		}
		n.Check(latest.Seconds()-earliest.Seconds() <= units.MaxDuration.Seconds(), "the reports span more than 100 years")
	}
	// By name, so that the order of rows changes nothing.
	slices.SortFunc(vessels, func(a, b *vessel) int { return cmp.Compare(a.name, b.name) })
	for _, v := range vessels {
		l.Ships = append(l.Ships, Ship{Name: v.name, Value: v.value, Track: v.track(earliest)})
	}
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
