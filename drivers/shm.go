package drivers

import (
	"errors"
	"time"

	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/shm"
)

// The body of a device's segment is two slots: to the device, then from it.
// Each holds the packed fields. The executive is side 0.
const (
	deviceKind    = "DEVC"
	deviceVersion = 1
)

// A link spins before it sleeps. A peer that has just answered within the short
// spin is in lockstep, and is worth the long one: a core that sleeps wakes slowly.
const (
	shortSpin = 50 * time.Microsecond
	longSpin  = 2 * time.Millisecond
)

var errGone = errors.New("its process has ended")

// A mailbox carries frames one way: a slot, or a queue.
type mailbox interface {
	Store(frame []byte)
	Load(frame []byte) bool
	Wait(shm.Patience) bool
}

type shmLink struct {
	segment             *shm.Segment
	brisk               bool
	urgent              bool // a real-time emulator: it wakes at once, and would starve others by spinning
	out, in             mailbox
	outPacket, inPacket *packet
	outBuf, inBuf       []byte

	holding bool      // Send only packs the frame
	held    []byte    // that frame, until it is released
	spare   *shm.Slot // in private memory
}

func (d *Device) openShm(emulated bool) (Link, error) {
	to, from := d.to.size, d.from.size
	side := shm.Side(0)
	if emulated {
		side = 1
	}
	layout := shm.Layout{Kind: deviceKind, Version: deviceVersion, Size: shm.SlotSize(to) + shm.SlotSize(from), Shape: uint32(to<<16 | from), Mode: d.mode}
	if d.Queued {
		layout.Kind, layout.Size = queueKind, 2*shm.RingSize(queueBytes)
	}
	segment, err := shm.Open(d.Path, layout, side)
	if err != nil {
		return nil, err
	}
	l := &shmLink{segment: segment, out: shm.NewSlot(segment.Body(), to), in: shm.NewSlot(segment.Body()[shm.SlotSize(to):], from)}
	if d.Queued {
		l.out, l.in = newQueue(segment.Body()), newQueue(segment.Body()[shm.RingSize(queueBytes):])
	}
	if emulated {
		l.out, l.in = l.in, l.out
		l.urgent = host.RealTime()
	}
	l.outPacket, l.inPacket = d.ways(emulated)
	l.outBuf, l.inBuf = make([]byte, 0, l.outPacket.size), make([]byte, l.inPacket.size)
	if !emulated {
		l.spare = shm.NewSlot(make([]byte, shm.SlotSize(to)), to)
		_, _ = l.Receive(make([]float64, len(d.Receive))) // an answer to an earlier run; a fault shows again
	}
	return l, nil
}

func (l *shmLink) Send(values []float64) error {
	if l.holding {
		l.held = l.outPacket.pack(l.outBuf, values)
		return nil
	}
	return shm.Guard(func() error {
		l.out.Store(l.outPacket.pack(l.outBuf, values))
		return nil
	})
}

func (l *shmLink) Receive(values []float64) (got bool, err error) {
	err = shm.Guard(func() error {
		got = l.in.Load(l.inBuf) && l.inPacket.unpack(l.inBuf, values)
		return nil
	})
	return got, err
}

func (l *shmLink) Wait(timeout time.Duration) {
	_ = shm.Guard(func() error { // Receive meets the same fault
		if l.urgent {
			l.in.Wait(shm.Patience{Timeout: timeout})
			return nil
		}
		more := time.Duration(0)
		if l.brisk {
			more = min(longSpin, timeout)
		}
		if l.brisk = l.in.Wait(shm.Patience{Spin: shortSpin}); !l.brisk {
			l.in.Wait(shm.Patience{Spin: more, Timeout: timeout - more})
		}
		return nil
	})
}

func (l *shmLink) Check() error {
	return shm.Guard(func() error {
		switch {
		case !l.segment.Intact():
			return shm.ErrCorrupt
		case l.segment.Peer() == shm.Dead:
			return errGone
		}
		return nil
	})
}

// absent reports whether no process has attached to the other side yet.
func (l *shmLink) absent() (absent bool) {
	_ = shm.Guard(func() error { absent = l.segment.Peer() == shm.Starting; return nil }) // Check reports the fault
	return absent
}

func (l *shmLink) Bytes() []byte      { return l.inBuf }
func (l *shmLink) Garble(uint32) bool { return false }
func (l *shmLink) Close() error       { return l.segment.Close() }
