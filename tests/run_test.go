package tests

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/tidelock/tidelock/internal/base/awake"
	"github.com/tidelock/tidelock/internal/base/testenv"
)

func TestBuiltInScenarioRepeatsInLockstep(t *testing.T) {
	a, b := run(t, "--lockstep"), run(t, "--lockstep")
	if o := a.Outcomes[0]; a.Simulated < 3600 || a.Hardware.Encounters != 3 || o.Detonations != 1 || o.ShipsLost != 1 {
		t.Errorf("summary: %+v", a.Summary)
	}
	if a.Outcomes[0] != b.Outcomes[0] || a.Hardware.Frames != b.Hardware.Frames || a.table() != b.table() {
		t.Errorf("two runs differ:\n%+v\n%+v", a.Summary, b.Summary)
	}
	if other := run(t, "--lockstep", "--seed", "2"); other.Seed != 2 || other.Outcomes[0].Digest == a.Outcomes[0].Digest {
		t.Error("another seed gave the same run")
	}
}

func TestFramesOnTheClockAllocateNothing(t *testing.T) {
	r := run(t, save(t, t.TempDir(), "s.yaml", benchMine+`
ships:
  - {name: a, route: [[-100, 0], [0, 0], [0, 100]], speed: 20}
  - {name: b, route: [[100, 60], [0, 60]], speed: 20, start: 1s}`), "--speed", "4")
	if h := r.Hardware; h.Frames < 10000 || h.Allocations != 0 || h.Late.Max == 0 || r.Outcomes[0].Actuations == 0 {
		t.Errorf("%+v", r.Summary)
	}
}

func TestHarborExercise(t *testing.T) {
	want := readCSV(t, testenv.Data(t, "ais/exercise-passages.csv"))
	r := run(t, testenv.Data(t, "ais/exercise.yaml"), "--lockstep")
	if len(r.passages) != len(want) || r.Ships != 295 || r.Hardware.Encounters != 10 {
		t.Fatalf("%d passages, want %d; %+v", len(r.passages), len(want), r.Summary)
	}
	for _, w := range want {
		decider, seconds, metres := "model", 0.01, 0.02
		if w["mine"] == "rig" {
			decider, seconds, metres = "hardware", 0.15, 0.1
		}
		if !slices.ContainsFunc(r.passages, func(p row) bool {
			near := func(column string, by float64) bool { return math.Abs(p.number(column)-w.number(column)) <= by }
			return p["mine"] == w["mine"] && p["ship"] == w["ship"] && p["decided_by"] == decider &&
				near("enter_s", seconds) && near("closest_s", seconds) && near("leave_s", seconds) && near("closest_m", metres) &&
				(p["actuations"] == "1") == (w.number("closest_m") <= 60)
		}) {
			t.Errorf("no passage like %v", w)
		}
	}
}

func TestBadInputIsRefusedBeforeAnythingStarts(t *testing.T) {
	const types = "mine_types:\n  t: {encounter_range: 100m, actuation_range: 10m}\n"
	for text, want := range map[string]string{
		"version: 1\nshps: []":   `s.yaml:2: unknown key "shps" (did you mean "ships"?)`,
		"version: 2":             "s.yaml:1: version: this file has version 2",
		"name: x\nduration: 3kn": `s.yaml:2: duration: "3kn": "kn" is not a unit for a time`,
		"name: [":                "s.yaml:1:",
		"":                       "the file is empty",
		types + "mines:\n  - {name: m, type: u, at: [0, 0]}":                              `s.yaml:4: type: unknown mine type "u"`,
		types + "mines:\n  - {name: m, type: t, at: [.nan, 0]}":                           "s.yaml:4:",
		types + "mines:\n  - {name: m, type: t, at: {lat: 1, lon: 1}}":                    "needs the scenario's origin",
		types + "fields:\n  - {name: f, type: t, count: 1e12, area: [[0,0],[1,0],[1,1]]}": "s.yaml:4: count:",
		types + "fields:\n  - {name: f, type: t, count: 1, area: [[0,0],[1,1],[2,2]]}":    "encloses next to nothing",
		"mine_types:\n  t: {encounter_range: 10m, actuation_range: 40m}":                  "s.yaml:2: actuation_range: 40m is above the encounter_range",
		"ships:\n  - {name: a, route: [[0, 0], [1, 1]], speed: 0}":                        "s.yaml:2: speed: must be above zero",
		"origin: {lat: 0, lon: 0}\ntraffic:\n  - {file: gone.csv}":                        "gone.csv: no such file",
	} {
		dir := t.TempDir()
		start(t, "run", save(t, dir, "s.yaml", text), "--out", dir+"/out").expect(2, want)
		if _, err := os.Stat(dir + "/out"); err == nil {
			t.Errorf("%q left a folder", text)
		}
	}
	start(t, "run", "nowhere.yaml").expect(2, "nowhere.yaml: no such file")
	start(t, "run", "--speed", "0").expect(2, "--speed")
	start(t, "run", "--sped", "2").expect(2, "unknown flag")
}

func TestOutIsNeverOverwritten(t *testing.T) {
	dir := t.TempDir()
	kept := save(t, dir, "summary.json", "mine")
	start(t, "run", "--out", dir).expect(2, "never overwrites")
	start(t, "run", "--out", kept).expect(2, "not a directory")
	if text, _ := os.ReadFile(kept); string(text) != "mine" {
		t.Errorf("the file now holds %q", text)
	}
}

// longEncounter keeps the rig for a quarter of an hour.
const longEncounter = benchMine + "ships: [{name: slow, route: [[-90, 0], [90, 0]], speed: 0.2}]"

func startLongEncounter(t *testing.T) (p *process, out string, children []int) {
	dir := t.TempDir()
	p = start(t, "run", save(t, dir, "s.yaml", longEncounter), "--out", dir+"/out").await("→ rig")
	return p, dir + "/out", []int{p.child("executive"), p.child("simhw")}
}

func TestInterruptClosesTheLogAndLeavesNothing(t *testing.T) {
	p, out, children := startLongEncounter(t)
	p.cmd.Process.Signal(os.Interrupt)
	p.expect(130, "Interrupted")
	log, _ := os.ReadFile(filepath.Join(out, "run.mcap"))
	summary, _ := os.ReadFile(filepath.Join(out, "summary.json"))
	if !strings.HasSuffix(string(log), "\x89MCAP0\r\n") || !strings.Contains(string(summary), `"interrupted"`) || slices.ContainsFunc(children, running) {
		t.Errorf("log of %d bytes, children %v, summary %s", len(log), children, summary)
	}
}

func TestADeadProcessEndsTheRunWithItsName(t *testing.T) {
	for i, name := range []string{"executive", "simhw"} {
		p, _, children := startLongEncounter(t)
		syscall.Kill(children[i], syscall.SIGKILL)
		if p.expect(1, "tidelock: "+name); slices.ContainsFunc(children, running) {
			t.Errorf("%s: a child is left", name)
		}
	}
}

func TestChildrenEndWithAKilledRun(t *testing.T) {
	p, _, children := startLongEncounter(t)
	p.cmd.Process.Kill()
	eventually(t, func() bool { return !slices.ContainsFunc(children, running) }, func() string { return "a child is left" })
}

func TestWithoutPrivilegesTheRunGoesOn(t *testing.T) {
	dir, err := os.MkdirTemp("", "tidelock-nobody-")
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(dir)
	os.Chmod(dir, 0o777)
	scenario := save(t, dir, "s.yaml", benchMine+"ships: [{name: a, route: [[-10, 0], [10, 0]], speed: 100}]")
	cmd := shell("ulimit -r 0 && exec \"$0\" run \"$1\"", scenario)
	if cmd.Dir = dir; os.Geteuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	}
	startCommand(t, cmd).expect(0, "not granted", "real-time priority", "1 actuation")
}

func TestProcessesStartedByHand(t *testing.T) {
	dir := t.TempDir()
	rig := save(t, dir, "rig.yaml", "version: 1\ndevices: [{name: board, driver: shm, path: board.shm, timeout: 5s}]")
	simhw := start(t, "simhw", "--rig", rig)
	executive := start(t, "executive", "--rig", rig, "--control", dir+"/control.shm", "--lockstep").await("Idle")
	byHand := run(t, "--rig", rig, "--executive", dir+"/control.shm")
	if executive.expect(0); byHand.Outcomes[0] != run(t, "--lockstep").Outcomes[0] {
		t.Errorf("%+v", byHand.Outcomes)
	}
	simhw.cmd.Process.Signal(os.Interrupt)
	simhw.expect(130)
	if left, _ := filepath.Glob(dir + "/*.shm"); left != nil {
		t.Errorf("left behind: %v", left)
	}
}

func TestBenchmarksReport(t *testing.T) {
	var frame struct {
		Frames   int
		Allocs   *float64 `json:"allocs_per_frame"`
		Baseline struct{ Name string }
	}
	start(t, "bench", "frame", "--for", "200ms", "--json").json(&frame)
	if frame.Frames < 200 || frame.Allocs == nil || *frame.Allocs != 0 || frame.Baseline.Name == "" {
		t.Errorf("%+v", frame)
	}
	start(t, "bench", "lockstep", "--for", "5s").expect(0, "5001 frames")
	if !raceDetector {
		start(t, "bench", "shm").expect(0, "bare spin")
	}
}

func TestAnInterruptEndsTheReadingOfInput(t *testing.T) {
	pipe := filepath.Join(t.TempDir(), "input")
	syscall.Mkfifo(pipe, 0o600)
	for _, command := range []string{"run", "validate", "fom"} {
		p := start(t, command, pipe)
		writer := must(os.OpenFile(pipe, os.O_WRONLY, 0)) // returns once the command reads
		p.cmd.Process.Signal(syscall.SIGTERM)
		p.expect(130)
		writer.Close()
	}
}

func TestTheExecutivesCoreIsKeptAwakeAtTheLowestPriority(t *testing.T) {
	p, _, children := startLongEncounter(t)
	if file, _ := awake.Quota(os.DirFS("/")); file != "" || strings.Contains(p.text(), "real-time priority") || must(unix.SchedGetAttr(children[0], 0)).Policy != unix.SCHED_FIFO {
		t.Skip("needs a real-time priority, and no CPU quota")
	}
	keeper := childOf(children[0], "tidelock-keep-awake")
	if policy := must(unix.SchedGetAttr(keeper, 0)).Policy; keeper == 0 || policy != unix.SCHED_IDLE {
		t.Fatalf("process %d has the policy %d", keeper, policy)
	}
	stat := func() string { return string(must(os.ReadFile(fmt.Sprintf("/proc/%d/stat", keeper)))) }
	eventually(t, func() bool { return strings.Contains(stat(), ") R") }, stat)
	syscall.Kill(children[0], syscall.SIGKILL)
	eventually(t, func() bool { return !running(keeper) }, stat)
}

func TestOnTheClockTheEmulatorGoesAheadOfOrdinaryProcesses(t *testing.T) {
	p, _, children := startLongEncounter(t)
	if must(unix.SchedGetAttr(children[0], 0)).Policy != unix.SCHED_FIFO {
		t.Skip("needs a real-time priority")
	}
	for pid, want := range map[int]uint32{children[1]: 1, p.cmd.Process.Pid: 0} {
		for _, task := range must(os.ReadDir(fmt.Sprintf("/proc/%d/task", pid))) {
			if got, err := unix.SchedGetAttr(must(strconv.Atoi(task.Name())), 0); err == nil && got.Priority != want {
				t.Errorf("a thread of process %d has the priority %d, want %d", pid, got.Priority, want)
			}
		}
	}
}
