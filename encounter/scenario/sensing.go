package scenario

import "time"

// A Mode is a kind of sensor. Each is a notional shape with a few filters.
type Mode string

// The modes.
const (
	MTI   Mode = "mti"   // a beam that sweeps a sector, and sees what moves
	SAR   Mode = "sar"   // a strip beside the platform, which sees what stands still
	FOPEN Mode = "fopen" // the same, some way into a canopy
	IUGS  Mode = "iugs"  // a fixed area, in which it sees anything
	Sonar Mode = "sonar" // a swath ahead of the platform, under water
)

// A Stage is one of the filters between a footprint and a detection.
type Stage int

// The stages, in the order in which they apply.
const (
	Detected Stage = iota // no stage has rejected it
	ByMode
	ByPolygon
	ByConcealment
	ByVelocity
	ByLineOfSight
	ByFoliage
	ByAspect
	ByProbability
)

var stageNames = []string{"detected", "mode", "polygon", "concealment", "velocity", "line_of_sight", "foliage", "aspect", "probability"}

func (s Stage) String() string { return stageNames[s] }

// Sensing is a scenario's sensors, and what they look at and through.
type Sensing struct {
	Chain       bool      `json:"chain"` // hunters work from tracks, not from one probability
	Sensors     []Sensor  `json:"sensors,omitempty"`
	Crowds      []Crowd   `json:"entities,omitempty"`
	Terrain     *Terrain  `json:"terrain,omitempty"`
	Concealment []Polygon `json:"concealment,omitempty"`
	Canopy      []Polygon `json:"canopy,omitempty"`
	Cells       []int     `json:"cells"` // for routing: columns and rows
}

// A Sensor makes one footprint after another while its platform exists.
type Sensor struct {
	Name     string        `json:"name"`
	Carrier  int           `json:"carrier,omitempty"` // its hunter's place in Scenario.Ships, from 1
	Platform []Fix         `json:"platform"`
	Height   float64       `json:"height"` // above z = 0
	Every    time.Duration `json:"every_ns"`
	Routing  int           `json:"routing"` // sensors with one number share their tracks
	Settings []Setting     `json:"settings"`

	Hits        int     `json:"hits"`        // that make a track
	Error       float64 `json:"error"`       // of a place, as a standard deviation
	Recognition float64 `json:"recognition"` // the chance that a hit gives the right type
}

// A Setting is what a sensor does from some time until it is retasked.
type Setting struct {
	From time.Duration `json:"from_ns"`
	Pattern
	Filter
}

// A Pattern says where footprints lie. Angles are degrees, clockwise from the platform's heading.
type Pattern struct {
	Near    float64 `json:"near"`
	Far     float64 `json:"far"`
	Bearing float64 `json:"bearing"`
	Sector  float64 `json:"sector"`
	Beam    float64 `json:"beam"`
	Width   float64 `json:"width"`
	Area    Polygon `json:"area,omitempty"` // if any, in place of all else
}

// A Filter says what a footprint can detect.
type Filter struct {
	Mode        Mode    `json:"mode"`
	Open        int     `json:"open"`      // a bit for each Stage that rejects nothing
	MinSpeed    float64 `json:"min_speed"` // along the line of sight
	MaxSpeed    float64 `json:"max_speed"`
	Foliage     float64 `json:"foliage_depth"`
	Aspect      float64 `json:"aspect"` // the least angle between an entity's axis and the line of sight
	Probability float64 `json:"probability"`
	Negatives   bool    `json:"negatives"` // what is in the footprint but rejected is reported too
}

// A Crowd is many entities that only sensors heed. Each stands, or goes to and fro on a leg.
type Crowd struct {
	Name   string        `json:"name"`
	Type   string        `json:"type"`
	Count  int           `json:"count"`
	Area   Polygon       `json:"area"`
	Speed  float64       `json:"speed"`
	Moving float64       `json:"moving"` // the part of them that moves
	Leg    float64       `json:"leg"`    // at most
	Report time.Duration `json:"report_ns"`
}

// A Group is ships that travel as one aggregate until it nears a mine.
type Group struct {
	Name  string  `json:"name"`
	First int     `json:"first"` // its ships' place in Scenario.Ships
	Count int     `json:"count"`
	Reach float64 `json:"reach"` // it breaks up this far outside an encounter range
	Track Track   `json:"track"`
}
