package sensornet

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/refusal"
)

const (
	step = time.Second
	// hops is how many steps follow the last footprint: for its detections, their tracks, the tasking, and its acquisition.
	hops = 6
	// tick is a step of the start, which takes three.
	tick = time.Millisecond
)

// A role is what one kind of federate does.
type role interface {
	declare() error
	take(*hla.Callback) error
	// act does the step that begins at a time.
	act(now time.Duration) error
	finish()
}

// A member is one federate's place in the federation.
type member struct {
	*Net
	hla.Federate
	*Report
	stamp   hla.Time // of what it sends now
	present map[string]bool
	leaving bool // it has asked for the last time, so others may have had it and left
}

func (m *member) role(place int) role {
	switch {
	case place < m.EntityFederates:
		return &entities{member: m, share: place}
	case m.Name != taskingName:
		return &sensors{member: m, host: place - m.EntityFederates}
	}
	return &tasker{member: m}
}

func (m *member) run(ctx context.Context, r role) error {
	if err := m.meet(ctx); err != nil {
		return err
	}
	if err := m.probe(ctx); err != nil {
		return err
	}
	if err := r.declare(); err != nil {
		return err
	}
	err := m.advance(ctx, 3*tick, r.take) // now all have declared
	last := (m.For + hops*step).Truncate(step)
	for now := time.Duration(0); now < last && err == nil; now += step {
		m.stamp, m.leaving = now+step, now+step == last
		if err = r.act(now); err == nil {
			err = m.advance(ctx, now+step, r.take)
		}
	}
	if err == nil {
		r.finish()
	}
	return err
}

// await takes callbacks until done says so.
func (m *member) await(ctx context.Context, take func(*hla.Callback) error, done func(*hla.Callback) bool) (err error) {
	var cb hla.Callback // one for all, since it escapes
	for {
		var ok bool
		if cb, ok = m.Poll(); !ok {
			select {
			case <-m.Ready():
				continue
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
		rest, isMember := strings.CutPrefix(cb.Object, "member.")
		name, key, _ := strings.Cut(rest, ".")
		switch {
		case cb.Kind == hla.Disconnected:
			err = cb.Err
		case isMember && cb.Kind == hla.Discovered && key != m.key:
			err = refusal.Mark(fmt.Errorf("%s has another scenario, seed or options: give all federates the same, or choose another --federation", name))
		case isMember && cb.Kind == hla.Discovered:
			m.present[name] = true
		case isMember && cb.Kind == hla.Removed && !m.leaving:
			err = fmt.Errorf("%s has left before the end, so detections would be missing", name)
		case cb.Kind == hla.RegulationOn && cb.Time > 0:
			err = errors.New("the federation's time has moved on: start before its other members do, or choose another --federation")
		case cb.Kind == hla.RegulationOn && cb.Step > fom.Lookahead:
			err = refusal.Mark(fmt.Errorf("the federation's time counts in steps of %v, and the sensor federates need microseconds or less", cb.Step))
		case !isMember:
			err = take(&cb)
		}
		if err != nil || done(&cb) {
			return err
		}
	}
}

func is(kind hla.Kind) func(*hla.Callback) bool {
	return func(cb *hla.Callback) bool { return cb.Kind == kind }
}

// refusedCall is the error of a call that did not wait, and otherwise nil.
func refusedCall(cb *hla.Callback) error { return cb.Err }

func (m *member) advance(ctx context.Context, to hla.Time, take func(*hla.Callback) error) error {
	if err := errors.Join(context.Cause(ctx), m.TimeAdvanceRequest(to)); err != nil {
		return err
	}
	return m.await(ctx, take, is(hla.Granted))
}

// meet waits for the whole roster. Each shows itself only once it holds time back.
func (m *member) meet(ctx context.Context) error {
	m.present = map[string]bool{m.Name: true}
	missing := func() []string {
		return slices.DeleteFunc(m.Roster(), func(name string) bool { return m.present[name] })
	}
	names := []string{"Member_Name"}
	for _, do := range []func() error{
		func() error { return m.EnableTimeRegulation(fom.Lookahead) },
		func() error { return m.await(ctx, refusedCall, is(hla.RegulationOn)) },
		m.EnableTimeConstrained,
		func() error { return m.await(ctx, refusedCall, is(hla.ConstrainedOn)) },
		m.EnableAsynchronousDelivery,
		func() error { return m.PublishInteractionClass(probeClass) },
		func() error { return m.PublishObjectClass(memberClass, names) },
		func() error { return m.SubscribeObjectClass(memberClass, names) },
	} {
		if err := do(); err != nil {
			return err
		}
	}
	m.plain = m.NoRegions || errors.Join(m.setNumber(1), m.setNumber(2), m.SubscribeInteractionClassIn(probeClass, number(1))) != nil
	if err := m.RegisterObject(memberClass, "member."+m.Name+"."+m.key); err != nil {
		return err
	}
	waiting, stop := context.WithTimeout(ctx, m.Wait)
	defer stop()
	err := m.await(waiting, refusedCall, func(*hla.Callback) bool { return len(missing()) == 0 })
	if err != nil && waiting.Err() != nil && ctx.Err() == nil {
		return fmt.Errorf("%s did not join within %v (start each with --as, or raise --wait)", strings.Join(missing(), ", "), m.Wait)
	}
	return err
}

// number returns the region of a routing number.
func number(routing int) []string { return []string{fmt.Sprint("routing ", routing)} }

func (m *member) setNumber(routing int) error {
	return m.SetRegion(number(routing)[0], []hla.Range{{Dimension: "Routing_Number", Lower: uint32(routing), Upper: uint32(routing + 1)}})
}

// probe finds out whether regions work: an RTI may refuse them, drop what is
// sent in them, or ignore them. If they fail for one federate, none uses them.
func (m *member) probe(ctx context.Context) error {
	word := func(text string) hla.Values { return fields{{"Probe", &text}}.encode() }
	if !m.plain {
		m.plain = errors.Join(m.SendInteractionIn(probeClass, word("inside"), number(1), nil, tick), m.SendInteractionIn(probeClass, word("outside"), number(2), nil, tick)) != nil
	}
	heard := map[string]int{}
	listen := func(cb *hla.Callback) error {
		if heard[fom.AsText(cb.Values.Get("Probe"))]++; cb.Kind == hla.Refused {
			heard["broken"]++
		}
		return nil
	}
	if err := m.advance(ctx, tick, listen); err != nil {
		return err
	}
	m.plain = m.plain || heard["inside"] != len(m.present)-1 || heard["outside"]+heard["broken"] > 0
	// Another's verdict must come whatever regions do, so all subscribe without one, and wait until all have.
	if err := errors.Join(m.SubscribeInteractionClass(probeClass), m.advance(ctx, tick+tick/2, listen)); err != nil {
		return err
	}
	if m.plain {
		if err := m.SendInteraction(probeClass, word("broken"), nil, 2*tick); err != nil {
			return err
		}
	}
	if err := m.advance(ctx, 2*tick, listen); err != nil {
		return err
	}
	if m.plain = m.plain || heard["broken"] > 0; m.plain && !m.NoRegions {
		m.warned.Do(func() {
			m.Warn("this RTI has no working regions: the result is the same, but there is more traffic, since every footprint and detection goes to every federate")
		})
	}
	for routing := 3; routing <= routingNumbers && !m.plain; routing++ {
		if !slices.ContainsFunc(m.scenario.Sensing.Sensors, func(s scenario.Sensor) bool { return s.Routing == routing }) {
			continue
		}
		if err := m.setNumber(routing); err != nil {
			return err
		}
	}
	return m.UnsubscribeInteractionClass(probeClass)
}

// send sends an interaction in some regions, if regions work.
func (m *member) send(class string, fs fields, regions []string) error {
	if m.plain {
		return m.SendInteraction(class, fs.encode(), nil, m.stamp)
	}
	return m.SendInteractionIn(class, fs.encode(), regions, nil, m.stamp)
}

func (m *member) subscribe(class string, regions []string) error {
	switch {
	case m.plain:
		return m.SubscribeInteractionClass(class)
	case len(regions) == 0:
		return nil
	}
	return m.SubscribeInteractionClassIn(class, regions)
}

// where words a class and its regions for a Report.
func (m *member) where(class, regions string) string {
	if m.plain || regions == "" {
		regions = "everywhere"
	}
	return class[strings.LastIndex(class, ".")+1:] + ": " + regions
}
