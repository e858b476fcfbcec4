package session

import (
	"context"
	"errors"
	"sync"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hwil"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// An ownBridge runs a session's own bridge. One that loses its RTI resigns, which
// the core takes as a fault, and joins again before the next handover.
type ownBridge struct {
	abort   func(error) // for any other error
	cancel  context.CancelFunc
	running sync.WaitGroup
	lost    atomic.Bool
}

// tap puts a member's traffic into the log.
func (s *Session) tap(f hla.Federate, name string) hla.Federate {
	if s.Tamper != nil {
		f = s.Tamper(name, f)
	}
	return runlog.Tap(f, name, s.message)
}

func (s *Session) startBridge() error {
	b, m := &s.ownBridge, s.members
	member := s.tap(m.bridge, "bridge")
	m.bridge = member
	bridge, err := hwil.New(member, m.Model, s.station)
	if err != nil {
		return err
	}
	var ctx context.Context
	ctx, b.cancel = context.WithCancel(context.Background()) // it outlasts the core, to wind the last handover down
	b.running.Go(func() {
		if err := bridge.Run(ctx); errors.Is(err, hla.ErrNotConnected) {
			b.lost.Store(true)
			_ = member.Resign() // the RTI may be gone
		} else if err != nil {
			b.abort(err)
		}
	})
	return nil
}

func (s *Session) stopBridge() {
	s.ownBridge.cancel()
	s.ownBridge.running.Wait()
}

func (s *Session) reviveBridge(ctx context.Context) (err error) {
	if !s.ownBridge.lost.Swap(false) {
		return nil
	}
	s.stopBridge()
	if s.members.bridge, err = s.members.Rejoin(ctx, "bridge"); err != nil {
		return err
	}
	return s.startBridge()
}
