package tests

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestHangUpUnderNohupEndsNoRun(t *testing.T) {
	t.Parallel()
	p := startCommand(t, exec.Command("nohup", binary(), "run", save(t, t.TempDir(), "s.yaml", onePass))).await("→ rig")
	p.cmd.Process.Signal(syscall.SIGHUP)
	p.expect(0, "Ran until the last ship left")
}

func TestClosedPipeLeavesAWholeRun(t *testing.T) {
	t.Parallel()
	for status, speed := range map[int]string{0: "4", 130: "0.01"} {
		dir := t.TempDir()
		cmd := exec.Command(binary(), "run", save(t, dir, "s.yaml", onePass), "--out", filepath.Join(dir, "out"), "--speed", speed)
		pipe, _ := cmd.StdoutPipe()
		cmd.Stderr = cmd.Stdout
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		for lines := bufio.NewScanner(pipe); lines.Scan() && !strings.Contains(lines.Text(), "→ rig"); {
		}
		if pipe.Close(); status == 130 {
			cmd.Process.Signal(syscall.SIGINT)
		}
		cmd.Wait()
		summary, _ := os.ReadFile(filepath.Join(dir, "out", "summary.json"))
		if cmd.ProcessState.ExitCode() != status || !strings.Contains(string(summary), `"suspect": 0`) || !replayed(t, 0, filepath.Join(dir, "out")).Complete {
			t.Errorf("%v, want status %d with a whole log and a summary:\n%s", cmd.ProcessState, status, summary)
		}
	}
}

func TestFullDiskLeavesNoEmptySummary(t *testing.T) {
	t.Parallel()
	out := filepath.Join(t.TempDir(), "out")
	p, url := listening(t, "run", save(t, t.TempDir(), "s.yaml", onePass), "--out", out, "--lockstep", "--frozen")
	os.Symlink("/dev/full", filepath.Join(out, "summary.json"))
	start(t, "steer", url, "resume")
	p.expect(1, "no space left")
	if _, err := os.Lstat(filepath.Join(out, "summary.json")); err == nil {
		t.Error("summary.json was left")
	}
}

// steered runs a scenario, gives these orders in its first encounter, and returns the run's folder.
func steered(t *testing.T, scenario string, args []string, orders ...string) (dir, output string) {
	t.Helper()
	dir = filepath.Join(t.TempDir(), "out")
	p, url := listening(t, append([]string{"run", save(t, t.TempDir(), "s.yaml", scenario), "--out", dir, "--lockstep", "--frozen"}, args...)...)
	awaitMetric(t, url, `frames_total 1\b`)
	for _, order := range orders {
		start(t, append([]string{"steer", url}, strings.Fields(order)...)...).expect(0)
	}
	start(t, "steer", url, "resume").wait() // an abort may have ended the run
	return dir, p.expect(0).text()
}

func TestResumeRepeatsTheOperatorsOrders(t *testing.T) {
	t.Parallel()
	const fatal = `
frame: 10ms
mine_types: {hw: {encounter_range: 50m, actuation_range: 10m, hardware: true}}
mines: [{name: m, type: hw, at: [0, 0]}]
ships: [{name: a, route: [[-100, 2], [100, 2]], speed: 10m/s}]`
	for order, want := range map[string]string{"heading a 0": "0 ships lost", "ship-speed a 5": "1 ship lost", "abort": "1 fallback, 0 faults"} {
		dir, first := steered(t, fatal, nil, order)
		for range 2 {
			r := run(t, "--resume", dir)
			if !strings.Contains(first, want) || !strings.Contains(first, r.Outcomes[0].Digest) || r.Hardware.Runs != 0 {
				t.Errorf("%s: resumed to %+v with %d rig runs; want %q, and the digest of:\n%s", order, r.Outcomes, r.Hardware.Runs, want, first)
			}
			start(t, "replay", r.dir, "--verify").expect(0, " 0 faults")
			dir = r.dir
		}
	}
}

func TestConstantIsReplayedAndResumed(t *testing.T) {
	t.Parallel()
	e := newFarEnd(t, "driver: serial, framing: line, every: 10ms"+patient+
		", send: [{name: sequence, type: u32}, {name: gain, type: u8, value: 1}], receive: [{name: sequence, type: u32}, {name: actuations, type: u8}, {name: twice, type: u8}]")
	go func() {
		for lines := bufio.NewScanner(io.Reader(e)); lines.Scan(); {
			var sequence, gain int
			fmt.Sscanf(lines.Text(), "%d,%d", &sequence, &gain)
			fmt.Fprintf(e, "%d,0,%d\n", sequence, 2*gain)
		}
	}()
	dir, _ := steered(t, onePass, []string{"--rig", e.rig}, "constant bench.gain 7")
	start(t, "replay", dir, "--rig", e.rig, "--time-tolerance", "1s").expect(0, "as recorded")
	if r := run(t, "--resume", dir); r.Hardware.Runs != 0 {
		t.Errorf("%d rig runs, want none", r.Hardware.Runs)
	}

	// Without its end, the log has the order and no rig run.
	p, url := listening(t, "run", save(t, t.TempDir(), "s.yaml", onePass), "--out", dir+"2", "--lockstep", "--frozen", "--rig", e.rig)
	start(t, "steer", url, "constant", "bench.gain", "7").expect(0)
	p.cmd.Process.Signal(syscall.SIGINT)
	p.expect(130)
	r := run(t, "--resume", dir+"2")
	start(t, "query", r.dir, "--csv", "select max(from_bench_twice) as twice from frames").expect(0, "14")
	start(t, "replay", r.dir, "--verify").expect(0)
}
