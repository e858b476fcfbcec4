package results

import "github.com/tidelock/tidelock/internal/base/warning"

// Direct is what summary.json holds for a run without a scenario.
type Direct struct {
	Version   int               `json:"version"`
	Name      string            `json:"name"`
	Ended     string            `json:"ended"` // duration, fault or interrupted
	Error     string            `json:"error,omitempty"`
	Simulated float64           `json:"simulated_s"`
	Wall      float64           `json:"wall_s"`
	Hardware  Hardware          `json:"hardware"`
	Warnings  []warning.Warning `json:"warnings"`
}
