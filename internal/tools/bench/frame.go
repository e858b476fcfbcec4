package bench

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/internal/base/launch"
	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/builtin"
)

// FrameOptions say what to measure.
type FrameOptions struct {
	Length, Frame time.Duration
	Rounds        int
	Work          time.Duration // each of the executive's frames has a random part of this added
	KeepAwake     bool
}

// Frames is the timing of the executive, beside two plain loops. Each figure is the median of the rounds.
type Frames struct {
	Rate   float64 `json:"rate_hz"`
	Frames int64   `json:"frames"`
	Sender
	Work           stats.Micros `json:"work_us"`
	OutputLate     stats.Micros `json:"output_late_us"`
	AllocsPerFrame float64      `json:"allocs_per_frame"`
	NotGranted     []string     `json:"not_granted,omitempty"`
	Baseline       Sender       `json:"baseline"` // the loop that sleeps
	Spinning       Sender       `json:"spinning"`
	// Fast is a shorter measurement at 10 kHz, which comes with one at 1 kHz.
	Fast *Frames `json:"at_10khz,omitempty"`
}

// A Sender is one way to send frames.
type Sender struct {
	Name string `json:"name"`
	Seen
	Late     stats.Micros `json:"late_us"` // of a frame's start, by the sender's own account
	Overruns int64        `json:"overruns"`
	CPU      float64      `json:"cpu_percent"` // of one core, in all its processes
}

const observedRig = `priority: 80
cpu: %d
keep_awake: %t
devices:
  - name: observer
    driver: shm
    path: %q
    timeout: 2s
    send: [{name: encounter, type: u32}, {name: sequence, type: u32}, {name: reply, type: u32}]
    receive: [{name: encounter, type: u32}, {name: actuations, type: u32}, {name: change, type: u32}]
signals: {observer.reply: observer.change}
`

// Frame times a real encounter with the log on, and then each loop for as long, in rounds.
func Frame(ctx context.Context, o FrameOptions) (*Frames, error) {
	rounds := make([]Frames, o.Rounds)
	for i := range rounds {
		f := &rounds[i]
		var err error
		if f.Sender, err = observed(ctx, o, func(path string) (Sender, error) { return f.execute(ctx, o, path) }); err != nil {
			return nil, err
		}
		for _, s := range []*Sender{&f.Baseline, &f.Spinning} {
			if *s, err = observed(ctx, o, func(path string) (Sender, error) { return plainLoop(ctx, o, path, s == &f.Spinning) }); err != nil {
				return nil, err
			}
		}
	}
	f := medianOf(rounds)
	var err error
	if o.Frame == time.Millisecond && o.Work == 0 {
		o.Length, o.Frame = min(o.Length, 2*time.Second), o.Frame/10
		f.Fast, err = Frame(ctx, o)
	}
	return f, err
}

// observed runs a sender, with a second process as its device.
func observed(ctx context.Context, o FrameOptions, send func(path string) (Sender, error)) (Sender, error) {
	path := builtin.SegmentPath(fmt.Sprint("bench-", os.Getpid()))
	var said bytes.Buffer
	observer, err := launch.StartWith("bench", []string{"observe", path, o.Frame.String()}, &said)
	if err != nil {
		return Sender{}, err
	}
	defer observer.Stop()
	began, used := time.Now(), host.ProcessorTime()
	s, err := send(path)
	took := time.Since(began)
	var observation Observation
	if err == nil {
		err = resultOf(ctx, observer, &said, &observation)
	}
	s.Seen, s.CPU = observation.Seen, 100*float64(host.ProcessorTime()-used-observation.Used)/float64(took)
	return s, err
}

// resultOf waits for a child's end, and decodes what it has said.
func resultOf(ctx context.Context, child *launch.Child, said *bytes.Buffer, into any) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-child.Done():
	}
	if child.Failed() {
		return child.Err()
	}
	return json.Unmarshal(said.Bytes(), into)
}

func (f *Frames) execute(ctx context.Context, o FrameOptions, path string) (Sender, error) {
	dir, err := os.MkdirTemp("", "tidelock-bench-")
	if err != nil {
		return Sender{}, err
	}
	defer os.RemoveAll(dir)
	config := station.Config{RigPath: filepath.Join(dir, "rig.yaml"), Busy: o.Work}
	text := fmt.Appendf(nil, observedRig, runtime.NumCPU()-1, o.KeepAwake, path)
	config.Rig, err = drivers.ParseRig(config.RigPath, text)
	if err = cmp.Or(err, os.WriteFile(config.RigPath, text, 0o600)); err != nil {
		return Sender{}, err
	}
	summary, err := encounter(ctx, o.Length, o.Frame, config)
	if err != nil {
		return Sender{}, err
	}
	h := summary.Hardware
	f.Rate, f.Frames, f.Work, f.OutputLate, f.NotGranted = 1e9/float64(o.Frame), h.Frames, h.Work, h.OutputLate, h.NotGranted
	f.AllocsPerFrame = float64(h.Allocations) / float64(h.Frames)
	return Sender{Name: "tidelock", Late: h.Late, Overruns: h.Overruns}, nil
}

func plainLoop(ctx context.Context, o FrameOptions, path string, spin bool) (s Sender, err error) {
	var said bytes.Buffer
	loop, err := launch.StartWith("bench", []string{"loop", path, o.Frame.String(), o.Length.String(), fmt.Sprint("--spin=", spin)}, &said)
	if err != nil {
		return s, err
	}
	defer loop.Stop()
	err = resultOf(ctx, loop, &said, &s)
	return s, err
}

// medianOf takes each figure's by itself.
func medianOf(rounds []Frames) *Frames {
	figures := func(f *Frames) (all []*float64) {
		micros := []*stats.Micros{&f.Work, &f.OutputLate}
		for _, s := range []*Sender{&f.Sender, &f.Baseline, &f.Spinning} {
			micros, all = append(micros, &s.Jitter, &s.Reaction, &s.Late), append(all, &s.CPU)
		}
		for _, m := range micros {
			all = append(all, &m.P50, &m.P99, &m.P999, &m.Max)
		}
		return all
	}
	of := func(value func(*Frames) float64) float64 {
		var values []float64
		for i := range rounds {
			values = append(values, value(&rounds[i]))
		}
		return median(values)
	}
	f := rounds[0]
	for i, figure := range figures(&f) {
		*figure = of(func(round *Frames) float64 { return *figures(round)[i] })
	}
	f.Overruns = int64(of(func(round *Frames) float64 { return float64(round.Overruns) }))
	f.Baseline.Overruns = int64(of(func(round *Frames) float64 { return float64(round.Baseline.Overruns) }))
	f.Spinning.Overruns = int64(of(func(round *Frames) float64 { return float64(round.Spinning.Overruns) }))
	return &f
}

// String gives the figures as a table.
func (f *Frames) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%d frames at %g Hz, as another process sees them; allocations a frame %g\n", f.Frames, f.Rate, f.AllocsPerFrame)
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  µs\tjitter p50\tp99\tp99.9\tmax\treaction p50\tp99\toverruns\tCPU")
	for _, s := range []Sender{f.Sender, f.Baseline, f.Spinning} {
		fmt.Fprintf(table, "  %s\t", s.Name)
		for _, v := range []float64{s.Jitter.P50, s.Jitter.P99, s.Jitter.P999, s.Jitter.Max, s.Reaction.P50, s.Reaction.P99} {
			fmt.Fprintf(table, "%s\t", stats.Digits(v))
		}
		fmt.Fprintf(table, "%d\t%.0f%%\n", s.Overruns, s.CPU)
	}
	table.Flush()
	fmt.Fprintf(&text, "  By tidelock's own account: outputs late %v; work %v\n", f.OutputLate, f.Work)
	if f.Fast != nil {
		text.WriteString(f.Fast.String())
	}
	return text.String()
}
