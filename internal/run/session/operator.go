package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/aligned"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// orderLead is how far ahead, in wall time, an order takes effect while frames run: enough for it to reach the executive.
const orderLead = 100 * time.Millisecond

// In the Signal of an encounter.OrderConstant, these words stand before the name of a signal that is set or released.
const setWord, releaseWord = "set ", "release "

type operator struct {
	orders    chan encounter.Order
	ended     chan struct{}
	frozen    atomic.Bool
	speed     aligned.Float64
	lastInput atomic.Value      // the station.Header of the latest input that the core has sent
	constants []encounter.Order // of the run that this one resumes, until their time
}

func (o *operator) init(c *Config) {
	o.ended = make(chan struct{})
	o.constants = slices.DeleteFunc(slices.Clone(c.Core.Recorded), func(o encounter.Order) bool { return o.Kind != encounter.OrderConstant })
	if o.speed.Store(cmp.Or(c.Station.Speed, 1)); c.Steerable && !c.Divided() && len(c.MoreRigs)+len(c.Bridges) == 0 {
		if o.orders = make(chan encounter.Order); c.Core.Orders == nil {
			c.Core.Orders = o.orders
		}
	}
}

// Operate carries out a command, logs it, and returns it with its time. It may be called from any goroutine.
func (s *Session) Operate(ctx context.Context, c runlog.Command) (_ runlog.Command, err error) {
	select {
	case <-s.ended:
		return c, station.ErrEnded
	default:
	}
	switch c.Time = s.Status().Simulated; c.Action {
	case "freeze":
		if err = s.freeze(ctx); err == nil {
			s.frozen.Store(true)
			c.Time = s.Status().Simulated
		}
	case "resume":
		if err = s.command(control.Resume, 0, 0); err == nil {
			s.frozen.Store(false)
		}
	case "speed":
		if err = station.CheckSpeed(c.Value); err != nil {
			return c, err
		}
		if err = s.command(control.SetSpeed, 0, c.Value); err == nil {
			s.speed.Store(c.Value)
		}
	case "constant":
		err = s.setConstant(ctx, &c)
	case "set", "release":
		err = s.override(ctx, c)
	case "step":
		err = errors.New("only a test can be stepped")
	case "heading":
		c.Time, err = s.order(ctx, encounter.Order{Kind: encounter.OrderHeading, Ship: c.Ship, Value: c.Value})
	case "ship_speed":
		c.Time, err = s.order(ctx, encounter.Order{Kind: encounter.OrderSpeed, Ship: c.Ship, Value: c.Value})
	case "abort":
		if !s.Status().Playing {
			return c, errors.New("no encounter is on the rig")
		}
		c.Time, err = s.order(ctx, encounter.Order{Kind: encounter.OrderAbort})
	default:
		err = fmt.Errorf("unknown action %q (known: freeze, resume, speed, heading, ship_speed, constant, set, release, abort)", c.Action)
	}
	if err != nil {
		return c, err
	}
	return c, s.log.Write(runlog.TopicOperator, c.Time, c)
}

// station returns the first rig's, or nil. A run that takes orders has no other.
func (s *Session) station() *station.Station {
	if s.rigs == nil {
		return nil
	}
	return s.rigs[0].station
}

// command gives a command to each executive of the run's own.
func (s *Session) command(kind control.Kind, object int, value float64) (err error) {
	if s.Core.Live && !s.Scenario.HasHardware() {
		return nil // only the feed has a pace
	}
	if s.station() == nil {
		return errors.New("this run has no executive of its own")
	}
	for _, r := range s.rigs {
		if r.station != nil {
			err = errors.Join(err, r.station.Tell(kind, object, value))
		}
	}
	return err
}

func (s *Session) setConstant(ctx context.Context, c *runlog.Command) (err error) {
	var table signals.Table
	if s.station() != nil {
		table = s.head.Signals
	}
	at := table.Find(c.Device, c.Signal, false)
	if at < 0 || table[at].Source != signals.FromRig {
		return fmt.Errorf("the rig sends no constant named %q", c.Signal)
	}
	c.Device = table[at].Device
	if _, err = s.order(ctx, encounter.Order{Kind: encounter.OrderConstant, Signal: c.Device + "." + c.Signal, Value: c.Value}); err != nil {
		return err
	}
	return s.command(control.SetOutput, at, c.Value)
}

// override also tells the core, since no earlier rig run holds from here on.
func (s *Session) override(ctx context.Context, c runlog.Command) error {
	if s.station() == nil {
		return errors.New("this run has no executive of its own")
	}
	place, err := s.station().Settable(c.Signal)
	if err != nil {
		return err
	}
	if _, err = s.order(ctx, encounter.Order{Kind: encounter.OrderConstant, Signal: c.Action + " " + c.Signal, Value: c.Value}); err != nil {
		return err
	}
	return s.station().Override(ctx, place, c.Value, c.Action == "set", func() bool {
		status := s.Status()
		return status.Playing && !status.Frozen
	})
}

// FreshenLog has the latest frames reach the log's file soon.
func (s *Session) FreshenLog() { s.log.Freshen() }

// Hardware returns the station of the rig that has played last, or nil if that is not the run's own.
func (s *Session) Hardware() *station.Station {
	if s.rigs == nil {
		return nil
	}
	return s.rigs[s.meter.rig.Load()].station
}

// order has the core take an order for a frame a little ahead, and returns its time.
func (s *Session) order(ctx context.Context, o encounter.Order) (time.Duration, error) {
	if s.orders == nil {
		return 0, errors.New("this run takes no orders (a run takes them only with one rig and up to 1024 replications, and not as a shard)")
	}
	status, frame := s.Status(), s.Scenario.Frame
	if s.station() != nil {
		frame = s.station().Frame
	}
	lead := time.Duration(float64(orderLead) * status.Speed)
	if status.Frozen {
		lead = 0
	}
	o.Time = status.Simulated + (lead/frame+1)*frame
	answer := make(chan error, 1)
	var at time.Duration
	var handover int
	o.Done = func(taken encounter.Order, err error) {
		at, handover = taken.Time, taken.Encounter
		answer <- err
	}
	for orders := s.orders; ; orders = nil {
		select {
		case orders <- o:
		case err := <-answer:
			if err == nil && (o.Kind == encounter.OrderHeading || o.Kind == encounter.OrderSpeed) {
				err = s.awaitInputs(ctx, handover)
			}
			return at, err
		case <-s.ended:
			return 0, station.ErrEnded
		case <-ctx.Done():
			return 0, context.Cause(ctx)
		}
	}
}

// freeze returns once the executive has stopped, and its last frame is known, so that an order can take effect in the next.
func (s *Session) freeze(ctx context.Context) error {
	if s.station() == nil || s.station().Attach != "" || len(s.rigs) > 1 || !s.Status().Playing {
		return s.command(control.Freeze, 0, 0)
	}
	before := s.rigs[0].meter.Frozen.Load()
	if err := s.command(control.Freeze, 0, 0); err != nil {
		return err
	}
	return station.Acknowledged(ctx, s.ended, func() bool { return s.rigs[0].meter.Frozen.Load() > before || !s.Status().Playing })
}

// noteInput remembers the header of an input that the core has sent for an encounter.
func (s *Session) noteInput(m runlog.Message) {
	if m.What == runlog.Sent && m.Values[fom.Revision] != nil {
		s.lastInput.Store(station.Header{
			Revision: uint32(fom.AsCount(m.Values[fom.Revision], 0)), Time: fom.AsNanos(m.Values[fom.Time], 0), Until: fom.AsNanos(m.Values[fom.CompleteUntil], 0),
		})
	}
}

// awaitInputs returns once the inputs that an order has changed are with the executive, or their handover is over.
// They go through the RTI, and a command, which does not, could otherwise overtake them.
func (s *Session) awaitInputs(ctx context.Context, handover int) error {
	sent, _ := s.lastInput.Load().(station.Header)
	return station.Acknowledged(ctx, s.ended, func() bool {
		if status := s.Status(); s.station() == nil || !status.Playing || status.Handover != int64(handover) {
			return true
		}
		passed := s.station().Passed()
		return passed == sent || passed.Revision > sent.Revision || passed.Revision == sent.Revision && passed.Until > sent.Until
	})
}

// setEarlierConstants sets those of a resumed run's constants that hold for an encounter from this start.
func (s *Session) setEarlierConstants(start time.Duration) error {
	for ; len(s.constants) > 0 && s.constants[0].Time <= start; s.constants = s.constants[1:] {
		o := s.constants[0]
		kind, place := control.SetOutput, s.head.Signals.Index(o.Signal)
		if name, is := strings.CutPrefix(o.Signal, setWord); is {
			place = slices.Index(s.head.Signals.Names(), name)
		} else if name, is := strings.CutPrefix(o.Signal, releaseWord); is {
			kind, place = control.ReleaseOutput, slices.Index(s.head.Signals.Names(), name)
		}
		if err := s.command(kind, place, o.Value); err != nil {
			return fmt.Errorf("--resume: the operator had set %s: %w", o.Signal, err)
		}
	}
	return nil
}
