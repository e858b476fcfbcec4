package scenario

import (
	"math"

	"github.com/tidelock/tidelock/internal/base/portable"
)

// A LatLon is a place on the WGS-84 ellipsoid, in degrees.
type LatLon struct {
	Lat float64 `json:"lat"`
	Lon float64 `json:"lon"`
}

const (
	semiMajor     = 6378137.0
	flattening    = 1 / 298.257223563
	eccentricity2 = flattening * (2 - flattening)
	degree        = math.Pi / 180
)

// Project returns p on the east-north-up plane at o, with "up" dropped.
func (o LatLon) Project(p LatLon) Point { return o.plane().project(p) }

// A plane is an origin, with what every projection needs of it.
type plane struct{ lon, x, z, sin, cos float64 }

func (o LatLon) plane() plane {
	x, _, z := centred(o.Lat, 0)
	sin, cos := portable.Sincos(o.Lat * degree)
	return plane{o.Lon, x, z, sin, cos}
}

// centred returns a place in Earth-centred axes.
func centred(lat, lon float64) (x, y, z float64) {
	sinLat, cosLat := portable.Sincos(lat * degree)
	sinLon, cosLon := portable.Sincos(lon * degree)
	n := semiMajor / math.Sqrt(1-float64(eccentricity2*sinLat*sinLat))
	return n * cosLat * cosLon, n * cosLat * sinLon, n * (1 - eccentricity2) * sinLat
}

func (o plane) project(p LatLon) Point {
	x, y, z := centred(p.Lat, p.Lon-o.lon) // the axes are turned, so that the origin has longitude 0
	return Point{X: y, Y: float64(o.cos*(z-o.z)) - float64(o.sin*(x-o.x))}
}
