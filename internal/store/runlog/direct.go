package runlog

import (
	"fmt"
	"math"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/store/testfile"
)

// Direct describes a run that drives the executive directly, with no scenario and no federation.
type Direct struct {
	Name string         `json:"name"`
	Test *testfile.File `json:"test,omitempty"` // nil for a Go model
	// Rejudged says that the frames are an earlier run's, and only the checks are this test's.
	Rejudged bool `json:"rejudged,omitempty"`
}

// A Case is one encounter of a direct run, as the devices see it. Its own time starts at 0.
type Case struct {
	Number int    `json:"encounter"` // from 1
	Name   string `json:"name"`
	Index  int    `json:"index"` // its place among the test's cases, from 0
	// Stamp is the log's time of its first frame. Cases lie one after the other there.
	Stamp time.Duration `json:"stamp_ns"`

	Ended   bool   `json:"ended,omitempty"`
	Frames  int64  `json:"frames,omitempty"`
	Digest  string `json:"digest,omitempty"` // of its frames' values
	Fault   string `json:"fault,omitempty"`
	Suspect string `json:"suspect,omitempty"` // why
}

// Handover returns the case in the form that readers of a scenario's log know.
func (c Case) Handover(frame time.Duration) encounter.Handover {
	h := encounter.Handover{Number: c.Number, Mine: c.Name, Ships: []string{}, Start: c.Stamp, Stamp: c.Stamp, Fault: c.Fault}
	if c.Ended && c.Fault == "" {
		h.Play = &encounter.Play{End: time.Duration(max(c.Frames-1, 0)) * frame, Suspect: c.Suspect}
	}
	return h
}

// ReadHandover decodes a message of TopicHandovers or of TopicCases.
func (l *Log) ReadHandover(m *mcap.Message) encounter.Handover {
	if m.Topic == TopicCases && l.Run != nil {
		return Decode[Case](m).Handover(l.Run.Frame)
	}
	return Decode[encounter.Handover](m)
}

// A Digest sums up the values of a case's frames, in their order. The protocol's counters
// are left out, since they depend on how long the devices took to start.
type Digest uint64

// Add takes in one frame.
func (d *Digest) Add(table signals.Table, values []float64) {
	h := uint64(*d)
	for i := range table {
		if table[i].Source == signals.FromProtocol {
			continue
		}
		bits := math.Float64bits(values[i])
		if math.IsNaN(values[i]) { // processors differ in the NaN that they make
			bits = math.MaxUint64
		}
		h = (h ^ bits) * 0x9e3779b97f4a7c15
		h = (h ^ h>>29) + 1
	}
	*d = Digest(h)
}

func (d Digest) String() string { return fmt.Sprintf("%016x", uint64(d)) }

// TopicVerdicts has the results.Case of each case of a test, as it ends.
const TopicVerdicts = "/verdicts"
