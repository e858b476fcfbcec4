package mapping

import (
	"testing"
	"time"

	"github.com/tidelock/tidelock/hla"
)

// The reference takes small steps, and turns the body's axes by their own derivative.
func TestEachAlgorithmAgreesWithSmallSteps(t *testing.T) {
	const seconds, steps = 4.0, 40000
	for _, algorithm := range []string{"Static", "FPW", "RPW", "RVW", "FVW", "FPB", "RPB", "RVB", "FVB"} {
		m := motion{}
		m.set("WorldLocation", vector{100, 200, 300})
		m.set("Orientation", vector{0.7, -0.4, 2})
		if algorithm != "Static" {
			m.set("VelocityVector", vector{50, 3, -1})
		}
		if algorithm[0] == 'R' {
			m.set("AngularVelocity", vector{0.02, -0.05, 0.2})
		}
		if algorithm[1] == 'V' {
			m.set("AccelerationVector", vector{1, 0.5, 0.1})
		}
		position, velocity, axes := m.get("WorldLocation"), m.get("VelocityVector"), attitudeOf(m.get("Orientation"))
		inWorld := func() vector {
			if algorithm[2] == 'B' {
				return axes.toWorld(velocity)
			}
			return velocity
		}
		for range steps {
			position, velocity = position.plus(seconds/steps, inWorld()), velocity.plus(seconds/steps, m.get("AccelerationVector"))
			spin := axes.toWorld(m.get("AngularVelocity"))
			for i := range axes {
				axes[i] = axes[i].plus(seconds/steps, spin.cross(axes[i]))
			}
		}
		reckon(map[string]any{"Spatial" + algorithm: map[string]any(m)}, seconds)
		for name, want := range map[string]vector{"WorldLocation": position, "VelocityVector": inWorld(), "Orientation": axes.euler()} {
			if off := m.get(name).plus(-1, want); off.dot(off) > 1e-4 {
				t.Errorf("%s: %s is %v, want %v", algorithm, name, m.get(name), want)
			}
		}
	}
}

func TestAStatesAgeIsTakenFromTheBestClock(t *testing.T) {
	now := time.Unix(7200, 0)
	at := func(logical hla.Time, tag, producer string, ago time.Duration) moment {
		return moment{logical, readTimestamp([]byte(tag)), producer, now.Add(-ago)}
	}
	const none, twoBefore, twoAfter = hla.Unstamped, "FFDB9752", "002468AC" // the hour, in seconds
	for name, c := range map[string][2]moment{
		"logical time":       {at(6*time.Second, twoAfter, "a", 0), at(10*time.Second, twoAfter, "a", 0)},
		"tags over the hour": {at(none, twoBefore, "a", 0), at(none, twoAfter, "a", 0)},
		"a tag by UTC":       {at(none, "FFB72EA7", "a", 0), at(none, "", "b", 0)},
		"two senders' tags":  {at(none, twoAfter, "a", 4*time.Second), at(none, twoAfter, "b", 0)},
		"no tags":            {at(none, "", "a", 4*time.Second), at(time.Hour, "", "a", 0)},
	} {
		if age := c[1].since(c[0]); (age - 4*time.Second).Abs() > time.Millisecond {
			t.Errorf("%s: %v, want 4s", name, age)
		}
	}
}
