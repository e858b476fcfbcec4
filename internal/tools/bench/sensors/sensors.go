// Package sensors measures the distributed sensor protocol on the embedded RTI.
package sensors

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/encounter/sensor"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/embedded"
	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/internal/run/sensornet"
)

// Figures are counts of messages that federates have received, and times.
type Figures struct {
	Detections float64 `json:"detections_per_s"`
	States     float64 `json:"entity_states_per_s"`
	Identical  bool    `json:"identical"` // in every case but the large one

	Equations struct {
		Footprints int     `json:"footprint_messages"`
		Scans      int     `json:"scan_messages"`
		Gain       float64 `json:"gain"`
	} `json:"equations"`
	Routing struct {
		Sent int     `json:"footprints"`
		Part float64 `json:"largest_part"` // that one of four entity federates has received
	} `json:"routing"`
	Locality struct {
		Small float64 `json:"footprint_us_10k"`
		Large float64 `json:"footprint_us_100k"` // at the same density
	} `json:"locality"`
	Large struct {
		Simulated  float64 `json:"simulated_s"`
		Speed      float64 `json:"times_real_time"`
		Detections float64 `json:"detections_per_s"`
		Tracks     int     `json:"tracks"`
		Memory     float64 `json:"peak_mb"` // of the whole process
	} `json:"large"`
}

// paper is the beam of the paper's analysis, with its filters open.
const paper = "mode: mti, range: [40km, 140km], beam: 3, sector: 120, filters: []"

// theatre has the paper's mix of entities on 600 × 300 km, or on that stretched to the east.
func theatre(entities, stretch int, duration time.Duration) string {
	return fmt.Sprintf(`duration: %[4]gs
entities:
  - {name: detailed, count: %[1]d, report: 1s, speed: 10, area: &all [[0, 0], [%[3]dkm, 0], [%[3]dkm, 300km], [0, 300km]]}
  - {name: simple, count: %[2]d, report: 30s, speed: 10, area: *all}
sensors:
`, entities/20, entities-entities/20, 600*stretch, duration.Seconds())
}

func run(ctx context.Context, text string, o sensornet.Options, compare bool) (*sensornet.Result, error) {
	s, err := scenario.Parse("the benchmark", []byte(text), nil)
	model, merr := hla.Merge(sensornet.Module)
	if err = errors.Join(err, merr); err != nil {
		return nil, err
	}
	o.EntityFederates, o.SensorFederates = max(o.EntityFederates, 1), max(o.SensorFederates, 1)
	n, err := sensornet.New(s, o)
	if err != nil {
		return nil, err
	}
	rti := &embedded.RTI{}
	r, err := n.Run(ctx, func(ctx context.Context, name string) (hla.Federate, error) {
		return rti.Join(ctx, "bench", name, model)
	}, n.Roster())
	if err == nil && compare {
		err = n.Compare(ctx, r)
	}
	return r, err
}

// Measure runs every case. The large one simulates the given time.
func Measure(ctx context.Context, large time.Duration) (*Figures, error) {
	f := &Figures{}
	for _, measure := range []func(context.Context) error{f.paper, f.routing, f.locality} {
		if err := measure(ctx); err != nil {
			return nil, err
		}
	}
	return f, f.large(ctx, large)
}

func (f *Figures) paper(ctx context.Context) error {
	text := theatre(10_000, 1, 240*time.Second) + "  - {name: s, at: [300km, 150km], " + paper + "}"
	each, err := run(ctx, text, sensornet.Options{Footprints: true, States: true}, true)
	if err != nil {
		return err
	}
	once, err := run(ctx, text, sensornet.Options{}, false)
	if err != nil {
		return err
	}
	f.Detections, f.States = float64(each.Detections)/each.Simulated, float64(each.States)/each.Simulated
	f.Identical = *each.Identical && once.Digest == each.Digest
	f.Equations.Footprints, f.Equations.Scans = each.Federates[0].Messages, once.Federates[0].Messages
	f.Equations.Gain = float64(f.Equations.Footprints) / float64(f.Equations.Scans)
	return nil
}

// routing has sensors cross the whole area, with footprints that reach 15 km where a cell is 75 × 37.5 km.
func (f *Figures) routing(ctx context.Context) error {
	text := theatre(10_000, 1, 200*time.Second)
	for i := range 10 {
		text += fmt.Sprintf("  - {name: s%d, route: [[0, %[2]dkm], [600km, %[2]dkm]], speed: 3000, mode: mti, range: 15km, beam: 30, sector: 360}\n", i, 15+30*i)
	}
	r, err := run(ctx, text, sensornet.Options{Footprints: true, EntityFederates: 4}, true)
	if err != nil {
		return err
	}
	f.Identical, f.Routing.Sent = f.Identical && *r.Identical, r.Messages
	for _, federate := range r.Federates[:4] {
		f.Routing.Part = max(f.Routing.Part, float64(federate.Messages)/float64(r.Messages))
	}
	return nil
}

// locality times what an entity federate does for one footprint, with ten times the entities on ten times the area.
func (f *Figures) locality(context.Context) error {
	for stretch, cost := range map[int]*float64{1: &f.Locality.Small, 10: &f.Locality.Large} {
		s, err := scenario.Parse("the benchmark", []byte(theatre(10_000*stretch, stretch, 16*time.Second)+"  - {name: s, every: 10ms, at: [300km, 150km], "+paper+"}"), nil)
		if err != nil {
			return err
		}
		scene, index := sensor.NewScene(s), sensor.NewIndex(slices.Collect(sensor.Entities(s)), 0, s.Duration)
		scan := sensor.Scans(&s.Sensing.Sensors[0], s.Duration)[0]
		*cost = math.Inf(1)
		for range 5 {
			began := time.Now()
			for footprint := range scan.Between(0, s.Duration) {
				index.Near(&footprint, func(e *sensor.Entity, at scenario.Point, v sensor.Vector) { scene.Filter(&footprint, e, at, v) })
			}
			*cost = min(*cost, time.Since(began).Seconds()*1e6/float64(scan.Count))
		}
	}
	return nil
}

func (f *Figures) large(ctx context.Context, duration time.Duration) error {
	text := theatre(100_000, 1, duration)
	for i := range 50 {
		text += fmt.Sprintf("  - {name: s%d, at: [%dkm, 150km], bearing: %d, %s}\n", i, 140+i*320/49, i*137%360, paper)
	}
	began := time.Now()
	r, err := run(ctx, text, sensornet.Options{EntityFederates: 4}, false)
	if err != nil {
		return err
	}
	peak, err := host.PeakMemory()
	f.Large.Simulated, f.Large.Speed, f.Large.Memory = r.Simulated, r.Simulated/time.Since(began).Seconds(), float64(peak)/1e6
	f.Large.Detections, f.Large.Tracks = float64(r.Detections)/r.Simulated, r.Tracks
	return err
}
