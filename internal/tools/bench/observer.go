package bench

import (
	"context"
	"encoding/binary"
	"math/rand/v2"
	"runtime"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/shm"
)

// Seen is what a device feels of a sender.
type Seen struct {
	// Jitter is each interval's distance from the period.
	Jitter stats.Micros `json:"jitter_us"`
	// Reaction is the time from a change of the device's, at a random moment, to the output that answers it.
	Reaction stats.Micros `json:"reaction_us"`
}

// An Observation is that, with the processor time that the observer has taken.
type Observation struct {
	Seen
	Used time.Duration
}

// A frame of observedRig has three u32 each way. The last is the change, or the reply to it.
const observedBytes = 12

// A wire is one end of the observed device's segment, with no driver.
type wire struct {
	*shm.Segment
	out, in        *shm.Slot
	sent, received [observedBytes]byte
}

func openWire(path string, side shm.Side) (*wire, error) {
	slot := shm.SlotSize(observedBytes)
	segment, err := shm.Open(path, shm.Layout{Kind: "DEVC", Version: 1, Size: 2 * slot, Shape: observedBytes<<16 | observedBytes}, side)
	if err != nil {
		return nil, err
	}
	at := func(i shm.Side) *shm.Slot { return shm.NewSlot(segment.Body()[slot*int(i):], observedBytes) }
	return &wire{Segment: segment, out: at(side), in: at(1 - side)}, nil
}

func (w *wire) send(a, b, c uint32) {
	for i, v := range [...]uint32{a, b, c} {
		binary.LittleEndian.PutUint32(w.sent[4*i:], v)
	}
	w.out.Store(w.sent[:])
}

func (w *wire) field(i int) uint32 { return binary.LittleEndian.Uint32(w.received[4*i:]) }

// Observe is the device. It spins on the first core, and stamps each frame until the sender has gone.
// A frame counts only if it was watching just before: its own stalls are not the sender's.
func Observe(ctx context.Context, path string, period time.Duration) (Observation, error) {
	w, err := openWire(path, 1)
	if err != nil {
		return Observation{}, err
	}
	defer w.Close()
	var jitter, reaction stats.Histogram
	rtexec.Tune(rtexec.Tuning{CPUs: []int{0}})
	host.Favour()
	var ended atomic.Bool
	defer context.AfterFunc(ctx, func() { ended.Store(true) })()
	var looked, heard, offset, changedAt, changeAt time.Duration
	var encounter, change uint32
	for !ended.Load() {
		before := host.Now()
		if !w.in.Load(w.received[:]) {
			switch looked = before; {
			case before-heard > 4*period+time.Millisecond && w.Peer() == shm.Dead:
				return Observation{Seen{jitter.Micros(), reaction.Micros()}, host.ProcessorTime()}, nil
			case changeAt > 0 && before >= changeAt:
				change, changedAt, changeAt = change+1, before, 0
				w.send(encounter, 0, change)
			}
			continue
		}
		heard, encounter = host.Now(), w.field(0)
		w.send(encounter, 0, change)
		watched := encounter != 0 && heard-looked < time.Microsecond
		if watched {
			last := offset
			if offset = heard - time.Duration(w.field(1))*period; last != 0 {
				jitter.Add((offset - last).Abs())
			}
		}
		if encounter != 0 && changeAt == 0 && w.field(2) == change {
			if watched && change > 0 {
				reaction.Add(heard - changedAt)
			}
			changeAt = heard + period + rand.N(period)
		}
	}
	return Observation{}, context.Cause(ctx)
}

// Loop sends frames as a plain C loop would, with the executive's priority and core. It sleeps until
// each is due, or it wakes early and spins. More than four frames behind it starts afresh, as the executive does.
func Loop(ctx context.Context, path string, period, length time.Duration, spin bool) (Sender, error) {
	w, err := openWire(path, 0)
	if err != nil {
		return Sender{}, err
	}
	defer w.Close()
	for w.Peer() == shm.Starting && ctx.Err() == nil {
		time.Sleep(time.Millisecond)
	}
	s, early := Sender{Name: "a loop that sleeps"}, time.Duration(0)
	if spin {
		s.Name, early = "a loop that spins", min(200*time.Microsecond, period*3/4)
	}
	var late stats.Histogram
	late.Add(0) // it allocates
	rtexec.Tune(rtexec.Tuning{Priority: rtexec.DefaultPriority, CPUs: []int{runtime.NumCPU() - 1}})
	due := host.Now() + 50*time.Millisecond
	for frame := uint32(1); time.Duration(frame)*period <= length && ctx.Err() == nil; frame++ {
		host.SleepUntil(due - early)
		now := host.Now()
		for w.in.Load(w.received[:]); now < due; now = host.Now() {
			w.in.Load(w.received[:])
		}
		w.send(1, frame, w.field(2))
		late.Add(now - due)
		if due += period; now > due {
			s.Overruns++
		}
		if now > due+4*period {
			due = now
		}
		runtime.Gosched() // or Go would interrupt it with a signal
	}
	s.Late = late.Micros()
	return s, ctx.Err()
}
