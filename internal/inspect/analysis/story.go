// Package analysis answers questions about a log: why something happened, what
// the tables of a query hold, and what a page shows.
package analysis

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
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
	eventless    bool            // it is read for a query that needs none
	batches      []batch
	handovers    []*handover
	interactions map[string]*interaction
	orders       []encounter.Order       // the operator's
	reported     map[string]*reportedWay // by fed ship
	summary      json.RawMessage
	modules      []hla.Module // of a recording
	model        *hla.Model
	firstStamped *runlog.Message // of a recording

	frameCount                            int64
	frame                                 control.Entry
	recent                                [4096]sent // by frame number, for answers that come later
	distance, stimulus, fired, answeredAt int        // places among a frame's values, or -1
}

type topic struct{ kind, mine, ship string }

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
	if log.Run != nil && log.Run.Direct != nil {
		s.Scenario = &scenario.Scenario{Name: log.Run.Name()} // with nothing in it
	} else if s.Scenario, err = log.Scenario(); err != nil {
		_ = log.Close() // it was only read
		return nil, fmt.Errorf("%s: %w", log.Path, err)
	}
	for i, m := range s.Scenario.Mines {
		s.mines[m.Name] = &s.Scenario.Mines[i]
	}
	for i, ship := range s.Scenario.Ships {
		s.ships[ship.Name] = &s.Scenario.Ships[i]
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
		if !s.eventless {
			s.takeEvent(s.Log.ReadEvent(m))
		}
	case runlog.TopicBatches:
		s.batches = append(s.batches, batch{runlog.Decode[runlog.Batch](m), len(s.events)})
	case runlog.TopicConfirmed:
		c := runlog.Decode[encounter.Confirmation](m)
		if h := s.handover(handoverID(c.Encounter)); h != nil {
			h.committed = c.Actuations
		}
	case runlog.TopicHandovers, runlog.TopicCases:
		s.takeHandover(s.Log.ReadHandover(m))
	case runlog.TopicFrames:
		s.frameCount++
		s.takeFrame(m)
	case runlog.TopicOrders:
		switch o := runlog.Decode[encounter.Order](m); o.Kind {
		case encounter.OrderHeading, encounter.OrderSpeed, encounter.OrderAbort:
			s.orders = append(s.orders, o)
		case encounter.OrderFixes, encounter.OrderEnd:
			s.takeReport(o)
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
func (s *Story) outcome() (summary results.Summary) {
	_ = json.Unmarshal(s.summary, &summary) // what cannot be read stays empty
	return summary
}

// latest returns the place of the last event on a topic before another's, or -1.
func (s *Story) latest(t topic, before, lane int) int {
	places := s.about[t]
	from, to := s.eventsOf(lane)
	first, _ := slices.BinarySearch(places, from)
	n, _ := slices.BinarySearch(places, max(min(before, to), from))
	for _, i := range slices.Backward(places[first:n]) {
		if s.events[i].Holds(lane) {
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

// mineEnd returns the event in which a mine went, or -1.
func (s *Story) mineEnd(mine string) int {
	return max(s.latest(topic{"detonated", mine, ""}, len(s.events), s.Lane), s.latest(topic{"neutralised", mine, ""}, len(s.events), s.Lane))
}

// end is how far the run has got, in the scenario.
func (s *Story) end() (end time.Duration) {
	if n := len(s.events); n > 0 {
		end = s.events[n-1].Time
	}
	if h := s.onRig(); h != nil {
		end = max(end, h.reached)
	}
	return max(end, time.Duration(s.outcome().Simulated*1e9))
}
