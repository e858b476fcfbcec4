package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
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
func (r *rigEnd) federate(ctx context.Context) (err error) {
	access, err := federation.Open(ctx, r.federation)
	if err != nil {
		return err
	}
	m := &members{Access: access}
	r.members = m
	if r.borrowed() {
		defer r.members.resign()
		return r.takeTurn(ctx)
	}
	if m.core, err = m.Join(ctx, federation.Core); err != nil {
		return err
	}
	if r.federation.RemoteBridge {
		return r.awaitBridge(ctx)
	}
	if m.bridge, err = m.Join(ctx, "bridge"); err == nil {
		r.station, err = station.Start(ctx, r.config)
	}
	return err
}

// joinAlone joins the core of a run that has no hardware mine.
func (s *Session) joinAlone(ctx context.Context) error {
	access, err := federation.Open(ctx, s.Federation)
	if err != nil {
		return err
	}
	s.alone = &members{Access: access}
	s.alone.core, err = access.Join(ctx, federation.Core)
	return err
}

// configure tells the core how to behave in its federation.
func (m *members) configure(options *encounter.Options) {
	options.Model, options.Patience, options.PublishAll = m.Model, m.Patience, m.PublishAll
	options.Joined = func(ctx context.Context) error { return m.Synchronize(ctx, federation.Core) }
}

func (s *Session) runWithoutRigs(ctx context.Context, options encounter.Options) (*encounter.Result, error) {
	defer s.leave()
	if s.alone != nil {
		s.alone.configure(&options)
		options.Federate = s.alone.core
	}
	return encounter.Run(ctx, s.Scenario, options)
}

// forCore returns the rigs as the core needs them.
func (s *Session) forCore(ctx context.Context) (rigs []encounter.Rig) {
	for _, r := range s.rigs {
		rig := encounter.Rig{Name: r.Name, Label: r.Label, Key: s.head.PoolKey(r.Name)}
		if r.borrowed() {
			rig.Borrow = r.borrow
		} else {
			r.members.core = r.tap(r.members.core, "core")
			rig.Federate, rig.Ahead = r.members.core, func(h encounter.Handover) error { return s.blame(r, r.playsAhead(ctx, h)) }
		}
		rigs = append(rigs, rig)
	}
	if s.Shard == nil || s.Plays == nil {
		return rigs
	}
	// A shard plays on the first of a pool, so each has another first.
	for _, name := range poolNames(s.head.AllRigs()) {
		var pool []int
		for i := range rigs {
			if rigs[i].Name == name && rigs[i].Borrow != nil {
				pool = append(pool, i)
			}
		}
		if len(pool) > 0 {
			a, b := pool[0], pool[s.Shard.Index%len(pool)]
			rigs[a], rigs[b] = rigs[b], rigs[a]
		}
	}
	return rigs
}

func (s *Session) runFederation(ctx context.Context, options encounter.Options) (result *encounter.Result, err error) {
	defer s.leave()
	running, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	s.rigs[0].members.configure(&options)
	options.Rigs = s.forCore(running)
	var watchers sync.WaitGroup
	own := slices.DeleteFunc(slices.Clone(s.rigs), func(r *rigEnd) bool { return r.station == nil })
	for _, r := range own {
		r.ownBridge.abort, r.station.Journal = func(err error) { abort(s.blame(r, err)) }, r.entry
		err = cmp.Or(err, r.startBridge())
		watchers.Go(func() { r.ownBridge.abort(r.watch(running)) })
	}
	if result = (&encounter.Result{}); err == nil {
		result, err = encounter.Run(running, s.Scenario, options)
	}
	abort(nil)
	watchers.Wait()
	if err != nil && ctx.Err() == nil && len(own) > 0 {
		// The process that died is the cause, whoever noticed first.
		time.Sleep(station.DrainEvery)
		for _, r := range own {
			err = cmp.Or(s.blame(r, r.station.Died()), err)
		}
	}
	for _, r := range s.rigs {
		if r.use.Left = r.Label != "" && slices.Contains(result.LeftRigs, r.Label); r.use.Left {
			s.Warner.Warn("rig_left", fmt.Sprintf("rig %s left its pool after a fault, and the others went on: %s", r.Label, r.lastFault))
		}
		if r.station != nil {
			r.station.Stop()
			r.stopBridge()
			err = withLive(cmp.Or(err, r.drain()), s.blame(r, r.station.Live()))
		} else if !r.borrowed() {
			r.askTotals(ctx)
		}
	}
	return result, err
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

// leave ends whatever Start has begun.
func (s *Session) leave() {
	if s.alone != nil {
		s.alone.resign()
		s.alone.Close()
	}
	for _, r := range s.rigs {
		r.leave()
	}
}

func (r *rigEnd) leave() {
	if r.station != nil {
		r.station.Stop()
		defer r.station.Close()
	}
	if r.members != nil {
		r.members.resign()
		r.members.Close()
	}
}

func (m *members) resign() {
	for _, member := range []hla.Federate{m.bridge, m.core} {
		if member != nil {
			_ = member.Resign() // the results stand, whatever the RTI says now
		}
	}
	m.bridge, m.core = nil, nil
}
