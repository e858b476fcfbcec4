// Package bench measures the code that a run uses, beside a baseline.
package bench

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/launch"
	"github.com/tidelock/tidelock/internal/run/session"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/rtexec"
)

// encounter runs one encounter of this length through the real processes, with the log on.
func encounter(ctx context.Context, length, frame time.Duration, config station.Config) (*results.Summary, error) {
	s, err := scenario.Parse("bench", fmt.Appendf(nil, `
frame: %dns
ships: [{name: ship, route: [[-100, 10], [100, 10]], speed: %g}]
mine_types: {bench: {encounter_range: 150m, actuation_range: 40m, ship_count: 2, hardware: true}}
mines: [{name: mine, type: bench, at: [0, 0]}]`, frame, 200/length.Seconds()), nil)
	if err != nil {
		return nil, err
	}
	out, err := os.MkdirTemp("", "tidelock-bench-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(out)
	run, err := session.Start(ctx, session.Config{Scenario: s, Out: out, Station: config})
	if err != nil {
		return nil, err
	}
	return run.Run(ctx)
}

// Load keeps every core busy from other processes, until stop is called.
func Load() (stop func(), err error) {
	var children []*launch.Child
	stop = func() {
		for _, c := range children {
			c.Stop()
		}
	}
	for range runtime.NumCPU() {
		c, err := launch.Start("bench", []string{"burn"})
		if err != nil {
			stop()
			return nil, err
		}
		children = append(children, c)
	}
	return stop, nil
}

// Burn is one process of Load.
func Burn(ctx context.Context) {
	for ctx.Err() == nil {
	}
}

// Lockstep is the speed of an encounter without a clock.
type Lockstep struct {
	Frames        int64   `json:"frames"`
	TimesRealTime float64 `json:"times_real_time"`
}

// RunLockstep times an encounter at 1 kHz, from the start of the processes to the closed log.
func RunLockstep(ctx context.Context, length time.Duration) (*Lockstep, error) {
	start := time.Now()
	summary, err := encounter(ctx, length, time.Millisecond, station.Config{Options: rtexec.Options{Lockstep: true}})
	if err != nil {
		return nil, err
	}
	return &Lockstep{summary.Hardware.Frames, summary.Simulated / time.Since(start).Seconds()}, nil
}
