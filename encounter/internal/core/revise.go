package core

import (
	"slices"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
)

// Until returns the time in the federation up to which no order will change the inputs.
func (h *Handover) Until() hla.Time {
	if h.Complete >= h.Script.End { // then the executive may run on until its device has answered
		return hla.Forever
	}
	return h.Stamp + h.Complete - h.Start
}

func (h *Handover) header(until hla.Time) hla.Values {
	return hla.Values{h.label(), {Name: fom.CompleteUntil, Data: fom.Nanos(until)}, {Name: fom.Revision, Data: fom.Count(h.revision)}}
}

// SendHeaderOnly sends an input that changes nothing, for the sake of its header.
func (c *Federate) SendHeaderOnly(h *Handover, at, until hla.Time) {
	c.send(fom.ChangeSpeed, h.mine, h.ship(0), at, hla.Unstamped, h.header(until))
}

// Promise tells the executive that the inputs are complete up to a later time.
func (c *Federate) Promise(h *Handover, complete time.Duration) {
	if before := h.Until(); complete > h.Complete && before != hla.Forever {
		h.Complete = complete
		c.SendHeaderOnly(h, min(h.Until(), before+1), h.Until())
	}
}

// Revise withdraws the inputs from a time since the start, and sends those of the script as it is now.
func (c *Federate) Revise(h *Handover, from time.Duration) {
	h.Ships = nil
	for _, v := range h.Script.Visits {
		h.Ships = append(h.Ships, c.Ships[v.Ship].Name)
	}
	h.Play.Visits = append(h.Play.Visits, make([]ReportedVisit, max(len(h.Ships)-len(h.Play.Visits), 0))...)[:len(h.Ships)]
	h.revision++
	c.SendHeaderOnly(h, h.Stamp+from, min(h.Until(), h.Stamp+from-1))
	first := slices.IndexFunc(h.Script.Inputs, func(q input) bool { return q.time >= from })
	for i := first; first >= 0 && i < len(h.Script.Inputs); i++ {
		c.sendInput(h, i, hla.Unstamped)
	}
	if first < 0 {
		c.SendHeaderOnly(h, h.Stamp+from, h.Until())
	}
}
