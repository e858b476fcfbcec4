// Package runlog is the log of a run: which records it holds, and how they lie
// in an MCAP file. Every topic but the frames is JSON.
package runlog

import (
	"encoding/json"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/signals"
)

// Version is that of the log's format.
const Version = 2

// FileName is the log's name in a run's folder.
const FileName = "run.mcap"

// The topics.
const (
	TopicRun         = "/run"         // one Run, first
	TopicScenario    = "/scenario"    // Parts
	TopicPlays       = "/plays"       // each encounter.Play that the run had from an earlier one
	TopicOrders      = "/orders"      // each encounter.Order that the core has taken
	TopicOperator    = "/operator"    // each Command
	TopicTrace       = "/trace"       // Traces
	TopicShapes      = "/shapes"      // Shapes
	TopicPredictions = "/predictions" // each encounter.Prediction of a live run
	TopicEvents      = "/events"      // an Event for each that was committed
	TopicHandovers   = "/handovers"   // an encounter.Handover as it begins, and as it ends
	TopicFederation  = "/federation"  // a Message for all that passes between a federate and the RTI
	TopicExecutive   = "/executive"   // Notes
	TopicFrames      = "/frames"      // a Frame for each
	TopicCases       = "/cases"       // in a direct run, a Case as it begins, and as it ends
	TopicWarnings    = "/warnings"    // each warning.Warning
	TopicConsole     = "/console"     // a ConsoleLine for each line of text that a device has sent between its frames
	TopicSummary     = "/summary"     // what summary.json holds, last
)

// A Run says how a run was made.
type Run struct {
	Version      int                `json:"version"`
	Build        string             `json:"build"`
	Host         string             `json:"host"`
	Started      time.Time          `json:"started"`
	Command      []string           `json:"command"`
	Lockstep     bool               `json:"lockstep"`
	Live         bool               `json:"live,omitempty"` // it has followed a feed
	Speed        float64            `json:"speed"`
	Replications int                `json:"replications"`
	First        int                `json:"first_replication"`
	Frame        time.Duration      `json:"frame_ns"`
	Rig          string             `json:"rig"` // the file's text
	RigFile      string             `json:"rig_file,omitempty"`
	ScenarioFile string             `json:"scenario_file,omitempty"`
	Signals      signals.Table      `json:"signals"`
	Scenario     *scenario.Scenario `json:"scenario"` // without its ships and mines; nil in a direct run
	Direct       *Direct            `json:"direct,omitempty"`
	Known        []encounter.Play   `json:"-"`

	// In a run with several rigs, Rig, Frame and the next two are of the first.
	RigName string `json:"rig_name,omitempty"`
	Bridge  string `json:"bridge,omitempty"` // the federation of a remote one
	Rigs    []Rig  `json:"rigs,omitempty"`   // absent if there is only one

	Shard  *Shard `json:"shard,omitempty"`
	Merged int    `json:"merged,omitempty"` // from so many shards
	Plays  string `json:"plays,omitempty"`  // the folder of rig runs that it shared
	Detail int    `json:"detail,omitempty"` // if not zero, the first replication that has no events and no passages
}

// OtherArithmetic says why this build may not come to a run's last bits, or returns nothing.
func (r *Run) OtherArithmetic() string {
	if r == nil || r.Version >= 2 || !strings.HasSuffix(r.Build, "/arm64") {
		return ""
	}
	return "that run was made by an earlier release on arm64, which rounded otherwise than this one"
}

// Name returns that of the scenario, or of what ran in its place.
func (r *Run) Name() string {
	switch {
	case r.Direct != nil:
		return r.Direct.Name
	case r.Scenario != nil:
		return r.Scenario.Name
	}
	return ""
}

// A Part is some of the scenario's ships or mines. Parts come in order.
type Part struct {
	Ships []scenario.Ship `json:"ships,omitempty"`
	Mines []scenario.Mine `json:"mines,omitempty"`

	Continued bool `json:"continued,omitempty"` // the first ship is the last part's last, with more of its track
	Joined    bool `json:"joined,omitempty"`    // and its first stretch goes on from there
	Last      bool `json:"last,omitempty"`
}

// An Event is an encounter.Event.
type Event struct {
	Time  time.Duration  `json:"time_ns"`
	Kind  string         `json:"kind"`
	Mine  string         `json:"mine,omitempty"`
	Ship  string         `json:"ship,omitempty"`
	Count int            `json:"count,omitempty"`
	Track scenario.Track `json:"track,omitempty"`
	Lanes []byte         `json:"lanes,omitempty"` // a bit for each, lowest first; absent: all
	// In a campaign that is divided, the lanes are those of the batch with these replications.
	First int `json:"first,omitempty"`
	Size  int `json:"size,omitempty"`

	replications, offset int // the run's, and the batch's place among them
}

// A Message is a callback that a federate has had, or a call that it has made.
type Message struct {
	Federate string            `json:"federate"`
	What     string            `json:"what"` // an hla.Kind, or one of the calls below
	Now      time.Duration     `json:"now_ns"`
	Wall     time.Duration     `json:"wall_ns"`
	Stamp    *time.Duration    `json:"stamp_ns,omitempty"` // of a message in timestamp order
	Object   string            `json:"object,omitempty"`
	Class    string            `json:"class,omitempty"`
	Values   map[string][]byte `json:"values,omitempty"`
	ID       string            `json:"id,omitempty"` // of an interaction, from its Tag
	Causes   []string          `json:"causes,omitempty"`
	Tag      []byte            `json:"tag,omitempty"` // in a recording, one that is no Tag
}

// The calls that are logged.
const (
	Registered    = "registered"
	Updated       = "updated"
	Sent          = "sent"
	Divested      = "divested"
	RegulationOff = "regulation_off"
	Resigned      = "resigned"
)

// A Note is something that the executive has said, other than a frame.
type Note struct {
	What      string          `json:"what"`
	Encounter uint32          `json:"encounter"`
	Frame     int64           `json:"frame"`
	Time      time.Duration   `json:"time_ns"`
	Wall      time.Duration   `json:"wall_ns,omitempty"`
	State     string          `json:"state,omitempty"`
	Command   string          `json:"command,omitempty"`
	Place     *int            `json:"place,omitempty"` // among its rig's signals, of the one that a command sets or releases
	Value     float64         `json:"value,omitempty"`
	Input     int64           `json:"input,omitempty"`
	Slip      time.Duration   `json:"slip_ns,omitempty"`
	Notice    json.RawMessage `json:"notice,omitempty"`
}

// The kinds of note.
const (
	NoteState     = "state"
	NoteLateInput = "late_input"
	NoteInputs    = "inputs"
	NoteObeyed    = "obeyed"
	NoteSlip      = "slip"
	NoteNotice    = "notice"
)

// A Trace is a named value or distribution.
type Trace = encounter.Trace

// A Shape is something for the map to draw for a while.
type Shape struct {
	Kind   string           `json:"kind"` // footprint: a polygon; track: one point, with its error as Radius
	Name   string           `json:"name"` // a later shape of this kind and name replaces it
	From   time.Duration    `json:"from_ns"`
	Until  time.Duration    `json:"until_ns"`
	Points []scenario.Point `json:"points"`
	Radius float64          `json:"radius,omitempty"`
	Label  string           `json:"label,omitempty"`
}

// A Command is what an operator asks of a run.
type Command struct {
	// Action is freeze, resume, speed (Value times real time), heading or
	// ship_speed (of Ship, in degrees or m/s), constant (Signal of Device), abort,
	// set or release (of the signal with the full name Signal), or step (Value frames; it is not logged).
	Action string  `json:"action"`
	Ship   string  `json:"ship,omitempty"`
	Device string  `json:"device,omitempty"`
	Signal string  `json:"signal,omitempty"`
	Value  float64 `json:"value,omitempty"`

	Time time.Duration `json:"time_ns"` // when it takes effect, in the scenario
}
