package session

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/aligned"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// A meter measures a run from its records.
type meter struct {
	simulated aligned.Duration
	shift     aligned.Duration // the federation's time minus the scenario's
	playing   atomic.Bool
	number    aligned.Int64    // of the latest handover
	start     aligned.Duration // its start, in the scenario
	rig       aligned.Int64    // the place of its rig
	stored    int
}

// Status is a run at a glance.
type Status = station.Status

// Status may be called from any goroutine.
func (s *Session) Status() Status {
	m := &s.meter
	status := Status{Simulated: m.simulated.Load(), Playing: m.playing.Load(), Handover: m.number.Load(), Start: m.start.Load(), Frozen: s.frozen.Load(), Speed: s.speed.Load()}
	for i, r := range s.rigs {
		status.Frames, status.Overruns = status.Frames+r.meter.Frames.Load(), status.Overruns+r.meter.Overruns.Load()
		if i == int(m.rig.Load()) {
			status.Executive = control.State(r.meter.State.Load())
		}
	}
	if status.Playing {
		status.Played = max(status.Simulated-m.start.Load(), 0)
	}
	return status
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
	if (o.Kind == encounter.OrderClock || o.Kind == encounter.OrderPresent) && !r.meter.playing.Load() {
		r.meter.simulated.Store(o.Time)
	}
	at := o.Time
	if n := len(o.Track); o.Kind == encounter.OrderFixes && n > 0 {
		at = o.Track[n-1].Time
	}
	return r.log.Write(runlog.TopicOrders, at, o)
}

func (r recorder) Traced(t encounter.Trace) error { return r.log.Write(runlog.TopicTrace, t.Time, t) }

func (r recorder) Shaped(s encounter.Shape) error {
	return r.log.Write(runlog.TopicShapes, s.From, runlog.Shape{Kind: s.Kind, Name: s.Name, From: s.From, Until: s.Until, Points: s.Points, Radius: s.Radius, Label: s.Label})
}

// HandedOver puts a finished encounter on the disk, with its frames, before the run goes on.
func (r recorder) HandedOver(h encounter.Handover) error {
	place := slices.IndexFunc(r.rigs, func(rig *rigEnd) bool { return rig.Label == h.Rig })
	m, rig, ended := &r.meter, r.rigs[place], h.Play != nil || h.Fault != ""
	switch {
	case h.Ahead > 0: // the rig has had its beginning and its end
	case ended:
		rig.end(h)
	default:
		if err := errors.Join(rig.begin(r.ctx, h), r.setEarlierConstants(h.Start)); err != nil {
			return r.blame(rig, err)
		}
	}
	m.shift.Store(h.Stamp - h.Start)
	m.playing.Store(!ended)
	if !ended {
		m.simulated.Store(h.Start)
	}
	m.rig.Store(int64(place))
	m.number.Store(int64(h.Number))
	m.start.Store(h.Start)
	if h.Play != nil && h.Play.Suspect != "" && !h.Repeat && rig.station == nil { // the journal is at the remote bridge
		station.WarnSuspect(r.Warner, h.Number, h.Play.Suspect)
	}
	if h.Failed() && !h.Repeat && r.ctx.Err() == nil {
		rig.use.Faults++
	} else if h.Play != nil && !h.Repeat && !h.Unused {
		rig.use.Runs++
	}
	err := r.log.Write(runlog.TopicHandovers, h.Stamp, h)
	if ended {
		rig.judge(h)
		err = r.log.Sync()
	} else if h.Ahead > 0 {
		err = cmp.Or(err, rig.logHeld(h))
	}
	if r.Config.HandedOver != nil {
		r.Config.HandedOver(h)
	}
	return err
}

// Parts returns those of the first rig's hardware side, for a test of faults.
func (s *Session) Parts() station.Parts { return s.rigs[0].station.Parts() }

// Executive returns its state, for the same.
func (s *Session) Executive() control.State { return s.rigs[0].station.State() }
