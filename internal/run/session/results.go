package session

import (
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/store/results"
)

func (s *Session) summarise(r *encounter.Result, err error, interrupted bool) *results.Summary {
	m := &s.meter
	summary := &results.Summary{
		Version: results.Version, Scenario: s.Scenario.Name, Seed: s.Scenario.Seed, Ended: "duration",
		Simulated: r.Simulated.Seconds(), Wall: time.Since(s.started).Round(time.Microsecond).Seconds(),
		Ships: r.Ships, Risks: r.Risks, Means: r.Sums.Means(), Shard: s.Shard, Work: r.Work, Mines: len(s.Scenario.Mines), Outcomes: r.Outcomes, ScenarioWarnings: s.Scenario.Warnings, Warnings: s.Warner.All(),
		Hardware: m.Hardware(),
	}
	h := &summary.Hardware
	h.Encounters, h.Runs, h.Fallbacks, h.Faults, h.Handover = r.Encounters, r.Runs, r.Fallbacks, m.faults, m.handover.Micros()
	h.Stored, h.Repeats = m.stored, r.Repeats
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
