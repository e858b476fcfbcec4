package optimistic

import (
	"iter"
	"math/bits"
)

// A Set is a set of lanes. It never changes, so it is safe to keep.
// The zero value is empty.
type Set struct{ words []uint64 }

// SetOf returns the set of these lanes.
func SetOf(lanes ...int) Set {
	var words []uint64
	for _, lane := range lanes {
		for len(words) <= lane/64 {
			words = append(words, 0)
		}
		words[lane/64] |= 1 << (lane % 64)
	}
	return Set{words}
}

func (s Set) word(i int) uint64 {
	if i < len(s.words) {
		return s.words[i]
	}
	return 0
}

func (s Set) combine(t Set, op func(a, b uint64) uint64) Set {
	words := make([]uint64, max(len(s.words), len(t.words)))
	for i := range words {
		words[i] = op(s.word(i), t.word(i))
	}
	return Set{words}
}

// And returns the lanes that are in both sets.
func (s Set) And(t Set) Set { return s.combine(t, func(a, b uint64) uint64 { return a & b }) }

// Or returns the lanes that are in either set.
func (s Set) Or(t Set) Set { return s.combine(t, func(a, b uint64) uint64 { return a | b }) }

// AndNot returns the lanes of s that are not in t.
func (s Set) AndNot(t Set) Set { return s.combine(t, func(a, b uint64) uint64 { return a &^ b }) }

// Has reports whether the lane is in the set.
func (s Set) Has(lane int) bool { return s.word(lane/64)>>(lane%64)&1 != 0 }

// Len returns the number of lanes.
func (s Set) Len() int {
	n := 0
	for _, w := range s.words {
		n += bits.OnesCount64(w)
	}
	return n
}

// First returns the lowest lane, or -1 if the set is empty.
func (s Set) First() int {
	for i, w := range s.words {
		if w != 0 {
			return 64*i + bits.TrailingZeros64(w)
		}
	}
	return -1
}

// Empty reports whether the set has no lane.
func (s Set) Empty() bool { return s.First() < 0 }

// All yields the lanes in order.
func (s Set) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, w := range s.words {
			for ; w != 0; w &= w - 1 {
				if !yield(64*i + bits.TrailingZeros64(w)) {
					return
				}
			}
		}
	}
}
