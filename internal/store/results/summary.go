// Package results is a run's folder besides its log: the summary, and the table of passages.
package results

import (
	"slices"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/internal/base/warning"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// Version is that of the summary's format.
const Version = 1

// Summary is what summary.json holds.
type Summary struct {
	Version   int                 `json:"version"`
	Scenario  string              `json:"scenario"`
	Seed      uint64              `json:"seed"`
	Ended     string              `json:"ended"` // duration, last_ship, fault or interrupted
	Error     string              `json:"error,omitempty"`
	Simulated float64             `json:"simulated_s"`
	Wall      float64             `json:"wall_s"`
	Ships     int                 `json:"ships"`
	Mines     int                 `json:"mines"`
	Outcomes  []encounter.Outcome `json:"outcomes"`
	Risks     []encounter.Risk    `json:"risk"` // for each plan
	Means     []encounter.Means   `json:"means"`
	Shard     *runlog.Shard       `json:"shard,omitempty"`
	// PassageBytes is the size of the rows in a shard's passages.csv, by which a merge knows that it has them all.
	PassageBytes int64             `json:"passage_bytes,omitempty"`
	Hardware     Hardware          `json:"hardware"`
	Work         []encounter.Work  `json:"kernel"`
	Feed         *FeedCounts       `json:"feed,omitempty"`
	Warnings     []warning.Warning `json:"warnings"`
	// ScenarioWarnings are the messages of those that came from reading the scenario.
	ScenarioWarnings []string `json:"warning_list,omitempty"`
}

// Finished reports whether the run got to its end.
func (s *Summary) Finished() bool { return s.Ended != "fault" && s.Ended != "interrupted" }

// Add takes in the counts of another shard of the run. A quantile of the two is the greater one.
func (s *Summary) Add(part Summary) {
	if s.Version == 0 {
		*s = part
		return
	}
	s.Simulated, s.Wall = max(s.Simulated, part.Simulated), max(s.Wall, part.Wall)
	s.Hardware.Add(part.Hardware)
	for _, w := range part.Work {
		i := slices.IndexFunc(s.Work, func(v encounter.Work) bool { return v.Kind == w.Kind })
		if i < 0 {
			i, s.Work = len(s.Work), append(s.Work, encounter.Work{Kind: w.Kind})
		}
		s.Work[i].Events, s.Work[i].Passes = s.Work[i].Events+w.Events, s.Work[i].Passes+w.Passes
	}
}

// Hardware sums up the use of the rig.
type Hardware struct {
	Encounters  int                  `json:"encounters"`
	Runs        int                  `json:"runs"`
	Stored      int                  `json:"stored"`  // rig runs that were taken from a shared folder
	Repeats     int                  `json:"repeats"` // encounters that were played again, and count nowhere else
	Fallbacks   int                  `json:"fallbacks"`
	Faults      int                  `json:"faults"`
	Suspect     int                  `json:"suspect"` // rig runs whose result cannot be trusted
	Frames      int64                `json:"frames"`
	Overruns    int64                `json:"overruns"`
	Slips       int                  `json:"slips"`
	LateInputs  int                  `json:"late_inputs"`
	Allocations uint64               `json:"allocations"`
	Late        stats.Micros         `json:"late_us"`
	Work        stats.Micros         `json:"work_us"`
	OutputLate  stats.Micros         `json:"output_late_us"`
	Handover    stats.Micros         `json:"handover_us"` // from Encounter_Detected to the first frame
	Devices     []drivers.Statistics `json:"device_list,omitempty"`
	NotGranted  []string             `json:"not_granted,omitempty"`
	Rigs        []RigUse             `json:"rigs,omitempty"`   // where there are several
	Unused      int                  `json:"unused,omitempty"` // rig runs that an idle rig began, and that the run did not need
}

// A RigUse is what one of several rigs has done.
type RigUse struct {
	Label  string `json:"label"`
	Name   string `json:"name"` // of its pool
	Runs   int    `json:"runs"`
	Faults int    `json:"faults"`
	Frames int64  `json:"frames"`
	Left   bool   `json:"left,omitempty"` // its pool, after a fault
}

// FeedCounts say what has become of a feed's reports.
type FeedCounts struct {
	Reports    int `json:"reports"` // that were taken
	Late       int `json:"late"`    // older than the ship's last, and dropped
	Behind     int `json:"behind_horizon"`
	Repeated   int `json:"repeated"`
	Absurd     int `json:"absurd"`
	NoFix      int `json:"no_fix"`
	Unreadable int `json:"unreadable"`
	NotShips   int `json:"not_ships"`      // of buoys, base stations and beacons
	TooMany    int `json:"too_many_ships"` // of ships beyond the limit
	Missing    int `json:"missing"`        // times that a ship fell silent

	// The mean distance from a report to where it was expected from about a
	// minute before: by the filter, and from the last two reports alone.
	Compared       int     `json:"predictions_compared"`
	FilterError    float64 `json:"prediction_error_m"`
	ReckoningError float64 `json:"dead_reckoning_error_m"`
}
