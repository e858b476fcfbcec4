package drivers

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/tidelock/tidelock/internal/base/framing"
	"github.com/tidelock/tidelock/internal/base/socket"
)

// safeCopies is how many times more the last datagram is sent to a device that cannot go safe by itself.
const safeCopies = 2

// A udpLink carries one frame in each datagram. It encodes and decodes as a serial line does.
type udpLink struct {
	*serialLink
	socket   *socket.Datagrams
	emulated bool
	to       netip.AddrPort
	follows  bool           // it answers whoever has sent the last frame
	from     netip.AddrPort // its host or its port may be open
	wireSize int            // of each datagram that comes, or zero if that varies

	// Where the rig names no sender, the first to send a good frame is the device, until it has been silent for the time-out.
	sender   netip.AddrPort
	senderAt time.Duration

	trouble udpTrouble
}

// udpTrouble is the latest that has gone wrong in each way.
type udpTrouble struct {
	refusal   error
	stranger  netip.AddrPort
	size      int
	wrongSize bool
}

func (d *Device) openUDP(emulated bool, counters *Counters) (Link, error) {
	device, ours, from, err := d.network.resolve()
	l := &udpLink{serialLink: d.newSerialLink(emulated, counters), emulated: emulated, to: device, from: from}
	if l.cable = d.newCable(nil, 0); emulated && err == nil {
		l.to, l.from, l.follows = reachable(ours), netip.AddrPort{}, d.network.listen.Port == 0
		if ours = device; !device.IsValid() {
			ours, err = socket.Facing(from, l.to)
		}
	}
	if err == nil {
		l.socket, err = socket.OpenDatagrams(ours)
	}
	if d.format.Framing == "fixed" && l.in.size > 0 {
		l.wireSize = d.format.WireSize(l.in.size)
	}
	l.decoder.Fits = nil // a datagram has no start that could be lost
	return l, err
}

func (l *udpLink) Send(values []float64) error {
	if l.out.size > 0 && l.to.Port() != 0 {
		l.frame(values)
		l.transmit()
	}
	return nil
}

func (l *udpLink) transmit() {
	switch err := l.socket.Send(l.next, l.to); {
	case errors.Is(err, socket.ErrFull):
		l.counters.Dropped++
	case err != nil:
		l.refused(err)
	}
}

// refused takes the network's word that a datagram has not arrived. The device may be starting, so only its time-out makes a fault of that.
func (l *udpLink) refused(why error) {
	l.counters.Refused, l.trouble.refusal = l.counters.Refused+1, why
}

func (l *udpLink) Receive(values []float64) (bool, error) {
	defer l.takeCounts()
	for range maxBurst {
		if l.decode(values) {
			return true, nil
		}
		if len(l.decoder.Waiting()) > 0 { // no frame goes on in the next datagram
			l.decoder.Abandon()
		}
		space := l.decoder.Space()
		size, sender, err := l.socket.Receive(space[:len(space)-1])
		switch {
		case err != nil:
			l.refused(err)
		case size < 0:
			return false, nil
		case l.isStranger(sender):
			l.counters.Foreign, l.trouble.stranger = l.counters.Foreign+1, sender
		case l.fill(space, size) && l.decode(values):
			if l.sender, l.senderAt, l.trouble.refusal = sender, now(), nil; l.follows {
				l.to = sender
			}
			return true, nil
		}
	}
	return false, nil
}

func (l *udpLink) isStranger(sender netip.AddrPort) bool {
	if l.emulated || l.from.IsValid() {
		return !socket.Matches(sender, l.from)
	}
	return l.sender.IsValid() && sender != l.sender && now()-l.senderAt < l.Timeout
}

// fill gives the decoder a datagram, unless its size is wrong.
func (l *udpLink) fill(space []byte, size int) bool {
	data := space[:min(size, len(space)-1)]
	switch {
	case size > 0 && size == len(data) && (l.wireSize == 0 || size == l.wireSize):
		if l.format.Framing == "line" && data[size-1] != '\n' {
			space[size], size = '\n', size+1
		}
		l.decoder.Filled(size)
		return true
	case l.wireSize > 0 && !l.in.fits(data[min(len(l.format.Sync), len(data)):]):
		l.counters.Other++ // another kind of packet
	case framing.IsLine(data):
		l.counters.SkippedBytes += uint64(size)
		l.Take(data)
	default:
		l.counters.WrongSize, l.counters.SkippedBytes = l.counters.WrongSize+1, l.counters.SkippedBytes+uint64(size)
		l.Take(data)
		l.Damage++
		l.trouble.size, l.trouble.wrongSize = size, true
	}
	return false
}

// Explain says what is known of answers that were not taken, or nothing.
func (l *udpLink) Explain() string {
	switch t := l.trouble; {
	case t.wrongSize && l.wireSize > 0:
		return fmt.Sprintf("a datagram of %d bytes came where the rig expects %d (compare the types under receive with the device's)", t.size, l.wireSize)
	case t.refusal != nil:
		return l.explainRefusal()
	case t.stranger.IsValid() && l.serialLink.Explain() == "":
		return l.explainStranger()
	}
	return l.serialLink.Explain()
}

func (l *udpLink) explainRefusal() string {
	return fmt.Sprintf("datagrams to %s do not arrive: %v (is the device running, at this address and port?)", l.Path, l.trouble.refusal)
}

func (l *udpLink) explainStranger() string {
	host := l.trouble.stranger.Addr().Unmap()
	return fmt.Sprintf("datagrams from another sender, %v, were passed over (if that is the device, give it 'from: \"%v\"')", netip.AddrPortFrom(host, l.trouble.stranger.Port()), host)
}

func (l *udpLink) Wait(timeout time.Duration) { l.socket.Wait(timeout) }

func (l *udpLink) Close() error {
	for n := 0; n < safeCopies && len(l.next) > 0 && !l.emulated && l.keepsOutputs(); n++ {
		time.Sleep(5 * time.Millisecond)
		l.transmit()
	}
	return l.socket.Close()
}

// countOrder tells lost, doubled and reordered datagrams apart, by the sequence that the received one echoes.
func (c *channel) countOrder(sequence uint64, fresh bool) {
	if c.Driver != "udp" || c.sequence.in < 0 {
		return
	}
	if fresh {
		step := sequence - c.echoed
		c.arrived = c.arrived<<step | 1
		if int64(c.echoed+1-c.first)*c.period >= c.excused { // a test's own fault is none of the network's
			c.counters.Lost += step - 1
		}
		return
	}
	switch behind := (c.echoed - uint64(c.frame[c.sequence.in])) & c.sequence.largest; {
	case behind >= 64 || behind > c.echoed-c.first:
	case c.arrived>>behind&1 != 0:
		c.counters.Doubled++
	default:
		c.arrived |= 1 << behind
		c.counters.Reordered++
		c.counters.Lost -= min(c.counters.Lost-c.before.Lost, 1)
	}
}

// warnOfNetwork gives a UDP device's warnings.
func (c *channel) warnOfNetwork(warn warner, l *udpLink) {
	if c.after.Foreign > c.before.Foreign {
		warn("stranger", "%s", l.explainStranger())
	}
	if c.after.Refused > c.before.Refused && l.trouble.refusal != nil {
		warn("refused", "%s", l.explainRefusal())
	}
}
