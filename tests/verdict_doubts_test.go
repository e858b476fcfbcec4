package tests

import (
	"fmt"
	"net"
	"strings"
	"testing"
)

func TestNaNForAnIntegerFieldIsSeenAndSentAsSafe(t *testing.T) {
	t.Parallel()
	device := must(net.ListenPacket("udp", "127.0.0.1:0"))
	defer device.Close()
	go func() {
		for b := make([]byte, 64); ; {
			n, from, err := device.ReadFrom(b)
			if err != nil {
				return
			}
			_, _ = device.WriteTo(b[:n], from) // a lost answer fails the test
		}
	}()
	dir := t.TempDir()
	save(t, dir, "rig.yaml", fmt.Sprintf(`devices:
  - {name: d, driver: udp, address: %q, timeout: 20s,
     send: [{name: encounter, type: u8}, {name: sequence, type: u16}, {name: x, type: u8, safe: 99}],
     receive: [{name: encounter, type: u8}, {name: sequence, type: u16}, {name: back, type: u8}]}`, device.LocalAddr()))
	r := runTest(t, 1, "--lockstep", save(t, dir, "t.yaml", "rig: rig.yaml\nframe: 1s\nduration: 3s\nsignals: {d.x: \"time == 1 ? 0/0 : 5\"}\nchecks: [{always: d.x < 200}]"))
	r.wantColumn(t, "d.back", "0 5 99 5")
	if at := r.Cases[0].Checks[0].FirstFailure; at == nil || *at != 1 || len(r.Warnings) != 1 || r.Warnings[0].Code != "no_value" {
		t.Errorf("%+v, want a failure at 1 s and the warning no_value", r.Direct)
	}
	replayed(t, 0, r.dir, "--verify")
}

func TestNoValueIsTakenForAnother(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	r := runTest(t, 1, "--lockstep", save(t, dir, "t.yaml", "frame: 1s\nduration: 4s\nsignals: {v: time, V: 7}\nchecks: [{when: v > 0, then: v > 2, within: 1.5s}]"))
	if detail := r.Cases[0].Checks[0].Detail; !strings.HasSuffix(detail, "with v = 2") {
		t.Errorf("%q, want the value of the last frame that was in time", detail)
	}
	r.wantColumn(t, "v", "0 1 2 3 4")
	start(t, "query", r.dir, "select V from signals").expect(2, "from samples where signal = 'V'")
	later := runTest(t, 0, "--from", r.dir, save(t, dir, "later.yaml", "signals: {v: 100 * time, V: 7}\nchecks: [{always: v < 5}]"))
	if len(later.Warnings) != 1 || later.Warnings[0].Code != "redefined" {
		t.Errorf("%+v, want the warning redefined", later.Warnings)
	}
}

func TestALeadMustFitTheTestsFrame(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	start(t, "validate", save(t, dir, "rig.yaml", "lead: 200\nsignals: {actuations: 0}")).expect(0)
	start(t, "validate", save(t, dir, "t.yaml", "rig: rig.yaml\nframe: 10ms\nduration: 1s")).expect(2, "rig.yaml", "three quarters")
}
