package tests

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/internal/session"
	"github.com/tidelock/tidelock/internal/testenv"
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

	whole := play(t, text, "--replications", "4")
	for _, runs := range []int{1, 0} {
		var resumed session.Summary
		start(t, "run", "--resume", out, "--lockstep", "--json").json(&resumed)
		if h := resumed.Hardware; h.Runs != runs || h.Encounters != 8 || resumed.Outcomes[3] != whole.Outcomes[3] {
			t.Errorf("%+v", resumed)
		}
		os.Remove(scenario) // the log stands alone
	}
}
