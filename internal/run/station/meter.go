package station

import (
	"encoding/json"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// A Meter measures the hardware side of a run from the executive's journal.
// Take has one caller at a time. The atomic fields may be read meanwhile.
type Meter struct {
	Frames, Overruns atomic.Int64
	State            atomic.Int64 // the executive's

	late, work        stats.Histogram
	slips, lateInputs int
	notice            Notice
}

// Take counts one entry, and gives the warnings that it calls for.
func (m *Meter) Take(e *control.Entry, warner *runlog.Warner) {
	switch e.Kind {
	case control.Frame:
		if e.Overrun {
			m.Overruns.Inc()
		}
		m.Frames.Inc()
		m.late.Add(e.Late)
		m.work.Add(e.Work)
	case control.Entered:
		m.State.Store(e.Number)
	case control.Slipped:
		m.slips++
	case control.LateInput:
		m.lateInputs++
	case control.Notice:
		m.takeNotice(e.Text, warner)
	default:
	}
}

func (m *Meter) takeNotice(text []byte, warner *runlog.Warner) {
	var n Notice
	if json.Unmarshal(text, &n) != nil {
		return // another program's executive may say what it likes
	}
	m.notice.Allocations += n.Allocations
	if n.Devices != nil {
		m.notice.Devices = n.Devices
	}
	if m.notice.NotGranted == nil {
		m.notice.NotGranted = n.NotGranted
		for _, what := range n.NotGranted {
			warner.Warn("not_granted", "not granted, so frames may start later: "+what)
		}
	}
}

// Hardware returns the part of a summary that the journal tells.
func (m *Meter) Hardware() results.Hardware {
	return results.Hardware{
		Frames: m.Frames.Load(), Overruns: m.Overruns.Load(), Slips: m.slips, LateInputs: m.lateInputs, Late: m.late.Micros(), Work: m.work.Micros(),
		Allocations: m.notice.Allocations, NotGranted: m.notice.NotGranted, Devices: m.notice.Devices,
	}
}
