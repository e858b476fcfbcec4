package station

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/rtexec/control"
)

// acknowledgeWithin is how long an order or a command may take to reach the executive.
const acknowledgeWithin = 10 * time.Second

// ErrEnded answers an operator who comes too late.
var ErrEnded = errors.New("the run has ended")

// Status is a run at a glance.
type Status struct {
	Simulated        time.Duration
	Playing          bool          // the hardware has an encounter
	Handover         int64         // the latest one's number
	Start            time.Duration // and its start
	Played           time.Duration // of that encounter, while it plays
	Frames, Overruns int64
	Executive        control.State
	Frozen           bool
	Speed            float64 // that the operator has asked for
}

// CheckSpeed refuses a pace that an operator may not ask for.
func CheckSpeed(speed float64) error {
	if !(speed >= 1e-3 && speed <= 1e6) {
		return errors.New("the speed must be between 0.001 and 1000000")
	}
	return nil
}

// Acknowledged returns once the executive has done what it was told, or the run has ended.
func Acknowledged(ctx context.Context, ended <-chan struct{}, done func() bool) error {
	for start := time.Now(); !done(); {
		if time.Since(start) > acknowledgeWithin {
			return fmt.Errorf("the executive has not acknowledged it within %v", acknowledgeWithin)
		}
		select {
		case <-time.After(time.Millisecond):
		case <-ended:
			return ErrEnded
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}

// Settable returns the place of a signal that an operator may set. Of a field that goes both ways, the name reads the answer.
func (s *Station) Settable(name string) (int, error) {
	place, err := s.Signals.Place(name)
	if err == nil && (s.Signals[place].Source == signals.FromProtocol || strings.HasSuffix(name, ".raw")) {
		err = fmt.Errorf("%q cannot be set: it belongs to the protocol, or is a value from before a fault", name)
	}
	return place, err
}

// Tell is Command for one with a value.
func (s *Station) Tell(kind control.Kind, object int, value float64) error {
	return s.Command(control.Message{Kind: kind, Object: uint32(object), Values: control.Values(nil).With(control.Value, fom.Float(value))})
}

// Override sets a signal or releases it. While frames run, it returns once the journal has told of one that shows it.
func (s *Station) Override(ctx context.Context, place int, value float64, on bool, running func() bool) error {
	kind := control.ReleaseOutput
	if on {
		kind = control.SetOutput
	}
	if err := s.Tell(kind, place, value); err != nil {
		return err
	}
	told := s.overridesTold.Load()
	return Acknowledged(ctx, s.ended, func() bool { return !running() || s.present.shown.Load() >= told })
}
