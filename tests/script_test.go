package tests

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/internal/base/testenv"
)

const counting = `name: counting
frame: 10ms
duration: 1s
signals:
  level: {value: 100 * time, unit: V}
  twice: 2 * level
checks:
  - {name: low, always: twice < 500}
`

type presentValue struct {
	Value float64
	Time  float64 `json:"time_s"`
	Set   bool
}

func wantValue(t *testing.T, url, signal string, want presentValue) {
	t.Helper()
	var got presentValue
	if start(t, "steer", url, "get", signal, "--json").json(&got); got != want {
		t.Errorf("%s is %+v, want %+v", signal, got, want)
	}
}

func TestAScriptStepsSetsAndReleases(t *testing.T) {
	out := filepath.Join(t.TempDir(), "out")
	p, url := listening(t, "test", save(t, t.TempDir(), "t.yaml", counting), "--lockstep", "--frozen", "--out", out)
	start(t, "steer", url, "get", "level").expect(2, "no frame has run yet")
	start(t, "steer", url, "step", "3").expect(0)
	wantValue(t, url, "twice", presentValue{4, 0.02, false})
	start(t, "steer", url, "set", "level", "-7.5", "--json").expect(0)
	start(t, "steer", url, "step", "2").expect(0)
	wantValue(t, url, "twice", presentValue{-15, 0.04, false})
	wantValue(t, url, "level", presentValue{-7.5, 0.04, true})
	start(t, "steer", url, "wait", "twice < 0", "0s").expect(0)
	start(t, "steer", url, "wait", "twice > 0", "0s").expect(1, "did not hold")
	start(t, "steer", url, "set", "lewel", "1").expect(2, "level")
	start(t, "steer", url, "set", "level", "nan").expect(2)
	for _, route := range []string{"api/wait", "api/command"} {
		if status, _ := fetch(t, url, route, "{}"); status != http.StatusUnauthorized {
			t.Errorf("%s without the token: status %d, want 401", route, status)
		}
	}
	for _, route := range []string{"api/values", "api/get?signal=level", "api/series?encounter=1"} {
		if status, _ := fetch(t, url, route, "", "Origin", "http://elsewhere.example"); status != http.StatusForbidden {
			t.Errorf("%s from another origin: status %d, want 403", route, status)
		}
	}
	start(t, "steer", url, "release", "level").expect(0)
	start(t, "steer", url, "step", "1000", "--json").expect(0, `"value": 96`)
	wantValue(t, url, "level", presentValue{100, 1, false})
	start(t, "steer", url, "resume").expect(0)
	p.expect(0, "PASS", "has set: level")
	wantRows(t, out, "select group_concat(twice, ' ') from signals where time_s < 0.055", "0.0 2.0 4.0 -15.0 -15.0 10.0")
	start(t, "replay", out, "--verify").expect(0, "Identical")
}

func TestAnAbortedCaseIsInvalidAndNoFault(t *testing.T) {
	p, url := listening(t, "test", save(t, t.TempDir(), "t.yaml", strings.Replace(counting, "1s", "1h", 1)), "--json")
	start(t, "steer", url, "wait", "time >= 0.05", "1min").expect(0)
	start(t, "steer", url, "abort").expect(0)
	p.expect(1, `"verdict": "invalid"`, "aborted by the operator", `"faults": 0`)
}

func TestAnOverrideInAScenarioIsReplayedAndResumed(t *testing.T) {
	out, file := filepath.Join(t.TempDir(), "out"), save(t, t.TempDir(), "s.yaml", benchMine+"ships: [{name: a, route: [[-90, 0], [90, 0]], speed: 30}]")
	p, url := listening(t, "run", file, "--lockstep", "--frozen", "--out", out)
	p.await("→ rig")
	start(t, "steer", url, "set", "simhw.stimulus", "0").expect(0)
	start(t, "steer", url, "resume").expect(0)
	p.expect(0, "0 actuations")
	start(t, "replay", out, "--verify").expect(0, "Identical")
	start(t, "run", file, "--lockstep", "--resume", out).expect(0, "0 actuations")
	start(t, "run", file, "--lockstep").expect(0, "1 actuation")
}

func TestThePytestExample(t *testing.T) {
	python := testenv.Program(t, "/usr/bin/python3")
	if exec.Command(python, "-c", "import pytest").Run() != nil {
		testenv.Missing(t, "needs python3-pytest")
	}
	dir := t.TempDir()
	for _, name := range []string{"pytest", "thermostat"} {
		if err := os.CopyFS(filepath.Join(dir, name), os.DirFS("../examples/"+name)); err != nil {
			t.Fatal(err)
		}
	}
	start(t, "python", "--out", dir+"/pytest/tidelock.py").expect(0)
	start(t, "python", "--out", dir+"/pytest/conftest.py").expect(2, "left as it is")
	pytest := exec.Command(python, "-m", "pytest", "-q", "-W", "error")
	pytest.Dir, pytest.Env = dir+"/pytest", append(os.Environ(), "TIDELOCK="+binary())
	startCommand(t, pytest).expect(0, "3 passed")
}

// The long case is beyond what one answer may read, so the index answers for it.
func TestASeriesKeepsPeaksAndGivesEveryFrame(t *testing.T) {
	text := "frame: 1ms\nduration: 100s\nchecks: [{name: c, always: integral(n) >= 0}]\nsignals:\n  n: prev(n, -1) + 1\n  spike: 'n == 54321 ? 9 : n == 777 ? -3 : 0'\n"
	for i := range 60 {
		text += fmt.Sprintf("  filler%d: %[1]d\n", i)
	}
	_, url := listening(t, "replay", runTest(t, 0, save(t, t.TempDir(), "t.yaml", text), "--lockstep").dir)
	ask := func(query string) (s struct {
		Frames []int
		Values [][]float64
		Exact  bool
	}) {
		_, body := fetch(t, url, "api/series?encounter=1&"+query, "")
		if err := json.Unmarshal([]byte(body), &struct{ Value any }{&s}); err != nil || s.Values == nil {
			t.Fatalf("%s: %v in %.300s", query, err, body)
		}
		return s
	}
	for _, query := range []string{"points=2", "points=100", "points=5000", "from=0.5&to=60&points=10", "from=0.777&to=54.321&points=3000"} {
		if s := ask("signal=spike&" + query); s.Exact || slices.Max(s.Values[0]) != 9 || slices.Min(s.Values[0]) != -3 || !slices.IsSorted(s.Frames) {
			t.Errorf("%s: exact %t, from %g to %g; want thinned, from -3 to 9", query, s.Exact, slices.Min(s.Values[0]), slices.Max(s.Values[0]))
		}
	}
	s := ask("signal=n&signal=integral(n)&from=54.32&to=54.322")
	if got, want := fmt.Sprintf("%t %d %.3f", s.Exact, s.Frames, s.Values), "true [54320 54321 54322] [[54320.000 54321.000 54322.000] [1475358.360 1475412.681 1475467.003]]"; got != want {
		t.Errorf("a zoom gives %s, want %s", got, want)
	}
}

func TestARigsChecksJudgeEachEncounter(t *testing.T) {
	dir := t.TempDir()
	rig := save(t, dir, "rig.yaml", `signals: {actuations: edges(stimulus > 1)}
checks: [{name: quiet, always: stimulus < 1}, {name: near, eventually: range < 50}]`)
	r := play(t, benchMine+"ships: [{name: a, route: [[-90, 0], [90, 0]], speed: 30}]", "--rig", rig)
	if len(r.Warnings) != 1 || r.Warnings[0].Code != "check_failed" || !strings.Contains(r.Warnings[0].Message, `"quiet"`) {
		t.Errorf("the warnings are %v, want one of the check quiet", r.Warnings)
	}
	wantRows(t, r.dir, "select name, verdict from checks", "quiet,fail\nnear,pass")
}
