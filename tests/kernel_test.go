package tests

import (
	"testing"

	"github.com/tidelock/tidelock/internal/tools/bench/kernel"
)

func TestPholdHasOneDigestOnAnyWorkers(t *testing.T) {
	var first kernel.Phold
	for i, args := range [][]string{{}, {"--workers", "2"}, {"--workers", "8", "--grain", "1us"}} {
		var r kernel.Phold
		if start(t, append([]string{"bench", "phold", "--json", "--end", "5"}, args...)...).json(&r); i == 0 {
			first = r
		}
		if !r.Identical || r.Digest != first.Digest || r.Committed != first.Committed || r.Committed < 70_000 || r.EventsPerS <= 0 {
			t.Errorf("%v gives %+v, and one worker %+v", args, r, first)
		}
	}
	start(t, "bench", "phold", "--workers", "0").expect(2, "--workers")
}

func TestKernelMemoryIsFlat(t *testing.T) {
	for _, workers := range []string{"1", "2"} {
		var short, long kernel.Phold
		start(t, "bench", "phold", "--json", "--workers", workers, "--end", "4").json(&short)
		start(t, "bench", "phold", "--json", "--workers", workers, "--end", "40").json(&long)
		// Keeping even 16 bytes of each further event would take 8 MB.
		if long.HeapMB > short.HeapMB+8 {
			t.Errorf("%s workers: %.1f MB grew to %.1f MB", workers, short.HeapMB, long.HeapMB)
		}
	}
}

func TestKernelBenchmarksAgreeWithTheirBaselines(t *testing.T) {
	if testing.Short() || raceDetector {
		t.Skip("takes several seconds, and minutes under the race detector")
	}
	for _, name := range []string{"walk", "air", "stress", "predict"} {
		t.Run(name, func(t *testing.T) {
			var r kernel.Gain
			if start(t, "bench", name, "--json").json(&r); !r.Identical || r.Gain <= 0 || r.Replications != 128 {
				t.Errorf("%+v", r)
			}
			if name == "stress" && (r.PlainEvents != 68_096_000 || r.UnmergedEvents <= r.Events) {
				t.Errorf("%d plain events, %d unmerged, %d merged", r.PlainEvents, r.UnmergedEvents, r.Events)
			}
		})
	}
}
