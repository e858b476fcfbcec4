package encounter

import (
	"cmp"
	"slices"
	"time"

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

// A handover is the core's end of one, as a state machine: begin, then step until done.
type handover struct {
	Handover
	phase    phase
	script   *script
	mine     string // its instance
	play     Play
	lent     []string
	settled  hla.Time // the play is known up to here
	lastAsk  hla.Time // the stamp of the latest request for the rig
	fired    *Actuation
	progress func(time.Duration) error
	abort    error // why the core wants it stopped
	stopping bool  // it has said so

	abortAt time.Duration // in the scenario, if the operator has aborted it

	orders   <-chan Order
	take     func(o Order, more bool) error
	complete time.Duration // in the scenario: no order will change an input up to here
	revision int
	rig      string // in its key
	tainted  bool   // the rig was changed during it
}

// prepare gives a script its number, and its place in the federation's time.
func (c *core) prepare(s *script, sample int) *handover {
	c.number++
	h := &handover{
		Handover: Handover{Number: c.number, Mine: c.Mines[s.mine].Name, Count: s.count, Start: s.start, Stamp: c.time.Stamp(s.start)},
		complete: hla.Forever, script: s, mine: mineInstance(c.Mines[s.mine].Name), play: Play{Key: s.key, Sample: sample, Visits: make([]Visit, len(s.visits))},
	}
	for _, v := range s.visits {
		h.Ships = append(h.Ships, c.Ships[v.ship].Name)
	}
	return h
}

func (h *handover) ship(visit int) string { return shipInstance(h.Ships[visit]) }

func (h *handover) label() hla.Value {
	return hla.Value{Name: fom.Encounter, Data: fom.Count(h.Number)}
}

// begin asks for the rig, offers the mine and the ship, and advances to the start.
func (c *core) begin(h *handover, progress func(time.Duration) error) {
	h.progress, h.lastAsk, h.settled = progress, h.Stamp, h.Stamp
	c.lend(h, fom.MineClass, h.mine)
	c.lend(h, fom.ShipClass, h.ship(0))
	c.check(c.rti.UpdateAttributes(h.mine, c.mineState(h.script.mine, h.Count), nil, h.Stamp))
	c.check(c.rti.UpdateAttributes(h.ship(0), h.script.inputs[0].state(), nil, h.Stamp))
	c.cue(h, 0, h.Stamp)
	c.flush(h)
}

// cue sends one of the script's inputs, and says that none comes before the next.
func (c *core) cue(h *handover, i int, stamp hla.Time) {
	q, until := h.script.inputs[i], h.until()
	if i+1 < len(h.script.inputs) {
		until = min(until, h.Stamp+h.script.inputs[i+1].time-1)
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

// ask requests the rig for a second mine, while it is taken. Call it from progress.
func (c *core) ask(h *handover, mine int, v visit) {
	name, ship, at := mineInstance(c.Mines[mine].Name), shipInstance(c.Ships[v.ship].Name), h.Stamp+v.from-h.Start
	c.lend(h, fom.MineClass, name)
	c.lend(h, fom.ShipClass, ship)
	h.lastAsk = max(h.lastAsk, c.time.Stamp(at))
	c.send(fom.EncounterDetected, name, ship, at, c.time.Stamp(at), v.cues(0, 0)[0].state())
}

func (c *core) done(h *handover) bool {
	return h.phase == returning && h.progress == nil && c.owner.Settled() && !c.time.Waiting()
}

// step takes one callback, if there is one, and does all that follows.
func (c *core) step(h *handover) bool {
	cb, ok := c.rti.Poll()
	if !ok {
		return false
	}
	c.time.Handle(cb)
	c.owner.Handle(cb)
	switch cb.Kind {
	case hla.ConfirmRequested, hla.ReleaseRequested:
		if h.phase == asking && cb.Object == h.mine {
			// The bridge regulates. It gets the whole script before the mine, so no input is late.
			h.phase = playing
			for i := 1; i < len(h.script.inputs); i++ {
				c.cue(h, i, hla.Unstamped)
			}
			c.order(h, Order{}, false)
		}
	case hla.Reflected:
		if cb.Object == h.mine && cb.Ordered && h.phase == playing {
			h.settled = max(h.settled, cb.Time-fom.Lookahead-1) // early stamps are raised by the lookahead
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

func (h *handover) deadline() hla.Time { return h.Stamp + h.script.end - h.Start + overdue }

// flush makes the calls that are due. Stamped messages go out between advances,
// when the core's time is known.
func (c *core) flush(h *handover) {
	if !c.time.Waiting() && h.phase != asking && h.progress != nil {
		if a := h.fired; a != nil {
			c.send(fom.DetonationOccurred, h.mine, h.ship(a.Visit), h.Stamp+a.Time, c.time.Stamp(h.Stamp+a.Time), hla.Values{h.label()})
			h.fired = nil
		}
		if h.abort == nil {
			h.abort = h.progress(h.Start + h.settled - h.Stamp)
		}
		if h.phase == returning {
			h.progress = nil
		}
	}
	c.time.AdvanceTo(h.lastAsk)
	switch h.phase {
	case playing:
		c.time.AdvanceTo(h.deadline())
		if h.abort != nil && !h.stopping { // and goes on lending, until the bridge has completed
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
func (c *core) fail(h *handover, cause string) {
	h.phase, h.Fault = returning, cause
	c.stop(h)
}

func (c *core) stop(h *handover) {
	h.stopping = true
	c.send(fom.EncounterComplete, h.mine, "", c.time.Now(), hla.Unstamped, hla.Values{h.label(), {Name: fom.Reason, Data: fom.Text(fom.Stopped)}})
}

func (c *core) received(h *handover, cb hla.Callback) {
	mine, ship := fom.AsText(cb.Values.Get(fom.Mine)), fom.AsText(cb.Values.Get(fom.Ship))
	since := func(name string) time.Duration { return fom.AsNanos(cb.Values.Get(name), cb.Time) - h.Stamp }
	if mine != h.mine { // the bridge has declined a second mine
		c.owner.Want(mine, ownership.Keep)
		return
	}
	if fom.AsCount(cb.Values.Get(fom.Encounter), h.Number) != h.Number || since(fom.Time) < 0 || h.phase == returning {
		return // it is about an earlier request
	}
	reason := fom.AsText(cb.Values.Get(fom.Reason))
	switch {
	case cb.Class == fom.ShipCountFired:
		if visit := h.visitAt(ship, since(fom.Time)); visit >= 0 && len(h.play.Actuations) < h.Count {
			a := Actuation{since(fom.Time), visit}
			if h.play.Actuations = append(h.play.Actuations, a); len(h.play.Actuations) == h.Count {
				h.fired = &a
			}
		}
	case reason == "" && ship != "":
		c.owner.Recall(ship)
		if visit := h.visitAt(ship, since(fom.EntryTime)); visit >= 0 && cb.Values.Get(fom.ClosestRange) != nil {
			h.play.Visits[visit] = Visit{since(fom.EntryTime), since(fom.ClosestTime), since(fom.Time), fom.AsFloat(cb.Values.Get(fom.ClosestRange), 0)}
		}
	default:
		h.phase, h.play.End = returning, since(fom.Time)
		switch last := h.script.visits[len(h.script.visits)-1]; {
		case reason == fom.Fault || reason == fom.Declined:
			h.Fault = cmp.Or(fom.AsText(cb.Values.Get(fom.Detail)), "the bridge has ended the encounter: "+reason)
		case h.stopping:
		case len(h.play.Actuations) < h.Count && h.Start+h.play.End < last.from:
			h.Fault = "the executive ended the encounter before all its ships had come"
		default:
			h.settled = h.Stamp + h.play.End
		}
	}
}

// visitAt finds a visit by its ship's instance, and a time since the start.
func (h *handover) visitAt(ship string, t time.Duration) int {
	i := slices.IndexFunc(h.Ships, func(name string) bool { return shipInstance(name) == ship })
	if i < 0 {
		return -1
	}
	return h.script.visitAt(h.script.visits[i].ship, h.Start+t)
}
