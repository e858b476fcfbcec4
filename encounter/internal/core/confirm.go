package core

import (
	"errors"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
)

// A handover's traffic is provisional. These calls tell what has been committed.
// Call them between handovers, or from a handover's progress.

// Detonate tells of a detonation, which followed from the handover of this label.
func (c *Federate) Detonate(label int, mine, ship string, at hla.Time) {
	c.send(fom.DetonationOccurred, mineInstance(mine), shipInstance(ship), at, c.time.Stamp(at), hla.Values{{Name: fom.Encounter, Data: fom.Count(label)}})
}

// CorrectCount gives a mine its committed count, where the bridge has published actuations that did not stand.
func (c *Federate) CorrectCount(mine, count int) {
	if name := mineInstance(c.Mines[mine].Name); c.owner.Owns(name) {
		c.check(c.rti.UpdateAttributes(name, hla.Values{{Name: fom.ShipCount, Data: fom.Count(count)}}, nil, c.time.Stamp(0)))
	}
}

// ErrUnneeded ends a handover that was played ahead, when the run turns out not to need it.
var ErrUnneeded = errors.New("stopped, since the run does not need it")
