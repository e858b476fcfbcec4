package doctor

import (
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/base/awake"
	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/rtexec"
)

// Tune prepares this process as an executive would be, and says what was granted.
func Tune(t rtexec.Tuning) []Finding {
	refused := rtexec.Tune(t)
	granted := func(name, prefix, found, cure string) Finding {
		for _, what := range refused {
			if strings.HasPrefix(what, prefix) {
				what, _, _ = strings.Cut(what, " (")
				return finding(name, false, what, cure)
			}
		}
		return finding(name, true, found, "")
	}
	limit := func(setting string) string {
		return fmt.Sprintf(`echo "$USER - %s" | sudo tee -a /etc/security/limits.d/tidelock.conf  # then log in again`, setting)
	}
	priority := fmt.Sprint("real-time priority ", t.Priority)
	if t.Priority == 0 {
		priority = "the rig asks for no priority"
	}
	findings := []Finding{
		granted("privileges", "real-time priority", priority, limit("rtprio 99")),
		granted("memory lock", "locked memory", "granted", limit("memlock unlimited")),
	}
	if !findings[0].OK {
		findings[0] = host{os.DirFS("/")}.refusedPriority(findings[0], t.Priority)
	}
	if len(t.CPUs) > 0 {
		findings = append(findings, granted("CPU", "CPU", fmt.Sprint(t.CPUs), "taskset -cp $$  # lists those that the rig may name"))
	}
	return findings
}

// A Measurement is the timing of an empty frame loop.
type Measurement struct {
	Rate       float64      `json:"rate_hz"`
	Frames     int64        `json:"frames"`
	Overruns   int64        `json:"overruns"`
	Late       stats.Micros `json:"late_us"`
	OutputLate stats.Micros `json:"output_late_us"`
	Histogram  []Bin        `json:"histogram"` // of that
	// Holds says that the outputs of 99 frames in 100 left within a tenth of the period, and 999 in 1,000 did not overrun.
	Holds bool `json:"holds"`
}

// A Bin counts the frames that were at least so late, and fit no later bin.
type Bin struct {
	From   int64 `json:"from_us"`
	Frames int64 `json:"frames"`
}

// Measure runs the executive's pacer for this long. Each frame starts a lead ahead, as an executive's does, and then waits for its time.
func Measure(ctx context.Context, frame, length time.Duration, keepAwake bool) Measurement {
	var keeper *awake.Keeper
	if keepAwake {
		keeper = awake.Start()
	}
	defer keeper.Close()
	m := Measurement{Rate: 1 / frame.Seconds()}
	for _, from := range []int64{0, 1, 3, 10, 30, 100, 300, 1000, 3000, 10000} {
		m.Histogram = append(m.Histogram, Bin{From: from})
	}
	var starts, outputs stats.Histogram
	lead := min(15*time.Microsecond, frame/8) // where an executive's settles with little work
	for pacer := rtexec.NewPacer(frame); m.Frames < int64(length/frame) && ctx.Err() == nil; {
		start, late, due := pacer.Wait()
		if !due {
			continue
		}
		starts.Add(late)
		release, now := start-late+lead, rtexec.Now()
		for now < release {
			now = rtexec.Now()
		}
		late = now - release
		if overrun, _ := pacer.Done(now - lead); overrun {
			m.Overruns++
		}
		keeper.Follow()
		bin := len(m.Histogram) - 1
		for bin > 0 && late.Microseconds() < m.Histogram[bin].From {
			bin--
		}
		m.Histogram[bin].Frames++
		m.Frames++
		outputs.Add(late)
	}
	m.Late, m.OutputLate = starts.Micros(), outputs.Micros()
	m.Holds = m.OutputLate.P99 <= frame.Seconds()*1e6/10 && m.Overruns*1000 <= m.Frames
	return m
}
