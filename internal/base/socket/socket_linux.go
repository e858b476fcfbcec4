package socket

import (
	"errors"
	"fmt"
	"math/bits"
	"net/netip"
	"strconv"
	"time"
	"unsafe"

	"golang.org/x/sys/cpu"
	"golang.org/x/sys/unix"
)

// receiveBuffer holds what a busy peer sends during a long frame.
const receiveBuffer = 4 << 20

// A descriptor is an open socket, or -1.
type descriptor int

func open(family, kind, protocol int) (descriptor, error) {
	fd, _, errno := unix.RawSyscall(unix.SYS_SOCKET, uintptr(family), uintptr(kind|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC), uintptr(protocol))
	if errno != 0 {
		return -1, errno
	}
	return descriptor(fd), nil
}

// set sets an option that the socket can do without, and reports whether that worked.
func (d descriptor) set(level, option int, value int32) bool {
	_, _, errno := unix.RawSyscall6(unix.SYS_SETSOCKOPT, uintptr(d), uintptr(level), uintptr(option), uintptr(unsafe.Pointer(&value)), 4, 0)
	return errno == 0
}

// enlarge asks for a large receive buffer. Without privileges, the system's limit holds.
func (d descriptor) enlarge() {
	if !d.set(unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, receiveBuffer) {
		d.set(unix.SOL_SOCKET, unix.SO_RCVBUF, receiveBuffer)
	}
}

func (d descriptor) wait(events int16, timeout time.Duration) bool {
	poll, limit := unix.PollFd{Fd: int32(d), Events: events}, unix.NsecToTimespec(int64(max(timeout, 0)))
	if timeout <= 0 {
		_, _, _ = unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&poll)), 1, uintptr(unsafe.Pointer(&limit)), 0, 0, 0)
	} else {
		_, _, _ = unix.Syscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&poll)), 1, uintptr(unsafe.Pointer(&limit)), 0, 0, 0)
	}
	return poll.Revents != 0
}

// send writes to an address or, with nil, to the socket's peer.
func (d descriptor) send(b []byte, to *rawAddress) (int, unix.Errno) {
	size := uintptr(0)
	if to != nil {
		size = to.size()
	}
	n, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(d), uintptr(unsafe.Pointer(unsafe.SliceData(b))), uintptr(len(b)), unix.MSG_NOSIGNAL|unix.MSG_DONTWAIT, uintptr(unsafe.Pointer(to)), size)
	return int(n), errno
}

func (d descriptor) receive(b []byte, flags uintptr, from *rawAddress) (int, unix.Errno) {
	size := uint32(unsafe.Sizeof(*from))
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, uintptr(d), uintptr(unsafe.Pointer(unsafe.SliceData(b))), uintptr(len(b)), flags|unix.MSG_DONTWAIT, uintptr(unsafe.Pointer(from)), uintptr(unsafe.Pointer(&size)))
	return int(n), errno
}

// overflows returns how many packets the kernel has dropped for want of room in the receive buffer.
func (d descriptor) overflows() uint64 {
	var info [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(info))
	_, _, _ = unix.RawSyscall6(unix.SYS_GETSOCKOPT, uintptr(d), unix.SOL_SOCKET, unix.SO_MEMINFO, uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	return uint64(info[unix.SK_MEMINFO_DROPS])
}

func (d *descriptor) close() {
	if *d >= 0 {
		_, _, _ = unix.RawSyscall(unix.SYS_CLOSE, uintptr(*d), 0, 0)
	}
	*d = -1
}

// bound returns a socket at a local address.
func bound(local netip.AddrPort, kind int) (descriptor, error) {
	raw := newRawAddress(local)
	d, err := open(int(raw.Family), kind, 0)
	if err != nil {
		return d, fmt.Errorf("%v: %w", local, err)
	}
	if kind == unix.SOCK_STREAM {
		d.set(unix.SOL_SOCKET, unix.SO_REUSEADDR, 1)
	}
	_, _, errno := unix.RawSyscall(unix.SYS_BIND, uintptr(d), uintptr(unsafe.Pointer(&raw)), raw.size())
	if errno == 0 {
		return d, nil
	}
	d.close()
	cure := "choose another address"
	switch {
	case errors.Is(errno, unix.EADDRINUSE):
		cure = "stop the program that has it; 'ss -tulpn' names it"
	case errors.Is(errno, unix.EADDRNOTAVAIL):
		cure = "only an address of this host can be listened at, such as 127.0.0.1"
	case errors.Is(errno, unix.EACCES):
		cure = "a port below 1024 needs privileges"
	}
	return d, fmt.Errorf("listening at %v: %w (%s)", local, errno, cure)
}

// A rawAddress is the kernel's form of an address of either family.
type rawAddress unix.RawSockaddrInet6

func networkOrder(port uint16) uint16 {
	if cpu.IsBigEndian {
		return port
	}
	return bits.ReverseBytes16(port)
}

func newRawAddress(a netip.AddrPort) (r rawAddress) {
	if r.Port = networkOrder(a.Port()); a.Addr().Is4() {
		r.Family, r.four().Addr = unix.AF_INET, a.Addr().As4()
		return r
	}
	r.Family, r.Addr = unix.AF_INET6, a.Addr().As16()
	if zone := a.Addr().Zone(); zone != "" {
		index, _ := strconv.Atoi(zone) // Resolve has made it a number
		r.Scope_id = uint32(index)
	}
	return r
}

func (r *rawAddress) four() *unix.RawSockaddrInet4 {
	return (*unix.RawSockaddrInet4)(unsafe.Pointer(r))
}

func (r *rawAddress) size() uintptr {
	if r.Family == unix.AF_INET {
		return unix.SizeofSockaddrInet4
	}
	return unix.SizeofSockaddrInet6
}

func (r *rawAddress) plain() netip.AddrPort {
	if r.Family == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4(r.four().Addr), networkOrder(r.Port))
	}
	return netip.AddrPortFrom(netip.AddrFrom16(r.Addr), networkOrder(r.Port))
}
