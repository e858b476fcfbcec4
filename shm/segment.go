// Package shm connects two processes through a mapped file.
//
// A [Segment] has a versioned header and a body, in which its users place
// [Ring]s (nothing is lost) and [Slot]s (the latest value wins). Neither takes
// a lock or allocates. A reader spins for a bounded time and then sleeps on a
// futex. The kernel, not a heartbeat, says whether the peer is alive.
//
// A segment holds no pointers, and nothing read from it is trusted.
package shm

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync/atomic"
	"unsafe"

	"github.com/edsrzf/mmap-go"
)

// The header, little-endian:
//
//	 0  magic "TIDELOCK"
//	 8  kind, four characters
//	12  version of that kind's layout, u32
//	16  size of the body, u32
//	20  shape, u32
//	24  side 0 has attached, u32
//	28  side 1 has attached, u32
//	64  the body
//
// Each side holds a write lock on byte 1+side of the file for as long as it
// lives. The lock on byte 0 is held while opening and closing.
const (
	magic       = "TIDELOCK"
	offKind     = 8
	offVersion  = 12
	offSize     = 16
	offShape    = 20
	offAttached = 24
	headerSize  = 64
	lockSetup   = 0
	lockSide    = 1
)

// ErrCorrupt says that a segment holds what no correct peer writes.
var ErrCorrupt = errors.New("the shared segment is corrupt")

// A Layout is what both sides of a segment must agree on.
type Layout struct {
	Kind    string      // four characters that name the segment's purpose
	Version uint32      // of that kind's layout
	Size    int         // of the body, in bytes
	Shape   uint32      // any further value that both sides must share
	Mode    fs.FileMode // zero keeps the file private to its user
}

// Side is 0 or 1. One process at a time holds each side.
type Side int

// Peer is what is known of the other side.
type Peer int

// The states of a peer.
const (
	Starting Peer = iota // has not attached yet
	Alive
	Dead // has attached, and has closed or died since
)

// A Segment is one side's mapping of a shared file.
type Segment struct {
	path   string
	file   *os.File // nil for a side of a Pair
	fd     uintptr
	mem    mmap.MMap
	side   Side
	header [offAttached]byte
	probe  lockProbe
}

// Open attaches to the segment at path. Whichever side comes first makes it,
// and a segment that nobody holds is made anew.
func Open(path string, layout Layout, side Side) (*Segment, error) {
	if len(layout.Kind) != 4 || layout.Size <= 0 || layout.Size > 1<<30 || side&^1 != 0 {
		return nil, fmt.Errorf("segment %s: needs a kind of four characters, a size up to 1 GiB, and side 0 or 1", path)
	}
	s := &Segment{path: path, side: side}
	copy(s.header[:], magic+layout.Kind)
	binary.LittleEndian.PutUint32(s.header[offVersion:], layout.Version)
	binary.LittleEndian.PutUint32(s.header[offSize:], uint32(layout.Size))
	binary.LittleEndian.PutUint32(s.header[offShape:], layout.Shape)
	if err := s.attach(layout); err != nil {
		if s.file != nil {
			s.file.Close()
		}
		if pe, ok := errors.AsType[*fs.PathError](err); ok {
			err = pe.Err
		}
		if errors.Is(err, fs.ErrPermission) {
			err = fmt.Errorf("%w (run both sides as one user, or give the segment a wider mode)", err)
		}
		return nil, fmt.Errorf("segment %s: %w", path, err)
	}
	return s, nil
}

// Pair returns both sides of a segment in this process's own memory, which works on every system.
// Each side takes the other for alive.
func Pair(size int) (side0, side1 *Segment) {
	const page = 4096 // an allocation of whole pages is aligned to one
	mem := make([]byte, (headerSize+size+8*page)/page*page)[:headerSize+size]
	return &Segment{mem: mem}, &Segment{mem: mem, side: 1}
}

// Peer reports on the other side, with one system call that cannot block.
// It must not be called from two goroutines at once.
func (s *Segment) Peer() Peer {
	// A peer locks before it sets its flag, so the flag is read first.
	switch {
	case s.file == nil:
		return Alive
	case word(s.mem, offAttached+4*int(1-s.side)).Load() == 0:
		return Starting
	case s.peerHoldsLock():
		return Alive
	}
	return Dead
}

// Intact reports whether the header is still as it was made.
func (s *Segment) Intact() bool { return [offAttached]byte(s.mem) == s.header }

// Body returns the shared bytes, aligned to a cache line. They are valid until Close.
func (s *Segment) Body() []byte { return s.mem[headerSize:] }

// Close detaches. The last side to leave removes the file.
func (s *Segment) Close() error {
	if s.file == nil {
		return nil
	}
	if s.lastToLeave() {
		if os.Remove(s.path) != nil {
			_ = s.file.Truncate(0) // an inherited descriptor has no name, but must not keep a damaged header
		}
	}
	return errors.Join(s.mem.Unmap(), s.file.Close())
}

func word(mem []byte, off int) *atomic.Uint32 {
	return (*atomic.Uint32)(unsafe.Pointer(&mem[off : off+4][0]))
}
