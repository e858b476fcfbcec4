package tests

import (
	"archive/zip"
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/internal/base/testenv"
)

// zipped writes an archive of names and contents.
func zipped(t *testing.T, path string, files ...string) {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for i := 0; i < len(files); i += 2 {
		must(w.Create(files[i])).Write([]byte(files[i+1]))
	}
	w.Close()
	save(t, filepath.Dir(path), filepath.Base(path), b.String())
}

// tankWith builds the example's FMU in a folder, with a statement of C at the start of each step.
func tankWith(t *testing.T, statement string) (dir string) {
	dir = copyExample(t, "tank")
	source := strings.Replace(string(must(os.ReadFile(dir+"/tank.c"))), "    if (v[AREA]", statement+"\n    if (v[AREA]", 1)
	save(t, dir, "tank.c", source)
	testenv.Program(t, "cc")
	testenv.Program(t, "python3")
	startIn(t, dir, "sh", "./build").expect(0)
	return dir
}

func TestAnFMUStepsAtItsOwnRate(t *testing.T) {
	dir := tankWith(t, "")
	example := runTest(t, 0, dir+"/test.yaml", "--lockstep")
	if len(example.Cases) != 3 || example.Hardware.Allocations > 30 {
		t.Errorf("%+v, want 3 cases and no allocation in a frame", example.Direct)
	}
	r := runTest(t, 0, "--speed", "10", save(t, dir, "t.yaml", `
frame: 100ms
duration: 600ms
models: {tank: {fmu: tank.fmu, start: {area: 2}, every: 200ms}}
signals: {tank.inflow: time >= 0.1, area: tank.area}
`))
	level := func(seconds float64) float64 { return 10 * (1 - math.Exp(-0.1*seconds/2)) }
	r.wantColumn(t, "tank.level", fmt.Sprintf("0 0 0 0 %.6g %.6g %.6g", level(0.2), level(0.2), level(0.4)))
	r.wantColumn(t, "area", "2 2 2 2 2 2 2")

	save(t, dir, "logic.yaml", "frame: 10ms\nmodels: {tank: {fmu: tank.fmu}}\nsignals: {tank.inflow: d.u, d.y: tank.level}")
	save(t, dir, "rig.yaml", "devices: [{name: d, driver: shm, path: d.shm, timeout: 20s, send: [{name: encounter, type: u8}, {name: sequence, type: u16}, {name: u, type: f64, value: 1}], receive: [{name: encounter, type: u8}, {name: sequence, type: u16}, {name: y, type: f64}]}]")
	emulate(t, dir+"/rig.yaml", "--logic", dir+"/logic.yaml")
	runTest(t, 0, "--lockstep", save(t, dir, "behind.yaml", "rig: rig.yaml\nframe: 10ms\nduration: 1s\nchecks: [{always: abs(d.y - 10 * (1 - exp(-0.1 * time))) < 0.05}]\nsweep: {d.u: [1, 1.0]}"))

	os.Remove(dir + "/tank.fmu")
	replayed(t, 0, example.dir, "--verify")
}

func TestAnFMUsFaultIsNamedAndEndsOnlyItsCase(t *testing.T) {
	dir := tankWith(t, `
    if (now > 0.25 && v[AREA] > 4) t->callbacks.log(NULL, "tank", 1, "", "last words at %.1f", now);
    if (now > 0.25 && v[AREA] == 5) *(volatile int *)0 = 1;
    if (now > 0.25 && v[AREA] == 6) for (volatile int ever = 1; ever;) {}
    if (now > 0.25 && v[AREA] == 7) v[LEVEL] = NAN;`)
	r := runTest(t, 1, "--lockstep", save(t, dir, "t.yaml", "frame: 100ms\nduration: 1s\nmodels: {tank: {fmu: tank.fmu, timeout: 1s}}\nsweep: {tank.area: [-1.5, 5, 6, 7, 1]}"))
	for i, want := range []string{"returned Error.*the area is -1.5 m2, and must be above 0", "400ms, has crashed.*last words at 0.3", "hangs.*last words", "NaN for level"} {
		if c := r.Cases[i]; c.Verdict != "invalid" || !regexp.MustCompile(`model "tank".*`+want).MatchString(c.Reason) {
			t.Errorf("%s: %s, %q, want %s", c.Name, c.Verdict, c.Reason, want)
		}
	}
	if r.Verdict != "invalid" || r.Cases[4].Verdict != "pass" {
		t.Errorf("%s and %+v, want an invalid test whose last case passes", r.Verdict, r.Cases[4])
	}
	replayed(t, 0, r.dir, "--verify")
}

func TestAnFMUThatCannotRunIsRefused(t *testing.T) {
	description := string(must(os.ReadFile("../examples/tank/modelDescription.xml")))
	for want, files := range map[string][]string{
		"export it for co-simulation": {"modelDescription.xml", strings.Replace(description, "CoSimulation", "ModelExchange", 1)},
		"binaries for win64":          {"modelDescription.xml", description, "binaries/win64/tank.dll", ""},
		"outside its folder":          {"modelDescription.xml", description, "../escaped", ""},
		"beyond the limits":           {"modelDescription.xml", description, "resources/zeros", strings.Repeat("\x00", 100<<20)},
		"no modelDescription.xml":     {"readme", ""},
	} {
		dir := t.TempDir()
		zipped(t, dir+"/m.fmu", files...)
		start(t, "test", save(t, dir, "t.yaml", "duration: 1s\nmodels: {m: {fmu: m.fmu}}")).expect(2, "t.yaml:2", want)
	}
}
