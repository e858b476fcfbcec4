package drivers

import (
	"github.com/tidelock/tidelock/internal/base/dbc"
	"github.com/tidelock/tidelock/internal/base/textfile"
)

// A protection is the rolling counter and the checksum of a CAN message. Either may be nil.
type protection struct {
	counter      *dbc.Signal
	lowest, span uint64 // it counts from lowest, and has so many values

	checksum *dbc.Signal
	kind     string
	start    byte
}

func (m *canMessage) parseProtection(n *textfile.Node) {
	if s := textfile.Parse(n.Get("counter"), nil, m.signal); s != nil {
		n.Get("counter").Check(!s.Float && !s.Selects && s.Multiplexer == nil && s.Length <= 32, "%q must be an integer of up to 32 bits, which is in every frame", s.Name)
		m.counter, m.span = s, 1<<s.Length
		if lowest, highest := s.Raw(s.Min), s.Raw(s.Max); !s.Signed && lowest < highest { // some stop short, such as at 14
			m.lowest, m.span = lowest, highest-lowest+1
		}
	}
	checksum := n.Get("checksum")
	if !checksum.Given() {
		return
	}
	checksum.Check(checksum.IsMap(), "give the signal and the kind, such as {signal: Checksum, kind: xor}")
	checksum.Allow("signal", "kind", "start")
	m.kind = checksum.Need("kind").Choice("xor", "sum", "crc8-j1850")
	m.start = byte(checksum.Get("start").Int(map[string]int{"crc8-j1850": 0xFF}[m.kind], 0, 0xFF))
	if s := textfile.Parse(checksum.Need("signal"), nil, m.signal); s != nil {
		wholeByte := s.Length == 8 && (s.Big && s.Start%8 == 7 || !s.Big && s.Start%8 == 0)
		checksum.Check(wholeByte && !s.Selects && s.Multiplexer == nil && s != m.counter, "%q must be one whole byte, which is in every frame", s.Name)
		m.checksum = s
	}
}

// sum returns the checksum of all bytes but its own.
func (p *protection) sum(data []byte) uint64 {
	sum := p.start
	for i, c := range data {
		switch {
		case i == p.checksum.Start/8:
		case p.kind == "sum":
			sum += c
		case p.kind == "xor":
			sum ^= c
		default:
			sum ^= c
			for range 8 {
				sum = sum<<1 ^ sum>>7*0x1D
			}
		}
	}
	if p.kind == "crc8-j1850" {
		sum = ^sum
	}
	return uint64(sum)
}

// protect fills in both, for the message's nth frame.
func (p *protection) protect(data []byte, nth uint64) {
	if p.counter != nil {
		p.counter.Put(data, p.lowest+nth%p.span)
	}
	if p.checksum != nil {
		p.checksum.Put(data, p.sum(data))
	}
}
