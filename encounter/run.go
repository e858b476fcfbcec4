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
	"maps"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/optimistic"
	"github.com/tidelock/tidelock/optimistic/trace"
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
	Rig      string // stands for the rig's settings in the key of a play
	Known    []Play // plays that need not be made again

	// Orders, unless nil, are taken as they come. Recorded are those that an
	// earlier run took, and have the same effect again.
	Orders   <-chan Order
	Recorded []Order
	// Live lets orders add ships, and holds the commit to their clock until they end.
	Live bool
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
	*model
	sim     *optimistic.Sim
	ledger  *ledger
	core    *core
	painter *painter
	bench
	desk
	err error // the recorder's

	forecaster forecaster
	guessing   bool // this is a forecast
	guessed    time.Duration
}

func newRun(w *world, o Options) *run {
	o.Replications = max(o.Replications, 1)
	r := &run{Options: o, model: newModel(w), bench: newBench(o.Known), ledger: newLedger(w, o.Replications*len(w.plans))}
	r.painter = newPainter(w, o.Recorder)
	r.ledger.reported, r.clock, r.roaming = r.reported, -1, o.Live || o.Orders != nil || o.Recorded != nil
	return r
}

// Run runs a scenario to its end, under each of its plans. With an error, the
// result has what was committed until then.
func Run(ctx context.Context, s *scenario.Scenario, o Options) (*Result, error) {
	if o.Live {
		s, o.Forecast = withVacancies(s), nil
	}
	r := newRun(newWorld(s), o)
	ctx, cancel := context.WithCancel(ctx)
	err := r.simulate(ctx)
	cancel()
	r.forecaster.running.Wait()
	r.cutShort()
	result := r.result()
	if r.Recorder != nil && err == nil {
		err = r.painter.finish(result.Simulated)
		for _, t := range r.ledger.traces(result) {
			err = cmp.Or(err, r.Recorder.Traced(t))
		}
	}
	return result, err
}

// cutShort ends the passages that a failed run leaves open, so that each committed actuation has its row.
func (r *run) cutShort() {
	for _, mine := range slices.Sorted(maps.Keys(r.ledger.open)) {
		var onRig optimistic.Set
		for _, e := range r.open {
			if e.mine == mine {
				onRig = onRig.Or(e.lanes)
			}
		}
		for _, s := range r.ledger.take(mine, anyShip, onRig) {
			r.ledger.close(mine, s, max(r.sim.Committed(), r.ledger.last), byHardware)
		}
		decider := byModel
		if r.typeOf(mine).Hardware {
			decider = byFallback
		}
		for _, s := range r.ledger.take(mine, anyShip, r.sim.All()) {
			r.ledger.close(mine, s, max(r.sim.Committed(), r.ledger.last), decider)
		}
	}
}

func (r *run) result() *Result {
	var shared []sharing
	for _, key := range slices.Sorted(maps.Keys(r.shared)) {
		shared = append(shared, r.shared[key])
	}
	result := r.ledger.result(r.First, shared)
	result.Encounters, result.Runs, result.Fallbacks = r.encounters, r.runs, r.fallbacks
	if r.sim == nil {
		return result
	}
	for _, k := range r.sim.Stats().Kinds {
		result.Work = append(result.Work, Work{k.Name, k.Events, k.Passes})
	}
	if result.Simulated = r.ledger.last; r.sim.Committed() < endless {
		result.Simulated = max(r.sim.Committed(), 0)
	}
	return result
}

func (r *run) simulate(ctx context.Context) (err error) {
	r.sim, err = optimistic.New(optimistic.Config{
		Objects: r.portObject() + 1, Kinds: kindNames, Seed: r.Seed,
		Replications: r.Replications, First: r.First, Variants: len(r.plans), Workers: r.Workers, Check: r.Check,
	}, r.handle)
	if err != nil {
		return err
	}
	if r.HasHardware() && !r.guessing {
		if r.Federate == nil {
			return errors.New("a scenario with hardware mines needs a federation")
		}
		if r.core, err = newCore(r.world, r.Federate, r.Model); err != nil {
			return err
		}
	}
	err = r.start(r.sim, r.Replications)
	for err == nil && r.sim.Committed() < r.end {
		switch e := r.unanswered(); {
		case e != nil:
			err = r.serve(ctx, e)
		case r.Live && !r.closed && r.sim.Committed() >= r.clock:
			err = r.awaitOrder(ctx)
		default:
			err = r.commitTo(ctx, r.end)
		}
	}
	return err
}

// commitTo commits up to t, or until an encounter needs an answer.
func (r *run) commitTo(ctx context.Context, t time.Duration) error {
	if r.Live && !r.closed {
		t = min(t, r.clock)
	}
	defer r.tidy()
	return errors.Join(r.sim.Run(ctx, t, r.commit), r.err)
}

func (r *run) commit(o optimistic.Output) (more bool) {
	switch o.Kind {
	case threatened:
		return true
	case trace.Kind:
		if e, _ := r.board.Read(o); o.Lanes.Has(0) && r.Recorder != nil && r.err == nil {
			r.err = r.Recorder.Traced(Trace{Name: e.Name, Time: e.Time, Value: e.Value})
		}
		return r.err == nil
	case ordered:
		return r.ordered(o)
	}
	e := r.ledger.record(o)
	if r.Recorder != nil && r.err == nil {
		r.err = cmp.Or(r.painter.follow(o), r.Recorder.Committed(e))
	}
	return r.follow(o) && r.err == nil
}
