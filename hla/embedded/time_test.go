package embedded

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/internal/served"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/testenv"
)

// Federates use every lookahead, zero too, and all four requests, in either kind of time.
// They turn regulation and constraint on and off as they go.
func TestNoRequestLetsAMessageIntoThePast(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		members, scale := federates(t, 3), served.Scale{Float: rapid.Bool().Draw(t, "float")}
		members[0].(*federate).fed.served, members[0].(*federate).fed.scale = true, scale
		interval := func(n int) hla.Time {
			if scale.Float {
				return hla.Time(math.Float64bits(float64(n) / 60))
			}
			return hla.Time(n)
		}
		var now, open [3]hla.Time // open is the least timestamp that may still come
		var available [3]bool
		take := func() {
			for i, f := range members {
				for cb, ok := f.Poll(); ok; cb, ok = f.Poll() {
					if cb.Ordered && cb.Time < open[i] || cb.Kind != hla.Received && cb.Time < now[i] {
						t.Fatalf("federate %d at %d, open from %d, got %+v", i, now[i], open[i], cb)
					}
					if cb.Kind != hla.Received {
						now[i] = cb.Time
					}
					if cb.Kind == hla.ConstrainedOn { // a grant to an unconstrained federate promised nothing
						open[i] = now[i]
					}
					if open[i] = max(open[i], now[i]); cb.Kind == hla.Granted && !available[i] {
						open[i] = now[i] + 1
					} else if cb.Ordered {
						open[i] = cb.Time
					}
				}
			}
		}
		for _, f := range members {
			must(t, f.EnableTimeConstrained())
		}
		for range 100 {
			take()
			i, ahead := rapid.IntRange(0, 2).Draw(t, "who"), interval(rapid.IntRange(0, 3).Draw(t, "ahead"))
			f, to := members[i].(*federate), scale.Add(now[i], ahead)
			switch what := rapid.IntRange(0, 11).Draw(t, "what"); what { // the RTI refuses what is not lawful at the moment
			case 0, 1, 2, 3:
				if f.RequestAdvance(to, what&1 == 1, what&2 == 2) == nil {
					available[i] = what&2 == 2
				}
			case 4, 5:
				_ = f.EnableTimeRegulation(ahead)
			case 6:
				_ = f.DisableTimeRegulation()
			case 7:
				_ = f.ModifyLookahead(ahead)
			case 8, 9:
				_ = f.SendInteraction(fom.ChangeSpeed, nil, nil, to)
			case 10:
				_ = f.EnableTimeConstrained()
			default:
				_ = f.DisableTimeConstrained()
			}
		}
		// Nobody is stuck: once all keep asking for a late time, all reach it.
		end := scale.Add(slices.Max(now[:]), interval(100))
		for range 300 {
			take()
			for i, f := range members {
				if now[i] < end && f.TimeAdvanceRequest(end) == nil {
					available[i] = false
				}
			}
		}
		if slices.Min(now[:]) < end {
			t.Fatalf("the federates are at %d, want %d", now, end)
		}
	})
}

// Neither has a lookahead, so a can wake b at 5 and b can answer at 5: the present never closes.
func TestEnablingEndsThoughAPeerDropsItsLookaheadMeanwhile(t *testing.T) {
	f := federates(t, 2)
	a, b := f[0], f[1].(*federate)
	must(t, b.EnableTimeRegulation(1), b.EnableTimeConstrained())
	must(t, a.TimeAdvanceRequest(5), a.EnableTimeRegulation(0), a.EnableTimeConstrained())
	expect(t, a, "granted@5 regulation_on@5")
	must(t, b.ModifyLookahead(0), b.RequestAdvance(100, true, true))
	expect(t, a, "constrained_on")
	must(t, a.TimeAdvanceRequest(100))
	expect(t, b, "regulation_on@0 constrained_on granted@100")
}

func TestATimedSaveComesBeforeRegulationThatLiesBeyondIt(t *testing.T) {
	t.Run("beside a federate that the save holds", func(t *testing.T) {
		f := federates(t, 3)
		a, b, gone := f[0].(*federate), f[1], f[2]
		must(t, a.EnableTimeRegulation(2), a.EnableTimeConstrained(), b.TimeAdvanceRequest(3))
		must(t, gone.TimeAdvanceRequest(3), gone.EnableTimeRegulation(0), a.RequestSave("s", 1))
		must(t, b.EnableTimeConstrained(), a.TimeAdvanceRequest(1), gone.Resign(), b.EnableTimeRegulation(1))
		expect(t, b, "granted@3 constrained_on "+string(hla.SaveInitiated))
	})
	t.Run("which would carry a federate past it", func(t *testing.T) {
		f := federates(t, 2)
		a, b := f[0].(*federate), f[1]
		must(t, a.EnableTimeConstrained(), b.TimeAdvanceRequest(10), a.RequestSave("s", 5))
		must(t, b.EnableTimeConstrained(), a.EnableTimeRegulation(1), b.TimeAdvanceRequest(20))
		expect(t, a, "constrained_on "+string(hla.SaveInitiated))
	})
}
