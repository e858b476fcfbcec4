package tests

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/store/results"
)

// A tested is a finished "tidelock test".
type tested struct {
	results.Direct
	dir string
	p   *process
}

// runTest runs a test file to this exit status.
func runTest(t *testing.T, status int, args ...string) *tested {
	t.Helper()
	r := &tested{dir: filepath.Join(t.TempDir(), "out")}
	r.p = start(t, append([]string{"test", "--json", "--out", r.dir}, args...)...).expect(status)
	if err := json.Unmarshal([]byte(r.p.stdout.String()), &r.Direct); err != nil {
		t.Fatalf("%v in:\n%s", err, r.p.text())
	}
	return r
}

// column returns one signal of a run, frame by frame.
func (r *tested) column(t *testing.T, name string) (values []float64) {
	t.Helper()
	var rows []struct{ V float64 }
	start(t, "query", r.dir, "--json", `select "`+name+`" as v from signals`).json(&rows)
	for _, row := range rows {
		values = append(values, row.V)
	}
	return values
}

func (r *tested) wantColumn(t *testing.T, name, want string) {
	t.Helper()
	if got := strings.Trim(fmt.Sprintf("%.6g", r.column(t, name)), "[]"); got != want {
		t.Errorf("%s is %s, want %s", name, got, want)
	}
}

// copyExample copies an example's folder, since a run makes its port there.
func copyExample(t *testing.T, name string) string {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("../examples/"+name)); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestTheBuiltInTestAndTheExamplesPass(t *testing.T) {
	builtIn := runTest(t, 0, "--lockstep")
	if len(builtIn.Warnings) > 0 || builtIn.Hardware.Frames != 301 || builtIn.Hardware.Allocations > 3 {
		t.Errorf("%+v, want 301 frames with no warning and no allocation", builtIn.Direct)
	}
	junit := filepath.Join(t.TempDir(), "j.xml")
	both := runTest(t, 0, copyExample(t, "thermostat")+"/test.yaml", copyExample(t, "motor")+"/test.yaml", "--lockstep", "--junit", junit)
	if text := string(must(os.ReadFile(junit))); len(both.Cases) != 8 || strings.Count(text, "<testcase ") != 24 {
		t.Errorf("%d cases, want 8 with 3 checks each:\n%s", len(both.Cases), text)
	}
	if r := replayed(t, 0, both.dir+"/1-test", "--verify"); !*r.Identical || r.Frames != 6002 {
		t.Errorf("the replay: %+v, want 6002 identical frames", r)
	}
	dir := t.TempDir()
	start(t, "init", dir).expect(0, "tidelock test")
	start(t, "validate", dir+"/test.yaml").expect(0, "a valid test", "3 checks")
}

func TestAPIControllerOnAFirstOrderPlantMatchesItsClosedForm(t *testing.T) {
	// With ki/kp = 1/tau the loop is a first-order lag of tau/kp.
	r := runTest(t, 0, "--lockstep", save(t, t.TempDir(), "t.yaml", `
frame: 100us
duration: 1s
parameters: {tau: 0.5, kp: 2}
signals:
  u: kp * miss + kp / tau * integral(miss)
  miss: 1 - y
  y: prev(y, 0) + dt * (prev(u, 0) - prev(y, 0)) / tau
`))
	for frame, y := range r.column(t, "y") {
		if want := 1 - math.Exp(-float64(frame)*1e-4/0.25); math.Abs(y-want) > 2e-4 {
			t.Fatalf("frame %d: %g, want %g", frame, y, want)
		}
	}
}

func TestFaultsAndTablesFrameByFrame(t *testing.T) {
	dir := t.TempDir()
	save(t, dir, "in.csv", "time,v\n1,10\n3,30\n")
	r := runTest(t, 0, "--lockstep", save(t, dir, "t.yaml", `
frame: 1s
duration: 5s
models: {line: {table: in.csv}, steps: {table: in.csv, interpolate: hold}}
signals: {a: time, b: time, c: time, d: prev(c, -1), e: time, seen: line.v}
faults:
  - {signal: a, from: 2s, to: 4s, hold: true}
  - {signal: b, from: 1s, delay: 2s}
  - {signal: c, from: 1s, to: 3s, offset: 1}
  - {signal: c, from: 2s, to: 4s, gain: 10}
  - {signal: e, to: 2s, stuck: 7}
  - {signal: line.v, from: 4s, offset: 1}
`))
	for name, want := range map[string]string{"a": "0 1 1 1 4 5", "b": "0 0 0 1 2 3", "c": "0 2 30 30 4 5", "d": "-1 0 2 30 30 4", "e": "7 7 2 3 4 5", "seen": "10 10 20 30 31 31", "steps.v": "10 10 10 30 30 30"} {
		r.wantColumn(t, name, want)
	}
	os.Remove(filepath.Join(dir, "in.csv"))
	replayed(t, 0, r.dir, "--verify")
	again := runTest(t, 0, "--lockstep", save(t, dir, "again.yaml", fmt.Sprintf("frame: 500ms\nduration: 1s\nmodels: {old: {table: %q}}", r.dir)))
	again.wantColumn(t, "old.c", "0 1 2")
}

// countingDevice answers each frame with what it was sent, and with how many frames it has had.
const countingDevice = `
import sys, serial
port, seen, last = serial.Serial(sys.argv[1]), 0, 0
print("ready", flush=True)
while True:
    encounter, sequence, x = port.readline().decode().strip().split(",")
    seen = seen + 1 if encounter == last else 1
    last = encounter
    print("got", encounter, x, flush=True)
    port.write(f"{encounter},{sequence},{x},{seen}\n".encode())
`

func TestAClosedLoopWithADeviceOfItsOwn(t *testing.T) {
	dir := t.TempDir()
	if exec.Command("/usr/bin/python3", "-c", "import serial").Run() != nil {
		testenv.Missing(t, "needs python3-serial")
	}
	cable(t, dir)
	device := startIn(t, dir, "/usr/bin/python3", "-c", countingDevice, "device.tty").await("ready")
	save(t, dir, "rig.yaml", `devices:
  - {name: d, driver: serial, port: rig.tty, framing: line, timeout: 20s,
     send: [{name: encounter, type: u8}, {name: sequence, type: u16}, {name: x, type: u8, safe: 99}],
     receive: [{name: encounter, type: u8}, {name: sequence, type: u16}, {name: back, type: u8}, {name: seen, type: u8}]}`)
	r := runTest(t, 1, "--lockstep", save(t, dir, "t.yaml", `
rig: rig.yaml
frame: 1s
duration: 5s
parameters: {limit: 100}
signals: {d.x: time + 1}
faults: [{device: d, from: 2s, to: 4s, drop: 1}, {signal: d.back, offset: 10}]
checks: [{name: small, always: d.back < 12}]
abort: time >= limit
cases: [{name: whole}, {name: cut, set: {limit: 1}}]
`))
	r.wantColumn(t, "d.back", "10 11 12 12 12 15 10 11")
	r.wantColumn(t, "d.seen", "0 1 2 2 2 3 0 1")
	device.await("got 2 1\ngot 2 99\n")
	whole, cut := r.Cases[0].Checks[0], r.Cases[1]
	if *whole.FirstFailure != 2 || *whole.Margin != -3 || !strings.Contains(whole.Detail, "d.back = 12") || cut.Verdict != "fail" || *cut.Aborted != 1 || r.Verdict != "fail" {
		t.Errorf("%+v and %+v, want a failure at 2 s by 3, and an abort at 1 s", whole, cut)
	}
	replayed(t, 0, r.dir, "--verify")
	later := runTest(t, 0, "--from", r.dir, "--case", "whole", save(t, dir, "later.yaml", "signals: {twice: 2 * d.back}\nchecks: [{always: twice < limit}, {when: d.back > 50, then: 1}]"))
	if checks := later.Cases[0].Checks; *checks[0].Margin != 70 || checks[1].Verdict != "untested" || later.Warnings[0].Code != "untested" {
		t.Errorf("%+v, want a margin of 70 and an untested check", later.Direct)
	}
}

func TestATestsMistakesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"signals:\n  room: 1\n  b: rom + 1":                            `t.yaml:4: b: unknown name "rom" (did you mean "room"?)`,
		"signals: {a: b, b: c + 1, c: a}":                              "a → b → c → a",
		"signals: {a: 1}\nchecks: [{always: aa > 0}]":                  `did you mean "a"`,
		"signals:\n  a: time > 1 ? 1 : 0":                              "needs quotes",
		"parameters: {k: 1}\nsweep: {kk: [1]}":                         `did you mean "k"`,
		"signals: {time: 1}":                                           "built in",
		"signals: {a: 1}\nfaults: [{signal: a}]":                       "needs one of",
		"signals: {a: stimulus}":                                       "only in a scenario",
		"checks: [{always: 1, within: 1s}]":                            "goes with",
		"models: {m: {table: none.csv}}":                               "none.csv: no such file",
		"sweep: {a: &v [0,1,2,3,4,5,6,7,8,9,10], b: *v, c: *v, d: *v}": "limit of 10000 cases",
	} {
		start(t, "test", save(t, t.TempDir(), "t.yaml", "duration: 1s\n"+text)).expect(2, want)
	}
	if r := runTest(t, 1, "--lockstep", save(t, t.TempDir(), "t.yaml", "duration: 2ms\nchecks: [{always: not (0/time > 1)}, {always: min(time, 1) < 2}]")); r.Cases[0].Checks[0].Verdict != "fail" || r.Cases[0].Checks[1].Verdict != "pass" {
		t.Errorf("%+v, want NaN to fail the first check alone", r.Cases[0])
	}
}

func TestARigsOwnSignalDecidesEncounters(t *testing.T) {
	dir := must(filepath.Abs("../examples/own-signal"))
	r := run(t, dir+"/scenario.yaml", "--rig", dir+"/rig.yaml", "--lockstep", "--replications", "3")
	// 20·100/(100 + r²) passes 1 at r² = 1900, which is 31.6 m before the closest point, at 80 s. The lag adds about 0.2 s.
	var rows []struct {
		Time float64 `json:"time_s"`
		Ship string
	}
	start(t, "query", r.dir, "--json", "select time_s, ship from events where kind = 'actuated'").json(&rows)
	if len(rows) != 1 || rows[0].Ship != "large" || math.Abs(rows[0].Time-(80-math.Sqrt(1000)/10+0.2)) > 0.03 || r.Hardware.Runs != 2 {
		t.Errorf("%+v in %d rig runs, want one actuation by the large ship at 77.04 s, in 2", rows, r.Hardware.Runs)
	}
	replayed(t, 0, r.dir, "--verify")
	start(t, "run", "--rig", dir+"/rig.yaml").expect(2, "ship.size", "lacks")
}
