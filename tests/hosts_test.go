package tests

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/store/results"
)

// builtFor returns the path of the command, built for Linux on another processor.
func builtFor(t *testing.T, arch string) string {
	t.Helper()
	path := filepath.Join(filepath.Dir(binary()), "tidelock-"+arch)
	if _, err := os.Stat(path); err != nil {
		goFor(t, arch, "build", "-o", path, "./cmd/tidelock")
	}
	return path
}

func goFor(t *testing.T, arch string, args ...string) {
	t.Helper()
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Env = testenv.Root(t), append(os.Environ(), "GOARCH="+arch, "GOARM=7", "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("go %v for %s: %v\n%s", args, arch, err, out)
	}
}

// onOtherProcessors runs a test for each, with the path of its emulator. Building for them takes minutes, so it runs only on demand.
func onOtherProcessors(t *testing.T, test func(t *testing.T, arch, qemu string)) {
	crossBuilding(t)
	for arch, qemu := range map[string]string{"arm64": "qemu-aarch64-static", "arm": "qemu-arm-static"} {
		t.Run(arch, func(t *testing.T) { test(t, arch, testenv.Program(t, qemu)) })
	}
}

func crossBuilding(t *testing.T) {
	if os.Getenv("TIDELOCK_CROSS") == "" {
		t.Skip("builds for other processors: set TIDELOCK_CROSS=1")
	}
}

func TestCrossPackagesPass(t *testing.T) {
	onOtherProcessors(t, func(t *testing.T, arch, qemu string) {
		goFor(t, arch, "test", "-vet=off", "-exec", "env TIDELOCK_QEMU="+qemu+" "+qemu, "./shm", "./internal/base/portable")
	})
}

// obliqueScenario has nothing along an axis, so that every product is rounded.
const obliqueScenario = `
seed: 7
frame: 100ms
samples: 2
origin: {lat: 54.31, lon: 10.17}
mine_types:
  plain: {encounter_range: 83, actuation_range: 47, probability: [{range: 47, probability: 0.2}, {range: 23, probability: 0.5}]}
  bench: {encounter_range: 61, actuation_range: 37, ship_count: 2, hardware: true}
mines: [{name: alpha, type: bench, at: [411.3, 137.7], depth: 9.7}]
fields: [{name: shoal, type: plain, count: 9, depth: 11.3, area: [[503, 31], [1907, 517], [1811, 733], [487, 313]]}]
ships:
  - {name: first, route: [[3.1, 1.7], [431.9, 149.3], [2003, 677]], speed: 13.7kn}
  - {name: second, route: [[-7.3, 11.9], [1999, 641]], speed: 17.1kn, start: 19s}
plans:
  - name: none
  - name: hunt
    wait: true
    avoid: 89
    hunters:
      - {name: hunter, lanes: {from: [600, 190], to: [2000, 660], count: 2, spacing: 97}, speed: 4kn, detection_range: 119,
         detect: {probability: 0.8, time: 1min}, classify: {probability: 0.9, time: 5min}, neutralise: {probability: 0.5, time: 20min}}
`

const everyFunction = `
frame: 7ms
duration: 3s
models: {day: {table: day.csv}}
signals:
  x: 0.37 * time + noise(0.3) - 0.61 * day.outside
  angles: sin(x) + cos(3 * x) * tan(x) - asin(x) * acos(x / 3)
  turns: atan(x) * atan2(x, 0.3) + hypot(x, 1.7) * sin(1e12 * x)
  powers: exp(x) + pow(abs(x), 1.3) * sinh(x) - cosh(x) * tanh(x)
  logs: log(abs(x)) + log2(abs(x)) * log10(abs(x)) + sqrt(abs(x))
  shapes: sine(1.3, 2.1, 0.7) * chirp(0.3, 7.1, 2.3) + ramp(0.1, 2.9, 0.3, 7.7) * lookup(x, -1.1, 0.3, 2.3, 9.1)
  states: lag(x, 0.31) * integral(x) + rate(x) * prev(states, 0.1) / 1e4
  invalid: bit(5, sqrt(x)) + (x - x) / (x - x)
faults:
  - {signal: powers, from: 1s, to: 2s, gain: 1.3}
  - {signal: powers, from: 1s, to: 3s, offset: 0.7}
  - {signal: logs, from: 0s, to: 3s, noise: 0.3}
checks: [{name: bounded, always: abs(x) * 1.1 < 70.3}]
`

const scaledRig = `
devices:
  - {name: board, driver: shm, path: board.shm, timeout: 10s,
     send: [{name: encounter, type: u8}, {name: sequence, type: u16}, {name: level, type: i16, scale: 0.013, offset: 0.7}, {name: fine, type: f32}],
     receive: [{name: encounter, type: u8}, {name: sequence, type: u16}, {name: answer, type: i32, scale: 0.0007, offset: -1.3}]}
`

const scaledFields = `
rig: rig.yaml
emulate: logic.yaml
frame: 10ms
duration: 3s
signals: {board.level: "sine(0.7, 500)", board.fine: 0.3 * board.answer + noise()}
`

func TestCrossLogsVerifyBothWays(t *testing.T) {
	dir, examples := t.TempDir(), filepath.Join(testenv.Root(t), "examples")
	save(t, dir, "day.csv", "time,outside\n0,0.31\n1.7,-0.93\n3,1.13\n")
	save(t, dir, "rig.yaml", scaledRig)
	save(t, dir, "logic.yaml", "signals: {board.answer: 0.37 * board.level + 1.1 * board.fine}\n")
	commands := map[string][]string{
		"built-in":  {"run"},
		"oblique":   {"run", save(t, dir, "oblique.yaml", obliqueScenario), "--replications", "16"},
		"sensors":   {"run", examples + "/sensors/hunt.yaml", "--replications", "4"},
		"functions": {"test", save(t, dir, "functions.yaml", everyFunction)},
		"fields":    {"test", save(t, dir, "fields.yaml", scaledFields)},
	}
	onOtherProcessors(t, func(t *testing.T, arch, qemu string) {
		there := func(t *testing.T, args ...string) *process {
			cmd := exec.Command(qemu, append([]string{builtFor(t, arch)}, args...)...)
			cmd.Env = append(os.Environ(), "TIDELOCK_QEMU="+qemu)
			return startCommand(t, cmd)
		}
		for name, command := range commands {
			t.Run(name, func(t *testing.T) {
				var ours, theirs map[string]any
				ourRun, theirRun := filepath.Join(t.TempDir(), "ours"), filepath.Join(t.TempDir(), "theirs")
				start(t, append(command, "--lockstep", "--json", "--out", ourRun)...).json(&ours)
				there(t, append(command, "--lockstep", "--json", "--out", theirRun)...).json(&theirs)
				for _, key := range []string{"outcomes", "risk", "means", "cases"} {
					if untimed(theirs[key]) != untimed(ours[key]) {
						t.Errorf("the %s are %v, want %v", key, theirs[key], ours[key])
					}
				}
				start(t, "replay", theirRun, "--verify").expect(0, "Identical")
				there(t, "replay", ourRun, "--verify").expect(0, "Identical")
				if name != "oblique" {
					return
				}
				var resumed results.Summary
				start(t, "run", "--resume", theirRun, command[1], "--json").json(&resumed)
				if resumed.Hardware.Frames != 0 || resumed.Hardware.Encounters == 0 {
					t.Errorf("the resumed run has %+v, want encounters and no frames", resumed.Hardware)
				}
			})
		}
		for _, kind := range []string{"clock", "campaign", "steered", "fed"} {
			there(t, "replay", must(filepath.Abs("testdata/released/"+kind)), "--verify").expect(0, "Identical")
		}
	})
}

// untimed prints a part of a summary with every digit, but for its time by the wall clock.
func untimed(v any) string {
	return regexp.MustCompile(`wall_s:[^ \]]+`).ReplaceAllString(fmt.Sprint(v), "")
}
