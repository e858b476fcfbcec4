package analysis

import (
	"context"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/mcap"
	"github.com/tidelock/tidelock/internal/runlog"
	"github.com/tidelock/tidelock/internal/session"
	"github.com/tidelock/tidelock/internal/stats"
)

// Bounds on what a view keeps, whatever the run's length.
const (
	plotBuckets    = 512
	detailedScopes = 256 // later encounters keep coarseBuckets once they are over
	coarseBuckets  = 16
	maxTraces      = 200
	maxShapes      = 20000
	maxListed      = 2000
	maxPlotted     = 2000 // attributes of a recording that a report plots
)

// LateBounds are the upper bounds of the lateness histogram's bins, in µs. One more bin has the rest.
var LateBounds = []float64{1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000}

// A View is a story with all else that a page shows, in parts that follow a growing log.
type View struct {
	*Story
	Totals

	revision int
	changed  map[string]int // the revision at which each part last did

	plotted     []int // the signals that a scope shows
	sample      []float64
	scopes      map[int]*scope
	late, work  stats.Histogram
	epoch       time.Duration // the first wall time
	pace        [][3]float64  // wall time, scenario's time, encounter
	owners      map[string][]holding
	heldBefore  map[string]int // how many holdings each ship had when the handover began
	regulating  map[string][]holding
	commands    []session.Command
	slips       []runlog.Note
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

type scope struct {
	envelope
	frames, overruns int64
	late             time.Duration
}

// A holding is a span of the scenario's time. To is negative while it lasts.
type holding [2]float64

type trace struct {
	envelope
	last runlog.Trace
}

// NewView starts a view of a story that has not been read.
func NewView(s *Story) *View {
	v := &View{
		Story: s, revision: 1, changed: map[string]int{}, scopes: map[int]*scope{}, owners: map[string][]holding{}, regulating: map[string][]holding{},
		traces: map[string]*trace{}, shown: map[[2]string]int{}, shapeCount: map[[2]string]int{}, risk: envelope{most: plotBuckets},
		recording: recording{objects: map[string]*object{}, sentByClass: map[string]int{}},
	}
	for i, x := range s.Log.Run.Signals {
		if !slices.Contains([]string{drivers.Encounter, drivers.Sequence, drivers.Answered, "time"}, x.Name) {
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
		if v.touch("events"); holds(e, v.Lane) && slices.Contains([]string{"steered", "lost", "detonated", "neutralised"}, e.Kind) {
			v.touch("map")
		}
	case runlog.TopicHandovers:
		v.takeHandover(v.onRig())
	case runlog.TopicExecutive:
		v.takeNote(runlog.Decode[runlog.Note](m))
	case runlog.TopicOperator:
		v.commands = append(v.commands, runlog.Decode[session.Command](m))
		v.touch("events")
	case runlog.TopicTrace:
		v.takeTrace(runlog.Decode[runlog.Trace](m))
	case runlog.TopicShapes:
		if v.Lane == 0 { // the log has no other lane's
			v.takeShape(runlog.Decode[runlog.Shape](m))
		}
	case runlog.TopicPredictions:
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

func (v *View) takeFrame() {
	f := &v.frame
	if len(f.Values) != len(v.Log.Run.Signals) {
		return
	}
	s := v.scopes[int(f.Encounter)]
	if s == nil {
		s = &scope{envelope: envelope{most: plotBuckets}}
		v.scopes[int(f.Encounter)] = s
	}
	v.Frames, s.frames, s.late, v.LateSum = v.Frames+1, s.frames+1, max(s.late, f.Late), v.LateSum+f.Late
	if f.Overrun {
		v.Overruns, s.overruns = v.Overruns+1, s.overruns+1
	}
	bin, _ := slices.BinarySearch(LateBounds, float64(f.Late)/1e3)
	v.Late[bin]++
	v.late.Add(f.Late)
	v.work.Add(f.Work)
	v.sample = append(v.sample[:0], (float64(v.Log.Run.Frame)/v.speed()-float64(f.Late+f.Work))/1e3)
	for _, i := range v.plotted {
		v.sample = append(v.sample, f.Values[i])
	}
	s.add((time.Duration(f.Frame) * v.Log.Run.Frame).Seconds(), v.sample...)
	v.changed["rig"], v.changed["timing"] = v.revision, v.revision
}

// speed is the executive's pace, as the operator last set it.
func (v *View) speed() float64 {
	for _, c := range slices.Backward(v.commands) {
		if c.Action == "speed" && c.Value > 0 {
			return c.Value
		}
	}
	return max(v.Log.Run.Speed, 1e-3)
}

func (v *View) takeHandover(h *handover) {
	if v.touch("rig", "events"); !h.ended {
		v.heldBefore = map[string]int{}
		for _, ship := range h.Ships {
			v.heldBefore["ship."+ship] = len(v.owners["ship."+ship])
		}
		return
	}
	if h.Play != nil {
		v.Encounters++
	} else {
		v.Faults++
	}
	for object := range v.owners {
		hold(v.owners, object, false, h.reached)
	}
	// The bridge's logical time trails the frames, so the play says better when it had each ship.
	for i := 0; h.Play != nil && i < min(len(h.Play.Visits), len(h.Ships)); i++ {
		object, visit := "ship."+h.Ships[i], h.Play.Visits[i]
		if n, first := v.heldBefore[object]; first && visit.Leave > 0 {
			v.owners[object] = v.owners[object][:n]
			delete(v.heldBefore, object)
		}
		if visit.Leave > 0 {
			v.owners[object] = append(v.owners[object], holding{(h.Start + visit.Enter).Seconds(), (h.Start + visit.Leave).Seconds()})
		}
	}
	if s := v.scopes[h.Number]; s != nil && len(v.handovers) > detailedScopes {
		s.buckets = merged(s.buckets, stride(len(s.buckets), coarseBuckets))
	}
}

// hold begins or ends a holding, unless it already has.
func hold(holdings map[string][]holding, name string, on bool, at time.Duration) {
	list := holdings[name]
	switch n, open := len(list), len(list) > 0 && list[len(list)-1][1] < 0; {
	case on && !open:
		holdings[name] = append(list, holding{at.Seconds(), -1})
	case !on && open:
		list[n-1][1] = max(at.Seconds(), list[n-1][0])
	}
}

// mark notes where the scenario was at a wall time, in the encounter on the rig.
func (v *View) mark(wall, at time.Duration) {
	if v.epoch == 0 {
		v.epoch = wall
	}
	h := v.onRig()
	if wall == 0 || h == nil || at < h.Stamp {
		return
	}
	p := [3]float64{(wall - v.epoch).Seconds(), (at - v.shift()).Seconds(), float64(h.Number)}
	if n := len(v.pace); n > 0 {
		if p[0] = max(p[0], v.pace[n-1][0]); v.pace[n-1][2] == p[2] {
			p[1] = max(p[1], v.pace[n-1][1])
		}
		if n > 1 && v.pace[n-2][2] == p[2] && p[0]-v.pace[n-2][0] < 0.25 {
			v.pace = v.pace[:n-1]
		}
	}
	v.pace = append(v.pace, p)
	v.touch("timing")
}

func (v *View) takeMessage(m *runlog.Message) {
	if v.modules != nil {
		v.takeRecorded(m)
		return
	}
	at, core := m.Now-v.shift(), m.Federate == "core"
	if h := v.onRig(); h != nil {
		at = max(at, h.Start)
	}
	switch v.mark(m.Wall, m.Now); m.What {
	case runlog.Divested:
		hold(v.owners, m.Object, core, at)
	case string(hla.Acquired):
		hold(v.owners, m.Object, !core, at)
	case string(hla.RegulationOn), runlog.RegulationOff:
		hold(v.regulating, m.Federate, m.What != runlog.RegulationOff, at)
	default:
		return
	}
	v.touch("rig")
}

func (v *View) takeNote(n runlog.Note) {
	if h := v.onRig(); h != nil && int(n.Encounter) == h.Number && n.Wall > 0 {
		v.mark(n.Wall, n.Time)
	}
	var notice struct{ Devices []Device }
	if json.Unmarshal(n.Notice, &notice) == nil && notice.Devices != nil {
		v.Devices = notice.Devices
	}
	if v.touch("timing"); n.What == runlog.NoteSlip {
		if v.Slips++; len(v.slips) < maxListed {
			n.Time -= v.shift()
			v.slips = append(v.slips, n)
		}
	}
}

func (v *View) takeTrace(t runlog.Trace) {
	known := v.traces[t.Name]
	if known == nil && len(v.traces) >= maxTraces {
		return
	}
	if known == nil {
		known = &trace{envelope: envelope{most: plotBuckets}}
		v.traces[t.Name] = known
	}
	fit := math.NaN()
	if t.Fit != nil {
		fit = *t.Fit
	}
	if t.Note == "" {
		t.Note = known.last.Note
	}
	known.add(t.Time.Seconds(), t.Value, t.Value-t.Deviation, t.Value+t.Deviation, fit)
	known.last = t
	v.touch("traces")
}

// takeShape keeps every shape at first, and fewer of each name as they grow too many.
func (v *View) takeShape(s runlog.Shape) {
	key := [2]string{s.Kind, s.Name}
	v.touch("shapes")
	v.shapeCount[key]++
	if i, ok := v.shown[key]; ok && v.shapeCount[key]%(1<<v.shapeStride) != 0 && v.shapes[i].Until >= s.From {
		s.From, v.shapes[i].Until = v.shapes[i].From, s.Until
		v.shapes[i] = s
		return
	} else if ok {
		v.shapes[i].Until = min(v.shapes[i].Until, s.From)
	}
	v.shown[key], v.shapes = len(v.shapes), append(v.shapes, s)
	if len(v.shapes) >= 2*maxShapes {
		v.shapes, v.shapeStride = fewerShapes(v.shapes, maxShapes), min(v.shapeStride+1, 30)
		clear(v.shown)
		for i, s := range v.shapes {
			v.shown[[2]string{s.Kind, s.Name}] = i
		}
	}
}

// fewerShapes lets each shape that it keeps stand for the next few of its name.
func fewerShapes(shapes []runlog.Shape, most int) (kept []runlog.Shape) {
	by, counts, last := stride(len(shapes), most), map[[2]string]int{}, map[[2]string]int{}
	for _, s := range shapes {
		key := [2]string{s.Kind, s.Name}
		if counts[key]++; (counts[key]-1)%by == 0 {
			last[key], kept = len(kept), append(kept, s)
		} else if before := &kept[last[key]]; before.Until >= s.From {
			before.Until = s.Until
		}
	}
	return sample(kept, most)
}

func (v *View) takePrediction(p encounter.Prediction) {
	v.risk.add(p.Time.Seconds(), p.AnyLoss.Mean, p.AnyLoss.Low, p.AnyLoss.High)
	p.Passages = slices.Clone(p.Passages[:min(len(p.Passages), 12)])
	if v.predictions = append(v.predictions, p); len(v.predictions) >= 2*plotBuckets {
		v.predictions = sample(v.predictions, plotBuckets)
	}
	v.touch("predictions")
}

// sample keeps about this many of a list, evenly, with its first and last.
func sample[T any](list []T, most int) (kept []T) {
	if len(list) <= most {
		return list
	}
	for i, by := 0, stride(len(list), most); i < len(list) && most > 0; i++ {
		if i%by == 0 || i == len(list)-1 {
			kept = append(kept, list[i])
		}
	}
	return kept
}

func handoverID(number int) string { return "h" + strconv.Itoa(number) }
