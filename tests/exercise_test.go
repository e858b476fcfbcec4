package tests

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/fedpro"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/connect/federation"
	"github.com/tidelock/tidelock/internal/store/results"
)

// microseconds is a module that says, as the Space Reference FOM does, what time counts.
const microseconds = `<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
<modelIdentification><name>Exercise</name></modelIdentification><objects><objectClass><name>HLAobjectRoot</name></objectClass></objects>
<time><timeStamp><dataType>HLAinteger64Time</dataType><semantics>Microseconds since the start.</semantics></timeStamp></time></objectModel>`

// A guest is somebody else's federate. It keeps every callback.
type guest struct {
	hla.Federate
	hla.Saver
	t     *testing.T
	model *hla.Model
	heard []hla.Callback
	now   hla.Time
}

func joinAs(t *testing.T, client fedpro.Client, name string, modules ...hla.Module) *guest {
	g := &guest{t: t}
	var err error
	g.model, err = hla.Merge(append(modules, federation.Builtin)...)
	g.must(err)
	g.Federate, err = client.Join(t.Context(), "Tidelock", name, g.model)
	g.must(err)
	t.Cleanup(func() { g.Resign() })
	g.Saver = g.Federate.(hla.Saver)
	return g
}

func (g *guest) must(errs ...error) {
	g.t.Helper()
	if err := errors.Join(errs...); err != nil {
		g.t.Fatal(err)
	}
}

// until takes callbacks up to the first that is wanted. It answers saves and restores, and gives up what it is asked for.
func (g *guest) until(wanted func(hla.Callback) bool) hla.Callback {
	g.t.Helper()
	for {
		cb, ok := g.Poll()
		if !ok {
			select {
			case <-g.Ready():
			case <-time.After(time.Minute):
				g.t.Fatalf("no callback after %+v", g.heard[max(len(g.heard)-5, 0):])
			}
			continue
		}
		switch g.heard = append(g.heard, cb); cb.Kind {
		case hla.SaveInitiated:
			if err := g.AnswerSave(true); !errors.Is(err, hla.Exception("SaveNotInitiated")) && !errors.Is(err, hla.Exception("FederateHasNotBegunSave")) { // a resignation has ended it
				g.must(err)
			}
		case hla.RestoreInitiated:
			g.must(g.AnswerRestore(true))
		case hla.ReleaseRequested:
			g.must(g.Divest(cb.Object, cb.Attributes))
		case hla.Granted:
			g.now = cb.Time
		case hla.Refused, hla.Disconnected:
			g.must(cb.Err)
		}
		if wanted(cb) {
			return cb
		}
	}
}

func (g *guest) await(kind hla.Kind) hla.Callback {
	g.t.Helper()
	return g.until(func(cb hla.Callback) bool { return cb.Kind == kind })
}

func (g *guest) manageTime() {
	g.must(g.EnableTimeRegulation(time.Second))
	g.await(hla.RegulationOn)
	g.must(g.EnableTimeConstrained())
	g.await(hla.ConstrainedOn)
}

func (g *guest) advanceTo(end, step time.Duration) {
	g.t.Helper()
	for g.now < end {
		g.must(g.TimeAdvanceRequest(g.now + step))
		g.await(hla.Granted)
	}
}

func (g *guest) watch() {
	for _, class := range []string{fom.ShipClass, fom.MineClass} {
		g.must(g.SubscribeObjectClass(class, g.model.Objects[class].Names()))
	}
	g.must(g.SubscribeInteractionClass(fom.ShipCountFired))
}

// late has its encounter from 11.67 s on, so that a manager can hold time before it.
var late = strings.NewReplacer("[-200, 0]", "[-800, 0]", "[0, -250]", "[0, -850]").Replace(crossing)

// An exercise is run, bridge and record in a manager's federation.
type exercise struct {
	run, bridge, record *process
	want, got           *result
	recording           string
}

func joinExercise(t *testing.T, flags ...string) *exercise {
	e := &exercise{want: play(t, late), got: &result{dir: filepath.Join(t.TempDir(), "out")}, recording: filepath.Join(t.TempDir(), "recording")}
	flags = append(flags, "--wait-at", "start")
	e.record = start(t, append([]string{"record", "--out", e.recording}, flags...)...).await("Recording")
	e.bridge = start(t, append([]string{"bridge", "--lockstep"}, flags...)...).await("idle")
	e.run = start(t, append([]string{"run", save(t, t.TempDir(), "s.yaml", late), "--remote-bridge", "--patience", "2s", "--json", "--out", e.got.dir}, flags...)...)
	return e
}

func (e *exercise) wantTheEmbeddedOutcome(t *testing.T) {
	e.run.json(&e.got.Summary)
	e.got.passages = readCSV(t, filepath.Join(e.got.dir, "passages.csv"))
	e.got.wantSameAs(t, e.want)
	e.record.cmd.Process.Signal(syscall.SIGINT)
	e.record.expect(130, "3 objects")
}

// manage starts a federation at two points, holds its time beyond the run's patience, and lets it go on.
func manage(t *testing.T, manager *guest, meanwhile func(), flags ...string) *exercise {
	manager.manageTime()
	manager.watch()
	manager.must(manager.RegisterSyncPoint("loaded", nil, nil), manager.RegisterSyncPoint("start", nil, nil))
	e := joinExercise(t, flags...)
	e.run.await(`to achieve the synchronization point "start"`)
	manager.must(manager.AchieveSyncPoint("loaded"))
	manager.await(hla.Synchronized)
	if slices.ContainsFunc(manager.heard, func(cb hla.Callback) bool { return cb.Kind == hla.Discovered }) {
		t.Error("the run has begun before the start")
	}
	manager.must(manager.AchieveSyncPoint("start"))
	manager.await(hla.Synchronized)
	manager.advanceTo(5*time.Second, time.Second)
	e.run.await("which holds the federation's time back")
	meanwhile()
	manager.advanceTo(40*time.Second, time.Second)
	e.wantTheEmbeddedOutcome(t)
	return e
}

func TestAManagedExerciseInMicroseconds(t *testing.T) {
	t.Parallel()
	_, address := serveRTI(t)
	manager := joinAs(t, fedpro.Client{Address: address, TimeUnit: time.Microsecond}, "manager")
	e := manage(t, manager, func() {
		manager.must(manager.RequestSave("paused", hla.Unstamped))
		manager.must(manager.await(hla.SaveEnded).Err, manager.RequestRestore("paused"))
		manager.must(manager.await(hla.RestoreEnded).Err)
	}, "--rti", address, "--rti-time-unit", "us")
	e.run.expect(0, `waiting for the federate "manager"`)
	fired := manager.heard[slices.IndexFunc(manager.heard, func(cb hla.Callback) bool { return cb.Class == fom.ShipCountFired })]
	if effective := fom.AsNanos(fired.Values.Get(fom.Time), 0); (fired.Time-effective).Abs() > 2*time.Microsecond || effective.Truncate(time.Second) != 12*time.Second {
		t.Errorf("an actuation at %v is stamped %v, want both in the 13th second", effective, fired.Time)
	}
	start(t, "query", e.recording, "select 'last', cast(max(time_s) as int) from interactions").expect(0, "15")
	manager.must(manager.RequestRestore("paused"))
	if manager.await(hla.RestoreEnded).Err == nil {
		t.Error("a save is restored without the run")
	}
}

// Portico's own connection keeps a federation within one Java runtime, so all reach it through one adapter.
func TestAManagedExerciseOnPortico(t *testing.T) {
	folder := t.TempDir()
	java := exec.Command("java", "-Dportico.connection=jvm", "-cp", classPath(t, "TIDELOCK_PORTICO_CLASSPATH"), testenv.Root(t)+"/hla/evolved/Adapter.java", folder, "")
	input, _ := java.StdinPipe()
	adapter := startCommand(t, java)
	fmt.Fprintln(input, "word")
	var port []byte
	eventually(t, func() bool { port, _ = os.ReadFile(filepath.Join(folder, "port")); return len(port) > 0 }, adapter.text)
	address := "127.0.0.1:" + string(port)
	manager := joinAs(t, fedpro.Client{Address: address, Password: "word", Timeout: time.Minute}, "manager")
	noSave := func() {} // Portico's interface of HLA Evolved has none
	manage(t, manager, noSave, "--rti", address, "--password-file", save(t, folder, "password", "word")).run.expect(0, `waiting for the federate "manager"`)
}

func TestCoarseUnitsOfTimeMoveNoOutcome(t *testing.T) {
	t.Parallel()
	want := play(t, late)
	for _, unit := range []string{"ms", "s"} {
		_, address := serveRTI(t)
		play(t, late, "--rti", address, "--rti-time-unit", unit, "--publish", "all").wantSameAs(t, want)
	}
}

func TestTheFOMGivesTheUnitOfTime(t *testing.T) {
	_, address := serveRTI(t)
	viewer := joinAs(t, fedpro.Client{Address: address, TimeUnit: time.Nanosecond}, "viewer")
	viewer.watch()
	play(t, late, "--rti", address, "--fom", save(t, t.TempDir(), "time.xml", microseconds))
	if count := viewer.until(func(cb hla.Callback) bool { return cb.Class == fom.ShipCountFired }).Time; count/1e6 != 12 {
		t.Errorf("the first actuation is stamped %d, want 12 million and some", count)
	}
}

func TestASaveDuringAnEncounterFailsAndTheRunGoesOn(t *testing.T) {
	t.Parallel()
	_, address := serveRTI(t)
	manager := joinAs(t, fedpro.Client{Address: address}, "manager")
	manager.watch()
	p := start(t, "run", save(t, t.TempDir(), "s.yaml", crossing), "--rti", address, "--speed", "0.01")
	manager.until(func(cb hla.Callback) bool { return cb.Producer == "bridge" })
	manager.must(manager.RequestSave("now", hla.Unstamped))
	if manager.await(hla.SaveEnded).Err == nil {
		t.Error("the federation is saved during an encounter")
	}
	p.await(`failure for the save "now"`)
	manager.until(func(cb hla.Callback) bool { return cb.Producer == "bridge" })
}

// Saves begin at any moment of any handover.
func TestSavesWithoutPauseMoveNoOutcome(t *testing.T) {
	t.Parallel()
	want := run(t, "--lockstep")
	_, address := serveRTI(t)
	manager := joinAs(t, fedpro.Client{Address: address}, "manager")
	manager.watch()
	got := &result{dir: filepath.Join(t.TempDir(), "out")}
	p := start(t, "run", "--lockstep", "--rti", address, "--publish", "all", "--json", "--out", got.dir)
	manager.await(hla.Discovered)
	saves := 0
	for ; running(p.cmd.Process.Pid); saves++ {
		manager.must(manager.RequestSave("again", hla.Unstamped))
		manager.await(hla.SaveEnded)
		time.Sleep(time.Duration(saves%30) * time.Millisecond) // so that each comes at another step
	}
	p.json(&got.Summary)
	got.passages = readCSV(t, filepath.Join(got.dir, "passages.csv"))
	got.wantSameAs(t, want)
	t.Logf("%d saves", saves)
}

func TestPatienceLimitsRealSilence(t *testing.T) {
	t.Parallel()
	_, address := serveRTI(t)
	start(t, "run", "--lockstep", "--rti", address, "--wait-at", "typo", "--patience", "100ms").expect(1, `nobody has announced the synchronization point "typo"`)
	start(t, "record", "--rti", address, "--wait-at", "typo", "--patience", "100ms").expect(1, "nobody has announced")

	mute := joinAs(t, fedpro.Client{Address: address}, "bridge")
	mute.must(mute.SubscribeInteractionClass(fom.RigQuery), mute.PublishInteractionClass(fom.RigReport))
	p := start(t, "run", "--rti", address, "--remote-bridge", "--patience", "200ms")
	mute.await(hla.Received)
	mute.must(mute.SendInteraction(fom.RigReport, hla.Values{{Name: fom.Detail, Data: fom.Text(`{"version": 1, "fresh": true, "frame_ns": 1000000, "speed": 1}`)}}, nil, hla.Unstamped))
	p.expect(1, "silent for 200ms")

	start(t, "run", "--wait-at", "start").expect(2, "--rti")
	start(t, "run", "--patience", "0").expect(2, "above zero")
	start(t, "run", "--rti-time-unit", "min").expect(2, "ns, us, ms or s")
	start(t, "run", "--publish", "some").expect(2, "all")
}

func TestPublishAllShowsEveryShipAndMineInTime(t *testing.T) {
	t.Parallel()
	const mixed = `
mine_types:
  t: {encounter_range: 100, actuation_range: 20, ship_count: 5, hardware: true}
  soft: {encounter_range: 100, actuation_range: 20, damage_range: 30}
mines: [{name: m, type: t, at: [0, 0]}, {name: far, type: soft, at: [9000, 0]}, {name: fatal, type: soft, at: [1000, 1000]}]
ships:
  - {name: a, route: [[-200, 0], [200, 0]], speed: 50}
  - {name: turner, route: [[0, 500], [40, 500], [40, 700]], speed: 10}
  - {name: victim, route: [[1000, 900], [1000, 1200]], speed: 10}`
	for _, scenario := range []string{mixed, strings.Replace(mixed, ", hardware: true", "", 1)} {
		_, address := serveRTI(t)
		viewer := joinAs(t, fedpro.Client{Address: address}, "viewer")
		viewer.manageTime()
		viewer.watch()
		viewer.must(viewer.RegisterSyncPoint("start", nil, nil))
		var got results.Summary
		p := start(t, "run", save(t, t.TempDir(), "s.yaml", scenario), "--lockstep", "--rti", address, "--publish", "all", "--wait-at", "start", "--json")
		p.await(`point "start"`)
		viewer.must(viewer.AchieveSyncPoint("start"))
		viewer.await(hla.Synchronized)
		viewer.advanceTo(15*time.Second, time.Second)
		viewer.must(viewer.EnableAsynchronousDelivery(), viewer.RequestUpdate("ship.turner", []string{fom.Y}))
		answer := viewer.until(func(cb hla.Callback) bool { return cb.Object == "ship.turner" })
		if y := fom.AsFloat(answer.Values.Get(fom.Y), 0); y < 609 || y > 621 {
			t.Errorf("asked at 15 s with a lookahead of 1 s, the ship is at %v, want 610 to 620", y)
		}
		viewer.advanceTo(time.Minute, time.Second)
		if p.json(&got); got.Outcomes[0].Digest != play(t, scenario).Outcomes[0].Digest {
			t.Error("publishing has moved the outcome")
		}
		stories := map[string]string{}
		for _, cb := range viewer.heard {
			number := func(name string) float64 { return fom.AsFloat(cb.Values.Get(name), 0) }
			switch {
			case cb.Kind == hla.Reflected && cb.Ordered:
				stories[cb.Object] += fmt.Sprintf("%.0fs: %.0f,%.0f to %.0f; ", cb.Time.Seconds(), number(fom.X), number(fom.Y), number(fom.Heading))
			case cb.Kind == hla.Removed:
				stories[cb.Object] += fmt.Sprintf("%.0fs: gone", cb.Time.Seconds())
			}
		}
		for object, want := range map[string]string{
			"ship.turner": "0s: 0,500 to 90; 4s: 40,500 to 0; 24s: gone", "ship.victim": "0s: 1000,900 to 0; 10s: gone",
			"mine.fatal": "0s: 1000,1000 to 0; 10s: gone", "mine.far": "0s: 9000,0 to 0; 24s: gone", "ship.a": "8s: gone",
		} {
			if !strings.HasSuffix(stories[object], want) || len(stories) != 6 {
				t.Errorf("%s, one of %d: %q, want %q", object, len(stories), stories[object], want)
			}
		}
	}
}

func TestPublishAllShowsTheWholeBuiltInScenario(t *testing.T) {
	t.Parallel()
	_, address := serveRTI(t)
	recorder := start(t, "record", "--rti", address).await("Recording")
	run(t, "--lockstep", "--rti", address, "--publish", "all").wantSameAs(t, run(t, "--lockstep"))
	recorder.cmd.Process.Signal(syscall.SIGINT)
	recorder.expect(130, "38 objects", "0 bad values")
}

func TestAManagerOnPitchsClientRunsAnExercise(t *testing.T) {
	jars, root := classPath(t, "TIDELOCK_FEDPRO_CLASSPATH"), testenv.Root(t)
	_, address := serveRTI(t)
	module := save(t, t.TempDir(), "time.xml", microseconds)
	java := startCommand(t, exec.Command("java", "-cp", jars, root+"/tests/testdata/Manager.java", address, module, root+"/internal/base/fom/tidelock.xml")).await("waiting")
	e := joinExercise(t, "--rti", address)
	e.wantTheEmbeddedOutcome(t)
	e.run.expect(0, `waiting for the federate "manager"`)
	java.expect(0, "members: [bridge, core, manager, recorder]", "federationSaved", "actuation at 13.0")
}

func TestPitchsChatSampleRuns(t *testing.T) {
	jars, folder := classPath(t, "TIDELOCK_FEDPRO_CLASSPATH"), os.Getenv("TIDELOCK_FEDPRO_SAMPLE")
	if folder == "" {
		t.Skip("needs TIDELOCK_FEDPRO_SAMPLE, the folder with Chat-hla4.xml, and the sample on the class path")
	}
	_, address := serveRTI(t)
	chat := func(name string) (*process, io.Writer) {
		java := exec.Command("java", "-cp", jars, "se.pitch.oss.chat1516_4.Chat", address)
		input, _ := java.StdinPipe()
		java.Dir = folder
		p := startCommand(t, java)
		fmt.Fprintln(input, name)
		return p.await("To exit"), input
	}
	one, toOne := chat("one")
	two, toTwo := chat("two")
	one.await("[two has joined]")
	fmt.Fprint(toOne, "hello\ntwo: psst\n")
	two.await("one: hello").await("Private message from one: psst")
	fmt.Fprintln(toOne, ".")
	one.expect(0)
	two.await("[one has left]")
	fmt.Fprintln(toTwo, ".")
	two.expect(0)
}
