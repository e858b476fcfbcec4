package optimistic

import (
	"math"
	"math/bits"

	"github.com/tidelock/tidelock/internal/base/portable"
)

// A layout says which replication each lane is.
type layout struct {
	all          Set
	words        []uint64 // of all
	spans        [][]span // for each word
	replications int
	first        int
}

// A span is a run of lanes in one word whose replications are in one group of 64.
type span struct {
	mask     uint64
	group    uint64
	rotation int // from a lane's bit to its replication's
}

func newLayout(config Config) *layout {
	lanes := config.Replications * config.Variants
	n := (lanes + 63) / 64
	l := &layout{words: make([]uint64, n, n+1), spans: make([][]span, n), replications: config.Replications, first: config.First}
	for lane := range lanes {
		r, i := l.first+lane%l.replications, lane/64
		next := span{group: uint64(r / 64), rotation: (r - lane) & 63}
		if k := len(l.spans[i]) - 1; k < 0 || l.spans[i][k].group != next.group || l.spans[i][k].rotation != next.rotation {
			l.spans[i] = append(l.spans[i], next)
		}
		l.spans[i][len(l.spans[i])-1].mask |= 1 << (lane % 64)
		l.words[i] |= 1 << (lane % 64)
	}
	l.all = Set{}.rebuilt(l.words[:n+1])
	return l
}

const golden = 0x9e3779b97f4a7c15

// absorb folds v into a key.
func absorb(key, v uint64) uint64 {
	hi, lo := bits.Mul64((key^v)+golden, 0xd6e8feb86659fd93)
	return hi ^ lo
}

// scramble is the finaliser of SplitMix64.
func scramble(h uint64) uint64 {
	h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>27) * 0x94d049bb133111eb
	return h ^ h>>31
}

// Rekey makes the event's further draws depend on key, in place of the event's
// time and content. Variants then share a draw that they make at different times.
func (c *Context) Rekey(key ...int64) {
	c.key, c.keyed = c.seed, true
	for _, k := range key {
		c.key = absorb(c.key, uint64(k))
	}
}

// nextKey returns the key of the event's next draw.
func (c *Context) nextKey() uint64 {
	if !c.keyed {
		e := c.event
		c.Rekey(int64(e.time), int64(e.place), int64(e.kind), e.a, e.b, e.c)
	}
	c.key = absorb(c.key, 0)
	return c.key
}

// Chance returns those of the event's lanes in which something of probability p
// happens, without splitting the event. It makes the same draw as [Context.Branch].
func (c *Context) Chance(p float64) Set {
	key := c.nextKey()
	switch {
	case p >= 1:
		return c.lanes
	case p <= 0:
		return Set{}
	case math.IsNaN(p):
		c.fail(nil, "drew with a probability that is not a number")
	}
	threshold := thresholdOf(p)
	words := c.lanes.spread(c.room)
	for i, lanes := range words {
		if lanes == 0 {
			continue
		}
		words[i] = 0
		for _, s := range c.layout.spans[i] {
			open := bits.RotateLeft64(lanes&s.mask, s.rotation)
			words[i] |= bits.RotateLeft64(drawBelow(absorb(key, s.group), threshold, open), -s.rotation)
		}
	}
	return c.lanes.rebuilt(words)
}

// drawBelow draws a number for each of the open replications, a bit at a time
// from the top, until it knows which are below the threshold. Each bit settles half.
func drawBelow(key, threshold, open uint64) (below uint64) {
	for ; open != 0 && threshold != 0; threshold <<= 1 {
		key += golden
		bit := uint64(int64(threshold) >> 63)
		differ := scramble(key) ^ bit
		below |= open & differ & bit
		open &^= differ
	}
	return below
}

// Branch returns true with probability p. It splits the event in two.
func (c *Context) Branch(p float64) bool {
	if c.plain && p > 0 && p < 1 {
		r := uint64(c.layout.first)
		return drawBelow(absorb(c.nextKey(), r/64), thresholdOf(p), 1<<(r%64)) != 0
	}
	return c.In(c.Chance(p))
}

func thresholdOf(p float64) uint64 { return uint64(int64(p*(1<<63))) << 1 }

// Pick returns the index of one of the weights, with a probability in
// proportion to it. It splits the event once for each index that is drawn.
func (c *Context) Pick(weights ...float64) int {
	total, last := 0.0, -1
	for i, w := range weights {
		if !(w >= 0 && w <= math.MaxFloat64) {
			c.fail(nil, "picked with a weight of %v", w)
		}
		if total += w; w > 0 {
			last = i
		}
	}
	if last < 0 {
		c.fail(nil, "picked with no weight above zero")
	}
	// One key for every comparison gives each replication one number to compare.
	c.nextKey()
	key, sum := c.key, 0.0
	for i, w := range weights[:last] {
		c.key = key
		if sum += w; c.Branch(sum / total) {
			last = i
			break
		}
	}
	c.key = absorb(key, 1)
	return last
}

// Uniform returns a number from 0 up to but not including 1. Every replication
// gets its own, so the event is split into single replications.
func (c *Context) Uniform() float64 {
	l, first := c.layout, c.lanes.First()
	if len(l.words) > 1 || l.words[0] > 1 {
		words := c.room[:c.lanes.width()]
		clear(words)
		for lane := first; lane < 64*len(words); lane += l.replications {
			words[lane>>6] |= c.lanes.word(lane>>6) & (1 << (lane & 63))
		}
		c.lanes = c.lanes.rebuilt(words)
	}
	return float64(scramble(absorb(c.nextKey(), uint64(l.first+first%l.replications)))>>11) / (1 << 53)
}

// Exponential returns an exponentially distributed number with a mean of 1.
// It splits the event as [Context.Uniform] does.
func (c *Context) Exponential() float64 { return -portable.Log1p(-c.Uniform()) }
