package core

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/ownership"
)

// overdue is how far past a script's end the core asks for time. Only the loss
// of the bridge lets it get there before the encounter is complete. Another
// program's executive may end on a frame, and the longest takes ten seconds.
const overdue = 11 * time.Second

type phase int

const (
	asking    phase = iota // holds at the start, until the bridge accepts
	playing                // the bridge regulates
	returning              // it has ended; the core takes its objects back
)

// A Handover is the core's end of one, as a state machine: begin, then step until done.
type Handover struct {
	Number       int // in the run
	Label        int // in its federation
	Mine         string
	Ships        []string // for each visit
	Count        int
	Start, Stamp time.Duration // in the scenario, and in the federation's time
	Fault        string

	phase    phase
	Script   *Script
	mine     string // its instance
	Play     Play
	lent     []string
	settled  hla.Time // the play is known up to here
	lastAsk  hla.Time // the stamp of the latest request for the rig
	progress func(time.Duration) error
	Abort    error // why the core wants it stopped
	stopping bool  // it has said so

	AbortAt time.Duration // in the scenario, if the operator has aborted it

	Orders   orderSource   // may be nil
	Complete time.Duration // in the scenario: no order will change an input up to here
	revision int
	Rig      string // stands for the rig's settings in its key
	Tainted  bool   // the operator changed one of them during it
}

// A Play is the rig's answer to a script. Times are since its start.
type Play struct {
	Key        string
	Sample     int
	End        time.Duration
	Actuations []Actuation
	Visits     []ReportedVisit
	Suspect    string
}

// An Actuation is one that the hardware made, during a visit of the script.
type Actuation struct {
	Time  time.Duration
	Visit int
}

// A ReportedVisit is a passage as the executive reported it. Leave is zero if it did not.
type ReportedVisit struct {
	Enter, Closest, Leave time.Duration
	Range                 float64
}

// Prepare gives a script its number, and its place in the federation's time.
func (c *Federate) Prepare(s *Script, sample int) *Handover {
	c.Number++
	h := &Handover{
		Number: c.Number, Label: c.Number, Count: s.Count, Stamp: c.time.Stamp(c.origin + s.Start),
		Complete: hla.Forever, Script: s, mine: mineInstance(c.Mines[s.Mine].Name), Play: Play{Key: s.Key, Sample: sample, Visits: make([]ReportedVisit, len(s.Visits))},
	}
	h.StandFor(c.World, s)
	return h
}

// StandFor gives a handover the names and the start of a script that has its key.
func (h *Handover) StandFor(w *model.World, s *Script) {
	h.Mine, h.Start, h.Ships = w.Mines[s.Mine].Name, s.Start, nil
	for _, v := range s.Visits {
		h.Ships = append(h.Ships, w.Ships[v.Ship].Name)
	}
}

func (h *Handover) ship(visit int) string { return shipInstance(h.Ships[visit]) }

func (h *Handover) label() hla.Value {
	return hla.Value{Name: fom.Encounter, Data: fom.Count(h.Label)}
}

// begin asks for the rig, offers the mine and the ship, and advances to the start.
func (c *Federate) begin(h *Handover, progress func(time.Duration) error) {
	h.progress, h.lastAsk, h.settled = progress, h.Stamp, h.Stamp
	c.lend(h, fom.MineClass, h.mine)
	c.lend(h, fom.ShipClass, h.ship(0))
	kind := c.TypeOf(h.Script.Mine).Name
	if fom.DrawsAtRandom(h.Script.rig) {
		kind = fom.WithDraw(kind, h.Script.Key, h.Play.Sample)
	}
	c.check(c.rti.UpdateAttributes(h.mine, c.mineState(h.Script.Mine, h.Count, kind), nil, h.Stamp))
	c.check(c.rti.UpdateAttributes(h.ship(0), h.Script.Inputs[0].state(), nil, h.Stamp))
	c.sendInput(h, 0, h.Stamp)
	c.flush(h)
}

// sendInput sends one of the script's inputs, and says that none comes before the next.
func (c *Federate) sendInput(h *Handover, i int, stamp hla.Time) {
	q, until := h.Script.Inputs[i], h.Until()
	if i+1 < len(h.Script.Inputs) {
		until = min(until, h.Stamp+h.Script.Inputs[i+1].time-1)
	}
	values := h.header(until)
	switch q.class {
	case fom.EncounterDetected:
		c.lend(h, fom.ShipClass, h.ship(q.visit))
		values = append(values, q.state()...)
	case fom.ChangeHeading:
		values = append(values, float(fom.NewHeading, q.heading))
	case fom.ChangeSpeed:
		values = append(values, float(fom.NewSpeed, q.speed))
	}
	c.send(q.class, h.mine, h.ship(q.visit), h.Stamp+q.time, stamp, values)
}

// Ask requests the rig for a second mine, while it is taken. Call it from progress.
func (c *Federate) Ask(h *Handover, mine int, v Visit) {
	name, ship, at := mineInstance(c.Mines[mine].Name), shipInstance(c.Ships[v.Ship].Name), h.Stamp+v.From-h.Start
	c.lend(h, fom.MineClass, name)
	c.lend(h, fom.ShipClass, ship)
	h.lastAsk = max(h.lastAsk, c.time.Stamp(at))
	c.send(fom.EncounterDetected, name, ship, at, c.time.Stamp(at), v.inputs(0, 0)[0].state())
}

func (c *Federate) done(h *Handover) bool {
	return h.phase == returning && h.progress == nil && c.owner.Settled() && !c.time.Waiting()
}

// step takes one callback, if there is one, and does all that follows.
func (c *Federate) step(h *Handover) bool {
	cb, ok := c.rti.Poll()
	if !ok {
		return false
	}
	c.time.Handle(cb)
	c.owner.Handle(cb)
	c.publisher.answer(cb)
	switch cb.Kind {
	case hla.ConfirmRequested, hla.ReleaseRequested:
		if h.phase == asking && cb.Object == h.mine {
			// The bridge regulates. It gets the whole script before the mine, so no input is late.
			h.phase = playing
			for i := 1; i < len(h.Script.Inputs); i++ {
				c.sendInput(h, i, hla.Unstamped)
			}
			if h.Orders != nil {
				h.Abort = cmp.Or(h.Orders.TakeKnown(), h.Abort)
			}
		}
	case hla.Reflected:
		if cb.Object == h.mine && cb.Ordered && h.phase == playing {
			h.settled = max(h.settled, c.time.Earliest(cb.Time))
		}
	case hla.Received:
		c.received(h, cb)
	case hla.Granted:
		if h.phase == playing && cb.Time >= h.deadline() {
			c.fail(h, "the bridge has left the federation")
		}
	case hla.Disconnected, hla.Refused:
		c.check(cb.Err)
	default:
	}
	c.flush(h)
	return true
}

func (h *Handover) deadline() hla.Time { return h.Stamp + h.Script.End - h.Start + overdue }

// flush makes the calls that are due. Stamped messages go out between advances,
// when the core's time is known.
func (c *Federate) flush(h *Handover) {
	if !c.time.Waiting() && h.phase != asking && h.progress != nil {
		if h.Abort == nil {
			h.Abort = h.progress(h.Start + h.settled - h.Stamp)
		}
		c.publisher.keepUp()
		if h.phase == returning {
			h.progress = nil
		}
	}
	c.time.AdvanceTo(h.lastAsk)
	switch h.phase {
	case playing:
		c.time.AdvanceTo(h.deadline())
		if h.Abort != nil && !h.stopping { // and goes on lending, until the bridge has completed
			c.stop(h)
		}
	case returning:
		for _, name := range h.lent {
			c.owner.Want(name, ownership.Keep)
		}
		h.lent = nil
	case asking:
	}
	c.check(c.owner.Flush(c.rti))
	c.check(c.time.Flush(c.rti))
}

// fail ends a handover without the bridge's word, and tells it so in case it still hears.
func (c *Federate) fail(h *Handover, cause string) {
	h.phase, h.Fault = returning, cause
	c.stop(h)
}

func (c *Federate) stop(h *Handover) {
	h.stopping = true
	c.send(fom.EncounterComplete, h.mine, "", c.time.Now(), hla.Unstamped, hla.Values{h.label(), {Name: fom.Reason, Data: fom.Text(fom.Stopped)}})
}

func (c *Federate) received(h *Handover, cb hla.Callback) {
	mine, ship := fom.AsText(cb.Values.Get(fom.Mine)), fom.AsText(cb.Values.Get(fom.Ship))
	since := func(name string) time.Duration { return fom.AsNanos(cb.Values.Get(name), cb.Time) - h.Stamp }
	if mine != h.mine { // the bridge has declined a second mine
		c.owner.Want(mine, ownership.Keep)
		return
	}
	if fom.AsCount(cb.Values.Get(fom.Encounter), h.Label) != h.Label || since(fom.Time) < 0 || h.phase == returning {
		return // it is about an earlier request
	}
	reason := fom.AsText(cb.Values.Get(fom.Reason))
	switch {
	case cb.Class == fom.ShipCountFired:
		if visit := h.visitAt(ship, since(fom.Time)); visit >= 0 && len(h.Play.Actuations) < h.Count {
			h.Play.Actuations = append(h.Play.Actuations, Actuation{since(fom.Time), visit})
		}
	case reason == "" && ship != "":
		c.owner.Recall(ship)
		if visit := h.visitAt(ship, since(fom.EntryTime)); visit >= 0 && cb.Values.Get(fom.ClosestRange) != nil {
			h.Play.Visits[visit] = ReportedVisit{since(fom.EntryTime), since(fom.ClosestTime), since(fom.Time), fom.AsFloat(cb.Values.Get(fom.ClosestRange), 0)}
		}
	default:
		h.phase, h.Play.End = returning, since(fom.Time)
		if why, suspect := strings.CutPrefix(fom.AsText(cb.Values.Get(fom.Detail)), fom.Suspect); suspect {
			h.Play.Suspect = why
		}
		switch last := h.Script.Visits[len(h.Script.Visits)-1]; {
		case reason == fom.Fault || reason == fom.Declined:
			h.Fault = cmp.Or(fom.AsText(cb.Values.Get(fom.Detail)), "the bridge has ended the encounter: "+reason)
		case h.stopping:
		case len(h.Play.Actuations) < h.Count && h.Start+h.Play.End < last.From:
			h.Fault = "the executive ended the encounter before all its ships had come"
		default:
			h.settled = h.Stamp + h.Play.End
		}
	}
}

// visitAt finds a visit by its ship's instance, and a time since the start.
func (h *Handover) visitAt(ship string, t time.Duration) int {
	i := slices.IndexFunc(h.Ships, func(name string) bool { return shipInstance(name) == ship })
	if i < 0 {
		return -1
	}
	return h.Script.VisitAt(h.Script.Visits[i].Ship, h.Start+t)
}
