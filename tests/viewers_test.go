package tests

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/tidelock/tidelock/internal/base/testenv"
)

func TestEveryTopicFitsItsSchemaAndTheViewers(t *testing.T) {
	node, python := testenv.Program(t, "node"), testenv.Program(t, "/usr/bin/python3")
	if _, err := os.Stat("testdata/mcap/node_modules"); err != nil || exec.Command(python, "-c", "import jsonschema").Run() != nil {
		testenv.Missing(t, "needs python3-jsonschema, and: npm install --no-package-lock --prefix tests/testdata/mcap")
	}
	steered := filepath.Join(t.TempDir(), "out")
	p, url := listening(t, "run", save(t, t.TempDir(), "s.yaml", slowShip), "--lockstep", "--frozen", "--out", steered)
	p.await("→ rig")
	for _, order := range [][]string{{"set", "simhw.stimulus", "0"}, {"heading", "ferry", "30"}, {"resume"}} {
		start(t, append([]string{"steer", url}, order...)...).expect(0)
	}
	p.expect(0)
	campaign := play(t, twoCounts, "--replications", "4")
	args := []string{"-c", `set -o pipefail; "$0" mcap/messages.cjs "${@:2}" | "$1" schemas.py`, node, python}
	for _, dir := range []string{
		steered, campaign.dir, play(t, twoPlans).dir, play(t, twoCounts, "--replications", "4", "--resume", campaign.dir).dir, play(t, twoCounts, "--replications", "4", "--shard", "0/2").dir,
		runTest(t, 0, save(t, t.TempDir(), "t.yaml", counting+"  - {name: idle, when: level < 0, then: level > 0, within: 1s}\n"), "--lockstep").dir,
	} {
		args = append(args, dir+"/run.mcap")
	}
	check := exec.Command("bash", args...)
	check.Dir = "testdata"
	startCommand(t, check).expect(0, "/run", "/scenario", "/events", "/handovers", "/federation", "/executive", "/orders", "/operator", "/plays", "/trace", "/shapes", "/cases", "/verdicts", "/warnings", "/summary")
}
