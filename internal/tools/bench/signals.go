package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/internal/run/testrun"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/internal/store/testfile"
	"github.com/tidelock/tidelock/rtexec"
)

// SignalFigures are what Signals measures.
type SignalFigures struct {
	Expressions float64 `json:"expressions_ns"` // for 1,000 signals
	Compiled    float64 `json:"compiled_ns"`
	Identical   bool    `json:"identical"`

	Logged results.Hardware `json:"logged"` // 2,000 signals at 1 kHz
}

// The arithmetic of four signals, from those of the four before: a filter, a gain, a product and a quotient.
const arithmetic = `  a%[1]d: prev(a%[1]d, 0) + 0.01 * (time - prev(a%[1]d, 0))
  b%[1]d: 2.5 * a%[2]d + 1
  c%[1]d: (b%[2]d - a%[2]d) * 0.3
  d%[1]d: c%[2]d / (b%[2]d + 3)
`

func compiledArithmetic(v [][4]float64, now float64) {
	for i := 1; i < len(v); i++ {
		s, before := &v[i], &v[i-1]
		s[0] += float64(0.01 * (now - s[0]))
		s[1] = float64(2.5*before[0]) + 1
		s[2] = (before[1] - before[0]) * 0.3
		s[3] = before[2] / (before[1] + 3)
	}
}

func arithmeticTest(count int, length time.Duration) (*testrun.Test, error) {
	text := fmt.Appendf(nil, "duration: %dms\nparameters: {a0: 0, b0: 0, c0: 0}\nsignals:\n", length.Milliseconds())
	for i := 1; i <= count/4; i++ {
		text = fmt.Appendf(text, arithmetic, i, i-1)
	}
	f, err := testfile.Parse("", text)
	if err != nil {
		return nil, err
	}
	return testrun.Prepare(f, nil)
}

// Signals times a frame of 1,000 signals beside the same arithmetic in Go, and then logs 2,000 on the clock.
func Signals(ctx context.Context, length time.Duration) (r SignalFigures, err error) {
	t, err := arithmeticTest(1000, time.Hour)
	if err != nil {
		return r, err
	}
	p, err := plant.ForTest(t.File, t.Rig)
	if err != nil {
		return r, err
	}
	const rounds, frames = 41, 1000
	frame, compiled := rtexec.Frame{Period: time.Millisecond}, make([][4]float64, 251)
	if err := p.Model.Begin(&frame, plant.BeginCase(0)); err != nil {
		return r, err
	}
	var ours, theirs []float64
	for round := range int64(rounds) {
		start := time.Now()
		for ; frame.Number < (round+1)*frames; frame.Number++ {
			p.Model.Step(&frame)
		}
		middle := time.Now()
		for n := round * frames; n < frame.Number; n++ {
			compiledArithmetic(compiled, float64(n*1e6)/1e9)
		}
		ours, theirs = append(ours, float64(middle.Sub(start))/frames), append(theirs, float64(time.Since(middle))/frames)
	}
	slices.Sort(ours)
	slices.Sort(theirs)
	r.Expressions, r.Compiled, r.Identical = ours[rounds/2], theirs[rounds/2], [4]float64(p.Record(nil)[996:]) == compiled[250]
	r.Logged, err = logSignals(ctx, length)
	return r, err
}

func logSignals(ctx context.Context, length time.Duration) (h results.Hardware, err error) {
	t, err := arithmeticTest(2000, length)
	if err != nil {
		return h, err
	}
	dir, err := os.MkdirTemp("", "tidelock-bench-")
	if err != nil {
		return h, err
	}
	defer os.RemoveAll(dir)
	s, err := testrun.Start(ctx, testrun.Config{Test: t, Out: dir, Warner: &runlog.Warner{}})
	if err != nil {
		return h, err
	}
	summary, err := s.Run(ctx)
	if err == nil && summary.Verdict != results.Pass {
		err = errors.New(summary.Cases[0].Reason)
	}
	return summary.Hardware, err
}
