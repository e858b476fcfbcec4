package tests

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/tidelock/tidelock/internal/base/textfile"
)

func TestAGoModelsRunHasALogThatTheToolsTake(t *testing.T) {
	dir := t.TempDir()
	motor, out := filepath.Join(dir, "motor"), filepath.Join(dir, "out")
	startIn(t, "..", "go", "build", "-o", motor, "./examples/motor").expect(0)
	start(t, "validate", must(filepath.Abs("../examples/motor/rig.yaml"))).expect(0, "a valid rig")
	startIn(t, dir, motor, "-lockstep", "-out", out).expect(0, "0.9 s  target 1500  speed 1500", "1.9 s  target  900  speed  900", "1000 frames")
	if r := replayed(t, 0, out, "--verify"); !*r.Identical || r.Frames != 1000 || r.Encounters != 1 {
		t.Errorf("the replay: %+v, want 1000 intact frames", r)
	}
	startIn(t, dir, motor, "-verify", out).expect(0, "gives the recorded outputs")
	start(t, "query", out, "--csv", "select model_target, round(from_motor_rpm) from frames where frame = 999").expect(0, "900,900")
	start(t, "query", out, "--csv", "select source, unit from signal_list where name = 'target'").expect(0, "model,rpm")
	start(t, "report", out).expect(0, "report.html")
	startIn(t, dir, motor, "-lockstep", "-out", out).expect(1, "never overwrites")

	// On the clock, and cut short: the log is whole all the same.
	p := startIn(t, dir, motor, "-out", out+"2")
	eventually(t, func() bool { return textfile.Exists(filepath.Join(out+"2", "run.mcap")) }, p.text)
	p.cmd.Process.Signal(os.Interrupt)
	p.wait()
	if r := replayed(t, 0, out+"2", "--verify"); !r.Complete {
		t.Errorf("the replay: %+v, want a complete log", r)
	}
}
