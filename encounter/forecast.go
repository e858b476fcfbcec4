package encounter

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/encounter/internal/core"
)

// A Forecast is how the run would end if the model were right about every
// encounter that the rig has yet to play. No result rests on it.
type Forecast struct {
	Runs    int           // the rig's, in all
	RigTime time.Duration // of those that were left when the forecast began
	Played  int           // runs that were done by then
	Risks   []Risk
}

// A forecaster runs the scenario again beside the real run, while the rig plays.
type forecaster struct {
	busy    atomic.Bool
	running sync.WaitGroup
}

// forecast starts one, unless the last is still running or resting. Each rests
// for four times as long as it took, and so leaves the host to the real run.
func (r *run) forecast(ctx context.Context) {
	if r.Forecast == nil || !r.forecaster.busy.CompareAndSwap(false, true) {
		return
	}
	f, played := r.forecastMaker()(maps.Clone(r.plays)), r.runs
	f.runs = played
	r.forecaster.running.Go(func() {
		defer r.forecaster.busy.Store(false)
		start := time.Now()
		if f.simulate(ctx) != nil {
			return // the real run meets the same error, if it is real
		}
		r.Forecast(Forecast{Runs: f.runs, RigTime: f.guessed, Played: played, Risks: f.result().Risks})
		select {
		case <-time.After(max(4*time.Since(start), time.Second)):
		case <-ctx.Done():
		}
	})
}

// forecastMaker returns a function, for any goroutine, that makes a run like this one which guesses all but the given plays.
func (r *run) forecastMaker() func(plays map[playID]*core.Play) *run {
	w, o := r.World, Options{Replications: r.Replications, First: r.First, Rig: r.Rig, Rigs: r.Rigs}
	return func(plays map[playID]*core.Play) *run {
		f := newRun(w, o)
		f.plays, f.guessing, f.ledger.SumsOnly = plays, true, true
		return f
	}
}

// guess stands in for a play: each ship actuates as it comes within the actuation range.
func (r *run) guess(e *pendingEncounter) *core.Play {
	s := e.script
	p := &core.Play{Key: s.Key, Sample: e.sample, End: s.End - s.Start}
	for i, v := range s.Visits {
		if at, ok := r.Reaches(v.Course, s.Mine, v.From, v.To, r.TypeOf(s.Mine).ActuationRange); ok {
			p.Actuations = append(p.Actuations, core.Actuation{Time: at - s.Start, Visit: i})
		}
	}
	slices.SortStableFunc(p.Actuations, func(a, b core.Actuation) int { return cmp.Compare(a.Time, b.Time) })
	if len(p.Actuations) >= s.Count {
		p.Actuations, p.End = p.Actuations[:s.Count], p.Actuations[s.Count-1].Time
	}
	r.guessed += p.End
	return p
}
