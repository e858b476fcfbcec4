package encounter

import (
	"cmp"
	"slices"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
)

// until returns the time in the federation up to which no order will change the inputs.
func (h *handover) until() hla.Time {
	if h.complete >= h.script.end { // then the executive may run on until its device has answered
		return hla.Forever
	}
	return h.Stamp + h.complete - h.Start
}

func (h *handover) header(until hla.Time) hla.Values {
	return hla.Values{h.label(), {Name: fom.CompleteUntil, Data: fom.Nanos(until)}, {Name: fom.Revision, Data: fom.Count(h.revision)}}
}

func (c *core) order(h *handover, o Order, more bool) {
	if h.take != nil {
		err := h.take(o, more)
		h.abort = cmp.Or(err, h.abort)
	}
}

// blank sends an input that changes nothing, for the sake of its header.
func (c *core) blank(h *handover, at, until hla.Time) {
	c.send(fom.ChangeSpeed, h.mine, h.ship(0), at, hla.Unstamped, h.header(until))
}

// promise tells the executive that the inputs are complete up to a later time.
func (c *core) promise(h *handover, complete time.Duration) {
	if before := h.until(); complete > h.complete && before != hla.Forever {
		h.complete = complete
		c.blank(h, min(h.until(), before+1), h.until())
	}
}

// revise withdraws the inputs from a time since the start, and sends those of the script as it is now.
func (c *core) revise(h *handover, from time.Duration) {
	h.Ships = nil
	for _, v := range h.script.visits {
		h.Ships = append(h.Ships, c.Ships[v.ship].Name)
	}
	h.play.Visits = append(h.play.Visits, make([]Visit, max(len(h.Ships)-len(h.play.Visits), 0))...)[:len(h.Ships)]
	h.revision++
	c.blank(h, h.Stamp+from, min(h.until(), h.Stamp+from-1))
	first := slices.IndexFunc(h.script.inputs, func(q cue) bool { return q.time >= from })
	for i := first; first >= 0 && i < len(h.script.inputs); i++ {
		c.cue(h, i, hla.Unstamped)
	}
	if first < 0 {
		c.blank(h, h.Stamp+from, h.until())
	}
}
