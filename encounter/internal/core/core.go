// Package core is the simulation's federate: it hands a scripted encounter over to the bridge, and takes it back.
package core

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/ownership"
	"github.com/tidelock/tidelock/timeneg"
)

const (
	// silence is how long the core waits, by default, for an answer that the bridge owes at once.
	silence = 10 * time.Second
	// windDown is how long it does so when the run is ending anyway.
	windDown = 300 * time.Millisecond
)

// A Federate is the simulation's side of the federation. It regulates throughout,
// and unless it publishes everything, its logical time moves only in a handover.
type Federate struct {
	*model.World
	rti       hla.Federate
	model     *hla.Model
	time      *timeneg.Negotiator
	owner     ownership.Communicator
	Number    int   // of the latest handover
	err       error // the first from the RTI
	patience  time.Duration
	origin    hla.Time   // in the federation, of the scenario's time zero
	publisher *Publisher // may be nil

	properties map[string]map[string]float64 // of the ships that have any, by instance
}

// Manners say how the core behaves among other federates. The zero value is ready to use.
type Manners struct {
	Patience time.Duration // how long silence may last
	// Joined, unless nil, is called once the core regulates. The run starts when it returns.
	Joined func(context.Context) error
}

// New declares the core to the RTI, and returns once it regulates.
func New(ctx context.Context, w *model.World, rti hla.Federate, model *hla.Model, manners Manners) (*Federate, error) {
	c := &Federate{World: w, rti: rti, model: model, time: timeneg.New(fom.Lookahead), patience: cmp.Or(manners.Patience, silence)}
	for _, class := range []string{fom.ShipClass, fom.MineClass} {
		c.check(rti.PublishObjectClass(class, model.Objects[class].Names()))
		c.check(rti.SubscribeObjectClass(class, model.Objects[class].Names()))
	}
	for _, class := range []string{fom.EncounterDetected, fom.EncounterComplete, fom.ChangeHeading, fom.ChangeSpeed, fom.DetonationOccurred} {
		c.check(rti.PublishInteractionClass(class))
	}
	for _, class := range []string{fom.EncounterComplete, fom.ShipCountFired} {
		c.check(rti.SubscribeInteractionClass(class))
	}
	c.time.Regulate(true)
	err := c.awaitTime(ctx)
	if err == nil && manners.Joined != nil {
		err = manners.Joined(ctx)
	}
	c.origin = c.time.Now()
	return c, err
}

// awaitTime takes callbacks, outside a handover, until the RTI has granted all that the core
// has asked for. Only other federates can delay that, and they may for as long as they like.
func (c *Federate) awaitTime(ctx context.Context) error {
	for c.check(c.time.Flush(c.rti)); c.err == nil; c.check(c.time.Flush(c.rti)) {
		cb, ok := c.rti.Poll()
		switch {
		case cb.Kind == hla.Disconnected, cb.Kind == hla.Refused:
			c.check(cb.Err)
		case ok:
			c.time.Handle(cb)
			c.owner.Handle(cb)
			c.publisher.answer(cb)
		case !c.time.Waiting():
			return nil
		default:
			if err := c.wait(ctx, hla.Forever, nil); err != nil {
				return err
			}
		}
	}
	return c.err
}

// isHeld reports whether the core waits for time alone, so that the bridge owes it nothing.
func (c *Federate) isHeld(h *Handover) bool {
	return c.time.Waiting() && (h.phase == asking || h.phase == playing && c.owner.Owns(h.mine) || h.phase == returning && c.owner.Settled())
}

func (c *Federate) check(err error) {
	if err != nil && c.err == nil {
		c.err = fmt.Errorf("core: %w", err)
	}
}

var errSilence = errors.New("the federation has been silent")

// An orderSource has the orders that may change an encounter while the rig plays it.
type orderSource interface {
	// TakeKnown takes those that are known when the bridge accepts the handover.
	TakeKnown() error
	// TakeNext waits for the next and takes it, unless ctx ends or ready receives first.
	TakeNext(ctx context.Context, ready <-chan struct{}) error
}

// wait returns when there may be a callback, or an order has been taken for a handover.
func (c *Federate) wait(ctx context.Context, limit time.Duration, h *Handover) error {
	if h != nil && h.Orders != nil && h.phase == playing && h.Abort == nil && len(h.Play.Actuations) < h.Count {
		h.Abort = cmp.Or(h.Orders.TakeNext(ctx, c.rti.Ready()), h.Abort)
		c.flush(h)
		return nil
	}
	select {
	case <-c.rti.Ready():
		return nil
	case <-time.After(limit):
		return fmt.Errorf("%w for %v (has a bridge joined it? --patience sets this limit)", errSilence, limit)
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Run carries a handover through, until the core has everything again. Between
// time advances it calls progress with the scenario time up to which the play is known.
// If ctx ends or progress fails, it has the bridge stop the encounter, and returns that cause.
func (c *Federate) Run(ctx context.Context, h *Handover, progress func(settled time.Duration) error) error {
	defer c.publisher.handOver(h)()
	c.begin(h, progress)
	for !c.done(h) && c.err == nil {
		if c.step(h) {
			continue
		}
		// An executive may take its time. The bridge watches it, and the RTI the bridge.
		waiting, limit := ctx, c.patience
		ending := h.Abort != nil && !errors.Is(h.Abort, ErrAborted) // the run goes on after an operator's abort
		if ending {
			waiting, limit = context.Background(), windDown
		} else if h.phase == playing && h.Abort == nil || c.isHeld(h) {
			limit = hla.Forever
		}
		switch err := c.wait(waiting, limit, h); {
		case err == nil:
		case ending:
			return h.Abort
		case !errors.Is(err, errSilence):
			h.Abort = err
			c.flush(h)
		case h.phase == asking:
			c.fail(h, err.Error())
			c.flush(h)
		default:
			return err
		}
	}
	return cmp.Or(h.Abort, c.err)
}

func shipInstance(name string) string { return "ship." + name }
func mineInstance(name string) string { return "mine." + name }

func float(name string, v float64) hla.Value { return hla.Value{Name: name, Data: fom.Float(v)} }

func (c *Federate) mineState(mine, count int, kind string) hla.Values {
	m, t := &c.Mines[mine], c.TypeOf(mine)
	return hla.Values{
		{Name: fom.ObjectType, Data: fom.Text(kind)}, float(fom.X, m.X), float(fom.Y, m.Y), float(fom.Z, -m.Depth),
		{Name: fom.ShipCount, Data: fom.Count(count)}, float(fom.EncounterRange, t.EncounterRange), float(fom.ActuationRange, t.ActuationRange),
	}
}

func (q input) state() hla.Values {
	return hla.Values{float(fom.X, q.at.X), float(fom.Y, q.at.Y), float(fom.Z, 0), float(fom.Speed, q.speed), float(fom.Heading, q.heading)}
}

// lend offers an object for the length of a handover, and registers it if it is new.
func (c *Federate) lend(h *Handover, class, name string) {
	if !c.owner.Knows(name) {
		c.check(c.rti.RegisterObject(class, name))
		c.owner.Add(name, c.model.Objects[class].Names(), true)
		if class == fom.ShipClass {
			c.check(c.rti.UpdateAttributes(name, hla.Values{{Name: fom.ObjectType, Data: fom.Text(c.typeOfShip(name))}}, nil, hla.Unstamped))
		}
	}
	c.owner.Want(name, ownership.Lend)
	h.lent = append(h.lent, name)
}

// typeOfShip returns the Object_Type of a ship's instance.
func (c *Federate) typeOfShip(instance string) string {
	if c.properties == nil {
		c.properties = map[string]map[string]float64{}
		for _, s := range c.Ships {
			if s.Properties != nil {
				c.properties[shipInstance(s.Name)] = s.Properties
			}
		}
	}
	return fom.ShipType(c.properties[instance])
}

// send sends an interaction about a mine and, unless it is "", a ship.
func (c *Federate) send(class, mine, ship string, effective, stamp hla.Time, values hla.Values) {
	values = append(values, hla.Value{Name: fom.Mine, Data: fom.Text(mine)}, hla.Value{Name: fom.Time, Data: fom.Nanos(effective)})
	if ship != "" {
		values = append(values, hla.Value{Name: fom.Ship, Data: fom.Text(ship)})
	}
	c.check(c.rti.SendInteraction(class, values, nil, stamp))
}

// ErrAborted ends a handover, but not the run.
var ErrAborted = errors.New("aborted by the operator")
