package ledger

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/optimistic"
	"github.com/tidelock/tidelock/optimistic/dist"
	"github.com/tidelock/tidelock/optimistic/effect"
)

const (
	seriesPoints = 41
	// astray is how far from its planned place a ship counts as wholly off the plan, in metres.
	astray = 1000
)

// A shift is a logged change of value, or of a ship's course.
type shift struct {
	time  time.Duration
	lanes optimistic.Set
	effect.Change
	ship   int           // or -1
	course *model.Course // nil if it is lost
}

// FullTally returns a tally of every ship and mine at its full value.
func (l *Ledger) FullTally() *effect.Tally {
	t := effect.NewTally(len(l.tallies))
	red := 0.0
	for _, m := range l.Mines {
		red += m.Value
	}
	for plan := range l.EveryPlan {
		blue, lanes := 0.0, model.PlanLanes(plan, len(l.tallies)/len(l.EveryPlan))
		for i := range l.Ships {
			if l.InPlan(i, plan) {
				blue += l.Ships[i].Value
			}
		}
		t.Apply(lanes, effect.Change{Force: effect.Blue, Intrinsic: blue, Actual: blue})
		t.Apply(lanes, effect.Change{Force: effect.Red, Intrinsic: red, Actual: red})
	}
	return t
}

// effectiveness returns the tally after every change.
func (l *Ledger) effectiveness() *effect.Tally {
	t := l.FullTally()
	for _, s := range l.shifts {
		t.Apply(s.lanes, s.Change)
	}
	return t
}

// whereabouts returns where a ship is, or else where it will start or has ended.
func whereabouts(track scenario.Track, t time.Duration) scenario.Point {
	at, _ := geometry.Position(track, min(max(t, track[0][0].Time), track.End()))
	return at
}

// Traces gives each plan's effectiveness over time, from the logged changes, and its distributions.
func (l *Ledger) Traces(end time.Duration, outcomes []Outcome) (traces []Trace) {
	n := len(l.tallies) / len(l.EveryPlan)
	t, shifts := l.FullTally(), l.shifts
	off := map[int][]shift{} // by ship, its latest in each lane
	series := make([][]Trace, 2*len(l.EveryPlan))
	for point := range seriesPoints {
		now := end - end/(seriesPoints-1)*time.Duration(seriesPoints-1-point)
		for ; len(shifts) > 0 && shifts[0].time <= now; shifts = shifts[1:] {
			s := shifts[0]
			if t.Apply(s.lanes, s.Change); s.ship >= 0 {
				for i := range off[s.ship] {
					off[s.ship][i].lanes = off[s.ship][i].lanes.AndNot(s.lanes)
				}
				off[s.ship] = append(slices.DeleteFunc(off[s.ship], func(s shift) bool { return s.lanes.Empty() }), s)
			}
		}
		l.deviate(t, off, now, +1)
		for i := range series {
			measure, values := [...]func(int) float64{t.Raw, t.Relative}[i%2], make([]float64, n)
			for r := range values {
				values[r] = measure(i/2*n + r)
			}
			mean, deviation := stat.PopMeanStdDev(values, nil)
			series[i] = append(series[i], Trace{Time: now, Value: mean, Deviation: deviation})
		}
		l.deviate(t, off, now, -1)
	}
	for plan, p := range l.EveryPlan {
		suffix := ""
		if p.Name != "" {
			suffix = ", " + p.Name
		}
		traces = slices.Concat(traces, fitted("raw effectiveness"+suffix, series[2*plan]), fitted("effectiveness relative to the plan"+suffix, series[2*plan+1]))
		if n > 1 {
			traces = append(traces, distributions(suffix, end, outcomes[plan*n:][:n])...)
		}
	}
	return traces
}

// deviate adds to a tally, or takes back, how far each ship is from its planned course.
func (l *Ledger) deviate(t *effect.Tally, off map[int][]shift, now time.Duration, sign float64) {
	for _, ship := range slices.Sorted(maps.Keys(off)) {
		for _, s := range off[ship] {
			part := 1.0
			if s.course != nil {
				part = min(whereabouts(s.course.Track, now).Distance(whereabouts(l.Ships[ship].Track, now))/astray, 1)
			}
			t.Deviate(s.lanes, sign*part*l.Ships[ship].Value)
		}
	}
}

// fitted names a series and, where its lanes differ, adds a parabola of least χ².
func fitted(name string, series []Trace) []Trace {
	var times, means, deviations []float64
	for i, p := range series {
		series[i].Name = name
		times, means, deviations = append(times, p.Time.Seconds()), append(means, p.Value), append(deviations, p.Deviation)
	}
	if trend, err := effect.FitTrend(times, means, deviations, 2); err == nil && slices.Max(deviations) > 1e-9 {
		for i := range series {
			series[i].Fit = new(trend.At(times[i]))
		}
		series[len(series)-1].Note = fmt.Sprintf("trend of degree 2: χ² %.1f for %d degrees of freedom", trend.ChiSquare, trend.Freedom)
	}
	return series
}

func distributions(suffix string, end time.Duration, outcomes []Outcome) []Trace {
	var lost, effectiveness []float64
	for _, o := range outcomes {
		lost, effectiveness = append(lost, float64(o.ShipsLost)), append(effectiveness, o.Effectiveness)
	}
	of := func(name string, values []float64, d dist.Dist, shift float64) Trace {
		t := Trace{Name: name + suffix, Time: end, Bins: d.Bins()}
		t.Value, t.Deviation = stat.PopMeanStdDev(values, nil)
		t.Low, t.High = d.Range()
		t.Low, t.High = t.Low+shift, t.High+shift
		t.Note = fmt.Sprintf("95%% of the replications have %.3g or less", stat.Quantile(0.95, stat.Empirical, slices.Sorted(slices.Values(values)), nil))
		return t
	}
	traces := []Trace{of("ships lost", lost, dist.Counts(lost, int(min(slices.Max(lost)-slices.Min(lost)+1, 50))), -0.5)}
	if slices.Min(effectiveness) < slices.Max(effectiveness) {
		traces = append(traces, of("final effectiveness", effectiveness, dist.Histogram(effectiveness, 20), 0))
	}
	return traces
}
