package tests

import (
	"fmt"
	"strings"
	"testing"
)

const benchMine = `
mine_types:
  t: {encounter_range: 100m, actuation_range: 30m, ship_count: 9, hardware: true}
mines: [{name: m, type: t, at: [0, 0]}]
`

// track gives a track file near the origin 0, 0 from rows of "id seconds x y".
func track(rows ...string) string {
	text := "MMSI,BaseDateTime,LAT,LON\n"
	for _, r := range rows {
		var id string
		var seconds int
		var x, y float64
		fmt.Sscan(r, &id, &seconds, &x, &y)
		text += fmt.Sprintf("%s,2020-01-01T00:%02d:%02d,%.12f,%.12f\n", id, seconds/60, seconds%60, y/110574.2758, x/111319.4908)
	}
	return text
}

// Hardware and model must agree on each of these, but for who decides.
func TestShapesOfPassage(t *testing.T) {
	for name, c := range map[string]struct {
		reports []string
		want    []string
	}{
		"starts inside": {[]string{"a 0 20 0", "a 10 220 0"}, []string{"m a 0.0 0.0 20.0 4.0 ? 1"}},
		"grazes":        {[]string{"a 0 -500 99.995", "a 10 500 99.995"}, []string{"m a 5.0 5.0 100.0 5.0 ? 0"}},
		"misses":        {[]string{"a 0 -500 100.01", "a 10 500 100.01"}, nil},
		"turns":         {[]string{"a 0 -200 0", "a 9 -20 0", "a 19 -20 200"}, []string{"m a 5.0 9.0 20.0 13.9 ? 1"}},
		"stops":         {[]string{"a 0 -200 50", "a 5 0 50", "a 15 0 50", "a 20 200 50"}, []string{"m a 2.8 5.0 50.0 17.2 ? 0"}},
		"vanishes":      {[]string{"a 0 -200 0", "a 8 -40 0"}, []string{"m a 5.0 8.0 40.0 8.0 ? 0"}},
		"lone report":   {[]string{"a 0 0 0", "b 0 900 0", "b 5 990 0"}, nil},
		"comes back": {
			[]string{"a 0 0 95", "a 18 0 95", "b 0 -150 0", "b 3 0 0", "b 6 150 0", "b 9 0 0", "b 12 -150 0"},
			[]string{"m a 0.0 0.0 95.0 18.0 ? 0", "m b 1.0 3.0 0.0 5.0 ? 1", "m b 7.0 9.0 0.0 11.0 ? 1"},
		},
		"has a gap": {
			[]string{"a 0 50 0", "a 2 60 0", "a 40 70 0", "a 42 80 0"},
			[]string{"m a 0.0 0.0 50.0 2.0 ? 0", "m a 40.0 40.0 70.0 42.0 ? 0"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			for decider, mine := range map[string]string{"hardware": benchMine, "model": strings.Replace(benchMine, "true", "false", 1)} {
				dir := t.TempDir()
				save(t, dir, "t.csv", track(c.reports...))
				r := run(t, "--lockstep", save(t, dir, "s.yaml", mine+"origin: {lat: 0, lon: 0}\ntraffic: [{file: t.csv, max_gap: 20s}]"))
				r.wantTable(t, strings.ReplaceAll(strings.Join(c.want, "\n"), "?", decider))
			}
		})
	}
}

func TestDetonationEndsPassagesAndSinksShipsInRange(t *testing.T) {
	r := play(t, `
mine_types: {t: {encounter_range: 100m, actuation_range: 30m, damage_range: 150m, ship_count: 1}}
mines: [{name: m, type: t, at: [0, 0]}]
ships:
  - {name: first, route: [[-100, 0], [100, 0]], speed: 10}
  - {name: behind, route: [[-180, 0], [100, 0]], speed: 10}
  - {name: abeam, route: [[-100, 140], [100, 140]], speed: 10}
  - {name: clear, route: [[-100, 160], [100, 160]], speed: 10}`)
	r.wantTable(t, "m first 0.0 10.0 0.0 10.0 model 1", "m behind 8.0 10.0 80.0 10.0 model 0")
	if o := r.Outcomes[0]; o.ShipsLost != 3 || o.Detonations != 1 || o.Effectiveness != 0.4 || r.Simulated != 20 {
		t.Errorf("%+v", r.Summary)
	}
}

func TestDurationCutsAPassage(t *testing.T) {
	r := play(t, benchMine+"duration: 8s\nships: [{name: a, route: [[-100, 0], [100, 0]], speed: 10}]")
	if r.wantTable(t, "m a 0.0 8.0 20.0 8.0 hardware 1"); r.Ended != "duration" || r.Simulated != 8 {
		t.Errorf("%+v", r.Summary)
	}
}

// The second mine fires first, and takes the ship out of the first one's encounter.
const twoMines = `
mine_types:
  wide: {encounter_range: 100m, actuation_range: 10m, ship_count: 1, hardware: true}
  near: {encounter_range: 20m, actuation_range: 10m, ship_count: 1, hardware: true}
mines: [{name: m1, type: wide, at: [0, 0]}, {name: m2, type: near, at: [-50, 0]}]
ships: [{name: a, route: [[-200, 0], [200, 0]], speed: 10}]
`

func TestTwoMinesWantOneShip(t *testing.T) {
	r := play(t, twoMines+"when_busy: model")
	r.wantTable(t, "m1 a 10.0 15.0 50.0 15.0 hardware 0", "m2 a 13.0 15.0 0.0 15.0 fallback 1")
	if h := r.Hardware; h.Encounters != 1 || h.Fallbacks != 1 || r.Outcomes[0].Detonations != 1 {
		t.Errorf("%+v", r.Summary)
	}
	r = play(t, twoMines)
	r.wantTable(t, "m1 a 10.0 14.0 60.0 14.0 hardware 0", "m2 a 13.0 14.0 10.0 14.0 hardware 1")
	if h := r.Hardware; h.Encounters != 2 || h.Fallbacks != 0 || r.Outcomes[0].Detonations != 1 {
		t.Errorf("%+v", r.Summary)
	}
}
