package kernel

import (
	"context"
	"runtime"
	"time"

	"github.com/tidelock/tidelock/optimistic"
)

const (
	ships       = 300
	mines       = 1000
	mineSpacing = 1_500_000 // mm along a ship's route
	lookahead   = time.Hour
	sailStep    = 10 * time.Second
	reports     = 120 // one a second
)

// Kinds of event in the traffic model.
const (
	report = iota // to a ship: mm along its route, mm/s
	sail          // to a ship
	blast         // to a ship
	pass          // to a mine: the ship, and the count of mines along its route
)

// Prediction compares taking position reports by rollback with predicting afresh after each.
type Prediction struct {
	Ships        int     `json:"ships"`
	Mines        int     `json:"mines"`
	Replications int     `json:"replications"`
	Reports      int     `json:"reports"`
	Gain         float64 `json:"gain"`
	Identical    bool    `json:"identical"` // every prediction, output by output and lane by lane

	// Means for one report.
	RollbackMS     float64 `json:"rollback_ms"`
	RestartMS      float64 `json:"restart_ms"`
	RollbackEvents int64   `json:"rollback_events"`
	RolledForward  int64   `json:"rolled_forward"`
	RestartEvents  int64   `json:"restart_events"`
}

// traffic has ships that reckon on from their last report, past mines that they share.
func traffic() *model {
	var fleet [ships]struct {
		origin, speed optimistic.Int // mm at time zero, mm/s
		lost          optimistic.Bool
	}
	var spent [mines]optimistic.Bool
	return &model{
		objects: ships + mines, kinds: []string{"report", "sail", "blast", "pass"},
		start: func(send func(time.Duration, optimistic.Event)) {
			for i := range ships {
				send(0, reportOf(i, 0))
				send(time.Duration(i)*sailStep/ships, optimistic.Event{Object: i, Kind: sail})
			}
		},
		handler: func(c *optimistic.Context, e optimistic.Event) {
			if e.Kind == pass {
				if mine := &spent[e.Object-ships]; !mine.Get(c) {
					c.Emit(e)
					if c.Rekey(e.A, e.B); c.Branch(0.01) {
						mine.Set(c, true)
						c.Send(c.Now(), optimistic.Event{Object: int(e.A), Kind: blast})
					}
				}
				return
			}
			switch ship := &fleet[e.Object]; {
			case e.Kind == report:
				ship.origin.Set(c, e.A-e.B*c.Now().Milliseconds()/1000)
				ship.speed.Set(c, e.B)
			case ship.lost.Get(c):
			case e.Kind == blast:
				ship.lost.Set(c, true)
				c.Emit(e)
			default:
				speed := ship.speed.Get(c)
				at := ship.origin.Get(c) + speed*c.Now().Milliseconds()/1000
				next := at/mineSpacing + 1
				if wait := time.Duration(next*mineSpacing-at) * time.Second / time.Duration(speed); wait < sailStep {
					mine := ships + int(mix(uint64(e.Object)<<32, uint64(next))%mines)
					c.Send(c.Now()+wait, optimistic.Event{Object: mine, Kind: pass, A: int64(e.Object), B: next})
				}
				c.Send(c.Now()+sailStep, e)
			}
		},
	}
}

// reportOf measures a ship that makes 4 to 8 m/s, to within 50 m and 0.25 m/s.
func reportOf(ship int, at time.Duration) optimistic.Event {
	truth, noise := mix(uint64(ship), 0), mix(uint64(ship), uint64(at)+1<<32)
	speed := 4000 + int64(truth%4000)
	position := 100_000 + int64(truth>>32%mineSpacing) + speed*at.Milliseconds()/1000
	return optimistic.Event{Object: ship, Kind: report, A: position + int64(noise%100_000) - 50_000, B: speed + int64(noise>>32%500) - 250}
}

// sendReport gives the simulation the report of this second.
func sendReport(sim *optimistic.Sim, second int) error {
	at := time.Duration(second) * time.Second
	return sim.Send(at, sim.All(), reportOf(second*7%ships, at))
}

// Predict keeps an hour's prediction up to date while reports arrive.
func Predict(ctx context.Context) (*Prediction, error) {
	live, err := traffic().load(optimistic.Config{Replications: replications})
	if err != nil {
		return nil, err
	}
	var predicted []optimistic.Output
	var digests []uint64
	see := func(o optimistic.Output) { predicted = append(predicted, o) }
	if err := live.Predict(ctx, lookahead, see); err != nil {
		return nil, err
	}
	p := &Prediction{Ships: ships, Mines: mines, Replications: replications, Reports: reports, Identical: true}
	before := live.Stats()
	runtime.GC()
	for second := 1; second <= reports; second++ {
		now, start := time.Duration(second)*time.Second, time.Now()
		predicted = predicted[:0]
		if err := live.Run(ctx, now-1, nil); err != nil {
			return nil, err
		}
		if err := sendReport(live, second); err != nil {
			return nil, err
		}
		if err := live.Predict(ctx, now+lookahead, see); err != nil {
			return nil, err
		}
		p.RollbackMS += time.Since(start).Seconds() * 1e3 / reports
		digests = append(digests, digestOf(predicted))
	}
	after := live.Stats()

	// The restarts come afterwards, so that neither way pays for the other's garbage.
	for i, digest := range digests {
		if predicted, err = p.restart(ctx, i+1, predicted[:0]); err != nil {
			return nil, err
		}
		p.Identical = p.Identical && len(predicted) > 0 && digestOf(predicted) == digest
	}
	p.RollbackEvents, p.RolledForward = (after.Executed-before.Executed)/reports, (after.RolledForward-before.RolledForward)/reports
	p.RestartEvents /= reports
	p.Gain = p.RestartMS / p.RollbackMS
	return p, nil
}

func digestOf(outputs []optimistic.Output) (digest uint64) {
	for _, o := range outputs {
		var lanes [2]int64
		for lane := range o.Lanes.All() {
			lanes[lane/64] |= 1 << (lane % 64)
		}
		for _, v := range [...]int64{int64(o.Time), int64(o.Object), int64(o.Kind), o.A, o.B, lanes[0], lanes[1]} {
			digest = mix(digest, uint64(v))
		}
	}
	return digest
}

// restart is the baseline at its best: it reaches the present for free, and
// runs the hour on the sequential path, which saves no state.
func (p *Prediction) restart(ctx context.Context, second int, outputs []optimistic.Output) ([]optimistic.Output, error) {
	now := time.Duration(second) * time.Second
	sim, err := traffic().load(optimistic.Config{Replications: replications})
	for s := 1; err == nil && s <= second; s++ {
		err = sendReport(sim, s)
	}
	if err == nil {
		err = sim.Run(ctx, now-1, nil)
	}
	if err != nil {
		return nil, err
	}
	past, start := sim.Stats().Executed, time.Now()
	err = sim.Run(ctx, now+lookahead, func(o optimistic.Output) bool { outputs = append(outputs, o); return true })
	p.RestartMS += time.Since(start).Seconds() * 1e3 / reports
	p.RestartEvents += sim.Stats().Executed - past
	return outputs, err
}
