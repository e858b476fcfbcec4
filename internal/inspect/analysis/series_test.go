package analysis

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

func TestASuspectStretchIsMarked(t *testing.T) {
	for why, want := range map[string]string{
		`device "d" left 500ms unanswered, from 750ms into the encounter (its max_silence is 100ms)`: "0.75 1.25",
		`device "d" answered 1m1s behind, at 0s into the encounter`:                                  "0 61",
		`device "d" left out message "Status" for 250ms, from 2s into the encounter`:                 "2 2.25",
		`device "d" has never sent message "Status"`:                                                 "0 99",
	} {
		if m := suspectMarks(why, 99); len(m) != 1 || fmt.Sprint(m[0].From, m[0].To) != want {
			t.Errorf("%s: got %+v, want one mark of %s", why, m, want)
		}
	}
}

func TestACoarserIndexKeepsEachBlocksPeaks(t *testing.T) {
	dice, s := rand.New(rand.NewPCG(1, 1)), &scope{}
	v := &View{Story: &Story{cursor: new(mcap.Cursor)}, columns: newColumns(&runlog.Run{}), scopes: map[int]*scope{1: s}}
	var values []float64
	for frame := range int64(1000) {
		values = append(values, dice.NormFloat64())
		if v.addToIndex(s, frame, values[frame:]); frame == 16*21-1 || frame == 16*41-1 {
			s.blocks[len(s.blocks)-1].close()
			v.coarsenIndex()
		}
	}
	next := int64(0)
	for _, b := range s.blocks {
		stretch, p := values[b.first:b.last+1], b.peak(0)
		if b.first != next || math.Min(p[0], p[1]) != slices.Min(stretch) || math.Max(p[0], p[1]) != slices.Max(stretch) || slices.Index(stretch, p[0]) > slices.Index(stretch, p[1]) {
			t.Errorf("frames %d to %d have the peaks %v, want a start at %d, and %g and %g in their order", b.first, b.last, p, next, slices.Min(stretch), slices.Max(stretch))
		}
		next = b.last + 1
	}
	if next != 1000 {
		t.Errorf("the blocks end at frame %d, want 1000", next)
	}
}
