// Package socket has UDP, TCP and CAN sockets whose reads and writes never block and never allocate.
//
// Go's own sockets go through its poller and its scheduler, which a frame must not enter.
package socket

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// What can become of a peer.
var (
	ErrDropped = errors.New("the connection was dropped")
	ErrFull    = errors.New("the queue is full")
)

// An Address is a host and a port, as a file gives them. Either may be missing.
type Address struct {
	Host string
	Port uint16
}

// ParseAddress reads HOST:PORT, HOST or PORT. It looks up no name.
func ParseAddress(text string) (Address, error) {
	text = strings.TrimSpace(text)
	host, port, err := net.SplitHostPort(text)
	if _, notIP := netip.ParseAddr(strings.Trim(text, "[]")); err != nil && strings.Trim(text, "0123456789") == "" {
		host, port = "", text
	} else if err != nil && (notIP == nil || !strings.Contains(text, ":")) {
		host, port = strings.Trim(text, "[]"), ""
	} else if err != nil {
		host = "/"
	}
	number, err := strconv.ParseUint(port, 10, 16)
	_, notIP := netip.ParseAddr(host)
	if text == "" || strings.ContainsAny(host, "/, ") || port != "" && (err != nil || number == 0) || notIP != nil && host != "" && strings.Trim(host, "0123456789.") == "" {
		return Address{}, fmt.Errorf("%q is not an address such as 192.168.1.20:5000, with a port from 1 to 65535", text)
	}
	return Address{host, uint16(number)}, nil
}

func (a Address) String() string { return net.JoinHostPort(a.Host, strconv.Itoa(int(a.Port))) }

// Resolve looks the host up. Without one, the result has only the port.
func (a Address) Resolve() (netip.AddrPort, error) {
	if a.Host == "" {
		return netip.AddrPortFrom(netip.Addr{}, a.Port), nil
	}
	found, err := net.ResolveUDPAddr("udp", a.String())
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("%s: the host is not known (check its name, or give its number)", a.Host)
	}
	ip := found.AddrPort().Addr().Unmap()
	if link, err := net.InterfaceByName(ip.Zone()); ip.Zone() != "" && err == nil {
		ip = ip.WithZone(strconv.Itoa(link.Index))
	}
	return netip.AddrPortFrom(ip, a.Port), nil
}

// Facing gives a local address that has no host the one from which the peer is reached, or else loopback.
func Facing(local, peer netip.AddrPort) (netip.AddrPort, error) {
	if local.Addr().IsValid() {
		return local, nil
	}
	if !peer.Addr().IsValid() {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), local.Port()), nil
	}
	route, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(peer.Addr(), max(peer.Port(), 1)))) // this sends nothing
	if err != nil {
		return local, fmt.Errorf("%v: this host has no route to it (give the network interface an address in the device's subnet)", peer.Addr())
	}
	defer route.Close()
	return netip.AddrPortFrom(route.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap().WithZone(peer.Addr().Zone()), local.Port()), nil
}

// Matches reports whether a sender is the wanted one, whose host or port may be left open.
func Matches(sender, wanted netip.AddrPort) bool {
	return (!wanted.Addr().IsValid() || wanted.Addr().WithZone("") == sender.Addr().Unmap()) && (wanted.Port() == 0 || wanted.Port() == sender.Port())
}

// Counts say what has become of a stream's connections.
type Counts struct {
	Connections, Refused, Foreign uint64
}
