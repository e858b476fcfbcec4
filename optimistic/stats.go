package optimistic

import (
	"maps"
	"slices"
	"strconv"
)

// An Ending says why a run ended.
type Ending string

// The endings of [Sim.Run].
const (
	Reached     Ending = "reached its end time"
	Drained     Ending = "ran out of events"
	Stopped     Ending = "was stopped by its caller"
	Interrupted Ending = "was interrupted"
	Failed      Ending = "failed"
)

// Counts describe committed events. They do not depend on the number of workers.
type Counts struct {
	Events int64 // each for a set of lanes
	Passes int64 // calls of the handler; more than Events where events split
	Merges int64 // events saved by joining equal ones
}

func (c *Counts) add(d Counts) {
	c.Events += d.Events
	c.Passes += d.Passes
	c.Merges += d.Merges
}

// KindCounts are the counts for one kind of event.
type KindCounts struct {
	Kind int
	Name string
	Counts
}

// Stats describe the work so far.
type Stats struct {
	Counts
	Kinds []KindCounts // those that have committed, in order
	Ended Ending       // the last Run; empty before the first

	Executed      int64 // times that an event ran, whether or not it then committed
	Rollbacks     int64 // times that an event was undone
	RolledForward int64 // times that an undone event was restored without running
	Cancellations int64 // anti-messages
}

type tally struct {
	kinds [32]Counts
	rare  map[int]*Counts // other kinds

	steps, executed, redone, rollbacks, cancellations int64
}

func (t *tally) count(kind int, e *effects) {
	t.of(kind).add(Counts{int64(e.events), int64(e.passes), int64(e.merges)})
}

func (t *tally) of(kind int) *Counts {
	if uint(kind) < uint(len(t.kinds)) {
		return &t.kinds[kind]
	}
	if t.rare[kind] == nil {
		t.rare[kind] = new(Counts)
	}
	return t.rare[kind]
}

// Stats returns the counts so far. Call it between runs.
func (s *Sim) Stats() Stats {
	if !s.busy {
		s.collect()
	}
	stats, kinds := Stats{Ended: s.ending}, map[int]Counts{}
	add := func(kind int, c Counts) {
		if c.Events > 0 {
			stats.add(c)
			c.add(kinds[kind])
			kinds[kind] = c
		}
	}
	for _, w := range s.workers {
		for kind, c := range w.kinds {
			add(kind, c)
		}
		for kind, c := range w.rare {
			add(kind, *c)
		}
		stats.Executed += w.executed
		stats.Rollbacks += w.rollbacks
		stats.RolledForward += w.redone
		stats.Cancellations += w.cancellations
	}
	for _, kind := range slices.Sorted(maps.Keys(kinds)) {
		stats.Kinds = append(stats.Kinds, KindCounts{kind, s.kindName(kind), kinds[kind]})
	}
	return stats
}

func (s *Sim) kindName(kind int) string {
	if kind >= 0 && kind < len(s.config.Kinds) {
		return s.config.Kinds[kind]
	}
	return "kind " + strconv.Itoa(kind)
}
