package soak

import (
	"fmt"
	"math"
	"sort"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// A checker holds the invariants of a run of one replication on the emulator.
// It knows nothing but the log, and shares no logic with what it checks.
type checker struct {
	*runlog.Run
	tracks     map[string]scenario.Ship // by instance name
	mines      map[string]scenario.Mine
	violations []string

	owners     map[string]string
	regulating bool // the bridge
	handover   encounter.Handover
	playing    bool

	stimulus, total, answered int // places among the signals
	frames                    int64
	rises                     []int64 // the frames in which the stimulus rose to 1
	last                      control.Entry
	high                      bool
	edge, shortest            int64 // the frame in which it last rose or fell, and the fewest frames from one such to the next
	felt                      []felt
	lateInputs                bool

	plays map[opening][]*encounter.Play
	open  map[string]*committedEncounter // the open ones, by mine
	ended []*committedEncounter

	// By mine and ship: the detonations that a rig run has committed, and that the federation has yet to hear of.
	untold map[[2]string]int
	byRig  map[string]bool // the mines whose open encounter has had a handover
}

type opening struct {
	mine  string
	start time.Duration
}

// A committedEncounter is an encounter as the committed events have it.
type committedEncounter struct {
	opening
	end        time.Duration
	actuations int
}

// Check returns the violations in a log.
func Check(log *runlog.Log) ([]string, error) {
	s, err := log.Scenario()
	if err != nil {
		return nil, err
	}
	k := &checker{Run: log.Run, tracks: map[string]scenario.Ship{}, owners: map[string]string{}, plays: map[opening][]*encounter.Play{}, open: map[string]*committedEncounter{}}
	for _, ship := range s.Ships {
		k.tracks["ship."+ship.Name] = ship
	}
	k.mines, k.untold, k.byRig = map[string]scenario.Mine{}, map[[2]string]int{}, map[string]bool{}
	for _, mine := range s.Mines {
		k.mines[mine.Name] = mine
	}
	k.stimulus, k.total, k.answered = k.Signals.Find("", signals.Stimulus, false), k.Signals.Find("", signals.Actuations, true), k.Signals.Find("", signals.Answered, true)
	c := log.Cursor()
	for m := c.Next(); m != nil; m = c.Next() {
		switch m.Topic {
		case runlog.TopicFederation:
			k.message(runlog.Decode[runlog.Message](m))
		case runlog.TopicHandovers:
			k.handedOver(runlog.Decode[encounter.Handover](m))
		case runlog.TopicEvents:
			k.event(runlog.Decode[runlog.Event](m))
		case runlog.TopicExecutive:
			k.lateInputs = k.lateInputs || runlog.Decode[runlog.Note](m).What == runlog.NoteLateInput
		case runlog.TopicFrames:
			if runlog.ReadFrame(m, len(k.Signals), &k.last) && int(k.last.Encounter) == k.handover.Number {
				k.frame(&k.last)
			}
		}
	}
	for _, b := range k.ended {
		k.tally(b)
	}
	for pair, n := range k.untold {
		k.hold(n >= 0 || !log.Closed(), "the federation was told that %s detonated under %s, which was not committed", pair[0], pair[1])
		k.hold(n <= 0 || !k.byRig[pair[0]] || !log.Closed(), "%s detonated under %s, and the federation was not told", pair[0], pair[1])
	}
	k.hold(c.Damage == nil, "the log is damaged: %v", c.Damage)
	return k.violations, nil
}

func (k *checker) hold(ok bool, format string, args ...any) {
	if !ok {
		k.violations = append(k.violations, fmt.Sprintf("encounter %d: ", k.handover.Number)+fmt.Sprintf(format, args...))
	}
}

func (k *checker) owned(by string) (objects []string) {
	for object, owner := range k.owners {
		if owner == by {
			objects = append(objects, object)
		}
	}
	return objects
}

func (k *checker) message(m runlog.Message) {
	bridge := m.Federate == "bridge"
	switch m.What {
	case runlog.Sent:
		k.detonation(m)
	case runlog.Registered, string(hla.Acquired):
		k.hold(k.owners[m.Object] == "", "%s has two owners", m.Object)
		k.hold(!bridge || k.regulating, "the bridge took %s without regulating", m.Object)
		k.owners[m.Object] = m.Federate
	case runlog.Divested:
		k.hold(k.owners[m.Object] == m.Federate, "the %s divested %s, which it did not own", m.Federate, m.Object)
		k.owners[m.Object] = ""
	case runlog.Updated:
		if k.hold(k.owners[m.Object] == m.Federate, "the %s updated %s, which it did not own", m.Federate, m.Object); m.Stamp != nil {
			k.position(m)
		}
	case string(hla.Received), string(hla.Reflected), string(hla.Removed):
		k.hold(m.Stamp == nil || *m.Stamp > m.Now, "the %s got a message in its past, at %v", m.Federate, m.Now)
	case string(hla.RegulationOn):
		k.hold(!bridge || !k.regulating, "regulation was left on")
		k.regulating = k.regulating || bridge
	case runlog.RegulationOff:
		k.hold(k.owned(m.Federate) == nil, "the %s stopped regulating while it owned %v", m.Federate, k.owned(m.Federate))
		k.regulating = k.regulating && !bridge
	case runlog.Resigned:
		k.hold(!bridge || !k.regulating || k.playing, "regulation was left on")
		for _, object := range k.owned(m.Federate) {
			k.owners[object] = ""
		}
		k.regulating = k.regulating && !bridge
	}
}

// detonation counts one that the federation hears of, against the committed events.
func (k *checker) detonation(m runlog.Message) {
	if m.Class == fom.DetonationOccurred {
		pair := [2]string{strings.TrimPrefix(fom.AsText(m.Values[fom.Mine]), "mine."), strings.TrimPrefix(fom.AsText(m.Values[fom.Ship]), "ship.")}
		k.untold[pair]--
	}
}

// position holds that whoever owns a ship has it on its track, so that it is continuous across each transfer.
func (k *checker) position(m runlog.Message) {
	ship, known := k.tracks[m.Object]
	if !known || m.Values[fom.X] == nil {
		return
	}
	fixes, t := ship.Track[0], *m.Stamp-k.handover.Stamp+k.handover.Start
	i := min(max(sort.Search(len(fixes), func(i int) bool { return fixes[i].Time >= t }), 1), len(fixes)-1)
	b := fixes[i]
	x, y := onTrack(fixes, t)
	off := math.Hypot(x-fom.AsFloat(m.Values[fom.X], 0), y-fom.AsFloat(m.Values[fom.Y], 0))
	// A stamp may be a lookahead late. After a detonation, the last state is reckoned back along the present leg.
	slack := 0.001 + 2*ship.Speed*fom.Lookahead.Seconds()
	if b.Time-t < deviceTimeout {
		slack += 2 * ship.Speed * max(b.Time-t, 0).Seconds()
	}
	k.hold(off <= slack, "the %s has %s %.3f m off its track at %v", m.Federate, m.Object, off, t)
}

func (k *checker) frame(f *control.Entry) {
	k.hold(f.Frame == k.frames, "frame %d follows %d frames", f.Frame, k.frames)
	high := f.Values[k.stimulus] >= 1
	if high && !k.high {
		k.rises = append(k.rises, f.Frame)
	}
	if high != k.high {
		if k.rises[0] < f.Frame {
			k.shortest = min(k.shortest, f.Frame-k.edge)
		}
		k.edge = f.Frame
	}
	k.frames, k.high = f.Frame+1, high
	k.felt = append(k.felt, felt{f.Values[k.stimulus], int(f.Values[k.total]), int64(f.Values[k.answered])})
}

func (k *checker) handedOver(h encounter.Handover) {
	if k.handover, k.playing = h, h.Play == nil && h.Fault == ""; k.playing {
		k.frames, k.rises, k.high, k.felt, k.lateInputs = 0, nil, false, k.felt[:0], false
		k.shortest = math.MaxInt32
		return
	}
	for object, owner := range k.owners {
		k.hold(owner == "core", "the core has not got %s back", object)
	}
	if h.Play == nil {
		k.hold(strings.TrimSpace(h.Fault) != "", "the fault has no name")
		return
	}
	k.plays[opening{h.Mine, h.Start}] = append(k.plays[opening{h.Mine, h.Start}], h.Play)
	if k.hold(k.frames > 0, "it has no frames"); k.frames == 0 {
		return
	}
	total := int(k.last.Values[k.total])
	k.hold(len(h.Play.Actuations) == min(total, h.Count), "the device counted %d actuations, and the core got %d", total, len(h.Play.Actuations))
	k.hold(k.last.Values[k.stimulus] == 0, "its last frame has a stimulus")
	if !k.lateInputs { // a turn or a ship that came late is rightly missing from some frames
		k.checkStimulus(h)
		k.checkActuations(h)
	}
	k.checkTrust(h, total)
}

func (k *checker) event(e runlog.Event) {
	b := k.open[e.Mine]
	switch {
	case e.Kind == "opened":
		k.open[e.Mine] = &committedEncounter{opening: opening{e.Mine, e.Time}}
	case b == nil:
	case e.Kind == "declined", e.Kind == "fell_back":
		delete(k.open, e.Mine)
	case e.Kind == "actuated":
		b.actuations++
	case e.Kind == "closed", e.Kind == "detonated":
		delete(k.open, e.Mine)
		b.end, k.ended = e.Time, append(k.ended, b)
		if e.Kind == "detonated" {
			k.untold[[2]string{e.Mine, e.Ship}]++
			k.byRig[e.Mine] = k.plays[b.opening] != nil || k.playing
		}
	}
}

// tally holds that the committed actuations are those of the rig's play. Where
// the encounter was played again, a device on the clock may have answered otherwise.
func (k *checker) tally(b *committedEncounter) {
	plays := k.plays[b.opening]
	if len(plays) == 0 || len(plays) > 1 && !k.Lockstep {
		return
	}
	played := 0
	for _, a := range plays[len(plays)-1].Actuations {
		if b.start+a.Time <= b.end {
			played++
		}
	}
	if played != b.actuations {
		k.violations = append(k.violations, fmt.Sprintf("%s from %v: the rig made %d actuations, and %d were committed", b.mine, b.start, played, b.actuations))
	}
}
