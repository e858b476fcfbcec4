package encounter

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tidelock/tidelock/encounter/internal/geometry"
	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/optimistic"
)

type events []Event

func (e *events) Committed(event Event) error { *e = append(*e, event); return nil }
func (e *events) Traced(Trace) error          { return nil }
func (e *events) Ordered(Order) error         { return nil }
func (e *events) HandedOver(Handover) error   { return nil }

// story gives the events of these kinds as "seconds kind mine ship".
func (e events) story(kinds string) string {
	var lines []string
	for _, event := range e {
		if strings.Contains(kinds, event.Kind) {
			lines = append(lines, strings.Join(strings.Fields(fmt.Sprintf("%.1f %s %s %s", event.Time.Seconds(), event.Kind, event.Mine, event.Ship)), " "))
		}
	}
	return strings.Join(lines, "; ")
}

// simulate runs a scenario with the forecast's guesses for a rig.
func simulate(t rapid.TB, text string, o Options) (*Result, events) {
	t.Helper()
	s, err := scenario.Parse("s", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	var seen events
	o.Recorder = &seen
	r := newRun(model.NewWorld(s), o)
	r.guessing = true
	if err := r.simulate(context.Background()); err != nil {
		t.Fatal(err)
	}
	if len(r.open) > 0 || len(r.ledger.Open) > 0 {
		t.Fatalf("%d encounters and %d mines' passages never ended", len(r.open), len(r.ledger.Open))
	}
	return r.result(), seen
}

func randomScenario(t *rapid.T) string {
	n := func(low, high int) int { return rapid.IntRange(low, high).Draw(t, "n") }
	route := func() string {
		return fmt.Sprintf("route: [[0, %d], [%d, %d], [600, %d]], speed: %d, start: %d", n(0, 9)*20, n(1, 5)*100, n(0, 9)*20, n(0, 9)*20, n(2, 5)*2, n(0, 9)*10)
	}
	text := fmt.Sprintf(`
seed: %d
when_busy: %s
samples: %d
mine_types:
  plain: {encounter_range: 80, actuation_range: 50, probability: 0.4, ship_count: %d, damage_range: %d}
  banded: {encounter_range: 60, actuation_range: 60, probability: [{range: 60, probability: 0.2}, {range: 30, probability: 0.3}]}
  bench: {encounter_range: 120, actuation_range: 30, probability: 0.5, ship_count: %d, damage_range: %d, hardware: true}
plans:
  - {name: none}
  - {name: sweep, wait: %t, sweepers: [{name: c, %s, tow: 50}]}
  - name: hunt
    wait: %t
    avoid: 45
    hunters: [{name: c, %s, detection_range: 150, detect: {probability: 0.7, time: %d}, classify: {probability: 0.8, time: 5}, neutralise: {probability: 0.5, time: %d}}]
fields:
`, n(1, 999), []string{"queue", "model"}[n(0, 1)], n(1, 2), n(1, 2), n(0, 2)*60, n(1, 3), n(0, 2)*70, n(0, 1) == 1, route(), n(0, 1) == 1, route(), n(0, 3), n(0, 20))
	for _, kind := range []string{"plain", "banded", "bench"} {
		text += fmt.Sprintf("  - {name: %s, type: %[1]s, count: %d, depth: 5, area: [[0, 0], [600, 0], [600, 180], [0, 180]]}\n", kind, n(0, 4))
	}
	if n(0, 1) == 1 {
		text += fmt.Sprintf(`hunting: chain
concealment: [{area: [[100, 0], [200, 0], [200, 90]]}]
sensors: [{name: survey, mode: sonar, %s, range: 60, every: 4, probability: 0.4, aspect: %d}]
groups: [{name: g, %s, count: 2, spacing: 90, break_range: 0}]
`, route(), n(0, 1)*30, route())
	}
	text += "ships:\n"
	for i := range n(1, 5) {
		text += fmt.Sprintf("  - {name: s%d, %s}\n", i, route())
	}
	return text
}

// lane words all that a result says of one lane.
func lane(r *Result, i int) string {
	text := fmt.Sprintf("%+v\n", r.Outcomes[i])
	for _, p := range r.Passages {
		if p.Lanes.Has(i) {
			p.Lanes = optimistic.Set{}
			text += fmt.Sprintf("%+v\n", p)
		}
	}
	return text
}

func TestAReplicationIsTheSameAloneAndOnAnyWorkers(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		const n = 6
		text, k := randomScenario(t), rapid.IntRange(0, n-1).Draw(t, "replication")
		alone, _ := simulate(t, text, Options{First: k})
		for _, o := range []Options{{Workers: 1}, {Workers: 2}, {Workers: 8}, {Workers: 2, Check: true}} {
			o.Replications = n
			all, _ := simulate(t, text, o)
			for plan := range 3 {
				if got, want := lane(all, plan*n+k), lane(alone, plan); got != want {
					t.Fatalf("%s\nwith %+v:\n%s\nalone:\n%s", text, o, got, want)
				}
			}
		}
		for plan, o := range alone.Outcomes {
			actuations := 0
			for _, p := range alone.Passages {
				if p.Lanes.Has(plan) {
					actuations += p.Actuations
				}
			}
			if actuations != o.Actuations {
				t.Fatalf("%s\nthe passages have %d actuations:\n%s", text, actuations, lane(alone, plan))
			}
		}
	})
}

// either is the chance of one or both of two independent events.
func either(p float64) float64 { return 1 - (1-p)*(1-p) }

func TestRiskMatchesItsClosedForm(t *testing.T) {
	const line = "mines: [{name: a, type: t, at: [100, 0]}, {name: b, type: t, at: [300, 20]}]\nships: [{name: s, route: [[0, 0], [400, 0]], speed: 5, start: 5h}]\n"
	const plain = line + "mine_types: {t: {encounter_range: 50, actuation_range: 40, probability: 0.3}}\n"
	const hunter = "hunters: [{name: h, route: [[0, 0], [400, 0]], speed: 5, detection_range: 50, detect: {probability: 0.8}, classify: {probability: 0.9}, neutralise: {probability: 0.5}}]\n"
	for name, c := range map[string]struct {
		text string
		want float64
	}{
		"two mines": {plain, 1 - 0.7*0.7},
		"B vector": {
			line + "mine_types: {t: {encounter_range: 50, actuation_range: 40, probability: [{range: 40, probability: 0.1}, {range: 10, probability: 0.5}]}}",
			1 - 0.9*0.5*0.9,
		},
		"two sweeps": {plain + "sweepers: [{name: w, lanes: {from: [0, 0], to: [400, 0], count: 2, spacing: 1}, speed: 5}]", either(0.7 * 0.7 * 0.3)},
		"a hunt":     {plain + hunter, either((1 - 0.8*0.9*0.5) * 0.3)},
		"a chain":    {plain + strings.Replace(hunter, "[0, 0]", "[1, 0]", 1) + "hunting: chain", either((1 - 0.8*0.9*0.5) * 0.3)},
	} {
		const n = 20000
		r, _ := simulate(t, c.text, Options{Replications: n})
		got, deviation := r.Risks[0].PerShip, math.Sqrt(c.want*(1-c.want)/n)
		if math.Abs(got.Mean-c.want) > 3.5*deviation || math.Abs((got.High-got.Low)/(2*1.96*deviation)-1) > 0.05 {
			t.Errorf("%s: %+v, want %.4f ± %.4f", name, got, c.want, deviation)
		}
	}
}

func TestSharedPlaysWidenTheInterval(t *testing.T) {
	plays := []moments{proportion(0, 100), proportion(100, 100), proportion(0, 100), proportion(100, 100)}
	apart, shared := estimate(proportion(200, 400), 1, nil), estimate(proportion(200, 400), 1, [][]moments{plays})
	if apart.High > 0.56 || shared.High < 0.85 || shared.Mean != 0.5 {
		t.Errorf("400 trials give %+v, and 4 plays %+v", apart, shared)
	}
}

const oneMine = `
mine_types: {t: {encounter_range: 100, actuation_range: 30, damage_range: 60}}
mines: [{name: m, type: t, at: [500, 0]}]
`

func TestCountermeasuresTakeTheirTime(t *testing.T) {
	const hunter = "hunters: [{name: h, route: [[0, 0], [1000, 0]], speed: 10, detection_range: 200, detect: {time: 1}, classify: {time: 10}, neutralise: {time: 100}}]\n"
	const convoy = "ships: [{name: a, route: [[0, 0], [1000, 0]], speed: 10, start: 5, wait: true}, {name: b, route: [[0, 0], [1000, 0]], speed: 10, start: 25, wait: true}]\n"
	for text, want := range map[string]string{
		hunter + convoy: "31.0 detected m h; 41.0 classified m h; 141.0 neutralised m h; 211.0 arrived h; 311.0 arrived a; 331.0 arrived b",
		convoy + "sweepers: [{name: w, route: [[0, 0], [1000, 0]], speed: 10, tow: 100}]": "60.0 detonated m w-gear; 100.0 arrived w; 110.0 arrived w-gear; 210.0 arrived a; 230.0 arrived b",
		convoy + "sweepers: [{name: w, route: [[0, 0], [1000, 0]], speed: 10, tow: 50}]":  "55.0 detonated m w-gear; 55.0 lost m w; 55.0 lost m w-gear; 155.0 arrived a; 175.0 arrived b",
		convoy: "55.0 detonated m a; 55.0 lost m a; 125.0 arrived b",
	} {
		if _, seen := simulate(t, oneMine+text, Options{}); seen.story("detected classified neutralised detonated lost arrived") != want {
			t.Errorf("%s\ngot  %s\nwant %s", text, seen.story("detected classified neutralised detonated lost arrived"), want)
		}
	}
}

func TestAShipSteersRoundAFoundMine(t *testing.T) {
	// The mine is found when the ship is already within its encounter range.
	r, seen := simulate(t, oneMine+`
hunters: [{name: h, route: [[500, 150], [500, 300]], speed: 1, detection_range: 200, detect: {time: 1}, classify: {time: 40}, neutralise: {probability: 0}}]
ships: [{name: a, route: [[0, 0], [1000, 0]], speed: 10, avoid: 50}]`, Options{})
	if got := seen.story("entered steered turned lost"); got != "40.0 entered m a; 41.0 steered a; 41.0 turned m a" {
		t.Fatal(got)
	}
	track := seen[len(seen)-1].Track
	for _, e := range seen {
		track = append(track, e.Track...)
	}
	at, _ := geometry.Position(track, 41e9)
	if p := r.Passages[0]; len(r.Passages) != 1 || p.Range < 50 || p.Range > 55 || at.Distance(scenario.Point{X: 410}) > 1e-6 || track[0][len(track[0])-1].X != 1000 {
		t.Errorf("%+v along %v", r.Passages, track)
	}
}
