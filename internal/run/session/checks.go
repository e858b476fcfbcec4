package session

import (
	"fmt"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/run/judge"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// maxCheckWarnings is how many failures of a rig's checks are warned of. The log has all of them.
const maxCheckWarnings = 20

// rigChecks holds a rig's own checks against each of its rig runs. A failure is a warning, and changes no outcome.
type rigChecks struct {
	judge     *judge.Judge // nil without checks
	encounter uint32       // that it has the frames of
	failures  int
}

func (r *rigEnd) startChecks() error {
	own, err := plant.OwnParts(r.station.Rig)
	if err == nil && len(own.Checks) > 0 {
		r.checks.judge, err = judge.New(own, r.station.Signals, r.station.Frame, false)
	}
	return err
}

func (c *rigChecks) frame(e *control.Entry) {
	if c.judge == nil {
		return
	}
	if e.Frame == 0 {
		c.encounter = e.Encounter
		c.judge.Begin(nil)
	}
	c.judge.Frame(e.Values)
}

// judge logs the verdict of a handover that has ended well.
func (r *rigEnd) judge(h encounter.Handover) {
	r.mu.Lock()
	defer r.mu.Unlock()
	c := &r.checks
	if c.judge == nil || h.Play == nil || int(c.encounter) != h.Number {
		return
	}
	verdict := c.judge.End(runlog.Case{Name: fmt.Sprintf("h%d %s", h.Number, h.Mine), Ended: true, Suspect: h.Play.Suspect})
	_ = r.session.log.Write(runlog.TopicVerdicts, h.Stamp, verdict) // the error stays
	for _, check := range verdict.Checks {
		if check.Verdict != results.Fail {
			continue
		}
		if c.failures++; c.failures <= maxCheckWarnings {
			r.session.Warner.Warn("check_failed", fmt.Sprintf("encounter %d at %s: the rig's check %q has failed: %s", h.Number, h.Mine, check.Name, check.Detail))
		}
	}
}
