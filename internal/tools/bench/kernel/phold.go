// Package kernel has the benchmarks of the optimistic kernel, each with its baseline.
package kernel

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"time"

	"github.com/tidelock/tidelock/optimistic"
)

const (
	pholdObjects = 1024
	pholdTokens  = 16 // for each object
	pholdEnd     = 300.0
	pholdRate    = pholdObjects * pholdTokens / 1.1 // events in a unit of time
)

// Phold is the result of the PHOLD benchmark.
type Phold struct {
	Workers    int     `json:"workers"`
	End        float64 `json:"end"`
	GrainUS    float64 `json:"grain_us"`
	Committed  int64   `json:"committed"`
	EventsPerS float64 `json:"events_per_s"`
	Digest     string  `json:"digest"`
	Rollbacks  int64   `json:"rollbacks"`
	HeapMB     float64 `json:"heap_mb"` // in use at the end, with the kernel's pools

	Baseline  float64 `json:"baseline_events_per_s"`
	Ratio     float64 `json:"ratio"`
	OneWorker float64 `json:"one_worker_events_per_s"`
	Speedup   float64 `json:"speedup"`
	Identical bool    `json:"identical"` // all runs have one digest
}

// mix is a step of SplitMix64 on the sum of its arguments.
func mix(h, v uint64) uint64 {
	h += v + 0x9e3779b97f4a7c15
	h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>27) * 0x94d049bb133111eb
	return h ^ h>>31
}

// spin stands for an event's work.
func spin(d time.Duration) {
	if d > 0 {
		for start := time.Now(); time.Since(start) < d; {
			continue
		}
	}
}

// A token is a PHOLD event. It carries its own random stream, so that the
// kernel and the bare loop do the same work and must reach the same digest.
type token struct {
	time   time.Duration
	object int
	stream int64
}

func (t token) hop() token {
	r := mix(uint64(t.stream), 0)
	t.time += time.Duration(1e9 * (0.1 - math.Log(float64(r>>12+1)/(1<<52))))
	if t.stream = int64(r); r&3 == 0 {
		t.object = int(r >> 2 % pholdObjects)
	}
	return t
}

func (t token) event() optimistic.Event { return optimistic.Event{Object: t.object, A: t.stream} }

func (t *token) before(u *token) bool {
	return t.time < u.time || t.time == u.time && t.stream < u.stream
}

func firstToken(i int) token {
	return token{object: i % pholdObjects, stream: int64(mix(uint64(i), 1))}.hop()
}

// visit folds an event into its object's state, so that order matters.
func visit(state int64, now time.Duration) int64 { return state*1_000_003 + int64(now) }

type pholdRun struct {
	events, rollbacks int64
	rate, heapMB      float64
	digest            uint64
}

// barePhold is the baseline: a typed binary heap whose top is replaced in place.
func barePhold(ctx context.Context, end, grain time.Duration) (r pholdRun, err error) {
	heap, states := make([]token, pholdObjects*pholdTokens), make([]int64, pholdObjects)
	sink := func(i int, t token) {
		for child := 2*i + 1; child < len(heap); i, child = child, 2*child+1 {
			if child+1 < len(heap) && heap[child+1].before(&heap[child]) {
				child++
			}
			if !heap[child].before(&t) {
				break
			}
			heap[i] = heap[child]
		}
		heap[i] = t
	}
	for i := len(heap) - 1; i >= 0; i-- {
		sink(i, firstToken(i))
	}
	start := time.Now()
	for ; heap[0].time <= end; r.events++ {
		if r.events%256 == 0 && ctx.Err() != nil {
			return r, context.Cause(ctx)
		}
		t := heap[0]
		spin(grain)
		states[t.object] = visit(states[t.object], t.time)
		sink(0, t.hop())
	}
	r.rate = float64(r.events) / time.Since(start).Seconds()
	for _, s := range states {
		r.digest = mix(r.digest, uint64(s))
	}
	return r, nil
}

func kernelPhold(ctx context.Context, end, grain time.Duration, workers int) (r pholdRun, err error) {
	states := make([]optimistic.Int, pholdObjects)
	sim, err := optimistic.New(optimistic.Config{Objects: pholdObjects, Workers: workers}, func(c *optimistic.Context, e optimistic.Event) {
		spin(grain)
		state := &states[e.Object]
		state.Set(c, visit(state.Get(c), c.Now()))
		next := token{c.Now(), e.Object, e.A}.hop()
		c.Send(next.time, next.event())
	})
	for i := 0; err == nil && i < pholdObjects*pholdTokens; i++ {
		t := firstToken(i)
		err = sim.Send(t.time, sim.All(), t.event())
	}
	if err != nil {
		return r, err
	}
	elapsed, err := timeRun(ctx, sim, end, nil)
	if err != nil {
		return r, err
	}
	var memory runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&memory)
	stats := sim.Stats()
	r = pholdRun{stats.Events, stats.Rollbacks, float64(stats.Events) / elapsed.Seconds(), float64(memory.HeapAlloc) / 1e6, 0}
	for i := range states {
		r.digest = mix(r.digest, uint64(states[i].Committed(sim, 0)))
	}
	return r, nil
}

func timeRun(ctx context.Context, sim *optimistic.Sim, end time.Duration, commit func(optimistic.Output) bool) (time.Duration, error) {
	runtime.GC() // so that no run pays for the garbage of another
	start := time.Now()
	err := sim.Run(ctx, end, commit)
	return time.Since(start), err
}

// RunPhold runs PHOLD on the bare loop, on one worker and on the workers asked for.
// An end of zero means 300, or sooner if the grain would add up to more than three seconds.
func RunPhold(ctx context.Context, workers int, grain time.Duration, end float64) (*Phold, error) {
	if end == 0 {
		end = min(pholdEnd, 0.1+3/grain.Seconds()/pholdRate)
	}
	until := time.Duration(end * 1e9)
	bare, err := barePhold(ctx, until, grain)
	if err != nil {
		return nil, err
	}
	if bare.events == 0 {
		return nil, fmt.Errorf("no event comes by time %g: give a later end or a finer grain", end)
	}
	one, err := kernelPhold(ctx, until, grain, 1)
	r := one
	if err == nil && workers > 1 {
		r, err = kernelPhold(ctx, until, grain, workers)
	}
	if err != nil {
		return nil, err
	}
	return &Phold{
		Workers: workers, End: end, GrainUS: float64(grain) / 1e3,
		Committed: r.events, EventsPerS: r.rate, Digest: fmt.Sprintf("%016x", r.digest), Rollbacks: r.rollbacks, HeapMB: r.heapMB,
		Baseline: bare.rate, Ratio: r.rate / bare.rate, OneWorker: one.rate, Speedup: r.rate / one.rate,
		Identical: r.digest == bare.digest && one.digest == bare.digest && r.events == bare.events,
	}, nil
}
