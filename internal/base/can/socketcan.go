package can

import (
	"encoding/binary"
	"errors"

	"github.com/tidelock/tidelock/internal/base/socket"
)

// The kernel's frame is an id in the host's byte order, a size, flags, two spare bytes, and 8 or 64 of data.
const (
	headerSize  = 8
	classicSize = headerSize + 8
	fdSize      = headerSize + 64

	remoteFlag, errorFlag = 1 << 30, 1 << 29
	fastFlag              = 1
)

// The classes of an error frame, which are bits of its id.
const (
	sendTimeout     = 0x001
	controllerState = 0x004
	protocolError   = 0x008
	transceiver     = 0x010
	noAcknowledge   = 0x020
	busOff          = 0x040
	busError        = 0x080
	restarted       = 0x100
)

const unacknowledged = "no node acknowledges our frames (is the device powered, and at the same bitrate?)"

type socketBus struct {
	*socket.CAN
	health    *Health
	raw       [fdSize]byte
	off       bool
	came      bool // a frame has, since the socket was last found empty
	overflows uint64
}

// OpenSocket opens a SocketCAN interface. It hears only these ids or, with nil, all.
func OpenSocket(name string, ids []uint32, needsFD bool, health *Health) (Bus, error) {
	s, err := socket.OpenCAN(name, ids, needsFD)
	if err != nil {
		return nil, err
	}
	return &socketBus{CAN: s, health: health}, nil
}

func (b *socketBus) Send(f *Frame) (bool, error) {
	if b.off { // the kernel would take the frame and drop it
		return false, nil
	}
	b.raw = [fdSize]byte{4: byte(f.Size)}
	binary.NativeEndian.PutUint32(b.raw[:], f.ID)
	copy(b.raw[headerSize:], f.Data())
	size := classicSize
	if f.FD {
		size = fdSize
	}
	if f.Fast {
		b.raw[5] = fastFlag
	}
	switch err := b.Write(b.raw[:size]); {
	case errors.Is(err, socket.ErrFull):
		return false, nil
	case err != nil:
		return false, ErrGone
	}
	return true, nil
}

func (b *socketBus) Flush() (bool, error) { return true, nil }

func (b *socketBus) Receive(f *Frame) (bool, error) {
	for range 256 { // a storm of error frames must not hold the caller
		n, err := b.Read(b.raw[:])
		if err != nil {
			return false, ErrGone
		}
		if n < classicSize {
			break
		}
		id := binary.NativeEndian.Uint32(b.raw[:])
		switch b.came = true; {
		case id&errorFlag != 0:
			if b.health.note(id, b.raw[headerSize:]); id&busOff != 0 {
				b.off = true
				return false, ErrBusOff
			}
			b.off = b.off && id&restarted == 0
		case id&remoteFlag == 0:
			f.ID, f.FD, f.Fast = id, n == fdSize, n == fdSize && b.raw[5]&fastFlag != 0
			f.Size, b.off = copy(f.Bytes[:], b.raw[headerSize:min(n, headerSize+int(b.raw[4]))]), false
			return true, nil
		}
	}
	if b.came {
		overflows := b.Overflows()
		b.health.Lost, b.overflows, b.came = b.health.Lost+overflows-b.overflows, overflows, false
	}
	return false, nil
}

// note takes an error frame.
func (h *Health) note(class uint32, data []byte) {
	const overflow, warning, passive = 0x01, 0x0C, 0x30 // of the controller's state
	state := byte(0)
	if class&controllerState != 0 && len(data) > 1 {
		state = data[1]
	}
	switch {
	case class&busOff != 0:
		h.BusOff, h.Latest = h.BusOff+1, "the controller has gone bus-off"
	case class&noAcknowledge != 0:
		h.Latest = unacknowledged
	case state&overflow != 0:
		h.Lost, h.Latest = h.Lost+1, "the controller's buffer has overflowed"
	case state&passive != 0:
		h.Latest = errorPassive
	case state&warning != 0:
		h.Latest = errorWarning
	case class&transceiver != 0:
		h.Latest = "the transceiver finds a wire open or shorted"
	case class&sendTimeout != 0:
		h.Latest = "a frame could not be sent in time"
	case class&(protocolError|busError) != 0:
		h.Latest = damagedFrames
	default: // good news, such as a restart
		return
	}
	h.ErrorFrames++
}

const (
	errorPassive  = "the controller is error-passive (check the wiring, the termination and the bitrate)"
	errorWarning  = "the controller's error count has reached its warning level (check the wiring and the termination)"
	damagedFrames = "frames are damaged on the bus (check the termination, and that all nodes have one bitrate)"
)
