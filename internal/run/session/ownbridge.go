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

// An ownBridge runs a rig's own bridge. One that loses its RTI resigns, which
// the core takes as a fault, and joins again before the next handover.
type ownBridge struct {
	abort   func(error) // for any other error
	cancel  context.CancelFunc
	running sync.WaitGroup
	lost    atomic.Bool
}

// tap puts a member's traffic into the log.
func (r *rigEnd) tap(f hla.Federate, name string) hla.Federate {
	if r.session.Tamper != nil {
		f = r.session.Tamper(name, f)
	}
	return runlog.Tap(f, name+r.suffix, r.message)
}

func (r *rigEnd) startBridge() error {
	b, m := &r.ownBridge, r.members
	member := r.tap(m.bridge, "bridge")
	m.bridge = member
	bridge, err := hwil.New(member, m.Model, r.station)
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

func (r *rigEnd) stopBridge() {
	if r.ownBridge.cancel != nil {
		r.ownBridge.cancel()
	}
	r.ownBridge.running.Wait()
}

func (r *rigEnd) reviveBridge(ctx context.Context) (err error) {
	if !r.ownBridge.lost.Swap(false) {
		return nil
	}
	r.stopBridge()
	if r.members.bridge, err = r.members.Rejoin(ctx, "bridge"); err != nil {
		return err
	}
	return r.startBridge()
}
