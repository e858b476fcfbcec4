package optimistic_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/tidelock/tidelock/optimistic"
)

// A randomModel runs, for each kind of event, a random program of every operation that the kernel has.
// Its few times, objects and payloads make ties, duplicates and merges common.
type randomModel struct {
	programs [4][]instruction
	objects  []variables
}

type instruction struct {
	op, variable int
	x            int64
	p            float64
}

type variables struct {
	ints  [2]optimistic.Int
	float optimistic.Float
	flag  optimistic.Bool
}

const randomEnd = 60

func newRandomModel(seed uint64) *randomModel {
	r := rand.New(rand.NewPCG(seed, 1))
	m := &randomModel{objects: make([]variables, 2+r.IntN(14))}
	for kind := range m.programs {
		for range 3 + r.IntN(7) {
			x := r.Int64N(9) - 4
			if r.IntN(10) == 0 {
				x = int64(r.Uint64())
			}
			m.programs[kind] = append(m.programs[kind], instruction{r.IntN(15), r.IntN(2), x, r.Float64()})
		}
	}
	return m
}

// handle passes a token on. A counts its hops without delay; B is 1 for an event that has no successor.
func (m *randomModel) handle(c *optimistic.Context, e optimistic.Event) {
	o, sum, some := &m.objects[e.Object], uint64(e.Object+e.Kind)+uint64(c.Now()), c.Lanes()
	for _, in := range m.programs[e.Kind] {
		v := &o.ints[in.variable]
		switch in.op {
		case 0:
			sum += uint64(v.Get(c))
		case 1:
			v.Set(c, int64(sum%3)+in.x)
		case 2:
			v.Add(c, in.x)
		case 3:
			v.AddIn(c, some, in.x)
		case 4:
			v.SetIn(c, some, in.x)
		case 5:
			some = v.Below(c, in.x)
		case 6:
			some = c.Chance(in.p)
		case 7:
			o.flag.Set(c, c.Branch(in.p))
		case 8:
			o.flag.SetIn(c, some, in.x > 0)
			some = o.flag.Where(c)
		case 9:
			sum += uint64(c.Pick(in.p, 0, 1, 0.2))
		case 10:
			if c.Branch(0.05) {
				o.float.Set(c, o.float.Get(c)+c.Exponential())
			}
		case 11:
			c.EmitIn(some, optimistic.Event{Object: e.Object, Kind: -1, A: int64(sum)})
		case 12:
			if e.B == 0 {
				c.SendIn(some, c.Now()+optimistic.Time(in.variable), optimistic.Event{Object: int(sum % 2), Kind: int(in.x & 3), B: 1})
			}
		case 13:
			if c.In(some) != o.flag.Get(c) {
				sum++
			}
		case 14:
			c.Rekey(in.x, int64(sum))
		}
	}
	c.Emit(optimistic.Event{Object: e.Object, Kind: e.Kind, A: int64(sum)})
	if e.B == 0 {
		next, delay := optimistic.Event{Object: int(sum * 7 % uint64(len(m.objects))), Kind: int(sum / 2 % 4)}, optimistic.Time(sum%5)
		if delay == 0 {
			if next.A = e.A + 1; next.A > 2 {
				next.A, delay = 0, 1
			}
		}
		c.Send(c.Now()+delay, next)
	}
}

func (m *randomModel) state(sim *optimistic.Sim, lane int) (values []int64) {
	for i := range m.objects {
		o := &m.objects[i]
		values = append(values, o.ints[0].Committed(sim, lane), o.ints[1].Committed(sim, lane), int64(math.Float64bits(o.float.Committed(sim, lane))))
		if o.flag.Committed(sim, lane) {
			values = append(values, 1)
		}
	}
	return values
}

// An input goes to the lanes whose replication and variant add up to a multiple of every.
type input struct {
	at    optimistic.Time
	event optimistic.Event
	every int
}

type trial struct {
	*randomModel
	t       *testing.T
	config  optimistic.Config
	variant int // of lane 0
	sim     *optimistic.Sim
	inputs  []input
	outputs []optimistic.Output
}

func newTrial(t *testing.T, config optimistic.Config, variant int) *trial {
	x := &trial{randomModel: newRandomModel(config.Seed), t: t, variant: variant}
	config.Objects = len(x.objects)
	x.config, x.sim = config, newSim(t, config, x.handle)
	r := rand.New(rand.NewPCG(config.Seed, 2))
	for i := range x.objects {
		x.send(input{optimistic.Time(r.IntN(3)), optimistic.Event{Object: i, Kind: r.IntN(4)}, 1})
	}
	for i := range 10 {
		x.inputs = append(x.inputs, input{optimistic.Time(i * 6), optimistic.Event{Object: r.IntN(len(x.objects)), Kind: r.IntN(4), B: 1}, 1 + r.IntN(3)})
	}
	return x
}

func (x *trial) send(in input) {
	var lanes []int
	n := max(x.config.Replications, 1)
	for lane := range x.sim.All().All() {
		if (x.config.First+lane%n+x.variant+lane/n)%in.every == 0 {
			lanes = append(lanes, lane)
		}
	}
	must(x.t, x.sim.Send(in.at, optimistic.SetOf(lanes...), in.event))
}

// straight knows all inputs from the start.
func (x *trial) straight(until optimistic.Time) *trial {
	for _, in := range x.inputs {
		x.send(in)
	}
	must(x.t, x.sim.Run(x.t.Context(), until, func(o optimistic.Output) bool { x.outputs = append(x.outputs, o); return true }))
	return x
}

// live takes each input at the last moment, between predictions and runs that stop at random.
func (x *trial) live(want []optimistic.Output, until optimistic.Time) *trial {
	r := rand.New(rand.NewPCG(x.config.Seed, 3))
	for x.sim.Committed() < until {
		next := min(x.sim.Committed()+optimistic.Time(1+r.IntN(8)), until)
		for ; len(x.inputs) > 0 && x.inputs[0].at <= next; x.inputs = x.inputs[1:] {
			x.send(x.inputs[0])
		}
		if r.IntN(4) > 0 {
			seen := slices.Clone(x.outputs)
			must(x.t, x.sim.Predict(x.t.Context(), next+optimistic.Time(r.IntN(20)), func(o optimistic.Output) {
				if o.Time <= next {
					seen = append(seen, o)
				}
			}))
			if !sameOutputs(seen, upTo(want, next)) {
				x.t.Fatalf("%+v: the prediction to %d is wrong", x.config, next)
			}
		}
		stop, stopped := r.IntN(200), false
		must(x.t, x.sim.Run(x.t.Context(), next, func(o optimistic.Output) bool {
			x.outputs = append(x.outputs, o)
			if stop--; stop == 0 {
				next, stopped = o.Time, true
			}
			return stop != 0
		}))
		if x.sim.Committed() != next || len(x.outputs) != len(upTo(want, next)) || stopped != (x.sim.Stats().Ended == optimistic.Stopped) {
			x.t.Fatalf("%+v: committed %d outputs to %d, want %d to %d", x.config, len(x.outputs), x.sim.Committed(), len(upTo(want, next)), next)
		}
	}
	return x
}

func upTo(outputs []optimistic.Output, t optimistic.Time) []optimistic.Output {
	n, _ := slices.BinarySearchFunc(outputs, t, func(o optimistic.Output, t optimistic.Time) int { return int(2*(o.Time-t) - 1) })
	return outputs[:n]
}

func sameOutputs(a, b []optimistic.Output) bool {
	return slices.EqualFunc(a, b, func(o, p optimistic.Output) bool {
		return o.Event == p.Event && o.Time == p.Time && o.Lanes.Equal(p.Lanes)
	})
}

func (x *trial) lane(lane int) (outputs []optimistic.Output) {
	for _, o := range x.outputs {
		if o.Lanes.Has(lane) {
			outputs = append(outputs, optimistic.Output{Event: o.Event, Time: o.Time})
		}
	}
	return outputs
}

func randomConfig(seed uint64) optimistic.Config {
	shape := [][3]int{{1, 1, 0}, {5, 2, 61}, {3, 1, 0}, {1, 3, 9}, {20, 1, 1000}, {7, 1, 2}, {2, 2, 63}, {67, 3, 30}, {8, 1, 0}}[seed%9]
	return optimistic.Config{Seed: seed, Replications: shape[0], Variants: shape[1], First: shape[2]}
}

func TestReplicationIsTheSameAloneAndInACampaign(t *testing.T) {
	for seed := range uint64(45) {
		config := randomConfig(seed)
		all := newTrial(t, config, 0).straight(randomEnd)
		config.NoMerge = true
		apart := newTrial(t, config, 0).straight(randomEnd)
		for lane := all.sim.All().Len() - 1; lane >= 0; lane -= 1 + lane/4 {
			alone := newTrial(t, optimistic.Config{Seed: seed, First: config.First + lane%config.Replications}, lane/config.Replications).straight(randomEnd)
			for _, x := range []*trial{all, apart} {
				if len(alone.outputs) == 0 || !sameOutputs(x.lane(lane), alone.lane(0)) || !slices.Equal(x.state(x.sim, lane), alone.state(alone.sim, 0)) {
					t.Fatalf("%+v: lane %d differs from its replication alone", x.config, lane)
				}
			}
		}
	}
}

func TestRunIsTheSameOnAnyWorkersAndUnderRollbacks(t *testing.T) {
	var total optimistic.Stats
	for seed := range uint64(16) {
		config := randomConfig(seed)
		want := newTrial(t, config, 0).straight(randomEnd / 2)
		for _, config.Workers = range []int{1, 2, 8} {
			for _, config.Check = range []bool{false, true} {
				for _, x := range []*trial{newTrial(t, config, 0).straight(randomEnd / 2), newTrial(t, config, 0).live(want.outputs, randomEnd/2)} {
					name, stats, last := fmt.Sprintf("%+v", config), x.sim.Stats(), x.sim.All().Len()-1
					if !sameOutputs(x.outputs, want.outputs) {
						t.Fatalf("%s: other outputs", name)
					}
					if !slices.Equal(x.state(x.sim, last), want.state(want.sim, last)) {
						t.Fatalf("%s: other committed values", name)
					}
					if !reflect.DeepEqual(stats.Kinds, want.sim.Stats().Kinds) {
						t.Fatalf("%s: counts %v, want %v", name, stats.Kinds, want.sim.Stats().Kinds)
					}
					total.Merges += stats.Merges
					total.Cancellations += stats.Cancellations
					total.RolledForward += stats.RolledForward
				}
			}
		}
	}
	if total.Merges == 0 || total.Cancellations == 0 || total.RolledForward == 0 {
		t.Errorf("the models exercise too little: %+v", total)
	}
}

func newSim(t *testing.T, config optimistic.Config, handler optimistic.Handler) *optimistic.Sim {
	t.Helper()
	sim, err := optimistic.New(config, handler)
	must(t, err)
	return sim
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
