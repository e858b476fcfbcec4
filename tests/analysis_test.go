package tests

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/inspect/analysis"
)

// twoCounts has a mine on the bench that its second ship sets off, and names that would do harm as anything but text.
const twoCounts = `
version: 1
name: "</script><img src=x onerror=alert(1)>{script}"
origin: {lat: 40.65, lon: -74.05}
frame: 10ms
ships:
  - {name: "=1+1", route: [[-100, 0], [100, 0]], speed: 20}
  - {name: "<b>it's</b>", route: [[-100, 3], [100, 3]], speed: 20, start: 20s}
  - {name: "366000001", route: [[900, 2000], [1100, 2000]], speed: 20}
mine_types:
  bench: {encounter_range: 40m, actuation_range: 15m, ship_count: 2, hardware: true}
  plain: {encounter_range: 40m, actuation_range: 15m, probability: 0.5}
mines:
  - {name: m, type: bench, at: [0, 0]}
  - {name: far, type: plain, at: [1000, 2000], depth: 5m}
`

func query(t *testing.T, dir, text string, args ...string) (rows []map[string]any) {
	t.Helper()
	start(t, append([]string{"query", dir, text, "--json"}, args...)...).json(&rows)
	return rows
}

// wantRows compares a query's result, as CSV without its header.
func wantRows(t *testing.T, dir, text, want string, args ...string) {
	t.Helper()
	_, got, _ := strings.Cut(start(t, append([]string{"query", dir, text, "--csv"}, args...)...).expect(0).stdout.String(), "\n")
	if strings.TrimSpace(got) != want {
		t.Errorf("%s gives\n%s\nwant\n%s", text, got, want)
	}
}

func kindsOf(t *testing.T, args ...string) (chain analysis.Chain, kinds string) {
	t.Helper()
	start(t, append([]string{"why", "--json"}, args...)...).json(&chain)
	for i, s := range chain.Steps {
		kinds += s.Kind + " "
		for _, cause := range s.Causes {
			if !slices.ContainsFunc(chain.Steps[i+1:], func(s analysis.Step) bool { return s.ID == cause }) {
				t.Errorf("the cause %s does not follow %s", cause, s.ID)
			}
		}
	}
	return chain, strings.TrimSpace(kinds)
}

func TestWhyGoesFromALossBackToEachEntry(t *testing.T) {
	dir := play(t, twoCounts).dir
	chain, kinds := kindsOf(t, dir, "<b>it's</b>")
	if count := " actuated interaction frame interaction handover entered"; kinds != "lost detonated"+count+count {
		t.Fatalf("the chain is %s", kinds)
	}
	// The frame is the first in which the stimulus reached 1.
	wantRows(t, dir, "select 'h2.' || min(frame) from frames where encounter = 2 and to_simhw_stimulus >= 1", chain.Steps[4].ID)
	id := chain.Steps[0].ID
	wantRows(t, dir, "select id from events where kind = 'lost' and mine = 'm'", id)
	start(t, "replay", dir).expect(0, "is lost to m  ["+id+"]")
	start(t, "replay", dir, "--encounter", "2").expect(0, "is lost to m  ["+id+"]", "[h2]")
	start(t, "why", dir, id).expect(0, "m detonates", "bridge sends Ship_Count_Fired")
	start(t, "why", dir, "e9999").expect(2, "no id")
	start(t, "why", dir, "fra").expect(2, "far")
}

func TestQueryOnlyReads(t *testing.T) {
	dir := play(t, twoCounts).dir
	wantRows(t, dir, "select count(*) from passages where ship = '=1+1' and decided_by = 'hardware' or ship = 366000001", "2")
	wantRows(t, dir, "select attribute, round(value) from state where object = '=1+1' and attribute in ('x_position', 'heading')", "x_position,-60\nheading,90", "--at", "2s")
	wantRows(t, dir, "select value from state where object = 'm' and attribute = 'ship_count'", "1", "--at", "15s")
	wantRows(t, dir, "select count(*) from state where object = 'm'", "0")
	wantRows(t, dir, "select name, -1 from ships limit 1", "'=1+1,-1")
	if rows := query(t, dir, "select 1 as a, 2 as a, 1e999 as b, null as c"); !reflect.DeepEqual(rows, []map[string]any{{"a": 1.0, "a_2": 2.0, "b": "+Inf", "c": nil}}) {
		t.Errorf("got %v", rows)
	}
	if text := start(t, "query", dir, "select char(27) || '[2J'").expect(0).text(); strings.Contains(text, "\x1b") {
		t.Errorf("a value drives the terminal: %q", text)
	}
	start(t, "query", dir).expect(0, "closest_m")
	start(t, "query", dir, "select nothing_here from ships").expect(2, "no such column")
	wantRows(t, dir, `select ';x' as "a;b" /* ;y */; -- ;z`, `";x"`)
	other := filepath.Join(t.TempDir(), "other.db")
	for _, text := range []string{"delete from ships", "select 1; select 2", "select 1; drop table ships", "attach '" + other + "' as x", "vacuum into '" + other + "'", "pragma query_only = 0"} {
		start(t, "query", dir, text).expect(2, "may only read")
	}
	if _, err := os.Stat(other); err == nil {
		t.Error("a query wrote a file")
	}

	const runaway = "with recursive n(i) as (select 1 union all select i + 1 from n) select i from n where i < 20000"
	start(t, "query", dir, runaway, "--timeout", "300ms").expect(1, "--timeout")
	p := start(t, "query", dir, runaway).await("1000")
	p.cmd.Process.Signal(syscall.SIGINT)
	p.expect(130)
}

// twoPlans has an encounter that only its second plan has, a hunt, and a group that comes from afar.
const twoPlans = `
version: 1
frame: 10ms
hunting: chain
mine_types:
  bench: {encounter_range: 40m, actuation_range: 15m, ship_count: 9, hardware: true}
  plain: {encounter_range: 40m, actuation_range: 15m}
mines: [{name: m, type: bench, at: [0, 0]}, {name: n, type: plain, at: [0, 500]}]
sensors: [{name: survey, mode: sonar, route: [[-300, 500], [300, 500]], speed: 5, range: 90m, every: 5s}]
groups: [{name: convoy, count: 2, columns: 1, spacing: 100m, route: [[-9km, 0], [200, 0]], speed: 20}]
plans:
  - name: none
  - {name: sweep, sweepers: [{name: sweeper, route: [[0, -100], [0, 100]], speed: 20, start: 20min}]}
`

func TestPassagesAreThoseOfTheFile(t *testing.T) {
	quoted := strings.NewReplacer("366000001", "'=x", "name: far", `name: "-船"`).Replace(twoCounts)
	for _, scenario := range []string{twoPlans, quoted} {
		dir := play(t, scenario).dir
		file, _ := os.ReadFile(filepath.Join(dir, "passages.csv"))
		header, _, _ := strings.Cut(string(file), "\n")
		for range 2 { // then from the log alone
			start(t, "query", dir, "select * from passages", "--csv").expect(0, header+"\n")
			wantRows(t, dir, "select count(*) from passages join mines on mine = name where ship in (select ship from events)", fmt.Sprint(strings.Count(string(file), "\n")-1))
			os.Remove(filepath.Join(dir, "passages.csv"))
		}
		if scenario == quoted {
			start(t, "query", dir, "select name, 1 as n from mines").expect(0, "m     1\n-船   1\n")
		}
	}
}

func TestAHandoverIsExplainedInItsOwnPlan(t *testing.T) {
	dir := play(t, twoPlans).dir
	id := query(t, dir, "select id from encounters where ships like '%sweeper%'")[0]["id"].(string)
	for _, id := range []string{id, id + ".1"} {
		if chain, kinds := kindsOf(t, dir, id); chain.Plan != "sweep" || !strings.HasSuffix(kinds, "handover entered") {
			t.Errorf("%s has the chain %s, in plan %s", id, kinds, chain.Plan)
		}
	}
	start(t, "why", dir, "convoy").expect(0, "the ships of convoy")
	start(t, "why", dir, "e+1").expect(2, "no id")
}

func TestAHuntsTrackEndsWhenItsMineDoes(t *testing.T) {
	dir := run(t, filepath.Join(testenv.Root(t), "examples/sensors/hunt.yaml")).dir
	mine := query(t, dir, "select name from mines where fate = 'neutralised'")[0]["name"].(string)
	if _, kinds := kindsOf(t, dir, mine); kinds != "neutralised classified detected tasked track detection footprint" {
		t.Errorf("the chain is %s", kinds)
	}
	wantRows(t, dir, `select count(*) > 0, min(last is fate_s) from mines join
		(select name, iif(count(*) = count(until_s), max(until_s), null) as last from shapes where kind = 'track' group by 1) using (name)`, "1,1")
}

func TestACampaignsLogAloneGivesItsPassagesAndChains(t *testing.T) {
	dir := play(t, twoCounts, "--replications", "12").dir
	const passages = "select replication, mine, ship, round(enter_s, 1), round(closest_s, 1), round(closest_m), round(leave_s, 1), decided_by, actuations from passages order by 1, 2, 3"
	want := query(t, dir, passages)
	os.Remove(filepath.Join(dir, "passages.csv"))
	if got := query(t, dir, passages); len(got) != 36 || !reflect.DeepEqual(got, want) {
		t.Errorf("from the log:\n%v\nfrom the file:\n%v", got, want)
	}
	for _, o := range query(t, dir, "select replication, ships_lost from outcomes") {
		if _, kinds := kindsOf(t, dir, "366000001", "--replication", fmt.Sprint(o["replication"])); (kinds == "lost detonated actuated entered") != (o["ships_lost"] == 2.0) {
			t.Errorf("%v has the chain %s", o, kinds)
		}
	}
	start(t, "why", dir, "m", "--replication", "12").expect(2, "0 to 11")
}

func TestExport(t *testing.T) {
	r, out := play(t, twoCounts), t.TempDir()
	start(t, "export", r.dir, "--out", filepath.Join(out, "tables")).expect(0)
	if ships := readCSV(t, filepath.Join(out, "tables", "ships.csv")); len(ships) != 3 || ships[0]["name"] != "'=1+1" {
		t.Errorf("ships.csv has %v", ships)
	}
	lines := strings.Fields(start(t, "export", r.dir, "--format", "jsonl", "--table", "frames").expect(0).stdout.String())
	if int64(len(lines)) != r.Hardware.Frames || !json.Valid([]byte(lines[0])) {
		t.Errorf("%d lines for %d frames, the first %s", len(lines), r.Hardware.Frames, lines[0])
	}

	start(t, "export", r.dir, "--out", filepath.Join(out, "a run?.sqlite")).expect(0)
	os.Rename(filepath.Join(out, "a run?.sqlite"), filepath.Join(out, "run.db"))
	db, _ := sql.Open("sqlite", filepath.Join(out, "run.db"))
	defer db.Close()
	var frames int64
	if err := db.QueryRow("select count(*) from frames").Scan(&frames); err != nil || frames != r.Hardware.Frames {
		t.Errorf("SQLite has %d frames: %v", frames, err)
	}

	var geo struct {
		Features []struct{ Geometry struct{ Coordinates []any } }
	}
	start(t, "export", r.dir, "--format", "geojson").json(&geo)
	at := geo.Features[1].Geometry.Coordinates
	if p := (scenario.LatLon{Lat: 40.65, Lon: -74.05}).Project(scenario.LatLon{Lat: at[1].(float64), Lon: at[0].(float64)}); len(geo.Features) != 5 || math.Hypot(p.X-1000, p.Y-2000) > 0.02 {
		t.Errorf("%d features, and the far mine is at %v", len(geo.Features), p)
	}

	os.Symlink(filepath.Join(r.dir, "run.mcap"), filepath.Join(out, "link.csv"))
	for _, path := range []string{filepath.Join(r.dir, "passages.csv"), filepath.Join(out, "link.csv")} {
		start(t, "export", r.dir, "--out", path).expect(2, "a run's own")
		start(t, "report", r.dir, "--out", path).expect(2, "a run's own")
	}
	start(t, "export", r.dir, "--table", "frame").expect(2, "frames")
	start(t, "export", r.dir, "--format", "sqlite", "--out", os.DevNull).expect(2, "with a file")
	if text := start(t, "export", r.dir, "--out", "/dev/stdout").expect(0).text(); text != start(t, "export", r.dir).expect(0).text() {
		t.Errorf("/dev/stdout gets %s", text)
	}
}
