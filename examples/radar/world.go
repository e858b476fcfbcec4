package main

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"time"

	"github.com/tidelock/tidelock/optimistic/kalman"
)

const (
	aircraft           = 3
	duration           = 5 * time.Minute
	step               = 250 * time.Millisecond // each radar scans once a second
	rangeDeviation     = 30                     // metres
	directionDeviation = 0.003                  // radians
	header             = "version,time_ms,aircraft,radar,range,east,north,up,true_x,true_y,true_z\n"
)

var radars = [...][3]float64{{-20e3, -20e3, 0}, {20e3, -20e3, 0}, {20e3, 20e3, 0}, {-20e3, 20e3, 0}}

type detection struct {
	kalman.Detection
	time     time.Duration
	aircraft int
	truth    [3]float64
}

// record flies the aircraft, each of which turns now and then, and logs their detections.
func record(path string) error {
	dice, log := rand.New(rand.NewPCG(1, 1)), bytes.NewBufferString(header)
	var at [aircraft][3]float64
	var heading, turn [aircraft]float64
	for i := range at {
		at[i], heading[i] = [3]float64{8e3 * float64(i-1), -15e3, 5e3}, 0.3*float64(i-1)
	}
	for n := 1; time.Duration(n)*step <= duration; n++ {
		for i := range at {
			if dice.Float64() < step.Seconds()/40 {
				turn[i] = 0.03 * float64(dice.IntN(3)-1)
			}
			heading[i] += turn[i] * step.Seconds()
			at[i][0], at[i][1] = at[i][0]+150*step.Seconds()*math.Sin(heading[i]), at[i][1]+150*step.Seconds()*math.Cos(heading[i])

			radar := n % len(radars)
			r := distance(at[i], radars[radar])
			var u [3]float64
			for axis := range u {
				u[axis] = (at[i][axis]-radars[radar][axis])/r + directionDeviation*dice.NormFloat64()
			}
			norm := distance(u, [3]float64{})
			fmt.Fprintf(log, "1,%d,%d,%d,%.1f,%.6f,%.6f,%.6f,%.1f,%.1f,%.1f\n", (time.Duration(n) * step).Milliseconds(), i, radar,
				r+rangeDeviation*dice.NormFloat64(), u[0]/norm, u[1]/norm, u[2]/norm, at[i][0], at[i][1], at[i][2])
		}
	}
	return os.WriteFile(path, log.Bytes(), 0o666)
}

func readDetections(path string) (detections []detection, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(strings.TrimPrefix(string(text), header)) {
		d, radar := detection{Detection: kalman.Detection{RangeDeviation: rangeDeviation, DirectionDeviation: directionDeviation}}, 0
		_, err := fmt.Sscanf(line, "1,%d,%d,%d,%f,%f,%f,%f,%f,%f,%f", &d.time, &d.aircraft, &radar, &d.Range,
			&d.Direction[0], &d.Direction[1], &d.Direction[2], &d.truth[0], &d.truth[1], &d.truth[2])
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, len(detections)+2, err)
		}
		d.time, d.Sensor = d.time*time.Millisecond, radars[radar]
		detections = append(detections, d)
	}
	return detections, nil
}
