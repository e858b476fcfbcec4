package results

import (
	"slices"

	"github.com/tidelock/tidelock/internal/base/warning"
)

// Direct is what summary.json holds for a run without a scenario.
type Direct struct {
	Version   int               `json:"version"`
	Name      string            `json:"name"`
	Verdict   string            `json:"verdict,omitempty"` // of a test
	Ended     string            `json:"ended"`             // duration, fault or interrupted
	Error     string            `json:"error,omitempty"`
	Simulated float64           `json:"simulated_s"`
	Wall      float64           `json:"wall_s"`
	Hardware  Hardware          `json:"hardware"`
	Warnings  []warning.Warning `json:"warnings"`
	// Overridden names the signals that an operator or a script has set.
	Overridden []string `json:"overridden,omitempty"`
	Cases      []Case   `json:"cases,omitempty"`
}

// The verdicts. Only a check can be untested, and only a case or a test invalid.
const (
	Pass     = "pass"
	Fail     = "fail"
	Invalid  = "invalid"
	Untested = "untested"
)

// Worse returns the verdict of two parts together.
func Worse(a, b string) string {
	order := []string{Untested, Pass, Fail, Invalid}
	return order[max(slices.Index(order, a), slices.Index(order, b), 1)]
}

// A Case is the result of one of a test's.
type Case struct {
	Name    string   `json:"name"`
	Test    string   `json:"test,omitempty"` // where a command has run several
	Verdict string   `json:"verdict"`
	Reason  string   `json:"reason,omitempty"` // why it is invalid
	Aborted *float64 `json:"aborted_s,omitempty"`
	Frames  int64    `json:"frames"`
	Digest  string   `json:"digest,omitempty"`
	Wall    float64  `json:"wall_s"`
	Checks  []Check  `json:"checks"`
}

// A Check is the result of one, in one case. Times are the case's own.
type Check struct {
	Name         string   `json:"name"`
	Verdict      string   `json:"verdict"`
	FirstFailure *float64 `json:"first_failure_s"`
	Trigger      *float64 `json:"trigger_s,omitempty"` // that the first failure follows
	Margin       *float64 `json:"margin"`
	// Detail words the first failure, with the values of the check's signals.
	Detail string `json:"detail,omitempty"`
}
