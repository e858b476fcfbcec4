package optimistic

import (
	"iter"
	"math/bits"
	"slices"
)

// A Set is a set of lanes. It never changes, so it is safe to keep.
// The zero value is empty. Sets of the first 128 lanes never allocate.
type Set struct {
	_      [0]func() // == would compare pointers: use Equal
	lo, hi uint64
	rest   *block // lanes from 128 on; nil, or its last word is not zero
}

type block struct{ words []uint64 }

// newBlock puts a short block in one allocation with its header, which saves a cache miss.
func newBlock(n int) *block {
	switch {
	case n <= 5:
		b := new(struct {
			block
			room [5]uint64
		})
		b.words = b.room[:n]
		return &b.block
	case n <= 13:
		b := new(struct {
			block
			room [13]uint64
		})
		b.words = b.room[:n]
		return &b.block
	}
	return &block{make([]uint64, n)}
}

func blockOf(words []uint64) *block {
	b := newBlock(len(words))
	copy(b.words, words)
	return b
}

func (b *block) list() []uint64 {
	if b == nil {
		return nil
	}
	return b.words
}

// trimmed returns the rest of a set that has these words, reusing a or b if it can.
func trimmed(words []uint64, a, b *block) *block {
	for len(words) > 0 && words[len(words)-1] == 0 {
		words = words[:len(words)-1]
	}
	switch {
	case len(words) == 0:
		return nil
	case slices.Equal(words, a.list()):
		return a
	case slices.Equal(words, b.list()):
		return b
	}
	return blockOf(words)
}

// SetOf returns the set of these lanes.
func SetOf(lanes ...int) Set {
	words := make([]uint64, 2, 16)
	for _, lane := range lanes {
		for len(words) <= lane/64 {
			words = append(words, 0)
		}
		words[lane/64] |= 1 << (lane % 64)
	}
	return Set{}.rebuilt(words)
}

// rebuilt returns the set of two or more words, which may share memory with s.
func (s Set) rebuilt(words []uint64) Set {
	t := Set{lo: words[0], hi: words[1]}
	if len(words) > 2 {
		t.rest = trimmed(words[2:], s.rest, nil)
	}
	return t
}

// spread copies the set into room, which must be long enough, and returns the part used.
func (s Set) spread(room []uint64) []uint64 {
	room[0], room[1] = s.lo, s.hi
	if s.rest == nil {
		return room[:2]
	}
	return room[:2+copy(room[2:], s.rest.words)]
}

func (s Set) width() int { return 2 + len(s.rest.list()) }

func (s Set) word(i int) uint64 {
	switch {
	case i == 0:
		return s.lo
	case i == 1:
		return s.hi
	case i < s.width():
		return s.rest.words[i-2]
	}
	return 0
}

// intersect returns the words of a that are in b, or with flip all ones, that are not.
func intersect(a, b *block, flip uint64) *block {
	if a == b || b == nil {
		if (b == nil) == (flip == 0) {
			return nil
		}
		return a
	}
	x, y := a.words, b.words
	if flip == 0 {
		x = x[:min(len(x), len(y))]
	}
	var room [32]uint64
	words := append(room[:0], x...)
	for i := range min(len(x), len(y)) {
		words[i] &= y[i] ^ flip
	}
	return trimmed(words, a, b)
}

func unite(a, b *block) *block {
	if len(a.list()) < len(b.list()) {
		a, b = b, a
	}
	if b == nil {
		return a
	}
	var room [32]uint64
	words := append(room[:0], a.words...)
	for i, w := range b.words {
		words[i] |= w
	}
	return trimmed(words, a, b)
}

// And returns the lanes that are in both sets.
func (s Set) And(t Set) Set {
	if s.rest != nil {
		s.rest = intersect(s.rest, t.rest, 0)
	}
	s.lo &= t.lo
	s.hi &= t.hi
	return s
}

// Or returns the lanes that are in either set.
func (s Set) Or(t Set) Set {
	if s.rest != t.rest {
		s.rest = unite(s.rest, t.rest)
	}
	s.lo |= t.lo
	s.hi |= t.hi
	return s
}

// AndNot returns the lanes of s that are not in t.
func (s Set) AndNot(t Set) Set {
	if s.rest != nil {
		s.rest = intersect(s.rest, t.rest, 1<<64-1)
	}
	s.lo &^= t.lo
	s.hi &^= t.hi
	return s
}

// Equal reports whether the sets have the same lanes.
func (s Set) Equal(t Set) bool {
	return s.lo == t.lo && s.hi == t.hi && (s.rest == t.rest || slices.Equal(s.rest.list(), t.rest.list()))
}

// Has reports whether the lane is in the set.
func (s Set) Has(lane int) bool { return lane >= 0 && s.word(lane>>6)>>(lane&63)&1 != 0 }

// Len returns the number of lanes.
func (s Set) Len() int {
	n := bits.OnesCount64(s.lo) + bits.OnesCount64(s.hi)
	for _, w := range s.rest.list() {
		n += bits.OnesCount64(w)
	}
	return n
}

// First returns the lowest lane, or -1 if the set is empty.
func (s Set) First() int {
	for i := range s.width() {
		if w := s.word(i); w != 0 {
			return 64*i + bits.TrailingZeros64(w)
		}
	}
	return -1
}

// Empty reports whether the set has no lane.
func (s Set) Empty() bool { return s.lo|s.hi == 0 && s.rest == nil }

// All yields the lanes in order.
func (s Set) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := range s.width() {
			for w := s.word(i); w != 0; w &= w - 1 {
				if !yield(64*i + bits.TrailingZeros64(w)) {
					return
				}
			}
		}
	}
}
