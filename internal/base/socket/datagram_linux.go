package socket

import (
	"errors"
	"net/netip"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Datagrams is a UDP socket. It is not connected, so that datagrams from strangers can be counted.
type Datagrams struct {
	fd descriptor

	// A long Wait receives a datagram itself, which saves a round trip two system calls.
	held     []byte
	size     int
	from     rawAddress
	fromSize uint32
	errno    unix.Errno
	state    int
}

// The states of a socket.
const (
	asking  = iota
	holding // Wait has received, and Receive has yet to pass that on
	emptied // it has, and so soon another look would find nothing
)

// napTime bounds a wait within recvfrom. The kernel rounds it up to its tick.
const napTime = 10 * time.Millisecond

// OpenDatagrams opens one at a local address.
func OpenDatagrams(local netip.AddrPort) (*Datagrams, error) {
	fd, err := bound(local, unix.SOCK_DGRAM)
	if err != nil {
		return nil, err
	}
	fd.enlarge()
	fd.set(unix.IPPROTO_IP, unix.IP_RECVERR, 1) // otherwise only a connected socket hears of a closed port
	fd.set(unix.IPPROTO_IPV6, unix.IPV6_RECVERR, 1)
	limit := unix.NsecToTimeval(int64(napTime))
	if err := errors.Join(unix.SetsockoptTimeval(int(fd), unix.SOL_SOCKET, unix.SO_RCVTIMEO, &limit), unix.SetNonblock(int(fd), false)); err != nil {
		fd.close()
		return nil, err
	}
	return &Datagrams{fd: fd, held: make([]byte, 1<<16)}, nil
}

// Send sends one datagram. An error is ErrFull, or why this one or an earlier one has not arrived.
func (d *Datagrams) Send(b []byte, to netip.AddrPort) error {
	raw := newRawAddress(to)
	_, errno := d.fd.send(b, &raw)
	switch errno {
	case 0:
		return nil
	case unix.EAGAIN, unix.ENOBUFS:
		return ErrFull
	}
	if d.clearErrors() { // the call has only reported the earlier one
		d.fd.send(b, &raw)
	}
	return errno
}

// Receive returns the size of the next datagram, which may be more than b holds, or -1.
// An error says why one that was sent has not arrived.
func (d *Datagrams) Receive(b []byte) (size int, from netip.AddrPort, err error) {
	switch d.state {
	case emptied:
		d.state = asking
		return -1, from, nil
	case holding:
		d.state = emptied
		copy(b, d.held[:max(d.size, 0)])
	default:
		d.size, d.errno = d.fd.receive(b, unix.MSG_TRUNC, &d.from)
	}
	switch d.errno {
	case 0:
		return d.size, d.from.plain(), nil
	case unix.EAGAIN, unix.EINTR:
		return -1, from, nil
	}
	d.clearErrors()
	return -1, from, d.errno
}

func (d *Datagrams) clearErrors() (found bool) {
	var raw rawAddress
	for range 64 {
		if _, errno := d.fd.receive(nil, unix.MSG_ERRQUEUE, &raw); errno != 0 {
			break
		}
		found = true
	}
	return found
}

// Wait returns when there may be a datagram, or after the timeout.
func (d *Datagrams) Wait(timeout time.Duration) {
	switch {
	case d.state == holding:
	case timeout < 2*napTime:
		d.state = asking
		d.fd.wait(unix.POLLIN, timeout)
	default:
		d.fromSize = uint32(unsafe.Sizeof(d.from))
		n, _, errno := unix.Syscall6(unix.SYS_RECVFROM, uintptr(d.fd), uintptr(unsafe.Pointer(&d.held[0])), uintptr(len(d.held)), 0, uintptr(unsafe.Pointer(&d.from)), uintptr(unsafe.Pointer(&d.fromSize)))
		if d.size, d.errno, d.state = int(n), errno, holding; errno == unix.EAGAIN || errno == unix.EINTR {
			d.state = asking
		}
	}
}

// Close closes the socket.
func (d *Datagrams) Close() error { d.fd.close(); return nil }
