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
	"github.com/tidelock/tidelock/internal/base/warning"
	"github.com/tidelock/tidelock/internal/connect/federation"
	"github.com/tidelock/tidelock/internal/store/results"
)

const rigReportVersion = 1

// A rigReport describes the hardware side. A bridge that runs alone sends it in Rig_Report.
type rigReport struct {
	Version  int               `json:"version"`
	Fresh    bool              `json:"fresh"` // the bridge stays in the federation, for a simulation that begins
	Lockstep bool              `json:"lockstep"`
	Speed    float64           `json:"speed"`
	Frame    time.Duration     `json:"frame_ns"`
	Name     string            `json:"name,omitempty"`
	Rig      string            `json:"rig"`
	Signals  signals.Table     `json:"signals"`
	Totals   results.Hardware  `json:"totals"`             // since the bridge has joined
	Warnings []warning.Warning `json:"warnings,omitempty"` // about its rig runs, since it started

	before results.Hardware // the totals when this run began
}

// ownTotals leaves out what the bridge had counted before this run began.
func (r *rigReport) ownTotals() results.Hardware {
	t := r.Totals
	t.Frames, t.Overruns, t.Slips = t.Frames-r.before.Frames, t.Overruns-r.before.Overruns, t.Slips-r.before.Slips
	t.LateInputs, t.Suspect = t.LateInputs-r.before.LateInputs, t.Suspect-r.before.Suspect
	return t
}

// query asks for a report, and takes the first that is, or is not, of a fresh bridge.
func (r *rigEnd) query(ctx context.Context, fresh bool) error {
	core := r.members.core
	err := errors.Join(core.SubscribeInteractionClass(fom.RigReport), core.PublishInteractionClass(fom.RigQuery), core.SendInteraction(fom.RigQuery, nil, nil, hla.Unstamped))
	for err == nil {
		cb, ok := core.Poll()
		var report rigReport
		switch {
		case !ok:
			select {
			case <-core.Ready():
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		case cb.Class != fom.RigReport:
			err = cb.Err
		case json.Unmarshal([]byte(fom.AsText(cb.Values.Get(fom.Detail))), &report) != nil || report.Version != rigReportVersion:
			return errors.New("the bridge's report cannot be read (run the same release of Tidelock at both ends)")
		case report.Fresh || !fresh:
			if fresh {
				report.before = report.Totals
			} else if report.Totals.Frames >= r.remote.before.Frames { // or else it has joined anew
				report.before = r.remote.before
			}
			r.remote = &report
			return core.UnsubscribeInteractionClass(fom.RigReport)
		}
	}
	return err
}

// awaitBridge returns once a bridge has subscribed, so that it cannot miss a request for the rig.
func (r *rigEnd) awaitBridge(ctx context.Context) error {
	say := func(format string, args ...any) { r.session.Warner.Warn("remote_bridge", fmt.Sprintf(format, args...)) }
	f, command := r.federation, "tidelock bridge --rti "+r.federation.RTI
	if r.session.Bridges != nil {
		command += " --federation " + r.members.Name
	}
	defer time.AfterFunc(time.Second, func() { say("no bridge has joined yet; waiting up to %v", f.Wait) }).Stop()
	ctx, cancel := context.WithTimeoutCause(ctx, f.Wait, fmt.Errorf("no bridge has joined within %v (start one with: %s)", f.Wait, command))
	defer cancel()
	if err := r.query(ctx, true); err != nil {
		return err
	}
	report, asked := r.remote, r.config.Options
	if asked.Lockstep && !report.Lockstep || cmp.Or(asked.Speed, 1) != 1 && asked.Speed != report.Speed {
		say("the bridge sets the pace: give --lockstep or --speed to 'tidelock bridge'")
	}
	if asked.Frame != report.Frame {
		say("the bridge's frame of %v stands above the scenario's %v", report.Frame, asked.Frame)
	}
	return nil
}

// askTotals fetches the bridge's count of frames and its warnings, for the summary.
func (r *rigEnd) askTotals(ctx context.Context) {
	ctx, cancel := context.WithTimeoutCause(context.WithoutCancel(ctx), 3*time.Second, errors.New("it does not answer"))
	defer cancel()
	if err := r.query(ctx, false); err != nil {
		r.session.Warner.Warn("remote_bridge", "the summary lacks the bridge's frames and warnings: "+r.session.blame(r, err).Error())
		return
	}
	for _, w := range r.remote.Warnings {
		r.session.Warner.Warn(w.Code, "at the bridge, since it started: "+w.Message)
	}
	r.totals.Devices = nil // the bridge counts those from its own start
	r.totals.Add(r.remote.ownTotals())
}

// borrowed reports whether the run takes turns at a remote bridge with those that share its rig runs.
// It then joins the federation only to learn of the rig, and for each handover.
func (r *rigEnd) borrowed() bool {
	return r.federation.RemoteBridge && r.session.Plays != nil && !r.federation.PublishAll && r.federation.WaitAt == nil
}

// takeTurn joins as the core once no other run is, and waits for the bridge.
func (r *rigEnd) takeTurn(ctx context.Context) (err error) {
	m := r.members
	if m.core, err = m.Join(ctx, federation.Core); errors.Is(err, hla.ErrNameInUse) {
		m.core, err = m.Rejoin(ctx, federation.Core)
	}
	if err != nil {
		return err
	}
	return r.awaitBridge(ctx)
}

// borrow is the rig's [encounter.Rig.Borrow].
func (r *rigEnd) borrow(ctx context.Context) (hla.Federate, func(), error) {
	err := r.takeTurn(ctx)
	if err == nil && (r.remote.Rig != r.Text || r.remote.Frame != r.Frame) {
		err = errors.New("the bridge has another rig than when the run began")
	}
	if err != nil {
		r.members.resign()
		return nil, nil, r.session.blame(r, err)
	}
	r.members.core = r.tap(r.members.core, "core")
	return r.members.core, func() {
		r.askTotals(ctx)
		r.members.resign()
	}, nil
}
