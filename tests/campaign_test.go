package tests

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/store/results"
)

func TestThreePlansShareOneRig(t *testing.T) {
	text, _ := os.ReadFile(filepath.Join(testenv.Root(t), "examples/plans/plans.yaml"))
	example := string(text) + "frame: 20ms\n"
	all := play(t, example, "--replications", "128", "--workers", "2")
	none, sweep, hunt := all.Risks[0].PerShip, all.Risks[1].PerShip, all.Risks[2].PerShip
	if h := all.Hardware; len(all.Outcomes) != 384 || h.Fallbacks != 0 || h.Runs*10 > h.Encounters || max(sweep.High, hunt.High) > none.Low {
		t.Errorf("%+v, %+v", all.Hardware, all.Risks)
	}
	for plan, o := range play(t, example, "--replication", "77").Outcomes {
		if o != all.Outcomes[128*plan+77] {
			t.Errorf("alone %+v, in the campaign %+v", o, all.Outcomes[128*plan+77])
		}
	}
	if last := all.passages[len(all.passages)-1]; last["plan"] != "hunt" || last["replication"] != "127" {
		t.Errorf("the last passage: %v", last)
	}
}

func TestSamplesKeepSeveralPlays(t *testing.T) {
	r := play(t, benchMine+"samples: 3\nships: [{name: a, route: [[-50, 0], [50, 0]], speed: 100}]", "--replications", "40")
	if h := r.Hardware; h.Encounters != 40 || h.Runs != 3 {
		t.Errorf("%+v", h)
	}
	start(t, "run", "--replications", "0").expect(2, "--replications")
	start(t, "run", "--replications", "4", "--replication", "4").expect(2, "--replication ")
}

func TestResumePlaysNothingTwice(t *testing.T) {
	dir := t.TempDir()
	text := benchMine + `ships:
  - {name: a, route: [[-20, 0], [20, 0]], speed: 400}
  - {name: b, route: [[-90, 0], [90, 0]], speed: 2, start: 1min}`
	scenario, out := save(t, dir, "s.yaml", text), dir+"/out"
	first := start(t, "run", scenario, "--out", out, "--replications", "4").await("#2 m → rig")
	start(t, "run", "--resume", out).expect(2, "still going")
	first.cmd.Process.Kill()
	first.wait()

	save(t, dir, "s.yaml", strings.Replace(text, "speed: 2", "speed: 3", 1))
	start(t, "run", scenario, "--resume", out).expect(2, "scenario or its seed has changed")
	save(t, dir, "s.yaml", text)
	start(t, "run", "--resume", out, "--rig", save(t, dir, "rig.yaml", "devices: [{name: d, driver: shm, path: d}]")).expect(2, "rig has changed")

	start(t, "run", "--resume", out, "--replications", "2").expect(2, "would replace")

	whole := play(t, text, "--replications", "4")
	for _, runs := range []int{1, 0} {
		var resumed results.Summary
		start(t, "run", "--resume", out, "--lockstep", "--json").json(&resumed)
		if h := resumed.Hardware; h.Runs != runs || h.Encounters != 8 || resumed.Outcomes[3].Actuations != whole.Outcomes[3].Actuations {
			t.Errorf("%+v", resumed)
		}
		os.Remove(scenario) // the log stands alone
	}
}

// BenchmarkHarborCampaign times whole commands: 128 replications, and 8 of them alone.
func BenchmarkHarborCampaign(b *testing.B) {
	dir := b.TempDir()
	os.WriteFile(dir+"/s.yaml", []byte(`
origin: {lat: 40.65, lon: -74.05}
traffic: [{file: `+testenv.Data(b, "ais/harbor.csv")+`}]
mine_types: {t: {encounter_range: 150m, actuation_range: 60m, probability: 0.1, ship_count: 2}}
fields: [{name: f, type: t, count: 1000, depth: 10m, area: [[-2000, -8000], [4000, -8000], [4000, 6000], [-2000, 6000]]}]`), 0o644)
	timed := func(args ...string) time.Duration {
		start := time.Now()
		if out, err := exec.Command(binary(), append([]string{"run", dir + "/s.yaml", "--out", b.TempDir()}, args...)...).CombinedOutput(); err != nil {
			b.Fatalf("%v: %s", err, out)
		}
		return time.Since(start)
	}
	var together, alone time.Duration
	for b.Loop() {
		together += timed("--replications", "128")
		for k := range 8 {
			alone += 16 * timed("--replication", strconv.Itoa(k))
		}
	}
	b.ReportMetric(together.Seconds()/float64(b.N), "s/campaign")
	b.ReportMetric(float64(alone)/float64(together), "gain")
}
