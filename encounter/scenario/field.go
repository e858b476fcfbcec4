package scenario

import (
	"hash/fnv"
	"math/rand/v2"
	"strconv"

	"github.com/tidelock/tidelock/internal/base/textfile"
)

// field scatters mines evenly over a polygon. Their places follow from the seed
// and the field's name alone, so one field does not move when another is added.
func (l *loader) field(n *textfile.Node) {
	n.Allow("name", "type", "count", "area", "depth", "value")
	template := l.template(n)
	count := n.Need("count").Int(0, 0, maxMines)
	area := l.polygon(n.Need("area"))
	if n.Err() != nil {
		return
	}
	low, high := area.Bounds()
	name := fnv.New64a()
	name.Write([]byte(template.Name))
	source := rand.NewPCG(l.Seed, name.Sum64())
	between := func(a, b float64) float64 {
		return a + float64((b-a)*(float64(source.Uint64()>>11)/(1<<53))) // the conversion forbids a fused multiply-add
	}
	for i, misses := 1, 0; i <= count && n.Err() == nil; {
		m := template
		if m.Point = (Point{between(low.X, high.X), between(low.Y, high.Y)}); !area.Holds(m.Point) {
			misses++
			n.Get("area").Check(misses < 1_000_000, "encloses next to nothing")
			continue
		}
		m.Name = claim(n.Get("name"), l.mineNames, m.Name+"-"+strconv.Itoa(i))
		l.Mines, i, misses = append(l.Mines, m), i+1, 0
	}
}
