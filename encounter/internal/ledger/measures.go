package ledger

import (
	"fmt"
	"maps"
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/portable"
	"github.com/tidelock/tidelock/optimistic"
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

// AddSeries gives sums each plan's effectiveness over time, from the logged changes. Sums that
// will be added to others have a step that is a power of two, whatever the others' end.
func (l *Ledger) AddSeries(s *Sums, part bool) {
	if s.Step = max((s.End+seriesPoints-2)/(seriesPoints-1), 1); part {
		s.Step = 1 << bits.Len64(uint64(s.End/64))
	}
	n := len(l.tallies) / len(l.EveryPlan)
	t, shifts, values := l.FullTally(), l.shifts, make([]float64, n)
	off := map[int][]shift{} // by ship, its latest in each lane
	for point := range points(s.End, s.Step) {
		now := min(time.Duration(point)*s.Step, s.End)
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
		for plan := range s.Plans {
			for i, measure := range [...]func(int) float64{t.Raw, t.Relative} {
				for r := range values {
					values[r] = measure(plan*n + r)
				}
				mean, variance := portable.MeanVariance(values, nil)
				s.Plans[plan].Series[i] = append(s.Plans[plan].Series[i], Point{mean, max(variance, 0)})
			}
		}
		l.deviate(t, off, now, -1)
	}
}

// Traces gives each plan's series and its distributions.
func (s *Sums) Traces() (traces []Trace) {
	for _, p := range s.Plans {
		suffix := ""
		if p.Name != "" {
			suffix = ", " + p.Name
		}
		for i, name := range [...]string{"raw effectiveness", "effectiveness relative to the plan"} {
			var series []Trace
			for j, point := range p.Series[i] {
				series = append(series, Trace{Time: min(time.Duration(j)*s.Step, s.End), Value: point.Mean, Deviation: math.Sqrt(point.Variance)})
			}
			traces = append(traces, fitted(name+suffix, series)...)
		}
		if p.Lanes > 1 {
			traces = append(traces, p.distributions(suffix, s.End)...)
		}
	}
	return traces
}

func (p *PlanSums) distributions(suffix string, end time.Duration) []Trace {
	// of takes the number of lanes for each value, in some unit. Bins reach beyond the outermost values by a margin.
	of := func(name string, lanes map[int]int, unit, margin float64, bins int) Trace {
		var values, weights []float64
		for _, v := range slices.Sorted(maps.Keys(lanes)) {
			values, weights = append(values, float64(v)*unit), append(weights, float64(lanes[v]))
		}
		t := Trace{Name: name + suffix, Time: end, Low: values[0] - margin, High: values[len(values)-1] + margin}
		if margin > 0 {
			bins = min(bins, int(t.High-t.Low))
		}
		t.Bins = make([]float64, bins)
		for i, v := range values {
			t.Bins[min(int((v-values[0])*float64(bins)/(t.High-t.Low)), bins-1)] += weights[i] / float64(p.Lanes)
		}
		mean, variance := portable.MeanVariance(values, weights)
		t.Value, t.Deviation = mean, math.Sqrt(variance)
		last, count := 0, weights[0]
		for ; count < 0.95*float64(p.Lanes) && last+1 < len(values); last++ {
			count += weights[last+1]
		}
		t.Note = fmt.Sprintf("95%% of the replications have %.3g or less", values[last])
		return t
	}
	traces := []Trace{of("ships lost", p.ByLost, 1, 0.5, 50)}
	if len(p.ByFinal) > 1 {
		traces = append(traces, of("final effectiveness", p.ByFinal, 1.0/finalSteps, 0, 20))
	}
	return traces
}
