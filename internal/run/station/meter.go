package station

import (
	"encoding/json"
	"fmt"
	"sync"

	"github.com/tidelock/tidelock/internal/base/aligned"
	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// A Meter measures the hardware side of a run from the executive's journal.
// Take has one caller at a time. The atomic fields may be read meanwhile.
type Meter struct {
	Frames, Overruns aligned.Int64
	State            aligned.Int64 // the executive's
	Frozen           aligned.Int64 // how often it has obeyed that command

	encounter uint32   // the latest
	suspect   sync.Map // why, by encounter
	suspects  int
	talkative map[string]int    // by device, the encounters in which it has sent text
	spoke     map[string]uint32 // and the latest of them

	late, work        stats.Histogram
	outputLate        stats.Histogram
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
		m.outputLate.Add(e.OutputLate)
	case control.Entered:
		m.State.Store(e.Number)
		m.encounter = e.Encounter
	case control.Obeyed:
		if e.Number == int64(control.Freeze) {
			m.Frozen.Inc()
		}
	case control.Console:
		m.takeConsole(runlog.NewConsoleLine(e), warner)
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
	if n.Suspect != "" {
		m.suspects++
		m.suspect.Store(int(m.encounter), n.Suspect)
		WarnSuspect(warner, int(m.encounter), n.Suspect)
	}
	for _, w := range n.Warnings {
		warner.Warn(w.Code, w.Message)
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

// WarnSuspect gives the warning for a suspect rig run.
func WarnSuspect(warner *runlog.Warner, encounter int, why string) {
	warner.Warn("suspect", fmt.Sprintf("encounter %d is suspect: %s", encounter, why))
}

// Suspect returns why an encounter's result cannot be trusted, or nothing. It may be called from any
// goroutine, and knows once the journal has been emptied after the encounter's end.
func (m *Meter) Suspect(encounter int) string {
	stored, _ := m.suspect.Load(encounter)
	why, _ := stored.(string)
	return why
}

// maxConsoleWarnings is in how many encounters a device's text is warned of. The log has all of it.
const maxConsoleWarnings = 10

// takeConsole warns of the first line that a device sends during an encounter.
func (m *Meter) takeConsole(line runlog.ConsoleLine, warner *runlog.Warner) {
	if line.Encounter == 0 || m.spoke[line.Device] == line.Encounter || m.talkative[line.Device] == maxConsoleWarnings {
		return
	}
	if m.spoke == nil {
		m.spoke, m.talkative = map[string]uint32{}, map[string]int{}
	}
	m.spoke[line.Device] = line.Encounter
	m.talkative[line.Device]++
	warner.Warn("console", fmt.Sprintf("device %q sent text in frame %d of encounter %d (did it reset?): %q", line.Device, line.Frame, line.Encounter, line.Text))
}

// Hardware returns the part of a summary that the journal tells.
func (m *Meter) Hardware() results.Hardware {
	return results.Hardware{
		Frames: m.Frames.Load(), Overruns: m.Overruns.Load(), Slips: m.slips, LateInputs: m.lateInputs, Late: m.late.Micros(), Work: m.work.Micros(), OutputLate: m.outputLate.Micros(),
		Suspect: m.suspects, Allocations: m.notice.Allocations, NotGranted: m.notice.NotGranted, Devices: m.notice.Devices,
	}
}
