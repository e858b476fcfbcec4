package replay

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

func (v *verifier) nextEvent() *mcap.Message {
	for m := v.events.Next(); m != nil; m = v.events.Next() {
		switch m.Topic {
		case runlog.TopicEvents:
			return m
		case runlog.TopicSummary:
			v.summary = new(runlog.Decode[results.Summary](m))
		}
	}
	return nil
}

// Committed holds a replayed event against the next recorded one.
func (v *verifier) Committed(e encounter.Event) error {
	lanes := v.log.Run.Replications * max(v.plans, 1)
	record := runlog.NewEvent(e, lanes)
	if v.batch.Size > 0 {
		record = runlog.NewBatchEvent(e, v.batch, v.plans)
	}
	replayed, err := json.Marshal(record)
	if err != nil {
		return err
	}
	if len(v.unmatched) > 0 && v.unmatched[0].time != e.Time {
		return v.leftOver()
	}
	var first string // of the recorded events that are read for this one
	var wanted lanedEvent
	for {
		if len(v.unmatched) > 0 {
			if wanted.lanes == nil {
				wanted = withLanes(record, lanes)
			}
			if v.match(&wanted) {
				return nil
			}
		}
		m := v.nextEvent()
		if m == nil {
			return errLogEnds
		}
		if wanted.lanes == nil && bytes.Equal(replayed, m.Data) {
			return nil
		}
		if first = cmp.Or(first, string(m.Data)); !v.steered || time.Duration(m.Time) != e.Time {
			return &Difference{Time: min(e.Time, time.Duration(m.Time)).Seconds(), Signal: "an event", Recorded: first, Replayed: string(replayed)}
		}
		v.unmatched = append(v.unmatched, withLanes(runlog.Decode[runlog.Event](m), lanes))
	}
}

// A lanedEvent is an event with the lanes in which it has yet to be matched.
//
// An order can part lanes that had shared an encounter. The run has committed that encounter's earlier events
// for all of them at once. A replay knows the order from the start, and commits them for each part.
type lanedEvent struct {
	time  time.Duration
	text  string // without its lanes
	lanes []byte
}

func withLanes(e runlog.Event, lanes int) lanedEvent {
	bits := make([]byte, (lanes+7)/8)
	for lane := 0; lane < lanes && e.Lanes == nil; lane++ {
		bits[lane/8] |= 1 << (lane % 8)
	}
	copy(bits, e.Lanes)
	e.Lanes = nil
	whole, _ := json.Marshal(e) // plain data
	return lanedEvent{e.Time, string(whole), bits}
}

func (e lanedEvent) matched() bool {
	return !slices.ContainsFunc(e.lanes, func(b byte) bool { return b != 0 })
}

// match takes the lanes that a replayed event has in common with like recorded ones off both, and reports whether it has none left.
func (v *verifier) match(replayed *lanedEvent) bool {
	for _, recorded := range v.unmatched {
		for i := 0; i < len(recorded.lanes) && recorded.text == replayed.text; i++ {
			common := recorded.lanes[i] & replayed.lanes[i]
			recorded.lanes[i] &^= common
			replayed.lanes[i] &^= common
		}
	}
	v.unmatched = slices.DeleteFunc(v.unmatched, lanedEvent.matched)
	return replayed.matched()
}

// leftOver words a recorded event that the replay has not had in all its lanes.
func (v *verifier) leftOver() *Difference {
	return &Difference{Time: v.unmatched[0].time.Seconds(), Signal: "an event", Recorded: v.unmatched[0].text, Replayed: "none"}
}
