package results

import (
	"slices"

	"github.com/tidelock/tidelock/internal/base/stats"
)

// Add takes in the counts of another rig or shard. A quantile of the two is the greater one, and each keeps its own devices.
func (h *Hardware) Add(more Hardware) {
	h.Encounters += more.Encounters
	h.Runs += more.Runs
	h.Stored += more.Stored
	h.Repeats += more.Repeats
	h.Fallbacks += more.Fallbacks
	h.Faults += more.Faults
	h.Suspect += more.Suspect
	h.Frames += more.Frames
	h.Overruns += more.Overruns
	h.Slips += more.Slips
	h.LateInputs += more.LateInputs
	h.Allocations += more.Allocations
	h.Late, h.Work, h.Handover = worse(h.Late, more.Late), worse(h.Work, more.Work), worse(h.Handover, more.Handover)
	h.OutputLate = worse(h.OutputLate, more.OutputLate)
	for _, d := range more.Devices {
		h.addDevice(d)
	}
	h.Unused += more.Unused
	for _, use := range more.Rigs {
		i := slices.IndexFunc(h.Rigs, func(u RigUse) bool { return u.Label == use.Label })
		if i < 0 {
			i, h.Rigs = len(h.Rigs), append(h.Rigs, RigUse{Label: use.Label, Name: use.Name})
		}
		sum := &h.Rigs[i]
		sum.Runs, sum.Faults, sum.Frames, sum.Left = sum.Runs+use.Runs, sum.Faults+use.Faults, sum.Frames+use.Frames, sum.Left || use.Left
	}
	for _, what := range more.NotGranted {
		if !slices.Contains(h.NotGranted, what) {
			h.NotGranted = append(h.NotGranted, what)
		}
	}
}

func worse(a, b stats.Micros) stats.Micros {
	return stats.Micros{P50: max(a.P50, b.P50), P99: max(a.P99, b.P99), P999: max(a.P999, b.P999), Max: max(a.Max, b.Max)}
}
