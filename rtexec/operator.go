package rtexec

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/rtexec/control"
	"github.com/tidelock/tidelock/shm"
)

// An override is a value that the operator has given a signal.
type override struct {
	place      int
	value      float64
	underlying float64 // the signal's own latest value
	left       float64 // what the last frame left in its place; NaN before the first
	ending     bool
}

// obey carries out the operator's commands, between two frames. It ignores all others.
func (x *executive) obey(c *control.Message) {
	var value float64
	if b := c.Values.Get(control.Value); len(b) == 8 {
		value = math.Float64frombits(binary.BigEndian.Uint64(b))
	}
	switch c.Kind {
	case control.Freeze, control.Resume:
		x.frozen, x.steps = c.Kind == control.Freeze, 0
	case control.Step:
		x.frozen, x.steps = true, c.Object
		return // a script may give thousands
	case control.SetSpeed:
		if value > 0 {
			x.setSpeed(value)
			x.setPublishStep()
		}
	case control.SetOutput, control.ReleaseOutput:
		x.override(int(c.Object), value, c.Kind == control.SetOutput)
	default:
		return
	}
	obeyed := control.Entry{Kind: control.Obeyed, Number: int64(c.Kind), Start: Now()}
	obeyed.Text = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint32(x.console[:0], c.Object), math.Float64bits(value))
	x.record(obeyed)
}

func (x *executive) override(place int, value float64, on bool) {
	if x.overrider != nil {
		x.overrider.Override(place, value, on)
		return
	}
	i := slices.IndexFunc(x.overrides, func(o override) bool { return o.place == place })
	if i < 0 && on && place < len(x.frame.Values) {
		i, x.overrides = len(x.overrides), append(x.overrides, override{place: place, left: math.NaN()})
	}
	if i >= 0 {
		x.overrides[i].value, x.overrides[i].ending = value, !on
	}
}

func (x *executive) setPublishStep() {
	x.publishStep = max(int64(publishEvery/x.period), 1)
	if x.Lockstep {
		x.publishStep = max(int64(10*publishEvery/x.Frame), 1)
	}
}

// overrideInputs lets the model see the operator's values. A signal that has been released gets its own back.
func (x *executive) overrideInputs() {
	for i := len(x.overrides) - 1; i >= 0; i-- {
		o := &x.overrides[i]
		v := &x.frame.Values[o.place]
		if *v != o.left {
			o.underlying = *v
		}
		if *v = o.value; o.ending {
			*v = o.underlying
			x.overrides = slices.Delete(x.overrides, i, i+1)
		}
	}
}

// overrideOutputs puts the operator's values above the model's.
func (x *executive) overrideOutputs() {
	for _, o := range x.overrides {
		x.frame.Values[o.place] = o.value
	}
}

// noteOverrides comes after a frame's write, which rounds a value to its field.
func (x *executive) noteOverrides() {
	for i := range x.overrides {
		x.overrides[i].left = x.frame.Values[x.overrides[i].place]
	}
}

// forgetUnderlying comes before an encounter, in which the devices start from their own values.
func (x *executive) forgetUnderlying() {
	for i := range x.overrides {
		x.overrides[i].left = math.NaN()
	}
}

// awaitResume holds the devices at the last frame for as long as the executive is frozen.
func (x *executive) awaitResume() error {
	if !x.frozen || x.steps > 0 || x.machine.frame == 0 {
		return nil
	}
	for x.frozen && x.steps == 0 {
		x.link.Commands.Wait(shm.Patience{Timeout: 2 * time.Millisecond})
		if err := errors.Join(x.look(), x.devices.Hold(), x.receive()); err != nil {
			return err
		}
	}
	x.startSchedule()
	return nil
}
