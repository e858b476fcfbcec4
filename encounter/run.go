// Package encounter simulates ships among mines, and hands each encounter with
// a hardware mine to a real-time executive.
//
// [Run] is the core federate. Its model runs on the optimistic kernel, far
// faster than real time. [NewFrameModel] is its counterpart inside the executive.
//
// The signal model is a notional test double: a level that falls with range.
package encounter

import (
	"context"
	"errors"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/optimistic"
)

// Options say how a scenario is run.
type Options struct {
	Replications int // zero means one
	First        int // the number of the first replication
	Workers      int

	// Federate is the core's place in a federation that has a bridge, and Model
	// that federation's. Only a scenario with hardware mines needs them.
	Federate hla.Federate
	Model    *hla.Model
	Rig      string // stands for the rig's settings in the key of a play
	Known    []Play // plays that need not be made again

	Recorder Recorder // may be nil
}

// A run commits a scenario's events in order. Wherever one opens an encounter
// with a hardware mine, it stops until the hardware has answered.
type run struct {
	Options
	*model
	sim    *optimistic.Sim
	ledger *ledger
	core   *core
	bench
	err error // the recorder's
}

// Run runs a scenario to its end. With an error, the result has what was committed until then.
func Run(ctx context.Context, s *scenario.Scenario, o Options) (*Result, error) {
	r := &run{Options: o, model: newModel(newWorld(s)), bench: newBench(o.Known)}
	r.Replications = max(o.Replications, 1)
	r.ledger = newLedger(r.world, r.Replications)
	r.ledger.reported = r.reported
	err := r.simulate(ctx)

	result := r.ledger.result(o.First)
	result.Encounters, result.Runs, result.Fallbacks = r.encounters, r.runs, r.fallbacks
	switch {
	case err == nil && s.Duration == 0:
		result.Simulated = r.ledger.lastShip()
	case r.sim != nil:
		result.Simulated = max(r.sim.Committed(), 0)
	}
	return result, err
}

func (r *run) simulate(ctx context.Context) (err error) {
	r.sim, err = optimistic.New(optimistic.Config{
		Objects: r.rigObject() + 1, Seed: r.Seed, Replications: r.Replications, First: r.First, Workers: r.Workers, Kinds: kindNames,
	}, r.handle)
	if err != nil {
		return err
	}
	if r.HasHardware() {
		if r.Federate == nil {
			return errors.New("a scenario with hardware mines needs a federation")
		}
		if r.core, err = newCore(r.world, r.Federate, r.Model); err != nil {
			return err
		}
	}
	err = r.start(r.sim)
	for err == nil && r.sim.Committed() < r.end {
		if e := r.unanswered(); e != nil {
			err = r.serve(ctx, e)
		} else {
			err = r.commitTo(ctx, r.end)
		}
	}
	return err
}

// commitTo commits up to t, or until an encounter needs an answer.
func (r *run) commitTo(ctx context.Context, t time.Duration) error {
	return errors.Join(r.sim.Run(ctx, t, r.commit), r.err)
}

func (r *run) commit(o optimistic.Output) (more bool) {
	e := r.ledger.record(o)
	if r.Recorder != nil && r.err == nil {
		r.err = r.Recorder.Committed(e)
	}
	return r.follow(o) && r.err == nil
}
