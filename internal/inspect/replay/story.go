// Package replay reads a run back from its log: as a story, through the core
// and the executive again, or into a device.
package replay

import (
	"context"
	"fmt"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// A Report is what a replay has found.
type Report struct {
	Encounters int  `json:"encounters"` // that the rig played to their end
	Faults     int  `json:"faults"`
	Complete   bool `json:"complete"`
	// Identical is null unless something was compared.
	Identical  *bool         `json:"identical"`
	Frames     int64         `json:"frames"`
	Difference *Difference   `json:"difference,omitempty"` // the first
	Damage     []mcap.Damage `json:"damage,omitempty"`
}

// A Difference is a place at which a replay departs from the log.
type Difference struct {
	Encounter int     `json:"encounter,omitempty"`
	Time      float64 `json:"time_s"` // in the scenario
	Signal    string  `json:"signal"`
	Recorded  string  `json:"recorded"`
	Replayed  string  `json:"replayed"`
}

func (d *Difference) Error() string {
	where := ""
	if d.Encounter > 0 {
		where = fmt.Sprintf(" of encounter %d", d.Encounter)
	}
	return fmt.Sprintf("at %.6f s, %s%s differs: recorded %s, replayed %s", d.Time, d.Signal, where, d.Recorded, d.Replayed)
}

// An Encounter is a handover, with what its frames say.
type Encounter struct {
	encounter.Handover
	Ended            bool // else the log stops before that
	Frames, Overruns int64
	Late             time.Duration // the most
	Peak             float64       // of the stimulus
	Transfers        int           // of ownership, either way
}

// A Listener hears a run's story. Any of its functions may be nil.
type Listener struct {
	Event func(runlog.Event)
	Begun func(encounter.Handover)
	Frame func(*Encounter, *control.Entry) error
	Ended func(*Encounter) error
}

// Tell reads the whole log, or one encounter of it. With a speed, it takes as
// long over each encounter as the rig would at that speed.
func Tell(ctx context.Context, log *runlog.Log, only int, speed float64, to Listener) (*Report, error) {
	t := teller{Listener: to, log: log, only: only, speed: speed}
	if log.Run != nil {
		t.signals = log.Run.Signals
	}
	c := log.Cursor()
	if only > 0 {
		c = log.Near(only)
	}
	var err error
	for m := c.Next(); m != nil && err == nil; m = c.Next() {
		if err = t.take(ctx, m); only > 0 && t.told {
			break
		}
	}
	if t.open != nil && err == nil {
		err = t.end()
	}
	t.Complete, t.Damage = log.Closed(), c.Damage
	if only > 0 && !t.told && err == nil {
		err = NoSuchEncounter(only)
	}
	return &t.Report, err
}

// NoSuchEncounter is the error for a number that a log lacks.
type NoSuchEncounter int

func (n NoSuchEncounter) Error() string { return fmt.Sprintf("the log has no encounter %d", int(n)) }

type teller struct {
	Listener
	Report
	only     int
	speed    float64
	log      *runlog.Log
	signals  signals.Table
	stimulus int
	open     *Encounter
	began    time.Time
	told     bool
	frame    control.Entry
}

func (t *teller) take(ctx context.Context, m *mcap.Message) error {
	e := t.open
	switch m.Topic {
	case runlog.TopicHandovers, runlog.TopicCases:
		return t.handover(t.log.ReadHandover(m))
	case runlog.TopicEvents:
		if t.Event != nil && (t.only == 0 || e != nil) {
			t.Event(runlog.Decode[runlog.Event](m))
		}
	case runlog.TopicFederation:
		if e != nil && t.Ended != nil && runlog.Decode[runlog.Message](m).What == string(hla.Acquired) {
			e.Transfers++
		}
	case runlog.TopicFrames:
		if f := &t.frame; e != nil && runlog.ReadFrame(m, len(t.signals), f) && int(f.Encounter) == e.Number {
			return t.takeFrame(ctx, e, f)
		}
	}
	return context.Cause(ctx)
}

func (t *teller) takeFrame(ctx context.Context, e *Encounter, f *control.Entry) error {
	if !e.Repeat {
		t.Frames++
	}
	if e.Frames, e.Late = e.Frames+1, max(e.Late, f.OutputLate); f.Overrun {
		e.Overruns++
	}
	if t.stimulus >= 0 {
		e.Peak = max(e.Peak, f.Values[t.stimulus])
	}
	if t.speed > 0 {
		if wait := time.Duration(float64(f.Time-e.Stamp)/t.speed) - time.Since(t.began); wait > time.Millisecond {
			select {
			case <-time.After(wait):
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
	}
	if t.Frame == nil {
		return nil
	}
	return t.Frame(e, f)
}

func (t *teller) handover(h encounter.Handover) (err error) {
	if t.open != nil && t.open.Number != h.Number { // its end was in a damaged part
		err = t.end()
	}
	if t.only > 0 && h.Number != t.only || err != nil {
		return err
	}
	if t.open == nil {
		if t.stimulus = -1; t.log.Run != nil {
			rig := t.log.Run.RigOf(h.Rig)
			t.stimulus = t.log.Run.Place(rig, rig.Signals.Find("", signals.Stimulus, false))
		}
		if t.open, t.began = (&Encounter{}), time.Now(); t.Begun != nil {
			begun := h
			begun.Play, begun.Fault = nil, ""
			t.Begun(begun)
		}
	}
	if t.open.Handover, t.open.Ended = h, h.Play != nil || h.Fault != ""; t.open.Ended {
		return t.end()
	}
	return nil
}

func (t *teller) end() error {
	e := t.open
	if t.open, t.told = nil, true; e.Play != nil && !e.Repeat && !e.Unused {
		t.Encounters++
	} else if e.Failed() && !e.Repeat {
		t.Faults++
	}
	if t.Ended == nil {
		return nil
	}
	return t.Ended(e)
}
