package encounter

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/optimistic"
)

// A Prediction is what a live run expects over its horizon, if no more orders come.
// For a hardware mine it takes one actuation for each ship that comes within the actuation range.
type Prediction struct {
	Time    time.Duration `json:"time_ns"`
	Horizon time.Duration `json:"horizon_ns"`
	// Agreeing is how many lanes have lost no ship that is still reported. The
	// others are pruned from their plan's risk, unless none of it agrees.
	Agreeing int     `json:"agreeing"`
	Lanes    int     `json:"lanes"`
	Relative float64 `json:"relative_effectiveness"` // against the reports; the mean of all lanes
	// MeanLost and AnyLoss are those of the first plan. They count every loss that is not yet committed.
	MeanLost float64          `json:"mean_ships_lost"`
	AnyLoss  Estimate         `json:"any_loss"`
	Plans    []PlanPrediction `json:"plan_list,omitempty"`
	Passages []Expected       `json:"passage_list"` // by time of entry, once for each plan that has it
}

// A PlanPrediction is the risk that a live run expects under one plan.
type PlanPrediction struct {
	Plan     string   `json:"plan"`
	Agreeing int      `json:"agreeing"`
	Passages int      `json:"passages"`
	MeanLost float64  `json:"mean_ships_lost"`
	AnyLoss  Estimate `json:"any_loss"`
}

// Expected is a predicted passage.
type Expected struct {
	Mine     string        `json:"mine"`
	Ship     string        `json:"ship"`
	Hardware bool          `json:"hardware"`
	Enter    time.Duration `json:"enter_ns"`
	Range    float64       `json:"closest_m"` // if the ship keeps to its estimate
	Chance   float64       `json:"chance"`    // the part of the plan's agreeing lanes that have it
	Plan     string        `json:"plan,omitempty"`

	// The distribution of the closest range, from the uncertainty of the ship's estimate: its 5%, 50% and 95% points.
	Low    float64 `json:"closest_low_m"`
	Median float64 `json:"closest_median_m"`
	High   float64 `json:"closest_high_m"`
	// Actuation is the chance that the passage actuates the mine, from that distribution, the mine's type and Chance.
	Actuation float64 `json:"actuation_chance"`
}

// A predictor paces a live run's predictions, and keeps what the next can use again.
type predictor struct {
	nextLook  time.Time     // on the wall
	lastLook  time.Duration // in the feed
	began     time.Time
	spent     time.Duration
	estimates map[passageKey]closeness
}

// A passageKey is a passage of one course.
type passageKey struct {
	ship            int
	course, passage int64
}

// An outlook gathers the outputs of one prediction.
type outlook struct {
	now                time.Duration
	sunk, contradicted map[int]optimistic.Set // by ship
	threats            map[[2]int]int64       // by mine and lane
	entries            []entry
	seen               map[entryKey]int
}

type entryKey struct {
	mine, ship int
	at         time.Duration
	closest    float64
}

type entry struct {
	entryKey
	passageKey passageKey
	lanes      optimistic.Set
}

// due reports whether to predict again. Predictions get a quarter of the time, and one comes for each minute of a fast feed while they are cheap.
func (p *predictor) due(wall time.Time, now time.Duration) bool {
	if p.began.IsZero() {
		p.began = wall
	}
	return !wall.Before(p.nextLook) || now >= p.lastLook+time.Minute && p.spent < 10*time.Second+wall.Sub(p.began)/4
}

// predictAhead predicts, unless the last prediction is fresh.
func (r *run) predictAhead(ctx context.Context) error {
	began, now := time.Now(), max(r.clock, r.present)
	if r.Predicted == nil || !r.due(began, now) {
		return nil
	}
	look := outlook{now: now, sunk: map[int]optimistic.Set{}, contradicted: map[int]optimistic.Set{}, threats: map[[2]int]int64{}, seen: map[entryKey]int{}}
	if err := r.sim.Predict(ctx, min(now+r.Horizon, r.EndTime), func(o optimistic.Output) { r.foresee(&look, o) }); err != nil {
		return err
	}
	r.Predicted(r.assess(&look))
	took := time.Since(began)
	r.nextLook, r.lastLook, r.spent = began.Add(max(4*took, 100*time.Millisecond)), now, r.spent+took
	return nil
}

func (r *run) foresee(look *outlook, o optimistic.Output) {
	ship := int(o.A)
	switch o.Kind {
	case model.Entered:
		if o.Time <= look.now {
			return
		}
		key := entryKey{o.Object, ship, o.Time, r.CourseOf(ship, o.B).Passages[o.C].Closest.Range}
		if _, again := look.seen[key]; !again {
			look.seen[key], look.entries = len(look.entries), append(look.entries, entry{entryKey: key, passageKey: passageKey{ship, o.B, o.C}})
		}
		e := &look.entries[look.seen[key]]
		e.lanes = e.lanes.Or(o.Lanes)
	case model.Lost:
		look.sunk[o.Object] = look.sunk[o.Object].Or(o.Lanes)
	case model.Ordered:
		if r.contradicts(o) {
			look.contradicted[o.Object] = look.contradicted[o.Object].Or(o.Lanes)
		}
	case model.Threatened:
		for lane := range o.Lanes.AndNot(look.sunk[ship]).All() {
			if look.threats[[2]int{o.Object, lane}]++; look.threats[[2]int{o.Object, lane}] == o.B {
				look.sunk[ship] = look.sunk[ship].Or(optimistic.SetOf(lane))
			}
		}
	}
}

// assess works out each plan's risk and passages, in the lanes that agree with the feed.
func (r *run) assess(look *outlook) Prediction {
	p := Prediction{Time: look.now, Horizon: r.Horizon, Lanes: r.Replications * len(r.EveryPlan)}
	tally := r.ledger.FullTally()
	for ship, lanes := range r.contradicted {
		look.contradicted[ship] = look.contradicted[ship].Or(lanes)
	}
	for ship, lanes := range look.contradicted {
		tally.Deviate(lanes, r.Ships[ship].Value)
	}
	for lane := range p.Lanes {
		p.Relative += tally.Relative(lane) / float64(p.Lanes)
	}
	agreeing, earlier := tally.Agreeing(1), r.estimates
	p.Agreeing, r.estimates = agreeing.Len(), map[passageKey]closeness{}
	for i, plan := range r.EveryPlan {
		all := model.PlanLanes(i, r.Replications)
		kept := agreeing.And(all)
		risk := PlanPrediction{Plan: plan.Name, Agreeing: kept.Len()}
		if kept.Empty() {
			kept = all
		}
		share := func(lanes optimistic.Set) float64 { return float64(lanes.And(kept).Len()) / float64(kept.Len()) }
		var hit optimistic.Set
		for ship, lanes := range look.sunk {
			if r.Ships[ship].Role == scenario.Shipping {
				hit, risk.MeanLost = hit.Or(lanes), risk.MeanLost+share(lanes)
			}
		}
		risk.AnyLoss = estimate(proportion(hit.And(kept).Len(), kept.Len()), 1, nil)
		for _, e := range look.entries {
			chance := share(e.lanes)
			if chance == 0 {
				continue
			}
			c := r.closenessOf(e.passageKey, earlier)
			risk.Passages++
			p.Passages = append(p.Passages, Expected{
				Mine: r.Mines[e.mine].Name, Ship: r.Ships[e.ship].Name, Hardware: r.TypeOf(e.mine).Hardware, Enter: e.at, Range: e.closest,
				Chance: chance, Plan: plan.Name, Low: c.low, Median: c.median, High: c.high, Actuation: chance * c.actuation,
			})
		}
		p.Plans = append(p.Plans, risk)
	}
	slices.SortStableFunc(p.Passages, func(a, b Expected) int { return cmp.Compare(a.Enter, b.Enter) })
	p.MeanLost, p.AnyLoss = p.Plans[0].MeanLost, p.Plans[0].AnyLoss
	return p
}
