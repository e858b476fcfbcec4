package mapping

import (
	"math"

	"github.com/tidelock/tidelock/internal/base/portable"
)

// The ellipsoid of WGS-84.
const (
	equatorialRadius = 6378137.0
	flattening       = 1 / 298.257223563
	eccentricity2    = flattening * (2 - flattening)
)

type vector [3]float64

func (v vector) dot(w vector) float64 {
	return float64(v[0]*w[0]) + float64(v[1]*w[1]) + float64(v[2]*w[2])
}

func (v vector) record() any { return map[string]any{"X": v[0], "Y": v[1], "Z": v[2]} }

// A plane is a scenario's east-north-up frame, in earth-centred coordinates.
type plane struct {
	origin                  vector
	axes                    [3]vector // east, north, up
	eastRadius, northRadius float64   // of curvature
}

func newPlane(lat, lon float64) *plane {
	sinLat, cosLat := portable.Sincos(lat * math.Pi / 180)
	sinLon, cosLon := portable.Sincos(lon * math.Pi / 180)
	w2 := 1 - float64(eccentricity2*sinLat*sinLat)
	n := equatorialRadius / math.Sqrt(w2)
	return &plane{
		origin:     vector{n * cosLat * cosLon, n * cosLat * sinLon, n * (1 - eccentricity2) * sinLat},
		axes:       [3]vector{{-sinLon, cosLon, 0}, {-sinLat * cosLon, -sinLat * sinLon, cosLat}, {cosLat * cosLon, cosLat * sinLon, sinLat}},
		eastRadius: n, northRadius: n * (1 - eccentricity2) / w2,
	}
}

func (p *plane) toEarth(v, from vector) vector {
	for i := range from {
		from[i] += v.dot(vector{p.axes[0][i], p.axes[1][i], p.axes[2][i]})
	}
	return from
}

func (p *plane) toLocal(v vector) vector {
	return vector{v.dot(p.axes[0]), v.dot(p.axes[1]), v.dot(p.axes[2])}
}

// drop is how far the ellipsoid lies below the plane: right to 5 cm at 100 km.
func (p *plane) drop(x, y float64) float64 { return x*x/(2*p.eastRadius) + y*y/(2*p.northRadius) }

// orientation gives the Euler angles of IEEE 1278.1 for a level body with this heading, in radians.
func (p *plane) orientation(heading float64) any {
	sin, cos := portable.Sincos(heading)
	ahead, right, down := p.toEarth(vector{sin, cos, 0}, vector{}), p.toEarth(vector{cos, -sin, 0}, vector{}), p.toEarth(vector{0, 0, -1}, vector{})
	return map[string]any{"Psi": portable.Atan2(ahead[1], ahead[0]), "Theta": -portable.Atan2(ahead[2], portable.Hypot(ahead[0], ahead[1])), "Phi": portable.Atan2(right[2], down[2])}
}

func (p *plane) functions() map[string]function {
	return map[string]function{
		"geocentric": {3, func(a []float64) any {
			return p.toEarth(vector{a[0], a[1], a[2] - p.drop(a[0], a[1])}, p.origin).record()
		}},
		"local": {3, func(a []float64) any {
			v := p.toLocal(vector{a[0] - p.origin[0], a[1] - p.origin[1], a[2] - p.origin[2]})
			return vector{v[0], v[1], v[2] + p.drop(v[0], v[1])}.record()
		}},
		"geocentric_vector": {3, func(a []float64) any { return p.toEarth(vector(a), vector{}).record() }},
		"local_vector":      {3, func(a []float64) any { return p.toLocal(vector(a)).record() }},
		"orientation":       {1, func(a []float64) any { return p.orientation(a[0]) }},
		"bearing": binary(func(psi, theta float64) float64 {
			ahead := p.toLocal(vector{portable.Cos(psi) * portable.Cos(theta), portable.Sin(psi) * portable.Cos(theta), -portable.Sin(theta)})
			return portable.Atan2(ahead[0], ahead[1])
		}),
	}
}
