package runlog

import (
	"bytes"
	"encoding/json"
	"strconv"
	"sync"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/aligned"
	"github.com/tidelock/tidelock/internal/base/fom"
)

// A Tag is what an interaction carries in HLA's user-supplied tag, as JSON.
// It serves analysis alone, since some RTIs drop tags.
type Tag struct {
	Version int           `json:"tidelock"`
	ID      string        `json:"id"` // FEDERATE:COUNTER
	Time    time.Duration `json:"time_ns"`
	Causes  []string      `json:"causes,omitempty"`
}

// ReadTag returns the zero Tag for bytes that are none.
func ReadTag(data []byte) (t Tag) {
	const timestamp = 8 // characters, with which a tag of the RPR FOM begins
	if len(data) > timestamp+1 && data[0] != '{' && data[timestamp] == '{' {
		data = bytes.TrimSuffix(data[timestamp:], []byte{0})
	}
	if len(data) == 0 || data[0] != '{' || json.Unmarshal(data, &t) != nil || t.Version != 1 {
		return Tag{}
	}
	return t
}

// causeOf gives the class of the interaction that leads to one of each class.
var causeOf = map[string]string{
	fom.ChangeHeading: fom.EncounterDetected, fom.ChangeSpeed: fom.EncounterDetected,
	fom.ShipCountFired: fom.EncounterDetected, fom.EncounterComplete: fom.EncounterDetected,
	fom.DetonationOccurred: fom.ShipCountFired, fom.RigReport: fom.RigQuery,
}

// counters has one for each federate's name, so that a federate that joins again repeats no id.
var counters sync.Map

type subject struct{ class, mine, ship string }

// A tagger remembers the latest interaction of each class about each mine and ship.
type tagger map[subject]string

func (t tagger) saw(class string, values hla.Values, id string) {
	mine := string(values.Get(fom.Mine))
	t[subject{class, mine, string(values.Get(fom.Ship))}], t[subject{class, mine, ""}] = id, id
}

func (t tagger) next(federate, class string, values hla.Values, at time.Duration) Tag {
	counter, _ := counters.LoadOrStore(federate, new(aligned.Int64))
	tag := Tag{Version: 1, ID: federate + ":" + strconv.FormatInt(counter.(*aligned.Int64).Inc(), 10), Time: fom.AsNanos(values.Get(fom.Time), at)}
	if cause := t[subject{causeOf[class], string(values.Get(fom.Mine)), string(values.Get(fom.Ship))}]; cause != "" {
		tag.Causes = []string{cause}
	}
	t.saw(class, values, tag.ID)
	return tag
}
