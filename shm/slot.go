package shm

import (
	"encoding/binary"
	"runtime"
	"sync/atomic"
	"unsafe"
)

// A slot, padded to whole cache lines:
//
//	0  version, u32: odd during a write, 0 before the first
//	4  a reader sleeps, u32
//	8  the value
const slotHeader = 8

// SlotSize returns the bytes that a slot takes for a value of n bytes.
// Up to 56 fit one cache line.
func SlotSize(n int) int { return (slotHeader + n + 63) &^ 63 }

// A Slot holds the latest value from one writer for one reader.
// The writer never waits, and the reader never sees half a value.
type Slot struct {
	bell  bell
	value []byte
	words []atomic.Uint64

	seen, stored uint32 // the versions that this end has last read, and written
}

// NewSlot places a slot for values of n bytes at the start of mem.
func NewSlot(mem []byte, n int) *Slot {
	mem = mem[:SlotSize(n)]
	return &Slot{
		bell:  bellAt(mem, 0),
		value: mem[slotHeader : slotHeader+n],
		words: unsafe.Slice((*atomic.Uint64)(unsafe.Pointer(&mem[slotHeader])), (n+7)/8),
	}
}

// Store publishes a value of the slot's size.
func (s *Slot) Store(value []byte) {
	if runtime.GOARCH == "amd64" && s.stored != 0 {
		// Here stores keep their order by themselves. Without a locked one first,
		// the line is taken from a spinning reader once, and not twice.
		*(*uint32)(unsafe.Pointer(s.bell.count)) = s.stored | 1
	} else {
		// Or, unlike Add, also mends the version that a writer left odd by dying.
		s.stored = s.bell.count.Or(1)
	}
	if runtime.GOARCH == "amd64" {
		copy(s.value, value)
	} else {
		s.storeWords(value)
	}
	s.stored = max((s.stored|1)+1, 2)
	s.bell.set(s.stored) // pairs with the first load in Load
}

// storeWords copies with atomic stores, which keeps the copy behind the odd version. A plain one
// could overtake it: on arm64 without LSE, Or ends in a store-release, which orders only what came before.
func (s *Slot) storeWords(value []byte) {
	value = value[:min(len(value), len(s.value))]
	for i := 0; len(value) > 0; i++ {
		var word [8]byte
		value = value[copy(word[:], value):]
		s.words[i].Store(binary.NativeEndian.Uint64(word[:])) // pairs with the loads in Load
	}
}

// Load fills value, and reports whether it is whole and new. If not, value
// holds nothing of use.
func (s *Slot) Load(value []byte) bool {
	value = value[:len(s.value)]
	for range 64 { // the writer may have been stopped in mid-write
		version := s.bell.count.Load()
		if version == s.seen {
			return false
		}
		whole := len(value) / 8
		for i := range whole {
			binary.NativeEndian.PutUint64(value[8*i:], s.words[i].Load())
		}
		if whole < len(s.words) {
			var tail [8]byte
			binary.NativeEndian.PutUint64(tail[:], s.words[whole].Load())
			copy(value[8*whole:], tail[:])
		}
		if version&1 == 0 && s.bell.count.Load() == version {
			s.seen = version
			return true
		}
	}
	return false
}

// Wait returns when there may be a new value, with true, or when patience ends.
func (s *Slot) Wait(p Patience) bool {
	version := s.seen
	if now := s.bell.count.Load(); now&1 == 1 {
		version = now
	}
	return s.bell.wait(version, p) != version
}
