package encounter

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tidelock/tidelock/internal/base/testenv"
)

const hunted = `
hunting: %s
mine_types: {t: {encounter_range: 80, actuation_range: 50}}
mines: [{name: m, type: t, at: [500, 20]}]
hunters: [{name: h, route: [[0, 0], [1000, 0]], speed: 2, detection_range: 120, detect: {probability: %g}}]
ships: [{name: a, route: [[0, 0], [1000, 0]], speed: 5, start: 1h}]
`

func TestTheChainFindsAMineAsOftenAsOneProbability(t *testing.T) {
	const n = 4096
	for _, way := range []string{"probability", "chain"} {
		r, _ := simulate(t, fmt.Sprintf(hunted, way, 0.7), Options{Replications: n})
		lost := 0.0
		for _, o := range r.Outcomes {
			lost += float64(o.ShipsLost) / n
		}
		if math.Abs(lost-0.3) > 4*math.Sqrt(0.3*0.7/n) {
			t.Errorf("%s: %g of the ships are lost, want 0.3", way, lost)
		}
	}
}

func TestASurveysTrackIsGivenToAHunter(t *testing.T) {
	const survey = "sensors: [{name: s, mode: sonar, route: [[410, 0], [600, 0]], speed: 5, range: 50, every: 5}]\n"
	for extra, want := range map[string]string{
		survey: "15.0 track m s; 190.8 tasked m h; 1720.8 neutralised m h",
		survey + "concealment: [{area: [[490, 0], [510, 0], [500, 50]]}]": "",
	} {
		if _, seen := simulate(t, fmt.Sprintf(hunted, "chain", 0.0)+extra, Options{}); seen.story("track tasked neutralised") != want {
			t.Errorf("%s\n%s", extra, seen.story("track tasked neutralised"))
		}
	}
}

func TestAGroupHasThePassagesOfItsShips(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		n := func(low, high int) int { return rapid.IntRange(low, high).Draw(t, "n") }
		count, spacing, turn := n(1, 4), n(0, 9)*30, n(-9, 9)*30
		field := fmt.Sprintf(`
seed: %d
mine_types: {t: {encounter_range: 80, actuation_range: 30, ship_count: 2}}
fields: [{name: f, type: t, count: %d, area: [[0, -200], [900, -200], [900, 200], [0, 200]]}]
`, n(1, 99), n(0, 12))
		route := func(astern int) string {
			return fmt.Sprintf("route: [[%d, 0], [%d, 0], [%d, %d]], speed: 7", -5000-astern, 300-astern, 1500-astern, turn)
		}
		var ships []string
		for i := range count {
			ships = append(ships, fmt.Sprintf("{name: g-%d, %s}", i+1, route(i*spacing)))
		}
		_, together := simulate(t, field+fmt.Sprintf("groups: [{name: g, %s, count: %d, spacing: %d, break_range: %d}]", route(0), count, spacing, n(0, 2)*100), Options{})
		_, apart := simulate(t, field+"ships: ["+strings.Join(ships, ", ")+"]", Options{})
		const kinds = "entered left actuated detonated lost"
		if got, want := together.story(kinds), apart.story(kinds); got != want || want != "" && together.story("dispersed") == "" {
			t.Fatalf("%s\nwant\n%s", got, want)
		}
	})
}
