package optimistic

import (
	"math/bits"
	"slices"
)

// A cell holds one integer for each lane. While all lanes agree it is that
// integer. Otherwise it is bit-sliced: for every 64 lanes it has one word, or
// plane, for each bit of their values in two's complement, lowest first. One
// machine operation then adds or compares a bit in 64 lanes, and the cost does
// not grow with the number of different values.
type cell struct {
	value  int64 // with planes, their number for each 64 lanes
	sliced *block
}

// depthOf returns the number of planes that x needs, with its sign.
func depthOf(x int64) int { return bits.Len64(uint64(x^x>>63)) + 1 }

// fill returns the lowest bit of x in every lane.
func fill(x int64) uint64 { return -uint64(x & 1) }

func (v cell) planes(word int) []uint64 {
	n := int(v.value)
	return v.sliced.words[word*n:][:n]
}

func (v cell) same(u cell) bool {
	return v.value == u.value && (v.sliced == u.sliced || slices.Equal(v.sliced.list(), u.sliced.list()))
}

func (v cell) clone() cell {
	if v.sliced != nil {
		v.sliced = blockOf(v.sliced.words)
	}
	return v
}

func (v cell) at(lane int) int64 {
	if v.sliced == nil {
		return v.value
	}
	var x uint64
	for _, plane := range v.planes(lane >> 6) {
		x = x>>1 | plane>>(lane&63)<<63
	}
	return int64(x) >> (64 - v.value)
}

// keepEqual clears the lanes of a sliced cell that do not hold x, which some lane holds.
func (v cell) keepEqual(lanes []uint64, x int64) {
	for i, mask := range lanes {
		planes, y := v.planes(i), x
		for b := 0; mask != 0 && b < len(planes); b++ {
			mask &^= planes[b] ^ fill(y)
			y >>= 1
		}
		lanes[i] = mask
	}
}

// keepBelow clears the lanes of a sliced cell that hold x or more.
func (v cell) keepBelow(lanes []uint64, x int64) {
	if depthOf(x) > int(v.value) {
		if x < 0 {
			clear(lanes)
		}
		return
	}
	for i, mask := range lanes {
		if mask == 0 {
			continue
		}
		var less, differ uint64
		y := x
		for _, plane := range v.planes(i) {
			differ = plane ^ fill(y)
			less = less&^differ | differ&^plane
			y >>= 1
		}
		lanes[i] = mask & (less ^ differ) // the sign weighs the other way
	}
}

// deepen slices the cell into at least n planes.
func (v *cell) deepen(n, words int) {
	old := *v
	if old.sliced == nil {
		n = max(n, depthOf(old.value))
	}
	*v = cell{int64(n), newBlock(n * words)}
	for i := range words {
		planes := v.planes(i)
		if old.sliced == nil {
			for b := range planes {
				planes[b] = fill(old.value >> b)
			}
			continue
		}
		for b := copy(planes, old.planes(i)); b < n; b++ {
			planes[b] = planes[b-1]
		}
	}
}

// A write gives some lanes of a cell a value, or adds it to theirs.
type write struct {
	to    *cell
	lanes Set
	value int64
	add   bool
}

// apply changes the cell in place.
func (v *cell) apply(w *write, l *layout) {
	if v.sliced == nil || !w.add {
		x := w.value
		if w.add {
			x += v.value
		}
		if w.lanes.Equal(l.all) || v.sliced == nil && v.value == x {
			*v = cell{value: x}
			return
		}
	}
	if n := depthOf(w.value); v.sliced == nil || int(v.value) < n {
		v.deepen(n, len(l.words))
	}
	for i := range min(w.lanes.width(), len(l.words)) {
		mask, x := w.lanes.word(i), w.value
		if mask == 0 {
			continue
		}
		planes := v.planes(i)
		if !w.add {
			for b := range planes {
				planes[b] ^= (planes[b] ^ fill(x)) & mask
				x >>= 1
			}
			continue
		}
		var carry, before uint64
		for b, plane := range planes {
			term := fill(x) & mask
			planes[b] = plane ^ term ^ carry
			before, carry = carry, plane&term|carry&(plane^term)
			x >>= 1
		}
		if overflow := before ^ carry; overflow != 0 && len(planes) < 64 {
			v.deepen(len(planes)+1, len(l.words))
			v.planes(i)[len(planes)] ^= overflow
		}
	}
	v.rejoin(l)
}

// rejoin drops the planes if all lanes agree again.
func (v *cell) rejoin(l *layout) {
	first := v.planes(0)
	for i := len(l.words) - 1; i >= 0; i-- {
		for b, plane := range v.planes(i) {
			if (plane^-(first[b]&1))&l.words[i] != 0 {
				return
			}
		}
	}
	*v = cell{value: v.at(0)}
}
