package tests

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/inspect/replay"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/internal/tools/soak"
	"github.com/tidelock/tidelock/rtexec/control"
)

func replayed(t *testing.T, status int, args ...string) (r replay.Report) {
	t.Helper()
	p := start(t, append([]string{"replay", "--json"}, args...)...).expect(status)
	if err := json.Unmarshal([]byte(p.stdout.String()), &r); err != nil {
		t.Fatalf("%v in:\n%s", err, p.text())
	}
	return r
}

func TestARunOnTheClockReplaysExactly(t *testing.T) {
	r := run(t, "--speed", "10")
	start(t, "replay", r.dir).expect(0, "#2 alpha → rig, with pilot, freighter", "freighter is lost to alpha", "3 encounters")
	if got := replayed(t, 0, r.dir, "--verify"); !*got.Identical || !got.Complete || got.Encounters != 3 || got.Frames != r.Hardware.Frames {
		t.Errorf("%+v", got)
	}
	if text := start(t, "replay", r.dir+"/run.mcap", "--encounter", "3", "--speed", "50").expect(0, "#3 bravo").text(); strings.Contains(text, "alpha") {
		t.Errorf("more than one encounter:\n%s", text)
	}
	start(t, "replay", r.dir, "--encounter", "4").expect(2, "no encounter 4")
	start(t, "replay", r.dir+"/summary.json").expect(2, "not an MCAP file")
}

func TestACampaignReplaysExactly(t *testing.T) {
	r := play(t, twoMines+"samples: 2\nframe: 10ms\nplans: [{name: a}, {name: b}]", "--replications", "70", "--workers", "2")
	if got := replayed(t, 0, r.dir, "--verify"); !*got.Identical || got.Encounters != r.Hardware.Runs {
		t.Errorf("%+v", got)
	}
}

func TestCutAndDamagedLogs(t *testing.T) {
	whole, _ := os.ReadFile(run(t, "--lockstep").dir + "/run.mcap")
	dir := t.TempDir()
	for _, size := range []int{0, 20} {
		start(t, "replay", save(t, dir, "cut.mcap", string(whole[:size]))).expect(2, "holds nothing to replay")
	}
	for _, size := range []int{len(whole) / 2, len(whole) - 1} {
		cut := save(t, dir, "cut.mcap", string(whole[:size]))
		if got := replayed(t, 0, cut); got.Complete || got.Damage != nil || got.Encounters == 0 {
			t.Errorf("cut at %d: %+v", size, got)
		}
		if got := replayed(t, 1, cut, "--verify"); !*got.Identical {
			t.Errorf("cut at %d: %+v", size, got)
		}
	}
	whole[len(whole)/4] ^= 1
	damaged := save(t, dir, "damaged.mcap", string(whole))
	start(t, "replay", damaged).expect(1, "is damaged", "bytes ", "#3 bravo")
	if got := replayed(t, 1, damaged, "--verify"); *got.Identical || len(got.Damage) != 1 {
		t.Errorf("%+v", got)
	}
}

// forge copies a log, with sound CRCs, and lets edit change each record.
func forge(t *testing.T, dir string, edit func(record any) (keep bool)) string {
	t.Helper()
	log, err := runlog.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	header, path := *log.Run, filepath.Join(t.TempDir(), "forged.mcap")
	header.Scenario, _ = log.Scenario()
	w, err := runlog.Create(path, header)
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	c := log.Cursor()
	for m := c.Next(); m != nil; m = c.Next() {
		record := map[string]any{
			runlog.TopicEvents: &runlog.Event{}, runlog.TopicHandovers: &encounter.Handover{}, runlog.TopicFederation: &runlog.Message{},
		}[m.Topic]
		if frame := (&control.Entry{}); m.Topic == runlog.TopicFrames && runlog.ReadFrame(m, len(header.Signals), frame) && edit(frame) {
			w.Entry(frame)
		} else if record != nil && json.Unmarshal(m.Data, record) == nil && edit(record) {
			w.Write(m.Topic, 0, record)
		}
	}
	return path
}

func TestVerifyNamesTheFirstDifference(t *testing.T) {
	dir := run(t, "--lockstep").dir
	const rangeAt, actuationsAt = 3, 7 // among the built-in rig's signals
	for want, edit := range map[string]func(*control.Entry){
		"at 491.608256 s, simhw.range of encounter 1 differs: recorded 1234": func(f *control.Entry) {
			if f.Frame == 1000 {
				f.Values[rangeAt] = 1234
			}
		},
		"an event differs": func(f *control.Entry) { f.Values[actuationsAt] = 0 },
	} {
		forged := forge(t, dir, func(record any) bool {
			if f, is := record.(*control.Entry); is {
				edit(f)
			}
			return true
		})
		start(t, "replay", forged, "--verify").expect(1, want, "recorded", "replayed")
	}
}

func TestTheCheckerCanFail(t *testing.T) {
	dir := run(t, "--lockstep").dir
	message := func(edit func(*runlog.Message) bool) func(any) bool {
		return func(record any) bool { m, is := record.(*runlog.Message); return !is || edit(m) }
	}
	for want, edit := range map[string]func(any) bool{
		"":                       func(any) bool { return true },
		"has two owners":         message(func(m *runlog.Message) bool { return m.What != runlog.Divested }),
		"regulation was left on": message(func(m *runlog.Message) bool { return m.What != runlog.RegulationOff }),
		"in its past":            message(func(m *runlog.Message) bool { m.Now = math.MaxInt64; return true }),
		"were committed":         func(record any) bool { e, is := record.(*runlog.Event); return !is || e.Kind != "actuated" },
	} {
		log, _ := runlog.Open(forge(t, dir, edit))
		found, err := soak.Check(log)
		if log.Close(); err != nil || !strings.Contains(fmt.Sprint(found), want) || want == "" && found != nil {
			t.Errorf("want %q, got %.300s, %v", want, fmt.Sprint(found), err)
		}
	}
}

func TestReplayIntoADevice(t *testing.T) {
	dir := t.TempDir()
	r := play(t, benchMine+"ships: [{name: a, route: [[-60, 0], [60, 0]], speed: 100}]")
	rig := save(t, dir, "rig.yaml", "devices: [{name: board, driver: shm, path: board, timeout: 5s}]")
	same := start(t, "simhw", "--rig", rig).await("Ready")
	start(t, "replay", r.dir, "--rig", rig, "--time-tolerance", "0.8s").expect(0, "#1 m: as recorded")
	same.cmd.Process.Signal(syscall.SIGTERM)
	same.wait()

	start(t, "simhw", "--rig", rig, "--probability", "0").await("Ready")
	start(t, "replay", r.dir, "--rig", rig, "--speed", "4", "--junit", dir+"/junit.xml").expect(1, "board.actuations of encounter 1 differs: recorded 1, replayed 0")
	if xml, _ := os.ReadFile(dir + "/junit.xml"); !strings.Contains(string(xml), `tests="1" failures="1"`) {
		t.Errorf("%s", xml)
	}
	start(t, "replay", r.dir, "--rig", rig, "--speed", "4", "--tolerance", "actuations=1").expect(0)
	start(t, "replay", r.dir, "--rig", rig, "--tolerance", "volts=1").expect(2, `"volts"`)
}

func TestViewersCanReadTheLog(t *testing.T) {
	node := testenv.Program(t, "node")
	if _, err := os.Stat("testdata/mcap/node_modules"); err != nil {
		testenv.Missing(t, "needs: npm install --no-package-lock --prefix tests/testdata/mcap")
	}
	r := run(t, "--lockstep")
	script, _ := filepath.Abs("testdata/mcap/read.cjs")
	var got struct {
		Done              bool
		Streamed, Counted int64
		Topics            map[string]int64
		Peak              float64
	}
	startCommand(t, exec.Command(node, script, r.dir+"/run.mcap")).json(&got)
	if !got.Done || got.Streamed != got.Counted || got.Topics["/frames"] != r.Hardware.Frames || got.Topics["/handovers"] != 6 || got.Peak < 2 {
		t.Errorf("%+v", got)
	}
}

func TestWhatFollowsAFault(t *testing.T) {
	for onFault, want := range map[string]string{"retry": "hardware", "model": "fallback"} {
		dir := t.TempDir()
		p := start(t, "run", "--out", dir+"/out", "--speed", "2",
			save(t, dir, "s.yaml", benchMine+"ships: [{name: a, route: [[-90, 0], [90, 0]], speed: 30}]\non_fault: "+onFault)).await("→ rig")
		syscall.Kill(p.child("executive"), syscall.SIGKILL)
		p.expect(0, "✗ executive: its process has ended")
		r := result{passages: readCSV(t, dir+"/out/passages.csv")}
		r.wantTable(t, "m a 0.0 3.0 0.0 6.0 "+want+" 1")
		if got := replayed(t, 0, dir+"/out", "--verify"); got.Faults != 1 || !*got.Identical {
			t.Errorf("%s: %+v", onFault, got)
		}
	}
}

func TestSoak(t *testing.T) {
	var r soak.Report
	start(t, "soak", "--for", "4s", "--faults", "all", "--json").json(&r)
	if r.Violations != 0 || r.Handovers == 0 || len(r.Faults) == 0 {
		t.Errorf("%+v", r)
	}
	start(t, "soak", "--round", "2", "--faults", "none", "--real-time").expect(0, "1 round", "0 violations")
	start(t, "soak", "--seed", "33", "--round", "134").expect(0, "0 violations") // a reset is drawn for the frame of a second actuation
	start(t, "soak", "--faults", "silence").expect(2, `did you mean "silent"`)
}

func TestAFaultThatIsFoundAfterTheLastShipHasLeft(t *testing.T) {
	dir := t.TempDir()
	rig := save(t, dir, "rig.yaml", "devices: [{name: board, driver: shm, path: board, timeout: 2s}]")
	start(t, "simhw", "--rig", rig, "--faults", "silent", "--share", "1", "--within", "1").await("Ready")
	text := benchMine + "ships: [{name: a, route: [[-10, 0], [10, 0]], speed: 2}, {name: b, route: [[-10, 0], [10, 0]], speed: 1.9, start: 12s}]\nframe: 20ms\n"
	start(t, "run", save(t, dir, "s.yaml", text), "--rig", rig, "--speed", "20").expect(1, `device "board": no fresh answer`)
	p := start(t, "run", save(t, dir, "s.yaml", text+"on_fault: model"), "--rig", rig, "--speed", "20").expect(0, "2 fallbacks")
	if strings.Count(p.text(), "no fresh answer") != 2 {
		t.Error(p.text())
	}
}

func TestAnInterruptedPassageHasItsRow(t *testing.T) {
	dir := t.TempDir()
	p := start(t, "run", "--out", dir+"/out", save(t, dir, "s.yaml", benchMine+"ships: [{name: a, route: [[0, 0], [90, 0]], speed: 0.1}]")).await("→ rig")
	eventually(t, func() bool { return strings.Contains(start(t, "replay", dir+"/out").expect(0).text(), "a actuates m") }, p.text)
	p.cmd.Process.Signal(os.Interrupt)
	if p.expect(130, "1 actuation", "0 faults"); readCSV(t, dir+"/out/passages.csv")[0]["actuations"] != "1" {
		t.Error("its row lacks the actuation")
	}
}
