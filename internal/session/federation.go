package session

import (
	"context"
	"sync"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/embedded"
	"github.com/tidelock/tidelock/hwil"
	"github.com/tidelock/tidelock/internal/fom"
	"github.com/tidelock/tidelock/internal/runlog"
)

const federationName = "Tidelock"

// A federation is the core's and the bridge's membership, with the bridge running.
type federation struct {
	model        *hla.Model
	core, bridge hla.Federate
	stopBridge   context.CancelFunc
	running      sync.WaitGroup
}

// federate joins both federates and starts the bridge, whose failure goes to abort.
func (s *Session) federate(ctx context.Context, abort func(error)) (f *federation, err error) {
	f = &federation{}
	ctx, f.stopBridge = context.WithCancel(context.WithoutCancel(ctx))
	if f.model, err = hla.ParseModel("the built-in FOM", fom.Module); err != nil {
		return f, err
	}
	rti := &embedded.RTI{}
	join := func(name string) (hla.Federate, error) {
		member, err := rti.Join(ctx, federationName, name, f.model)
		if err != nil {
			return nil, err
		}
		return runlog.Tap(member, name, s.message), nil
	}
	if f.core, err = join("core"); err != nil {
		return f, err
	}
	if f.bridge, err = join("bridge"); err != nil {
		return f, err
	}
	bridge, err := hwil.New(f.bridge, f.model, s.station)
	if err == nil {
		f.running.Go(func() {
			if err := bridge.Run(ctx); err != nil {
				abort(err)
			}
		})
	}
	return f, err
}

func (f *federation) leave() {
	f.stopBridge()
	f.running.Wait()
	for _, member := range []hla.Federate{f.bridge, f.core} {
		if member != nil {
			_ = member.Resign() // the results stand, whatever the RTI says now
		}
	}
}
