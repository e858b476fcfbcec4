package rtexec

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestTheLeadCoversTheWorkAndStaysNearIt(t *testing.T) {
	const period, longest = time.Millisecond, 300 * time.Microsecond
	l, dice, short := newLead(0, period), rand.New(rand.NewPCG(1, 1)), 0
	for range 10000 {
		work := time.Duration(dice.Int64N(int64(longest)))
		if work > l.Duration {
			short++
		}
		l.adapt(work)
	}
	if short > 5 || l.Duration > longest*3/2 {
		t.Errorf("the lead was too short %d times, and is %v; want at most 5 times, and %v", short, l.Duration, longest*3/2)
	}
	for range 50000 {
		l.adapt(2 * time.Microsecond)
	}
	if l.Duration > 15*time.Microsecond {
		t.Errorf("with 2µs of work the lead is %v, want at most 15µs", l.Duration)
	}
	if l.adapt(time.Second); l.Duration > 70*time.Microsecond {
		t.Errorf("one stall has made the lead %v, want at most 70µs", l.Duration)
	}
}

func TestAFixedLeadStays(t *testing.T) {
	for wanted, want := range map[time.Duration]time.Duration{-1: 0, 100 * time.Microsecond: 100 * time.Microsecond, time.Second: 750 * time.Microsecond} {
		l := newLead(wanted, time.Millisecond)
		if l.adapt(500 * time.Microsecond); l.Duration != want {
			t.Errorf("a lead of %v became %v, want %v", wanted, l.Duration, want)
		}
	}
}

// stamping devices note when they are read and written.
type stamping struct {
	Devices
	read, written []time.Duration
}

func (*stamping) Begin()              {}
func (*stamping) Idle() error         { return nil }
func (s *stamping) Read() error       { s.read = append(s.read, Now()); return nil }
func (s *stamping) Write(int64) error { s.written = append(s.written, Now()); return nil }

// A busy host can only make a frame later, so what must never be early can be asserted.
func TestOutputsNeverLeaveBeforeTheirTime(t *testing.T) {
	const period, lead = 4 * time.Millisecond, 2 * time.Millisecond
	devices, began := &stamping{}, Now()
	loop := Loop{Options: Options{Frame: period, Lead: lead}, Devices: devices}
	if _, err := loop.Run(t.Context(), 20*period); err != nil || len(devices.written) != 20 {
		t.Fatalf("%d frames, and %v; want 20", len(devices.written), err)
	}
	for i := range devices.written {
		planned := began + time.Duration(i)*period
		if devices.read[i] < planned || devices.written[i] < planned+lead {
			t.Errorf("frame %d was read %v and written %v after its planned start, want at least 0 and %v", i, devices.read[i]-planned, devices.written[i]-planned, lead)
		}
	}
}
