package main

import (
	"errors"
	"os"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/units"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/builtin"
	"github.com/tidelock/tidelock/rtexec"
)

// A duration is a flag that takes a time with a unit, as files do.
type duration struct{ time.Duration }

func (d *duration) UnmarshalText(text []byte) (err error) {
	d.Duration, err = units.Duration(string(text))
	return err
}

// A period is a flag that takes the period of a frame.
type period struct{ time.Duration }

func (p *period) UnmarshalText(text []byte) (err error) {
	p.Duration, err = units.Frame(string(text))
	return err
}

var errSpeed = errors.New("--speed must be between 0.001 and 1000000")

// paceFlags set the executive's pace.
type paceFlags struct {
	Lockstep bool    `help:"Use no clock: advance as fast as the device answers, and repeat exactly."`
	Speed    float64 `default:"1" placeholder:"X" help:"Run encounters at this multiple of real time."`
}

func (p paceFlags) options(frame time.Duration) (rtexec.Options, error) {
	if !(p.Speed >= 1e-3 && p.Speed <= 1e6) {
		return rtexec.Options{}, refuse(errSpeed)
	}
	return rtexec.Options{Frame: frame, Speed: p.Speed, Lockstep: p.Lockstep}, nil
}

// loadRig reads a rig file or, without one, gives the built-in rig at its usual path.
func loadRig(path string) (rig *drivers.Rig, err error) {
	switch path {
	case "":
		rig, err = builtin.Rig(builtin.SegmentPath("device"))
	case station.BuiltInRig:
		var text []byte
		if text, err = os.ReadFile(path); err == nil {
			rig, err = drivers.ParseRig("the built-in rig", text)
		}
	default:
		rig, err = drivers.LoadRig(path)
	}
	return rig, refuse(err)
}
