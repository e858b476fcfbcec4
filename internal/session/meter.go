package session

import (
	"encoding/json"
	"sync"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/fom"
	"github.com/tidelock/tidelock/internal/runlog"
	"github.com/tidelock/tidelock/internal/station"
	"github.com/tidelock/tidelock/internal/stats"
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
	frames    atomic.Int64
	overruns  atomic.Int64

	mu                   sync.Mutex
	late, work, handover stats.Histogram
	slips, lateInputs    int
	faults               []string
	notice               station.Notice
}

// Status is a run at a glance.
type Status struct {
	Simulated        time.Duration
	Playing          bool          // the hardware has an encounter
	Handover         int64         // the latest one's number
	Played           time.Duration // of that encounter, while it plays
	Frames, Overruns int64
}

// Status may be called from any goroutine.
func (s *Session) Status() Status {
	m := &s.meter
	status := Status{Simulated: m.simulated.Load(), Playing: m.playing.Load(), Handover: m.number.Load(), Frames: m.frames.Load(), Overruns: m.overruns.Load()}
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
	_ = s.log.Write(runlog.TopicFederation, m.Now, m) // the error stays, for the next event or frame
}

func (s *Session) drain() error {
	m := &s.meter
	m.mu.Lock()
	defer m.mu.Unlock()
	return s.station.Drain(func(e *control.Entry) error {
		switch e.Kind {
		case control.Frame:
			m.frame(e)
		case control.Slipped:
			m.slips++
		case control.LateInput:
			m.lateInputs++
		case control.Notice:
			s.takeNotice(e.Text)
		default:
		}
		return s.log.Entry(e)
	})
}

func (m *meter) frame(e *control.Entry) {
	if e.Frame == 0 {
		m.handover.Add(e.Start - m.detected.Load())
	}
	if e.Overrun {
		m.overruns.Inc()
	}
	m.frames.Inc()
	m.simulated.Store(e.Time - m.shift.Load())
	m.late.Add(e.Late)
	m.work.Add(e.Work)
}

func (s *Session) takeNotice(text []byte) {
	var n station.Notice
	if json.Unmarshal(text, &n) != nil {
		return // another program's executive may say what it likes
	}
	s.meter.notice.Allocations += n.Allocations
	if s.meter.notice.NotGranted == nil {
		s.meter.notice.NotGranted = n.NotGranted
		for _, what := range n.NotGranted {
			if s.Warn != nil {
				s.Warn("not granted, so frames may start later: " + what)
			}
		}
	}
}

// A recorder takes what the core does.
type recorder struct{ *Session }

func (r recorder) Committed(e encounter.Event) error {
	if !r.meter.playing.Load() {
		r.meter.simulated.Store(e.Time)
	}
	return r.log.Event(e)
}

// HandedOver puts a finished encounter on the disk, with its frames, before the run goes on.
func (r recorder) HandedOver(h encounter.Handover) error {
	ended := h.Play != nil || h.Fault != ""
	if ended {
		_ = r.drain() // the watcher reports a damaged journal, and the log's error stays
	}
	r.meter.shift.Store(h.Stamp - h.Start)
	r.meter.playing.Store(!ended)
	r.meter.number.Store(int64(h.Number))
	r.meter.start.Store(h.Start)
	if h.Fault != "" {
		r.meter.faults = append(r.meter.faults, h.Fault)
	}
	if r.Config.HandedOver != nil {
		r.Config.HandedOver(h)
	}
	if err := r.log.Write(runlog.TopicHandovers, h.Stamp, h); err != nil || !ended {
		return err
	}
	return r.log.Sync()
}
