package encounter

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
)

// An instantCounter counts the different times at which a run commits something.
type instantCounter map[time.Duration]bool

func (c instantCounter) Committed(e Event) error { c[e.Time] = true; return nil }
func (instantCounter) HandedOver(Handover) error { return nil }
func (instantCounter) Ordered(Order) error       { return nil }
func (instantCounter) Traced(Trace) error        { return nil }

func cpuTime() time.Duration {
	var use syscall.Rusage
	syscall.Getrusage(syscall.RUSAGE_SELF, &use)
	return time.Duration(use.Utime.Nano() + use.Stime.Nano())
}

// BenchmarkSharing sets a campaign beside one plain run for each of its replications, in the same process.
// The model decides the hardware mines. A kernel needs a pass for each instant at which any
// replication commits an event, so the count of those instants bounds the gain of every kernel.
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
				measure := func(o Options) (passes, seconds float64, outcomes []Outcome) {
					began := cpuTime()
					r, err := Run(b.Context(), s, o)
					if err != nil {
						b.Fatal(err)
					}
					for _, w := range r.Work {
						passes += float64(w.Passes)
					}
					return passes, (cpuTime() - began).Seconds(), r.Outcomes
				}
				var sharedPasses, sharedSeconds, plainPasses, plainSeconds float64
				for b.Loop() {
					passes, seconds, outcomes := measure(Options{Replications: n})
					sharedPasses, sharedSeconds, plainPasses = passes, sharedSeconds+seconds, 0
					for k := range n {
						passes, seconds, alone := measure(Options{First: k})
						if plainPasses, plainSeconds = plainPasses+passes, plainSeconds+seconds; alone[0] != outcomes[k] {
							b.Fatalf("replication %d alone: %+v, and in the campaign %+v", k, alone[0], outcomes[k])
						}
					}
				}
				instants := instantCounter{}
				measure(Options{Replications: n, Recorder: instants})
				b.ReportMetric(sharedPasses, "passes")
				b.ReportMetric(plainPasses/sharedPasses, "gain-in-passes")
				b.ReportMetric(plainPasses/float64(len(instants)), "bound")
				b.ReportMetric(plainSeconds/sharedSeconds, "gain-in-CPU")
			})
		}
	}
}
