package runlog

import (
	"time"

	"github.com/tidelock/tidelock/internal/base/mcap"
)

// The topics that only a recording of a federation has.
const (
	TopicModel      = "/model"      // a Module for each of the FOM's, before any message
	TopicViolations = "/violations" // a Violation for each value that breaks the FOM
)

// Deleted is what a recording says of an object's removal.
const Deleted = "deleted"

// A Module is part of the FOM, by which the log's values are decoded.
type Module struct {
	Name string `json:"name"`
	Text []byte `json:"text"`
}

// A Violation is a value that is not what its data type says.
type Violation struct {
	Time     time.Duration `json:"time_ns"`
	Federate string        `json:"federate"`
	Object   string        `json:"object,omitempty"`
	Class    string        `json:"class"`
	Name     string        `json:"name"`
	Problem  string        `json:"problem"`
	Raw      []byte        `json:"raw"`
}

// Follow lets a cursor that has reached the end go on with what has been written since.
// It reads the file, and so never holds the writer up.
func (l *Log) Follow(c *mcap.Cursor) {
	if info, err := l.file.Stat(); err == nil {
		c.Grow(info.Size())
	}
}
