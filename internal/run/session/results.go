package session

import (
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/store/results"
)

func (s *Session) summarise(r *encounter.Result, err error, interrupted bool) *results.Summary {
	summary := &results.Summary{
		Version: results.Version, Scenario: s.Scenario.Name, Seed: s.Scenario.Seed, Ended: "duration",
		Simulated: r.Simulated.Seconds(), Wall: time.Since(s.started).Round(time.Microsecond).Seconds(),
		Ships: r.Ships, Risks: r.Risks, Means: r.Sums.Means(), Shard: s.Shard, Work: r.Work, Mines: len(s.Scenario.Mines), Outcomes: r.Outcomes, ScenarioWarnings: s.Scenario.Warnings, Warnings: s.Warner.All(),
	}
	h := &summary.Hardware
	for _, rig := range s.rigs {
		h.Add(rig.hardware())
	}
	h.Encounters, h.Runs, h.Fallbacks, h.Stored, h.Repeats, h.Unused = r.Encounters, r.Runs, r.Fallbacks, s.meter.stored, r.Repeats, r.Unused
	switch {
	case err != nil && interrupted:
		summary.Ended = "interrupted"
	case err != nil:
		summary.Ended, summary.Error = "fault", err.Error()
	case s.Scenario.Duration == 0:
		summary.Ended = "last_ship"
	}
	return summary
}
