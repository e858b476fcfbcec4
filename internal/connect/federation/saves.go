package federation

import (
	"fmt"

	"github.com/tidelock/tidelock/hla"
)

// saves is what a member must know to answer a save or a restore. Tidelock's federates
// store no state, so one can be restored only as long as it still is as it was saved.
type saves struct {
	registered map[string]bool // its own objects
	moved      map[string]bool // those that are lent or borrowed for an encounter
	timed      bool            // it takes part in time management, and is no mere listener
	changes    int64
	saved      map[string]int64 // the changes until each save
}

func (s *saves) move(object string, moved bool) {
	if moved {
		s.moved[object] = true
	} else {
		delete(s.moved, object)
	}
}

func (s *saves) noteChange(cb *hla.Callback) {
	if cb.Kind == hla.Removed {
		delete(s.moved, cb.Object)
	}
	if s.timed || cb.Kind != hla.Reflected && cb.Kind != hla.Received {
		s.changes++
	}
}

// answer ignores the RTI's errors: they mean that the save has been aborted, or the RTI is lost, and a callback tells of both.
func (m *member) answer(cb *hla.Callback) {
	saver := m.rti.(hla.Saver)
	switch cb.Kind {
	case hla.SaveInitiated:
		idle := len(m.moved) == 0
		if idle {
			m.saved[cb.Label] = m.changes
		} else {
			m.Warn("save_failed", fmt.Sprintf("%s has reported failure for the save %q, since the rig is playing an encounter", m.name, cb.Label))
		}
		_ = saver.AnswerSave(idle)
	case hla.RestoreInitiated:
		changes, known := m.saved[cb.Label]
		unchanged := known && changes == m.changes
		if !unchanged {
			m.Warn("save_failed", fmt.Sprintf("%s has reported failure for the restore of %q, since it cannot go back", m.name, cb.Label))
		}
		_ = saver.AnswerRestore(unchanged)
	default:
		if cb.Kind == hla.SaveEnded && cb.Err != nil {
			delete(m.saved, cb.Label)
		}
		m.proceed()
	}
}
