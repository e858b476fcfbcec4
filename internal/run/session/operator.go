package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// orderLead is how far ahead, in wall time, an order takes effect: enough for it to reach the executive.
const orderLead = 100 * time.Millisecond

type operator struct {
	orders chan encounter.Order
	ended  chan struct{}
	frozen atomic.Bool
	speed  atomic.Float64
	// arrived is when the latest order that was given while frozen has had its lead.
	arrived atomic.Time
}

func (o *operator) init(c *Config) {
	o.ended = make(chan struct{})
	if o.speed.Store(cmp.Or(c.Station.Speed, 1)); c.Steerable {
		if o.orders = make(chan encounter.Order); c.Core.Orders == nil {
			c.Core.Orders = o.orders
		}
	}
}

var errEnded = errors.New("the run has ended")

// Operate carries out a command, logs it, and returns it with its time. It may be called from any goroutine.
func (s *Session) Operate(ctx context.Context, c runlog.Command) (_ runlog.Command, err error) {
	select {
	case <-s.ended:
		return c, errEnded
	default:
	}
	switch c.Time = s.Status().Simulated; c.Action {
	case "freeze":
		if err = s.command(control.Freeze, 0, 0); err == nil {
			s.frozen.Store(true)
		}
	case "resume":
		time.Sleep(time.Until(s.arrived.Load())) // it goes straight to the executive, and would overtake that order
		if err = s.command(control.Resume, 0, 0); err == nil {
			s.frozen.Store(false)
		}
	case "speed":
		if !(c.Value >= 1e-3 && c.Value <= 1e6) {
			return c, errors.New("the speed must be between 0.001 and 1000000")
		}
		if err = s.command(control.SetSpeed, 0, c.Value); err == nil {
			s.speed.Store(c.Value)
		}
	case "constant":
		err = s.setConstant(ctx, &c)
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
		err = fmt.Errorf("unknown action %q (known: freeze, resume, speed, heading, ship_speed, constant, abort)", c.Action)
	}
	if err != nil {
		return c, err
	}
	return c, s.log.Write(runlog.TopicOperator, c.Time, c)
}

func (s *Session) command(kind control.Kind, object int, value float64) error {
	switch {
	case s.station != nil:
		return s.station.Command(control.Message{Kind: kind, Object: uint32(object), Values: control.Values(nil).With(control.Value, fom.Float(value))})
	case s.Core.Live && !s.Scenario.HasHardware():
		return nil // only the feed has a pace
	}
	return errors.New("this run has no executive of its own")
}

func (s *Session) setConstant(ctx context.Context, c *runlog.Command) (err error) {
	var table signals.Table
	if s.station != nil {
		table = s.rig().Signals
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

// order has the core take an order for a frame a little ahead, and returns its time.
func (s *Session) order(ctx context.Context, o encounter.Order) (time.Duration, error) {
	if s.orders == nil {
		return 0, errors.New("this run takes no orders")
	}
	status, frame := s.Status(), s.Scenario.Frame
	if s.station != nil {
		frame = s.station.Frame
	}
	lead := time.Duration(float64(orderLead) * status.Speed)
	if status.Frozen {
		lead = 0
		defer func() { s.arrived.Store(time.Now().Add(orderLead)) }()
	}
	o.Time = status.Simulated + (lead/frame+1)*frame
	answer := make(chan error, 1)
	var at time.Duration
	o.Done = func(taken encounter.Order, err error) {
		at = taken.Time
		answer <- err
	}
	for orders := s.orders; ; orders = nil {
		select {
		case orders <- o:
		case err := <-answer:
			return at, err
		case <-s.ended:
			return 0, errEnded
		case <-ctx.Done():
			return 0, context.Cause(ctx)
		}
	}
}
