package scenario

import (
	"slices"
	"strconv"

	"github.com/tidelock/tidelock/internal/base/portable"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/units"
)

const (
	maxGroup      = 10_000
	maxGroupFixes = 5_000_000
)

// group reads ships in columns, astern of a route and centred on it. The
// formation is laid out along the first leg, and does not turn.
func (l *loader) group(n *textfile.Node) {
	n.Allow("name", "route", "speed", "start", "value", "count", "columns", "spacing", "break_range")
	lead := l.vessel(n, l.shipNames, l.points(n.Need("route")))
	g := Group{Name: lead.Name, First: len(l.Ships), Count: n.Need("count").Int(1, 1, maxGroup), Track: lead.Track}
	columns, spacing := n.Get("columns").Int(1, 1, g.Count), within(n.Get("spacing"), 500, 0, 10_000, units.Length)
	if n.Err() != nil {
		return
	}
	fixes := lead.Track[0]
	l.groupFixes += g.Count * len(fixes)
	n.Get("count").Check(l.groupFixes <= maxGroupFixes, "the groups' ships have more than %d places on their routes", maxGroupFixes)
	ahead := fixes[min(1, len(fixes)-1)]
	sin, cos := portable.Sincos(portable.Atan2(ahead.Y-fixes[0].Y, ahead.X-fixes[0].X))
	for i := 0; i < g.Count && n.Err() == nil; i++ {
		astern, right := float64(i/columns)*spacing, (float64(i%columns)-float64(float64(columns-1)/2))*spacing
		ship, own := lead, slices.Clone(fixes)
		for j := range own {
			own[j].X += float64(right*sin) - float64(astern*cos)
			own[j].Y -= float64(right*cos) + float64(astern*sin)
		}
		ship.Name, ship.Track = claim(n.Get("name"), l.shipNames, g.Name+"-"+strconv.Itoa(i+1)), Track{own}
		l.Ships, g.Reach = append(l.Ships, ship), max(g.Reach, portable.Hypot(astern, right))
	}
	g.Reach += max(distance(n.Get("break_range"), 1000), 1)
	l.Groups = append(l.Groups, g)
}
