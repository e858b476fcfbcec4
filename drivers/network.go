package drivers

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"syscall"

	"github.com/tidelock/tidelock/internal/base/socket"
	"github.com/tidelock/tidelock/internal/base/textfile"
)

const modbusPort = 502

// addresses say where a device is on a network. One that is not given is zero.
type addresses struct {
	device, listen socket.Address
	from           socket.Address // of its answers, where that is not its own
}

func (a *addresses) given() bool { return a.device.Port != 0 || a.listen.Port != 0 }

func (d *Device) parseAddresses(n *textfile.Node) {
	address, listen, from := n.Get("address"), n.Get("listen"), n.Get("from")
	a := &d.network
	a.device, a.listen, a.from = textfile.Parse(address, a.device, socket.ParseAddress), textfile.Parse(listen, a.listen, socket.ParseAddress), textfile.Parse(from, a.from, socket.ParseAddress)
	if d.Driver == "modbus" {
		a.device.Port = cmp.Or(a.device.Port, modbusPort)
	}
	address.Check(!address.Given() || a.device.Host != "" && a.device.Port != 0, "give the device's host and its port, such as 192.168.1.20:5000")
	listen.Check(!listen.Given() || a.listen.Port != 0, "give a port, or one of this host's addresses with a port, such as 0.0.0.0:5000")
	from.Check(!from.Given() || a.from.Host != "", "give a host, or a host and a port, such as 192.168.1.20")
	switch {
	case d.Driver == "tcp":
		n.Check(address.Given() != listen.Given(), "give either address, to connect to the device, or listen, where the device connects")
		from.Check(!from.Given() || listen.Given(), "has a meaning only with listen")
	case d.Driver == "udp" && !d.isSent():
		n.Check(listen.Given(), "device %q is sent nothing, so it cannot learn our port: give listen", d.Name)
	default:
		n.Need("address")
	}
	n.Check(a.listen != a.device, "listen is our address, and address is the device's: they cannot be the same")
	if d.Path = a.device.String(); !address.Given() {
		d.Path = a.listen.String()
	}
}

// resolve returns the device's address, ours, and that which its frames must come from.
func (a *addresses) resolve() (device, ours, from netip.AddrPort, err error) {
	device, deviceErr := a.device.Resolve()
	ours, ourErr := a.listen.Resolve()
	from, fromErr := cmp.Or(a.from, a.device).Resolve()
	if err = cmp.Or(deviceErr, ourErr, fromErr); err == nil {
		ours, err = socket.Facing(ours, from)
	}
	if device.Addr().Is4() && ours.Addr() == netip.IPv6Unspecified() {
		ours = netip.AddrPortFrom(netip.IPv4Unspecified(), ours.Port())
	}
	return device, ours, from, err
}

// reachable returns where a program on this host finds a socket that listens at an address.
func reachable(listening netip.AddrPort) netip.AddrPort {
	if listening.Addr().IsUnspecified() {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), listening.Port())
	}
	return listening
}

// notSerial has the methods of a port that only a serial line gives a meaning to.
type notSerial struct{}

func (notSerial) Damaged() (from, to int) { return 0, 0 }
func (notSerial) Others() []string        { return nil }

// A stream is a TCP connection as a cable's port. It outlives a dropped connection, and makes the next.
type stream struct {
	*socket.Stream
	notSerial
	counters *Counters
	emulated bool
	dropped  func() // has its link forget what was under way
}

func (d *Device) openStream(emulated bool, counters *Counters) (*stream, error) {
	device, ours, from, err := d.network.resolve()
	s := &stream{counters: counters, emulated: emulated}
	switch weListen := d.network.listen.Port != 0; {
	case err != nil:
	case emulated && weListen:
		s.Stream, err = socket.Dial(reachable(ours))
	case emulated:
		s.Stream, err = socket.Listen(device, netip.AddrPort{})
	case weListen:
		s.Stream, err = socket.Listen(ours, from)
	default:
		s.Stream, err = socket.Dial(device)
	}
	return s, err
}

func (s *stream) Read(b []byte) (int, error) {
	n, err := s.Stream.Read(b)
	s.counters.Refused, s.counters.Foreign, s.counters.Reopened = s.Refused, s.Foreign, max(s.Connections, 1)-1
	if err != nil {
		err = s.noteDrop(err)
	}
	return n, err
}

// noteDrop returns the error, unless this end is an emulator's, which waits for the next connection.
func (s *stream) noteDrop(err error) error {
	s.counters.Disconnects++
	if s.dropped(); s.emulated {
		return nil
	}
	return err
}

// Unconnected says why a cable has no connection, or returns nil if it has one or needs none.
func (c *cable) Unconnected() error {
	if c == nil || c.stream == nil {
		return nil
	}
	return c.stream.Connect()
}

// explainUnconnected words that.
func (d *Device) explainUnconnected(why error) string {
	switch {
	case d.network.listen.Port != 0:
		return fmt.Sprintf("it has not connected to %s (is it running, and does it know this address?)", d.Path)
	case errors.Is(why, syscall.ECONNREFUSED):
		return fmt.Sprintf("%s has refused the connection (is the device running, at this port? 'tidelock simhw --rig FILE' stands in for it)", d.Path)
	}
	return fmt.Sprintf("no connection to %s: %v (check its address, its cable and its power)", d.Path, why)
}
