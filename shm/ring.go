package shm

import "encoding/binary"

// A ring:
//
//	  0  head, u32: bytes written, wrapping
//	  4  the reader sleeps, u32
//	 64  tail, u32: bytes read, wrapping
//	 68  the writer sleeps, u32
//	128  the data, a power of two in size
//
// A record is its length, u32, and its bytes, padded to a multiple of four.
// Its bytes may wrap round the end of the data.
const (
	offHead    = 0
	offTail    = 64
	ringHeader = 128
)

// RingSize returns the bytes that a ring of this capacity takes.
func RingSize(capacity int) int { return ringHeader + capacity }

// A Ring carries records from one writer to one reader, in order.
type Ring struct {
	head, tail bell
	data       []byte
	// Each end keeps the last sight of the other's position, and looks again
	// only when that seems to stop it. So the two rarely share a cache line.
	knownHead, knownTail uint32
}

// NewRing places a ring at the start of mem. The capacity is a power of two, 64 or more.
func NewRing(mem []byte, capacity int) *Ring {
	if capacity < 64 || capacity&(capacity-1) != 0 {
		panic("shm: a ring's capacity must be a power of two, 64 or more")
	}
	r := &Ring{head: bellAt(mem, offHead), tail: bellAt(mem, offTail), data: mem[ringHeader:RingSize(capacity)]}
	r.knownTail = r.tail.count.Load()
	r.knownHead = r.knownTail
	return r
}

func padded(n uint32) uint32 { return 4 + (n+3)&^3 }

// Push appends a record, or reports that there is no room.
func (r *Ring) Push(record []byte) bool {
	head, need, size := r.head.count.Load()&^3, padded(uint32(len(record))), uint32(len(r.data))
	if uint64(head-r.knownTail)+uint64(need) > uint64(size) {
		r.knownTail = r.tail.count.Load() // pairs with the store in Pop
		if uint64(head-r.knownTail)+uint64(need) > uint64(size) {
			return false
		}
	}
	binary.LittleEndian.PutUint32(r.data[head&(size-1):], uint32(len(record)))
	n := copy(r.data[(head+4)&(size-1):], record)
	copy(r.data, record[n:])
	r.head.set(head + need) // pairs with the load in Pop
	return true
}

// Pop moves the oldest record into buf and returns it, or nil if there is none.
// A record that is longer than buf counts as corrupt.
func (r *Ring) Pop(buf []byte) ([]byte, error) {
	tail, size := r.tail.count.Load(), uint32(len(r.data))
	if tail == r.knownHead {
		if r.knownHead = r.head.count.Load(); tail == r.knownHead {
			return nil, nil
		}
	}
	if tail&3 != 0 || r.knownHead-tail > size {
		return nil, ErrCorrupt
	}
	length := binary.LittleEndian.Uint32(r.data[tail&(size-1):])
	if uint64(length) > uint64(len(buf)) || padded(length) > r.knownHead-tail {
		return nil, ErrCorrupt
	}
	record := buf[:length]
	n := copy(record, r.data[(tail+4)&(size-1):])
	copy(record[n:], r.data)
	r.tail.set(tail + padded(length))
	return record, nil
}

// Wait returns when there may be a record, or patience ends.
func (r *Ring) Wait(p Patience) { r.head.wait(r.tail.count.Load(), p) }

// WaitPast returns the writer's position once it differs from seen, or
// patience ends. Unlike Wait, it suits a goroutine that does not read.
func (r *Ring) WaitPast(seen uint32, p Patience) uint32 { return r.head.wait(seen, p) }

// WaitRoom returns when there may be room after a failed Push, or patience ends.
func (r *Ring) WaitRoom(p Patience) { r.tail.wait(r.knownTail, p) }
