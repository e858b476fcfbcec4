package encounter

import (
	"encoding/json"
	"maps"
	"math"
	"slices"

	"github.com/tidelock/tidelock/encounter/internal/ledger"
	"github.com/tidelock/tidelock/internal/base/portable"
)

// An Estimate is a mean over replications, with its 95% confidence interval.
type Estimate struct {
	Mean float64 `json:"mean"`
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// A Risk is what a plan leaves to shipping.
type Risk struct {
	Plan    string   `json:"plan"`
	PerShip Estimate `json:"per_ship"` // the part of the ships that is lost
	AnyLoss Estimate `json:"any_loss"` // the chance that one or more are
}

// Means are those of one plan's outcomes.
type Means struct {
	Plan          string  `json:"plan"`
	Replications  int     `json:"replications"`
	ShipsLost     float64 `json:"ships_lost"`
	Detonations   float64 `json:"detonations"`
	Neutralised   float64 `json:"neutralised"`
	Effectiveness float64 `json:"effectiveness"`
}

// Sums are all that risks, means and traces need of some replications. Risks follow from whole
// numbers, so they are the same to the last bit however a campaign was divided. The zero value has no replication.
type Sums struct{ sums ledger.Sums }

// MarshalJSON implements [json.Marshaler].
func (s Sums) MarshalJSON() ([]byte, error) { return json.Marshal(s.sums) }

// UnmarshalJSON implements [json.Unmarshaler].
func (s *Sums) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, &s.sums) }

// Add takes in other replications of the same scenario. Both must be from runs that have an [Options.Batches].
func (s *Sums) Add(other Sums) { s.sums.Add(other.sums) }

// Risks returns each plan's.
func (s *Sums) Risks() (risks []Risk) {
	for _, p := range s.sums.Plans {
		of := func(measure func(ledger.Losses) moments, unit int) Estimate {
			var shared [][]moments
			for _, key := range slices.Sorted(maps.Keys(p.Shared)) {
				var groups []moments
				for _, sample := range slices.Sorted(maps.Keys(p.Shared[key])) {
					groups = append(groups, measure(p.Shared[key][sample]))
				}
				shared = append(shared, groups)
			}
			return estimate(measure(p.Losses), float64(max(unit, 1)), shared)
		}
		risks = append(risks, Risk{p.Name, of(shipsLost, s.sums.Ships), of(anyLoss, 1)})
	}
	return risks
}

// Means returns each plan's.
func (s *Sums) Means() (means []Means) {
	for _, p := range s.sums.Plans {
		n := float64(p.Lanes)
		means = append(means, Means{p.Name, int(p.Lanes), float64(p.Lost) / n, float64(p.Detonations) / n, float64(p.Neutralised) / n, p.Effectiveness / n})
	}
	return means
}

// Traces returns each plan's effectiveness over time, and its distributions.
func (s *Sums) Traces() []Trace {
	return convert(s.sums.Traces(), func(t ledger.Trace) Trace { return Trace(t) })
}

// moments are the number of some values, their sum, and the sum of their squares.
type moments struct{ n, sum, squares float64 }

func shipsLost(l ledger.Losses) moments {
	return moments{float64(l.Lanes), float64(l.Lost), float64(l.Squares)}
}

func anyLoss(l ledger.Losses) moments { return proportion(int(l.Any), int(l.Lanes)) }

func proportion(hits, trials int) moments {
	return moments{float64(trials), float64(hits), float64(hits)}
}

// estimate is for values from 0 to unit, as parts of it. For each key, shared has the lanes that took each of its plays.
//
// Lanes that took the same play of a random device are not independent. For
// each key, the covariance within its plays is added to the variance, and the
// key that adds most limits the degrees of freedom. The interval is Wilson's,
// for the number of independent trials that would give this variance.
func estimate(all moments, unit float64, shared [][]moments) Estimate {
	n, mean := all.n, all.sum/all.n/unit
	if n == 1 {
		return Estimate{mean, 0, 1}
	}
	scale := n * n * unit * unit
	variance := max(all.squares-float64(all.sum*(all.sum/n)), 0) * n / (n - 1) / scale
	trials, freedom, most := n, n-1, 0.0
	for _, groups := range shared {
		excess, uses := covariance(groups)
		if uses > n/2 {
			trials = min(trials, float64(len(groups))*n/uses)
		}
		if excess /= scale; excess > most && excess > variance/10 {
			most, freedom = excess, float64(len(groups)-1)
		}
		variance += max(excess, 0)
	}
	z := portable.Normal975
	if variance > 0 {
		trials = mean * (1 - mean) / variance
		z = portable.Student975(int(freedom))
	}
	k := z * z / trials
	centre, half := (mean+float64(k/2))/(1+k), math.Sqrt(float64(k*mean*(1-mean))+float64(k*k/4))/(1+k)
	return Estimate{mean, min(max(centre-half, 0), mean), max(min(centre+half, 1), mean)}
}

// covariance estimates its sum over all pairs of lanes that share one of a key's plays.
func covariance(groups []moments) (sum, uses float64) {
	var total float64
	for _, g := range groups {
		uses, total = uses+g.n, total+g.sum
	}
	if len(groups) < 2 {
		return 0, uses
	}
	mean, count := total/uses, float64(len(groups))
	for _, g := range groups {
		residual := g.sum - float64(g.n*mean)
		sum += residual*residual*count/(count-1) - (g.squares - float64(2*mean*g.sum) + float64(g.n*mean*mean))
	}
	return sum, uses
}
