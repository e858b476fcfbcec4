package runlog

import (
	"fmt"
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/base/signals"
)

// A Rig is one of a run's.
type Rig struct {
	Name    string        `json:"name"`  // of its pool; empty for the emulator
	Label   string        `json:"label"` // by which handovers name it; empty if it is the only one
	File    string        `json:"file,omitempty"`
	Text    string        `json:"text"`
	Frame   time.Duration `json:"frame_ns"`
	Signals signals.Table `json:"signals"`
	// Federation is set for a rig at a remote bridge, whose own log has the frames.
	Federation string `json:"federation,omitempty"`
}

// SetRigs describes the run's rigs. Its table gets the signals of all, and a frame has NaN for those that its rig lacks.
func (r *Run) SetRigs(rigs []Rig) {
	first := rigs[0]
	r.Rig, r.RigName, r.RigFile, r.Frame, r.Signals, r.Bridge = first.Text, first.Name, first.File, first.Frame, slices.Clone(first.Signals), first.Federation
	if len(rigs) == 1 {
		return
	}
	r.Rigs = rigs
	for _, rig := range rigs[1:] {
		for _, s := range rig.Signals {
			if r.place(s) < 0 {
				r.Signals = append(r.Signals, s)
			}
		}
	}
}

// AllRigs returns one at least.
func (r *Run) AllRigs() []Rig {
	if len(r.Rigs) > 0 {
		return r.Rigs
	}
	return []Rig{{Name: r.RigName, File: r.RigFile, Text: r.Rig, Frame: r.Frame, Signals: r.Signals, Federation: r.Bridge}}
}

// RigOf returns the rig that a handover names.
func (r *Run) RigOf(label string) Rig {
	rigs := r.AllRigs()
	return rigs[max(slices.IndexFunc(rigs, func(rig Rig) bool { return rig.Label == label }), 0)]
}

// PoolKey stands for a pool in the keys of rig runs. A pool has the settings of its first rig.
// Two files of one text may lead to different devices, so among several pools the key has the name too.
// It also picks a replication's samples, so it must be the same in a shard as in the whole campaign.
func (r *Run) PoolKey(name string) string {
	rigs := r.AllRigs()
	first := rigs[max(slices.IndexFunc(rigs, func(rig Rig) bool { return rig.Name == name }), 0)]
	if slices.ContainsFunc(rigs, func(rig Rig) bool { return rig.Name != first.Name }) {
		return fmt.Sprintf("%q %s", first.Name, first.settings())
	}
	return first.settings()
}

func (r Rig) settings() string { return r.Frame.String() + "\n" + r.Text }

// RigKeys stands for all the run's pools, and for which of them is the first.
func (r *Run) RigKeys() string {
	keys := map[string]string{}
	for _, rig := range slices.Backward(r.AllRigs()) {
		keys[rig.Name] = rig.settings()
	}
	return fmt.Sprint(r.RigName, keys)
}

func (r *Run) place(s signals.Signal) int {
	return slices.IndexFunc(r.Signals, func(t signals.Signal) bool { return t.Device == s.Device && t.Name == s.Name && t.In == s.In })
}

// Places returns where each of a rig's signals lies among the values of a logged frame.
func (r *Run) Places(rig Rig) []int {
	places := make([]int, len(rig.Signals))
	for i, s := range rig.Signals {
		if places[i] = i; len(r.Rigs) > 0 {
			places[i] = max(r.place(s), 0)
		}
	}
	return places
}

// Place is Places for one signal. For -1, which is none, it returns -1.
func (r *Run) Place(rig Rig, signal int) int {
	if signal < 0 || len(r.Rigs) == 0 {
		return signal
	}
	return r.place(rig.Signals[signal])
}
