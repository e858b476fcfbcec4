package shm

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"unsafe"

	"github.com/edsrzf/mmap-go"
	"golang.org/x/sys/unix"
)

type lockProbe = unix.Flock_t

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
	_, _, errno := unix.RawSyscall(sysFcntl, s.fd, unix.F_OFD_GETLK, uintptr(unsafe.Pointer(&s.probe)))
	return errno == 0 && s.probe.Type != unix.F_UNLCK
}

// lastToLeave takes the set-up lock, and reports whether nobody else has the file at the segment's path.
func (s *Segment) lastToLeave() bool {
	return s.lock(unix.F_OFD_SETLKW, unix.F_WRLCK, lockSetup) == nil && !s.peerHoldsLock() && s.stillAtPath()
}
