package drivers

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"
)

// A modbusServer is an emulated device's end. It knows the requests that the
// rig gives rise to, and answers others with an exception. An exchange's last
// write is a frame received, and is acknowledged once the answer can be read.
type modbusServer struct {
	bus
	written, readable []float64
	raw               []uint64 // each written field's registers, which single writes fill one by one
	held              []byte   // the acknowledgement that waits
	heldBytes         [8]byte
	garble            uint32 // one more than the bit to flip
}

func requestSize(start []byte) int {
	switch function := start[1]; {
	case function >= 1 && function <= 6:
		return 8
	case function != 15 && function != 16:
		return 0
	case len(start) < 7:
		return 9
	}
	return 9 + int(start[6])
}

func (s *modbusServer) Receive(values []float64) (bool, error) {
	if _, err := s.fill(); err != nil {
		return false, err
	}
	requests := s.modbus.requests
	for {
		frame := s.find(requestSize)
		if frame == nil {
			return false, nil
		}
		i := slices.IndexFunc(requests, func(r request) bool {
			size, _ := r.sizes()
			head := s.head(&r)
			if r.single() {
				head = head[:4]
			}
			return len(frame) == size && bytes.HasPrefix(frame, head)
		})
		var err error
		switch s.held = nil; {
		case i < 0:
			err = s.reply(append(s.out[:0], frame[0], frame[1]|exceptionFlag, illegalAddress))
		case !requests[i].writes():
			err = s.reply(s.modbus.appendData(append(s.out[:0], frame[:2]...), &requests[i], s.Device.Receive, s.readable))
		default:
			s.store(frame, &requests[i])
			if i+1 == len(requests) || !requests[i+1].writes() {
				s.held = append(s.heldBytes[:0], frame[:6]...)
				copy(values, s.written)
				return true, nil
			}
			err = s.reply(append(s.out[:0], frame[:6]...))
		}
		if err != nil {
			return false, err
		}
	}
}

func (s *modbusServer) store(frame []byte, r *request) {
	if !r.single() {
		s.modbus.parseData(frame[7:], r, s.Device.Send, s.written)
		return
	}
	value := uint64(binary.BigEndian.Uint16(frame[4:]))
	for _, at := range r.fields {
		f := &s.Device.Send[at]
		s.raw[at] = s.raw[at]&^(0xFFFF<<(16*r.part)) | value<<(16*r.part)
		if s.written[at] = f.fromRegisters(s.modbus.arrange(s.raw[at], f.width())); r.table.bits() {
			s.written[at] = f.fromBits(min(value, 1))
		}
	}
}

func (s *modbusServer) reply(frame []byte) error {
	if frame = seal(frame); s.garble > 0 {
		bit := int(s.garble-1) % (8 * len(frame))
		frame[bit/8] ^= 1 << (bit % 8)
		s.garble = 0
	}
	return s.write(frame)
}

func (s *modbusServer) Send(values []float64) error {
	copy(s.readable, values)
	if s.held == nil {
		return nil
	}
	frame := s.held
	s.held = nil
	return s.reply(frame)
}

func (s *modbusServer) Garble(choice uint32) bool {
	s.garble = choice>>1 + 1
	return true
}

func (s *modbusServer) Wait(timeout time.Duration) { s.port.Wait(timeout) }
func (s *modbusServer) Close() error               { return s.port.Close() }
