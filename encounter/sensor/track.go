package sensor

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/portable"
	"github.com/tidelock/tidelock/optimistic/kalman"
)

// A Track is what sensors believe of one entity.
type Track struct {
	Number             int // from 1, in the order of forming; 0 while it has too few hits
	Entity             int // the truth, for review
	Name               string
	Location, Velocity Vector
	Error              float64   // the root mean square of the location's, on the plane
	Types              []float64 // a probability for each of Tracker.Types
	Hits               int
	Updated            time.Duration

	axes [2]kalman.Range
}

// A Tracker fuses detections. It knows which entity each is of, and adds the sensor's errors itself.
type Tracker struct {
	Types  []string
	seed   uint64
	tracks map[int]*Track
	formed int
}

// NewTracker returns one with no tracks, for a scenario with Sensing.
func NewTracker(s *scenario.Scenario) *Tracker {
	t := &Tracker{seed: s.Seed, tracks: map[int]*Track{}}
	for _, kind := range s.Types {
		t.Types = append(t.Types, kind.Name)
	}
	for _, c := range s.Sensing.Crowds {
		t.Types = append(t.Types, c.Type)
	}
	if s.Shipping() > 0 {
		t.Types = append(t.Types, "ship")
	}
	if len(s.Groups) > 0 {
		t.Types = append(t.Types, "group")
	}
	t.Types = slices.Compact(slices.Sorted(slices.Values(t.Types)))
	return t
}

// Take adds a detection to its entity's track. Detections come in order of time.
func (t *Tracker) Take(by *scenario.Sensor, d *Detection) (*Track, error) {
	track := t.tracks[d.Entity]
	if track == nil {
		motion := kalman.Motion{Noise: 0.5, Rate: 30}
		if d.Appearance&Submerged != 0 { // it lies still
			motion = kalman.Motion{Rate: 1e-6}
		}
		track = &Track{Entity: d.Entity, Name: d.Name, Types: slices.Repeat([]float64{1}, len(t.Types)), axes: [2]kalman.Range{{Motion: motion}, {Motion: motion}}}
		t.tracks[d.Entity] = track
	}
	random := rand.New(draws(^t.seed, d.Sensor, d.Tag, d.Entity))
	for i := range track.axes {
		if err := track.axes[i].Update(d.Time, d.Location[i]+float64(by.Error*portable.Normal(random)), by.Error); err != nil {
			return nil, err
		}
	}
	t.recognise(track, slices.Index(t.Types, d.Type), by.Recognition, random)
	if track.Hits, track.Updated = track.Hits+1, d.Time; track.Number == 0 && track.Hits >= by.Hits {
		t.formed++
		track.Number = t.formed
	}
	if track.Number > 0 {
		x, y := track.axes[0].At(d.Time), track.axes[1].At(d.Time)
		track.Location, track.Velocity = Vector{x.Value(), y.Value(), d.Location[2]}, Vector{x.Rate(), y.Rate()}
		track.Error = portable.Hypot(x.Deviation(), y.Deviation())
	}
	return track, nil
}

// recognise draws the type that a hit gives, and applies Bayes's rule. A wrong type is any other alike.
func (t *Tracker) recognise(track *Track, truth int, right float64, random *rand.Rand) {
	others := len(t.Types) - 1
	if others < 1 {
		return
	}
	seen := truth
	if truth < 0 || random.Float64() >= right {
		seen = (truth + 1 + random.IntN(others)) % len(t.Types)
	}
	sum := 0.0
	for i := range track.Types {
		likelihood := (1 - right) / float64(others)
		if i == seen {
			likelihood = right
		}
		track.Types[i] = max(track.Types[i]*likelihood, 1e-100) // no type is ruled out for good
		sum += track.Types[i]
	}
	for i := range track.Types {
		track.Types[i] /= sum
	}
}
