package kernel

import (
	"context"
	"time"

	"github.com/tidelock/tidelock/optimistic"
)

// Walk is the branching report's random walk. The plain runs use Get, Branch
// and Set, which are fastest for one replication. The shared run makes the same
// draws with the operations that do not split.
func Walk(ctx context.Context) (*Gain, error) {
	const about = "10,000 entities take 100 steps on each of three axes; a quarter of the steps go towards the centre"
	return measure(ctx, about, walk(stepTogether), func() *model { return walk(stepAlone) }, 0, 18, 36, 54, 73, 91, 109, 127)
}

const homing = 0.25

func stepAlone(c *optimistic.Context, axis *optimistic.Int) {
	x, up := axis.Get(c), c.Branch(0.5)
	if c.Branch(homing) && x != 0 {
		up = x < 0
	}
	if up {
		axis.Set(c, x+1)
	} else {
		axis.Set(c, x-1)
	}
}

func stepTogether(c *optimistic.Context, axis *optimistic.Int) {
	up, home := c.Chance(0.5), c.Chance(homing)
	up = up.Or(home.And(axis.Below(c, 0))).AndNot(home.AndNot(axis.Below(c, 1)))
	axis.AddIn(c, up, 1)
	axis.AddIn(c, c.Lanes().AndNot(up), -1)
}

func walk(step func(*optimistic.Context, *optimistic.Int)) *model {
	const entities = 10_000
	axes := make([]optimistic.Int, 3*entities)
	return &model{
		objects: entities, kinds: []string{"step"}, end: 100 * time.Second, state: axes,
		start: func(send func(time.Duration, optimistic.Event)) {
			for i := range entities {
				send(time.Second, optimistic.Event{Object: i})
			}
		},
		handler: func(c *optimistic.Context, e optimistic.Event) {
			for i := range 3 {
				step(c, &axes[3*e.Object+i])
			}
			c.Send(c.Now()+time.Second, e)
		},
	}
}

// Air is the branching report's aircraft and targets, in plain code for one replication.
func Air(ctx context.Context) (*Gain, error) {
	const about = "1,000 aircraft, 10 s apart, fly over 1,000 targets, 60 s apart; a bomb and a missile each hit half the time"
	return measure(ctx, about, air(), air, 0, 18, 36, 54, 73, 91, 109, 127)
}

func air() *model {
	const n = 1000 // aircraft, and then as many targets
	const (
		fly      = iota // to an aircraft: its next target
		overhead        // to a target: the aircraft
		missile         // to an aircraft: the target that fired
	)
	destroyed := make([]optimistic.Int, 2*n) // 0 or 1
	return &model{
		objects: 2 * n, kinds: []string{"fly", "overhead", "missile"}, end: 24 * time.Hour, state: destroyed,
		start: func(send func(time.Duration, optimistic.Event)) {
			for i := range n {
				send(time.Duration(i)*10*time.Second, optimistic.Event{Object: i, Kind: fly, A: n})
			}
		},
		handler: func(c *optimistic.Context, e optimistic.Event) {
			self := &destroyed[e.Object]
			switch e.Kind {
			case fly:
				if self.Get(c) == 0 && e.A < 2*n {
					c.Send(c.Now()+time.Second, optimistic.Event{Object: int(e.A), Kind: overhead, A: int64(e.Object)})
					c.Send(c.Now()+time.Minute, optimistic.Event{Object: e.Object, Kind: fly, A: e.A + 1})
				}
			case overhead:
				if self.Get(c) != 0 {
					return
				}
				if c.Branch(0.5) {
					self.Set(c, 1)
				} else {
					c.Send(c.Now()+time.Second, optimistic.Event{Object: int(e.A), Kind: missile, A: int64(e.Object)})
				}
			case missile:
				if c.Branch(0.5) {
					self.Set(c, 1)
				}
			}
		},
	}
}

// Stress is the branching report's test of splitting and merging, in plain code for one replication.
func Stress(ctx context.Context) (*Gain, error) {
	const about = "1,330 objects tick for 100 s, branch at every fourth tick and rejoin; as many query them each second; every pass spins for 2 µs"
	const work = 2 * time.Microsecond
	g, err := measure(ctx, about, stress(work), func() *model { return stress(work) }, 0, 127)
	if err != nil {
		return nil, err
	}
	sim, _, err := stress(0).run(ctx, optimistic.Config{Replications: replications, NoMerge: true})
	if err != nil {
		return nil, err
	}
	g.UnmergedEvents = sim.Stats().Events
	return g, nil
}

func stress(work time.Duration) *model {
	const n = 1330 // of each type, which gives the report's 532,000 events a replication
	const (
		tick  = iota // to an A: the mode to take
		ask          // to a B
		query        // to an A: the B that asks
		reply        // to a B: the mode
	)
	state := make([]optimistic.Int, 2*n) // an A's mode, or the sum of a B's replies
	return &model{
		objects: 2 * n, kinds: []string{"tick", "ask", "query", "reply"}, end: 100*time.Second - 1, state: state,
		start: func(send func(time.Duration, optimistic.Event)) {
			for i := range n {
				send(0, optimistic.Event{Object: i, Kind: tick})
				send(time.Second/4, optimistic.Event{Object: n + i, Kind: ask})
			}
		},
		handler: func(c *optimistic.Context, e optimistic.Event) {
			spin(work)
			self, second := &state[e.Object], int(c.Now()/time.Second)
			switch e.Kind {
			case tick:
				self.Set(c, e.A)
				if e.A = 0; (second+e.Object)%4 == 0 {
					if e.A = 1; c.Branch(0.5) {
						e.A = 2
					}
				}
				c.Send(c.Now()+time.Second, e)
			case ask:
				c.Send(c.Now()+time.Second/4, optimistic.Event{Object: (e.Object + 6*second) % n, Kind: query, A: int64(e.Object)})
				c.Send(c.Now()+time.Second, e)
			case query:
				c.Send(c.Now()+time.Second/4, optimistic.Event{Object: int(e.A), Kind: reply, A: self.Get(c)})
			case reply:
				self.Add(c, e.A)
			}
		},
	}
}
