package sensor

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/testenv"
)

func parse(t rapid.TB, path, text string) *scenario.Scenario {
	t.Helper()
	s, err := scenario.Parse(path, []byte("duration: 100s\n"+text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func footprints(s *scenario.Scenario) (all []Footprint) {
	for _, scan := range Scans(&s.Sensing.Sensors[0], s.Duration) {
		all = slices.AppendSeq(all, scan.Between(0, s.Duration))
	}
	return all
}

// The ground is level but for a wall at x = 1500 in the north, and a gap in the data at the same x in the south.
const wall = `ncols 4
nrows 3
xllcorner 0
yllcorner -1500
cellsize 1000
0 900 0 0
0 0 0 0
0 -9999 0 0`

func TestEachStageRejectsInThePapersOrder(t *testing.T) {
	dir := t.TempDir()
	os.WriteFile(filepath.Join(dir, "wall.asc"), []byte(wall), 0o644)
	const scene = `
terrain: wall.asc
concealment: [{area: [[500, -100], [600, -100], [600, 100], [500, 100]]}]
canopy: [{area: [[700, -100], [900, -100], [900, 100], [700, 100]]}]
sensors: [{name: s, at: [0, 0], height: 10, area: [[0, -1500], [4000, -1500], [4000, 1500], [0, 1500]], %s}]`
	still, east, north := Vector{}, Vector{5}, Vector{0, 5}
	for _, c := range []struct {
		keys string
		x, y float64
		v    Vector
		want scenario.Stage
	}{
		{"mode: mti", 300, 0, east, scenario.Detected},
		{"mode: mti", 300, 0, still, scenario.ByMode},
		{"mode: mti", 800, 0, east, scenario.ByMode},
		{"mode: sar", 300, 0, still, scenario.Detected},
		{"mode: sar", -300, 0, east, scenario.ByMode},
		{"mode: sonar", 300, 0, still, scenario.ByMode},
		{"mode: iugs", 800, 0, east, scenario.Detected},
		{"mode: mti", -300, 0, east, scenario.ByPolygon},
		{"mode: mti, filters: []", -300, 0, still, scenario.ByPolygon},
		{"mode: mti, min_speed: 9", 550, 0, east, scenario.ByConcealment},
		{"mode: mti, filters: [velocity]", 550, 0, still, scenario.Detected},
		{"mode: mti, min_speed: 1", 300, 0, north, scenario.ByVelocity},
		{"mode: mti, max_speed: 1", 3000, 1400, east, scenario.ByVelocity},
		{"mode: mti", 3000, 1400, east, scenario.ByLineOfSight},
		{"mode: mti", 3000, -1400, east, scenario.Detected},
		{"mode: iugs", 3000, 1400, east, scenario.Detected},
		{"mode: fopen", 740, 0, still, scenario.Detected},
		{"mode: fopen, probability: 0", 760, 0, still, scenario.ByFoliage},
		{"mode: mti, aspect: 30, probability: 0", 300, 0, east, scenario.ByAspect},
		{"mode: mti, aspect: 30", 300, 0, north, scenario.Detected},
		{"mode: mti, probability: 0", 300, 0, east, scenario.ByProbability},
	} {
		s := parse(t, filepath.Join(dir, "s.yaml"), fmt.Sprintf(scene, c.keys))
		if got := NewScene(s).Filter(&footprints(s)[0], &Entity{floor: math.NaN()}, scenario.Point{X: c.x, Y: c.y}, c.v); got != c.want {
			t.Errorf("%+v: %v", c, got)
		}
	}
}

func area(p scenario.Polygon) (sum float64) {
	for i, a := range p {
		b := p[(i+1)%len(p)]
		sum += (a.X*b.Y - b.X*a.Y) / 2
	}
	return math.Abs(sum)
}

func TestScanPatterns(t *testing.T) {
	for keys, want := range map[string]struct {
		area   float64
		inside map[int]scenario.Point // by tag
	}{
		"mode: mti, at: [0, 0], range: [40km, 140km]":                         {471e6, map[int]scenario.Point{0: {X: -85e3, Y: 52e3}, 20: {X: 2e3, Y: 1e5}, 39: {X: 85e3, Y: 52e3}, 40: {X: 85e3, Y: 52e3}, 79: {X: -85e3, Y: 52e3}}},
		"mode: sar, route: [[0, 0], [0, 9km]], speed: 90, range: [2km, 12km]": {10e6, map[int]scenario.Point{0: {X: 11e3}, 50: {X: 3e3, Y: 4500}}},
		"mode: iugs, at: [0, 0], range: 100":                                  {math.Pi * 1e4, map[int]scenario.Point{0: {X: -99}, 99: {X: 1, Y: -99}}},
		"mode: sonar, route: [[0, 0], [900, 0]], speed: 9, range: 50":         {5000, map[int]scenario.Point{0: {X: 49, Y: 49}, 10: {X: 91, Y: -49}}},
	} {
		all := footprints(parse(t, "s", "sensors: [{name: s, "+keys+"}]"))
		for tag, p := range want.inside {
			if f := all[tag]; f.Tag != tag || f.Time != time.Duration(tag)*time.Second || !f.Vertices.Holds(p) || math.Abs(area(f.Vertices)/want.area-1) > 0.002 {
				t.Errorf("%s: footprint %d has %g m², or lacks %v: %+v", keys, tag, area(f.Vertices), p, f)
			}
		}
	}
}

func TestTheIndexFindsWhatLookingAtEverythingDoes(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		n := func(low, high int) int { return rapid.IntRange(low, high).Draw(t, "n") }
		s := parse(t, "s", fmt.Sprintf(`
seed: %d
entities: [{name: e, count: %d, speed: %d, moving: 0.7, leg: %d, area: [[0, 0], [1000, 0], [600, 900]]}]
ships: [{name: a, route: [[0, 0], [500, 500], [900, 0]], speed: 20, start: %d}]
sensors: [{name: s, mode: %s, route: [[0, %d], [500, 300], [900, %d]], speed: 15, range: [%d, 400], beam: 40, every: 7, retask: [{from: %d, bearing: 200}]}]`,
			n(1, 99), n(0, 200), n(0, 60), n(1, 900), n(0, 50), rapid.SampledFrom([]string{"mti", "sar", "iugs", "sonar"}).Draw(t, "mode"), n(0, 900), n(0, 900), n(0, 300), n(1, 99)))
		entities := slices.Collect(Entities(s))
		index := NewIndex(entities, 0, s.Duration)
		for i, f := range footprints(s) {
			var got, want []int
			index.Near(&f, func(e *Entity, at scenario.Point, _ Vector) {
				if f.Vertices.Holds(at) {
					got = append(got, e.ID)
				}
			})
			for _, e := range entities {
				if at, _, exists := e.At(f.Time); exists && f.Vertices.Holds(at) {
					want = append(want, e.ID)
				}
			}
			if slices.Sort(got); !slices.Equal(got, want) || f.Tag != i {
				t.Fatalf("footprint %d, tag %d: %v, want %v", i, f.Tag, got, want)
			}
		}
	})
}

func TestATracksErrorIsWhatItSays(t *testing.T) {
	s := parse(t, "s", `
mine_types: {plain: {encounter_range: 1, actuation_range: 1}, other: {encounter_range: 1, actuation_range: 1}}
sensors: [{name: s, mode: sonar, at: [0, 0], range: 9, error: 20, hits: 3}]`)
	const tracks, hits = 1000, 16
	tracker, squares, right := NewTracker(s), 0.0, 0.0
	for entity := range tracks {
		var track *Track
		for tag := range hits {
			var err error
			track, err = tracker.Take(&s.Sensing.Sensors[0], &Detection{Sensor: "s", Tag: tag, Time: time.Duration(tag) * time.Second, Entity: entity, Type: "plain", Appearance: Submerged})
			if err != nil || track.Hits != tag+1 || (track.Number > 0) != (tag >= 2) {
				t.Fatalf("%+v, %v", track, err)
			}
		}
		if want := 20 * math.Sqrt(2.0/hits); math.Abs(track.Error-want) > 0.01 {
			t.Fatalf("an error of %g, want %g", track.Error, want)
		}
		squares += (track.Location[0]*track.Location[0] + track.Location[1]*track.Location[1]) / (track.Error * track.Error) / tracks
		right += track.Types[slices.Index(tracker.Types, "plain")] / tracks
	}
	if math.Abs(squares-1) > 0.1 || right < 0.98 {
		t.Errorf("the mean square error is %g of the stated one, and the right type has %g", squares, right)
	}
}
