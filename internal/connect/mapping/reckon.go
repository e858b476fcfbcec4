package mapping

import (
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/portable"
)

// spatialType is the RPR FOM's type for a position, an orientation and how they change.
const spatialType = "SpatialVariantStruct"

func (v vector) plus(scale float64, w vector) vector {
	return vector{v[0] + float64(scale*w[0]), v[1] + float64(scale*w[1]), v[2] + float64(scale*w[2])}
}

func (v vector) cross(w vector) vector {
	return vector{float64(v[1]*w[2]) - float64(v[2]*w[1]), float64(v[2]*w[0]) - float64(v[0]*w[2]), float64(v[0]*w[1]) - float64(v[1]*w[0])}
}

// An attitude is a body's axes in the world's: ahead, to the right and down.
type attitude [3]vector

func attitudeOf(euler vector) attitude {
	sinPsi, cosPsi := portable.Sincos(euler[0])
	sinTheta, cosTheta := portable.Sincos(euler[1])
	sinPhi, cosPhi := portable.Sincos(euler[2])
	ahead := vector{cosPsi * cosTheta, sinPsi * cosTheta, -sinTheta}
	right := vector{float64(cosPsi*sinTheta*sinPhi) - float64(sinPsi*cosPhi), float64(sinPsi*sinTheta*sinPhi) + float64(cosPsi*cosPhi), cosTheta * sinPhi}
	return attitude{ahead, right, ahead.cross(right)}
}

func (a attitude) toWorld(v vector) vector {
	return vector{}.plus(v[0], a[0]).plus(v[1], a[1]).plus(v[2], a[2])
}

func (a attitude) euler() vector {
	return vector{portable.Atan2(a[0][1], a[0][0]), -portable.Atan2(a[0][2], portable.Hypot(a[0][0], a[0][1])), portable.Atan2(a[1][2], a[2][2])}
}

// turn follows a vector that turns for t seconds at an angular velocity. It returns the
// vector at the end, its integral over that time, and the integral of it times the time.
func turn(v, spin vector, t float64) (end, integral, moment vector) {
	rate := math.Sqrt(spin.dot(spin))
	if math.Abs(rate*t) < 1e-6 {
		return v, vector{}.plus(t, v), vector{}.plus(t*t/2, v)
	}
	axis := vector{}.plus(1/rate, spin)
	along := vector{}.plus(v.dot(axis), axis)
	across, aside := v.plus(-1, along), axis.cross(v)
	mix := func(a, b, c float64) vector { return vector{}.plus(a, along).plus(b, across).plus(c, aside) }
	sin, cos := portable.Sincos(rate * t)
	versine := 2 * portable.Pow(portable.Sin(rate*t/2), 2) // 1 - cos, without its loss of digits
	return mix(1, cos, sin), mix(t, sin/rate, versine/rate), mix(t*t/2, (float64(t*sin)-versine/rate)/rate, (sin/rate-float64(t*cos))/rate)
}

// The fields of each vector in a Spatial.
var spatialFields = map[string][3]string{
	"WorldLocation": {"X", "Y", "Z"}, "Orientation": {"Psi", "Theta", "Phi"},
	"VelocityVector":     {"XVelocity", "YVelocity", "ZVelocity"},
	"AccelerationVector": {"XAcceleration", "YAcceleration", "ZAcceleration"},
	"AngularVelocity":    {"XAngularVelocity", "YAngularVelocity", "ZAngularVelocity"},
}

// A motion is an alternative of a decoded Spatial. A vector that it lacks is zero, which
// is all that tells the algorithms of IEEE 1278.1 apart, but for their axes.
type motion map[string]any

func (m motion) get(name string) (v vector) {
	record, _ := m[name].(map[string]any)
	for i, field := range spatialFields[name] {
		v[i], _ = record[field].(float64)
	}
	return v
}

func (m motion) set(name string, v vector) {
	fields := spatialFields[name]
	m[name] = map[string]any{fields[0]: v[0], fields[1]: v[1], fields[2]: v[2]}
}

// reckon moves a decoded Spatial on by t seconds, by the algorithm that it declares. Velocity
// and acceleration are then in world axes. A static or a frozen one has a velocity of zero.
func reckon(spatial any, t float64) {
	record, _ := spatial.(map[string]any)
	for name, alternative := range record {
		if fields, ok := alternative.(map[string]any); ok {
			motion(fields).advance(strings.HasSuffix(name, "B"), t)
		}
	}
}

func (m motion) advance(bodyAxes bool, t float64) {
	position, velocity, acceleration := m.get("WorldLocation"), m.get("VelocityVector"), m.get("AccelerationVector")
	before, spin := attitudeOf(m.get("Orientation")), m.get("AngularVelocity")
	if frozen := m["IsFrozen"]; frozen == "True" || frozen == true {
		velocity, acceleration, spin = vector{}, vector{}, vector{}
	}
	after := before
	if t != 0 && spin != (vector{}) {
		for i := range after {
			after[i], _, _ = turn(before[i], before.toWorld(spin), t)
		}
		m.set("Orientation", after.euler())
	}
	way := vector{}.plus(t, velocity).plus(t*t/2, acceleration)
	end := velocity.plus(t, acceleration)
	if bodyAxes {
		_, fromVelocity, _ := turn(velocity, spin, t)
		_, _, fromAcceleration := turn(acceleration, spin, t)
		way, end, acceleration = before.toWorld(fromVelocity.plus(1, fromAcceleration)), after.toWorld(end), after.toWorld(acceleration)
	}
	m.set("WorldLocation", position.plus(1, way))
	m.set("VelocityVector", end)
	m.set("AccelerationVector", acceleration)
}

// A moment is when a message holds, by each clock that it may have.
type moment struct {
	logical  hla.Time // or hla.Unstamped
	tag      timestamp
	producer string
	arrived  time.Time
}

func momentOf(logical hla.Time, tag []byte, producer string) moment {
	return moment{logical, readTimestamp(tag), producer, time.Now()}
}

// since returns the time from an earlier moment, by the best clock that the two share.
func (m moment) since(earlier moment) time.Duration {
	switch {
	case m.logical >= 0 && earlier.logical >= 0:
		return m.logical - earlier.logical
	case m.tag != 0 && earlier.tag != 0 && (m.producer == earlier.producer || m.tag.absolute() && earlier.tag.absolute()):
		return m.tag.since(earlier.tag)
	case earlier.tag.absolute():
		return timestampAt(time.Duration(m.arrived.UnixNano())).since(earlier.tag)
	}
	return m.arrived.Sub(earlier.arrived)
}

// A sighting is an object's latest Spatial.
type sighting struct {
	hla.Value
	moment
}

func (o *object) sight(values hla.Values, at moment) {
	for _, v := range values {
		if o.theirs.Member(v.Name).DataType == spatialType && slices.Contains(o.read([]string{fom.X, fom.Y}), v.Name) {
			o.seen = &sighting{v, at}
		}
	}
}

// completeRequest gives a request for the rig its ship's state, dead-reckoned to the time of the request, unless it has one.
func (l *layer) completeRequest(cb *hla.Callback) {
	o := l.objects[fom.AsText(cb.Values.Get(fom.Ship))]
	if o == nil || o.seen == nil || cb.Values.Get(fom.X) != nil {
		return
	}
	spatial, err := l.model.Decode(spatialType, o.seen.Data)
	if err != nil {
		return // its reflection has given the warning
	}
	reckon(spatial, momentOf(fom.AsNanos(cb.Values.Get(fom.Time), cb.Time), cb.Tag, cb.Producer).since(o.seen.moment).Seconds())
	state := maps.Clone(o.their)
	state[o.seen.Name] = spatial
	values, _ := l.apply(o.receive, state, func(r *rule) bool { // likewise
		return slices.Contains(r.reads, o.seen.Name) && cb.Values.Get(r.target.Name) == nil && l.model.Interactions[cb.Class].Member(r.target.Name) != nil
	})
	cb.Values = slices.Concat(cb.Values, values)
}
