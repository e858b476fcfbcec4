package replay

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"sync"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/embedded"
	"github.com/tidelock/tidelock/hwil"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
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
	v := &verifier{events: log.Cursor(), handovers: log.Cursor(), lanes: log.Run.Replications * max(len(s.Plans), 1)}
	o := encounter.Options{
		Replications: log.Run.Replications, First: log.Run.First, Rig: log.Run.RigKey(), Known: log.Known(), Recorder: v,
		Live: log.Run.Live, Recorded: log.Orders(),
	}
	if log.Run.Signals == nil { // the bridge was elsewhere, and has the frames in its own log
		o.Known = log.Plays()
	}
	result, err := v.run(ctx, log, s, o)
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
	// A run that stops in an encounter has committed as much of it as its pace allowed.
	if m := v.nextEvent(); m != nil && (err == nil || !failed) {
		return &Difference{Time: time.Duration(m.Time).Seconds(), Signal: "an event", Recorded: string(m.Data), Replayed: "none"}, nil
	}
	switch finished := v.summary != nil && v.summary.Finished(); {
	case finished && err != nil:
		return &Difference{Time: result.Simulated.Seconds(), Signal: "the run's end", Recorded: v.summary.Ended, Replayed: "more"}, nil
	case finished && !reflect.DeepEqual(v.summary.Outcomes, result.Outcomes):
		return &Difference{Time: v.summary.Simulated, Signal: "the outcome", Recorded: text(v.summary.Outcomes), Replayed: text(result.Outcomes)}, nil
	}
	return nil, nil
}

func text(v any) string {
	data, _ := json.Marshal(v) // plain data
	return fmt.Sprintf("%.400s", data)
}

// A verifier is the replayed run's recorder.
type verifier struct {
	events, handovers *mcap.Cursor
	lanes             int
	summary           *results.Summary
	current           *recorded
	executive         *executive // nil if the log has no frames
}

// recorded is a handover as the log has it.
type recorded struct {
	encounter.Handover
	late   map[int64]int64 // the frames that late inputs came before
	inputs int64           // that reached the executive
}

func (v *verifier) run(ctx context.Context, log *runlog.Log, s *scenario.Scenario, o encounter.Options) (_ *encounter.Result, err error) {
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	if o.Model, err = hla.ParseModel("the built-in FOM", fom.Module); err != nil {
		return nil, err
	}
	rti := &embedded.RTI{}
	if o.Federate, err = rti.Join(ctx, "replay", "core", o.Model); err != nil {
		return nil, err
	}
	if log.Run.Signals != nil {
		if v.executive, err = startExecutive(log, abort); err != nil {
			return nil, err
		}
		defer v.executive.stop()
		member, err := rti.Join(ctx, "replay", "bridge", o.Model)
		if err != nil {
			return nil, err
		}
		bridge, err := hwil.New(member, o.Model, v.executive)
		if err != nil {
			return nil, err
		}
		bridging, stop := context.WithCancel(context.WithoutCancel(ctx))
		var running sync.WaitGroup
		running.Go(func() { abort(bridge.Run(bridging)) })
		defer running.Wait()
		defer stop()
	}
	result, err := encounter.Run(ctx, s, o)
	if cause := context.Cause(ctx); cause != nil {
		err = cause
	}
	return result, err
}

func (v *verifier) nextEvent() *mcap.Message {
	for m := v.events.Next(); m != nil; m = v.events.Next() {
		switch m.Topic {
		case runlog.TopicEvents:
			return m
		case runlog.TopicSummary:
			v.summary = new(runlog.Decode[results.Summary](m))
		}
	}
	return nil
}

func (v *verifier) Committed(e encounter.Event) error {
	m := v.nextEvent()
	if m == nil {
		return errLogEnds
	}
	replayed, err := json.Marshal(runlog.NewEvent(e, v.lanes))
	if err == nil && !bytes.Equal(replayed, m.Data) {
		err = &Difference{Time: min(e.Time, time.Duration(m.Time)).Seconds(), Signal: "an event", Recorded: string(m.Data), Replayed: string(replayed)}
	}
	return err
}

func (v *verifier) Traced(encounter.Trace) error  { return nil }
func (v *verifier) Ordered(encounter.Order) error { return nil }

func (v *verifier) HandedOver(h encounter.Handover) error {
	if h.Play == nil && h.Fault == "" {
		if v.current = v.nextHandover(); v.current == nil || v.executive == nil {
			v.current = &recorded{}
			return errLogEnds
		}
		v.executive.expect(v.current)
		return nil
	}
	want := v.current.Handover
	if want.Play == nil && want.Fault == "" && h.Fault != "" {
		return errLogEnds
	}
	// Where an encounter lies in the federation's time, and the words of a fault, follow from the wall clock.
	h.Stamp, want.Stamp, want.Fault = 0, 0, ""
	if want.Play == nil {
		h.Fault = ""
	}
	if text(h) == text(want) && (h.Play == nil || reflect.DeepEqual(h.Play, want.Play)) {
		return nil
	}
	return &Difference{Encounter: h.Number, Time: h.Start.Seconds(), Signal: "the handover", Recorded: text(want), Replayed: text(h)}
}

// nextHandover reads on to the end of the next one, or of the log.
func (v *verifier) nextHandover() (r *recorded) {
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
