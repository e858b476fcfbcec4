package trial

import (
	"context"
	"errors"
	"time"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/tools/bench/sensors"
)

type benchSensors struct {
	For options.Duration `default:"10s" placeholder:"D" help:"The simulated length of the case with 100,000 entities."`
}

func (benchSensors) Help() string { return "Example:\n\n\ttidelock bench sensors --for 2min" }

func (c *benchSensors) Run(ctx context.Context, b *benchCmd) error {
	if c.For.Duration < time.Second || c.For.Duration > 24*time.Hour {
		return refusal.Mark(errors.New("--for must be from 1s to 24h"))
	}
	f, err := sensors.Measure(ctx, c.For.Duration)
	if err != nil {
		return err
	}
	return b.show(f, `10,000 entities, one footprint of 471 km² a second
  detections     %.1f a second reach the sensor
  entity states  %.1f a second would without the protocol
  identical      %t, to a central model
  equations      %s in place of %d footprints
  routing        one of 4 entity federates gets at most %.1f%% of %d small footprints
  a footprint    %.1f µs, and %.1f µs among ten times the entities at the same density
100,000 entities, 50 such sensors, %g s
  %.1f times real time, %.0f detections a second, %d tracks, %.0f MB
`, f.Detections, f.States, f.Identical, console.Plural(f.Equations.Scans, "message"), f.Equations.Footprints, 100*f.Routing.Part, f.Routing.Sent,
		f.Locality.Small, f.Locality.Large, f.Large.Simulated, f.Large.Speed, f.Large.Detections, f.Large.Tracks, f.Large.Memory)
}
