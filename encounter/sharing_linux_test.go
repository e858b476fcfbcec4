package encounter

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
)

func cpuTime() time.Duration {
	var use syscall.Rusage
	syscall.Getrusage(syscall.RUSAGE_SELF, &use)
	return time.Duration(use.Utime.Nano() + use.Stime.Nano())
}

// BenchmarkSharing sets a campaign beside one plain run for each of its replications, in the same process.
// The model decides the hardware mines. It logs the passes of each kind of event, to show where sharing ends.
func BenchmarkSharing(b *testing.B) {
	for _, path := range []string{"plans/plans.yaml", "sensors/hunt.yaml"} {
		s, err := scenario.Load("../examples/"+path, nil)
		if err != nil {
			b.Fatal(err)
		}
		for i := range s.Types {
			s.Types[i].Hardware = false
		}
		for _, n := range []int{128, 1024} {
			b.Run(fmt.Sprint(s.Name, "/", n), func(b *testing.B) {
				var sharedEvents float64 // no event takes less than one pass
				measure := func(o Options, byKind map[string]int64) (passes, seconds float64, outcomes []Outcome) {
					began := cpuTime()
					r, err := Run(b.Context(), s, o)
					if err != nil {
						b.Fatal(err)
					}
					if o.Replications > 0 {
						sharedEvents = 0
					}
					for _, w := range r.Work {
						if o.Replications > 0 {
							sharedEvents += float64(w.Events)
						}
						passes += float64(w.Passes)
						byKind[w.Kind] += w.Passes
					}
					return passes, (cpuTime() - began).Seconds(), r.Outcomes
				}
				var sharedPasses, sharedSeconds, plainPasses, plainSeconds float64
				shared, plain := map[string]int64{}, map[string]int64{}
				for b.Loop() {
					clear(shared)
					clear(plain)
					passes, seconds, outcomes := measure(Options{Replications: n}, shared)
					sharedPasses, sharedSeconds, plainPasses = passes, sharedSeconds+seconds, 0
					for k := range n {
						passes, seconds, alone := measure(Options{First: k}, plain)
						if plainPasses, plainSeconds = plainPasses+passes, plainSeconds+seconds; alone[0] != outcomes[k] {
							b.Fatalf("replication %d alone: %+v, and in the campaign %+v", k, alone[0], outcomes[k])
						}
					}
				}
				b.Logf("shared %v\nplain %v", shared, plain)
				b.ReportMetric(sharedPasses, "passes")
				b.ReportMetric(plainPasses/sharedPasses, "gain-in-passes")
				b.ReportMetric(plainPasses/sharedEvents, "gain-at-most")
				b.ReportMetric(plainSeconds/sharedSeconds, "gain-in-CPU")
			})
		}
	}
}
