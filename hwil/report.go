package hwil

import (
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/rtexec/control"
)

// report passes on to the federation what the executive has said.
func (b *Bridge) report(m *control.Message) {
	h := b.current
	if m.Kind == control.Failed {
		if h == nil || h.phase != running || m.Encounter == h.number {
			b.failed(string(m.Values.Get(control.Cause)))
		}
		return
	}
	if h == nil || h.phase != running || m.Encounter != h.number || int(m.Object) >= len(h.objects) {
		return
	}
	switch m.Kind {
	case control.Activated:
		b.take(h, m.Object)
		b.update(h, m)
	case control.Update:
		b.update(h, m)
		if m.Object == 0 {
			h.settle(m.Time)
		}
	case control.Fired:
		b.send(h, fom.ShipCountFired, m.Object, m.Time, fromControl(m.Values, b.model.Interactions[fom.ShipCountFired]))
	case control.Released:
		h.active[m.Object] = false
		b.send(h, fom.EncounterComplete, m.Object, m.Time, fromControl(m.Values, b.model.Interactions[fom.EncounterComplete]))
	case control.Ended:
		if h.phase = returning; h.reason == fom.Done {
			h.end = m.Time
		}
		if why := m.Values.Get(control.Suspect); why != nil && h.reason != fom.Fault {
			h.detail = fom.Suspect + string(why)
		}
	default:
	}
}

func (b *Bridge) update(h *handover, m *control.Message) {
	if in := b.instances[h.objects[m.Object]]; in != nil && h.active[m.Object] {
		h.unsent = append(h.unsent, unsent{m.Object, m.Time, fromControl(m.Values, in.class)})
	}
}

// failed ends the encounter under way, or else keeps the fault for the next request.
// It ends where its results do, however many frames ran on while the fault was being found.
func (b *Bridge) failed(cause string) {
	h := b.current
	if h == nil || h.phase == returning {
		b.fault = cause
		return
	}
	h.phase, h.end, h.reason, h.detail = returning, max(h.settled, h.end), fom.Fault, cause
}
