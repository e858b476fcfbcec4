package scenario

import "math"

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
func (o LatLon) Project(p LatLon) Point {
	// Earth-centred axes, turned so that o has longitude 0.
	centred := func(lat, lon float64) (x, y, z float64) {
		sinLat, cosLat := math.Sincos(lat * degree)
		sinLon, cosLon := math.Sincos(lon * degree)
		n := semiMajor / math.Sqrt(1-eccentricity2*sinLat*sinLat)
		return n * cosLat * cosLon, n * cosLat * sinLon, n * (1 - eccentricity2) * sinLat
	}
	x0, _, z0 := centred(o.Lat, 0)
	x, y, z := centred(p.Lat, p.Lon-o.Lon)
	sin, cos := math.Sincos(o.Lat * degree)
	return Point{X: y, Y: cos*(z-z0) - sin*(x-x0)}
}

// degreesTo returns roughly how far p is from o, as an arc. The plane cannot tell: it has the antipodes at the origin.
func (o LatLon) degreesTo(p LatLon) float64 {
	return math.Hypot(p.Lat-o.Lat, math.Remainder(p.Lon-o.Lon, 360)*math.Cos(o.Lat*degree))
}
