package tests

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// wide returns a test with this many signals, at 1 kHz.
func wide(signals int, duration string) string {
	var text strings.Builder
	fmt.Fprintf(&text, "frame: 1ms\nduration: %s\nsignals:\n", duration)
	for i := range signals {
		fmt.Fprintf(&text, "  s%d: sine(%g) + %d\n", i, 0.1+float64(i)/50, i)
	}
	return text.String()
}

// The frames of the pause take 8 MB, which is twice what a control segment of version 1 holds.
func TestAStarvedLogLosesNothing(t *testing.T) {
	t.Parallel()
	out := filepath.Join(t.TempDir(), "out")
	p := start(t, "test", save(t, t.TempDir(), "t.yaml", wide(500, "2s")), "--out", out).await("real time")
	executive := p.child("executive")
	wakes := func() (n int) {
		for _, path := range must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", executive))) {
			var more int
			status, _ := os.ReadFile(path)
			_, rest, _ := strings.Cut(string(status), "\nvoluntary_ctxt_switches:")
			fmt.Sscan(rest, &more)
			n += more
		}
		return n
	}
	before := wakes()
	eventually(t, func() bool { return wakes() > before+200 }, p.text)
	p.cmd.Process.Signal(syscall.SIGSTOP)
	eventually(t, func() bool { return wakes() > before+2000 }, p.text) // it sleeps once in each frame
	p.cmd.Process.Signal(syscall.SIGCONT)
	p.expect(0, "2001 frames")
	start(t, "replay", out, "--verify").expect(0, "Identical")
}

func TestALeadChangesNoOutcome(t *testing.T) {
	t.Parallel()
	scenario := save(t, t.TempDir(), "s.yaml", "frame: 10ms\n"+benchMine+"ships: [{name: a, route: [[-90, 0], [90, 0]], speed: 300}]")
	var digests []string
	for _, lead := range []string{"", "lead: 0", "lead: 5ms"} {
		r := run(t, scenario, "--rig", save(t, t.TempDir(), "rig.yaml", "signals: {actuations: edges(stimulus > 1)}\n"+lead))
		if digests = append(digests, r.Outcomes[0].Digest); digests[0] != r.Outcomes[0].Digest || r.Outcomes[0].Actuations != 1 {
			t.Errorf("%q: %d actuations and the digests %v, want 1 and equal ones", lead, r.Outcomes[0].Actuations, digests)
		}
		wantRows(t, r.dir, "select count(*) > 50, min(output_late_us) >= 0 from frames", "1,1")
		if lead == "lead: 0" {
			wantRows(t, r.dir, "select max(abs(output_late_us - late_us - work_us)) < 0.01 from frames", "1")
		}
	}
	start(t, "validate", save(t, t.TempDir(), "rig.yaml", "frame: 1ms\nlead: 1ms\nsignals: {actuations: 0}")).expect(2, "rig.yaml:2", "three quarters")
}

// TestPreemptRTInAVirtualMachine runs on demand: docs/contributing.md says how.
func TestPreemptRTInAVirtualMachine(t *testing.T) {
	kernel := os.Getenv("TIDELOCK_RT_KERNEL")
	if kernel == "" {
		t.Skip("needs TIDELOCK_RT_KERNEL, the folder of an unpacked Debian package of a PREEMPT_RT kernel")
	}
	p := startCommand(t, exec.Command(must(filepath.Abs("testdata/rt/boot")), must(filepath.Abs(kernel)), binary()))
	p.expect(0, "all passed")
	t.Log(p.text())
}
