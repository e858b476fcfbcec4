package session_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/inspect/replay"
	"github.com/tidelock/tidelock/internal/run/session"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec"
)

var command testenv.Command

const commandVariable = "TIDELOCK_TEST_BINARY"

// A session starts its own program again for its children. Here that is the test, which hands over to the real one.
func TestMain(m *testing.M) {
	if real := os.Getenv(commandVariable); real != "" {
		panic(syscall.Exec(real, os.Args, os.Environ()))
	}
	code := m.Run()
	command.Remove()
	os.Exit(code)
}

const mine = `
mine_types: {t: {encounter_range: 100m, actuation_range: 30m, ship_count: 9, hardware: true}}
mines: [{name: m, type: t, at: [0, 0]}]
`

// steer runs a scenario while act has the session, verifies the log, and returns the passages.
func steer(t *testing.T, text string, config session.Config, act func(*session.Session)) (*results.Summary, string) {
	t.Helper()
	var err error
	if config.Scenario, err = scenario.Parse("s", []byte(text), nil); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	config.Out, config.Steerable = t.TempDir(), true
	os.Setenv(commandVariable, command.Path())
	s, err := session.Start(ctx, config)
	if err != nil {
		t.Fatal(err)
	}
	acted := make(chan struct{})
	go func() { defer close(acted); act(s) }()
	summary, err := s.Run(ctx)
	if <-acted; err != nil {
		t.Fatal(err)
	}
	log, err := runlog.Open(config.Out)
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	if difference, err := replay.Verify(ctx, log); difference != nil || err != nil {
		t.Errorf("the replay: %v, %v", difference, err)
	}
	passages, _ := os.ReadFile(config.Out + "/passages.csv")
	return summary, string(passages)
}

func operate(t *testing.T, s *session.Session, commands ...runlog.Command) {
	for _, c := range commands {
		if _, err := s.Operate(t.Context(), c); err != nil {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

// frozenAtStart freezes as soon as a frame has run.
func frozenAtStart(t *testing.T, s *session.Session) {
	for s.Status().Frames == 0 {
		time.Sleep(time.Millisecond)
	}
	operate(t, s, runlog.Command{Action: "freeze"})
}

const headOn = mine + "ships: [{name: a, route: [[-99, 0], [200, 0]], speed: 2}, {name: b, route: [[0, -300], [0, -900]], speed: 10}, {name: late, route: [[0, 900], [9, 900]], speed: 9, start: 99s}]"

func TestFreezeAndSteer(t *testing.T) {
	dir := t.TempDir()
	os.WriteFile(dir+"/rig.yaml", []byte(`devices: [{name: d, driver: shm, path: d, timeout: 1s,
  send: [{name: encounter, type: u8}, {name: sequence, type: u8}, {name: stimulus, type: f32}, {name: gain, type: f32, value: 1}]}]`), 0o600)
	rig, err := drivers.LoadRig(dir + "/rig.yaml")
	if err != nil {
		t.Fatal(err)
	}
	config := session.Config{Station: station.Config{Rig: rig, RigPath: dir + "/rig.yaml", Emulate: func() []string { return nil }}}
	summary, passages := steer(t, headOn, config, func(s *session.Session) {
		frozenAtStart(t, s)
		before := s.Status()
		if time.Sleep(1200 * time.Millisecond); s.Status().Frames > before.Frames+50 || !before.Frozen {
			t.Errorf("%+v, then %+v", before, s.Status())
		}
		for _, bad := range []runlog.Command{{Action: "heading", Ship: "c"}, {Action: "heading", Ship: "late"}, {Action: "constant", Signal: "stimulus"}, {Action: "speed"}, {Action: "ship_speed", Ship: "a", Value: math.NaN()}} {
			if _, err := s.Operate(t.Context(), bad); err == nil {
				t.Errorf("%+v was taken", bad)
			}
		}
		operate(t, s, runlog.Command{Action: "heading", Ship: "a", Value: 0}, runlog.Command{Action: "heading", Ship: "b", Value: 0},
			runlog.Command{Action: "ship_speed", Ship: "b", Value: 40}, runlog.Command{Action: "constant", Signal: "gain", Value: 2},
			runlog.Command{Action: "speed", Value: 4}, runlog.Command{Action: "resume"})
	})
	// Ship a turns away, and b comes about and joins the encounter before a has left it.
	if rows := strings.Fields(passages); len(rows) != 3 || !strings.HasSuffix(rows[1], "hardware,0") || !strings.HasSuffix(rows[2], "hardware,1") || summary.Hardware.Runs != 1 {
		t.Errorf("%s%+v", passages, summary.Hardware)
	}
}

func TestAnOrderThatComesLateStillReplays(t *testing.T) {
	summary, _ := steer(t, headOn, session.Config{Station: station.Config{Options: rtexec.Options{Speed: 1}}}, func(s *session.Session) {
		frozenAtStart(t, s)
		operate(t, s, runlog.Command{Action: "resume"})
		for before := s.Status().Frames; s.Status().Frames < before+3; {
			time.Sleep(time.Millisecond)
		}
		operate(t, s, runlog.Command{Action: "freeze"}, runlog.Command{Action: "ship_speed", Ship: "a", Value: 60}, runlog.Command{Action: "speed", Value: 2}, runlog.Command{Action: "resume"})
	})
	if summary.Outcomes[0].Actuations != 1 {
		t.Errorf("%+v", summary)
	}
}

// Orders for frames that have passed withdraw each other, while frames go on.
func TestOrdersThatRaceTheFramesReplay(t *testing.T) {
	for range 2 {
		steer(t, headOn+"\nduration: 3s", session.Config{}, func(s *session.Session) {
			frozenAtStart(t, s)
			operate(t, s, runlog.Command{Action: "speed", Value: 20})
			for turn := range 20 {
				for _, c := range []runlog.Command{{Action: "freeze"}, {Action: "heading", Ship: "a", Value: float64(80 + turn)}, {Action: "ship_speed", Ship: "a", Value: float64(turn)}, {Action: "resume"}} {
					s.Operate(t.Context(), c) // the run may have ended
				}
				time.Sleep(time.Millisecond)
			}
		})
	}
}

func TestAbortLeavesTheRestToTheModel(t *testing.T) {
	summary, passages := steer(t, headOn, session.Config{}, func(s *session.Session) {
		frozenAtStart(t, s)
		operate(t, s, runlog.Command{Action: "abort"})
	})
	if !strings.HasSuffix(passages, "fallback,1\n") || summary.Hardware.Fallbacks != 1 {
		t.Errorf("%s%+v", passages, summary.Hardware)
	}
}

// Ships wander past two hardware mines and a model one, and are known only from their reports.
func TestALiveRunFollowsItsOrders(t *testing.T) {
	const text = `
frame: 20ms
mine_types:
  t: {encounter_range: 100m, actuation_range: 30m, ship_count: 3, damage_range: 50m, hardware: true}
  p: {encounter_range: 100m, actuation_range: 50m, probability: 0.3}
mines: [{name: m, type: t, at: [0, 0]}, {name: n, type: t, at: [120, 0]}, {name: o, type: p, at: [-60, 30]}]`
	for seed := range uint64(4) {
		orders := make(chan encounter.Order)
		var predictions []encounter.Prediction
		config := session.Config{Station: station.Config{Options: rtexec.Options{Lockstep: true}}, Core: encounter.Options{
			Live: true, Orders: orders, Horizon: time.Hour, Replications: 1 + int(seed%2)*7,
			Predicted: func(p encounter.Prediction) { predictions = append(predictions, p) },
		}}
		summary, passages := steer(t, text, config, func(*session.Session) {
			defer close(orders)
			dice := rand.New(rand.NewPCG(seed, 0))
			for second := range 200 {
				now := time.Duration(second) * time.Second
				if ship := second % 5; second < 190 {
					at := scenario.Point{X: float64(5*second - 250 - 90*ship), Y: 40 * (dice.Float64() - 0.5)}
					orders <- encounter.Order{Kind: encounter.OrderReport, Ship: fmt.Sprint(ship), Time: now, Track: []scenario.Fix{
						{Time: now, Point: at}, {Time: now + 4*time.Second, Point: scenario.Point{X: at.X + 20, Y: at.Y}}, {Time: now + time.Hour, Point: scenario.Point{X: at.X + 18000, Y: at.Y}},
					}}
				} else {
					orders <- encounter.Order{Kind: encounter.OrderVanish, Ship: fmt.Sprint(ship), Time: now}
				}
				orders <- encounter.Order{Kind: encounter.OrderClock, Time: now}
			}
		})
		if summary.Ships != 5 || summary.Hardware.Encounters == 0 || summary.Outcomes[0].Actuations < 2 || summary.Simulated > 200 || len(predictions[0].Passages) != 3 {
			t.Errorf("%s%+v\n%+v", passages, summary, predictions[0])
		}
	}
}

func TestAStoppedShipGoesOn(t *testing.T) {
	_, passages := steer(t, headOn, session.Config{}, func(s *session.Session) {
		frozenAtStart(t, s)
		operate(t, s, runlog.Command{Action: "ship_speed", Ship: "a"}, runlog.Command{Action: "ship_speed", Ship: "a", Value: 100}, runlog.Command{Action: "resume"})
	})
	if !strings.HasSuffix(passages, "hardware,1\n") {
		t.Error(passages)
	}
}

// The lanes in which o sinks ship a part from the others only through the order, which comes after the first actuation.
func TestAnOrderThatPartsReplicationsReplays(t *testing.T) {
	const text = `
frame: 10ms
duration: 30s
mine_types:
  t: {encounter_range: 100m, actuation_range: 30m, ship_count: 9, hardware: true}
  p: {encounter_range: 20m, actuation_range: 15m, probability: 0.5}
mines: [{name: m, type: t, at: [0, 0]}, {name: o, type: p, at: [0, 70]}]
ships: [{name: a, route: [[-5, 0], [300, 0]], speed: 0.1}]`
	summary, _ := steer(t, text, session.Config{Core: encounter.Options{Replications: 8}}, func(s *session.Session) {
		for s.Status().Frames < 40 {
			time.Sleep(time.Millisecond)
		}
		operate(t, s, runlog.Command{Action: "freeze"}, runlog.Command{Action: "heading", Ship: "a"}, runlog.Command{Action: "ship_speed", Ship: "a", Value: 200},
			runlog.Command{Action: "speed", Value: 4}, runlog.Command{Action: "resume"})
	})
	if lost := summary.Risks[0].AnyLoss.Mean; lost == 0 || lost == 1 {
		t.Errorf("the risk is %g, want a loss in some replications only", lost)
	}
}

// Whenever the commands come, and whatever they are, the run verifies.
func TestRandomCommandsReplay(t *testing.T) {
	const text = `
frame: 10ms
duration: 90s
mine_types:
  t: {encounter_range: 100m, actuation_range: 30m, ship_count: 3, probability: 0.5, hardware: true}
  p: {encounter_range: 50m, actuation_range: 30m, probability: 0.4}
mines: [{name: m, type: t, at: [0, 0]}, {name: n, type: t, at: [0, 120]}, {name: o, type: p, at: [50, 0]}]
ships:
  - {name: a, route: [[-150, 0], [300, 0]], speed: 20}
  - {name: b, route: [[0, -250], [0, 300]], speed: 20}
  - {name: c, route: [[-150, 10], [300, 10]], speed: 25, start: 40s}`
	for seed := range uint64(10) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			dice, faults := rand.New(rand.NewPCG(seed, 0)), []string{"stop", "stop", "model"}[seed%3]
			config := session.Config{Station: station.Config{Options: rtexec.Options{Speed: 40}}, Core: encounter.Options{Replications: 1 + int(seed%2)*3}}
			steer(t, text+"\non_fault: "+faults, config, func(s *session.Session) {
				for range 5 {
					time.Sleep(time.Duration(dice.IntN(150)) * time.Millisecond)
					c := runlog.Command{Action: []string{"abort", "heading", "ship_speed"}[dice.IntN(3)], Ship: []string{"a", "b", "c"}[dice.IntN(3)], Value: float64(dice.IntN(5) * 20)}
					c, err := s.Operate(t.Context(), c) // it may come too early or too late
					t.Logf("%+v: %v", c, err)
				}
			})
		})
	}
}
