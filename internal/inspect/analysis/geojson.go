package analysis

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/portable"
	"github.com/tidelock/tidelock/internal/base/refusal"
)

// lonLat inverts the scenario's projection, by Newton's method.
func lonLat(origin scenario.LatLon, p scenario.Point) [2]float64 {
	const step = 1e-5
	at := origin
	for range 12 {
		here := origin.Project(at)
		north, east := origin.Project(scenario.LatLon{Lat: at.Lat + step, Lon: at.Lon}), origin.Project(scenario.LatLon{Lat: at.Lat, Lon: at.Lon + step})
		a, b, c, d, dx, dy := east.X-here.X, north.X-here.X, east.Y-here.Y, north.Y-here.Y, p.X-here.X, p.Y-here.Y
		if a*d == b*c || portable.Hypot(dx, dy) < 1e-4 {
			break
		}
		at.Lon, at.Lat = at.Lon+step*(float64(d*dx)-float64(b*dy))/(float64(a*d)-float64(b*c)), at.Lat+step*(float64(a*dy)-float64(c*dx))/(float64(a*d)-float64(b*c))
	}
	return [2]float64{math.Round(math.Remainder(at.Lon, 360)*1e7) / 1e7, math.Round(at.Lat*1e7) / 1e7}
}

// WriteGeoJSON writes the chosen lane's mines as points, and its ships' tracks as lines.
func (s *Story) WriteGeoJSON(ctx context.Context, w io.Writer) error {
	origin := s.Scenario.Origin
	if origin == nil {
		return refusal.Mark(errors.New("GeoJSON needs degrees, and this run's scenario has no origin"))
	}
	features := []record{}
	add := func(kind string, coordinates any, properties record) {
		features = append(features, record{"type": "Feature", "geometry": record{"type": kind, "coordinates": coordinates}, "properties": properties})
	}
	for _, m := range s.Scenario.Mines {
		t := s.typeOf(m.Name)
		fate, at, id := s.eventCells(s.mineEnd(m.Name))
		add("Point", lonLat(*origin, m.Point), record{
			"kind": "mine", "name": m.Name, "type": t.Name, "depth": m.Depth, "hardware": t.Hardware,
			"encounter_range": t.EncounterRange, "actuation_range": t.ActuationRange, "fate": fate, "fate_s": cell(at), "fate_id": id,
		})
	}
	for _, v := range s.voyages() {
		var lines [][][2]float64
		var times [][]float64
		for _, fixes := range v.track {
			var line [][2]float64
			var at []float64
			for _, f := range fixes {
				line, at = append(line, lonLat(*origin, f.Point)), append(at, f.Time.Seconds())
			}
			if len(line) > 1 {
				lines, times = append(lines, line), append(times, at)
			}
		}
		if _, at, id := s.eventCells(v.lost); lines != nil {
			add("MultiLineString", lines, record{"kind": "ship", "name": v.name, "role": v.role, "times_s": times, "lost_s": cell(at), "lost_id": id})
		}
	}
	_, err := fmt.Fprintln(w, asJSON(record{"type": "FeatureCollection", "version": 1, "features": features}))
	return errors.Join(err, ctx.Err())
}
