// Package served is what the embedded RTI and its server share beyond the interface of package hla.
package served

import (
	"math"
	"strings"

	"github.com/tidelock/tidelock/hla"
)

// Callbacks that only a served federate gets.
const (
	RestoreAccepted hla.Kind = "restore_accepted" // Label
	RestoreBegun    hla.Kind = "restore_begun"

	RegistrationOn  hla.Kind = "registration_on" // Class
	RegistrationOff hla.Kind = "registration_off"
	InteractionsOn  hla.Kind = "interactions_on" // Class
	InteractionsOff hla.Kind = "interactions_off"
	UpdatesOn       hla.Kind = "updates_on" // Object, Attributes
	UpdatesOff      hla.Kind = "updates_off"
	InScope         hla.Kind = "in_scope" // Object, Attributes
	OutOfScope      hla.Kind = "out_of_scope"
)

// The reasons for which a save or a restore fails.
const (
	ErrReported hla.Exception = "a federate has reported failure"
	ErrResigned hla.Exception = "a federate has resigned"
	ErrAborted  hla.Exception = "a federate has aborted it"
	ErrUnable   hla.Exception = "the RTI could not do it"
	ErrNoSave   hla.Exception = "the RTI has no such save of these federates"
)

// Handle returns an object's handle. The serial number tells it from earlier objects of its name.
func Handle(name, serial string) string { return name + "#" + serial }

// Name returns the name of the object with this handle.
func Name(handle string) string {
	if i := strings.LastIndexByte(handle, '#'); i >= 0 {
		return handle[:i]
	}
	return handle
}

// Unbounded is later than any time.
const Unbounded hla.Time = math.MaxInt64

// A Scale is a federation's representation of time. It works on exact times, each of which
// is the 64 bits that the wire carries. Those of floating-point numbers from zero on
// are in the same order as the numbers, so only sums and differences depend on the scale.
type Scale struct {
	Float bool     // HLAfloat64Time, in seconds
	Unit  hla.Time // of HLAinteger64Time; 0 stands for a nanosecond
}

func seconds(t hla.Time) float64 { return math.Float64frombits(uint64(t)) }
func bits(s float64) hla.Time    { return hla.Time(math.Float64bits(s)) }

// Next returns the least exact time after t.
func Next(t hla.Time) hla.Time { return min(t, Unbounded-1) + 1 }

// Add returns t + d, which is later than t unless d is zero.
func (s Scale) Add(t, d hla.Time) hla.Time {
	if s.Float && d > 0 {
		return max(bits(seconds(t)+seconds(d)), t+1)
	}
	return t + min(d, Unbounded-t)
}

// Sub returns t - d, or zero if that is less.
func (s Scale) Sub(t, d hla.Time) hla.Time {
	if s.Float && d < t {
		return bits(seconds(t) - seconds(d))
	}
	return max(t-d, 0)
}

// Read returns the exact time that some bits stand for, or hla.Unstamped if they are no time from zero on.
func (s Scale) Read(raw uint64) hla.Time {
	if v := math.Float64frombits(raw); s.Float && v >= 0 {
		return bits(min(math.Abs(v), math.MaxFloat64))
	} else if s.Float {
		return hla.Unstamped
	}
	return max(hla.Time(raw), hla.Unstamped)
}

// Nanos returns an exact time in nanoseconds, up to hla.Forever.
func (s Scale) Nanos(t hla.Time) hla.Time {
	switch unit := max(s.Unit, 1); {
	case t < 0:
		return hla.Unstamped
	case s.Float && seconds(t) < 0.999*hla.Forever.Seconds():
		whole, part := math.Modf(seconds(t))
		return hla.Time(whole)*1e9 + hla.Time(math.Round(part*1e9))
	case s.Float, t > hla.Forever/unit:
		return hla.Forever
	default:
		return t * unit
	}
}

// Exact returns the exact time for some nanoseconds. It rounds up: Nanos gives no less back.
func (s Scale) Exact(nanos hla.Time) hla.Time {
	nanos = min(nanos, hla.Forever)
	switch {
	case s.Float:
		t := bits(float64(nanos) / 1e9)
		for nanos > 0 && s.Nanos(t) < nanos {
			t++
		}
		return t
	case s.Unit <= 1 || nanos < 0:
		return nanos
	}
	return (nanos + s.Unit - 1) / s.Unit
}
