package optimistic

import (
	"math/bits"
	"slices"
)

// A queue gives messages in the order of their keys. It is a ladder queue whose
// rungs are the base-64 digits of time, so it has nothing to tune: a message
// goes on the rung of the highest digit in which its time differs from the
// origin. The earliest bucket is spread over the lower rungs until it is small
// enough to sort. What arrives for the sorted past, as stragglers and events
// without delay do, goes into a heap.
type queue struct {
	size   int
	sorted []entry
	next   int // in sorted
	heap   []entry
	bound  Time // the rungs hold only later times; the others none

	origin Time
	rungs  uint16 // which are in use
	used   [11]uint64
	ladder [11][64]bucket
	spare  *chunk
	binned []entry              // spare room, and
	starts [binnable + 1]uint16 // counts, for sortByBins
	warmed int                  // keeps the compiler from dropping loads
}

// An entry repeats enough of its message's key that ordering seldom follows the pointer.
type entry struct {
	time    Time
	place   uint64
	message *message
}

func (e *entry) before(f *entry) bool {
	if e.time != f.time {
		return e.time < f.time
	}
	if e.place != f.place {
		return e.place < f.place
	}
	return e.message.compare(&f.message.key) < 0
}

type bucket struct{ first, last *chunk }

type chunk struct {
	next    *chunk
	size    int
	entries [20]entry
}

// The sizes up to which a bucket is sorted by insertion, and by bins.
const (
	sortable = 16
	binnable = 1023
)

func (q *queue) push(m *message) {
	e := entry{m.time, m.place, m}
	if q.size++; q.size == 1 {
		q.bound, q.origin = -1, 0
	}
	if e.time > q.bound {
		q.place(e)
		return
	}
	i := len(q.heap)
	q.heap = append(q.heap, e)
	for ; i > 0 && e.before(&q.heap[(i-1)/2]); i = (i - 1) / 2 {
		q.heap[i] = q.heap[(i-1)/2]
	}
	q.heap[i] = e
}

func (q *queue) place(e entry) {
	rung := uint(bits.Len64(uint64(e.time^q.origin)|1)-1) / 6
	digit := uint64(e.time) >> (6 * rung & 63) & 63
	b := &q.ladder[rung][digit]
	c := b.last
	if c == nil || c.size == len(c.entries) {
		if c = q.spare; c == nil {
			c = new(chunk)
		}
		q.spare, c.next, c.size = c.next, nil, 0
		if b.last == nil {
			b.first = c
			q.rungs |= 1 << rung
			q.used[rung] |= 1 << digit
		} else {
			b.last.next = c
		}
		b.last = c
	}
	c.entries[c.size] = e
	c.size++
}

// near returns the first entry that is not on a rung, or nil.
func (q *queue) near() *entry {
	if q.next < len(q.sorted) {
		if e := &q.sorted[q.next]; len(q.heap) == 0 || !q.heap[0].before(e) {
			return e
		}
	}
	if len(q.heap) > 0 {
		return &q.heap[0]
	}
	return nil
}

// peek returns the first entry, or nil. It is valid until the queue changes.
func (q *queue) peek() *entry {
	e := q.near()
	if e == nil && q.size > 0 {
		q.refill()
		return &q.sorted[0]
	}
	return e
}

func (q *queue) first() stamp {
	if e := q.peek(); e != nil {
		return stamp{e.time, e.place >> 32}
	}
	return never
}

// twin removes and returns the first message if it has this key, which peek has just shown.
func (q *queue) twin(k *key) *message {
	if e := q.near(); e != nil && e.time == k.time && e.place == k.place && e.message.key == *k {
		return q.pop(e)
	}
	return nil
}

// pop removes the entry that peek has just returned.
func (q *queue) pop(first *entry) *message {
	m := first.message
	q.size--
	if len(q.heap) > 0 && first == &q.heap[0] {
		q.popHeap()
	} else {
		q.next++
	}
	return m
}

func (q *queue) popHeap() {
	n := len(q.heap) - 1
	h, e, i := q.heap, q.heap[n], 0
	for child := 1; child < n; i, child = child, 2*child+1 {
		if child+1 < n && h[child+1].before(&h[child]) {
			child++
		}
		if !h[child].before(&e) {
			break
		}
		h[i] = h[child]
	}
	h[i], q.heap = e, h[:n]
}

func (q *queue) refill() {
	for {
		rung := bits.TrailingZeros16(q.rungs)
		b := &q.ladder[rung][bits.TrailingZeros64(q.used[rung])]
		if q.used[rung] &= q.used[rung] - 1; q.used[rung] == 0 {
			q.rungs &= q.rungs - 1
		}
		list := q.sorted[:0]
		for c := b.first; c != nil; c = c.next {
			list = append(list, c.entries[:c.size]...)
		}
		b.last.next, q.spare = q.spare, b.first
		*b = bucket{}
		q.sorted, q.next = list, 0

		if len(list) <= sortable {
			insertionSort(list)
			q.bound = list[len(list)-1].time
			return
		}
		earliest, latest := list[0].time, list[0].time
		for i := range list {
			earliest, latest = min(earliest, list[i].time), max(latest, list[i].time)
		}
		if earliest == latest {
			sortInstant(list)
			q.bound = latest
			return
		}
		if len(list) <= binnable && q.sortByBins(earliest, latest) {
			q.bound = latest
			return
		}
		q.origin = earliest
		for _, e := range list {
			q.place(e)
		}
	}
}

// sortByBins sorts by counting into about two bins for each entry, which takes
// few branches, and then by insertion. It gives up if times are bunched.
func (q *queue) sortByBins(earliest, latest Time) bool {
	list := q.sorted
	width := bits.Len(uint(len(list)))
	shift := uint(max(bits.Len64(uint64(latest-earliest))-width, 0)) & 63
	starts := q.starts[:1<<width]
	clear(starts)
	for i := range list {
		starts[(list[i].time-earliest)>>shift]++
	}
	var sum, most uint16
	for i, n := range starts {
		starts[i], sum, most = sum, sum+n, max(most, n)
	}
	if most > sortable {
		return false
	}
	binned := slices.Grow(q.binned[:0], len(list))[:len(list)]
	for i := range list {
		at := &starts[(list[i].time-earliest)>>shift]
		binned[*at] = list[i]
		*at++
		q.warm(list[i].message)
	}
	insertionSort(binned)
	q.sorted, q.binned = binned, list
	return true
}

// warm loads a message that is due soon. Cache misses overlap in a loop that does nothing else.
func (q *queue) warm(m *message) { q.warmed += m.kind + int(m.state) }

func insertionSort(list []entry) {
	for i := 1; i < len(list); i++ {
		if list[i].time > list[i-1].time {
			continue
		}
		e, j := list[i], i
		for ; j > 0 && e.before(&list[j-1]); j-- {
			list[j] = list[j-1]
		}
		list[j] = e
	}
}

// sortInstant sorts entries that have one time. Models that move in steps send them in order.
func sortInstant(list []entry) {
	for i := 1; i < len(list); i++ {
		if list[i].before(&list[i-1]) {
			slices.SortFunc(list, func(e, f entry) int {
				if e.place != f.place {
					return int(int64(e.place-f.place)>>63) | 1
				}
				return e.message.compare(&f.message.key)
			})
			return
		}
	}
}
