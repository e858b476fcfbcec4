package session

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

const rigReportVersion = 1

// A rigReport describes the hardware side. A bridge that runs alone sends it in Rig_Report.
type rigReport struct {
	Version  int              `json:"version"`
	Fresh    bool             `json:"fresh"` // the bridge's logical time has not moved
	Lockstep bool             `json:"lockstep"`
	Speed    float64          `json:"speed"`
	Frame    time.Duration    `json:"frame_ns"`
	Rig      string           `json:"rig"`
	Signals  signals.Table    `json:"signals"`
	Totals   results.Hardware `json:"totals"`
}

func (s *Session) rig() *rigReport {
	if s.remote != nil {
		return s.remote
	}
	st := s.station
	return &rigReport{Version: rigReportVersion, Lockstep: st.Lockstep, Speed: cmp.Or(st.Speed, 1), Frame: st.Frame, Rig: string(st.Rig.Source), Signals: plant.EncounterSignals(st.Rig)}
}

func (r *rigReport) describe(run *runlog.Run) {
	run.Lockstep, run.Speed, run.Frame, run.Rig, run.Signals = r.Lockstep, r.Speed, r.Frame, r.Rig, r.Signals
}

// addTo fills in what only a remote bridge has measured.
func (r *rigReport) addTo(h *results.Hardware) {
	if r != nil {
		t := r.Totals
		t.Encounters, t.Runs, t.Fallbacks, t.Faults, t.Handover = h.Encounters, h.Runs, h.Fallbacks, h.Faults, h.Handover
		*h = t
	}
}

// query asks for a report, and takes the first that is, or is not, of a fresh bridge.
func (s *Session) query(ctx context.Context, fresh bool) error {
	core := s.members.core
	err := errors.Join(core.SubscribeInteractionClass(fom.RigReport), core.PublishInteractionClass(fom.RigQuery), core.SendInteraction(fom.RigQuery, nil, nil, hla.Unstamped))
	for err == nil {
		cb, ok := core.Poll()
		var r rigReport
		switch {
		case !ok:
			select {
			case <-core.Ready():
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		case cb.Class != fom.RigReport:
			err = cb.Err
		case json.Unmarshal([]byte(fom.AsText(cb.Values.Get(fom.Detail))), &r) != nil || r.Version != rigReportVersion:
			return errors.New("the bridge's report cannot be read (run the same release of Tidelock at both ends)")
		case r.Fresh || !fresh:
			s.remote = &r
			return core.UnsubscribeInteractionClass(fom.RigReport)
		}
	}
	return err
}

// awaitBridge returns once a bridge has subscribed, so that it cannot miss a request for the rig.
func (s *Session) awaitBridge(ctx context.Context) error {
	say := func(format string, args ...any) { s.Warner.Warn("remote_bridge", fmt.Sprintf(format, args...)) }
	defer time.AfterFunc(time.Second, func() { say("no bridge has joined yet; waiting up to %v", s.Federation.Wait) }).Stop()
	ctx, cancel := context.WithTimeoutCause(ctx, s.Federation.Wait,
		fmt.Errorf("no bridge has joined within %v (start one with: tidelock bridge --rti %s)", s.Federation.Wait, s.Federation.RTI))
	defer cancel()
	if err := s.query(ctx, true); err != nil {
		return err
	}
	r, asked := s.remote, s.Station.Options
	if asked.Lockstep && !r.Lockstep || cmp.Or(asked.Speed, 1) != 1 && asked.Speed != r.Speed {
		say("the bridge sets the pace: give --lockstep or --speed to 'tidelock bridge'")
	}
	if asked.Frame != r.Frame {
		say("the bridge's frame of %v stands above the scenario's %v", r.Frame, asked.Frame)
	}
	s.Station.Lockstep, s.Station.Speed = r.Lockstep, r.Speed
	return nil
}

// askTotals fetches the bridge's count of frames, for the summary.
func (s *Session) askTotals(ctx context.Context) {
	ctx, cancel := context.WithTimeoutCause(context.WithoutCancel(ctx), 3*time.Second, errors.New("it does not answer"))
	defer cancel()
	if err := s.query(ctx, false); err != nil {
		s.Warner.Warn("remote_bridge", "the summary lacks the bridge's frames: "+err.Error())
	}
}
