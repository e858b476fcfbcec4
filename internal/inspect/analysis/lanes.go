package analysis

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"
	"strings"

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

func holds(e *runlog.Event, lane int) bool {
	return e.Lanes == nil || lane/8 < len(e.Lanes) && e.Lanes[lane/8]>>(lane%8)&1 == 1
}

// laneOf returns Lane if the event holds there, and else the first in which it does.
func (s *Story) laneOf(e *runlog.Event) int {
	if i := slices.IndexFunc(e.Lanes, func(b byte) bool { return b != 0 }); i >= 0 && !holds(e, s.Lane) {
		return min(8*i+bits.TrailingZeros8(e.Lanes[i]), s.lanes()-1)
	}
	return s.Lane
}

// laneOfHandover returns Lane if that has the encounter, and else the first which does. The rig plays those of all lanes.
func (s *Story) laneOfHandover(h *handover) int {
	lane := -1
	for _, i := range s.about[topic{"opened", h.Mine, ""}] {
		if e := &s.events[i]; e.Time == h.Start && (lane < 0 || holds(e, s.Lane)) {
			lane = s.laneOf(e)
		}
	}
	if lane < 0 { // its opening is not committed yet
		return s.Lane
	}
	return lane
}

func (s *Story) laneCount(e *runlog.Event) (n int) {
	if e.Lanes == nil {
		return s.lanes()
	}
	for _, b := range e.Lanes {
		n += bits.OnesCount8(b)
	}
	return n
}
