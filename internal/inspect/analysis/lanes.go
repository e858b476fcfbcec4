package analysis

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"sort"
	"strings"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

func (s *Story) replications() int { return max(s.Log.Run.Replications, 1) }
func (s *Story) lanes() int        { return s.replications() * max(len(s.Scenario.Plans), 1) }

// laneName returns a lane's replication and plan.
func (s *Story) laneName(lane int) (replication int, plan string) {
	if plans := s.Scenario.Plans; len(plans) > 0 {
		plan = plans[lane/s.replications()].Name
	}
	return s.Log.Run.First + lane%s.replications(), plan
}

// Choose sets Lane. Without a replication or a plan it takes the first.
func (s *Story) Choose(replication *int, plan string) error {
	first, names := s.Log.Run.First, []string{}
	k := *cmp.Or(replication, &first) - first
	if k < 0 || k >= s.replications() {
		return fmt.Errorf("the run has replications %d to %d", first, first+s.replications()-1)
	}
	if run := s.Log.Run; replication != nil && run.Detail > 0 && *replication >= run.Detail {
		return errors.New(run.DetailLimit())
	}
	for _, p := range s.Scenario.Plans {
		names = append(names, p.Name)
	}
	if plan != "" && !slices.Contains(names, plan) {
		return fmt.Errorf("the run has no plan %q (it has: %s)", plan, cmp.Or(strings.Join(names, ", "), "none"))
	}
	s.Lane = max(slices.Index(names, plan), 0)*s.replications() + k
	s.chosen = replication != nil || plan != ""
	return nil
}

// A batch is one of a divided campaign.
type batch struct {
	runlog.Batch
	events int // the place of its first
}

// eventsOf returns the places between which a lane's events lie.
func (s *Story) eventsOf(lane int) (from, to int) {
	replication, _ := s.laneName(lane)
	next := sort.Search(len(s.batches), func(i int) bool { return s.batches[i].First > replication })
	if to = len(s.events); next < len(s.batches) {
		to = s.batches[next].events
	}
	if next > 0 {
		from = s.batches[next-1].events
	}
	return from, to
}

// laneOf returns Lane if the event holds there, and else the first in which it does.
func (s *Story) laneOf(e *runlog.Event) int {
	if !e.Holds(s.Lane) {
		return min(max(e.FirstLane(), 0), s.lanes()-1)
	}
	return s.Lane
}

// laneOfHandover returns Lane if that has the encounter, and else the first which does. The rig plays those of all lanes.
func (s *Story) laneOfHandover(h *handover) int {
	lane := -1
	for _, i := range s.about[topic{"opened", h.Mine, ""}] {
		if e := &s.events[i]; e.Time == h.Start && (lane < 0 || e.Holds(s.Lane)) {
			lane = s.laneOf(e)
		}
	}
	if replication, _ := s.laneName(s.Lane); lane < 0 && h.batch.Size > 0 && (replication < h.batch.First || replication >= h.batch.First+h.batch.Size) {
		return h.batch.First - s.Log.Run.First // its batch has no events
	}
	if lane < 0 { // its opening is not committed yet
		return s.Lane
	}
	return lane
}

func (s *Story) laneCount(e *runlog.Event) (n int) {
	if e.Lanes == nil {
		return e.Size * max(len(s.Scenario.Plans), 1)
	}
	for _, b := range e.Lanes {
		n += bits.OnesCount8(b)
	}
	return n
}

// laneOutcome returns that of Lane, from the summary or else from its batch.
func (s *Story) laneOutcome(summary results.Summary) (outcome encounter.Outcome, known bool) {
	if s.Lane < len(summary.Outcomes) {
		return summary.Outcomes[s.Lane], true
	}
	replication, _ := s.laneName(s.Lane)
	next := sort.Search(len(s.batches), func(i int) bool { return s.batches[i].First > replication })
	before := (next-1)*max(len(s.Scenario.Plans), 1) + s.Lane/s.replications()
	s.Log.Each(runlog.TopicOutcomes, func(m *mcap.Message) bool {
		if before--; before >= 0 {
			return true
		}
		for _, o := range runlog.Decode[runlog.Outcomes](m).List {
			if o.Replication == replication {
				outcome, known = o, true
			}
		}
		return false
	})
	return outcome, known
}
