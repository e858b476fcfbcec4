package tests

import (
	"fmt"
	"net"
	"regexp"
	"strings"
	"testing"
)

// mirrorRig saves a rig whose device d answers its field x, of this type, as back. It returns the folder.
func mirrorRig(t *testing.T, field string) string {
	device := must(net.ListenPacket("udp", "127.0.0.1:0"))
	t.Cleanup(func() { device.Close() })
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
     send: [{name: encounter, type: u8}, {name: sequence, type: u16}, {name: x, %[2]s, safe: 99}],
     receive: [{name: encounter, type: u8}, {name: sequence, type: u16}, {name: back, %[2]s}]}`, device.LocalAddr(), field))
	return dir
}

func TestASaturatedFieldIsWarnedOfAndARoundedOneIsNot(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ field, value, back, warning string }{
		{"type: u8", "255.4", "255", ""},
		{"type: u8", "-0.4", "0", ""},
		{"type: u8", "clamp(300, 0, 255)", "255", ""},
		{"type: f32", "70000", "70000", ""},
		{"type: u16", "70000", "65535", "d.x was 70000 at 1s"},
		{"type: u32", "-2", "0", "judged as 0"},
		{"type: i8, scale: -2", "-255.5", "-254", "d.x was -255.5"},
		{"type: i8, scale: -2", "256.9", "256", ""},
	} {
		text := fmt.Sprintf("rig: rig.yaml\nframe: 1s\nduration: 2s\nsignals: {d.x: \"time > 0 ? %s : 0\"}", c.value)
		r := runTest(t, 0, "--lockstep", save(t, mirrorRig(t, c.field), "t.yaml", text))
		r.wantColumn(t, "d.back", "0 0 "+c.back)
		warned := len(r.Warnings) == 1 && r.Warnings[0].Code == "saturated" && strings.Contains(r.Warnings[0].Message, c.warning)
		if c.warning == "" && len(r.Warnings) > 0 || c.warning != "" && !warned {
			t.Errorf("%s for %s: %v, want the warning %q", c.value, c.field, r.Warnings, c.warning)
		}
	}
}

// messages returns those of a run's warnings that have this code, as one text.
func (r *tested) messages(code string) (text string) {
	for _, w := range r.Warnings {
		if w.Code == code {
			text += w.Message + "\n"
		}
	}
	return text
}

func TestOnlyWhatIsSentSaturates(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ field, test, want string }{
		{"type: f32", "signals: {d.x: 1e39}", "judged as +Inf"},
		{"type: u64", "signals: {d.x: 2^53}", "d.x was 9.007199254740992e+15"},
		{"type: u8, offset: 10", "", ""},
		{"type: u8", "signals: {d.x: 300 * time}\nabort: time > 0", ""},
	} {
		status := strings.Count(c.test, "abort")
		r := runTest(t, status, "--lockstep", save(t, mirrorRig(t, c.field), "t.yaml", "rig: rig.yaml\nframe: 1s\nduration: 2s\n"+c.test))
		if got := r.messages("saturated"); !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%s with %q: the warning %q, want %q", c.field, c.test, got, c.want)
		}
	}
	for _, c := range []struct {
		formula, override string
		warns             bool
	}{{"3", "300", true}, {"300", "3", false}} {
		file := save(t, mirrorRig(t, "type: u8"), "t.yaml", "rig: rig.yaml\nframe: 1s\nduration: 2s\nsignals: {d.x: "+c.formula+"}")
		p, url := listening(t, "test", file, "--lockstep", "--frozen", "--out", t.TempDir()+"/out")
		start(t, "steer", url, "set", "d.x", c.override).expect(0)
		start(t, "steer", url, "resume").expect(0)
		if text := p.expect(0).text(); strings.Contains(text, "d.x was 300") != c.warns {
			t.Errorf("%s overridden with %s: want a warning: %v, in\n%s", c.formula, c.override, c.warns, text)
		}
	}
}

func TestEachDoubtedCaseIsNamedAlsoWhenJudgedAgain(t *testing.T) {
	t.Parallel()
	file := save(t, mirrorRig(t, "type: u8"), "t.yaml", `{rig: rig.yaml, frame: 1s, duration: 1s, parameters: {p: 1}, signals: {d.x: p^0.5}, checks: [{always: time < 9}],
  cases: [{name: a, set: {p: 1e6}}, {name: b}, {name: c, set: {p: 1e8}}, {name: d, set: {p: -1}}, {name: e, set: {p: -2}}]}`)
	first := runTest(t, 0, file, "--lockstep")
	for r, want := range map[*tested]string{first: "ac,de", runTest(t, 0, file, "--from", first.dir): "ac,de", runTest(t, 0, file, "--from", first.dir, "--case", "c"): "c,"} {
		named := regexp.MustCompile(`case "(.)".*\n`).ReplaceAllString(r.messages("saturated")+","+r.messages("no_value"), "$1")
		if named != want {
			t.Errorf("the warnings name the cases %s, want %s", named, want)
		}
	}
}

func TestNaNForAnIntegerFieldIsSeenAndSentAsSafe(t *testing.T) {
	t.Parallel()
	dir := mirrorRig(t, "type: u8")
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
