package encounter

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tidelock/tidelock/optimistic"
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

// A sharing says which lanes took each of the plays of one key.
type sharing []optimistic.Set

// estimate is for values from 0 to 1, of the lanes from first on.
//
// Lanes that took the same play of a random device are not independent. For
// each key, the covariance within its plays is added to the variance, and the
// key that adds most limits the degrees of freedom. The interval is Wilson's,
// for the number of independent trials that would give this variance.
func estimate(values []float64, first int, shared []sharing) Estimate {
	n := float64(len(values))
	mean, variance := stat.MeanVariance(values, nil)
	if n == 1 {
		return Estimate{mean, 0, 1}
	}
	variance /= n
	trials, freedom, most := n, n-1, 0.0
	for _, plays := range shared {
		excess, groups, lanes := covariance(values, first, plays)
		if lanes > n/2 {
			trials = min(trials, groups*n/lanes)
		}
		if excess /= n * n; excess > most && excess > variance/10 {
			most, freedom = excess, groups-1
		}
		variance += max(excess, 0)
	}
	z := distuv.UnitNormal.Quantile(0.975)
	if variance > 0 {
		trials = mean * (1 - mean) / variance
		z = distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(0.975)
	}
	k := z * z / trials
	centre, half := (mean+k/2)/(1+k), math.Sqrt(k*mean*(1-mean)+k*k/4)/(1+k)
	return Estimate{mean, min(max(centre-half, 0), mean), max(min(centre+half, 1), mean)}
}

// covariance estimates its sum over all pairs of lanes that share one of a key's plays.
func covariance(values []float64, first int, plays sharing) (sum, groups, lanes float64) {
	var taken [][]float64
	var total float64
	for _, set := range plays {
		var group []float64
		for lane := range set.All() {
			if lane >= first && lane < first+len(values) {
				group, total = append(group, values[lane-first]), total+values[lane-first]
			}
		}
		if group != nil {
			taken, lanes = append(taken, group), lanes+float64(len(group))
		}
	}
	if groups = float64(len(taken)); groups < 2 {
		return 0, groups, lanes
	}
	for _, group := range taken {
		var residual, squares float64
		for _, v := range group {
			residual, squares = residual+v-total/lanes, squares+(v-total/lanes)*(v-total/lanes)
		}
		sum += residual*residual*groups/(groups-1) - squares
	}
	return sum, groups, lanes
}

// riskOf sums up one plan's outcomes, which are those of the lanes from first on.
func riskOf(outcomes []Outcome, ships, first int, shared []sharing) Risk {
	var part, some []float64
	for _, o := range outcomes {
		part, some = append(part, float64(o.ShipsLost)/float64(max(ships, 1))), append(some, float64(min(o.ShipsLost, 1)))
	}
	return Risk{outcomes[0].Plan, estimate(part, first, shared), estimate(some, first, shared)}
}
