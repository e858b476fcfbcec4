package simulate

import (
	"cmp"
	"fmt"
	"os"
	"strings"
	"sync"
	"text/tabwriter"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/run/session"
	"github.com/tidelock/tidelock/internal/store/results"
)

// A progress tells how far a run has got.
type progress struct {
	mu       sync.Mutex
	forecast encounter.Forecast
	played   []time.Duration // the rig's time after each run, in all
	outlook  atomic.String
	began    time.Time
	speed    float64 // of the rig; zero in lockstep, where it is measured
	rigs     int     // that share the time that is left

	onRig      bool
	detonation string        // its line, which waits for the end of its handover
	batched    atomic.String // how far a divided campaign has got
}

func newProgress(config *session.Config, screen *console.Screen) *progress {
	p := &progress{played: []time.Duration{0}, began: time.Now(), rigs: 1}
	if !config.Station.Lockstep {
		p.speed = config.Station.Speed
		p.rigs += len(config.MoreRigs) + len(config.Bridges)
	}
	campaign := config.Core.Replications > 1 || len(config.Scenario.Plans) > 1
	if campaign || !config.Station.Lockstep {
		config.Core.Forecast = func(f encounter.Forecast) {
			p.mu.Lock()
			defer p.mu.Unlock()
			p.forecast = f
		}
	}
	config.Core.Predicted = outlook(&p.outlook, screen)
	config.HandedOver = func(h encounter.Handover) {
		line := console.HandoverLine(h)
		if h.Play != nil {
			p.mu.Lock()
			p.played = append(p.played, p.played[len(p.played)-1]+h.Play.End)
			p.mu.Unlock()
			if left := p.left(0); campaign && left != "" {
				line += "  (" + left + ")"
			}
		}
		screen.Println(line)
		if p.onRig = h.Play == nil && h.Fault == ""; !p.onRig && p.detonation != "" {
			screen.Println(p.detonation)
			p.detonation = ""
		}
	}
	config.Confirmed = func(c encounter.Confirmation) {
		if c.Detonated && p.onRig {
			p.detonation = strings.TrimPrefix(p.detonation+"\n"+console.DetonationLine(c), "\n")
		} else if c.Detonated {
			screen.Println(console.DetonationLine(c))
		}
	}
	config.Progress = p.batches(config.Core.Replications, screen)
	if config.Plays != nil {
		config.Plays.Waiting = func(holder string) {
			screen.Println("Waiting for a rig run that " + console.Printable(holder) + " is playing.")
		}
	}
	return p
}

// batches returns the function that follows a divided campaign. It prints a line after a second, and then ever more rarely.
// The estimate goes by the pace since the line before, because the first batches are slower: they wait for the rig, and keep their events.
func (p *progress) batches(total int, screen *console.Screen) func(done int) {
	last, doneThen, pause := p.began, 0, time.Second
	return func(done int) {
		since := time.Since(last)
		if since < pause || done == total {
			return
		}
		left := time.Duration(float64(since) * float64(total-done) / float64(done-doneThen))
		p.batched.Store(fmt.Sprintf("%d of %d replications done, about %v left", done, total, left.Round(time.Second)))
		screen.Println(p.batched.Load())
		last, doneThen, pause = time.Now(), done, min(2*pause, 30*time.Second)
	}
}

// left words the rig time that is left, given how much of the present run is done.
func (p *progress) left(playing time.Duration) string {
	p.mu.Lock()
	defer p.mu.Unlock()
	f, runs := p.forecast, len(p.played)-1
	if f.Runs <= runs {
		return ""
	}
	total := p.played[runs] + playing
	speed := cmp.Or(p.speed*float64(p.rigs), max(float64(total)/float64(time.Since(p.began)), 1))
	wall := time.Duration(float64(max(f.RigTime-total+p.played[f.Played], 0)) / speed)
	return fmt.Sprintf("%d of about %d rig runs done, %v left", runs, f.Runs, wall.Round(time.Second))
}

// statusLine returns a function that words the run's state, with its recent speed.
func (p *progress) statusLine(s *session.Session) func() string {
	last, lastWall := s.Status(), time.Now()
	var speed float64
	return func() string {
		now := s.Status()
		if wall := time.Since(lastWall); wall > 900*time.Millisecond || now.Handover != last.Handover || speed == 0 || speed > 100 {
			if speed = max(float64(now.Simulated-last.Simulated)/float64(wall), 0); now.Handover != last.Handover && now.Playing {
				speed = p.speed // it has leapt to this encounter
			}
			last, lastWall = now, time.Now()
		}
		mode := "running ahead"
		if s.Core.Live {
			mode = "following the feed"
		}
		if now.Frozen {
			mode = "frozen"
		} else if now.Playing {
			mode = "on the rig"
		}
		return fmt.Sprintf("%10s  %s at %s×  %s  %s", console.Clock(now.Simulated), mode, stats.Digits(speed), console.Plural(now.Overruns, "overrun"), p.left(now.Played)+p.batched.Load()+p.outlook.Load())
	}
}

func percent(e encounter.Estimate) string {
	return fmt.Sprintf("%s%% (%s to %s)", stats.Digits(100*e.Mean), stats.Digits(100*e.Low), stats.Digits(100*e.High))
}

func printPlans(s *results.Summary, of *scenario.Scenario) {
	fmt.Printf("\nRisk to shipping over %s, with 95%% confidence intervals:\n", console.Plural(s.Means[0].Replications, "replication"))
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "  plan\tships lost\tone or more lost\tmines gone\teffectiveness")
	for i, risk := range s.Risks {
		mean := s.Means[i]
		fmt.Fprintf(table, "  %s\t%s\t%s\t%.1f\t%.3f\n", cmp.Or(risk.Plan, "-"), percent(risk.PerShip), percent(risk.AnyLoss), mean.Detonations+mean.Neutralised, mean.Effectiveness)
	}
	table.Flush()
	if s.Hardware.Encounters > s.Hardware.Runs && of.Samples == 1 && s.Hardware.Repeats == 0 {
		fmt.Println(`Equal encounters shared one rig run. If the device can answer differently, set "samples"; --repeat-check tries that.`)
	}
}
