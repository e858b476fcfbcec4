package sensor

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/portable"
)

// clearance is how far above the ground an entity is seen, and a sensor at least is, in metres.
const clearance = 1

// Bits of Detection.Appearance.
const (
	Concealed = 1 << iota
	UnderCanopy
	Submerged
)

// A Detection is an entity's answer to a footprint. It is the truth: errors are the tracker's.
type Detection struct {
	Sensor                         string
	Tag                            int
	Time                           time.Duration
	SensorLocation, SensorVelocity Vector
	Entity                         int
	Name, Type                     string
	Location, Velocity             Vector
	Appearance                     int
	Result                         scenario.Stage
}

type region struct {
	scenario.Polygon
	low, high scenario.Point
}

func regions(polygons []scenario.Polygon) (all []region) {
	for _, p := range polygons {
		low, high := p.Bounds()
		all = append(all, region{p, low, high})
	}
	return all
}

func (r *region) holds(p scenario.Point) bool { return boxed(r.low, r.high, p) && r.Holds(p) }

func anyHolds(all []region, p scenario.Point) bool {
	for i := range all {
		if all[i].holds(p) {
			return true
		}
	}
	return false
}

// A Scene is what sensors look through. It never changes, so goroutines may share it.
type Scene struct {
	seed                uint64
	terrain             *scenario.Terrain
	summit              float64
	concealment, canopy []region
}

// NewScene prepares that of a scenario with Sensing.
func NewScene(s *scenario.Scenario) *Scene {
	scene := &Scene{seed: s.Seed, terrain: s.Sensing.Terrain, concealment: regions(s.Sensing.Concealment), canopy: regions(s.Sensing.Canopy)}
	if scene.terrain != nil {
		scene.summit = float64(slices.Max(scene.terrain.Heights))
	}
	return scene
}

// Filter returns the first stage that rejects an entity, given what [Entity.At] says of it at the footprint's time.
func (s *Scene) Filter(f *Footprint, e *Entity, at scenario.Point, v Vector) scenario.Stage {
	on := func(stage scenario.Stage) bool { return f.Open>>stage&1 == 0 }
	switch {
	case on(scenario.ByMode) && s.blind(f.Mode, e, at, v):
		return scenario.ByMode
	case !f.Vertices.Holds(at):
		return scenario.ByPolygon
	case on(scenario.ByConcealment) && anyHolds(s.concealment, at):
		return scenario.ByConcealment
	}
	from, to := s.Locate(e, at), f.Location
	if ground, known := s.terrain.Height(flat(to)); known {
		to[2] = max(to[2], ground+clearance)
	}
	// The entity's own speed along the line: a sensor allows for its platform's.
	line := Vector{to[0] - from[0], to[1] - from[1], to[2] - from[2]}
	radial := math.Abs(float64(v[0]*line[0])+float64(v[1]*line[1])) / max(math.Sqrt(float64(line[0]*line[0])+float64(line[1]*line[1])+float64(line[2]*line[2])), 1e-9)
	switch {
	case on(scenario.ByVelocity) && (radial < f.MinSpeed || radial > f.MaxSpeed):
		return scenario.ByVelocity
	case on(scenario.ByLineOfSight) && !s.clear(from, line):
		return scenario.ByLineOfSight
	case on(scenario.ByFoliage) && f.Mode == scenario.FOPEN && s.foliage(at) > f.Foliage:
		return scenario.ByFoliage
	case on(scenario.ByAspect) && f.Aspect > 0 && aspect(e, v, line) < f.Aspect:
		return scenario.ByAspect
	case on(scenario.ByProbability) && f.Probability < 1 && uniform(draws(s.seed, f.Sensor, f.Tag, e.ID)) >= f.Probability:
		return scenario.ByProbability
	}
	return scenario.Detected
}

// draws returns those for one look at one entity, which are the same wherever they are made.
func draws(seed uint64, sensor string, tag, entity int) *rand.PCG {
	source := rand.NewPCG(hash(seed, sensor), uint64(tag)<<32^uint64(entity))
	source.Seed(source.Uint64(), source.Uint64())
	return source
}

// Answer words a result of Filter.
func (s *Scene) Answer(f *Footprint, e *Entity, at scenario.Point, v Vector, result scenario.Stage) Detection {
	d := Detection{f.Sensor, f.Tag, f.Time, f.Location, f.Velocity, e.ID, e.Name, e.Type, s.Locate(e, at), v, 0, result}
	for bit, is := range [...]bool{anyHolds(s.concealment, at), anyHolds(s.canopy, at), e.mine} {
		if is {
			d.Appearance |= 1 << bit
		}
	}
	return d
}

func (s *Scene) blind(mode scenario.Mode, e *Entity, at scenario.Point, v Vector) bool {
	moves := v != Vector{}
	switch mode {
	case scenario.IUGS:
		return false
	case scenario.Sonar:
		return !e.mine
	case scenario.FOPEN:
		return e.mine || moves
	default:
		return e.mine || moves != (mode == scenario.MTI) || anyHolds(s.canopy, at)
	}
}

// Locate adds the height to a place of an entity.
func (s *Scene) Locate(e *Entity, at scenario.Point) Vector {
	z, known := s.terrain.Height(at)
	if !math.IsNaN(e.floor) && (!known || z < e.floor) {
		z = e.floor
	}
	return Vector{at.X, at.Y, z + clearance}
}

// clear follows a line over the terrain, twice a cell. It starts at the entity, where an obstacle is likeliest.
func (s *Scene) clear(from, line Vector) bool {
	t := s.terrain
	if t == nil {
		return true
	}
	first, last, high := 0.0, 1.0, t.High()
	for i, span := range [...][2]float64{{t.Low.X, high.X}, {t.Low.Y, high.Y}, {-math.MaxFloat32, s.summit}} {
		if line[i] != 0 {
			a, b := (span[0]-from[i])/line[i], (span[1]-from[i])/line[i]
			first, last = max(first, min(a, b)), min(last, max(a, b))
		}
	}
	step := 0.5 / max(math.Abs(line[0])/t.Cell.X, math.Abs(line[1])/t.Cell.Y, 0.5)
	for n := max(math.Ceil(first/step), 1); n*step < last; n++ {
		part := n * step
		if ground, known := t.Height(scenario.Point{X: from[0] + float64(part*line[0]), Y: from[1] + float64(part*line[1])}); known && ground > from[2]+float64(part*line[2]) {
			return false
		}
	}
	return true
}

// foliage returns how far p is from the edge of the canopy that it is deepest in.
func (s *Scene) foliage(p scenario.Point) (depth float64) {
	for _, r := range s.canopy {
		if !r.holds(p) {
			continue
		}
		nearest, a := math.Inf(1), r.Polygon[len(r.Polygon)-1]
		for _, b := range r.Polygon {
			dx, dy := b.X-a.X, b.Y-a.Y
			part := min(max((float64((p.X-a.X)*dx)+float64((p.Y-a.Y)*dy))/(float64(dx*dx)+float64(dy*dy)), 0), 1)
			nearest, a = min(nearest, p.Distance(scenario.Point{X: a.X + float64(part*dx), Y: a.Y + float64(part*dy)})), b
		}
		depth = max(depth, nearest)
	}
	return depth
}

// aspect is 0° for an entity that is seen end on, and 90° for one that is seen from the side.
func aspect(e *Entity, v, line Vector) float64 {
	heading := e.heading
	if v != (Vector{}) {
		heading = portable.Atan2(v[0], v[1])
	}
	return math.Abs(math.Remainder(portable.Atan2(line[0], line[1])-heading, math.Pi)) / degree
}
