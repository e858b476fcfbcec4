// Package rtexec is the real-time executive: a frame loop that drives a rig's
// devices from a model, on the bridge's orders.
//
// It belongs in a process of its own (see [Tune]), away from other goroutines
// and their garbage. A frame allocates nothing, takes no lock, makes only
// system calls that cannot block, and touches no file: its record leaves
// through a ring. Each frame reads the devices, applies the inputs that are due,
// and steps the model, a little ahead of its time. Its outputs then leave at that time.
package rtexec

import (
	"time"

	"github.com/tidelock/tidelock/rtexec/control"
)

// A Model computes a rig's outputs. None of its methods may allocate or block.
//
// A model may have more methods. With Record(devices []float64) []float64 it gives a frame's whole record,
// in which its own signals follow the devices'. With Ready() (bool, error), which may block for a few
// milliseconds, it holds the next frame back. With Override(place int, value float64, on bool) it takes
// the operator's values for its signals.
type Model interface {
	// Begin starts an encounter, with the attributes of object 0.
	Begin(f *Frame, values control.Values) error
	// Apply takes an input. Its time has come, and may be before the last frame's.
	Apply(f *Frame, input *control.Message) error
	// Step runs a frame, and reports whether the encounter is over and since when.
	Step(f *Frame) (over bool, at time.Duration)
	// Stop reports every object's final state. The encounter is cut short at f.Time.
	Stop(f *Frame)
}

// Devices is a rig as a frame sees it: a drivers.Bank, or a recording of one.
type Devices interface {
	Values() []float64
	Begin()
	Read() error
	Write(frame int64) error
	Await() (answered bool, err error)
	Hold() error
	Idle() error
}

// A Frame is what a model sees of the executive.
type Frame struct {
	Number  int64 // from 0 in each encounter
	Time    time.Duration
	Period  time.Duration
	Values  []float64 // the signals, in the order of Rig.Signals
	Publish bool      // it is time to report each object's attributes

	executive *executive
	failure   error
}

// Report sends a report to the bridge.
func (f *Frame) Report(kind control.Kind, object uint32, at time.Duration, values control.Values) {
	f.executive.report(kind, object, at, values)
}

// Fail makes a fault of the frame that the model is stepping. Its outputs do not go out: the safe values do.
func (f *Frame) Fail(cause error) { f.failure = cause }

type (
	recordingModel interface {
		Record(devices []float64) []float64
	}
	waitingModel    interface{ Ready() (bool, error) }
	overridingModel interface {
		Override(place int, value float64, on bool)
	}
)
