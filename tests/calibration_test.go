package tests

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tidelock/tidelock/internal/base/testenv"
)

type reportedPlace struct{ t, x, y float64 }

// harborTracks reads the harbor with nothing of the product's. Its projection is good to a metre within 10 km.
func harborTracks(t *testing.T) map[string][]reportedPlace {
	const lat, lon, radian = 40.65, -74.05, math.Pi / 180
	w := 1 - 0.00669438*math.Pow(math.Sin(lat*radian), 2)
	across, along := 6378137/math.Sqrt(w), 6378137*(1-0.00669438)/math.Pow(w, 1.5)
	tracks := map[string][]reportedPlace{}
	for _, r := range readCSV(t, testenv.Data(t, "ais/harbor.csv")) {
		at := must(time.Parse("2006-01-02T15:04:05", r["BaseDateTime"]))
		x := across * math.Cos(r.number("LAT")*radian) * (r.number("LON") - lon) * radian
		y := along*(r.number("LAT")-lat)*radian + x*x*math.Tan(lat*radian)/(2*across)
		tracks[r["MMSI"]] = append(tracks[r["MMSI"]], reportedPlace{float64(at.Minute()*60 + at.Second()), x, y})
	}
	return tracks
}

// closestBetween samples a track each second.
func closestBetween(track []reportedPlace, from, to float64, mine [2]float64) float64 {
	closest := math.Inf(1)
	for i, b := range track[1:] {
		a := track[i]
		for s := max(a.t, math.Ceil(from)); s < min(b.t, to); s++ {
			k := (s - a.t) / (b.t - a.t)
			closest = min(closest, math.Hypot(a.x+k*(b.x-a.x)-mine[0], a.y+k*(b.y-a.y)-mine[1]))
		}
	}
	return closest
}

// The mines lie on a grid, which knows nothing of where ships go.
func TestPredictedChancesAreCalibratedOnTheHarbor(t *testing.T) {
	t.Parallel()
	const actuationRange, grace = 60, 600
	text, mines := "origin: {lat: 40.65, lon: -74.05}\nmine_types: {t: {encounter_range: 150m, actuation_range: 60m, ship_count: 100000}}\nmines:\n", map[string][2]float64{}
	for x := -6000.0; x <= 7000; x += 900 {
		for y := -9000.0; y <= 10000; y += 900 {
			name := fmt.Sprint("m", len(mines))
			mines[name] = [2]float64{x + y/7, y}
			text += fmt.Sprintf("  - {name: %s, type: t, at: [%g, %g]}\n", name, x+y/7, y)
		}
	}
	r, out := play(t, text, "--feed", testenv.Data(t, "ais/harbor.csv"), "--horizon", "20min"), filepath.Join(t.TempDir(), "predicted.csv")
	start(t, "export", r.dir, "--table", "predicted_passages", "--out", out).expect(0)

	type group struct{ n, said, came float64 }
	edges, groups := []float64{0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1.01}, [7]group{}
	var n, below, above, squares, plainSquares float64
	tracks, minutes := harborTracks(t), map[int]float64{}
	for _, p := range readCSV(t, out) {
		now, track := p.number("time_s"), tracks[p["ship"]]
		if _, seen := minutes[int(now/60)]; !seen { // how many more there are depends on the host
			minutes[int(now/60)] = now
		}
		if minutes[int(now/60)] != now || p.number("enter_s")+60 > 3599 {
			continue
		}
		closest, said, came := closestBetween(track, now, p.number("enter_s")+grace, mines[p["mine"]]), p.number("actuation_chance"), 0.0
		if closest <= actuationRange {
			came = 1
		}
		i := 0
		for said >= edges[i] {
			i++
		}
		groups[i] = group{groups[i].n + 1, groups[i].said + said, groups[i].came + came}
		n, squares = n+1, squares+(said-came)*(said-came)
		if (p.number("closest_m") <= actuationRange) != (came == 1) {
			plainSquares++
		}
		if closest < p.number("closest_low_m") {
			below++
		} else if closest > p.number("closest_high_m") {
			above++
		}
	}
	var table strings.Builder
	for i, g := range groups {
		fmt.Fprintf(&table, "\nbelow %.2f: %4.0f passages, said %.3f, came %.3f", edges[i], g.n, g.said/g.n, g.came/g.n)
		if g.n >= 50 && math.Abs(g.said-g.came)/g.n > 0.02+2*math.Sqrt(g.said/g.n*(1-g.said/g.n)/g.n) {
			t.Errorf("chances below %.2f are %.3f on average, but %.3f came true", edges[i], g.said/g.n, g.came/g.n)
		}
	}
	t.Logf("%s\n%.0f passages: %.3f below the 5%% point, %.3f above the 95%% point; Brier score %.3f, and %.3f without the distribution", &table, n, below/n, above/n, squares/n, plainSquares/n)
	if n < 2000 || math.Abs(below/n-0.05) > 0.03 || math.Abs(above/n-0.05) > 0.03 || squares > plainSquares/2 {
		t.Error("want 2,000 passages, 2% to 8% beyond each point, and half the Brier score")
	}
}
