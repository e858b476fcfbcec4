// Package trace lets a model log named values and distributions. They travel as
// outputs of the kernel, so only those of committed events are ever seen.
package trace

import (
	"fmt"
	"hash/fnv"
	"math"
	"sync"

	"github.com/tidelock/tidelock/optimistic"
	"github.com/tidelock/tidelock/optimistic/dist"
)

// Kind is that of the outputs. A model's own kinds must be lower.
const Kind = 1 << 14

// An Entry is something that a model has logged.
type Entry struct {
	Name  string
	Time  optimistic.Time
	Lanes optimistic.Set
	Value float64
	Dist  *dist.Dist // if it is a distribution; Value is then its mean
}

// A Board keeps what is too large for an output: each name, and each distinct
// distribution. The zero value is ready, and is safe for concurrent handlers.
type Board struct{ entries sync.Map }

func (b *Board) emit(c *optimistic.Context, e Entry, content ...any) {
	h := fnv.New64a()
	fmt.Fprintln(h, e.Name, content)
	id := int64(h.Sum64())
	b.entries.LoadOrStore(id, e)
	c.Emit(optimistic.Event{Kind: Kind, A: id, B: int64(math.Float64bits(e.Value))})
}

// Value logs a value.
func (b *Board) Value(c *optimistic.Context, name string, v float64) {
	b.emit(c, Entry{Name: name, Value: v})
}

// Distribution logs a distribution.
func (b *Board) Distribution(c *optimistic.Context, name string, d dist.Dist) {
	low, high := d.Range()
	b.emit(c, Entry{Name: name, Value: d.Mean(), Dist: &d}, low, high, d.Bins())
}

// Read returns the entry that an output stands for, if it stands for one.
func (b *Board) Read(o optimistic.Output) (Entry, bool) {
	kept, ok := b.entries.Load(o.A)
	if o.Kind != Kind || !ok {
		return Entry{}, false
	}
	e := kept.(Entry)
	e.Time, e.Lanes, e.Value = o.Time, o.Lanes, math.Float64frombits(uint64(o.B))
	return e, true
}
