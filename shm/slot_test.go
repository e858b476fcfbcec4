package shm

import (
	"bytes"
	"testing"
	"unsafe"
)

// Processors other than amd64 copy this way.
func TestStoreWordsCopiesEverySize(t *testing.T) {
	want := []byte("the quick brown fox")
	for n := range len(want) + 1 {
		var memory [8]uint64
		s := NewSlot(unsafe.Slice((*byte)(unsafe.Pointer(&memory)), 64), n)
		s.storeWords(want[:n])
		if !bytes.Equal(s.value, want[:n]) {
			t.Errorf("stored %q, want %q", s.value, want[:n])
		}
	}
}
