// Package encounter simulates ships among mines, and hands each encounter with
// a hardware mine to a real-time executive.
//
// [Run] is the core federate. Its model runs on the optimistic kernel, far
// faster than real time. [NewFrameModel] is its counterpart inside the executive.
//
// The signal model is a notional test double: a level that falls with range.
package encounter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter/internal/core"
	"github.com/tidelock/tidelock/encounter/internal/frame"
	"github.com/tidelock/tidelock/encounter/internal/ledger"
	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/optimistic"
	"github.com/tidelock/tidelock/optimistic/trace"
	"github.com/tidelock/tidelock/rtexec"
)

// Options say how a scenario is run.
type Options struct {
	Replications int // zero means one
	First        int // the number of the first replication
	Workers      int
	Check        bool // the kernel rolls every event back and runs it again

	// Federate is the core's place in a federation that has a bridge, and Model
	// that federation's. Only a scenario with hardware mines needs them.
	Federate hla.Federate
	Model    *hla.Model
	Rig      string    // stands for the rig's settings in the key of a play
	Known    []Play    // plays that need not be made again
	Strict   bool      // a suspect play is a fault
	Rigs     []Rig     // if any, in place of Federate; Rig is then added to each one's key
	Store    PlayStore // may be nil
	Repeats  int       // how many encounters to play a second time, at the end
	// OneSamplePerKey gives all equal encounters of a replication the same sample, as the first release did.
	// That understates risks, and serves only to verify its logs.
	OneSamplePerKey bool

	// Batches, unless nil, takes the outcomes and passages in place of the result. A run that it divides takes no orders.
	Batches Batcher

	// Patience is how long a bridge may be silent when it owes an answer. Default: ten
	// seconds. Time that another federate holds is waited for without a limit.
	Patience time.Duration
	// Joined, unless nil, is called once the core regulates time. The run starts when it returns.
	Joined func(context.Context) error
	// PublishAll shows the federation every ship and mine of the first replication, and has
	// the run follow the federation's time. It needs a Federate even without hardware mines.
	PublishAll bool

	// Orders, unless nil, are taken as they come. Recorded are those that an
	// earlier run took, and have the same effect again. Outside a live run, those at the
	// head of the list that name no handover are taken before it starts: see EarlierOrders.
	Orders   <-chan Order
	Recorded []Order
	// Live lets orders add ships, and holds the commit to their clock until they end.
	Live bool
	// FedShips is how many ships they may add, if that is more than 16,384.
	FedShips int
	// Predicted, unless nil, hears what a live run expects over the Horizon, as its clock moves.
	Predicted func(Prediction)
	Horizon   time.Duration

	Recorder Recorder // may be nil
	// Forecast, unless nil, is called from time to time on another goroutine, while the rig plays.
	Forecast func(Forecast)
}

// A run commits a scenario's events in order. Wherever one opens an encounter
// with a hardware mine, it stops until the hardware has answered.
type run struct {
	Options
	*model.Simulation
	sim       *optimistic.Sim
	ledger    *ledger.Ledger
	core      *core.Federate // of the rig that has the latest handover
	shapes    *shapeMaker
	publisher *core.Publisher // nil unless all is published
	rigRuns
	orderState
	earlier []Order // constants and aborts from the run that this one resumes, until their time
	err     error   // the recorder's

	forecaster forecaster
	guessing   bool // this is a forecast
	guessed    time.Duration
	answered   func(*pendingEncounter) error // hears of each play that a forecast takes
	untraced   bool                          // its first lane is not the campaign's
}

func newRun(w *model.World, o Options) *run { return newBatch(w, o, newRigState(w, o)) }

func newBatch(w *model.World, o Options, state *rigState) *run {
	o.Replications = max(o.Replications, 1)
	r := &run{Options: o, Simulation: model.New(w), ledger: ledger.New(w, o.Replications*len(w.EveryPlan))}
	r.rigRuns = rigRuns{history: map[int][]optimistic.Output{}, shared: map[playID]optimistic.Set{}, trials: map[laneKey][]trial{}, rigState: state}
	r.shapes = newShapeMaker(w, o.Recorder)
	r.present = -1
	r.ledger.Reported, r.clock, r.Roaming = r.reported, -1, o.Live || o.Orders != nil || o.Recorded != nil
	return r
}

// Run runs a scenario to its end, under each of its plans. With an error, the
// result has what was committed until then.
func Run(ctx context.Context, s *scenario.Scenario, o Options) (result *Result, err error) {
	if o.Live {
		s, o.Forecast = withVacancies(s, o), nil
	}
	if len(o.Rigs) > 0 {
		s = withPools(s, o.Rigs)
	}
	w := model.NewWorld(s)
	state := newRigState(w, o)
	state.pool.allowAhead(ctx, o, state.plays)
	if o.Replications = max(o.Replications, 1); o.Batches == nil {
		result, err = newBatch(w, o, state).finish(ctx)
	} else {
		result, err = runBatches(ctx, w, o, state)
	}
	for _, j := range state.pool.finishAhead() {
		if errors.Is(j.err, context.Canceled) {
			j.handover.Fault = core.ErrUnneeded.Error()
		}
		result.Unused++
		err = cmp.Or(err, state.adopt(j, o.Recorder, true))
	}
	if err == nil {
		err = state.repeat(ctx, o, s.Frame, result)
	}
	result.Encounters, result.Runs, result.Fallbacks = state.encounters, state.runs, state.fallbacks
	for _, r := range state.pool.rigs {
		if r.left {
			result.LeftRigs = append(result.LeftRigs, r.Label)
		}
	}
	if o.Recorder != nil && err == nil {
		for _, t := range result.Sums.Traces() {
			err = cmp.Or(err, o.Recorder.Traced(t))
		}
	}
	return result, err
}

// finish runs one batch to its end.
func (r *run) finish(ctx context.Context) (*Result, error) {
	ctx, cancel := context.WithCancel(ctx)
	err := r.simulate(ctx)
	cancel()
	r.forecaster.running.Wait()
	if r.sim != nil {
		r.ledger.CutShort(r.sim.Committed(), r.sim.All(), r.lanesOnRig)
	}
	result := r.result()
	if err == nil && (r.Recorder != nil || r.Batches != nil) {
		r.ledger.AddSeries(&result.Sums.sums, r.Batches != nil)
		err = r.shapes.finish(result.Simulated)
	}
	return result, err
}

func (r *run) result() *Result {
	outcomes := r.ledger.Outcomes(r.First)
	result := &Result{
		Ships: r.Shipping(), Encounters: r.encounters, Runs: r.runs, Fallbacks: r.fallbacks,
		Outcomes: convert(outcomes, func(o ledger.Outcome) Outcome { return Outcome(o) }),
		Passages: convert(r.ledger.SortedPassages(), func(p ledger.Passage) Passage { return Passage(p) }),
	}
	if r.sim != nil {
		for _, k := range r.sim.Stats().Kinds {
			result.Work = append(result.Work, Work{k.Name, k.Events, k.Passes})
		}
		if result.Simulated = r.ledger.Last; r.sim.Committed() < model.Endless {
			result.Simulated = max(r.sim.Committed(), 0)
		}
	}
	sums := r.ledger.SumUp(outcomes, result.Simulated)
	for id, lanes := range r.shared {
		// Each further set of samples that a lane's equal encounters need is a pool of its own.
		sums.Share(fmt.Sprint(id.key, "/", id.sample/r.Samples), id.sample, lanes, outcomes)
	}
	result.Sums = Sums{sums}
	result.Risks = result.Sums.Risks()
	return result
}

func (r *run) simulate(ctx context.Context) (err error) {
	r.sim, err = optimistic.New(optimistic.Config{
		Objects: r.PortObject() + 1, Kinds: model.KindNames, Seed: r.Seed,
		Replications: r.Replications, First: r.First, Variants: len(r.EveryPlan), Workers: r.Workers, Check: r.Check,
	}, r.Handle)
	if err != nil {
		return err
	}
	if (r.HasHardware() || r.PublishAll || r.Joined != nil) && !r.guessing {
		if err := r.pool.join(ctx, r.Options); err != nil {
			return err
		}
		if r.PublishAll {
			r.publisher = r.pool.rigs[0].core.PublishAll(ctx)
		}
		if forecast := r.forecastMaker(); r.pool.playing != nil {
			r.forecaster.running.Go(func() { r.pool.foresee(ctx, forecast) })
		}
	}
	if err = r.Start(r.sim, r.Replications); err == nil && !r.Live {
		err = r.takeEarlierOrders(ctx)
	}
	for err == nil && r.sim.Committed() < r.EndTime {
		switch e := r.unanswered(); {
		case e != nil && e.stage == scripted && r.awaitsFacts(e):
			err = r.awaitFacts(ctx, e)
		case e != nil:
			err = r.serve(ctx, e)
		case r.Live && !r.closed && r.sim.Committed() >= r.clock:
			err = r.awaitOrder(ctx)
		default:
			err = r.commitTo(ctx, r.EndTime)
		}
	}
	if ctx.Err() != nil && err != nil && r.settling && len(r.open) == 0 {
		r.settleRest(ctx)
	}
	if err == nil {
		err = r.publisher.Finish()
	}
	return err
}

// commitTo commits up to t, or until an encounter needs an answer.
func (r *run) commitTo(ctx context.Context, t time.Duration) error {
	if r.Live && !r.closed {
		t = min(t, r.clock)
	}
	defer r.forgetCommittedOrders()
	if err := errors.Join(r.sim.Run(ctx, t, r.commit), r.err); err != nil {
		return err
	}
	return r.publisher.Reach(r.sim.Committed())
}

func (r *run) commit(o optimistic.Output) (more bool) {
	switch o.Kind {
	case model.Threatened:
		return true
	case trace.Kind:
		if e, _ := r.Board.Read(o); o.Lanes.Has(0) && !r.untraced && r.Recorder != nil && r.err == nil {
			r.err = r.Recorder.Traced(Trace{Name: e.Name, Time: e.Time, Value: e.Value})
		}
		return r.err == nil
	case model.Ordered:
		return r.ordered(o)
	}
	e := r.ledger.Record(o)
	if r.Recorder != nil && r.err == nil && !r.ledger.SumsOnly {
		r.err = cmp.Or(r.shapes.follow(o), r.Recorder.Committed(Event(e)))
	}
	r.err = cmp.Or(r.err, r.publisher.Follow(o))
	return r.follow(o) && r.err == nil
}

// NewFrameModel returns the model that an executive runs for this package's
// encounters. The first device that sends "actuations" decides them.
//
// A ship at range r adds (A/r)² to the stimulus, where A is the actuation range.
func NewFrameModel(signals []drivers.Signal) (rtexec.Model, error) { return frame.New(signals) }
