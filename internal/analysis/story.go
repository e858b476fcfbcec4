// Package analysis answers questions about a log: why something happened, what
// the tables of a query hold, and what a page shows.
package analysis

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math/bits"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/fom"
	"github.com/tidelock/tidelock/internal/mcap"
	"github.com/tidelock/tidelock/internal/runlog"
	"github.com/tidelock/tidelock/internal/session"
	"github.com/tidelock/tidelock/rtexec/control"
)

// A Story is a log's events, handovers and interactions, indexed by what they
// are about. A lane is a place in the summary's outcomes.
type Story struct {
	Log      *runlog.Log
	Scenario *scenario.Scenario
	Lane     int // the one that maps, states and chains are of

	chosen       bool // by the user
	cursor       *mcap.Cursor
	mines        map[string]*scenario.Mine
	ships        map[string]*scenario.Ship
	events       []runlog.Event
	about        map[topic][]int // places in events
	handovers    []*handover
	interactions map[string]*interaction
	orders       []encounter.Order // the operator's
	summary      json.RawMessage
	modules      []hla.Module // of a recording
	model        *hla.Model
	firstStamped *runlog.Message // of a recording

	frame                                 control.Entry
	recent                                [4096]sent // by frame number, for answers that come later
	distance, stimulus, fired, answeredAt int        // places among a frame's values, or -1
}

type topic struct{ kind, mine, ship string }

type handover struct {
	encounter.Handover
	ended    bool
	reached  time.Duration     // in the scenario
	answers  []answer          // each rise of the device's actuations
	detected map[string]string // by ship: the id of its Encounter_Detected
	fired    map[time.Duration]string
}

type sent struct {
	frame              int64
	distance, stimulus float64
}

type answer struct {
	sent
	read  int64 // the frame in which it came
	total float64
}

type interaction struct {
	class, federate string
	time            time.Duration
	causes          []string
}

// Open opens a run's folder or its log, and reads no more than the scenario.
func Open(path string) (*Story, error) {
	log, err := runlog.Open(path)
	if err != nil {
		return nil, err
	}
	s := &Story{
		Log: log, cursor: log.Cursor(), mines: map[string]*scenario.Mine{}, ships: map[string]*scenario.Ship{},
		about: map[topic][]int{}, interactions: map[string]*interaction{},
	}
	if s.Scenario, err = log.Scenario(); err != nil {
		_ = log.Close() // it was only read
		return nil, fmt.Errorf("%s: %w", log.Path, err)
	}
	for i, m := range s.Scenario.Mines {
		s.mines[m.Name] = &s.Scenario.Mines[i]
	}
	for i, ship := range s.Scenario.Ships {
		s.ships[ship.Name] = &s.Scenario.Ships[i]
	}
	place := func(name string, in bool, device string) int {
		return slices.IndexFunc(log.Run.Signals, func(x drivers.Signal) bool {
			return x.Name == name && x.In == in && (device == "" || x.Device == device)
		})
	}
	s.distance, s.stimulus, s.fired, s.answeredAt = place("range", false, ""), place("stimulus", false, ""), place("actuations", true, ""), -1
	if s.fired >= 0 {
		s.answeredAt = place(drivers.Answered, true, log.Run.Signals[s.fired].Device)
	}
	return s, nil
}

// Close closes the log.
func (s *Story) Close() error { return s.Log.Close() }

// Read reads on to the log's present end.
func (s *Story) Read(ctx context.Context) error {
	return each(ctx, s.cursor, func(m *mcap.Message) { s.take(m) })
}

func each(ctx context.Context, c *mcap.Cursor, see func(*mcap.Message)) error {
	for n := 0; n%1024 != 0 || ctx.Err() == nil; n++ {
		m := c.Next()
		if m == nil {
			return nil
		}
		see(m)
	}
	return context.Cause(ctx)
}

// Doubt says why what has been read may not be the whole run, or is empty.
func (s *Story) Doubt() string {
	switch {
	case s.cursor.Damage != nil && s.Log.Closed():
		return fmt.Sprintf("%s is damaged, so something is missing and ids may be off: %v", s.Log.Path, s.cursor.Damage[0])
	case !s.Log.Closed() && s.summary == nil && !runlog.InUse(s.Log.Path):
		return s.Log.Path + " is incomplete: it was cut, or its run was killed"
	}
	return ""
}

// take returns a message of the federation, decoded, and nil for any other.
func (s *Story) take(m *mcap.Message) *runlog.Message {
	switch m.Topic {
	case runlog.TopicEvents:
		s.takeEvent(runlog.Decode[runlog.Event](m))
	case runlog.TopicHandovers:
		s.takeHandover(runlog.Decode[encounter.Handover](m))
	case runlog.TopicFrames:
		s.takeFrame(m)
	case runlog.TopicOrders:
		if o := runlog.Decode[encounter.Order](m); o.Kind == encounter.OrderHeading || o.Kind == encounter.OrderSpeed || o.Kind == encounter.OrderAbort {
			s.orders = append(s.orders, o)
		}
	case runlog.TopicModel:
		module := runlog.Decode[runlog.Module](m)
		s.modules, s.model = append(s.modules, hla.Module{Name: module.Name, Text: module.Text}), nil
	case runlog.TopicSummary:
		s.summary = slices.Clone(m.Data)
	case runlog.TopicFederation:
		message := runlog.Decode[runlog.Message](m)
		if s.Recorded() && s.firstStamped == nil && message.Stamp != nil {
			s.firstStamped = &message
			for _, i := range s.interactions {
				i.time = min(i.time, *message.Stamp)
			}
		}
		if message.ID != "" && s.interactions[message.ID] == nil {
			s.takeInteraction(&message)
		}
		return &message
	}
	return nil
}

func (s *Story) takeEvent(e runlog.Event) {
	topics := []topic{{e.Kind, e.Mine, e.Ship}, {e.Kind, e.Mine, ""}, {e.Kind, "", e.Ship}}
	if e.Mine == "" || e.Ship == "" {
		topics = topics[:1]
	}
	for _, t := range topics {
		s.about[t] = append(s.about[t], len(s.events))
	}
	s.events = append(s.events, e)
}

// onRig returns the latest handover, or nil.
func (s *Story) onRig() *handover {
	if len(s.handovers) == 0 {
		return nil
	}
	return s.handovers[len(s.handovers)-1]
}

// shift is the federation's time minus the scenario's.
func (s *Story) shift() time.Duration {
	if h := s.onRig(); h != nil {
		return h.Stamp - h.Start
	}
	return 0
}

func (s *Story) takeHandover(record encounter.Handover) {
	h := s.onRig()
	if h == nil || h.Number != record.Number {
		h = &handover{reached: record.Start, detected: map[string]string{}, fired: map[time.Duration]string{}}
		s.handovers = append(s.handovers, h)
	}
	if h.Handover, h.ended = record, record.Play != nil || record.Fault != ""; h.Play != nil {
		h.reached = h.Start + h.Play.End
	}
}

func (s *Story) takeFrame(m *mcap.Message) {
	f, h := &s.frame, s.onRig()
	if !runlog.ReadFrame(m, len(s.Log.Run.Signals), f) || h == nil || int(f.Encounter) != h.Number || f.Frame < 0 {
		return
	}
	if !h.ended {
		h.reached = f.Time - s.shift()
	}
	value := func(place int) float64 {
		if place < 0 {
			return -1
		}
		return f.Values[place]
	}
	s.recent[f.Frame%int64(len(s.recent))] = sent{f.Frame, value(s.distance), value(s.stimulus)}
	total, to := value(s.fired), int64(value(s.answeredAt))
	if n := len(h.answers); to >= 0 && total > 0 && (n == 0 || total > h.answers[n-1].total) {
		h.answers = append(h.answers, answer{s.recent[to%int64(len(s.recent))], f.Frame, total})
	}
}

func (s *Story) takeInteraction(m *runlog.Message) {
	at := s.timeOf(m)
	if s.modules == nil {
		at = fom.AsNanos(m.Values[fom.Time], at) - s.shift()
	}
	i := &interaction{m.Class, m.Federate, at, m.Causes}
	if s.interactions[m.ID] = i; m.What != runlog.Sent { // the sender logs elsewhere
		i.federate = m.ID[:max(strings.LastIndexByte(m.ID, ':'), 0)]
	}
	switch h := s.onRig(); {
	case h == nil:
	case m.Class == fom.EncounterDetected:
		h.detected[strings.TrimPrefix(fom.AsText(m.Values[fom.Ship]), "ship.")] = m.ID
	case m.Class == fom.ShipCountFired:
		h.fired[at] = m.ID
	}
}

// outcome returns the run's summary, which is empty until it has ended.
func (s *Story) outcome() (summary session.Summary) {
	_ = json.Unmarshal(s.summary, &summary) // what cannot be read stays empty
	return summary
}

func (s *Story) replications() int { return max(s.Log.Run.Replications, 1) }
func (s *Story) lanes() int        { return s.replications() * max(len(s.Scenario.Plans), 1) }

// laneName returns a lane's replication and plan.
func (s *Story) laneName(lane int) (replication int, plan string) {
	if plans := s.Scenario.Plans; len(plans) > 0 {
		plan = plans[lane/s.replications()].Name
	}
	return s.Log.Run.First + lane%s.replications(), plan
}

// Choose sets Lane. Without a replication or a plan it takes the first.
func (s *Story) Choose(replication *int, plan string) error {
	first, names := s.Log.Run.First, []string{}
	k := *cmp.Or(replication, &first) - first
	if k < 0 || k >= s.replications() {
		return fmt.Errorf("the run has replications %d to %d", first, first+s.replications()-1)
	}
	for _, p := range s.Scenario.Plans {
		names = append(names, p.Name)
	}
	if plan != "" && !slices.Contains(names, plan) {
		return fmt.Errorf("the run has no plan %q (it has: %s)", plan, cmp.Or(strings.Join(names, ", "), "none"))
	}
	s.Lane = max(slices.Index(names, plan), 0)*s.replications() + k
	s.chosen = replication != nil || plan != ""
	return nil
}

func holds(e *runlog.Event, lane int) bool {
	return e.Lanes == nil || lane/8 < len(e.Lanes) && e.Lanes[lane/8]>>(lane%8)&1 == 1
}

// laneOf returns Lane if the event holds there, and else the first in which it does.
func (s *Story) laneOf(e *runlog.Event) int {
	if i := slices.IndexFunc(e.Lanes, func(b byte) bool { return b != 0 }); i >= 0 && !holds(e, s.Lane) {
		return min(8*i+bits.TrailingZeros8(e.Lanes[i]), s.lanes()-1)
	}
	return s.Lane
}

func (s *Story) laneCount(e *runlog.Event) (n int) {
	if e.Lanes == nil {
		return s.lanes()
	}
	for _, b := range e.Lanes {
		n += bits.OnesCount8(b)
	}
	return n
}

// latest returns the place of the last event on a topic before another's, or -1.
func (s *Story) latest(t topic, before, lane int) int {
	places := s.about[t]
	n, _ := slices.BinarySearch(places, before)
	for _, i := range slices.Backward(places[:n]) {
		if holds(&s.events[i], lane) {
			return i
		}
	}
	return -1
}

// knows reports whether a name is a mine's or a ship's, those that a feed brought to a mine included.
func (s *Story) knows(name string) bool {
	return s.mines[name] != nil || s.ships[name] != nil || s.about[topic{"entered", "", name}] != nil
}

func (s *Story) typeOf(mine string) (t scenario.MineType) {
	if m := s.mines[mine]; m != nil && m.Type >= 0 && m.Type < len(s.Scenario.Types) {
		return s.Scenario.Types[m.Type]
	}
	return t
}

// decider says who decides a mine's encounter at the time of an event.
func (s *Story) decider(mine string, before, lane int) string {
	last := func(kind string) int { return s.latest(topic{kind, mine, ""}, before, lane) }
	switch {
	case !s.typeOf(mine).Hardware:
		return "model"
	case max(last("declined"), last("fell_back")) > last("opened"):
		return "fallback"
	}
	return "hardware"
}

// Recorded reports whether the log is a recording of a federation, and no run.
func (s *Story) Recorded() bool { return s.modules != nil }

// laneOfHandover returns Lane if that has the encounter, and else the first which does. The rig plays those of all lanes.
func (s *Story) laneOfHandover(h *handover) int {
	lane := -1
	for _, i := range s.about[topic{"opened", h.Mine, ""}] {
		if e := &s.events[i]; e.Time == h.Start && (lane < 0 || holds(e, s.Lane)) {
			lane = s.laneOf(e)
		}
	}
	if lane < 0 { // its opening is not committed yet
		return s.Lane
	}
	return lane
}
