package ledger

import (
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/optimistic"
)

// These records have the fields of their namesakes in package encounter, which
// describes them and converts to them.

// An Event is something that has been committed.
type Event struct {
	Time       time.Duration
	Kind       string
	Mine, Ship string
	Count      int
	Track      scenario.Track
	Lanes      optimistic.Set
}

// A Passage is one ship's stay within one mine's encounter range.
type Passage struct {
	Mine, Ship            string
	Enter, Closest, Leave time.Duration
	Range                 float64
	DecidedBy             string
	Actuations            int
	Lanes                 optimistic.Set
}

// An Outcome sums up one replication, under one plan.
type Outcome struct {
	Replication                                                   int
	Plan, Digest                                                  string
	Actuations, Detonations, ShipsLost, Neutralised, SweepersLost int
	Pruned, Suspect, Extrapolated                                 bool
	Effectiveness                                                 float64
}

// A Trace is a named value or distribution at some time.
type Trace struct {
	Name             string
	Time             time.Duration
	Value, Deviation float64
	Fit              *float64
	Note             string
	Bins             []float64
	Low, High        float64
}
