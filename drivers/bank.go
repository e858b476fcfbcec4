package drivers

import (
	"errors"
	"time"
)

// A Signal is one value of a bank.
type Signal struct {
	Device string `json:"device"`
	Name   string `json:"name"`
	In     bool   `json:"in"` // from the device
}

// Answered names the signal that the bank adds to each device's inputs: the
// number of the frame that they answer, or -1 before the first answer.
const Answered = "answered_frame"

// Signals lists a rig's signals: for each device what it is sent, what it sends, and Answered.
func (r *Rig) Signals() []Signal {
	var signals []Signal
	for _, d := range r.Devices {
		for _, f := range d.Send {
			signals = append(signals, Signal{d.Name, f.Name, false})
		}
		for _, f := range d.Receive {
			signals = append(signals, Signal{d.Name, f.Name, true})
		}
		signals = append(signals, Signal{d.Name, Answered, true})
	}
	return signals
}

// A Bank drives the devices of a rig, frame by frame, from one goroutine.
// Between Begin and Idle it allocates nothing, and only Await blocks.
type Bank struct {
	channels  []*channel
	values    []float64
	encounter uint64
	epoch     time.Time
}

// Open opens every device of the rig for frames of this period, with safe outputs.
func Open(rig *Rig, frame time.Duration) (*Bank, error) {
	b := &Bank{values: make([]float64, len(rig.Signals())), epoch: time.Now()}
	rest := b.values
	for _, d := range rig.Devices {
		link, err := d.openShm(0)
		if err != nil {
			return nil, errors.Join(err, b.Close())
		}
		b.channels = append(b.channels, newChannel(d, link, frame, rest))
		rest = rest[len(d.Send)+len(d.Receive)+1:]
	}
	return b, b.Idle()
}

func (b *Bank) now() time.Duration { return time.Since(b.epoch) }

// Values returns the signals' values, in the order of Rig.Signals.
// The caller sets outputs here, and finds inputs.
func (b *Bank) Values() []float64 { return b.values }

// Begin starts an encounter, whose first frame is 0. Every device resets.
func (b *Bank) Begin() {
	b.encounter++
	for _, c := range b.channels {
		c.begin(b.encounter, b.now())
	}
}

// Read takes in what the devices have sent. One that is silent for its timeout is an error.
func (b *Bank) Read() error {
	now := b.now()
	for _, c := range b.channels {
		if err := c.read(now); err != nil {
			return err
		}
	}
	return nil
}

// Write sends the outputs to each device whose turn it is in this frame.
func (b *Bank) Write(frame int64) error {
	for _, c := range b.channels {
		if err := c.write(frame); err != nil {
			return err
		}
	}
	return nil
}

// Await waits for a short while, and reports whether every device has answered
// all that it was sent.
func (b *Bank) Await() (bool, error) {
	for _, c := range b.channels {
		if c.awaited() {
			c.link.Wait(checkEvery)
			if err := c.read(b.now()); err != nil || c.awaited() {
				return false, err
			}
		}
	}
	return true, nil
}

// Idle ends any encounter, and sends safe values to every device that can be
// reached. Call it from time to time between encounters too.
func (b *Bank) Idle() error {
	var first error
	for _, c := range b.channels {
		if err := c.idle(); first == nil {
			first = err
		}
	}
	return first
}

// Silent returns an error that names a device which has never answered, or nil.
func (b *Bank) Silent() error {
	for _, c := range b.channels {
		if !c.met && len(c.Receive) > 0 {
			return c.errorf("no answer (is it running, with the rig's settings?)")
		}
	}
	return nil
}

// Close makes the outputs safe and closes the devices.
func (b *Bank) Close() error {
	_ = b.Idle() // a device that cannot be reached goes safe by itself
	var errs []error
	for _, c := range b.channels {
		errs = append(errs, c.link.Close())
	}
	return errors.Join(errs...)
}
