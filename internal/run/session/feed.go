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

// loggedPassages is how many of each prediction's passages the log keeps.
const loggedPassages = 200

// warnOfGuesses says so if a feed's outcomes rest on more than its reports.
func (s *Session) warnOfGuesses(r *encounter.Result) {
	if s.Feed != nil && len(r.Outcomes) > 0 && r.Outcomes[0].Extrapolated {
		s.Warner.Warn("extrapolated", fmt.Sprintf("the outcome is extrapolated: the commit waited %v at most, and went on before a ship had reported where it went (raise --settle)", s.Feed.Settle))
	}
}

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
	o.Orders, o.FedShips = orders, f.Ships()
	o.Predicted = func(p encounter.Prediction) {
		for _, plan := range p.Plans {
			if all := p.Lanes / len(p.Plans); !warned && plan.Agreeing < all && plan.Agreeing <= max(fewLanes, all/fewLanes) {
				warned = true
				s.Warner.Warn("few_replications", fmt.Sprintf("only %d of %d replications agree with the feed; the others have lost a ship that it still reports", plan.Agreeing, all))
			}
		}
		if s.Core.Predicted != nil {
			s.Core.Predicted(p)
		}
		p.Passages = p.Passages[:min(len(p.Passages), loggedPassages)]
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
