package analysis

import (
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

type handover struct {
	encounter.Handover
	ended     bool
	period    time.Duration // of its rig's frames
	batch     runlog.Batch
	committed int               // of its actuations
	reached   time.Duration     // in the scenario
	answers   []answer          // each rise of the device's actuations
	detected  map[string]string // by ship: the id of its Encounter_Detected
	fired     map[time.Duration]string
}

type sent struct {
	frame              int64
	distance, stimulus float64
}

type answer struct {
	sent
	read  int64 // the frame in which it came
	total float64
}

// onRig returns the latest handover, or nil.
func (s *Story) onRig() *handover {
	if len(s.handovers) == 0 {
		return nil
	}
	return s.handovers[len(s.handovers)-1]
}

// shift is the federation's time minus the scenario's.
func (s *Story) shift() time.Duration {
	if h := s.onRig(); h != nil {
		return h.Stamp - h.Start
	}
	return 0
}

func (s *Story) takeHandover(record encounter.Handover) {
	h := s.onRig()
	if h == nil || h.Number != record.Number {
		h = &handover{reached: record.Start, detected: map[string]string{}, fired: map[time.Duration]string{}}
		if n := len(s.batches); n > 0 {
			h.batch = s.batches[n-1].Batch
		}
		s.handovers = append(s.handovers, h)
		rig := s.Log.Run.RigOf(record.Rig)
		h.period = rig.Frame
		s.findSignals(rig)
	}
	if h.Handover, h.ended = record, record.Play != nil || record.Fault != ""; h.Play != nil {
		h.reached = h.Start + h.Play.End
	}
}

func (s *Story) takeFrame(m *mcap.Message) {
	f, h := &s.frame, s.onRig()
	if !runlog.ReadFrame(m, len(s.Log.Run.Signals), f) || h == nil || int(f.Encounter) != h.Number || f.Frame < 0 {
		return
	}
	if !h.ended {
		h.reached = f.Time - s.shift()
	}
	value := func(place int) float64 {
		if place < 0 {
			return -1
		}
		return f.Values[place]
	}
	s.recent[f.Frame%int64(len(s.recent))] = sent{f.Frame, value(s.distance), value(s.stimulus)}
	total, to := value(s.fired), int64(value(s.answeredAt))
	if n := len(h.answers); to >= 0 && total > 0 && (n == 0 || total > h.answers[n-1].total) {
		h.answers = append(h.answers, answer{s.recent[to%int64(len(s.recent))], f.Frame, total})
	}
}

// findSignals finds those that explain an actuation among a rig's.
func (s *Story) findSignals(rig runlog.Rig) {
	run, table := s.Log.Run, rig.Signals
	s.distance, s.stimulus = run.Place(rig, table.Find("", signals.Range, false)), run.Place(rig, table.Find("", signals.Stimulus, false))
	fired := table.Find("", signals.Actuations, true)
	if s.fired, s.answeredAt = run.Place(rig, fired), -1; fired >= 0 {
		s.answeredAt = run.Place(rig, table.Find(table[fired].Device, signals.Answered, true))
	}
}
