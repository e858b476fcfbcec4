package core

import (
	"cmp"
	"container/heap"
	"context"
	"maps"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/portable"
	"github.com/tidelock/tidelock/optimistic"
)

// A Publisher shows the federation every ship and mine of the first replication. A ship is
// updated at the start of each leg, and exists only while its track does. All methods do nothing on nil.
//
// Between handovers it takes the core's time along with the commit. During one the core's time
// follows the bridge, so the other ships go on along their tracks ahead of the commit.
type Publisher struct {
	core *Federate
	ctx  context.Context

	ahead    time.Duration // in the scenario, up to where handovers have taken it
	handover *Handover

	ships, mines []*entity
	named        map[string]*entity // those that have been shown
	agenda       agenda
}

// An entity is a ship or a mine, as the first replication has it.
type entity struct {
	ship, mine int // one of them is -1
	track      scenario.Track
	count      int
	gone       bool
	serial     int // of its valid entry in the agenda
}

// An entry says when an entity next needs an update, or its deletion.
type entry struct {
	*entity
	due    time.Duration
	serial int
}

type agenda []entry

func (a agenda) Len() int           { return len(a) }
func (a agenda) Less(i, j int) bool { return a[i].due < a[j].due }
func (a agenda) Swap(i, j int)      { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(e any)        { *a = append(*a, e.(entry)) }

func (a *agenda) Pop() (last any) {
	*a, last = (*a)[:len(*a)-1], (*a)[len(*a)-1]
	return last
}

// PublishAll starts a publisher. Its waits for time end with ctx.
func (c *Federate) PublishAll(ctx context.Context) *Publisher {
	p := &Publisher{core: c, ctx: ctx, named: map[string]*entity{}}
	for i := range c.Mines {
		p.mines = append(p.mines, &entity{ship: -1, mine: i, count: c.TypeOf(i).ShipCount})
		p.schedule(p.mines[i], 0)
	}
	for i, ship := range c.Ships {
		e := &entity{ship: i, mine: -1}
		waits := ship.Role == scenario.Shipping && ship.Speed > 0 && (ship.Wait || c.EveryPlan[0].Wait) // until it is steered
		if p.ships = append(p.ships, e); c.InPlan(i, 0) && !waits && len(ship.Track) > 0 {
			e.track = ship.Track
			p.schedule(e, 0)
		}
	}
	c.publisher = p
	return p
}

func (p *Publisher) schedule(e *entity, due time.Duration) {
	e.serial++
	heap.Push(&p.agenda, entry{e, due, e.serial})
}

// Follow takes a committed output.
func (p *Publisher) Follow(o optimistic.Output) error {
	if p == nil || !o.Lanes.Has(0) {
		return nil
	}
	var e *entity
	switch o.Kind {
	case model.Steered, model.Lost:
		e = p.ships[o.Object]
	case model.Actuated, model.Detonated, model.Neutralised:
		e = p.mines[o.Object]
	default:
		return nil
	}
	err := p.publishBefore(o.Time)
	switch o.Kind {
	case model.Steered:
		e.track = p.core.CourseOf(o.Object, o.A).Track
	case model.Actuated:
		e.count = int(o.B)
	default:
		e.gone = true
	}
	p.schedule(e, o.Time)
	return err
}

// publishBefore publishes what is due before t, each thing once the federation has come to its time.
func (p *Publisher) publishBefore(t time.Duration) error {
	for p.handover == nil && len(p.agenda) > 0 && p.agenda[0].due < t {
		next := heap.Pop(&p.agenda).(entry)
		if next.serial != next.entity.serial {
			continue
		}
		if err := p.advance(next.due); err != nil {
			return err
		}
		p.publish(next)
	}
	return p.core.err
}

// advance takes the core as far as it can go and still send at t.
func (p *Publisher) advance(t time.Duration) error {
	p.core.time.AdvanceTo(p.core.origin + t - p.core.time.Lookahead())
	return p.core.awaitTime(p.ctx)
}

// Reach publishes all up to a time that has been committed.
func (p *Publisher) Reach(t time.Duration) error {
	if p == nil || p.handover != nil {
		return nil
	}
	t = min(t, p.core.EndTime)
	if err := p.publishBefore(t + 1); err != nil || t >= model.Endless {
		return err
	}
	return p.advance(t)
}

// Finish deletes what is left, with timestamps. A resignation would do so in
// receive order, and so take from a slower federate the updates that wait for it.
func (p *Publisher) Finish() error {
	if p == nil {
		return nil
	}
	for _, name := range slices.Sorted(maps.Keys(p.named)) {
		p.remove(name, p.core.time.Stamp(0))
	}
	p.core.publisher = nil // later batches of a campaign go on handing over
	return p.core.err
}

// handOver begins a handover, and returns the function that ends it.
func (p *Publisher) handOver(h *Handover) (end func()) {
	if p == nil {
		return func() {}
	}
	p.handover = h
	return func() {
		// The handover may have been another replication's, or have come late, so its objects are put right.
		p.handover = nil
		p.schedule(p.mines[h.Script.Mine], p.ahead)
		for _, v := range h.Script.Visits {
			p.schedule(p.ships[v.Ship], p.ahead)
		}
	}
}

// keepUp publishes, between two advances of a handover, what has become due.
func (p *Publisher) keepUp() {
	if p == nil || p.handover == nil {
		return
	}
	p.ahead = max(p.ahead, min(p.core.time.Stamp(0)-p.core.origin, p.handover.Script.End, p.core.EndTime))
	var postponed []entry
	for len(p.agenda) > 0 && p.agenda[0].due <= p.ahead {
		switch next := heap.Pop(&p.agenda).(entry); {
		case next.serial != next.entity.serial:
		case p.isTaken(next.entity):
			postponed = append(postponed, next)
		default:
			p.publish(next)
		}
	}
	for _, e := range postponed {
		heap.Push(&p.agenda, e)
	}
}

// isTaken reports whether the bridge has an entity, or might miss one that would be deleted.
func (p *Publisher) isTaken(e *entity) bool {
	s, owner := p.handover.Script, &p.core.owner
	if name := p.name(e); e.mine == s.Mine || owner.Knows(name) && !owner.Owns(name) {
		return true
	}
	values, _ := p.state(e, p.ahead)
	return values == nil && slices.ContainsFunc(s.Visits, func(v Visit) bool { return v.Ship == e.ship })
}

func (p *Publisher) name(e *entity) string {
	if e.mine >= 0 {
		return mineInstance(p.core.Mines[e.mine].Name)
	}
	return shipInstance(p.core.Ships[e.ship].Name)
}

// publish brings an entity up to date, and schedules its next change.
func (p *Publisher) publish(next entry) {
	c, e, name, at := p.core, next.entity, p.name(next.entity), max(next.due, p.ahead)
	values, until := p.state(e, at)
	if values == nil && p.named[name] == nil { // a ship that came and went within a handover is still shown
		at = next.due
		values, until = p.state(e, at)
	}
	if until < hla.Forever {
		p.schedule(e, until)
	}
	stamp := c.time.Stamp(p.core.origin + at)
	if values == nil {
		p.remove(name, stamp)
		return
	}
	if p.named[name] = e; !c.owner.Knows(name) {
		class := fom.ShipClass
		if e.mine >= 0 {
			class = fom.MineClass
		}
		c.check(c.rti.RegisterObject(class, name))
		c.owner.Add(name, c.model.Objects[class].Names(), true)
	}
	if c.owner.Owns(name) {
		c.check(c.rti.UpdateAttributes(name, values, nil, stamp))
	}
}

func (p *Publisher) remove(name string, stamp hla.Time) {
	if c := p.core; c.owner.Knows(name) {
		c.check(c.rti.DeleteObject(name, nil, stamp))
		c.owner.Handle(hla.Callback{Kind: hla.Removed, Object: name})
	}
}

// state returns an entity's attributes at a time, or nil if it does not exist then, and when that will change.
func (p *Publisher) state(e *entity, t time.Duration) (values hla.Values, until time.Duration) {
	if e.mine >= 0 && !e.gone {
		return p.core.mineState(e.mine, e.count, p.core.TypeOf(e.mine).Name), hla.Forever
	}
	stretch := sort.Search(len(e.track), func(i int) bool { return e.track[i:i+1].End() > t })
	if e.gone || stretch == len(e.track) {
		return nil, hla.Forever
	}
	fixes := e.track[stretch]
	if fixes[0].Time > t {
		return nil, fixes[0].Time
	}
	i := sort.Search(len(fixes), func(i int) bool { return fixes[i].Time > t })
	from, to := fixes[i-1], fixes[i]
	leg := input{
		at: geometry.Leg{From: from, To: to}.At(t).Point, speed: from.Distance(to.Point) / (to.Time - from.Time).Seconds(),
		heading: math.Mod(portable.Atan2(to.X-from.X, to.Y-from.Y)*180/math.Pi+360, 360),
	}
	kind := cmp.Or(string(p.core.Ships[e.ship].Role), "ship")
	return append(leg.state(), hla.Value{Name: fom.ObjectType, Data: fom.Text(kind)}), to.Time
}

// answer gives a federate that asks, such as one that has joined late, an object's present state.
func (p *Publisher) answer(cb hla.Callback) {
	if p == nil || cb.Kind != hla.UpdateRequested || p.named[cb.Object] == nil || !p.core.owner.Owns(cb.Object) {
		return
	}
	// The federation is somewhere between the core's time and the one that it has asked for.
	c := p.core
	now := c.time.Now()
	if galt, defined, err := c.rti.QueryGALT(); err == nil && defined {
		now = max(now, min(galt, c.time.Stamp(0))-c.time.Lookahead())
	}
	if values, _ := p.state(p.named[cb.Object], now+c.time.Lookahead()-p.core.origin); values != nil {
		c.check(c.rti.UpdateAttributes(cb.Object, values, nil, hla.Unstamped))
	}
}
