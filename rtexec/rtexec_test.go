package rtexec

import (
	"fmt"
	"testing"
	"time"

	"github.com/tidelock/tidelock/rtexec/control"
)

func TestStatesOfAnEncounter(t *testing.T) {
	m := newMachine(10)
	begin := &control.Message{Kind: control.Begin, Encounter: 7, Time: 100, Until: 99}
	if m.begin(begin) {
		t.Fatal("began while not running")
	}
	m.becomeIdle()
	if !m.begin(begin) || m.begin(begin) || m.state != control.ActivatingObject || m.mayRun(false) {
		t.Fatalf("after begin: %+v", m.state)
	}
	var late []time.Duration
	input := func(kind control.Kind, encounter, revision uint32, at, until time.Duration) {
		if m.accept(&control.Message{Kind: kind, Encounter: encounter, Revision: revision, Time: at, Until: until}) {
			late = append(late, at)
		}
	}
	frame := func() (applied string) {
		for in := m.due(); in != nil; in = m.due() {
			applied += fmt.Sprint(int(in.Time), " ")
		}
		m.becomeSimulating()
		m.frame++
		return applied
	}
	input(control.Change, 6, 0, 100, 500) // left over
	input(control.Change, 7, 0, 105, 104)
	input(control.Activate, 7, 0, 100, 109)
	if got := frame(); got != "100 " || m.mayRun(true) || !m.mayRun(false) {
		t.Errorf("frame 0 applied %q; lockstep must wait, and real time must not", got)
	}
	input(control.Change, 7, 0, 100, 119)
	input(control.Release, 7, 0, 120, 500)
	if got := frame(); got != "100 105 " {
		t.Errorf("frame 1 applied %q", got)
	}
	input(control.Change, 7, 1, 115, 500) // withdraws the release
	if got := frame(); got != "115 " || fmt.Sprint(late) != "[100ns]" {
		t.Errorf("frame 2 applied %q; late were %v", got, late)
	}
	if m.stops(&control.Message{Kind: control.Stop, Encounter: 6}) || !m.stops(&control.Message{Kind: control.Stop, Encounter: 7}) {
		t.Error("a stop must name its encounter")
	}
}

func TestCatchUpRule(t *testing.T) {
	const origin = 500 * time.Microsecond
	p := Pacer{period: 10, due: origin}
	var got string
	for _, done := range []time.Duration{3, 45, 46, 47, 48, 500, 503} {
		overrun, slip := p.Done(origin + done)
		got += fmt.Sprint(overrun, int(slip), " ")
	}
	if want := "false 0 true 0 true 0 true 0 false 0 true 440 false 0 "; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAScheduleStartsClearOfTheTimerTick(t *testing.T) {
	for now, want := range map[time.Duration]time.Duration{6979: 6979, 6980: 7070, 7000: 7070, 7069: 7070, 7071: 7071, 7500: 7500} {
		if got := clearOfTicks(now*time.Microsecond, time.Millisecond); got != want*time.Microsecond {
			t.Errorf("%d µs became %v", now, got)
		}
	}
}

func TestNoLaterFrameMeetsTheTimerTick(t *testing.T) {
	for _, period := range []time.Duration{100, 125, 200, 400, 1500, 10000} {
		period *= time.Microsecond
		for now := time.Second; now < time.Second+time.Millisecond; now += 7 * time.Microsecond {
			start := clearOfTicks(now, period)
			if start < now || start > now+100*time.Microsecond {
				t.Fatalf("every %v from %v: it starts at %v, want within 0.1 ms", period, now, start)
			}
			for frame := range time.Duration(40) {
				if into := (start + frame*period) % time.Millisecond; into < 70*time.Microsecond || into >= 980*time.Microsecond {
					t.Fatalf("every %v from %v: frame %d is due %v after a tick, want 70 to 980 µs", period, start, frame, into)
				}
			}
		}
	}
}
