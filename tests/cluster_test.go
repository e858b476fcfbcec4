package tests

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/internal/store/results"
)

// sweptChannel has chance, hardware and samples in it, and takes few frames.
const sweptChannel = `
frame: 20ms
samples: 3
mine_types:
  hw: {encounter_range: 20m, actuation_range: 10m, ship_count: 2, hardware: true}
  plain: {encounter_range: 20m, actuation_range: 10m, probability: 0.3}
mines: [{name: p, type: plain, at: [-60, 0]}, {name: m, type: hw, at: [0, 0]}, {name: q, type: plain, at: [60, 0]}]
ships:
  - {name: a, route: [[-100, 2], [100, 2]], speed: 50}
  - {name: 'b, "second"', route: [[-100, 3], [100, 3]], speed: 50, start: 1min}
plans: [{name: none}, {name: "=sweep", wait: true, sweepers: [{name: w, route: [[-100, 1], [-40, 1]], speed: 5, tow: 30}]}]
`

// sameCampaign holds a run's folder against one process's.
func sameCampaign(t *testing.T, got results.Summary, dir string, want *result) {
	t.Helper()
	if !slices.Equal(got.Outcomes, want.Outcomes) || !reflect.DeepEqual(got.Risks, want.Risks) || got.Hardware.Encounters != want.Hardware.Encounters {
		t.Errorf("%d outcomes, %d encounters and %+v, want %d, %d and %+v", len(got.Outcomes), got.Hardware.Encounters, got.Risks, len(want.Outcomes), want.Hardware.Encounters, want.Risks)
	}
	if !reflect.DeepEqual(readCSV(t, filepath.Join(dir, "passages.csv")), want.passages) {
		t.Error("the passages differ from one process's")
	}
	lost := 0
	for _, o := range want.Outcomes {
		lost += o.ShipsLost
	}
	for _, sql := range []string{
		"select sum(ships_lost) as n from outcomes",
		"select sum(replications) as n from events where kind = 'lost'",
		"select count(*) as n from event_replications join events using (id) join outcomes using (replication, plan) where kind = 'lost' and ships_lost > 0",
	} {
		if n := query(t, dir, sql)[0]["n"]; n != float64(lost) {
			t.Errorf("%s: %v, want %d", sql, n, lost)
		}
	}
	start(t, "report", dir, "--replication", fmt.Sprint(len(want.Outcomes)/2-1)).expect(0)
	if r := replayed(t, 0, dir, "--verify"); !*r.Identical || r.Frames != got.Hardware.Frames {
		t.Errorf("the replay: %+v, want %d identical frames", r, got.Hardware.Frames)
	}
}

func TestShardsShareTheirRigRunsAndMergeToOneCampaign(t *testing.T) {
	dir := t.TempDir()
	scenario := save(t, dir, "s.yaml", sweptChannel)
	rig := save(t, dir, "rig.yaml", "signals: {actuations: edges(stimulus > 1)}")
	shard := func(name, which string, more ...string) *process {
		return start(t, append([]string{"run", scenario, "--rig", rig, "--lockstep", "--replications", "50", "--shard", which, "--plays", dir + "/plays", "--out", dir + "/" + name}, more...)...)
	}
	for _, p := range []*process{shard("0", "0/3"), shard("1", "1/3"), shard("2", "2/3")} {
		p.expect(0)
	}
	whole := run(t, scenario, "--rig", rig, "--lockstep", "--replications", "50")
	var merged results.Summary
	start(t, "merge", dir+"/2", dir+"/0", dir+"/1", "--out", dir+"/all", "--json").json(&merged)
	if merged.Hardware.Runs != whole.Hardware.Runs || merged.Warnings == nil {
		t.Errorf("the shards took %d rig runs and the campaign %d; warnings %v", merged.Hardware.Runs, whole.Hardware.Runs, merged.Warnings)
	}
	sameCampaign(t, merged, dir+"/all", whole)

	shard("seed", "1/3", "--seed", "9").expect(0)
	save(t, dir, "rig.yaml", "signals: {actuations: edges(stimulus > 2)}")
	shard("rig", "1/3").expect(0)
	shard("bad", "3/3").expect(2, "--shard 3/3")
	save(t, dir, "s.yaml", strings.Replace(sweptChannel, "0.3", "0.4", 1))
	shard("other", "1/3").expect(0)
	for with, words := range map[string]string{
		dir + "/0": "shard 0/3 is doubled", dir + "/seed": "seed (shard 1/3) is of another seed", dir + "/other": "other (shard 1/3) is of another scenario", whole.dir: "is no shard",
		dir + "/rig": "rig (shard 1/3) is of another rig",
	} {
		start(t, "merge", dir+"/0", dir+"/2", with, "--out", dir+"/no").expect(2, words, "missing: shard 1/3")
	}
	if _, err := os.Stat(dir + "/no"); err == nil {
		t.Error("a refused merge has left a folder")
	}
}

func TestAKilledShardBlocksNobodyAndRunsAgain(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	scenario := save(t, dir, "s.yaml", sweptChannel)
	shard := func(which string, more ...string) *process {
		return start(t, append([]string{"run", scenario, "--replications", "20", "--shard", which + "/2", "--plays", dir + "/plays", "--out", dir + "/" + which}, more...)...)
	}
	killed := shard("0", "--speed", "0.001").await("#1 m → rig")
	other := shard("1", "--lockstep").await("Waiting for a rig run")
	killed.cmd.Process.Kill()
	killed.wait()
	other.expect(0)
	start(t, "merge", dir+"/0", dir+"/1").expect(2, "(shard 0/2) is unfinished")
	start(t, "run", "--resume", dir+"/0", "--lockstep").expect(0, "shard 0/2", "taken from the folder")
	var merged results.Summary
	start(t, "merge", dir+"/0", dir+"/1", "--out", dir, "--json").json(&merged)
	if whole := run(t, scenario, "--lockstep", "--replications", "20"); !slices.Equal(merged.Outcomes, whole.Outcomes) || merged.Hardware.Runs != whole.Hardware.Runs {
		t.Errorf("merged: %+v\none process: %+v", merged, whole.Summary)
	}
}

func TestALargeCampaignGoesInBatches(t *testing.T) {
	scenario := save(t, t.TempDir(), "s.yaml", sweptChannel)
	all, first := run(t, scenario, "--lockstep", "--replications", "1100"), run(t, scenario, "--lockstep", "--replications", "1000")
	if !slices.Equal(all.Outcomes[:1000], first.Outcomes[:1000]) || !slices.Equal(all.Outcomes[1100:2100], first.Outcomes[1000:]) || all.Hardware.Runs != first.Hardware.Runs {
		t.Errorf("batches change the outcomes or the rig runs: %+v, and in one %+v", all.Hardware, first.Hardware)
	}
	sameCampaign(t, all.Summary, all.dir, all)

	brief := run(t, scenario, "--lockstep", "--replications", "1100", "--detail", "200")
	kept := slices.DeleteFunc(slices.Clone(all.passages), func(r row) bool { return r.number("replication") >= 200 })
	if !slices.Equal(brief.Outcomes, all.Outcomes) || !reflect.DeepEqual(brief.passages, kept) || brief.Warnings[0].Code != "detail_limited" {
		t.Errorf("--detail 200 keeps %d passages, want %d; warnings %v", len(brief.passages), len(kept), brief.Warnings)
	}
	start(t, "query", brief.dir, "select count(*) from passages").expect(0, fmt.Sprint(len(kept)), "only for replications below 200")
	start(t, "why", brief.dir, "a", "--replication", "200").expect(2, "only for replications below 200")
	replayed(t, 0, brief.dir, "--verify")
}

func TestAQueryReadsPassagesFromTheirFileAsFromACopy(t *testing.T) {
	r := play(t, sweptChannel, "--replications", "20")
	for _, where := range []string{
		"1", "replication = 7", "replication = '7'", "replication = 7.0", `ship = 'b, "second"'`, "plan = '=sweep' and mine = 'm'", "mine in ('p', 'q')", "ship = 'A' collate nocase", "closest_m < 2.5",
	} {
		linked := query(t, r.dir, "select * from passages where "+where+" order by 1, 2, 3, 10")
		copied := query(t, r.dir, "with one as (select 1) select * from passages where "+where+" order by 1, 2, 3, 10")
		if !reflect.DeepEqual(linked, copied) || len(linked) == 0 && !strings.Contains(where, "'7'") {
			t.Errorf("where %s: %d rows from the file, and %d from a copy", where, len(linked), len(copied))
		}
	}
}

func TestSubmitRefusesBeforeItAsksForNodes(t *testing.T) {
	dir := t.TempDir()
	submit := func(text string, more ...string) *process {
		return start(t, append([]string{"submit", save(t, dir, "s.yaml", text), "--replications", "4", "--out", dir + "/out"}, more...)...)
	}
	submit(sweptChannel, "--shards", "5").expect(2, "--shards")
	submit("ships: 3", "--shards", "2").expect(2, "s.yaml:1")
}

// noisySweep fails in its last case alone.
const noisySweep = `
frame: 100ms
duration: 2s
parameters: {gain: 1}
signals: {x: "prev(x, 0) + gain * dt", seen: x}
faults: [{signal: seen, noise: 0.01}]
checks: [{name: low, always: seen < 9}]
sweep: {gain: [0, 1, 2, 3, 5]}
`

func sameCases(t *testing.T, got, want results.Direct) {
	t.Helper()
	for _, s := range []results.Direct{got, want} {
		for i := range s.Cases {
			s.Cases[i].Wall = 0
		}
	}
	if !reflect.DeepEqual(got.Cases, want.Cases) || got.Verdict != want.Verdict || got.Simulated != want.Simulated || got.Hardware.Frames != want.Hardware.Frames {
		t.Errorf("merged: %+v\none process: %+v", got, want)
	}
}

func TestTheCasesOfATestAreShardedAndMerged(t *testing.T) {
	t.Parallel()
	sweep := save(t, t.TempDir(), "t.yaml", noisySweep)
	thermostat := must(filepath.Abs("../examples/thermostat/test.yaml")) // its shards each need a port
	for file, status := range map[string]int{sweep: 1, thermostat: 0} {
		dir := t.TempDir()
		first := start(t, "test", file, "--lockstep", "--shard", "0/2", "--out", dir+"/0")
		start(t, "test", file, "--lockstep", "--shard", "1/2", "--out", dir+"/1").expect(status, "shard 1/2")
		first.expect(0)
		start(t, "merge", dir+"/0", "--out", dir+"/no").expect(2, "missing: shard 1/2")
		var merged results.Direct
		p := start(t, "merge", dir+"/1", dir+"/0", "--out", dir+"/all", "--json", "--junit", dir+"/junit.xml").expect(status)
		if err := json.Unmarshal([]byte(p.stdout.String()), &merged); err != nil {
			t.Fatal(err)
		}
		whole := runTest(t, status, file, "--lockstep", "--shard", "0/1")
		sameCases(t, merged, whole.Direct)
		const sql = `select "case", count(*), max(time_s), sum(value) from samples where signal in ('seen', 'room') group by 1`
		if got, want := query(t, dir+"/all", sql), query(t, whole.dir, sql); !reflect.DeepEqual(got, want) || len(got) != len(merged.Cases) {
			t.Errorf("the merged signals: %v, want %v", got, want)
		}
		replayed(t, 0, dir+"/all", "--verify")
		start(t, "report", dir+"/all").expect(0)
		if junit := string(must(os.ReadFile(dir + "/junit.xml"))); strings.Count(junit, "<failure") != status {
			t.Errorf("want %d failures in %s", status, junit)
		}
		if file == sweep {
			start(t, "test", save(t, dir, "t.yaml", noisySweep+"seed: 2\n"), "--lockstep", "--shard", "1/2", "--out", dir+"/other").expect(1)
			start(t, "merge", dir+"/0", dir+"/other", "--out", dir+"/no").expect(2, "is of another test")
		}
	}
	start(t, "test", sweep, "--shard", "0/6").expect(2, "too few cases")
	start(t, "test", thermostat, "--shard", "0/2", "--rig", filepath.Dir(thermostat)+"/rig.yaml").expect(2, "without hardware")

	networked := exec.Command(binary(), "test", "t.yaml", "--shard", "0/2")
	networked.Dir = t.TempDir()
	save(t, networked.Dir, "rig.yaml", `devices: [{name: d, driver: modbus, address: "127.0.0.1:15020", send: [{name: x, type: u16, register: 0}], receive: [{name: y, type: u16, register: 1}]}]`)
	save(t, networked.Dir, "logic.yaml", "signals: {d.y: d.x}")
	save(t, networked.Dir, "t.yaml", "rig: rig.yaml\nemulate: logic.yaml\nframe: 10ms\nduration: 1s\ncases: [{name: a}, {name: b}]")
	startCommand(t, networked).expect(2, "would share the device")
}
