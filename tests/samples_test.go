package tests

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/internal/store/results"
)

const fourShips = `
frame: 200ms
mine_types: {hw: {encounter_range: 20m, actuation_range: 10m, hardware: true}}
mines: [{name: m, type: hw, at: [0, 0]}]
plans: [{name: none}]
ships:
  - {name: a, route: [[-100, 2], [100, 2]], speed: 10}
  - {name: b, route: [[-100, 2], [100, 2]], speed: 10, start: 1min}
  - {name: c, route: [[-100, 2], [100, 2]], speed: 10, start: 2min}
  - {name: d, route: [[-100, 2], [100, 2]], speed: 10, start: 3min}
`

func TestARigsNoiseIsDrawnAnewForEachSample(t *testing.T) {
	dir := t.TempDir()
	coin := save(t, dir, "coin.yaml", `signals: {actuations: "edges(abs(time - 2) < 0.01 and noise() > 0)"}`)
	campaign := []string{save(t, dir, "s.yaml", fourShips+"samples: 64"), "--rig", coin, "--lockstep", "--replications", "200"}
	whole := run(t, campaign...)
	if risk, want := whole.Risks[0].AnyLoss, 1-0.5*0.5*0.5*0.5; risk.Low > want || risk.High < want || risk.Mean == 1 {
		t.Errorf("the chance of a loss is %+v, want about %v", risk, want)
	}
	if pooled := run(t, append(campaign, "--rig", coin)...); fmt.Sprint(pooled.Outcomes) != fmt.Sprint(whole.Outcomes) {
		t.Errorf("a pool gives %+v, and one rig %+v", pooled.Risks, whole.Risks)
	}
	for i := range 2 { // each plays for itself
		start(t, append([]string{"run", "--shard", fmt.Sprint(i, "/2"), "--out", fmt.Sprint(dir, "/", i)}, campaign...)...).expect(0)
	}
	var merged results.Summary
	start(t, "merge", dir+"/0", dir+"/1", "--out", dir+"/all", "--json").json(&merged)
	sameCampaign(t, merged, dir+"/all", whole)
	rows := strings.SplitAfter(string(must(os.ReadFile(dir+"/1/passages.csv"))), "\n")
	save(t, dir, "1/passages.csv", strings.Join(rows[:3], ""))
	start(t, "merge", dir+"/0", dir+"/1", "--out", dir+"/cut").expect(2, "shard 1/2", "is cut")
	start(t, "run", save(t, dir, "one.yaml", fourShips), "--rig", coin, "--lockstep", "--replications", "2").expect(0, "rests on one draw")
}

func TestShardsWithFoldersOfTheirOwnAreCompared(t *testing.T) {
	dir := t.TempDir()
	scenario, rig := save(t, dir, "s.yaml", fourShips), save(t, dir, "rig.yaml", "devices: [{name: bench, driver: shm, path: bench.shm, timeout: 10s}]")
	for i := range 2 { // the device never actuates for the first, and always for the second
		device := start(t, "simhw", "--rig", rig, "--probability", fmt.Sprint(i))
		start(t, "run", scenario, "--rig", rig, "--lockstep", "--replications", "2", "--shard", fmt.Sprint(i, "/2"),
			"--plays", fmt.Sprint(dir, "/plays", i), "--out", fmt.Sprint(dir, "/", i)).expect(0)
		device.cmd.Process.Kill()
		device.wait()
	}
	start(t, "merge", dir+"/0", dir+"/1", "--out", dir+"/all").expect(0, "got different answers")
}
