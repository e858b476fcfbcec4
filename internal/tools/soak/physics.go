package soak

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/simhw"
)

// What the device should have felt, and whom it should have hit, worked out from
// the ships' tracks and the device's answers. Nothing here calls the model.

// A felt is what one frame sent, and what the device had answered by then.
type felt struct {
	stimulus   float64
	actuations int
	answered   int64
}

// onTrack returns where a ship of one stretch is at a time.
func onTrack(fixes []scenario.Fix, t time.Duration) (x, y float64) {
	i := min(max(sort.Search(len(fixes), func(i int) bool { return fixes[i].Time >= t }), 1), len(fixes)-1)
	a, b := fixes[i-1], fixes[i]
	part := float64(t-a.Time) / float64(b.Time-a.Time)
	return a.X + part*(b.X-a.X), a.Y + part*(b.Y-a.Y)
}

// ranges returns, by visit, how far from the mine each ship of the encounter is in a frame. It
// reports false for a frame next to a ship's coming or going, which may count on either side.
func (k *checker) ranges(h encounter.Handover, frame int64) (ranges map[int]float64, sure bool) {
	mine, since := k.mines[h.Mine], time.Duration(frame)*k.Frame
	ranges = map[int]float64{}
	for i, v := range h.Play.Visits {
		if v.Leave == 0 || (since-v.Enter).Abs() < k.Frame || (since-v.Leave).Abs() < k.Frame {
			return nil, false
		}
		if v.Enter < since && since < v.Leave {
			x, y := onTrack(k.tracks["ship."+h.Ships[i]].Track[0], h.Start+since)
			ranges[i] = math.Sqrt((x-mine.X)*(x-mine.X) + (y-mine.Y)*(y-mine.Y) + mine.Depth*mine.Depth)
		}
	}
	return ranges, since < h.Play.End
}

// checkStimulus holds that each frame's stimulus is the sum over its ships.
func (k *checker) checkStimulus(h encounter.Handover) {
	reach := k.Scenario.Types[k.mines[h.Mine].Type].ActuationRange
	for n, f := range k.felt {
		ranges, sure := k.ranges(h, int64(n))
		want := 0.0
		for _, r := range ranges {
			want += reach * reach / (r * r)
		}
		if sure && want < 1e5 && math.Abs(f.stimulus-want) > 1e-3*want {
			k.hold(false, "frame %d has a stimulus of %g, and its %d ships give %g", n, f.stimulus, len(ranges), want)
			return
		}
	}
}

// checkActuations holds that each actuation has the time of the frame which the device
// answered with it, and went to the ship that was nearest in that frame.
func (k *checker) checkActuations(h encounter.Handover) {
	for i, a := range h.Play.Actuations {
		read := slices.IndexFunc(k.felt, func(f felt) bool { return f.actuations > i })
		if read < 0 {
			return // the totals differ, which is a violation of its own
		}
		frame := k.felt[read].answered
		ranges, _ := k.ranges(h, frame)
		if len(ranges) == 0 {
			continue
		}
		k.hold(a.Time == time.Duration(frame)*k.Frame, "actuation %d is at %v, and answers frame %d", i+1, a.Time, frame)
		got, present := ranges[a.Visit]
		nearest := slices.Min(slices.Collect(maps.Values(ranges)))
		k.hold(present && got < nearest+1e-3, "actuation %d went to %s, which was not the nearest ship", i+1, h.Ships[a.Visit])
	}
}

// promptly is how soon after an encounter's last frame its device must be told to go safe.
const promptly = deviceTimeout / 6

// A safeAccount is the device's own word on how its encounters ended. A busy host or an
// injected fault makes some of them late, so only the greater part of a round is judged.
type safeAccount struct {
	lossless     bool // the device sees every frame, which on shared memory it need not
	ends, prompt int
}

func (a *safeAccount) take(e simhw.Event) {
	if e.Event == "total" && a.lossless || e.Event == "safe" && !a.lossless {
		a.ends++
	}
	if e.Event == "safe" && e.Why == "told" && time.Duration(e.At-e.Fresh) < promptly {
		a.prompt++
	}
}

func (a *safeAccount) violations() []string {
	if a.ends < 8 || 3*a.prompt >= a.ends {
		return nil
	}
	return []string{fmt.Sprintf("the device was told to go safe within %v after only %d of %d encounters", promptly, a.prompt, a.ends)}
}

// checkTrust holds that a rig run which is not marked suspect has the outcome of a faultless device, which
// counts each rise of the stimulus. On the clock, what lasts no longer than max_silence may be missed.
func (k *checker) checkTrust(h encounter.Handover, total int) {
	rises := sort.Search(len(k.rises), func(i int) bool { return float64(k.rises[i]) > k.last.Values[k.answered] })
	if k.Lockstep {
		k.hold(total == rises, "the stimulus rose %d times, and the device counted %d", rises, total)
		k.hold(h.Play.Suspect == "", "it is suspect, although lockstep misses no frame")
	}
	if k.Lockstep || h.Play.Suspect != "" {
		return
	}
	allowed := int64(maxSilence / k.Frame)
	for n, f := range k.felt {
		if behind := int64(n) - 1 - f.answered; behind > 2*allowed+1 { // a silence, and then an answer that is late
			k.hold(false, "the device was %d frames behind in frame %d, and the rig run is not suspect", behind, n)
			return
		}
	}
	k.hold(total <= rises, "the stimulus rose %d times, and the device counted %d", rises, total)
	if k.shortest <= allowed {
		return
	}
	k.hold(total == rises, "the stimulus rose %d times, the device counted %d, and the rig run is not suspect", rises, total)
	for i, a := range h.Play.Actuations[:min(len(h.Play.Actuations), rises)] {
		late := a.Time - time.Duration(k.rises[i])*k.Frame
		k.hold(late <= maxSilence, "actuation %d is %v late, and the rig run is not suspect", i+1, late)
	}
}
