package rtexec_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tidelock/tidelock/rtexec"
)

// bench stands for a drivers.Bank.
type bench struct{ safe bool }

func (*bench) Values() []float64    { return nil }
func (b *bench) Begin()             { b.safe = false }
func (*bench) Read() error          { return nil }
func (*bench) Write(int64) error    { return nil }
func (*bench) Await() (bool, error) { return true, nil }
func (*bench) Hold() error          { return nil }
func (b *bench) Idle() error        { b.safe = true; return nil }

func ExampleLoop() {
	loop := rtexec.Loop{
		Options: rtexec.Options{Frame: time.Millisecond},
		Devices: &bench{},
		Tasks: []rtexec.Task{
			{Every: 3 * time.Millisecond, Run: func(now time.Duration) { fmt.Print("[", now, "]") }},
			{Run: func(time.Duration) { fmt.Print(".") }},
		},
	}
	timing, err := loop.Run(context.Background(), 6*time.Millisecond)
	fmt.Println("", timing.Frames, err)
	// Output: [0s]...[3ms]... 6 <nil>
}

func TestRepeatedOverrunsEndALoopSafely(t *testing.T) {
	devices := &bench{}
	loop := rtexec.Loop{
		Options: rtexec.Options{Frame: time.Millisecond, MaxOverruns: 3}, Devices: devices,
		Tasks: []rtexec.Task{{Run: func(time.Duration) { time.Sleep(2 * time.Millisecond) }}},
	}
	if timing, err := loop.Run(t.Context(), time.Second); timing.Overruns != 4 || !strings.Contains(fmt.Sprint(err), "max_overruns") || !devices.safe {
		t.Errorf("%+v, %v, safe: %v", timing, err, devices.safe)
	}
	loop.Tasks[0].Every = 1500 * time.Microsecond
	if _, err := loop.Run(t.Context(), time.Second); !strings.Contains(fmt.Sprint(err), "whole number of frames") {
		t.Error(err)
	}
}
