package kalman

import (
	"time"

	"github.com/tidelock/tidelock/optimistic"
)

// A Filter is a pointer to any filter of this package.
type Filter interface{ axes() []axis }

// Kept holds a filter's estimate in the kernel's variables, so that it is
// replicated and rolled back. Like them, it belongs to one object, and starts empty.
type Kept struct {
	axes [3]struct {
		updates, time optimistic.Int
		x             [3]optimistic.Float
		p             [9]optimistic.Float
	}
}

// Load gives the kept estimate to a filter, whose Motion the caller sets.
func (k *Kept) Load(c *optimistic.Context, f Filter) {
	for i := range f.axes() {
		from, to := &k.axes[i], &f.axes()[i]
		to.updates, to.time = from.updates.Get(c), time.Duration(from.time.Get(c))
		for j := range to.x {
			to.x[j] = from.x[j].Get(c)
		}
		for j := range to.p {
			to.p[j] = from.p[j].Get(c)
		}
	}
}

// Store keeps a filter's estimate.
func (k *Kept) Store(c *optimistic.Context, f Filter) {
	for i, from := range f.axes() {
		to := &k.axes[i]
		to.updates.Set(c, from.updates)
		to.time.Set(c, int64(from.time))
		for j, v := range from.x {
			to.x[j].Set(c, v)
		}
		for j, v := range from.p {
			to.p[j].Set(c, v)
		}
	}
}
