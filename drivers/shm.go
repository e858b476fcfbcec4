package drivers

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/tidelock/tidelock/shm"
)

// A Link is one end of the connection to a device. Values are in the order of
// the fields. Only Wait blocks, and nothing but Close allocates.
type Link interface {
	// Send sends a frame.
	Send(values []float64) error
	// Receive reads the next frame, and reports whether there was one.
	Receive(values []float64) (bool, error)
	// Wait returns when there may be a frame, or after the timeout.
	Wait(timeout time.Duration)
	// Check returns an error if the other end is known to be gone.
	Check() error
	Close() error
}

// The body of a device's segment is two slots: to the device, then from it.
// Each holds the packed fields. The executive is side 0.
const (
	deviceKind    = "DEVC"
	deviceVersion = 1
	shmSpin       = 50 * time.Microsecond
)

var errGone = errors.New("its process has ended")

type shmLink struct {
	segment   *shm.Segment
	order     binary.ByteOrder
	out, in   *shm.Slot
	outFields []Field
	inFields  []Field
	buf       []byte
}

// Emulate opens the device's own end, for a program that stands in for it.
// That end receives the fields of Send, and sends those of Receive.
func (d *Device) Emulate() (Link, error) { return d.openShm(1) }

func (d *Device) openShm(side shm.Side) (Link, error) {
	to, from := packedSize(d.Send), packedSize(d.Receive)
	segment, err := shm.Open(d.path, shm.Layout{
		Kind: deviceKind, Version: deviceVersion, Size: shm.SlotSize(to) + shm.SlotSize(from), Shape: uint32(to<<16 | from),
	}, side)
	if err != nil {
		return nil, d.errorf("%w", err)
	}
	l := &shmLink{
		segment: segment, order: d.order, buf: make([]byte, max(to, from)),
		out: shm.NewSlot(segment.Body(), to), outFields: d.Send,
		in: shm.NewSlot(segment.Body()[shm.SlotSize(to):], from), inFields: d.Receive,
	}
	if side == 1 {
		l.out, l.in, l.outFields, l.inFields = l.in, l.out, l.inFields, l.outFields
	}
	return l, nil
}

func (l *shmLink) Send(values []float64) error {
	pack(l.buf, l.order, l.outFields, values)
	l.out.Store(l.buf)
	return nil
}

func (l *shmLink) Receive(values []float64) (bool, error) {
	if !l.in.Load(l.buf) {
		return false, nil
	}
	unpack(l.buf, l.order, l.inFields, values)
	return true, nil
}

func (l *shmLink) Wait(timeout time.Duration) {
	l.in.Wait(shm.Patience{Spin: shmSpin, Timeout: timeout})
}

func (l *shmLink) Check() error {
	switch {
	case !l.segment.Intact():
		return shm.ErrCorrupt
	case l.segment.Peer() == shm.Dead:
		return errGone
	}
	return nil
}

func (l *shmLink) Close() error { return l.segment.Close() }
