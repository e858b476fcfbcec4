package soak

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

const (
	deviceTimeout = 60 * time.Millisecond
	maxSilence    = 20 * time.Millisecond
	year          = 365 * 24 * time.Hour
)

func pick[T any](dice *rand.Rand, from ...T) T { return from[dice.IntN(len(from))] }

// randomRig gives one device, often with counters so narrow that they wrap within the round.
func randomRig(dice *rand.Rand, serial bool) string {
	line := "driver: shm\n    path: device"
	if serial {
		line = "driver: serial\n    port: device\n    baud: 4000000\n    " + pick(dice,
			"framing: cobs\n    checksum: crc32", "framing: slip\n    checksum: crc32", "framing: length\n    checksum: crc32", "framing: nmea") +
			pick(dice, "", "", "", "\n    echo: true")
	}
	counter := pick(dice, "u8", "u16", "u32")
	return fmt.Sprintf(`version: 1
devices:
  - name: bench
    %s
    timeout: %v
    max_silence: %[4]v
    send: [{name: encounter, type: %[3]s}, {name: sequence, type: %[3]s}, {name: range, type: f32}, {name: stimulus, type: f64}]
    receive: [{name: encounter, type: %[3]s}, {name: sequence, type: %[3]s}, {name: actuations, type: u8}]
`, line, deviceTimeout, counter, maxSilence)
}

// randomScenario gives groups of ships that cross a row of mines, some of them
// years into the scenario. An encounter takes about this many frames.
func randomScenario(dice *rand.Rand, groups, frames int, onFault string) string {
	between := func(low, high float64) float64 { return low + (high-low)*dice.Float64() }
	speed := 200 / (float64(frames) * time.Millisecond.Seconds())
	var b strings.Builder
	fmt.Fprintf(&b, "version: 1\nname: soak\nseed: %d\non_fault: %s\nwhen_busy: %s\nmine_types:\n", dice.Uint32(), onFault, pick(dice, "queue", "model"))
	fmt.Fprintf(&b, "  plain: {encounter_range: 80, actuation_range: 40, probability: 0.05, damage_range: 60}\n")
	for i := range 3 {
		fmt.Fprintf(&b, "  bench%d: {encounter_range: 100, actuation_range: %.0f, ship_count: %d, damage_range: %d, hardware: true}\n",
			i, between(25, 60), pick(dice, 1+dice.IntN(groups), 1000), pick(dice, 0, 120))
	}
	b.WriteString("mines:\n")
	for i, x := 0, 0.0; i < 6; i, x = i+1, x+between(120, 400) {
		fmt.Fprintf(&b, "  - {name: m%d, type: %s, at: [%.1f, %.1f], depth: %.0f}\n", i, []string{"bench0", "bench1", "plain", "bench2"}[i%4], x, between(-30, 30), between(0, 20))
	}
	b.WriteString("ships:\n")
	start := pick(dice, 0, time.Duration(dice.IntN(6))*year)
	for group := range groups {
		for ship := range pick(dice, 1, 1, 2, 3) {
			// Some appear or vanish in range, and all turn on the way.
			fmt.Fprintf(&b, "  - {name: s%d-%d, speed: %.1f, start: %dms, route: [[%.1f, %.1f], [%.1f, %.1f], [%.1f, %.1f]]}\n",
				group, ship, speed*between(0.7, 1.4), start.Milliseconds()+int64(dice.IntN(frames)),
				between(-300, 20), between(-70, 70), between(100, 900), between(-70, 70), between(1000, 1800), between(-70, 70))
		}
		start += time.Duration(between(1, 1000) * float64(time.Minute))
	}
	return b.String()
}
