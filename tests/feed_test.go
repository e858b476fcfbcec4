package tests

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/base/tty"
	"github.com/tidelock/tidelock/internal/connect/feed"
	"github.com/tidelock/tidelock/internal/store/results"
)

// straightRun reports a ship every five seconds, from 400 m west of the mine at 10 m/s.
func straightRun() string {
	rows := "id,time,x,y\n"
	for second := 0; second <= 80; second += 5 {
		rows += fmt.Sprintf("a,%d,%d,10\n", second, 10*second-400)
	}
	return rows
}

func TestAFeedReachesTheHardwareAndReplays(t *testing.T) {
	dir := t.TempDir()
	scenario, reports := save(t, dir, "s.yaml", benchMine+"frame: 10ms"), save(t, dir, "feed.csv", straightRun())
	for _, pace := range [][]string{{"--lockstep"}, {"--speed", "40"}} {
		r := run(t, append(pace, scenario, "--feed", reports)...)
		if p := r.passages; len(p) != 1 || p[0]["decided_by"] != "hardware" || p[0]["actuations"] != "1" || p[0].number("closest_s") < 39 || p[0].number("closest_s") > 43 {
			t.Errorf("%v:\n%s", pace, r.table())
		}
		if got := replayed(t, 0, r.dir, "--verify"); !*got.Identical || r.Ships != 1 || r.Feed.Reports != 17 || r.Hardware.Runs != 1 {
			t.Errorf("%v: %+v, %+v", pace, got, r.Summary)
		}
	}
}

func TestBadReportsAreCounted(t *testing.T) {
	rows := strings.Replace(straightRun(), "a,50,", "a,45,50,10\na,7,0,0\na,46,90000,0\nb,1000000000,0,0\nb,47,,\nnonsense\nc,20,500,500\na,50,", 1) + "d,600,900,900\nd,700,900,900\n"
	cmd := exec.Command(binary(), "run", save(t, t.TempDir(), "s.yaml", strings.Replace(benchMine, "true", "false", 1)), "--feed", "-", "--lockstep", "--json")
	cmd.Stdin = strings.NewReader(rows)
	var s results.Summary
	startCommand(t, cmd).json(&s)
	if want := (feed.Counts{Reports: 20, Late: 1, Behind: 1, Repeated: 1, Absurd: 2, NoFix: 1, Unreadable: 1, Missing: 2}); *s.Feed != want || s.Outcomes[0].Actuations != 1 {
		t.Errorf("%+v, %+v", *s.Feed, s.Outcomes)
	}
	start(t, "run", "--feed", "nowhere.csv").expect(2, "nowhere.csv: no such file")
}

func TestReplicationsThatDisagreeArePruned(t *testing.T) {
	dir := t.TempDir()
	scenario := save(t, dir, "s.yaml", "mine_types: {t: {encounter_range: 100m, actuation_range: 30m, probability: 0.9}}\nmines: [{name: m, type: t, at: [0, 0]}]")
	var s results.Summary
	p := start(t, "run", scenario, "--feed", save(t, dir, "feed.csv", straightRun()), "--speed", "40", "--replications", "64", "--json")
	p.json(&s)
	p.expect(0, "next 60 min", "of 64 replications agree with the feed")
	for _, o := range s.Outcomes {
		if o.Pruned != (o.ShipsLost == 1) {
			t.Errorf("%+v", o)
		}
	}
}

func TestHarborAsAFeed(t *testing.T) {
	r := play(t, `
origin: {lat: 40.65, lon: -74.05}
mine_types: {t: {encounter_range: 150m, actuation_range: 60m, ship_count: 1000}}
mines: [{name: a, type: t, at: [600, -3900]}, {name: c, type: t, at: [2400, 3000]}]`, "--feed", testenv.Data(t, "ais/harbor.csv"))
	if c := r.Feed; r.Ships != 295 || c.Reports+c.Repeated+c.Absurd != 8689 || c.FilterError > 0.7*c.ReckoningError || len(r.passages) < 10 {
		t.Errorf("%d passages, %+v", len(r.passages), *c)
	}
}

func TestAFeedFromASerialReceiver(t *testing.T) {
	capture, _ := os.ReadFile(testenv.Data(t, "serial/ais-receiver.bin"))
	dir := t.TempDir()
	receiver, err := tty.Serve(dir+"/port", tty.Settings{Baud: 38400})
	if err != nil {
		t.Fatal(err)
	}
	defer receiver.Close()
	var s results.Summary
	p := start(t, "run", save(t, dir, "s.yaml", "origin: {lat: 37.9, lon: 23.6}\nduration: 3s"), "--feed", dir+"/port", "--json").await("seed 1")
	eventually(t, func() bool { n, _ := receiver.Write(capture); capture = capture[n:]; return len(capture) == 0 }, p.text)
	if p.json(&s); s.Feed.Reports+s.Feed.Repeated+s.Feed.Absurd != 91 || s.Ships != 39 {
		t.Errorf("%d ships, %+v", s.Ships, *s.Feed)
	}
}

func TestOneWrongTimeCostsOneReport(t *testing.T) {
	dir := t.TempDir()
	scenario := save(t, dir, "s.yaml", strings.Replace(benchMine, "true", "false", 1))
	for _, wrong := range []string{"b,31000000,0,0\n", "b,-31000000,0,0\n"} {
		rows := strings.Replace(straightRun(), "y\n", "y\n"+wrong, 1) + "lone,80,0,0\n"
		for _, feed := range []string{"-", save(t, dir, "feed.csv", rows)} {
			cmd := exec.Command(binary(), "run", scenario, "--feed", feed, "--speed", "500", "--json")
			cmd.Stdin = strings.NewReader(rows)
			var s results.Summary
			if startCommand(t, cmd).json(&s); s.Feed.Absurd != 1 || s.Feed.Reports != 18 || s.Outcomes[0].Actuations != 1 || s.Simulated > 90 {
				t.Errorf("%s with %s: %+v, %+v", feed, wrong, *s.Feed, s)
			}
		}
	}
}

// Ships wander among hardware and model mines whose blasts reach far.
const mixedFields = `
frame: 200ms
mine_types:
  rig: {encounter_range: 120m, actuation_range: 60m, ship_count: 3, damage_range: 150m, hardware: true}
  plain: {encounter_range: 150m, actuation_range: 120m, ship_count: 2, damage_range: 250m, probability: 0.4}
fields:
  - {name: r, type: rig, count: 2, area: [[-200, -200], [200, -200], [200, 200], [-200, 200]]}
  - {name: p, type: plain, count: 2, area: [[-200, -200], [200, -200], [200, 200], [-200, 200]]}
ships: [{name: routed, route: [[-600, 0], [600, 0]], speed: 8}]
`

func TestAFeedsReplicationIsTheSameAloneAndReplays(t *testing.T) {
	const text = mixedFields
	for seed := range uint64(6) {
		dice, rows := rand.New(rand.NewPCG(seed, 0)), "id,t,x,y\n"
		var at [6][2]float64
		for second := range 120 {
			ship := second % 6
			if at[ship] == [2]float64{} {
				at[ship] = [2]float64{800*dice.Float64() - 400, 800*dice.Float64() - 400}
			}
			if at[ship] = [2]float64{at[ship][0] + 100*dice.Float64() - 50, at[ship][1] + 100*dice.Float64() - 50}; second >= 12*ship {
				rows += fmt.Sprintf("%d,%d,%.0f,%.0f\n", ship, second, at[ship][0], at[ship][1])
			}
		}
		args := []string{"--feed", save(t, t.TempDir(), "feed.csv", rows), "--seed", fmt.Sprint(seed)}
		all, alone := play(t, text, append(args, "--replications", "4")...), play(t, text, append(args, "--replication", "2")...)
		if replayed(t, 0, all.dir, "--verify"); all.Outcomes[2] != alone.Outcomes[0] {
			t.Errorf("seed %d: alone %+v, in the campaign %+v", seed, alone.Outcomes[0], all.Outcomes[2])
		}
		start(t, "run", "--resume", all.dir).expect(2, "--feed")
	}
}

func TestAFeedTakesATrackFilesKeysAsFlags(t *testing.T) {
	dir := t.TempDir()
	scenario := save(t, dir, "s.yaml", "mines: []")
	rows := save(t, dir, "f.csv", "Boat,time,x,y\nb,01/02/2020 23:59,0,0\nb,02/02/2020 00:01,9,0")
	start(t, "run", scenario, "--feed", rows).expect(2, "--feed-columns")
	if r := run(t, scenario, "--lockstep", "--feed", rows, "--feed-columns", "id=Boat", "--feed-date-order", "day_first"); r.Feed.Reports != 2 {
		t.Errorf("%+v", r.Feed)
	}
	start(t, "run", scenario, "--feed", save(t, dir, "bad.csv", "id,time,x,y\n"+strings.Repeat("a,b,c,d\n", 99))).expect(2, "bad.csv:2")
}

// A report can split an encounter's replications while the rig plays it. The answers of that
// rig run must then play no part in the script of the replications that need another.
func TestReplicationsThatSplitOnTheRigKeepTheirOwnAnswers(t *testing.T) {
	for _, c := range []struct{ file, seed, rig string }{
		{"split_then_actuation.csv", "56", "actuation_range: 60m, ship_count: 3"},
		{"split_then_detonation.csv", "213", "actuation_range: 75m, ship_count: 2"},
	} {
		text := strings.Replace(mixedFields, "actuation_range: 60m, ship_count: 3", c.rig, 1)
		args := []string{"--feed", must(filepath.Abs("testdata/feeds/" + c.file)), "--seed", c.seed}
		var alone []encounter.Outcome
		for k := range 4 {
			alone = append(alone, play(t, text, append(args, "--replication", fmt.Sprint(k))...).Outcomes...)
		}
		for range 8 { // whether an answer has come by the time of the split depends on the host
			if got := play(t, text, append(args, "--replications", "4")...).Outcomes; !slices.Equal(got, alone) {
				t.Fatalf("%s: together %+v, alone %+v", c.file, got, alone)
			}
		}
	}
}
