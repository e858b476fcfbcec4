package main

import (
	"context"
	"fmt"
	"time"

	"github.com/tidelock/tidelock/drivers"
)

const (
	topSpeed     = 3000 // rpm at full duty
	timeConstant = 100 * time.Millisecond
)

// emulate is the controller and its motor, a first-order lag that advances with each new frame.
func emulate(ctx context.Context, rig *drivers.Rig) error {
	device := rig.Devices[0]
	link, err := device.Emulate()
	if err != nil {
		return err
	}
	defer link.Close()
	fmt.Println("ready")

	const encounter, sequence, duty, rpm = 0, 1, 2, 2 // places in the rig's fields
	var in, out [3]float64
	for fresh := time.Now(); ctx.Err() == nil; {
		got, err := link.Receive(in[:])
		if err != nil {
			return err
		}
		if got && in[sequence] != out[sequence] {
			fresh = time.Now()
			out[rpm] += (topSpeed*in[duty] - out[rpm]) * rig.Frame.Seconds() / timeConstant.Seconds()
		}
		if in[encounter] == 0 || time.Since(fresh) > device.Timeout {
			out[rpm] = 0 // the brake is on
		}
		if !got {
			link.Wait(device.Timeout / 10)
			continue
		}
		out[encounter], out[sequence] = in[encounter], in[sequence]
		if err := link.Send(out[:]); err != nil {
			return err
		}
	}
	return nil
}
