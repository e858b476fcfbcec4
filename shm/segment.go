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
	"syscall"
	"unsafe"

	"github.com/edsrzf/mmap-go"
	"golang.org/x/sys/unix"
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
	file   *os.File
	fd     uintptr
	mem    mmap.MMap
	side   Side
	header [offAttached]byte
	probe  unix.Flock_t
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

func (s *Segment) attach(layout Layout) error {
	info, err := s.openLocked()
	if err != nil {
		return err
	}
	owner := int(info.Sys().(*syscall.Stat_t).Uid)
	switch {
	case !info.Mode().IsRegular():
		return errors.New("not a regular file")
	case layout.Mode&0o077 == 0 && owner != os.Geteuid():
		return fmt.Errorf("belongs to user %d (remove it, run as that user, or give the segment a wider mode)", owner)
	case s.lock(unix.F_OFD_SETLK, unix.F_WRLCK, lockSide+int64(s.side)) != nil:
		return errors.New("another process holds this side of it (stop that process, or choose another path)")
	}
	var found [offAttached]byte
	n, _ := s.file.ReadAt(found[:], 0) // a short file shows in n
	switch {
	case s.peerHoldsLock():
		err = s.compare(found, info.Size())
	case n > 0 && string(found[:offKind]) != magic && found != [offAttached]byte{}:
		err = errors.New("this file is not a Tidelock segment, and is left as it is (remove it, or choose another path)")
	default:
		err = s.create(layout, owner == os.Geteuid())
	}
	if err != nil {
		return err
	}
	if s.mem, err = mmap.MapRegion(s.file, headerSize+layout.Size, mmap.RDWR, 0, 0); err != nil {
		return err
	}
	// Touch every page now, so that no frame takes the fault. Old kernels lack the call.
	_ = unix.Madvise(s.mem, unix.MADV_POPULATE_WRITE)
	word(s.mem, offAttached+4*int(s.side)).Store(1) // pairs with the load in Peer
	return s.lock(unix.F_OFD_SETLK, unix.F_UNLCK, lockSetup)
}

// openLocked opens the path and takes the set-up lock. It starts again if the
// last user removed the file in between.
func (s *Segment) openLocked() (fs.FileInfo, error) {
	for {
		// Sticky folders refuse O_CREAT on another user's file, so try without it first.
		file, err := os.OpenFile(s.path, os.O_RDWR, 0)
		if errors.Is(err, fs.ErrNotExist) {
			file, err = os.OpenFile(s.path, os.O_RDWR|os.O_CREATE|syscall.O_NOFOLLOW, 0o600)
		}
		if err != nil {
			return nil, err
		}
		s.file, s.fd = file, file.Fd()
		if err := s.lock(unix.F_OFD_SETLKW, unix.F_WRLCK, lockSetup); err != nil {
			return nil, err
		}
		info, err := file.Stat()
		if err != nil || s.stillAtPath() {
			return info, err
		}
		file.Close()
	}
}

func (s *Segment) stillAtPath() bool {
	mine, err1 := s.file.Stat()
	named, err2 := os.Stat(s.path)
	return err1 == nil && err2 == nil && os.SameFile(mine, named)
}

func (s *Segment) create(layout Layout, owned bool) error {
	if owned {
		if err := s.file.Chmod(layout.Mode.Perm() | 0o600); err != nil {
			return err
		}
	}
	if err := s.file.Truncate(0); err != nil {
		return err
	}
	// Allocate, so that a full file system is an error here and not a fault later.
	size := int64(headerSize + layout.Size)
	err := unix.Fallocate(int(s.fd), 0, 0, size)
	for errors.Is(err, unix.EINTR) {
		err = unix.Fallocate(int(s.fd), 0, 0, size)
	}
	if errors.Is(err, unix.EOPNOTSUPP) {
		err = s.file.Truncate(size)
	}
	if err != nil {
		return err
	}
	_, err = s.file.WriteAt(s.header[:], 0)
	return err
}

func (s *Segment) compare(found [offAttached]byte, size int64) error {
	theirs := func(off int) uint32 { return binary.LittleEndian.Uint32(found[off:]) }
	ours := func(off int) uint32 { return binary.LittleEndian.Uint32(s.header[off:]) }
	switch {
	case string(found[:offVersion]) != string(s.header[:offVersion]):
		return fmt.Errorf("in use as %q, not as %q (choose another path)", found[:offVersion], s.header[:offVersion])
	case theirs(offVersion) != ours(offVersion):
		return fmt.Errorf("the other side has layout version %d and this one %d (build both from one release)", theirs(offVersion), ours(offVersion))
	case found != s.header || size < headerSize+int64(ours(offSize)):
		return fmt.Errorf("the other side has size %d and shape %#x, this one size %d and shape %#x (give both the same fields)",
			theirs(offSize), theirs(offShape), ours(offSize), ours(offShape))
	}
	return nil
}

func (s *Segment) lock(command int, kind int16, at int64) error {
	for {
		err := unix.FcntlFlock(s.fd, command, &unix.Flock_t{Type: kind, Start: at, Len: 1})
		if !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

func (s *Segment) peerHoldsLock() bool {
	s.probe = unix.Flock_t{Type: unix.F_WRLCK, Start: lockSide + int64(1-s.side), Len: 1}
	_, _, errno := unix.RawSyscall(unix.SYS_FCNTL, s.fd, unix.F_OFD_GETLK, uintptr(unsafe.Pointer(&s.probe)))
	return errno == 0 && s.probe.Type != unix.F_UNLCK
}

// Peer reports on the other side, with one system call that cannot block.
// It must not be called from two goroutines at once.
func (s *Segment) Peer() Peer {
	// A peer locks before it sets its flag, so the flag is read first.
	switch {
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
	if s.lock(unix.F_OFD_SETLKW, unix.F_WRLCK, lockSetup) == nil && !s.peerHoldsLock() && s.stillAtPath() {
		if os.Remove(s.path) != nil {
			_ = s.file.Truncate(0) // an inherited descriptor has no name, but must not keep a damaged header
		}
	}
	return errors.Join(s.mem.Unmap(), s.file.Close())
}

func word(mem []byte, off int) *atomic.Uint32 {
	return (*atomic.Uint32)(unsafe.Pointer(&mem[off : off+4][0]))
}
