package socket

import (
	"net/netip"
	"time"

	"golang.org/x/sys/unix"
)

// Datagrams is a UDP socket. It is not connected, so that datagrams from strangers can be counted.
type Datagrams struct{ fd descriptor }

// OpenDatagrams opens one at a local address.
func OpenDatagrams(local netip.AddrPort) (*Datagrams, error) {
	fd, err := bound(local, unix.SOCK_DGRAM)
	if err != nil {
		return nil, err
	}
	fd.enlarge()
	fd.set(unix.IPPROTO_IP, unix.IP_RECVERR, 1) // otherwise only a connected socket hears of a closed port
	fd.set(unix.IPPROTO_IPV6, unix.IPV6_RECVERR, 1)
	return &Datagrams{fd}, nil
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
	var raw rawAddress
	size, errno := d.fd.receive(b, unix.MSG_TRUNC, &raw)
	switch errno {
	case 0:
		return size, raw.plain(), nil
	case unix.EAGAIN, unix.EINTR:
		return -1, from, nil
	}
	d.clearErrors()
	return -1, from, errno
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
func (d *Datagrams) Wait(timeout time.Duration) { d.fd.wait(unix.POLLIN, timeout) }

// Close closes the socket.
func (d *Datagrams) Close() error { d.fd.close(); return nil }
