package encounter

import (
	"time"

	"github.com/tidelock/tidelock/encounter/internal/core"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/optimistic"
)

// An Event is something that has been committed, in some of the replications.
type Event struct {
	Time time.Duration
	// Kind is, of a passage: entered, turned, actuated, left. Of a mine: detonated,
	// detected, classified, neutralised. Of a hardware mine's encounter: opened,
	// declined, fell_back, closed. Of a vessel: steered, lost, arrived. Of a group:
	// dispersed. Of the hunting chain: footprint, detection, track, tasked.
	Kind       string
	Mine, Ship string
	// Count is, after an actuation, what is left of the ship count; for a detection
	// or a track, the hits; for a footprint, the scenario.Stage that rejects the mine.
	Count int
	Track scenario.Track // after steering, the ship's whole track
	Lanes optimistic.Set // places in Result.Outcomes
}

// A Passage is one ship's stay within one mine's encounter range.
type Passage struct {
	Mine, Ship            string
	Enter, Closest, Leave time.Duration
	Range                 float64 // at the closest approach
	DecidedBy             string  // model, hardware or fallback
	Actuations            int
	Lanes                 optimistic.Set
}

// An Outcome sums up one replication, under one plan.
type Outcome struct {
	Replication  int    `json:"replication"`
	Plan         string `json:"plan,omitempty"`
	Digest       string `json:"digest"` // of its committed events
	Actuations   int    `json:"actuations"`
	Detonations  int    `json:"detonations"`
	ShipsLost    int    `json:"ships_lost"`
	Neutralised  int    `json:"neutralised,omitempty"`
	SweepersLost int    `json:"sweepers_lost,omitempty"`
	Pruned       bool   `json:"pruned,omitempty"`  // a ship that it has lost was reported afterwards
	Suspect      bool   `json:"suspect,omitempty"` // it has used a suspect rig run
	// Extrapolated says that a fed ship was committed along a guess, since its next report had not come.
	Extrapolated bool `json:"extrapolated,omitempty"`
	// Effectiveness is the value of the ships left and of the mines gone, as a
	// part of the value of all ships and mines.
	Effectiveness float64 `json:"effectiveness"`
}

// A Result is what a run has committed.
type Result struct {
	Simulated  time.Duration
	Ships      int       // with those that a feed has added, without countermeasures
	Outcomes   []Outcome // plan by plan
	Risks      []Risk    // for each plan
	Passages   []Passage // by time of entry, mine and ship
	Encounters int       // that hardware decided, over all replications
	Runs       int       // that the rig really played
	Fallbacks  int
	Work       []Work
	Sums       Sums

	Repeats    int      // encounters that were played a second time
	Unrepeated []string // those in which the device answered otherwise, in words
	Unused     int      // rig runs that were played ahead, and not needed
	LeftRigs   []string // the labels of those that have faulted and left their pool
}

// Work counts the kernel's events of one kind. An event takes one pass for each
// group of replications that agree, so passes show where sharing ends.
type Work struct {
	Kind   string `json:"kind"`
	Events int64  `json:"events"`
	Passes int64  `json:"passes"`
}

// A Play is the rig's answer to one encounter. Times are since its start.
type Play struct {
	Key        string        `json:"key"` // of the rig, the first state and the inputs
	Sample     int           `json:"sample"`
	End        time.Duration `json:"end_ns"`
	Actuations []Actuation   `json:"actuations"`
	Visits     []Visit       `json:"visits"` // in the order of entry
	// Suspect says why the answers cannot be trusted. Such a play serves only the encounter that waited for it.
	Suspect string `json:"suspect,omitempty"`
}

// An Actuation is one that the hardware made.
type Actuation struct {
	Time  time.Duration `json:"time_ns"`
	Visit int           `json:"visit"`
}

// A Visit is a passage as the executive reported it. Leave is zero if it did not.
type Visit struct {
	Enter   time.Duration `json:"enter_ns"`
	Closest time.Duration `json:"closest_ns"`
	Leave   time.Duration `json:"leave_ns"`
	Range   float64       `json:"closest_m"`
}

// A Handover is one use of the rig.
type Handover struct {
	Number int           `json:"encounter"` // from 1
	Mine   string        `json:"mine"`
	Ships  []string      `json:"ships"` // for each visit
	Count  int           `json:"ship_count"`
	Start  time.Duration `json:"start_ns"`
	// Stamp is Start in the federation's time. It is later if the encounter
	// had to queue for the rig.
	Stamp time.Duration `json:"stamp_ns"`
	Play  *Play         `json:"play,omitempty"`  // once it has ended well
	Fault string        `json:"fault,omitempty"` // or badly

	Rig string `json:"rig,omitempty"` // the label of the one that played it, in a run with several
	// Ahead, unless zero, is the number under which that rig played it before the run needed it.
	Ahead  int  `json:"ahead,omitempty"`
	Unused bool `json:"unused,omitempty"` // and the run never did
	Repeat bool `json:"repeat,omitempty"` // it only tries whether the device repeats itself
}

// Failed reports whether the handover has ended in a fault. An operator's abort is none, nor is the stop of one that is not needed.
func (h *Handover) Failed() bool {
	return h.Fault != "" && h.Fault != core.ErrAborted.Error() && h.Fault != core.ErrUnneeded.Error()
}

// A Recorder is told what a run does, on the run's goroutine. An error ends the run.
type Recorder interface {
	Committed(Event) error
	// HandedOver is called when a handover begins, and again when it ends.
	HandedOver(Handover) error
	// Ordered is called for each order that the run takes.
	Ordered(Order) error
	// Traced is called for what the model logs in the first lane, and at the end for the measures over all.
	Traced(Trace) error
}

// A Trace is a named value at some time, for a page or a report to plot.
type Trace struct {
	Name      string        `json:"name"`
	Time      time.Duration `json:"time_ns"`
	Value     float64       `json:"value"`               // over several replications, their mean
	Deviation float64       `json:"deviation,omitempty"` // over the replications
	Fit       *float64      `json:"fit,omitempty"`       // the value of a trend that is fitted to the whole series
	Note      string        `json:"note,omitempty"`      // for the plot's caption; the latest stands
	// Bins, if any, make it a distribution: the probabilities of equal bins from Low to High.
	Bins []float64 `json:"bins,omitempty"`
	Low  float64   `json:"low,omitempty"`
	High float64   `json:"high,omitempty"`
}
