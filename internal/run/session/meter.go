package session

import (
	"context"
	"errors"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// A meter measures a run from its records.
type meter struct {
	simulated atomic.Duration
	shift     atomic.Duration // the federation's time minus the scenario's
	playing   atomic.Bool
	detected  atomic.Duration // when the rig was last asked for, on the wall clock
	number    atomic.Int64    // of the latest handover
	start     atomic.Duration // its start, in the scenario

	station.Meter
	handover               stats.Histogram
	faults, inARow, stored int
	repeating              atomic.Bool // the handover counts in nothing but the repeats
}

// Status is a run at a glance.
type Status struct {
	Simulated        time.Duration
	Playing          bool          // the hardware has an encounter
	Handover         int64         // the latest one's number
	Played           time.Duration // of that encounter, while it plays
	Frames, Overruns int64
	Executive        control.State
	Frozen           bool
	Speed            float64 // that the operator has asked for
}

// Status may be called from any goroutine.
func (s *Session) Status() Status {
	m := &s.meter
	status := Status{Simulated: m.simulated.Load(), Playing: m.playing.Load(), Handover: m.number.Load(), Frames: m.Frames.Load(), Overruns: m.Overruns.Load()}
	status.Executive, status.Frozen, status.Speed = control.State(m.State.Load()), s.frozen.Load(), s.speed.Load()
	if status.Playing {
		status.Played = max(status.Simulated-m.start.Load(), 0)
	}
	return status
}

// message takes what a federate has heard or done.
func (s *Session) message(m runlog.Message) {
	if m.What == runlog.Sent && m.Class == fom.EncounterDetected && m.Stamp != nil && m.Values[fom.Encounter] != nil {
		s.meter.detected.Store(m.Wall)
	}
	s.noteInput(m)
	_ = s.log.Write(runlog.TopicFederation, m.Now, m) // the error stays, for the next event or frame
}

func (s *Session) drain() error { return s.station.Drain(s.entry) }

// entry takes one of the executive's journal, which has one reader at a time.
func (s *Session) entry(e *control.Entry) error {
	m := &s.meter
	if m.repeating.Load() && e.Kind != control.Entered {
		return s.log.Entry(e)
	}
	m.Take(e, s.Warner)
	if e.Kind == control.Frame {
		if e.Frame == 0 {
			m.handover.Add(e.Start - m.detected.Load())
		}
		m.simulated.Store(e.Time - m.shift.Load())
	}
	return s.log.Entry(e)
}

// A recorder takes what the core does.
type recorder struct {
	*Session
	ctx context.Context
}

func (r recorder) Committed(e encounter.Event) error {
	if !r.meter.playing.Load() {
		r.meter.simulated.Store(e.Time)
	}
	if b := r.batcher; b != nil {
		return r.log.Write(runlog.TopicEvents, e.Time, runlog.NewBatchEvent(e, b.batch, len(r.Scenario.Plans)))
	}
	return r.log.Event(e)
}

func (r recorder) Confirmed(c encounter.Confirmation) error {
	if r.Config.Confirmed != nil {
		r.Config.Confirmed(c)
	}
	return r.log.Write(runlog.TopicConfirmed, c.Time, c)
}

func (r recorder) Ordered(o encounter.Order) error {
	if o.Kind == encounter.OrderClock && !r.meter.playing.Load() {
		r.meter.simulated.Store(o.Time)
	}
	return r.log.Write(runlog.TopicOrders, o.Time, o)
}

func (r recorder) Traced(t encounter.Trace) error { return r.log.Write(runlog.TopicTrace, t.Time, t) }

func (r recorder) Shaped(s encounter.Shape) error {
	return r.log.Write(runlog.TopicShapes, s.From, runlog.Shape{Kind: s.Kind, Name: s.Name, From: s.From, Until: s.Until, Points: s.Points, Radius: s.Radius, Label: s.Label})
}

// HandedOver puts a finished encounter on the disk, with its frames, before the run goes on.
func (r recorder) HandedOver(h encounter.Handover) error {
	m, ended := &r.meter, h.Play != nil || h.Fault != ""
	if r.station != nil && ended {
		_ = r.drain() // the watcher reports a damaged journal, and the log's error stays
	} else if !ended {
		if err := errors.Join(r.prepare(), r.setEarlierConstants(h.Start)); err != nil {
			return err
		}
	}
	m.repeating.Store(h.Repeat && !ended)
	m.shift.Store(h.Stamp - h.Start)
	m.playing.Store(!ended)
	if !ended {
		m.simulated.Store(h.Start)
	}
	m.number.Store(int64(h.Number))
	m.start.Store(h.Start)
	if h.Play != nil && h.Play.Suspect != "" && !h.Repeat && r.station == nil { // the journal is at the remote bridge
		station.WarnSuspect(r.Warner, h.Number, h.Play.Suspect)
	}
	if h.Failed() && !h.Repeat && r.ctx.Err() == nil {
		m.faults, m.inARow = m.faults+1, m.inARow+1
	} else if ended {
		m.inARow = 0
	}
	err := r.log.Write(runlog.TopicHandovers, h.Stamp, h)
	if ended {
		err = r.log.Sync()
	}
	if r.Config.HandedOver != nil {
		r.Config.HandedOver(h)
	}
	return err
}

// prepare readies the rig for a handover. Before a retry it gives a device time
// to come back: 10 ms at first, and twice as long each time.
func (r recorder) prepare() error {
	if n := r.meter.inARow; n > 0 && r.Scenario.OnFault == scenario.Retry {
		select {
		case <-time.After(5 * time.Millisecond << n):
		case <-r.ctx.Done():
			return context.Cause(r.ctx)
		}
	}
	if r.station == nil {
		return nil
	}
	return errors.Join(r.station.Recover(r.ctx, r.entry), r.reviveBridge(r.ctx))
}

// Parts returns those of the hardware side, for a test of faults.
func (s *Session) Parts() station.Parts { return s.station.Parts() }

// Executive returns its state, for the same.
func (s *Session) Executive() control.State { return s.station.State() }
