package drivers

import (
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/base/framing"
)

// A Modbus TCP frame is a transaction, a protocol of 0 and a length, each of two bytes, and then an RTU frame without its CRC.
const tcpHeaderSize = 6

var errNotModbus = errors.New("what it sends is not Modbus TCP (check the port; a gateway must not be set to RTU over TCP)")

// A modbusStream is a port that turns RTU frames into Modbus TCP and back, so that one master and one server serve both.
// A reply names its transaction, so one that comes late never reaches the master.
type modbusStream struct {
	*stream
	unit        byte
	transaction uint16
	askedAt     [64]time.Duration // by transaction
	late        func(took time.Duration)
	in, out     []byte
}

func newModbusStream(s *stream, unit byte) *modbusStream {
	return &modbusStream{stream: s, unit: unit, in: make([]byte, 0, 8*maxADU), out: make([]byte, 0, tcpHeaderSize+maxADU)}
}

func (m *modbusStream) Write(frame []byte) (int, error) {
	if framing.ModbusCRC(frame) != 0 { // the emulator's damage, which TCP would not deliver
		return len(frame), nil
	}
	if !m.emulated {
		m.transaction++
		m.askedAt[int(m.transaction)%len(m.askedAt)] = now()
	}
	if m.Queued() > 0 { // the peer has stopped reading, and old requests must not pile up
		return 0, nil
	}
	body := frame[:len(frame)-2]
	m.out = append(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint16(m.out[:0], m.transaction), uint32(len(body))), body...)
	switch n, err := m.stream.Write(m.out); n {
	case 0:
		return 0, err
	case len(m.out):
		return len(frame), err
	}
	return 0, m.abandon(errors.New("it has stopped reading"))
}

// abandon ends a connection on which frames can no longer be told apart.
func (m *modbusStream) abandon(why error) error {
	m.Drop()
	m.in = m.in[:0]
	return m.noteDrop(why)
}

// Read gives one whole frame, or nothing.
func (m *modbusStream) Read(b []byte) (int, error) {
	disconnects := m.counters.Disconnects
	n, err := m.stream.Read(m.in[len(m.in):cap(m.in)])
	if m.in = m.in[:len(m.in)+n]; m.counters.Disconnects > disconnects {
		m.in = m.in[:0]
	}
	for len(m.in) >= tcpHeaderSize {
		transaction, size := binary.BigEndian.Uint16(m.in), binary.BigEndian.Uint32(m.in[2:])
		if size < 2 || size > maxADU-2 {
			return 0, m.abandon(errNotModbus)
		}
		end := tcpHeaderSize + int(size)
		if end > len(m.in) || end > len(b) {
			break
		}
		frame := append(b[:0], m.in[tcpHeaderSize:end]...)
		m.in = slices.Delete(m.in, 0, end)
		if m.emulated {
			m.transaction = transaction
		}
		if behind := int(m.transaction - transaction); behind > 0 {
			if m.counters.Stale++; behind < len(m.askedAt) {
				m.late(now() - m.askedAt[int(transaction)%len(m.askedAt)])
			}
			continue
		}
		frame[0] = m.unit // some servers answer with 0 or 255
		return len(seal(frame)), nil
	}
	return 0, err
}

func (m *modbusStream) Wait(timeout time.Duration) {
	if len(m.in) < tcpHeaderSize || len(m.in) < tcpHeaderSize+int(binary.BigEndian.Uint16(m.in[4:])) {
		m.stream.Wait(timeout)
	}
}
