package sensornet

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/encounter/sensor"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/units"
)

// Tasking is the part of a track that the tasking federate owns.
type Tasking struct {
	Nomination   string  // the likeliest type
	Priority     float64 // the probability that it is a mine, to a hundredth
	Hunter       string
	TimeOnTarget time.Duration
	Force, State string
}

// A tasker is the tasking federate. It acquires the tasking attributes of each
// track, and gives those that are probably mines to the nearest hunter.
type tasker struct {
	*member
	tracks  map[string]*task
	changed []*task
	hunters []*scenario.Ship
}

type task struct {
	Tasking
	object        string
	owned, queued bool
}

func (t *tasker) declare() error {
	t.tracks = map[string]*task{}
	for i, ship := range t.scenario.Ships {
		if ship.Role == scenario.Hunter {
			t.hunters = append(t.hunters, &t.scenario.Ships[i])
		}
	}
	return errors.Join(t.PublishObjectClass(trackClass, taskingNames), t.SubscribeObjectClass(trackClass, estimateNames))
}

func (t *tasker) take(cb *hla.Callback) error {
	switch k := t.tracks[cb.Object]; {
	case cb.Kind == hla.Discovered:
		t.tracks[cb.Object] = &task{object: cb.Object}
		return t.Acquire(cb.Object, taskingNames)
	case k == nil:
	case cb.Kind == hla.Acquired:
		k.owned = true
	case cb.Kind == hla.Reflected:
		var track sensor.Track
		var types []likelihood
		if err := estimateFields(&track, &types).decode(cb); err != nil {
			return err
		}
		if next := t.decide(&track, types); next != k.Tasking {
			if k.Tasking = next; !k.queued {
				k.queued, t.changed = true, append(t.changed, k)
			}
		}
	}
	return cb.Err
}

func (t *tasker) decide(track *sensor.Track, types []likelihood) Tasking {
	k, best := Tasking{Force: "neutral", State: "noted"}, 0.0
	for _, l := range types {
		if l.probability > best {
			k.Nomination, best = l.kind, l.probability
		}
		if slices.ContainsFunc(t.scenario.Types, func(m scenario.MineType) bool { return m.Name == l.kind }) {
			k.Priority += l.probability
		}
	}
	if k.Priority = math.Round(k.Priority*100) / 100; k.Priority <= 0.5 {
		return k
	}
	k.Force, k.State = "red", "waiting"
	for _, h := range t.hunters {
		// Where it plans to be: at its start or its end, outside its time.
		fixes := h.Track[0]
		at := fixes[len(fixes)-1].Point
		if i := slices.IndexFunc(fixes, func(f scenario.Fix) bool { return f.Time > track.Updated }); i == 0 {
			at = fixes[0].Point
		} else if i > 0 {
			a, b := fixes[i-1], fixes[i]
			part := float64(track.Updated-a.Time) / float64(b.Time-a.Time)
			at = scenario.Point{X: a.X + float64(part*(b.X-a.X)), Y: a.Y + float64(part*(b.Y-a.Y))}
		}
		seconds := at.Distance(scenario.Point{X: track.Location[0], Y: track.Location[1]}) / h.Speed
		if needs := units.Seconds(math.Round(min(seconds, units.MaxDuration.Seconds()))); k.Hunter == "" || needs < k.TimeOnTarget {
			k.Hunter, k.TimeOnTarget, k.State = h.Name, needs, "assigned"
		}
	}
	return k
}

func (t *tasker) act(time.Duration) (err error) {
	t.changed = slices.DeleteFunc(t.changed, func(k *task) bool {
		if k.owned && err == nil {
			k.queued, err = false, t.UpdateAttributes(k.object, taskingFields(&k.Tasking).encode(), nil, t.stamp)
		}
		return !k.queued
	})
	return err
}

func (t *tasker) finish() {
	for _, k := range t.tracks {
		if k.Hunter != "" {
			t.Assigned++
		}
	}
	t.Publishes, t.Subscribes = []string{t.where("track_state (tasking)", "")}, []string{t.where("track_state (estimate)", "")}
}
