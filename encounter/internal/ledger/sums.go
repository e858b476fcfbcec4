package ledger

import (
	"math"
	"time"

	"github.com/tidelock/tidelock/optimistic"
)

// finalSteps is how many values of the final effectiveness its distribution tells apart.
const finalSteps = 1_000_000

// Sums sum up some replications, in a form in which others can be added.
type Sums struct {
	Ships int           `json:"ships"`
	End   time.Duration `json:"end_ns"`
	Step  time.Duration `json:"step_ns"` // between the points of a series
	Plans []PlanSums    `json:"plans"`
}

// Losses count the ships that some lanes have lost.
type Losses struct {
	Lanes   int64 `json:"lanes"`
	Lost    int64 `json:"lost"`
	Squares int64 `json:"squares"` // the sum of each lane's loss, squared
	Any     int64 `json:"any"`     // the lanes that have lost any
}

func (l Losses) plus(m Losses) Losses {
	return Losses{l.Lanes + m.Lanes, l.Lost + m.Lost, l.Squares + m.Squares, l.Any + m.Any}
}

func lossesOf(o *Outcome) Losses {
	lost := int64(o.ShipsLost)
	return Losses{1, lost, lost * lost, min(lost, 1)}
}

// PlanSums are those of one plan.
type PlanSums struct {
	Name string `json:"name"`
	Losses
	Shared        map[string]map[int]Losses `json:"shared"` // by key and sample, of the lanes that took each play
	Detonations   int64                     `json:"detonations"`
	Neutralised   int64                     `json:"neutralised"`
	Effectiveness float64                   `json:"effectiveness"`
	ByLost        map[int]int               `json:"by_lost"`  // how many lanes have lost so many ships
	ByFinal       map[int]int               `json:"by_final"` // and have ended so effective, in finalSteps
	Series        [2][]Point                `json:"series"`   // of the raw and the relative effectiveness
}

// A Point sums up a measure over a plan's lanes, at one time.
type Point struct {
	Mean     float64 `json:"mean"`
	Variance float64 `json:"variance"`
}

func newPlanSums(name string) PlanSums {
	return PlanSums{Name: name, Shared: map[string]map[int]Losses{}, ByLost: map[int]int{}, ByFinal: map[int]int{}}
}

func (p *PlanSums) share(key string, sample int, l Losses) {
	if p.Shared[key] == nil {
		p.Shared[key] = map[int]Losses{}
	}
	p.Shared[key][sample] = p.Shared[key][sample].plus(l)
}

// SumUp returns the sums of a ledger's outcomes, as yet without series.
func (l *Ledger) SumUp(outcomes []Outcome, end time.Duration) Sums {
	s, n := Sums{Ships: l.Shipping(), End: end}, len(outcomes)/len(l.EveryPlan)
	for plan := range l.EveryPlan {
		p := newPlanSums(l.EveryPlan[plan].Name)
		for i := range n {
			o := &outcomes[plan*n+i]
			p.Losses, p.Effectiveness = p.plus(lossesOf(o)), p.Effectiveness+o.Effectiveness
			p.Detonations, p.Neutralised = p.Detonations+int64(o.Detonations), p.Neutralised+int64(o.Neutralised)
			p.ByLost[o.ShipsLost]++
			p.ByFinal[int(math.Round(o.Effectiveness*finalSteps))]++
		}
		s.Plans = append(s.Plans, p)
	}
	return s
}

// Share notes that these lanes took one of a key's plays.
func (s *Sums) Share(key string, sample int, lanes optimistic.Set, outcomes []Outcome) {
	for lane := range lanes.All() {
		s.Plans[lane/(len(outcomes)/len(s.Plans))].share(key, sample, lossesOf(&outcomes[lane]))
	}
}

// Add takes in other replications. The steps of both are powers of two, so the longer is a multiple of the other.
func (s *Sums) Add(t Sums) {
	step, end := max(s.Step, t.Step), max(s.End, t.End)
	for i, q := range t.Plans {
		if i == len(s.Plans) {
			s.Plans = append(s.Plans, newPlanSums(q.Name))
		}
		p := &s.Plans[i]
		weight := float64(q.Lanes) / float64(p.Lanes+q.Lanes)
		for measure := range p.Series {
			series := make([]Point, points(end, step))
			for j := range series {
				at := time.Duration(j) * step
				a, b := pointAt(p.Series[measure], s.Step, at), pointAt(q.Series[measure], t.Step, at)
				apart := b.Mean - a.Mean
				series[j] = Point{a.Mean + float64(weight*apart), float64((1-weight)*(a.Variance+float64(weight*apart*apart))) + float64(weight*b.Variance)}
			}
			p.Series[measure] = series
		}
		p.Losses, p.Effectiveness = p.plus(q.Losses), p.Effectiveness+q.Effectiveness
		p.Detonations, p.Neutralised = p.Detonations+q.Detonations, p.Neutralised+q.Neutralised
		for key, samples := range q.Shared {
			for sample, l := range samples {
				p.share(key, sample, l)
			}
		}
		for lost, lanes := range q.ByLost {
			p.ByLost[lost] += lanes
		}
		for final, lanes := range q.ByFinal {
			p.ByFinal[final] += lanes
		}
	}
	s.Ships, s.Step, s.End = t.Ships, step, end
}

// points returns how many a series has: the last is the first that is not before the end.
func points(end, step time.Duration) int {
	if step <= 0 {
		return 0
	}
	return int((end+step-1)/step) + 1
}

// pointAt returns a series' point at a multiple of its step. Nothing changes after its last.
func pointAt(series []Point, step, at time.Duration) Point {
	if len(series) == 0 || step <= 0 {
		return Point{}
	}
	return series[min(int(at/step), len(series)-1)]
}
