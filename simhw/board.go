package simhw

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/shm"
)

// maxBacklog is how many answers a board holds for a line that is too slow.
const maxBacklog = 16

// A board is one emulated device: its logic, its line, its watchdog and its faults.
type board struct {
	logic
	Options
	device *drivers.Device
	place  int               // among the rig's
	link   drivers.Emulation // nil while it is unplugged
	back   time.Duration     // when it is plugged in again

	toTime, fromTime time.Duration // of a frame on the line
	lineFree         time.Duration
	queue            []answer
	spare            [][]float64

	sequence float64
	fresh    time.Duration // when the sequence last changed
	driven   bool          // its outputs are not safe
	faults
}

// An answer waits until it would have crossed the line.
type answer struct {
	due    time.Duration
	values []float64
}

func newBoard(d *drivers.Device, link drivers.Emulation, o Options, forLogic, forFaults *rand.Rand) *board {
	b := &board{logic: newLogic(d, o.Miss, forLogic), Options: o, device: d, link: link, sequence: -1, faults: faults{dice: forFaults}}
	if !o.Unpaced {
		b.toTime, b.fromTime = d.WireTime()
	}
	b.emit(Event{Event: "ready"})
	return b
}

func (b *board) emit(e Event) {
	e.Device, e.Encounter, e.Actuations, e.At = b.device.Name, uint64(b.encounter), b.actuations, int64(now())
	b.Events(e)
}

func (b *board) serve(ctx context.Context) error {
	defer b.unplug()
	for ctx.Err() == nil {
		t := now()
		if b.driven && t-b.fresh > b.device.Timeout {
			b.goSafe("timeout")
		}
		if b.link == nil {
			b.replug()
			continue
		}
		err := b.turn(t)
		if errors.Is(err, shm.ErrCorrupt) || errors.Is(err, shm.ErrTruncated) {
			b.unplug() // once both sides have let go, the segment is made anew
		} else if err != nil {
			return fmt.Errorf("device %q: %w", b.device.Name, err)
		}
	}
	b.endEncounter()
	return nil
}

// nap returns how long the board may sleep.
func (b *board) nap(t time.Duration) time.Duration {
	nap := min(b.device.Timeout/4, 20*time.Millisecond)
	if b.driven {
		nap = min(nap, b.fresh+b.device.Timeout-t)
	}
	if len(b.queue) > 0 {
		nap = min(nap, b.queue[0].due-t)
	}
	return nap
}

func (b *board) turn(began time.Duration) error {
	b.link.Wait(b.nap(began))
	heard := false
	for range 64 {
		got, err := b.link.Receive(b.in)
		if err != nil {
			return err
		}
		if !got {
			break
		}
		heard = true
		if err := b.hear(now()); err != nil || b.link == nil {
			return err
		}
		if err := b.flush(); err != nil {
			return err
		}
	}
	if heard {
		return nil
	}
	if t := now(); len(b.in) == 0 && t-b.fresh >= max(b.device.Every, 10*time.Millisecond) { // an instrument that only talks
		b.fresh = t
		b.enqueue(t, b.out)
	}
	if err := b.link.Check(); errors.Is(err, shm.ErrCorrupt) || errors.Is(err, shm.ErrTruncated) {
		return err // an executive that is gone is the watchdog's matter
	}
	return b.flush()
}

// hear acts on a frame.
func (b *board) hear(t time.Duration) error {
	begins := b.told() != b.encounter
	if begins {
		b.endEncounter()
		if b.told() == 0 && b.driven {
			b.goSafe("told")
		}
		b.plan(b.told() != 0)
	}
	sequence := b.input(b.sequenceAt, b.sequence+1)
	fresh := sequence != b.sequence || begins
	if fresh {
		b.sequence, b.fresh, b.driven = sequence, t, b.told() != 0
		b.inject(t)
	}
	if b.link == nil || t < b.deaf {
		return nil
	}
	b.step()
	if b.Logic != nil && b.told() != 0 {
		if err := b.Logic.Step(b.place, begins, fresh, b.in, b.out); err != nil {
			return err
		}
	}
	b.respond(t)
	return nil
}

func (b *board) endEncounter() {
	if b.encounter != 0 {
		b.emit(Event{Event: "total"})
	}
}

func (b *board) goSafe(why string) {
	b.driven = false
	b.emit(Event{Event: "safe", Why: why, Fresh: int64(b.fresh)})
}

// enqueue takes the answer to a frame that was sent at t.
func (b *board) enqueue(t time.Duration, values []float64) {
	if len(b.out) == 0 && b.device.Driver != "modbus" {
		return
	}
	if n := len(b.queue); n >= maxBacklog { // signals are levels, so the latest serves
		copy(b.queue[n-1].values, values)
		return
	}
	var kept []float64
	if n := len(b.spare); n > 0 {
		kept, b.spare = b.spare[n-1], b.spare[:n-1]
	}
	b.lineFree = max(t+b.toTime, b.lineFree) + b.fromTime
	b.queue = append(b.queue, answer{b.lineFree, append(kept[:0], values...)})
}

func (b *board) flush() error {
	for len(b.queue) > 0 && (b.queue[0].due <= b.fresh || b.queue[0].due <= now()) { // the first spares a reading of the clock
		values := b.queue[0].values
		b.queue, b.spare = slices.Delete(b.queue, 0, 1), append(b.spare, values)
		if err := b.send(values); err != nil {
			return err
		}
	}
	return nil
}

func (b *board) unplug() {
	if b.link != nil {
		_ = b.link.Close() // nothing more can be done with it
	}
	b.link, b.queue, b.lineFree = nil, b.queue[:0], 0
}

func (b *board) replug() {
	time.Sleep(min(b.nap(now()), 2*time.Millisecond))
	if now() < b.back {
		return
	}
	if link, err := b.device.Emulate(); err == nil { // otherwise the other side still holds the damaged segment
		b.link = link
		b.emit(Event{Event: "replug"})
	}
}
