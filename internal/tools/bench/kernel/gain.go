package kernel

import (
	"context"
	"time"

	"github.com/tidelock/tidelock/optimistic"
)

const replications = 128

// Gain compares one run of 128 replications with 128 plain runs.
type Gain struct {
	Model        string  `json:"model"`
	Replications int     `json:"replications"`
	Gain         float64 `json:"gain"`
	Identical    bool    `json:"identical"` // each sampled replication ends as it does alone
	SharedS      float64 `json:"shared_s"`
	PlainS       float64 `json:"plain_s"` // the mean of the sample
	Sampled      int     `json:"sampled"`

	Events         int64  `json:"events"`
	Passes         int64  `json:"passes"`
	PlainEvents    int64  `json:"plain_events"` // of all 128, scaled from the sample
	UnmergedEvents int64  `json:"unmerged_events,omitempty"`
	Kinds          []Kind `json:"kinds"`
}

// Kind has the counts of one kind of event.
type Kind struct {
	Name   string `json:"name"`
	Events int64  `json:"events"`
	Passes int64  `json:"passes"`
}

// A model is one of the branching tests, ready to run once.
type model struct {
	objects int
	kinds   []string
	end     time.Duration
	handler optimistic.Handler
	start   func(send func(time.Duration, optimistic.Event))
	state   []optimistic.Int // all of it
}

func (m *model) load(config optimistic.Config) (*optimistic.Sim, error) {
	config.Objects, config.Kinds, config.Seed = m.objects, m.kinds, 1
	sim, err := optimistic.New(config, m.handler)
	m.start(func(at time.Duration, e optimistic.Event) {
		if err == nil {
			err = sim.Send(at, sim.All(), e)
		}
	})
	return sim, err
}

func (m *model) run(ctx context.Context, config optimistic.Config) (*optimistic.Sim, time.Duration, error) {
	sim, err := m.load(config)
	if err != nil {
		return nil, 0, err
	}
	elapsed, err := timeRun(ctx, sim, m.end, nil)
	return sim, elapsed, err
}

// measure runs a model for all replications, and the plain one for each of the sample.
func measure(ctx context.Context, about string, shared *model, plain func() *model, sample ...int) (*Gain, error) {
	sim, elapsed, err := shared.run(ctx, optimistic.Config{Replications: replications})
	if err != nil {
		return nil, err
	}
	stats := sim.Stats()
	g := &Gain{
		Model: about, Replications: replications, Identical: true, SharedS: elapsed.Seconds(), Sampled: len(sample),
		Events: stats.Events, Passes: stats.Passes,
	}
	for _, k := range stats.Kinds {
		g.Kinds = append(g.Kinds, Kind{k.Name, k.Events, k.Passes})
	}
	for _, replication := range sample {
		m := plain()
		alone, elapsed, err := m.run(ctx, optimistic.Config{First: replication})
		if err != nil {
			return nil, err
		}
		g.PlainS += elapsed.Seconds() / float64(len(sample))
		g.PlainEvents += alone.Stats().Events * replications / int64(len(sample))
		for i := range m.state {
			g.Identical = g.Identical && m.state[i].Committed(alone, 0) == shared.state[i].Committed(sim, replication)
		}
	}
	g.Gain = replications * g.PlainS / g.SharedS
	return g, nil
}
