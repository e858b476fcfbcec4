package replay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"sync"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/embedded"
	"github.com/tidelock/tidelock/hwil"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// errLogEnds stops a replay where the log of an unfinished run does.
var errLogEnds = errors.New("the log ends here")

// Verify runs the core, the bridge and the executive again, with the recorded
// answers in place of the devices. It compares every committed event, every
// frame's outputs, every play and the outcomes, and returns the first difference.
func Verify(ctx context.Context, log *runlog.Log) (*Difference, error) {
	if log.Run != nil && log.Run.Direct != nil {
		return VerifyCases(ctx, log, nil)
	}
	s, err := log.Scenario()
	if err != nil {
		return nil, err
	}
	v := &verifier{log: log, events: log.Cursor(), handovers: log.Cursor(), outcomes: log.Cursor(), plans: len(s.Plans), retries: s.OnFault == scenario.Retry}
	v.steered = log.Run.Replications*max(v.plans, 1) > 1 && log.Orders() != nil
	result, sums := &encounter.Result{}, encounter.Sums{}
	for _, p := range partsOf(log) {
		if result, err = v.run(ctx, s, p); err != nil {
			break
		}
		sums.Add(result.Sums)
	}
	if d, differs := errors.AsType[*Difference](err); differs {
		return d, nil
	}
	failed := v.current != nil && v.current.Play == nil
	switch {
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case err != nil && !errors.Is(err, errLogEnds) && !failed:
		return nil, err
	}
	if len(v.unmatched) > 0 && err == nil {
		return v.leftOver(), nil
	}
	// A run that stops in an encounter has committed as much of it as its pace allowed.
	if m := v.nextEvent(); m != nil && (err == nil || !failed) {
		return &Difference{Time: time.Duration(m.Time).Seconds(), Signal: "an event", Recorded: string(m.Data), Replayed: "none"}, nil
	}
	switch finished := v.summary != nil && v.summary.Finished(); {
	case finished && err != nil:
		return &Difference{Time: result.Simulated.Seconds(), Signal: "the run's end", Recorded: v.summary.Ended, Replayed: "more"}, nil
	case finished && v.otherOutcome != nil:
		return v.otherOutcome, nil
	case finished && !reflect.DeepEqual(v.summary.Outcomes, result.Outcomes):
		return &Difference{Time: v.summary.Simulated, Signal: "the outcome", Recorded: text(v.summary.Outcomes), Replayed: text(result.Outcomes)}, nil
	case finished && log.Run.Merged > 0 && !slices.EqualFunc(v.summary.Risks, sums.Risks(), func(a, b encounter.Risk) bool { return a.PerShip.Mean == b.PerShip.Mean }):
		return &Difference{Time: v.summary.Simulated, Signal: "the risk", Recorded: text(v.summary.Risks), Replayed: text(sums.Risks())}, nil
	}
	return nil, nil
}

func text(v any) string {
	data, _ := json.Marshal(v) // plain data
	return fmt.Sprintf("%.400s", data)
}

// A verifier is the replayed run's recorder.
type verifier struct {
	log                         *runlog.Log
	events, handovers, outcomes *mcap.Cursor
	plans                       int
	retries                     bool // the scenario plays an encounter again after a fault
	steered                     bool // an operator or a feed has given orders to a campaign
	unmatched                   []lanedEvent
	summary                     *results.Summary
	otherOutcome                *Difference

	part       *part
	batches    []runlog.Batch // that the part has left
	batch      runlog.Batch
	current    *recorded
	executives map[string]*executive // by label, of the rigs whose frames the log has
	ports      map[string]*poolPort  // by name
}

// A poolPort leads to the executive of whichever rig of a pool played the present handover.
type poolPort struct{ atomic.Pointer[executive] }

func (p *poolPort) Send(m *control.Message) bool             { return p.Load().Send(m) }
func (p *poolPort) Receive(m *control.Message) (bool, error) { return p.Load().Receive(m) }
func (p *poolPort) Ready() <-chan struct{}                   { return p.Load().Ready() }

// recorded is a handover as the log has it.
type recorded struct {
	encounter.Handover
	late   map[int64]int64 // the frames that late inputs came before
	inputs int64           // that reached the executive
}

// run runs one part again. Each pool has one federation, and so plays one handover after the other.
func (v *verifier) run(ctx context.Context, s *scenario.Scenario, p *part) (_ *encounter.Result, err error) {
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	o := p.options(v)
	v.part, v.executives, v.ports = p, map[string]*executive{}, map[string]*poolPort{}
	if o.Model, err = hla.ParseModel("the built-in FOM", fom.Module); err != nil {
		return nil, err
	}
	bridging, stop := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	defer func() {
		stop()
		running.Wait()
		for _, x := range v.executives {
			x.stop()
		}
	}()
	rti := &embedded.RTI{}
	for _, rig := range p.AllRigs() {
		if !slices.ContainsFunc(o.Rigs, func(r encounter.Rig) bool { return r.Name == rig.Name }) {
			core, err := rti.Join(ctx, "replay of "+rig.Name, "core", o.Model)
			if err != nil {
				return nil, err
			}
			o.Rigs = append(o.Rigs, encounter.Rig{Name: rig.Name, Key: p.PoolKey(rig.Name), Federate: core})
		}
		if !hasFrames(rig) {
			continue
		}
		x, err := startExecutive(v.log, rig, abort)
		if err != nil {
			return nil, err
		}
		if v.executives[rig.Label] = x; v.ports[rig.Name] != nil {
			continue
		}
		v.ports[rig.Name] = &poolPort{}
		v.ports[rig.Name].Store(x)
		member, err := rti.Join(ctx, "replay of "+rig.Name, "bridge", o.Model)
		if err != nil {
			return nil, err
		}
		bridge, err := hwil.New(member, o.Model, v.ports[rig.Name])
		if err != nil {
			return nil, err
		}
		running.Go(func() { abort(bridge.Run(bridging)) })
	}
	result, err := encounter.Run(ctx, s, o)
	if cause := context.Cause(ctx); cause != nil {
		err = cause
	}
	return result, err
}

// hasFrames reports whether a run's log has those of a rig. A remote bridge has them in its own.
func hasFrames(rig runlog.Rig) bool { return rig.Signals != nil && rig.Federation == "" }

func (v *verifier) Traced(encounter.Trace) error  { return nil }
func (v *verifier) Ordered(encounter.Order) error { return nil }

func (v *verifier) HandedOver(h encounter.Handover) error {
	if h.Play == nil && h.Fault == "" {
		if v.current = v.nextHandover(); v.current == nil || v.executives[v.current.Rig] == nil {
			v.current = &recorded{}
			return errLogEnds
		}
		x := v.executives[v.current.Rig]
		x.expect(v.current)
		v.ports[v.part.RigOf(v.current.Rig).Name].Store(x)
		return nil
	}
	want := v.current.Handover
	if want.Play == nil && want.Fault == "" && h.Fault != "" {
		return errLogEnds
	}
	// Which rig of a pool played it and when, its place in the federation's time and the words of a fault follow from the wall clock.
	h.Number, h.Rig, h.Ahead = want.Number, want.Rig, want.Ahead
	h.Stamp, want.Stamp, want.Fault = 0, 0, ""
	if want.Play == nil {
		h.Fault = ""
	}
	if text(h) == text(want) && (h.Play == nil || reflect.DeepEqual(h.Play, want.Play)) {
		return nil
	}
	return &Difference{Encounter: h.Number, Time: h.Start.Seconds(), Signal: "the handover", Recorded: text(want), Replayed: text(h)}
}

// nextHandover reads on to the end of the next one that the replay plays too, or of the log.
func (v *verifier) nextHandover() *recorded {
	remote := slices.ContainsFunc(v.part.AllRigs(), func(rig runlog.Rig) bool { return !hasFrames(rig) })
	for {
		r := v.readHandover()
		switch {
		case r == nil:
			return nil
		case r.Repeat, r.Unused:
		case r.Play != nil && !hasFrames(v.part.RigOf(r.Rig)): // the replay knows its answers
		case r.Failed() && remote && v.retries: // and so may those of the next attempt
		default:
			return r
		}
	}
}

func (v *verifier) readHandover() (r *recorded) {
	for m := v.handovers.Next(); m != nil; m = v.handovers.Next() {
		switch {
		case m.Topic == runlog.TopicHandovers && r == nil:
			r = &recorded{runlog.Decode[encounter.Handover](m), map[int64]int64{}, math.MaxInt64}
		case m.Topic == runlog.TopicHandovers:
			r.Handover = runlog.Decode[encounter.Handover](m)
			return r
		case m.Topic == runlog.TopicExecutive && r != nil:
			switch n := runlog.Decode[runlog.Note](m); {
			case int(n.Encounter) != r.Number:
			case n.What == runlog.NoteLateInput:
				r.late[n.Input] = n.Frame
			case n.What == runlog.NoteInputs:
				r.inputs = n.Input
			}
		}
	}
	return r
}
