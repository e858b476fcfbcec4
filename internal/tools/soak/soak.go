// Package soak runs random scenarios through the real processes under faults,
// and checks their logs.
package soak

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/internal/base/textfile"
)

// Config says how to soak.
type Config struct {
	For      time.Duration
	Seed     uint64
	Round    int // if above zero, this round alone
	Faults   []string
	RealTime bool
	Progress func(*Report) // after each round
}

// ParseFaults reads a list of kinds, "all" or "none".
func ParseFaults(list []string) (kinds []string, err error) {
	for _, kind := range list {
		switch kind = strings.ReplaceAll(strings.ToLower(strings.TrimSpace(kind)), "-", "_"); {
		case kind == "all":
			kinds = append(kinds, Kinds()...)
		case slices.Contains(Kinds(), kind):
			kinds = append(kinds, kind)
		case kind != "none" && kind != "":
			return nil, fmt.Errorf("--faults: unknown kind %q%s", kind, textfile.Suggest(kind, Kinds()))
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(kinds))), nil
}

// A Report is what a soak has found so far.
type Report struct {
	Seed       uint64         `json:"seed"`
	Wall       float64        `json:"wall_s"`
	Rounds     int            `json:"rounds"`
	Handovers  int            `json:"handovers"`
	Failed     int            `json:"failed_handovers"`
	Suspect    int            `json:"suspect_handovers"`
	Frames     int64          `json:"frames"`
	Years      float64        `json:"latest_logical_time_years"`
	Faults     map[string]int `json:"faults"`
	Violations int            `json:"violations"`
	Findings   []Finding      `json:"violation_list,omitempty"` // the first of them

	// Recovery is the time from a fault to the end of the next good handover, by kind.
	Recovery map[string]stats.Micros `json:"recovery_us"`
	// PastTimeout is how long after its time-out a device that was cut off went safe.
	PastTimeout stats.Micros     `json:"safe_past_timeout_us"`
	Trends      map[string]Trend `json:"trends"`

	recovery    map[string]*stats.Histogram
	pastTimeout stats.Histogram
	samples     map[string]*samples
}

// A Finding is a violation, and how to see it again.
type Finding struct {
	What   string `json:"what"`
	Run    string `json:"run"` // its folder, which is kept
	Repeat string `json:"repeat"`
}

// A Trend says how a resource has gone, measured between rounds.
type Trend struct {
	First   float64 `json:"first"`
	Last    float64 `json:"last"`
	Most    float64 `json:"most"`
	PerHour float64 `json:"per_hour"` // by least squares
}

// samples thins itself out, so that the soak's own memory is flat too.
type samples struct {
	Trend
	hours, values []float64
}

func (s *samples) add(hour, v float64) {
	if len(s.values) == 0 {
		s.First = v
	}
	if len(s.values) == 512 {
		for i := range 256 {
			s.hours[i], s.values[i] = s.hours[2*i], s.values[2*i]
		}
		s.hours, s.values = s.hours[:256], s.values[:256]
	}
	s.hours, s.values, s.Last, s.Most = append(s.hours, hour), append(s.values, v), v, max(s.Most, v)
	if len(s.values) > 2 {
		_, s.PerHour = stat.LinearRegression(s.hours, s.values, nil, false)
	}
}

const maxFindings = 20

// Run soaks until the time is up or ctx ends.
func Run(ctx context.Context, c Config) (*Report, error) {
	r := &Report{
		Seed: c.Seed, Faults: map[string]int{}, Recovery: map[string]stats.Micros{}, Trends: map[string]Trend{},
		recovery: map[string]*stats.Histogram{}, samples: map[string]*samples{},
	}
	start := time.Now()
	for n := max(c.Round, 1); r.Rounds == 0 || c.Round == 0 && time.Since(start) < c.For; n++ {
		dir, err := os.MkdirTemp("", "tidelock-soak-")
		if err != nil {
			return r, err
		}
		violations, err := newRound(c, n, dir, r).run(ctx)
		if ctx.Err() != nil {
			return r, errors.Join(context.Cause(ctx), os.RemoveAll(dir))
		}
		if err != nil {
			violations = append(violations, err.Error())
		}
		if r.Violations += len(violations); len(violations) > 0 && len(r.Findings) < maxFindings {
			r.Findings = append(r.Findings, Finding{violations[0], filepath.Join(dir, "run"), c.command(n)})
		} else if err := os.RemoveAll(dir); err != nil {
			return r, err
		}
		r.Rounds, r.Wall = r.Rounds+1, time.Since(start).Seconds()
		if r.measure(); c.Progress != nil {
			c.Progress(r)
		}
	}
	return r, nil
}

func (c Config) command(round int) string {
	faults := strings.Join(c.Faults, ",")
	if len(c.Faults) == len(Kinds()) {
		faults = "all"
	} else if faults == "" {
		faults = "none"
	}
	command := fmt.Sprintf("tidelock soak --seed %d --round %d --faults %s", c.Seed, round, faults)
	if c.RealTime {
		command += " --real-time"
	}
	return command
}

func (r *Report) measure() {
	runtime.GC()
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	descriptors, _ := os.ReadDir("/proc/self/fd") // without /proc no round has run
	statm, _ := os.ReadFile("/proc/self/statm")
	var size, resident int
	_, _ = fmt.Sscan(string(statm), &size, &resident)
	for name, v := range map[string]float64{
		"heap_mb": float64(memory.HeapAlloc) / 1e6, "resident_mb": float64(resident*os.Getpagesize()) / 1e6,
		"descriptors": float64(len(descriptors)), "goroutines": float64(runtime.NumGoroutine()),
	} {
		if r.samples[name] == nil {
			r.samples[name] = &samples{}
		}
		r.samples[name].add(r.Wall/3600, v)
		r.Trends[name] = r.samples[name].Trend
	}
	for kind, h := range r.recovery {
		r.Recovery[kind] = h.Micros()
	}
	r.PastTimeout = r.pastTimeout.Micros()
}
