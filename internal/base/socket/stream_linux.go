package socket

import (
	"errors"
	"fmt"
	"net/netip"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tidelock/tidelock/internal/base/host"
)

const (
	// redialAfter is the pause after a refusal, and giveUpAfter how long one attempt may take.
	redialAfter = 20 * time.Millisecond
	giveUpAfter = time.Second
	// linger bounds how long Close waits for the peer to read the rest.
	linger = 250 * time.Millisecond
)

var errNobody = errors.New("nobody has connected")

// A Stream is one end of a TCP connection. It connects, or takes a connection, whenever it has none.
type Stream struct {
	Counts
	fd, listener descriptor
	peer         netip.AddrPort // to connect to, or to take a connection from
	connected    bool
	broken       bool          // a write has failed, and Read has yet to say so
	tried        time.Duration // when the latest attempt began
	why          error         // there is no connection
}

// Dial returns a stream that connects to a peer.
func Dial(peer netip.AddrPort) (*Stream, error) {
	return &Stream{fd: -1, listener: -1, peer: peer, tried: -redialAfter, why: unix.ETIMEDOUT}, nil
}

// Listen returns a stream that takes one connection at a time, from a peer that matches.
func Listen(local, peer netip.AddrPort) (*Stream, error) {
	listener, err := bound(local, unix.SOCK_STREAM)
	if err != nil {
		return nil, err
	}
	if err := unix.Listen(int(listener), 4); err != nil {
		listener.close()
		return nil, fmt.Errorf("listening at %v: %w", local, err)
	}
	return &Stream{fd: -1, listener: listener, peer: peer, why: errNobody}, nil
}

// Connect does what it can towards a connection without waiting. It returns nil if there is one, or else why not.
func (s *Stream) Connect() error {
	switch {
	case s.connected:
		return nil
	case s.listener >= 0:
		s.accept()
	default:
		s.dial()
	}
	if !s.connected {
		return s.why
	}
	s.Connections++
	s.fd.set(unix.IPPROTO_TCP, unix.TCP_NODELAY, 1)
	s.fd.set(unix.SOL_SOCKET, unix.SO_KEEPALIVE, 1) // a peer that only talks may have restarted
	s.fd.set(unix.IPPROTO_TCP, unix.TCP_KEEPIDLE, 1)
	s.fd.set(unix.IPPROTO_TCP, unix.TCP_KEEPINTVL, 1)
	return nil
}

func (s *Stream) accept() {
	var from rawAddress
	size := uint32(unsafe.Sizeof(from))
	fd, _, errno := unix.RawSyscall6(unix.SYS_ACCEPT4, uintptr(s.listener), uintptr(unsafe.Pointer(&from)), uintptr(unsafe.Pointer(&size)), unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0, 0)
	if errno != 0 {
		return
	}
	if s.fd, s.connected = descriptor(fd), Matches(from.plain(), s.peer); !s.connected {
		s.Foreign++
		s.fd.close()
	}
}

func (s *Stream) dial() {
	to, now := newRawAddress(s.peer), host.Now()
	if s.fd < 0 {
		if now-s.tried < redialAfter {
			return
		}
		var err error
		if s.fd, err = open(int(to.Family), unix.SOCK_STREAM, 0); err != nil {
			s.why = err
			return
		}
		s.tried = now
	}
	_, _, errno := unix.RawSyscall(unix.SYS_CONNECT, uintptr(s.fd), uintptr(unsafe.Pointer(&to)), to.size())
	if errno == unix.EINPROGRESS && s.fd.wait(unix.POLLOUT, 0) { // a second call has the outcome
		_, _, errno = unix.RawSyscall(unix.SYS_CONNECT, uintptr(s.fd), uintptr(unsafe.Pointer(&to)), to.size())
	}
	switch errno {
	case 0, unix.EISCONN:
		if s.connected = !s.isOwnPeer(); s.connected {
			return
		}
		errno = unix.ECONNREFUSED
	case unix.EINPROGRESS, unix.EALREADY, unix.EINTR:
		if now-s.tried < giveUpAfter {
			return
		}
		errno = unix.ETIMEDOUT
	}
	s.Refused, s.why = s.Refused+1, errno
	s.fd.close()
}

// isOwnPeer reports whether the kernel has chosen the peer's port for ours, on one host, so that the socket talks to itself.
func (s *Stream) isOwnPeer() bool {
	var local rawAddress
	size := uint32(unsafe.Sizeof(local))
	_, _, _ = unix.RawSyscall(unix.SYS_GETSOCKNAME, uintptr(s.fd), uintptr(unsafe.Pointer(&local)), uintptr(unsafe.Pointer(&size)))
	return local.plain() == s.peer
}

// Read takes what has come, which may be nothing. It returns ErrDropped once for each connection that ends.
func (s *Stream) Read(b []byte) (int, error) {
	if len(b) == 0 || s.Connect() != nil {
		return 0, nil //nolint:nilerr // nothing has come yet
	}
	var from rawAddress
	n, errno := s.fd.receive(b, 0, &from)
	switch {
	case errno == 0 && n > 0:
		return n, nil
	case !s.broken && (errno == unix.EAGAIN || errno == unix.EINTR):
		return 0, nil
	}
	s.Drop()
	return 0, ErrDropped
}

// Drop ends the connection at once.
func (s *Stream) Drop() {
	s.fd.close()
	s.connected, s.broken, s.why = false, false, ErrDropped
}

// Write gives the connection what it has room for, which may be nothing. A failure shows in Read.
func (s *Stream) Write(b []byte) (int, error) {
	if !s.connected {
		return 0, nil
	}
	n, errno := s.fd.send(b, nil)
	if errno != 0 {
		s.broken = s.broken || errno != unix.EAGAIN && errno != unix.EINTR
		return 0, nil
	}
	return n, nil
}

// Queued returns how many written bytes the peer has had no room for.
func (s *Stream) Queued() int {
	var unsent int32
	if s.connected {
		_, _, _ = unix.RawSyscall(unix.SYS_IOCTL, uintptr(s.fd), unix.SIOCOUTQNSD, uintptr(unsafe.Pointer(&unsent)))
	}
	return int(unsent)
}

// Wait returns when there may be something to read or a new connection, or after the timeout.
func (s *Stream) Wait(timeout time.Duration) {
	switch {
	case s.connected:
		s.fd.wait(unix.POLLIN, timeout)
	case s.listener >= 0:
		s.listener.wait(unix.POLLIN, timeout)
	default:
		s.fd.wait(unix.POLLOUT, min(timeout, redialAfter))
	}
}

// Close lets the peer read to the end. To close with its answers unread would reset the connection, and it could lose our last frame.
func (s *Stream) Close() error {
	if s.connected && unix.Shutdown(int(s.fd), unix.SHUT_WR) == nil {
		var rest [4096]byte
		for deadline := host.Now() + linger; s.connected && host.Now() < deadline; {
			s.Wait(deadline - host.Now())
			_, _ = s.Read(rest[:]) // the end of the connection ends the loop
		}
	}
	s.fd.close()
	s.listener.close()
	return nil
}
