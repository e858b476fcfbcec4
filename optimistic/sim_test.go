package optimistic_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tidelock/tidelock/optimistic"
)

type (
	pass  = optimistic.Context
	event = optimistic.Event
)

// onEachPath runs a test on the sequential path, on several workers, and in the check mode.
func onEachPath(t *testing.T, test func(*testing.T, optimistic.Config)) {
	for name, config := range map[string]optimistic.Config{"sequential": {}, "workers": {Workers: 3}, "check": {Check: true}} {
		config.Objects, config.Kinds = 6, []string{"ping"}
		t.Run(name, func(t *testing.T) { test(t, config) })
	}
}

// started returns a simulation in which each of these objects has an event at time 1.
func started(t *testing.T, config optimistic.Config, handler optimistic.Handler, objects ...int) *optimistic.Sim {
	sim := newSim(t, config, handler)
	for _, object := range objects {
		must(t, sim.Send(1, sim.All(), event{Object: object}))
	}
	return sim
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got error %v, want %q", err, words)
	}
}

func TestFaultsEndTheRunWhenTheyCommit(t *testing.T) {
	for words, fault := range map[string]func(*pass){
		"sent an event into the past, for 4ns":         func(c *pass) { c.Send(4, event{}) },
		"sent an event to object -1, of 6":             func(c *pass) { c.Send(9, event{Object: -1}) },
		"panicked: broken":                             func(*pass) { panic("broken") },
		"drew with a probability that is not a number": func(c *pass) { c.Branch(math.NaN()) },
		"picked with no weight":                        func(c *pass) { c.Pick(0) },
	} {
		onEachPath(t, func(t *testing.T, config optimistic.Config) {
			sim := started(t, config, func(c *pass, e event) {
				if c.Emit(e); c.Now() == 5 && e.Object == 2 {
					fault(c)
				}
				c.Send(c.Now()+1, e)
			}, 1, 2, 3)
			outputs := 0
			wantError(t, sim.Run(t.Context(), 1000, func(optimistic.Output) bool { outputs++; return true }), `object 2 at 5ns (event "ping") `+words)
			if outputs != 13 || sim.Committed() != 4 || sim.Stats().Ended != optimistic.Failed {
				t.Errorf("%d outputs to %v; the run %s", outputs, sim.Committed(), sim.Stats().Ended)
			}
			wantError(t, sim.Run(t.Context(), 1000, nil), words)
		})
	}
}

func TestStormsEnd(t *testing.T) {
	for name, handler := range map[string]optimistic.Handler{
		"zero-delay loop": func(c *pass, e event) { c.Send(c.Now(), event{Object: 1 - e.Object}) },
		"more than 2000 events are held": func(c *pass, e event) {
			c.Send(c.Now()+1, event{Object: int(e.A % 6), A: 2 * e.A})
			c.Send(c.Now()+1, event{Object: e.Object, A: 2*e.A + 1})
		},
		"more than 2000 events": func(c *pass, e event) { c.Send(c.Now(), e); c.Send(c.Now(), e) },
		"sent more than 2000": func(c *pass, e event) {
			for {
				c.Send(9, e)
			}
		},
	} {
		onEachPath(t, func(t *testing.T, config optimistic.Config) {
			config.MaxEvents = 2000
			sim := started(t, config, handler, 0)
			predicted, err := sim.Predict(t.Context(), time.Hour, func(optimistic.Output) {}), started(t, config, handler, 0).Run(t.Context(), time.Hour, nil)
			if wantError(t, err, name); !errors.Is(err, optimistic.ErrStorm) || !errors.Is(predicted, optimistic.ErrStorm) {
				t.Errorf("%v, %v: want storms", err, predicted)
			}
		})
	}
}

func TestTroubleThatOnlySpeculationReaches(t *testing.T) {
	for _, trouble := range []optimistic.Handler{
		func(*pass, event) { panic("unarmed") },
		func(c *pass, e event) { c.Send(c.Now()+1, event{A: 2 * e.A}); c.Send(c.Now()+1, event{A: 2*e.A + 1}) },
	} {
		onEachPath(t, func(t *testing.T, config optimistic.Config) {
			var safe optimistic.Bool
			config.MaxEvents = 2000
			sim := started(t, config, func(c *pass, e event) {
				switch {
				case c.Now() == 1:
					c.Send(10, e)
				case e.Kind == 1:
					safe.Set(c, true)
				case !safe.Get(c):
					trouble(c, e)
				}
			}, 0)
			if sim.Predict(t.Context(), 1000, func(optimistic.Output) {}) == nil {
				t.Error("the prediction met no trouble")
			}
			must(t, sim.Send(5, sim.All(), event{Kind: 1}))
			must(t, sim.Run(t.Context(), 1000, nil))
			if got := sim.Stats().Events; got != 3 {
				t.Errorf("%d events committed, want 3", got)
			}
		})
	}
}

func TestPanicOnAWorkerThatRanAhead(t *testing.T) {
	var armed optimistic.Bool
	var panics atomic.Int32
	// Object 0 dawdles, so that object 1 passes the time at which it is to be armed.
	sim := started(t, optimistic.Config{Objects: 2, Workers: 2}, func(c *pass, e event) {
		switch {
		case e.Kind == 1:
			armed.Set(c, true)
			return
		case e.Object == 0 && c.Now() == 5000:
			for deadline := time.Now().Add(time.Second); panics.Load() == 0 && time.Now().Before(deadline); {
				runtime.Gosched()
			}
			c.Send(c.Now(), event{Object: 1, Kind: 1})
		case e.Object == 1 && c.Now() > 5000 && !armed.Get(c):
			panics.Add(1)
			panic("unarmed")
		}
		c.Send(c.Now()+1, e)
	}, 0, 1)
	must(t, sim.Run(t.Context(), 6000, nil))
	if got := sim.Stats().Events; got != 12001 {
		t.Errorf("%d events committed after %d panics, want 12001", got, panics.Load())
	}
}

func TestEventsAtOneTimeKeepOneOrder(t *testing.T) {
	onEachPath(t, func(t *testing.T, config optimistic.Config) {
		want := []event{{Object: 1}, {Object: 1}, {Object: 1, C: 1}, {Object: 1, B: 1}, {Object: 1, A: 1}, {Object: 1, Kind: 1}, {Object: 2, Kind: -1}}
		sim := newSim(t, config, func(c *pass, e event) {
			if c.Emit(e); e.Kind == 1 {
				c.Send(c.Now(), event{})
			}
		})
		for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(len(want)) {
			must(t, sim.Send(7, sim.All(), want[i]))
		}
		var got []event
		must(t, sim.Run(t.Context(), 99, func(o optimistic.Output) bool { got = append(got, o.Event); return false }))
		if want = append(want, event{}); !slices.Equal(got, want) || sim.Committed() != 7 {
			t.Errorf("got %v to %v, want %v", got, sim.Committed(), want)
		}
	})
}

func TestRunSaysWhyItEnded(t *testing.T) {
	onEachPath(t, func(t *testing.T, config optimistic.Config) {
		sim := started(t, config, func(c *pass, e event) {
			if c.Emit(e); c.Now() < 20_000 {
				c.Send(c.Now()+1, e)
			}
		}, 0, 1)
		outputs := 0
		run := func(ctx context.Context, until optimistic.Time, want optimistic.Ending, more func() bool) {
			err := sim.Run(ctx, until, func(optimistic.Output) bool { outputs++; return more() })
			if got := sim.Stats().Ended; got != want || !errors.Is(err, ctx.Err()) || outputs != 2*int(sim.Committed()) {
				t.Errorf("the run %s (%v) with %d outputs to %d, want: %s", got, err, outputs, sim.Committed(), want)
			}
		}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		run(ctx, 10, optimistic.Reached, func() bool { return true })
		run(ctx, 20_000, optimistic.Stopped, func() bool { return outputs < 999 })
		run(ctx, 20_000, optimistic.Interrupted, func() bool { cancel(); return true })
		run(t.Context(), 20_000, optimistic.Drained, func() bool { return true })
	})
}

func TestCheckCatchesStateOutsideTheKernel(t *testing.T) {
	var v optimistic.Int
	for words, use := range map[string]func(*pass, int64){
		"sent other events":  func(c *pass, n int64) { c.Send(99, event{A: n}) },
		"made other outputs": func(c *pass, n int64) { c.Emit(event{A: n}) },
		"left other values":  v.Set,
	} {
		var calls int64
		sim := started(t, optimistic.Config{Objects: 1, Check: true}, func(c *pass, _ event) { calls++; use(c, calls) }, 0)
		wantError(t, sim.Run(t.Context(), 9, nil), words)
	}
}

func TestInputRunsOnlyWhatItChanges(t *testing.T) {
	var ticks, offsets [10]optimistic.Int
	sim := started(t, optimistic.Config{Objects: 10}, func(c *pass, e event) {
		if e.Kind == 1 {
			offsets[e.Object].Set(c, e.A)
			return
		}
		if ticks[e.Object].Add(c, 1); c.Now() == 100 {
			c.Emit(event{A: offsets[e.Object].Get(c)})
		}
		c.Send(c.Now()+1, e)
	}, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9)
	must(t, sim.Predict(t.Context(), 100, func(optimistic.Output) {}))
	must(t, sim.Run(t.Context(), 20, nil))
	if err := sim.Send(20, sim.All(), event{}); !errors.Is(err, optimistic.ErrLate) {
		t.Errorf("a late input gave %v", err)
	}
	must(t, sim.Send(50, sim.All(), event{Object: 3, Kind: 1, A: 7}))
	var sum int64
	must(t, sim.Predict(t.Context(), 100, func(o optimistic.Output) { sum += o.A }))
	if s := sim.Stats(); sum != 7 || s.Executed != 1002 || s.Rollbacks != 50 || s.RolledForward != 49 || ticks[3].Committed(sim, 0) != 20 {
		t.Errorf("sum %d, %d ticks committed, %+v", sum, ticks[3].Committed(sim, 0), s)
	}

	// Past the prediction, Run saves no state, and so needs no more memory.
	must(t, sim.Run(t.Context(), 10_000, nil))
	if n := testing.AllocsPerRun(3, func() { sim.Run(t.Context(), sim.Committed()+1000, nil) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestBadUse(t *testing.T) {
	_, err := optimistic.New(optimistic.Config{Replications: 1<<16 + 1}, func(*pass, event) {})
	wantError(t, err, "Replications is 65537")
	sim := started(t, optimistic.Config{Objects: 1}, func(c *pass, e event) { c.Emit(e) }, 0)
	wantError(t, sim.Send(1, sim.All(), event{Object: 1}), "object 1, of 1")
	wantError(t, sim.Send(1, optimistic.SetOf(200), event{}), "lane 200, of 1")
	must(t, sim.Run(t.Context(), 1, func(optimistic.Output) bool { err = sim.Send(5, sim.All(), event{}); return true }))
	wantError(t, err, "between runs")
}

func TestDrawsHaveTheirDistributions(t *testing.T) {
	const n = 1 << 16
	counts := map[string]int{}
	sim := started(t, optimistic.Config{Objects: 1, Replications: n, Variants: 2, First: 5}, func(c *pass, _ event) {
		first, second := c.Chance(0.3), c.Chance(0.5)
		c.EmitIn(first, event{A: 0})
		c.EmitIn(first.And(second), event{A: 1})
		c.Emit(event{A: 2 + int64(c.Pick(1, 0, 2, 7))})
		if c.Branch(0.02) && c.Exponential() > 2 {
			c.Emit(event{A: 6})
		}
	}, 0)
	must(t, sim.Run(t.Context(), 1, func(o optimistic.Output) bool {
		for lane := range o.Lanes.All() {
			if counts[fmt.Sprint(o.A, lane/n)]++; !o.Lanes.Has(lane ^ n) {
				t.Fatalf("the variants of lane %d differ", lane)
			}
		}
		return true
	}))
	for i, p := range []float64{0.3, 0.15, 0.1, 0, 0.2, 0.7, 0.02 * math.Exp(-2)} {
		if got := float64(counts[fmt.Sprint(i, 0)]); math.Abs(got-n*p) > 4*math.Sqrt(n*p*(1-p)) {
			t.Errorf("outcome %d came %v times, want about %.0f", i, got, n*p)
		}
	}
}

func TestSetsAgreeWithLists(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		a, b := r.Perm(1+r.IntN(300)), r.Perm(1+r.IntN(300))
		a, b = a[:r.IntN(len(a)+1)>>r.IntN(8)], b[:r.IntN(len(b)+1)>>r.IntN(8)]
		s, u := optimistic.SetOf(a...), optimistic.SetOf(b...)
		for op, got := range []optimistic.Set{s.And(u), s.Or(u), s.AndNot(u), s.AndNot(s)} {
			var want []int
			for lane := range 300 {
				inA, inB := slices.Contains(a, lane), slices.Contains(b, lane)
				if []bool{inA && inB, inA || inB, inA && !inB, false}[op] {
					want = append(want, lane)
				}
			}
			if !slices.Equal(slices.Collect(got.All()), want) || !got.Equal(optimistic.SetOf(want...)) ||
				got.Len() != len(want) || got.Empty() != (want == nil) || got.First() != append(want, -1)[0] {
				t.Fatalf("operation %d on %v and %v gives %v", op, a, b, slices.Collect(got.All()))
			}
		}
	}
}

func TestEventsComeInOrderAtEveryScaleOfTime(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	sim := newSim(t, optimistic.Config{Objects: 1}, func(c *pass, e event) { c.Emit(e) })
	var got, want []optimistic.Time
	send := func(at optimistic.Time) {
		want = append(want, at)
		must(t, sim.Send(at, sim.All(), event{A: r.Int64()}))
	}
	note := func(o optimistic.Output) bool { got = append(got, o.Time); return true }
	for range 200 {
		for range r.IntN(100) {
			send(sim.Committed() + 1 + optimistic.Time(r.Int64N(1<<r.IntN(62))))
		}
		must(t, sim.Run(t.Context(), sim.Committed()+optimistic.Time(r.Int64N(1<<r.IntN(50))), note))
	}
	send(math.MaxInt64)
	must(t, sim.Run(t.Context(), math.MaxInt64, note))
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Error("events are missing or out of order")
	}
}
