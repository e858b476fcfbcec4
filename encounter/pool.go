package encounter

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/tidelock/tidelock/encounter/internal/core"
	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/optimistic"
)

// A Rig is one of several that a run hands encounters to.
type Rig struct {
	// Name is that of its pool. A mine type that names no pool goes to one of its own name, or else to the first rig's.
	Name  string
	Label string // tells it from the run's other rigs
	Key   string // stands for its settings in the key of a play; a pool has its first rig's
	// Federate is the core's place in a federation whose only bridge is this rig's.
	Federate hla.Federate
	// Ahead, unless nil, lets the rig play encounters before the run needs them. It is called on
	// another goroutine as such a handover begins and ends. The recorder hears of it when the run does need it.
	Ahead func(Handover) error
	// Borrow, unless nil, stands in place of Federate for a rig that other runs use too. It waits for the run's turn,
	// and returns a place in the rig's federation for one handover, with the function that gives it up.
	Borrow func(context.Context) (_ hla.Federate, giveBack func(), _ error)
}

// withPools returns the scenario with a rig's name in each of its mine types.
func withPools(s *scenario.Scenario, rigs []Rig) *scenario.Scenario {
	named := *s
	named.Types = slices.Clone(s.Types)
	for i, t := range s.Types {
		own := slices.IndexFunc(rigs, func(r Rig) bool { return r.Name == t.Name })
		named.Types[i].Rig = cmp.Or(t.Rig, rigs[max(own, 0)].Name)
	}
	return &named
}

type rig struct {
	Rig
	core   *core.Federate         // nil between the handovers of one that is borrowed
	job    *job                   // nil while it is free
	left   bool                   // it has faulted, and left its pool
	untold []func(*core.Federate) // what waits for the end of its job
}

// A job is a script for a rig of some pool.
type job struct {
	id     playID
	pool   string
	script *core.Script
	lanes  optimistic.Set
	rig    *rig

	// Of one that is played ahead.
	guessed  int // actuations
	handover *core.Handover
	err      error
	done     bool
}

// follows reports whether two jobs have a mine or a ship of one replication in common, so that one must wait for the other.
func (j *job) follows(k *job) bool {
	shared := func(v core.Visit) bool {
		return slices.ContainsFunc(k.script.Visits, func(u core.Visit) bool { return u.Ship == v.Ship })
	}
	return (j.script.Mine == k.script.Mine || slices.ContainsFunc(j.script.Visits, shared)) && !j.lanes.And(k.lanes).Empty()
}

// A rigPool gives out a run's rigs: to the run for the encounter that holds its commit back, and otherwise to those foreseen.
type rigPool struct {
	world *model.World
	rigs  []*rig

	mu      sync.Mutex
	changed sync.Cond
	wanted  *job // for which the run awaits a rig
	lookahead
}

func newRigPool(w *model.World, o Options) *rigPool {
	p := &rigPool{world: w}
	p.changed.L = &p.mu
	for _, r := range o.Rigs {
		p.rigs = append(p.rigs, &rig{Rig: r})
	}
	if p.rigs == nil {
		p.rigs = []*rig{{Rig: Rig{Federate: o.Federate}}}
	}
	return p
}

// join declares the core in each rig's federation, unless it has.
func (p *rigPool) join(ctx context.Context, o Options) (err error) {
	manners := core.Manners{Patience: o.Patience, Joined: o.Joined}
	for _, r := range p.rigs {
		if r.Borrow != nil {
			continue
		}
		if r.Federate == nil {
			return errors.New("a scenario with hardware mines needs a federation")
		}
		if r.core == nil && err == nil {
			r.core, err = core.New(ctx, p.world, r.Federate, o.Model, manners)
		}
		manners.Joined = nil // other federates are in the first rig's federation
	}
	return err
}

// borrow readies a rig that has been reserved for a handover, and returns what is to follow that.
func (p *rigPool) borrow(ctx context.Context, r *rig, o Options) (after func(), err error) {
	if r.Borrow == nil {
		return func() {}, nil
	}
	member, giveBack, err := r.Borrow(ctx)
	if err != nil {
		return nil, err
	}
	after = func() {
		r.core = nil
		giveBack()
	}
	if r.core, err = core.New(ctx, p.world, member, o.Model, core.Manners{Patience: o.Patience}); err != nil {
		after()
	}
	return after, err
}

// first returns the first rig of the pool that plays a mine.
func (p *rigPool) first(mine int) *rig {
	name := p.world.TypeOf(mine).Rig
	return p.rigs[max(slices.IndexFunc(p.rigs, func(r *rig) bool { return r.Name == name }), 0)]
}

func (p *rigPool) nameFor(mine int) string { return p.first(mine).Name }

// free returns a rig that can play a job now, or nil. The caller holds the lock.
func (p *rigPool) free(j *job) (found *rig) {
	for _, r := range p.rigs {
		if r.job != nil && j.follows(r.job) {
			return nil
		}
		if r.job == nil && !r.left && r.Name == j.pool {
			found = cmp.Or(found, r)
		}
	}
	return found
}

// reserve gives a job a rig, until release. If the job has been started ahead, it returns that one instead, once it is done.
func (p *rigPool) reserve(j *job) (ahead *job) {
	p.mu.Lock()
	defer p.mu.Unlock()
	defer p.dispatch()
	if i := slices.IndexFunc(p.started, func(k *job) bool { return k.id == j.id }); i >= 0 {
		for ahead = p.started[i]; !ahead.done; {
			p.changed.Wait()
		}
		p.started = slices.Delete(p.started, i, i+1)
		return ahead
	}
	for p.wanted = j; p.free(j) == nil; {
		p.changed.Wait()
	}
	j.rig, p.wanted = p.free(j), nil
	j.rig.job = j
	return nil
}

// release frees a job's rig. Under "on_fault: retry", a rig whose handover has failed leaves its pool, unless it is the last.
func (p *rigPool) release(j *job, h *core.Handover) {
	p.mu.Lock()
	defer p.mu.Unlock()
	r := j.rig
	for _, tell := range r.untold {
		tell(r.core)
	}
	r.job, r.untold, j.done = nil, nil, true
	if h != nil {
		remains := func(other *rig) bool { return other != r && other.Name == r.Name && !other.left }
		failed := h.Fault != "" && h.Fault != core.ErrAborted.Error()
		r.left = failed && p.world.OnFault == scenario.Retry && slices.ContainsFunc(p.rigs, remains)
		p.learn(j, h)
	}
	p.dispatch()
	p.changed.Broadcast()
}

// hasLeft reports whether a rig has left its pool.
func (p *rigPool) hasLeft(r *rig) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return r.left
}

// tell has a rig's core say something: at once, unless another goroutine has it in a handover.
func (p *rigPool) tell(r *rig, say func(*core.Federate)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if r.job != nil && r.job.handover != nil {
		r.untold = append(r.untold, say)
	} else if r.core != nil {
		say(r.core)
	}
}
