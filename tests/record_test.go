package tests

import (
	"encoding/json"
	"errors"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/fedpro"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/connect/federation"
	"github.com/tidelock/tidelock/internal/run/record"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

func recording(t *testing.T, args ...string) (*process, string) {
	t.Helper()
	out := filepath.Join(t.TempDir(), "out")
	return start(t, append([]string{"record", "--json", "--out", out}, args...)...).await("Recording"), out
}

func stopRecording(t *testing.T, p *process) (summary record.Summary) {
	t.Helper()
	p.cmd.Process.Signal(syscall.SIGINT)
	if err := json.Unmarshal([]byte(p.expect(130).stdout.String()), &summary); err != nil {
		t.Fatal(err)
	}
	return summary
}

func TestRecordKnowsTheRPRFOMOnlyAsData(t *testing.T) {
	rpr := testenv.Data(t, "fom/rpr2")
	_, address := serveRTI(t)
	modules, _ := federation.ReadModules([]string{rpr})
	model, err := hla.Merge(modules...)
	if err != nil {
		t.Fatal(err)
	}
	som, _ := model.SOM("places", nil, []string{"SurfaceVessel.Spatial"})
	all, out := recording(t, "--rti", address, "--fom", rpr)
	some, _ := recording(t, "--rti", address, "--fom", rpr, "--name", "places", "--som", save(t, t.TempDir(), "som.xml", string(som)))

	must := func(errs ...error) {
		t.Helper()
		if err := errors.Join(errs...); err != nil {
			t.Fatal(err)
		}
	}
	f, err := (&fedpro.Client{Address: address}).Join(t.Context(), "Tidelock", "=sloppy", model)
	must(err)
	vessel, _ := model.Find("SurfaceVessel")
	fire, _ := model.Find("WeaponFire")
	must(f.PublishObjectClass(vessel.Name, []string{"Spatial", "DamageState"}), f.PublishInteractionClass(fire.Name), f.RegisterObject(vessel.Name, "<i>boat"), f.EnableTimeRegulation(time.Millisecond))
	await := func(kind hla.Kind) {
		eventually(t, func() bool { cb, _ := f.Poll(); return cb.Kind == kind }, func() string { return "no " + string(kind) })
	}
	await(hla.RegulationOn)
	for i := 1; i <= 20; i++ {
		place, err := model.Encode(vessel.Member("Spatial").DataType, map[string]any{"DeadReckoningAlgorithm": "Static", "SpatialStatic": map[string]any{
			"WorldLocation": map[string]any{"X": float64(i * i), "Y": 2.0, "Z": 3.0}, "IsFrozen": "False", "Orientation": map[string]any{"Psi": 0.0, "Theta": 0.0, "Phi": 0.0},
		}})
		must(err, f.UpdateAttributes("<i>boat", hla.Values{{Name: "Spatial", Data: place}, {Name: "DamageState", Data: []byte{0, 0, 0, byte(i / 15)}}}, nil, time.Duration(i)*time.Second))
	}
	must(f.UpdateAttributes("<i>boat", hla.Values{{Name: "DamageState", Data: []byte{0, 7}}}, nil, 21*time.Second),
		f.SendInteraction(fire.Name, hla.Values{{Name: "QuantityFired", Data: []byte{0, 3}}}, nil, 22*time.Second),
		f.RegisterSyncPoint("end", nil, nil), f.AchieveSyncPoint("end"), f.TimeAdvanceRequest(time.Hour))
	await(hla.Granted) // the recorders hold nobody back
	must(f.Resign())

	if s := stopRecording(t, all.await(`federate "=sloppy" breaks the FOM: DamageState`)); s.Updates != 21 || s.Interactions != 1 || s.Violators["=sloppy"] != 1 || s.Violations != 1 {
		t.Errorf("recorded %+v", s)
	}
	if s := stopRecording(t, some); s.Values != 20 || s.Interactions != 0 || s.Violations != 0 {
		t.Errorf("the SOM's selection recorded %+v", s)
	}
	wantRows(t, out, "select federate, name, raw from violations", "'=sloppy,DamageState,0007")
	wantRows(t, out, "select time_s, until_s, value from changes where attribute = 'DamageState' and value not null", "1,15,NoDamage\n15,21,SlightDamage")
	wantRows(t, out, "select value ->> '$.SpatialStatic.WorldLocation.X' from state where attribute = 'Spatial'", "49", "--at", "7.5s")
	wantRows(t, out, "select parameters ->> 'QuantityFired' from interactions", "3")
	start(t, "replay", out).expect(0)

	_, url := listening(t, "replay", out)
	start(t, "report", out).expect(0)
	b := browse(t)
	for _, page := range []string{url, "file://" + out + "/report.html"} {
		b.open(page)
		b.sees("#tree", "SurfaceVessel", "<i>boat")
		b.sees("#violations", "=sloppy")
		b.do(`[...document.querySelectorAll('#tree button')].find(b => b.textContent == 'Spatial').click()`)
		b.sees("#attribute", "WorldLocation.X")
		b.until(`[...$('attribute').children].some(box => Math.max(...box.plot.data[1]) == 400)`)
	}
}

func TestAWaitBeforeTheFirstTimestampMovesNoValue(t *testing.T) {
	dir := t.TempDir()
	log, err := runlog.Create(filepath.Join(dir, runlog.FileName), runlog.Run{Scenario: &scenario.Scenario{}, Replications: 1})
	if err != nil {
		t.Fatal(err)
	}
	log.Write(runlog.TopicModel, 0, runlog.Module{Name: federation.Builtin.Name, Text: federation.Builtin.Text})
	m := runlog.Message{What: runlog.Registered, Object: "boat", Class: fom.ShipClass, Now: time.Hour, Wall: time.Hour}
	log.Write(runlog.TopicFederation, m.Now, m)
	for i := range 3 {
		m.What, m.Values = runlog.Updated, map[string][]byte{fom.X: {0x40, byte(i << 4), 7: 0}} // 2, 4, 8
		log.Write(runlog.TopicFederation, m.Now, m)
		m.Now, m.Wall = time.Duration(i+1)*time.Second, m.Wall+1
		m.Stamp = new(m.Now)
	}
	log.Close()
	wantRows(t, dir, "select time_s, until_s, value from changes", "1,1,2\n1,2,4\n2,,8")
	wantRows(t, dir, "select value from state", "4", "--at", "1.5s")
	_, url := listening(t, "replay", dir)
	for path, want := range map[string]string{"api/plot?object=boat&attribute=" + fom.X: "[[1,1,1,1,2,2],", "api/view": `"end":2,`} {
		if _, text := fetch(t, url, path, ""); !strings.Contains(text, want) {
			t.Errorf("%s has no %s: %s", path, want, text)
		}
	}
}

func TestRecordHearsARunsTags(t *testing.T) {
	_, address := serveRTI(t)
	p, out := recording(t, "--rti", address)
	dir := play(t, twoCounts, "--rti", address).dir
	if s := stopRecording(t, p); s.Violations != 0 || s.Updates == 0 {
		t.Errorf("recorded %+v", s)
	}
	const text = "select group_concat(id || class || causes order by id) as tags from interactions"
	if heard, sent := query(t, out, text)[0]["tags"], query(t, dir, text)[0]["tags"]; heard != sent {
		t.Errorf("heard %v\nsent %v", heard, sent)
	}
	last := query(t, out, "select id from interactions where class like '%Detonation_Occurred'")[0]["id"].(string)
	start(t, "why", out, last).expect(0, "bridge sends Ship_Count_Fired", "core sends Encounter_Detected")
}
