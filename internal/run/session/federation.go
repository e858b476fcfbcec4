package session

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/connect/federation"
	"github.com/tidelock/tidelock/internal/run/station"
)

// members are a run's federates. The bridge is nil where it is remote.
type members struct {
	*federation.Access
	core, bridge hla.Federate
}

// federate joins the federates, and starts the hardware side or waits for a remote one.
func (s *Session) federate(ctx context.Context) (err error) {
	access, err := federation.Open(ctx, s.Federation)
	if err != nil {
		return err
	}
	m := &members{Access: access}
	s.members = m
	if m.core, err = m.Join(ctx, federation.Core); err != nil {
		return err
	}
	if s.Federation.RemoteBridge {
		return s.awaitBridge(ctx)
	}
	if m.bridge, err = m.Join(ctx, "bridge"); err == nil {
		s.station, err = station.Start(ctx, s.Station)
	}
	return err
}

func (s *Session) runFederation(ctx context.Context, options encounter.Options) (*encounter.Result, error) {
	defer s.leave()
	m, rig := s.members, s.rig()
	m.core = s.tap(m.core, "core")
	options.Federate, options.Model, options.Rig = m.core, m.Model, rig.Frame.String()+"\n"+rig.Rig
	options.Patience, options.PublishAll = m.Patience, m.PublishAll
	options.Joined = func(ctx context.Context) error { return m.Synchronize(ctx, federation.Core) }
	if s.station == nil {
		result, err := encounter.Run(ctx, s.Scenario, options)
		s.askTotals(ctx)
		return result, err
	}

	running, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	s.ownBridge.abort, s.station.Journal = abort, s.entry
	if err := s.startBridge(); err != nil {
		return &encounter.Result{}, err
	}
	var watcher sync.WaitGroup
	watcher.Go(func() { abort(s.watch(running)) })
	result, err := encounter.Run(running, s.Scenario, options)
	abort(nil)
	watcher.Wait()
	if err != nil && ctx.Err() == nil {
		// The process that died is the cause, whoever noticed first.
		time.Sleep(station.DrainEvery)
		err = cmp.Or(s.station.Died(), err)
	}
	s.station.Stop()
	s.stopBridge()
	return result, withLive(cmp.Or(err, s.drain()), s.station.Live())
}

// withLive adds the outputs that could not be made safe to a run's error, unless that names them already.
func withLive(err, live error) error {
	switch {
	case live == nil:
		return err
	case err == nil || errors.Is(err, context.Canceled):
		return live
	case strings.Contains(err.Error(), drivers.ErrLive.Error()):
		return err
	}
	return errors.Join(err, live)
}

// leave ends whatever federate has begun.
func (s *Session) leave() {
	if s.station != nil {
		s.station.Stop()
		defer s.station.Close()
	}
	if m := s.members; m != nil {
		for _, member := range []hla.Federate{m.bridge, m.core} {
			if member != nil {
				_ = member.Resign() // the results stand, whatever the RTI says now
			}
		}
		m.Close()
	}
}
