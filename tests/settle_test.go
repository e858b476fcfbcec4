package tests

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/store/results"
)

const smallMine = "mine_types: {t: {encounter_range: 30m, actuation_range: 10m}}\nmines: [{name: m, type: t, at: [0, 0]}]\n"

// turningAway heads for the mine, and turns 200 m short of it.
const turningAway = "id,time,x,y\na,0,-1400,0\na,60,-800,0\na,120,-200,0\na,180,-200,600\na,240,-200,1200\n"

// piped runs a scenario's text in lockstep, with reports on standard input.
func piped(t *testing.T, scenario, reports string, args ...string) *result {
	t.Helper()
	r := &result{dir: filepath.Join(t.TempDir(), "out")}
	cmd := exec.Command(binary(), append([]string{"run", save(t, t.TempDir(), "s.yaml", scenario), "--lockstep", "--feed", "-", "--json", "--out", r.dir}, args...)...)
	cmd.Stdin = strings.NewReader(reports)
	startCommand(t, cmd).json(&r.Summary)
	r.passages = readCSV(t, filepath.Join(r.dir, "passages.csv"))
	return r
}

func (r *result) warned(words string) bool { return strings.Contains(fmt.Sprint(r.Warnings), words) }

func TestOnlyFactsAreCommittedUnlessTheWaitRunsOut(t *testing.T) {
	t.Parallel()
	file := save(t, t.TempDir(), "turn.csv", turningAway)
	for settle, guessed := range map[string]bool{"10min": false, "60s": false, "30s": true, "0": true} {
		for _, r := range []*result{play(t, smallMine, "--feed", file, "--settle", settle), piped(t, smallMine, turningAway, "--settle", settle)} {
			if o := r.Outcomes[0]; (o.ShipsLost == 1) != guessed || o.Extrapolated != guessed || r.warned("{extrapolated ") != guessed {
				t.Errorf("--settle %s: %+v with %v; want lost, marked and warned of: %v", settle, o, r.Warnings, guessed)
			}
			replayed(t, 0, r.dir, "--verify")
		}
	}
	// Only the report after the wait shows that the one before it is bad.
	if o := piped(t, smallMine, "id,time,x,y\na,0,-100,0\na,10,-100,0\na,600,20000,0\nb,650,900,900\na,700,-100,0\n").Outcomes[0]; o.ShipsLost != 0 || o.Extrapolated {
		t.Errorf("a bad fix after a long silence: %+v, want none lost", o)
	}
	silent := "id,time,x,y\na,0,-800,0\na,60,-200,0\nb,300,500,500\nb,900,500,500\n"
	if o := piped(t, smallMine, silent).Outcomes[0]; o.ShipsLost != 0 || o.Extrapolated {
		t.Errorf("a ship that falls silent short of the mine: %+v, want none lost", o)
	}
}

// wanderers are ships that turn, linger, fall silent and send bad fixes, in order of time.
func wanderers(seed uint64) string {
	dice := rand.New(rand.NewPCG(seed, 21))
	type line struct {
		second int
		text   string
	}
	var lines []line
	for ship := range 7 {
		x, y, heading := 600*dice.Float64()-300, 600*dice.Float64()-300, 7*dice.Float64()
		speed, every := []float64{0.05, 2, 6}[ship%3], []int{5, 20, 90}[dice.IntN(3)]
		var step int
		for second := dice.IntN(300); second < 2000; second += step {
			off := 0.0
			if dice.IntN(25) == 0 {
				off = 20000
			}
			lines = append(lines, line{second, fmt.Sprintf("s%d,%d,%.1f,%.1f\n", ship, second, x+off, y)})
			if step = 1 + dice.IntN(2*every); dice.IntN(60) == 0 {
				step = 590 + dice.IntN(20)
			}
			if heading += dice.NormFloat64(); math.Hypot(x, y) > 350 {
				heading = math.Atan2(-y, -x)
			}
			way := min(speed*float64(step), 400)
			x, y = x+way*math.Cos(heading), y+way*math.Sin(heading)
		}
	}
	slices.SortStableFunc(lines, func(a, b line) int { return a.second - b.second })
	rows := "id,time,x,y\n"
	for _, l := range lines {
		rows += l.text
	}
	return rows
}

func TestAFileGivesTheSamePassagesAsAFeedAndAsTraffic(t *testing.T) {
	t.Parallel()
	seeds := uint64(3)
	fmt.Sscan(os.Getenv("TIDELOCK_FEED_SEEDS"), &seeds)
	for seed := range seeds {
		field := fmt.Sprintf(`
seed: %d
frame: 500ms
mine_types:
  chancy: {encounter_range: 150m, actuation_range: 90m, ship_count: 6, damage_range: 120m, probability: 0.5}
  banded: {encounter_range: 90m, actuation_range: 60m, ship_count: 9, probability: [{range: 60m, probability: 0.3}, {range: 20m, probability: 0.8}]}
  sure: {encounter_range: 80m, actuation_range: 50m, ship_count: 4, hardware: %v}
fields:
  - {name: c, type: chancy, count: 3, area: &area [[-250, -250], [250, -250], [250, 250], [-250, 250]]}
  - {name: b, type: banded, count: 2, area: *area}
  - {name: s, type: sure, count: 2, area: *area}
`, seed, seed%2 == 1)
		rows := wanderers(seed)
		file := save(t, t.TempDir(), "ships.csv", rows)
		want := play(t, field+"traffic: [{file: "+file+"}]", "--replications", "3")
		got := play(t, field, "--feed", file, "--replications", "3")
		if got.table() != want.table() || len(want.passages) < 20 || got.Outcomes[0].Extrapolated {
			t.Fatalf("seed %d: as a feed, %+v:\n%s\nas traffic:\n%s", seed, got.Outcomes[0], got.table(), want.table())
		}
		replayed(t, 0, got.dir, "--verify")
		hurried := []string{"--feed", file, "--settle", []string{"0", "15s", "100s"}[seed%3]}
		together, alone := play(t, field, append(hurried, "--replications", "3")...), play(t, field, append(hurried, "--replication", "1")...)
		if replayed(t, 0, together.dir, "--verify"); together.Outcomes[1] != alone.Outcomes[0] || !alone.Outcomes[0].Extrapolated {
			t.Errorf("seed %d, %v: alone %+v, in the campaign %+v; want both alike, and extrapolated", seed, hurried, alone.Outcomes[0], together.Outcomes[1])
		}
		// A stream's ships are numbered as they come, so their luck differs.
		field = strings.NewReplacer("0.5}", "1}", "0.3}", "1}", "0.8}", "1}").Replace(field)
		if got, want := piped(t, field, rows), play(t, field+"traffic: [{file: "+file+"}]"); got.table() != want.table() && !got.Outcomes[0].Extrapolated {
			t.Fatalf("seed %d: piped:\n%s\nas traffic:\n%s", seed, got.table(), want.table())
		} else if got.Outcomes[0].Extrapolated {
			t.Logf("seed %d: the piped run is extrapolated", seed)
		}
	}
}

func TestTheHarborAsAFeedHasItsFiftyPassages(t *testing.T) {
	t.Parallel()
	text := strings.NewReplacer("traffic:\n  - {file: harbor.csv}\n", "", ", hardware: true", "").Replace(string(must(os.ReadFile(testenv.Data(t, "ais/exercise.yaml")))))
	got, want := piped(t, text, string(must(os.ReadFile(testenv.Data(t, "ais/harbor.csv"))))), readCSV(t, testenv.Data(t, "ais/exercise-passages.csv"))
	if len(got.passages) != len(want) || got.Outcomes[0].Extrapolated {
		t.Fatalf("%d passages, want %d; %+v", len(got.passages), len(want), got.Outcomes[0])
	}
	for _, w := range want {
		if !slices.ContainsFunc(got.passages, func(p row) bool {
			return p["mine"] == w["mine"] && p["ship"] == w["ship"] && !slices.ContainsFunc([]string{"enter_s", "closest_s", "closest_m", "leave_s"}, func(column string) bool {
				return !(math.Abs(p.number(column)-w.number(column)) < 0.01)
			})
		}) {
			t.Errorf("no passage %v", w)
		}
	}
}

// The ship slows and turns within the encounter, where its extrapolation would have actuated the mine.
func TestARigOnTheClockPlaysOnlyFacts(t *testing.T) {
	t.Parallel()
	const rows = "id,time,x,y\na,0,-300,0\na,20,-90,0\na,40,-60,0\na,60,-60,50\na,80,-60,200\n"
	file := save(t, t.TempDir(), "ship.csv", rows)
	want := play(t, benchMine+"frame: 100ms\ntraffic: [{file: "+file+"}]")
	got := run(t, save(t, t.TempDir(), "s.yaml", benchMine+"frame: 100ms"), "--feed", file, "--speed", "50")
	if got.table() != want.table() || got.Hardware.LateInputs != 0 || got.Hardware.Runs != 1 {
		t.Errorf("on the clock, with %+v:\n%swant:\n%s", got.Hardware, got.table(), want.table())
	}
}

func TestAnInterruptedFeedCommitsWhatWasReported(t *testing.T) {
	t.Parallel()
	out := filepath.Join(t.TempDir(), "out")
	cmd := exec.Command(binary(), "run", save(t, t.TempDir(), "s.yaml", smallMine), "--lockstep", "--feed", "-", "--out", out)
	input, _ := cmd.StdinPipe()
	p := startCommand(t, cmd)
	// The commit waits for the silent ship, while the other passes the mine.
	fmt.Fprint(input, "id,time,x,y\nsilent,0,900,900\na,0,-600,0\na,100,400,0\na,200,1400,0\na,400,3400,0\n")
	p.await("0:05:").cmd.Process.Signal(syscall.SIGINT)
	p.expect(130, "1 ship lost")
	replayed(t, 0, out, "--verify")
}

func TestPredictedRiskIsByPlan(t *testing.T) {
	t.Parallel()
	r := play(t, strings.Replace(smallMine, "10m}", "10m, probability: 0.5}", 1)+`
plans:
  - name: none
  - name: hunt
    hunters: [{name: h, route: [[-10, 0], [100, 0]], speed: 4kn, detection_range: 100m, detect: {time: 1s}, classify: {time: 1s}, neutralise: {time: 1s}}]`,
		"--feed", save(t, t.TempDir(), "f.csv", "id,time,x,y\na,0,-2000,2\na,30,-1700,2\na,160,-400,2\na,260,600,2\n"), "--replications", "400")
	start(t, "query", r.dir, "select distinct plan || ' ' || round(any_loss, 1) from predictions where time_s between 40 and 150").expect(0, "none 0.5", "hunt 0.0")
	start(t, "query", r.dir, `select 'sound', count(*) > 0, min(plan = 'none' and closest_low_m < closest_median_m and closest_median_m < closest_high_m
		and actuation_chance between 0.005 and 0.5) as ok from predicted_passages having ok`).expect(0, "sound")
}

func TestAMooredShipIsPredictedToStay(t *testing.T) {
	t.Parallel()
	for _, columns := range [][2]string{{"", ""}, {",sog,cog", ",0.1,90"}} {
		rows := "id,time,x,y" + columns[0] + "\n"
		for i := range 100 { // its fixes wander towards the mine, and jump back
			rows += fmt.Sprintf("a,%d,%d,0%s\n", 10*i, -100+3*(i%4), columns[1])
		}
		r := piped(t, smallMine, rows)
		start(t, "query", r.dir, "select (select count(*) > 5 from predictions) || ' and ' || count(*) from predicted_passages").expect(0, "1 and 0")
	}
}

func TestSpeedsInAnyUnitOrWrongDoNoHarm(t *testing.T) {
	t.Parallel()
	for name, perMetre := range map[string]float64{"knots": 3600.0 / 1852, "metres a second": 1, "km/h": 3.6, "stuck at zero": 0} {
		rows := "id,time,x,y,speed,course\n"
		for i := range 30 { // round a circle of 3 km, at 5 m/s
			sin, cos := math.Sincos(float64(i) / 10)
			rows += fmt.Sprintf("a,%d,%.1f,%.1f,%.2f,%.1f\n", 60*i, 3000*sin, 3000*cos, 5*perMetre, 90+float64(i)*18/math.Pi)
		}
		c, most := piped(t, "mines: []", rows).Feed, 0.6
		if perMetre == 0 {
			most = 1.01
		}
		if c.Compared != 28 || c.FilterError > most*c.ReckoningError {
			t.Errorf("%s: off by %.1f m, and dead reckoning by %.1f m; want %v of that at most", name, c.FilterError, c.ReckoningError, most)
		}
	}
}

func TestAFeedTakesMoreThan16384Ships(t *testing.T) {
	t.Parallel()
	var rows strings.Builder
	rows.WriteString("id,time,x,y\n")
	for i := range 16400 {
		fmt.Fprintf(&rows, "s%d,0,900,900\n", i)
	}
	rows.WriteString("last,1,-50,0\nlast,11,50,0\n")
	for _, r := range []*result{piped(t, smallMine, rows.String()), play(t, smallMine, "--feed", save(t, t.TempDir(), "f.csv", rows.String()))} {
		if want := (results.FeedCounts{Reports: 16402}); r.Ships != 16401 || r.Outcomes[0].ShipsLost != 1 || *r.Feed != want {
			t.Errorf("%d ships, %+v, %+v; want 16,401, with the last lost", r.Ships, r.Outcomes[0], *r.Feed)
		}
		replayed(t, 0, r.dir, "--verify")
	}
}
