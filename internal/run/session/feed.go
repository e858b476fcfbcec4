package session

import (
	"context"
	"fmt"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/connect/feed"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// fewLanes is the part of the replications, and the number, below which a risk rests on too few.
const fewLanes = 8

// follow has the session's feed give the core its orders. stop ends that, and returns what the feed has counted.
func (s *Session) follow(ctx context.Context, o *encounter.Options) (stop func() (*feed.Counts, error)) {
	f := s.Feed
	if f == nil {
		return func() (*feed.Counts, error) { return nil, nil }
	}
	f.Lockstep, f.Operator, f.Warn = s.Station.Lockstep, s.orders, s.Warner.Of("feed")
	f.Speed = func() float64 {
		if s.frozen.Load() {
			return 0
		}
		return s.speed.Load()
	}
	orders, warned := make(chan encounter.Order), false
	o.Orders = orders
	o.Predicted = func(p encounter.Prediction) {
		if !warned && p.Agreeing < p.Lanes && p.Agreeing <= max(fewLanes, p.Lanes/fewLanes) {
			warned = true
			s.Warner.Warn("few_replications", fmt.Sprintf("only %d of %d replications agree with the feed; the others have lost a ship that it still reports", p.Agreeing, p.Lanes))
		}
		if s.Core.Predicted != nil {
			s.Core.Predicted(p)
		}
		p.Passages = p.Passages[:min(len(p.Passages), 50)]
		_ = s.log.Write(runlog.TopicPredictions, p.Time, p) // the error stays, for the next event
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx)) // or the core could take the end of its orders for the feed's
	done := make(chan error, 1)
	go func() { done <- f.Run(ctx, orders) }()
	return func() (*feed.Counts, error) {
		cancel()
		err := <-done
		return &f.Counts, err
	}
}
