package rtexec

import (
	"encoding/binary"
	"errors"
	"math"
	"time"

	"github.com/tidelock/tidelock/rtexec/control"
	"github.com/tidelock/tidelock/shm"
)

// A constant is an output that the operator has set.
type constant struct {
	set   bool
	value float64
}

// obey carries out the operator's commands, between two frames. It ignores all others.
func (x *executive) obey(c *control.Message) {
	var value float64
	if b := c.Values.Get(control.Value); len(b) == 8 {
		value = math.Float64frombits(binary.BigEndian.Uint64(b))
	}
	switch c.Kind {
	case control.Freeze, control.Resume:
		x.frozen = c.Kind == control.Freeze
	case control.SetSpeed:
		if value > 0 {
			x.setSpeed(value)
			x.setPublishStep()
		}
	case control.SetOutput:
		if x.overrider != nil {
			x.overrider.Override(int(c.Object), value, true)
		} else if int(c.Object) < len(x.constants) {
			x.constants[c.Object], x.overridden = constant{true, value}, true
		}
	default:
		return
	}
	x.record(control.Entry{Kind: control.Obeyed, Number: int64(c.Kind), Start: Now()})
}

func (x *executive) setPublishStep() {
	x.publishStep = max(int64(publishEvery/x.period), 1)
	if x.Lockstep {
		x.publishStep = max(int64(10*publishEvery/x.Frame), 1)
	}
}

func (x *executive) setConstants() {
	for i := 0; x.overridden && i < len(x.constants); i++ {
		if x.constants[i].set {
			x.frame.Values[i] = x.constants[i].value
		}
	}
}

// awaitResume holds the devices at the last frame for as long as the executive is frozen.
func (x *executive) awaitResume() error {
	if !x.frozen || x.machine.frame == 0 {
		return nil
	}
	for x.frozen {
		x.link.Commands.Wait(shm.Patience{Timeout: 2 * time.Millisecond})
		if err := errors.Join(x.look(), x.devices.Hold(), x.receive()); err != nil {
			return err
		}
	}
	x.pacer = NewPacer(x.period)
	return nil
}
