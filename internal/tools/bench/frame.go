// Package bench measures the code that a run uses, beside a baseline.
package bench

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/launch"
	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/internal/run/session"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/rtexec"
)

// Frames is the timing of a frame loop.
type Frames struct {
	Rate           float64      `json:"rate_hz"`
	Frames         int64        `json:"frames"`
	Late           stats.Micros `json:"late_us"`
	Work           stats.Micros `json:"work_us"`
	Overruns       int64        `json:"overruns"`
	AllocsPerFrame float64      `json:"allocs_per_frame"`
	NotGranted     []string     `json:"not_granted,omitempty"`
	Baseline       Baseline     `json:"baseline"`
	// Fast is a shorter measurement at 10 kHz, which comes with one at 1 kHz.
	Fast *Frames `json:"at_10khz,omitempty"`
}

// A Baseline is the lateness of another way to wait.
type Baseline struct {
	Name string       `json:"name"`
	Late stats.Micros `json:"late_us"`
}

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

// Frame times a real encounter, and then the baseline for as long.
func Frame(ctx context.Context, length, frame time.Duration) (*Frames, error) {
	summary, err := encounter(ctx, length, frame, station.Config{})
	if err != nil {
		return nil, err
	}
	h := summary.Hardware
	f := &Frames{
		Rate: 1 / frame.Seconds(), Frames: h.Frames, Late: h.Late, Work: h.Work, Overruns: h.Overruns,
		AllocsPerFrame: float64(h.Allocations) / float64(h.Frames), NotGranted: h.NotGranted,
	}
	if f.Baseline, err = cyclictest(ctx, length, frame); err != nil {
		f.Baseline = sleep(ctx, length, frame) // it is not installed, or lacks the privileges
	}
	if frame == time.Millisecond && ctx.Err() == nil {
		f.Fast, err = Frame(ctx, min(length, 2*time.Second), frame/10)
		return f, err
	}
	return f, ctx.Err()
}

// String gives the figures as lines of text.
func (f *Frames) String() string {
	text := fmt.Sprintf("%d frames at %g Hz: overruns %d, allocations a frame %g\n  %-11s late  %v\n  %-11s late  %v\n  %-11s work  %v\n",
		f.Frames, f.Rate, f.Overruns, f.AllocsPerFrame, "tidelock", f.Late, f.Baseline.Name, f.Baseline.Late, "tidelock", f.Work)
	if f.Fast != nil {
		text += f.Fast.String()
	}
	return text
}

// cyclictest runs the one of rt-tests at the executive's priority, and reads each cycle's lateness.
func cyclictest(ctx context.Context, length, frame time.Duration) (Baseline, error) {
	out, err := exec.CommandContext(ctx, "cyclictest", "--quiet", "--mlockall", "--priority", strconv.Itoa(rtexec.DefaultPriority),
		"--interval", fmt.Sprint(frame.Microseconds()), "--loops", fmt.Sprint(max(int64(length/frame), 1)), "--histogram", "100000").Output()
	var late stats.Histogram
	for line := range strings.Lines(string(out)) {
		bin, rest, _ := strings.Cut(line, " ")
		micros, _ := strconv.Atoi(bin)
		count, _ := strconv.Atoi(strings.TrimSpace(rest)) // 0 for a line of comment
		for range count {
			late.Add(time.Duration(micros) * time.Microsecond)
		}
	}
	return Baseline{"cyclictest", late.Micros()}, err
}

func sleep(ctx context.Context, length, frame time.Duration) Baseline {
	var late stats.Histogram
	start := time.Now()
	for due := frame; due <= length && ctx.Err() == nil; due += frame {
		time.Sleep(due - time.Since(start))
		late.Add(time.Since(start) - due)
	}
	return Baseline{"time.Sleep", late.Micros()}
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
