package session

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hwil"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/warning"
	"github.com/tidelock/tidelock/internal/connect/federation"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// ServeBridge runs the hardware side alone, as the federate of this name, for
// one simulation after another until ctx ends. It has no scenario, and logs its frames in config.Out.
func ServeBridge(ctx context.Context, config Config, name string, say func(string)) (err error) {
	s := &Session{Config: config}
	s.Scenario, s.Warner = &scenario.Scenario{Name: name}, cmp.Or(s.Warner, &runlog.Warner{})
	access, err := federation.Open(ctx, s.Federation)
	if err != nil {
		return err
	}
	r := &rigEnd{session: s, config: s.Station, members: &members{Access: access}}
	defer r.leave()
	if r.members.bridge, err = access.Join(ctx, name); err != nil {
		return err
	}
	if r.station, err = station.Start(ctx, s.Station); err != nil {
		return err
	}
	r.Rig = r.describe()
	run := runlog.Run{Scenario: s.Scenario, Replications: 1, Lockstep: s.Station.Lockstep, Speed: cmp.Or(s.Station.Speed, 1)}
	run.SetRigs([]runlog.Rig{r.Rig})
	if err := s.createLog(run); err != nil {
		return err
	}
	defer func() {
		r.station.Stop()
		err = withLive(cmp.Or(err, r.drain(), s.log.Close()), r.station.Live())
	}()

	for port := (&renumbering{Port: r.station}); ; port.base = port.highest {
		turn := &rigEnd{session: s, Rig: r.Rig, station: r.station, members: r.members} // with a meter of its own
		err := turn.serve(ctx, name, port, say)
		switch {
		case errors.Is(err, hwil.ErrFederationOver):
			say(fmt.Sprintf("The simulation has left, after %d frames and %d overruns.", turn.meter.Frames.Load(), turn.meter.Overruns.Load()))
		case errors.Is(err, hla.ErrNotConnected):
			say(fmt.Sprintf("Outputs are safe, and the bridge will join again: %v", err))
		default:
			return err
		}
		_ = r.members.bridge.Resign() // the RTI may be gone
		if r.members.bridge, err = access.Rejoin(ctx, name); err != nil {
			return err
		}
	}
}

// serve runs the bridge for one membership.
func (r *rigEnd) serve(ctx context.Context, name string, port hwil.Port, say func(string)) error {
	f := &reporter{Federate: runlog.Tap(r.members.bridge, name, r.message), rig: r}
	bridge, err := hwil.New(f, r.members.Model, port)
	if err == nil {
		err = errors.Join(f.SubscribeInteractionClass(fom.RigQuery), f.PublishInteractionClass(fom.RigReport), f.report())
	}
	if err != nil {
		return err
	}
	say(fmt.Sprintf("Joined %s as %s. The rig is idle.", r.session.Federation.Name, name))
	ctx, abort := context.WithCancelCause(ctx)
	var watcher sync.WaitGroup
	defer watcher.Wait()
	defer abort(nil)
	watcher.Go(func() { abort(r.watch(ctx)) })
	return cmp.Or(bridge.Run(ctx), context.Cause(ctx))
}

// A reporter answers Rig_Query beside the bridge.
type reporter struct {
	hla.Federate
	rig   *rigEnd
	moved bool // it has been granted a time
	over  bool // that was the end of time
}

// stays reports whether the bridge will remain in this membership. One whose time
// has moved joins anew as soon as no other federate regulates.
func (r *reporter) stays() bool {
	if !r.moved || r.over {
		return !r.over
	}
	_, held, err := r.QueryGALT()
	return held && err == nil
}

func (r *reporter) Poll() (hla.Callback, bool) {
	cb, ok := r.Federate.Poll()
	if cb.Kind == hla.Granted {
		r.moved, r.over = true, cb.Time >= hla.Forever
	}
	if cb.Class != fom.RigQuery {
		return cb, ok
	}
	if err := r.report(); err != nil {
		return hla.Callback{Kind: hla.Refused, Err: err}, true
	}
	return r.Poll()
}

func (r *reporter) report() error {
	rig, pace := r.rig, r.rig.station.Options
	report := rigReport{Version: rigReportVersion, Fresh: r.stays(), Lockstep: pace.Lockstep, Speed: cmp.Or(pace.Speed, 1), Frame: rig.Frame, Name: rig.Name, Rig: rig.Text, Signals: rig.Signals}
	rig.watching.Lock()
	_ = rig.drain() // the watcher reports a damaged journal
	report.Totals = rig.hardware()
	rig.watching.Unlock()
	report.Warnings = warning.Lasting(rig.session.Warner.All())
	text, err := json.Marshal(report)
	return cmp.Or(err, r.SendInteraction(fom.RigReport, hla.Values{{Name: fom.Detail, Data: fom.Text(string(text))}}, nil, hla.Unstamped))
}

// A renumbering port gives each membership's encounters numbers of their own,
// so that what an earlier one left in the rings is never taken for theirs.
type renumbering struct {
	hwil.Port
	base, highest uint32
}

func (p *renumbering) Send(m *control.Message) bool {
	moved := *m
	moved.Encounter += p.base
	p.highest = max(p.highest, moved.Encounter)
	return p.Port.Send(&moved)
}

func (p *renumbering) Receive(m *control.Message) (bool, error) {
	got, err := p.Port.Receive(m)
	m.Encounter -= min(m.Encounter, p.base)
	return got, err
}
