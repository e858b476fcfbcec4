package sensornet

import (
	_ "embed" // for the module
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/encounter/sensor"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
)

//go:embed sensors.xml
var moduleText []byte

// Module is the protocol's FOM module.
var Module = hla.Module{Name: "sensors.xml", Text: moduleText}

const (
	footprintClass = "HLAinteractionRoot.sensor_footprint"
	scanClass      = "HLAinteractionRoot.sensor_scan"
	detectionClass = "HLAinteractionRoot.sensor_detection"
	probeClass     = "HLAinteractionRoot.region_probe"
	trackClass     = "HLAobjectRoot.track_state"
	stateClass     = "HLAobjectRoot.entity_state"
	memberClass    = "HLAobjectRoot.sensor_member"

	routingNumbers = 24
)

// A field ties a parameter or an attribute to a pointer, for both directions.
type field struct {
	name string
	at   any
}

type fields []field

func footprintFields(f *sensor.Footprint, vertices *scenario.Polygon) fields {
	return fields{
		{"Sensor", &f.Sensor}, {"Tag", &f.Tag}, {"Time", &f.Time}, {"Sensor_Location", &f.Location}, {"Sensor_Velocity", &f.Velocity},
		{"Routing_Number", &f.Routing}, {"Sensor_Mode", (*string)(&f.Mode)}, {"Vertices", vertices}, {"Filter_Control", &f.Open},
		{"Minimum_Velocity", &f.MinSpeed}, {"Maximum_Velocity", &f.MaxSpeed}, {"Penetration_Depth", &f.Foliage},
		{"Minimum_Aspect", &f.Aspect}, {"Probability", &f.Probability}, {"Negative_Results", &f.Negatives},
	}
}

func scanFields(s *sensor.Scan) fields {
	return append(footprintFields(&s.Footprint, &s.Area), fields{
		{"Period", &s.Every}, {"Footprint_Count", &s.Count}, {"Near_Range", &s.Near}, {"Far_Range", &s.Far},
		{"Bearing", &s.Bearing}, {"Sector", &s.Sector}, {"Beam", &s.Beam}, {"Width", &s.Width},
	}...)
}

func detectionFields(d *sensor.Detection) fields {
	return fields{
		{"Sensor", &d.Sensor}, {"Tag", &d.Tag}, {"Time", &d.Time}, {"Sensor_Location", &d.SensorLocation}, {"Sensor_Velocity", &d.SensorVelocity},
		{"Entity_ID", &d.Entity}, {"Entity_Name", &d.Name}, {"Entity_Type", &d.Type}, {"Entity_Location", &d.Location},
		{"Entity_Velocity", &d.Velocity}, {"Entity_Appearance", &d.Appearance}, {"Detection_Result", (*int)(&d.Result)},
	}
}

type likelihood struct {
	probability float64
	kind        string
}

func estimateFields(t *sensor.Track, types *[]likelihood) fields {
	return fields{
		{"Track_Number", &t.Number}, {"Estimated_Position", &t.Location}, {"Estimated_Velocity", &t.Velocity}, {"Location_Error", &t.Error},
		{"Estimated_Type", types}, {"Associated_Entity", &t.Name}, {"Hits", &t.Hits}, {"Last_Update", &t.Updated},
	}
}

func taskingFields(t *Tasking) fields {
	return fields{
		{"Nomination", &t.Nomination}, {"Priority", &t.Priority}, {"Assigned_Hunter", &t.Hunter},
		{"Time_On_Target", &t.TimeOnTarget}, {"Force_ID", &t.Force}, {"State", &t.State},
	}
}

func stateFields(at, v *sensor.Vector) fields {
	return fields{{"Entity_Location", at}, {"Entity_Velocity", v}}
}

var (
	estimateNames = estimateFields(&sensor.Track{}, nil).names()
	taskingNames  = taskingFields(&Tasking{}).names()
	stateNames    = stateFields(nil, nil).names()
)

func (fs fields) names() (names []string) {
	for _, f := range fs {
		names = append(names, f.name)
	}
	return names
}

// padded fills up to the boundary of a float.
func padded(b []byte) []byte { return append(b, make([]byte, -len(b)&7)...) }

func floats(b []byte, values ...float64) []byte {
	b = slices.Grow(b, 8*len(values))
	for _, v := range values {
		b = append(b, fom.Float(v)...)
	}
	return b
}

func (fs fields) encode() hla.Values {
	values := make(hla.Values, len(fs))
	for i, f := range fs {
		var b []byte
		switch at := f.at.(type) {
		case *string:
			b = fom.Text(*at)
		case *int:
			b = fom.Count(*at)
		case *bool:
			if b = fom.Count(0); *at {
				b = fom.Count(1)
			}
		case *float64:
			b = fom.Float(*at)
		case *time.Duration:
			b = fom.Nanos(*at)
		case *sensor.Vector:
			b = floats(nil, at[:]...)
		case *scenario.Polygon:
			b = padded(fom.Count(len(*at)))
			for _, p := range *at {
				b = floats(b, p.X, p.Y)
			}
		case *[]likelihood:
			b = fom.Count(len(*at))
			for _, l := range *at {
				b = append(floats(padded(b), l.probability), fom.Text(l.kind)...)
			}
		}
		values[i] = hla.Value{Name: f.name, Data: b}
	}
	return values
}

// A reader takes encoded values apart. Past their end it gives zeros, and is bad.
type reader struct {
	data []byte
	at   int
	bad  bool
}

func (r *reader) take(size int) []byte {
	if r.at += -r.at & (size - 1); r.at+size > len(r.data) {
		r.bad = true
		return make([]byte, size)
	}
	r.at += size
	return r.data[r.at-size : r.at]
}

func (r *reader) count() int { return fom.AsCount(r.take(4), 0) }

func (r *reader) float() float64 {
	v := fom.AsFloat(r.take(8), math.Inf(1))
	r.bad = r.bad || math.Abs(v) > 1e18 // squares must stay finite
	return v
}

func (r *reader) text() string {
	n := r.count()
	if r.bad || n < 0 || r.at+2*n > len(r.data) {
		r.bad = true
		return ""
	}
	r.at += 2 * n
	return fom.AsText(r.data[r.at-2*n-4:])
}

// decode sets every field, or says which the message lacks.
func (fs fields) decode(cb *hla.Callback) error {
	for _, f := range fs {
		r := reader{data: cb.Values.Get(f.name)}
		switch at := f.at.(type) {
		case *string:
			*at = r.text()
		case *int:
			*at = r.count()
		case *bool:
			*at = r.count() != 0
		case *float64:
			*at = r.float()
		case *time.Duration:
			*at = fom.AsNanos(r.take(8), 0)
		case *sensor.Vector:
			*at = sensor.Vector{r.float(), r.float(), r.float()}
		case *scenario.Polygon:
			for n := r.count(); n > 0 && !r.bad; n-- {
				*at = append(*at, scenario.Point{X: r.float(), Y: r.float()})
			}
		case *[]likelihood:
			for n := r.count(); n > 0 && !r.bad; n-- {
				*at = append(*at, likelihood{r.float(), r.text()})
			}
		}
		if r.bad {
			return fmt.Errorf("%s%s from %s: %s is missing or malformed", cb.Class, cb.Object, cb.Producer, f.name)
		}
	}
	return nil
}
