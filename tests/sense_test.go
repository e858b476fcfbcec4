package tests

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/run/sensornet"
	"github.com/tidelock/tidelock/internal/tools/bench/sensors"
)

func sensorExample(t *testing.T, name string) string {
	return filepath.Join(testenv.Root(t), "examples/sensors", name)
}

func sensed(t *testing.T, args ...string) (r sensornet.Result) {
	t.Helper()
	start(t, append([]string{"sense", "--json"}, args...)...).json(&r)
	return r
}

func TestDetectionsAreTheSameHoweverTheWorkIsShared(t *testing.T) {
	valley := sensorExample(t, "valley.yaml")
	want := sensed(t, valley, "--check")
	if !*want.Identical || want.Detections == 0 || want.Negatives == 0 || want.Footprints < 20*want.Messages || len(want.Rejected) != 8 {
		t.Fatalf("%+v", want)
	}
	for stage, count := range want.Rejected {
		if count == 0 {
			t.Errorf("%s rejects nothing", stage)
		}
	}
	for _, flags := range []string{"--footprints", "--entity-federates 4", "--entity-federates 7 --sensor-federates 2 --footprints", "--entity-federates 4 --sensor-federates 3 --no-regions"} {
		got := sensed(t, append(strings.Fields(flags), valley)...)
		if got.Digest != want.Digest || got.Tracks != want.Tracks || fmt.Sprint(got.Rejected) != fmt.Sprint(want.Rejected) {
			t.Errorf("%s: %+v\nwant %+v", flags, got, want)
		}
	}
}

func TestAFederateEntersAndLeavesCellsWithItsEntities(t *testing.T) {
	r := sensed(t, save(t, t.TempDir(), "s.yaml", `
ships: [{name: a, route: [[0, 0], [8km, 8km]], speed: 20}]
sensors: [{name: s, mode: iugs, at: [4km, 4km], range: 400m}]`), "--entity-federates", "4", "--footprints", "--check")
	if f := r.Federates[0]; !*r.Identical || r.Detections != 40 || r.Tracks != 1 || f.CellsEntered < 4 || f.CellsLeft != f.CellsEntered || f.Messages > r.Messages/3 {
		t.Errorf("%+v\n%+v", r, f)
	}
}

func TestEntityFederatesInProcessesOfTheirOwn(t *testing.T) {
	valley := sensorExample(t, "valley.yaml")
	_, address := serveRTI(t)
	as := func(names string, more ...string) *process {
		return start(t, append([]string{"sense", valley, "--rti", address, "--entity-federates", "2", "--for", "1min", "--as", names}, more...)...)
	}
	west, east := as("entities-1"), as("entities-2")
	var got sensornet.Result
	as("sensors-1,tasking", "--json", "--check").json(&got)
	if want := sensed(t, valley, "--for", "1min"); got.Digest != want.Digest || !got.Regions || !*got.Identical {
		t.Errorf("%+v\nwant %+v", got, want)
	}
	west.expect(0, "subscribes  sensor_footprint: cells 0-3,0", "publishes   sensor_detection: routing 1")
	east.expect(0, "subscribes  sensor_footprint: cells 4-7,0")

	as("tasking", "--wait", "100ms").expect(1, "entities-1, entities-2, sensors-1 did not join")
	as("entities-3").expect(2, "no federate is named")
}

func TestTracksOfMinesAreTaskedByAnotherFederate(t *testing.T) {
	dir := t.TempDir()
	scenario := save(t, dir, "s.yaml", `
mine_types: {t: {encounter_range: 80, actuation_range: 50}}
mines: [{name: "=m", type: t, at: [500, 20]}]
ships: [{name: a, route: [[0, 0], [1000, 0]], speed: 5}]
hunters: [{name: far, route: [[0, 9km], [99, 9km]], speed: 1, detection_range: 9}, {name: near, route: [[0, 0], [99, 0]], speed: 1, detection_range: 9}]
sensors: [{name: s, mode: iugs, at: [500, 0], range: 100, every: 2s}]`)
	if r := sensed(t, scenario, "--out", dir); r.Tracks != 2 || r.Assigned != 1 || len(readCSV(t, dir+"/detections.csv")) != r.Detections {
		t.Errorf("%+v", r)
	}
	got := ""
	for _, track := range readCSV(t, dir+"/tracks.csv") {
		got += fmt.Sprintln(track["entity"], track["priority"], track["hunter"], track["state"])
	}
	if want := "'=m 1.000 near assigned\na 0.000  noted\n"; got != want {
		t.Errorf("tracks:\n%s\nwant:\n%s", got, want)
	}
	start(t, "sense", scenario, "--out", dir).expect(2, "another --out")
}

func TestWhyFollowsAHunt(t *testing.T) {
	r := run(t, sensorExample(t, "hunt.yaml"))
	var ids []struct{ ID string }
	start(t, "query", r.dir, "select id from events where kind = 'neutralised'", "--json").json(&ids)
	start(t, "why", r.dir, ids[0].ID).expect(0, "neutralises", "is sent to", "holds a track", "has an echo", "the footprint of")
	var shapes []struct{ Kind string }
	if start(t, "query", r.dir, "select distinct kind from shapes", "--json").json(&shapes); len(shapes) != 2 {
		t.Errorf("the map has %v", shapes)
	}
	replayed(t, 0, r.dir, "--verify")
}

func TestBadSensorInputNamesItsLine(t *testing.T) {
	const head, sensor = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\n", "sensors: [{name: s, mode: iugs, range: 5, at: [5, 5]}]"
	for _, c := range []struct{ scenario, grid, want string }{
		{"canopy: [{area: [[0, 0], [9, 9], [9, 0], [0, 9]]}]", head + "1 2 3 4", "s.yaml:3: area: crosses itself"},
		{"concealment: [{area: [[0, 0], [9, 9], [0, 0]]}]", head + "1 2 3 4", "s.yaml:3: area: needs three corners"},
		{strings.Replace(sensor, "[5, 5]", "[5, 21]", 1), head + "1 2 3 4", "s.yaml:3: at: the sensor is off the grid"},
		{sensor, head + "1 2\n3", "g.asc:7: too few values"},
		{sensor, head + "1 2\n3 4\n5", "g.asc:8: more values"},
		{sensor, head + "1 x\n3 4", `g.asc:6: "x" is no height`},
		{sensor, "ncols 2\nnrow 2", `g.asc:2: unknown header key "nrow"`},
		{sensor, "ncols 2\nnrows 2\n1 2 3 4", "g.asc:3: the header lacks xllcorner"},
		{"", head + "1 2 3 4", "no sensors"},
	} {
		dir := t.TempDir()
		save(t, dir, "g.asc", c.grid)
		start(t, "sense", save(t, dir, "s.yaml", "duration: 9s\nterrain: g.asc\n"+c.scenario)).expect(2, c.want)
	}
}

func TestTheSensorModuleIsASoundFOM(t *testing.T) {
	path := filepath.Join(t.TempDir(), "sensors.xml")
	os.WriteFile(path, []byte(start(t, "sense", "--module").expect(0).stdout.String()), 0o644)
	if p := start(t, "fom", path).expect(0, "sensor_footprint", "sensor_detection", "track_state"); p.stderr.String() != "" {
		t.Error(p.stderr.String())
	}
}

func TestBenchSensorsCountsThePapersTraffic(t *testing.T) {
	if testing.Short() || raceDetector {
		t.Skip("takes several seconds")
	}
	var f sensors.Figures
	start(t, "bench", "sensors", "--for", "2s", "--json").json(&f)
	if !f.Identical || f.Detections < 24 || f.Detections > 28 || f.States < 810 || f.States > 825 || f.Equations.Gain < 20 || f.Routing.Part > 1.0/3 {
		t.Errorf("%+v", f)
	}
}
