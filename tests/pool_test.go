package tests

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tidelock/tidelock/internal/store/results"
)

// twoTypes has a mine of each type in one place, so that nothing but the rig tells their encounters apart.
const twoTypes = `
frame: 10ms
mine_types:
  first: {encounter_range: 20m, actuation_range: 10m, ship_count: 5, hardware: true, rig: alive}
  second: {encounter_range: 20m, actuation_range: 10m, ship_count: 5, hardware: true, rig: dead}
mines: [{name: m1, type: first, at: [0, 0]}, {name: m2, type: second, at: [0, 0]}]
ships: [{name: a, route: [[-100, 2], [100, 2]], speed: 50}]
`

// parallelChannels has ships that meet hardware at the same time, each in a channel of its own. In
// the first channel a mine may sink the ship on its way to the next, which belies a forecast.
func parallelChannels(n int) string {
	mines, ships := "", ""
	for i := range n {
		mines += fmt.Sprintf("  - {name: m%d, type: hw, at: [0, %d]}\n", i, 100*i)
		ships += fmt.Sprintf("  - {name: s%d, route: [[-100, %d], [100, %[2]d]], speed: 50}\n", i, 100*i+2+3*(i%4))
	}
	return "frame: 10ms\nmine_types:\n  hw: {encounter_range: 20m, actuation_range: 10m, hardware: true}\n" +
		"  plain: {encounter_range: 20m, actuation_range: 10m, probability: 0.3}\nmines:\n" + mines +
		"  - {name: next, type: hw, at: [15, 0]}\n  - {name: p, type: plain, at: [-60, 100]}\nships:\n" + ships
}

// emulatedRig starts an emulator for a rig of this name, in a folder of its own.
func emulatedRig(t *testing.T, name string, args ...string) (rig string, emulator *process) {
	t.Helper()
	rig = save(t, t.TempDir(), name+".yaml", "version: 1\ndevices:\n  - {name: bench, driver: shm, path: bench.shm, timeout: 10s, max_silence: 1s}\n")
	return rig, emulate(t, rig, args...)
}

func (r *result) wantResultsOf(t *testing.T, want *result) {
	t.Helper()
	if !slices.Equal(r.Outcomes, want.Outcomes) || !reflect.DeepEqual(r.passages, want.passages) || r.Hardware.Runs != want.Hardware.Runs {
		t.Errorf("several rigs: %+v\n%s\none rig: %+v\n%s", r.Summary, r.table(), want.Summary, want.table())
	}
	replayed(t, 0, r.dir, "--verify")
}

func TestATypeGoesOnlyToItsRig(t *testing.T) {
	t.Parallel()
	alive, _ := emulatedRig(t, "alive")
	dead, _ := emulatedRig(t, "dead", "--probability", "0")
	scenario := save(t, t.TempDir(), "s.yaml", twoTypes)
	r := run(t, scenario, "--lockstep", "--rig", dead, "--rig", alive)
	wantRows(t, r.dir, "select mine, rig, actuations from encounters order by mine", "m1,alive,1\nm2,dead,0")
	start(t, "replay", r.dir).expect(0, "alive", "dead")
	replayed(t, 0, r.dir, "--verify")
	report := filepath.Join(t.TempDir(), "report.html")
	start(t, "report", r.dir, "--out", report).expect(0)
	if page, _ := os.ReadFile(report); !strings.Contains(string(page), `"rig":"dead"`) {
		t.Error("the report does not say which rig played an encounter")
	}
	if again := run(t, "--resume", r.dir); again.Hardware.Runs != 0 || !slices.Equal(again.Outcomes, r.Outcomes) {
		t.Errorf("resumed: %+v, want the same outcomes from no rig run", again.Summary)
	}
	start(t, "run", scenario, "--rig", alive).expect(2, `a rig named "dead"`)
	start(t, "run", scenario, "--rig", alive, "--rig", alive).expect(2, "both drive")
	const atOneAddress = `driver: udp, address: "127.0.0.1:9"`
	start(t, "run", scenario, "--rig", saveRig(t, atOneAddress), "--rig", saveRig(t, atOneAddress)).expect(2, "both drive 127.0.0.1:9")

	// The two files have one text, and a shared folder must still keep their answers apart.
	one, plays := save(t, t.TempDir(), "s.yaml", onePass), t.TempDir()
	for rig, want := range map[string]int{alive: 1, dead: 0} {
		if r := run(t, one, "--lockstep", "--rig", rig, "--plays", plays); r.Outcomes[0].Actuations != want {
			t.Errorf("%s: %d actuations, want %d", rig, r.Outcomes[0].Actuations, want)
		}
	}
}

func TestAPoolGivesTheResultsOfOneRig(t *testing.T) {
	t.Parallel()
	// On the clock, a device in another process may lawfully miss a frame, and so actuate a frame later. These rigs miss none.
	const text = "signals: {actuations: edges(stimulus >= 1)}"
	a, b := save(t, t.TempDir(), "bench.yaml", text), save(t, t.TempDir(), "bench.yaml", text)
	scenario := save(t, t.TempDir(), "s.yaml", parallelChannels(8))
	for _, replications := range []string{"20", "1100"} {
		one := run(t, scenario, "--lockstep", "--replications", replications, "--rig", a)
		two := run(t, scenario, "--speed", "4", "--replications", replications, "--rig", a, "--rig", b)
		two.wantResultsOf(t, one)
		if h := two.Hardware; len(h.Rigs) != 2 || h.Rigs[0].Runs == 0 || h.Rigs[1].Runs == 0 || h.Rigs[0].Runs+h.Rigs[1].Runs != h.Runs {
			t.Errorf("want the rig runs divided between both: %+v", h)
		}
	}
}

// A forecast that misses the first ship's encounter has a rig play the second's, which has the same key.
func TestAPlayMadeAheadIsLoggedForTheEncounterThatNeedsIt(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	scenario := save(t, dir, "s.yaml", `
frame: 20ms
samples: 3
mine_types:
  r: {encounter_range: 20, actuation_range: 10, ship_count: 2, hardware: true, damage_range: 30}
  q: {encounter_range: 15, actuation_range: 10, ship_count: 2, hardware: true}
  p: {encounter_range: 20, actuation_range: 12, probability: 0.4}
mines: [{name: m0, type: r, at: [14, 8]}, {name: m1, type: q, at: [9, 4]}, {name: m2, type: p, at: [-4, 8]}, {name: m3, type: r, at: [-44, -7]},
  {name: m4, type: q, at: [28, 6]}, {name: m5, type: p, at: [54, 8]}, {name: m6, type: r, at: [7, 7]}]
ships:
  - {name: first, route: [[-100, 3], [100, 3]], speed: 30, start: 3}
  - {name: second, route: [[-100, 3], [100, 3]], speed: 30, start: 20}
  - {name: oncoming, route: [[100, 0], [-100, 0]], speed: 30}
`)
	r, q := save(t, dir, "r.yaml", "signals: {actuations: edges(stimulus > 1)}"), save(t, dir, "q.yaml", "signals: {actuations: edges(stimulus > 2)}")
	replayed(t, 0, run(t, scenario, "--lockstep", "--replications", "40", "--rig", r, "--rig", r, "--rig", q).dir, "--verify")
}

func TestARigThatFaultsLeavesItsPool(t *testing.T) {
	t.Parallel()
	good, _ := emulatedRig(t, "bench")
	bad := save(t, t.TempDir(), "bench.yaml", "version: 1\ndevices:\n  - {name: bench, driver: shm, path: bench.shm, timeout: 300ms}\n")
	emulate(t, bad, "--faults", "silent", "--share", "1")
	scenario := save(t, t.TempDir(), "s.yaml", parallelChannels(4)+"on_fault: retry\n")
	r := run(t, scenario, "--lockstep", "--replications", "5", "--rig", bad, "--rig", good)
	r.wantResultsOf(t, run(t, scenario, "--lockstep", "--replications", "5", "--rig", good))
	if h := r.Hardware; h.Faults != 1 || !h.Rigs[0].Left || h.Rigs[1].Left || !strings.Contains(r.codes(), "rig_left") {
		t.Errorf("want one fault, after which the first rig has left: %+v, warnings %v", h, r.Warnings)
	}
}

func TestRemoteBridgesJoinAPool(t *testing.T) {
	t.Parallel()
	_, address := serveRTI(t)
	bridges := map[string]*process{}
	for _, name := range []string{"east", "west"} {
		bridges[name] = start(t, "bridge", "--rti", address, "--federation", name, "--frame", "10ms", "--speed", "4").await("idle")
	}
	dir := t.TempDir()
	scenario := save(t, dir, "s.yaml", parallelChannels(6)+"on_fault: retry\n")
	want := run(t, scenario, "--lockstep", "--replications", "10")
	remote := []string{scenario, "--replications", "10", "--rti", address, "--bridge", "east", "--bridge", "west"}
	r := run(t, remote...)
	if r.wantResultsOf(t, want); len(r.Hardware.Rigs) != 2 || r.Hardware.Rigs[0].Runs == 0 || r.Hardware.Rigs[1].Runs == 0 {
		t.Errorf("want rig runs at both bridges: %+v", r.Hardware)
	}

	shard := func(i string) *process {
		return start(t, append([]string{"run", "--shard", i + "/2", "--plays", dir + "/plays", "--out", dir + "/" + i}, remote...)...)
	}
	for _, p := range []*process{shard("0"), shard("1")} {
		p.expect(0)
	}
	var merged results.Summary
	start(t, "merge", dir+"/0", dir+"/1", "--out", dir+"/all", "--json").json(&merged)
	if !slices.Equal(merged.Outcomes, want.Outcomes) || merged.Hardware.Runs != want.Hardware.Runs {
		t.Errorf("shards that take turns at the bridges: %+v, want %+v", merged, want.Summary)
	}
	replayed(t, 0, dir+"/all", "--verify")

	r = &result{dir: filepath.Join(dir, "lost")}
	p := start(t, append([]string{"run", "--json", "--out", r.dir}, remote...)...).await("→ rig")
	bridges["west"].cmd.Process.Signal(syscall.SIGTERM)
	if p.json(&r.Summary); !slices.Equal(r.Outcomes, want.Outcomes) {
		t.Errorf("after losing a bridge: %+v, want %+v", r.Summary, want.Summary)
	}
}

func TestARigRunIsKeptOnlyForTheSameSignalsAndProperties(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for i, c := range []struct {
		gain, table, size, fault string
		actuations, runs         int
	}{
		{"1", "1", "1", "0", 1, 1}, {"1", "1", "1", "0", 1, 0},
		{"0", "1", "1", "0", 0, 1}, {"1", "0", "1", "0", 0, 1}, {"1", "1", "0", "0", 0, 1}, {"1", "1", "1", "-99", 0, 1},
	} {
		save(t, dir, "t.csv", "time,x\n0,"+c.table+"\n9,"+c.table+"\n")
		rig := save(t, dir, "rig.yaml", "parameters: {gain: "+c.gain+"}\nmodels: {t: {table: t.csv}}\nfaults: [{signal: level, offset: "+c.fault+"}]\n"+
			"signals: {level: gain * t.x * ship.size * stimulus, actuations: edges(level > 1)}\n")
		r := play(t, strings.Replace(onePass, "speed: 20}", "speed: 20, properties: {size: "+c.size+"}}", 1), "--rig", rig, "--plays", dir+"/plays")
		if r.Outcomes[0].Actuations != c.actuations || r.Hardware.Runs != c.runs {
			t.Errorf("case %d: %d actuations from %d rig runs, want %d from %d", i, r.Outcomes[0].Actuations, r.Hardware.Runs, c.actuations, c.runs)
		}
	}
}

// BenchmarkTwoRigs runs a campaign on the clock, on one emulated rig and then on two.
func BenchmarkTwoRigs(b *testing.B) {
	dir := b.TempDir()
	tidelock := func(args ...string) *exec.Cmd { return exec.CommandContext(b.Context(), binary(), args...) }
	var rigs []string
	for _, name := range []string{"a", "b"} {
		rig := filepath.Join(dir, name+".yaml")
		os.WriteFile(rig, []byte("name: bench\nframe: 10ms\ndevices: [{name: d, driver: shm, path: "+name+".shm}]\n"), 0o644)
		if err := tidelock("simhw", "--rig", rig).Start(); err != nil {
			b.Fatal(err)
		}
		rigs = append(rigs, "--rig", rig)
	}
	var seconds [2]float64
	for b.Loop() {
		for i := range seconds {
			began := time.Now()
			args := []string{"run", must(filepath.Abs("../examples/plans/plans.yaml")), "--replications", "128", "--speed", "8", "--out", b.TempDir()}
			if output, err := tidelock(append(args, rigs[:2*i+2]...)...).CombinedOutput(); err != nil {
				b.Fatalf("%v: %s", err, output)
			}
			seconds[i] += time.Since(began).Seconds()
		}
	}
	b.ReportMetric(seconds[0]/float64(b.N), "s-on-one")
	b.ReportMetric(seconds[1]/seconds[0], "two/one")
}
