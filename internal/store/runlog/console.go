package runlog

import (
	"strings"
	"time"

	"github.com/tidelock/tidelock/rtexec/control"
)

// A ConsoleLine is text that a device has sent between its frames.
type ConsoleLine struct {
	Device    string        `json:"device"`
	Text      string        `json:"text"`
	Encounter uint32        `json:"encounter"` // 0 between encounters; the frame and the time are then the last one's
	Frame     int64         `json:"frame"`
	Time      time.Duration `json:"time_ns"`
	Wall      time.Duration `json:"wall_ns"`
}

// NewConsoleLine reads an entry of the kind control.Console.
func NewConsoleLine(e *control.Entry) ConsoleLine {
	device, text, _ := strings.Cut(string(e.Text), "\x00")
	return ConsoleLine{device, text, e.Encounter, e.Frame, e.Time, e.Start}
}
