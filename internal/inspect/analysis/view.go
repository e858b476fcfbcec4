package analysis

import (
	"context"
	"slices"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/internal/base/warning"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/internal/store/testfile"
)

// Bounds on what a view keeps, whatever the run's length.
const (
	plotBuckets = 512
	maxTraces   = 200
	maxShapes   = 20000
	maxListed   = 2000
	maxPlotted  = 2000 // attributes of a recording that a report plots
)

// LateBounds are the upper bounds of the lateness histogram's bins, in µs. One more bin has the rest.
var LateBounds = []float64{1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000}

// A View is a story with all else that a page shows, in parts that follow a growing log.
type View struct {
	*Story
	Totals

	revision int
	changed  map[string]int // the revision at which each part last did

	columns *columns
	index
	second        *mcap.Cursor // for reading frames again
	secondColumns *columns

	plotted     []int // the signals that Scope gives
	speed       float64
	caseSet     []testfile.Value // of the latest case
	verdicts    []verdict
	waiting     []runlog.Command // that came before their encounter's first frame
	scopes      map[int]*scope
	late, work  stats.Histogram
	outputLate  stats.Histogram
	outputBins  [14]int64     // by LateBounds
	epoch       time.Duration // the first wall time
	pace        [][3]float64  // wall time, scenario's time, encounter
	owners      map[string][]holding
	heldBefore  map[string]int // how many holdings each ship had when the handover began
	regulating  map[string][]holding
	commands    []runlog.Command
	slips       []runlog.Note
	warnings    []string
	traces      map[string]*trace
	shapes      []runlog.Shape
	shown       map[[2]string]int // the latest shape of each kind and name
	shapeStride int
	shapeCount  map[[2]string]int
	risk        envelope
	predictions []encounter.Prediction
	recording
}

// Totals are a run's counters so far.
type Totals struct {
	Frames, Overruns, Slips, Faults, Encounters, Updates, Interactions, Violations int64

	Late    [14]int64 // by LateBounds
	LateSum time.Duration
	Devices []Device
}

// A Device is one's counters.
type Device struct {
	Device string `json:"device"`
	drivers.Counters
	RoundTrip stats.Micros `json:"round_trip_us"`
}

// NewView starts a view of a story that has not been read.
func NewView(s *Story) *View {
	v := &View{
		Story: s, revision: 1, changed: map[string]int{}, scopes: map[int]*scope{}, owners: map[string][]holding{}, regulating: map[string][]holding{},
		traces: map[string]*trace{}, shown: map[[2]string]int{}, shapeCount: map[[2]string]int{}, risk: envelope{most: plotBuckets},
		columns: newColumns(s.Log.Run), index: index{blockBytes: firstBlockBytes}, speed: max(s.Log.Run.Speed, 1e-3),
		recording: recording{objects: map[string]*object{}, sentByClass: map[string]int{}},
	}
	for i, x := range s.Log.Run.Signals {
		if x.Source != signals.FromProtocol && !x.IsClock() {
			v.plotted = append(v.plotted, i)
		}
	}
	return v
}

// Read reads on for a while, or with no limit to the log's present end. It reports whether it got there.
func (v *View) Read(ctx context.Context, limit time.Duration) (atEnd bool) {
	if limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, limit)
		defer cancel()
	}
	v.Log.Follow(v.cursor)
	v.revision++
	return each(ctx, v.cursor, v.take) == nil
}

// Ended reports whether the log's last record has been read.
func (v *View) Ended() bool { return v.summary != nil }

func (v *View) touch(parts ...string) {
	for _, p := range parts {
		v.changed[p] = v.revision
	}
}

func (v *View) take(m *mcap.Message) {
	if message := v.Story.take(m); message != nil {
		v.takeMessage(message)
	}
	switch m.Topic {
	case runlog.TopicFrames:
		v.takeFrame()
	case runlog.TopicEvents:
		e := &v.events[len(v.events)-1]
		if v.touch("events"); e.Holds(v.Lane) && slices.Contains([]string{"steered", "lost", "detonated", "neutralised"}, e.Kind) {
			v.touch("map")
		}
	case runlog.TopicCases:
		if i, cases := runlog.Decode[runlog.Case](m).Index, v.columns.file.Cases; 0 <= i && i < len(cases) {
			v.caseSet = cases[i].Set
		}
		fallthrough
	case runlog.TopicHandovers:
		v.takeHandover(v.onRig())
	case runlog.TopicVerdicts:
		v.takeVerdict(runlog.Decode[results.Case](m))
	case runlog.TopicConsole:
		if line := runlog.Decode[runlog.ConsoleLine](m); v.scopes[int(line.Encounter)] != nil {
			keep(&v.scopes[int(line.Encounter)].console, line)
		}
	case runlog.TopicExecutive:
		v.takeNote(runlog.Decode[runlog.Note](m))
	case runlog.TopicWarnings:
		if len(v.warnings) < maxListed {
			v.warnings = append(v.warnings, brief(runlog.Decode[warning.Warning](m).Message, 2000))
			v.touch("run")
		}
	case runlog.TopicOperator:
		v.takeCommand(runlog.Decode[runlog.Command](m))
	case runlog.TopicTrace:
		v.takeTrace(runlog.Decode[runlog.Trace](m))
	case runlog.TopicShapes:
		if v.Lane == 0 { // the log has no other lane's
			v.takeShape(runlog.Decode[runlog.Shape](m))
		}
	case runlog.TopicPredictions: // the feed has moved its ships meanwhile
		v.touch("map")
		v.takePrediction(runlog.Decode[encounter.Prediction](m))
	case runlog.TopicViolations:
		if v.Violations++; len(v.violations) < maxListed {
			v.violations = append(v.violations, runlog.Decode[runlog.Violation](m))
		}
		fallthrough
	case runlog.TopicModel:
		v.touch("run", "federation")
	case runlog.TopicSummary:
		v.touch("run", "timing", "rig")
	}
}

type record = map[string]any

// A budget scales how much of each list a part holds. The whole is 1.
type budget float64

func (b budget) of(n int) int { return int(float64(b) * float64(n)) }

var parts = map[string]func(*View, budget) any{
	"run": (*View).runPart, "map": (*View).mapPart, "events": (*View).eventsPart, "rig": (*View).rigPart, "timing": (*View).timingPart,
	"scope": (*View).scopePart, "verdicts": (*View).verdictsPart,
	"traces": (*View).tracesPart, "shapes": (*View).shapesPart, "predictions": (*View).predictionsPart, "federation": (*View).federationPart,
}

// Parts returns those that have changed after a revision, all for 0, and the present revision.
func (v *View) Parts(since int) (map[string]any, int) { return v.partsWithin(since, 1), v.revision }

func (v *View) partsWithin(since int, b budget) map[string]any {
	changed := map[string]any{}
	for name, part := range parts {
		if since == 0 || v.changed[name] > since {
			changed[name] = part(v, b)
		}
	}
	return changed
}
