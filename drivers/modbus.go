package drivers

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/tidelock/tidelock/internal/base/framing"
	"github.com/tidelock/tidelock/internal/base/tty"
)

const (
	maxADU        = 256
	exceptionFlag = 0x80
	exceptionSize = 5

	illegalFunction, illegalAddress, acknowledge, deviceBusy = 1, 2, 5, 6
)

var exceptionNames = map[byte]string{
	illegalFunction: "illegal function", illegalAddress: "illegal data address", 3: "illegal data value", 4: "device failure",
	8: "memory parity error", 10: "gateway path unavailable", 11: "gateway target silent",
}

// A bus is what both ends of a Modbus RTU line share.
type bus struct {
	*Device
	port     *tty.Port
	counters *Counters
	out, in  []byte
	last     []byte // the latest good frame
}

func (d *Device) openModbus(emulated bool, counters *Counters) (Link, error) {
	port, err := d.openPort(emulated)
	if err != nil {
		return nil, err
	}
	b := bus{d, port, counters, make([]byte, 0, maxADU), make([]byte, 0, 4*maxADU), make([]byte, 0, 2*maxADU)}
	if emulated {
		return &modbusServer{bus: b, written: make([]float64, len(d.Send)), readable: make([]float64, len(d.Receive))}, nil
	}
	return &modbusMaster{
		bus: b, step: -1, latest: make([]float64, len(d.Send)), writing: make([]float64, len(d.Send)), read: make([]float64, len(d.Receive)),
	}, nil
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
	n, err := b.port.Write(frame)
	if n < len(frame) {
		b.counters.Dropped++
	}
	return err
}

// fill reads what has come, and reports whether that was anything.
func (b *bus) fill() (bool, error) {
	n, err := b.port.Read(b.in[len(b.in):cap(b.in)])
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
	b.in = b.in[:copy(b.in, b.in[at+len(frame):])]
	return frame
}

func (b *bus) discard() {
	b.counters.SkippedBytes += uint64(len(b.in))
	b.in = b.in[:0]
}

func (b *bus) Check() error  { return nil } // a hang-up shows in Receive
func (b *bus) Bytes() []byte { return b.last }

// A modbusMaster makes an exchange of each frame: it writes the outputs, and
// then reads the inputs. Each call does what can be done without waiting.
type modbusMaster struct {
	bus
	latest, writing, read []float64
	pending               bool          // latest waits for its exchange
	step                  int           // the request under way; -1 between exchanges
	asked                 bool          // it has gone out
	due                   time.Duration // when the line is free for it, or else when its reply is overdue
}

func (m *modbusMaster) Send(values []float64) error {
	if m.pending {
		m.counters.Dropped++
	}
	copy(m.latest, values)
	m.pending = true
	return m.ask()
}

func (m *modbusMaster) busy() bool { return m.pending || m.step >= 0 }

func (m *modbusMaster) ask() error {
	if m.asked || !m.busy() || now() < m.due {
		return nil
	}
	if m.step < 0 {
		copy(m.writing, m.latest)
		m.step, m.pending = 0, false
	}
	r := &m.modbus.requests[m.step]
	frame := m.head(r)
	if r.writes() {
		frame = m.modbus.appendData(frame, r, m.Device.Send, m.writing)
	}
	m.discard()
	m.asked, m.due = true, now()+m.line.Time(m.modbus.bytes())+m.Timeout/3
	return m.write(seal(frame))
}

// proceed goes on to this step, after the pause that marks a frame's end.
func (m *modbusMaster) proceed(step int) { m.step, m.asked, m.due = step, false, now()+m.modbus.gap }

func (m *modbusMaster) Receive(values []float64) (bool, error) {
	came, err := m.fill()
	if err != nil {
		return false, err
	}
	if !m.asked {
		if m.discard(); came { // a late reply is on the line
			m.proceed(m.step)
		}
		return false, m.ask()
	}
	r := &m.modbus.requests[m.step]
	_, size := r.sizes()
	reply := m.find(func(start []byte) int {
		switch {
		case start[1] == r.function|exceptionFlag:
			return exceptionSize
		case start[1] == r.function && (r.writes() && int(binary.BigEndian.Uint16(start[2:])) == r.address || !r.writes() && int(start[2]) == r.dataSize()):
			return size
		}
		return 0
	})
	switch {
	case reply == nil && now() < m.due:
		return false, nil
	case reply == nil:
		m.counters.Timeouts++
		m.proceed(-1)
		return false, nil
	case reply[1] != r.function:
		m.proceed(-1)
		return false, m.exception(r, reply[2])
	case !r.writes():
		m.modbus.parseData(reply[3:], r, m.Device.Receive, m.read)
	}
	if m.step+1 < len(m.modbus.requests) {
		m.proceed(m.step + 1)
		return false, m.ask()
	}
	m.proceed(-1)
	copy(values, m.read)
	return true, nil
}

func (m *modbusMaster) exception(r *request, code byte) error {
	if m.counters.Exceptions++; code == acknowledge || code == deviceBusy {
		return nil // the next exchange asks again
	}
	return fmt.Errorf("unit %d answers function %d, for %s %d to %d, with Modbus exception %d %s (compare the rig with the device's map; addresses count from 0)",
		m.modbus.unit, r.function, tableKeys[r.table], r.address, r.address+r.count-1, code, exceptionNames[code])
}

func (m *modbusMaster) Wait(timeout time.Duration) {
	if m.busy() {
		timeout = min(timeout, m.due-now())
	}
	m.port.Wait(timeout)
}

// Close finishes the exchanges that wait, of which the last has the safe values.
func (m *modbusMaster) Close() error {
	for deadline := now() + maxLinger; m.busy() && now() < deadline; m.Wait(time.Millisecond) {
		if _, err := m.Receive(m.read); err != nil {
			break
		}
	}
	return m.port.Close()
}
