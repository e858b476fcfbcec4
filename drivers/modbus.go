package drivers

import (
	"encoding/binary"
	"time"

	"github.com/tidelock/tidelock/internal/base/framing"
)

const (
	maxADU        = 256
	exceptionFlag = 0x80
	exceptionSize = 5

	illegalFunction, illegalAddress, acknowledge, deviceBusy = 1, 2, 5, 6
)

var exceptionNames = map[byte]string{
	acknowledge: "acknowledge", deviceBusy: "busy",
	illegalFunction: "illegal function", illegalAddress: "illegal data address", 3: "illegal data value", 4: "device failure",
	8: "memory parity error", 10: "gateway path unavailable", 11: "gateway target silent",
}

// A bus is what both ends of a Modbus line or connection share.
type bus struct {
	*Device
	*cable
	counters *Counters
	out, in  []byte
	last     []byte // the latest good frame
}

func (d *Device) openModbus(emulated bool, counters *Counters) (Link, error) {
	line, err := d.openCable(emulated, maxADU, counters)
	if err != nil {
		return nil, err
	}
	var tcp *modbusStream
	if line.stream != nil {
		tcp = newModbusStream(line.stream, d.modbus.unit)
		line.port, tcp.dropped = tcp, func() {}
	}
	b := bus{d, line, counters, make([]byte, 0, maxADU), make([]byte, 0, 4*maxADU), make([]byte, 0, 2*maxADU)}
	if emulated {
		return &modbusServer{bus: b, written: make([]float64, len(d.Send)), readable: make([]float64, len(d.Receive)), raw: make([]uint64, len(d.Send))}, nil
	}
	m := newModbusMaster(b)
	if tcp != nil {
		tcp.dropped = m.startAgain
		tcp.late = func(took time.Duration) { m.slowest = max(m.slowest, min(took, m.Timeout)) }
	}
	return m, nil
}

// head starts a frame that names the request's place.
func (b *bus) head(r *request) []byte {
	be := binary.BigEndian
	return be.AppendUint16(be.AppendUint16(append(b.out[:0], b.modbus.unit, r.function), uint16(r.address)), uint16(r.count))
}

func seal(frame []byte) []byte {
	return binary.LittleEndian.AppendUint16(frame, uint16(framing.ModbusCRC(frame)))
}

// write sends a frame. One that a full line cuts short is lost, as in noise.
func (b *bus) write(frame []byte) error {
	b.sending(frame)
	n, err := b.port.Write(frame)
	if n < len(frame) {
		b.counters.Dropped++
	}
	return err
}

// fill reads what has come, and reports whether that was anything.
func (b *bus) fill() (bool, error) {
	n, _, _, err := b.read(b.in[len(b.in):cap(b.in)]) // the CRC finds damage
	b.in = b.in[:len(b.in)+n]
	return n > 0, err
}

// find returns the first good frame for this unit, or nil. Given a frame's
// first bytes, size says how long it is, or 0 if it cannot be one.
func (b *bus) find(size func(start []byte) int) (frame []byte) {
	at := 0
	for ; len(b.in)-at >= exceptionSize; at++ {
		rest := b.in[at:]
		n := size(rest)
		if rest[0] != b.modbus.unit || n == 0 {
			continue
		}
		if n > len(rest) {
			break
		}
		if framing.ModbusCRC(rest[:n]) == 0 {
			b.last = append(b.last[:0], rest[:n]...)
			frame = b.last
			break
		}
		b.counters.BadChecksum++
	}
	b.counters.SkippedBytes += uint64(at)
	if b.Take(b.in[:at]); frame != nil {
		b.EndLine()
	}
	b.in = b.in[:copy(b.in, b.in[at+len(frame):])]
	return frame
}

func (b *bus) discard() {
	b.counters.SkippedBytes += uint64(len(b.in))
	b.Take(b.in)
	b.in = b.in[:0]
}

func (b *bus) Check() error  { return nil } // a hang-up shows in Receive
func (b *bus) Bytes() []byte { return b.last }
