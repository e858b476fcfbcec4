// Package simhw emulates the devices of a rig, so that the whole loop runs
// with no hardware. It meets the executive only as a real device would.
//
// The emulated device is a notional test double: a threshold and a counter.
// It actuates each time the stimulus rises to 1, or starts there.
package simhw

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/shm"
)

// Run stands in for every device of the rig until ctx ends or one of them fails.
func Run(ctx context.Context, rig *drivers.Rig) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	results := make(chan error)
	for _, d := range rig.Devices {
		go func() {
			defer cancel()
			results <- emulate(ctx, d)
		}()
	}
	var errs []error
	for range rig.Devices {
		errs = append(errs, <-results)
	}
	return errors.Join(errs...)
}

func emulate(ctx context.Context, d *drivers.Device) error {
	link, err := d.Emulate()
	if err != nil {
		return err
	}
	defer link.Close()
	if err := shm.Guard(func() error { return serve(ctx, link, newDevice(d), d.Timeout) }); err != nil {
		return fmt.Errorf("device %q: %w", d.Name, err)
	}
	return nil
}

func serve(ctx context.Context, link drivers.Link, d *device, timeout time.Duration) error {
	heard := time.Now()
	for ctx.Err() == nil {
		link.Wait(min(timeout/4, 50*time.Millisecond))
		got, err := link.Receive(d.in)
		switch {
		case err != nil:
			return err
		case got:
			d.answer()
			if err := link.Send(d.out); err != nil {
				return err
			}
			heard = time.Now()
		case time.Since(heard) > timeout:
			d.high = false
		}
	}
	return nil
}

// A device is the emulated logic, with no link and no clock.
type device struct {
	in, out []float64
	echoes  []int // for each output, the input of the same name, or -1

	encounterAt, stimulusAt, actuationsAt int

	encounter  float64
	high       bool
	actuations float64
}

func newDevice(d *drivers.Device) *device {
	e := &device{
		in: make([]float64, len(d.Send)), out: make([]float64, len(d.Receive)),
		encounterAt: drivers.Index(d.Send, drivers.Encounter), stimulusAt: drivers.Index(d.Send, "stimulus"),
		actuationsAt: drivers.Index(d.Receive, "actuations"),
	}
	for _, f := range d.Receive {
		e.echoes = append(e.echoes, drivers.Index(d.Send, f.Name))
	}
	return e
}

func (d *device) input(at int, def float64) float64 {
	if at < 0 {
		return def
	}
	return d.in[at]
}

func (d *device) answer() {
	if encounter := d.input(d.encounterAt, 1); encounter != d.encounter {
		d.encounter, d.high, d.actuations = encounter, false, 0
	}
	high := d.encounter != 0 && d.input(d.stimulusAt, 0) >= 1
	if high && !d.high {
		d.actuations++
	}
	d.high = high
	for i, at := range d.echoes {
		d.out[i] = d.input(at, 0)
	}
	if d.actuationsAt >= 0 {
		d.out[d.actuationsAt] = d.actuations
	}
}
