package tests

import (
	"bufio"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestDeviceThatWasNeverHeardPassesNoTest(t *testing.T) {
	t.Parallel()
	for send, args := range map[string][]string{"[]": {"--lockstep"}, "[{name: x, type: u8}]": nil} {
		e := newFarEnd(t, "driver: serial, framing: line, boot: 10ms, timeout: 10s, receive: [{name: alarm, type: u8}], send: "+send)
		test := save(t, filepath.Dir(e.rig), "test.yaml", "{rig: rig.yaml, frame: 10ms, duration: 100ms, checks: [{name: quiet, always: bench.alarm == 0}]}")
		runTest(t, 1, append(args, test)...).p.expect(1, "has never sent a frame", `"verdict": "invalid"`)
	}
}

func TestUnpluggedDeviceWithoutASequenceMayBeLive(t *testing.T) {
	t.Parallel()
	e := newFarEnd(t, "")
	rig := saveRig(t, "driver: serial, port: relay.tty, "+relayKeys)
	link := filepath.Join(filepath.Dir(rig), "relay.tty")
	os.Symlink(e.port, link)
	go func() {
		for lines := bufio.NewScanner(e); lines.Scan() && lines.Text() != "1"; {
			fmt.Fprintln(e, 0)
		}
		os.Remove(link) // another test may get its terminal's number
		e.Close()
	}()
	start(t, "run", save(t, t.TempDir(), "s.yaml", onePass+"on_fault: model"), "--rig", rig).expect(1, `device "bench": outputs may still be live: on.`)
}

func TestNoKeyLeavesARegressionsOutputsOn(t *testing.T) {
	t.Parallel()
	s := newSupply(t, supplyKeys+", timeout: 5s", nil)
	recorded := play(t, onePass, "--rig", s.rig)
	for _, key := range []syscall.Signal{syscall.SIGQUIT, syscall.SIGTSTP} {
		p := start(t, "replay", recorded.dir, "--rig", s.rig, "--speed", "0.02")
		s.awaitOn(t, p)
		p.cmd.Process.Signal(key)
		p.expect(1, "signal received")
		s.wantOff(t)
	}
}
