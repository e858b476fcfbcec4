package tests

import (
	"fmt"
	"strings"
	"testing"
)

// In onePass the stimulus is 100 / (9 + (20t - 20)²). It passes 0.511 at 316.8 ms and 1 at 523 ms, and peaks at 11.1.
func TestAFieldThatClipsBeforeTheActuationIsWarnedOf(t *testing.T) {
	t.Parallel()
	const (
		narrow  = "{name: stimulus, type: u8, scale: 0.002}"
		enough  = "{name: stimulus, type: u8, scale: 0.01}"
		ranging = enough + ", {name: range, type: u8, scale: 0.1}" // up to 25.5 m
	)
	above := strings.Replace(onePass, "[-20, 3]", "[0, 3]", 1)
	thrice := strings.Replace(onePass, "[20, 3]]", "[40, 3], [-40, 3], [40, 3]]", 1) // twice from the edge of the range
	for _, c := range []struct {
		name, scenario, fields string
		actuations             int
		warning                string
	}{
		{"hides it", onePass, narrow, 0, "317ms into an encounter"},
		{"clips after it", onePass, enough, 1, ""},
		{"clips in its frame", above, enough, 1, ""},
		{"causes it", onePass, "{name: stimulus, type: u8, scale: 0.1, offset: 1}", 1, "0s into an encounter"},
		{"clips between sends", onePass, "{name: stimulus, type: u8, scale: 0.005}], every: 100ms, receive: [{name: sequence, type: u16}, {name: actuations, type: u8}", 1, ""},
		{"later encounters", thrice, ranging, 3, "bench.range was"},
	} {
		for _, own := range []string{"", "signals: {twice: 2 * stimulus}\n"} {
			t.Run(c.name+" "+own, func(t *testing.T) {
				rig := save(t, t.TempDir(), "rig.yaml", own+fmt.Sprintf(`devices: [{name: bench, driver: shm, path: segment, timeout: 20s,
  send: [{name: encounter, type: u8}, {name: sequence, type: u16}, %s]}]`, c.fields))
				emulate(t, rig)
				r := play(t, c.scenario, "--rig", rig)
				if got := strings.Count(r.table(), "hardware 1"); got != c.actuations {
					t.Errorf("%d actuations, want %d, in\n%s", got, c.actuations, r.table())
				}
				warned := len(r.Warnings) == 1 && r.Warnings[0].Code == "saturated" && r.warned(c.warning)
				if c.warning == "" && len(r.Warnings) > 0 || c.warning != "" && !warned {
					t.Errorf("the warnings are %v, want %q", r.Warnings, c.warning)
				}
				start(t, "replay", r.dir, "--verify").expect(0)
			})
		}
	}
}

// The range falls under 12 m at 419.05 ms.
func TestNaNInAnEncounterIsWarnedOf(t *testing.T) {
	t.Parallel()
	rig := save(t, t.TempDir(), "rig.yaml", `signals: {bench.stimulus: sqrt(range - 12) * 0 + stimulus}
devices: [{name: bench, driver: shm, path: segment, timeout: 20s,
  send: [{name: encounter, type: u8}, {name: sequence, type: u16}, {name: stimulus, type: u16, scale: 0.001}]}]`)
	emulate(t, rig)
	if r := play(t, onePass, "--rig", rig); len(r.Warnings) != 1 || !r.warned("no_value bench.stimulus had no value (NaN) 420ms") {
		t.Errorf("the warnings are %v", r.Warnings)
	}
}

func TestADoubtStaysWithTheRigRunsThatItConcerns(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	rig := save(t, dir, "rig.yaml", `checks: [{always: stimulus < 5}]
devices: [{name: bench, driver: shm, path: segment, timeout: 20s,
  send: [{name: encounter, type: u8}, {name: sequence, type: u16}, {name: stimulus, type: u8, scale: 0.002}]}]`)
	emulate(t, rig)
	args := []string{save(t, dir, "s.yaml", onePass), "--lockstep", "--rig", rig, "--replications", "2"}
	first := run(t, args...)
	if len(first.Warnings) != 2 || !first.warned("saturated") || !first.warned("check_failed") {
		t.Fatalf("the warnings are %v, want saturated and check_failed", first.Warnings)
	}
	resumed := run(t, "--resume", first.dir)
	args = append(args, "--plays", dir+"/plays", "--shard")
	parts := []*result{run(t, append(args, "0/2")...), run(t, append(args, "1/2")...)}
	for name, r := range map[string]*result{"resumed": resumed, "resumed twice": run(t, "--resume", resumed.dir), "from the folder": parts[1]} {
		want := strings.NewReplacer("saturated ", "saturated in the run that played some of these encounters: ",
			"check_failed ", "check_failed in the run that played some of these encounters: ").Replace(fmt.Sprint(first.Warnings))
		if r.Hardware.Frames > 0 || fmt.Sprint(r.Warnings) != want {
			t.Errorf("%s: %d frames and the warnings %v, want none and %s", name, r.Hardware.Frames, r.Warnings, want)
		}
	}
	_, address := serveRTI(t)
	start(t, "bridge", "--rti", address, "--lockstep", "--rig", rig, "--out", dir+"/bridge").await("idle")
	if r := run(t, args[0], "--rti", address, "--remote-bridge"); !r.warned("saturated at the bridge, since it started: bench.stimulus was") {
		t.Errorf("with a remote bridge, the warnings are %v", r.Warnings)
	}
	var merged result
	start(t, "merge", parts[1].dir, parts[0].dir, "--out", dir+"/all", "--json").json(&merged.Summary)
	if fmt.Sprint(merged.Warnings) != fmt.Sprint(first.Warnings) {
		t.Errorf("merged, the warnings are %v, want those of one process: %v", merged.Warnings, first.Warnings)
	}
}
