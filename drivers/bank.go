package drivers

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/tidelock/tidelock/internal/base/signals"
)

// A Signal is one value of a bank.
type Signal struct {
	Device string `json:"device"`
	Name   string `json:"name"`
	In     bool   `json:"in"` // from the device
}

// Answered names the signal that the bank adds to each device's inputs: the
// number of the frame that they answer, or -1 before the first answer.
const Answered = signals.Answered

// Signals lists a rig's signals: for each device what it is sent, what it sends, and Answered.
func (r *Rig) Signals() []Signal {
	var all []Signal
	for _, d := range r.Devices {
		for _, f := range d.Send {
			all = append(all, Signal{d.Name, f.Name, false})
		}
		for _, f := range d.Receive {
			all = append(all, Signal{d.Name, f.Name, true})
		}
		all = append(all, Signal{d.Name, Answered, true})
	}
	return all
}

const (
	// startTimeout is how long it may take where waiting loses nothing.
	startTimeout = 5 * time.Second
)

// A Bank drives the devices of a rig, frame by frame, from one goroutine.
// Between Begin and Idle it allocates nothing, and only Await blocks, or Read for a queued device.
// End each encounter with Idle and then Finish, after an error too; the next encounter may then succeed.
type Bank struct {
	channels  []*channel
	values    []float64
	encounter uint64
	warnings  []Warning
	suspect   string
	failed    bool // this encounter has had a fault
}

// Open opens every device of the rig for frames of this period, with safe outputs.
func Open(rig *Rig, frame time.Duration) (*Bank, error) {
	if frame <= 0 {
		return nil, errors.New("a bank needs a frame period above zero")
	}
	if err := rig.Check(frame); err != nil {
		return nil, err
	}
	b := &Bank{values: make([]float64, len(rig.Signals()))}
	rest := b.values
	for _, d := range rig.Devices {
		c := newChannel(d, frame, rest)
		if err := c.connect(); err != nil {
			return nil, errors.Join(err, b.Close())
		}
		b.channels, rest = append(b.channels, c), rest[len(d.Send)+len(d.Receive)+1:]
	}
	if err := b.Idle(); err != nil {
		return nil, errors.Join(err, b.Close())
	}
	return b, nil
}

// Meet sends idle frames until every device has answered, or has had the time
// to boot. A device need not answer idle frames, so silence is no error; a
// segment that no process attaches to is one, and so is a connection that is not made.
func (b *Bank) Meet(ctx context.Context) error {
	for start := now(); ctx.Err() == nil; time.Sleep(min((now()-start)/4+time.Millisecond, checkEvery)) {
		if err := b.Idle(); err != nil {
			return err
		}
		waiting := false
		for _, c := range b.channels {
			waiting = waiting || !c.ready && len(c.Receive) > 0 && now()-start < c.boot
			if why := c.cable.Unconnected(); why != nil {
				if waiting = true; now()-start > max(c.boot, c.Timeout) {
					return c.errorf("%s", c.explainUnconnected(why))
				}
			}
			if l, ok := c.link.(*shmLink); ok && l.absent() {
				if waiting = true; now()-start > max(startTimeout, c.boot) {
					return c.silent()
				}
			}
		}
		if !waiting {
			break
		}
	}
	for _, c := range b.channels {
		c.probeEcho()
	}
	return nil
}

// Values returns the signals' values, in the order of Rig.Signals.
// The caller sets outputs here, and finds inputs.
func (b *Bank) Values() []float64 { return b.values }

// Begin starts an encounter, whose first frame is 0. Every device resets.
// It may wait a moment for one that is away, or that echoes nothing.
func (b *Bank) Begin() {
	b.encounter++
	b.failed = false
	for _, c := range b.channels {
		c.protocol.begin(b.encounter)
	}
}

// Read takes in what the devices have sent. One that is silent for its timeout is an error.
func (b *Bank) Read() error {
	t := now()
	for _, c := range b.channels {
		if err := c.protocol.read(t); err != nil {
			b.failed = true
			return err
		}
	}
	return nil
}

// Write sends the outputs to each device whose turn it is in this frame.
func (b *Bank) Write(frame int64) error {
	for _, c := range b.channels {
		if err := c.protocol.write(frame); err != nil {
			b.failed = true
			return err
		}
	}
	return nil
}

// Await waits for a short while, and reports whether every device has answered
// all that it was sent. It sends a frame again if the answer seems lost.
func (b *Bank) Await() (bool, error) {
	for _, c := range b.channels {
		if answered, err := c.protocol.await(); !answered {
			err = cmp.Or(err, b.Hold()) // the others must not time out meanwhile
			b.failed = b.failed || err != nil
			return false, err
		}
	}
	return true, nil
}

// Idle ends any encounter, and sends safe values to every device that can be
// reached. Call it from time to time between encounters too: it also opens
// again the devices that have come back.
func (b *Bank) Idle() (err error) {
	for _, c := range b.channels {
		err = cmp.Or(err, c.protocol.idle())
	}
	return err
}

// Statistics returns each device's. It allocates, so call it between encounters.
func (b *Bank) Statistics() []Statistics {
	all := make([]Statistics, len(b.channels))
	for i, c := range b.channels {
		all[i] = Statistics{c.Name, c.counters, c.trips.summary()}
	}
	return all
}

// Close makes the outputs safe and closes the devices. If one that acknowledges
// writes has not confirmed its safe values, the error is an ErrLive.
func (b *Bank) Close() error {
	for _, c := range b.channels {
		if c.link != nil {
			c.active, c.echoedCount = true, 0
			_ = c.protocol.idle() // secure reports a device that cannot go safe by itself
		}
	}
	errs := []error{b.secure(nil)}
	for _, c := range b.channels {
		if c.link != nil {
			errs = append(errs, c.link.Close())
		}
	}
	b.channels = nil
	return errors.Join(errs...)
}
