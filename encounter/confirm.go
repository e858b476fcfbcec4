package encounter

import (
	"time"

	"github.com/tidelock/tidelock/encounter/internal/core"
	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/optimistic"
)

// A Confirmation says that an actuation of a handover has been committed, in some replication.
// Until then it is provisional, since another mine may have sunk the ship before.
// A [Recorder] that also has the method Confirmed(Confirmation) error gets each once.
type Confirmation struct {
	Encounter  int           `json:"encounter"` // the handover's number
	Mine       string        `json:"mine"`
	Ship       string        `json:"ship"`
	Time       time.Duration `json:"time_ns"`
	Actuations int           `json:"actuations"` // of the encounter, with this one
	Detonated  bool          `json:"detonated,omitempty"`
}

// A toldPlay is a play that the federation has heard, as provisional.
type toldPlay struct {
	rig           *rig
	number, label int
	stamp         time.Duration
	committed     int // of its actuations
}

// confirm follows a committed output of a hardware mine, and tells what it makes a fact.
func (r *run) confirm(o optimistic.Output) {
	for _, e := range r.open {
		told := r.told[e.play]
		if e.mine != o.Object || told == nil || e.lanes.And(o.Lanes).Empty() {
			continue
		}
		switch o.Kind {
		case model.Actuated:
			if actuations := e.script.Count - int(o.B); actuations > told.committed {
				told.committed = actuations
				r.confirmActuation(told, o, o.Time-e.start)
			}
		case model.Closed:
			if left := e.script.Count - told.committed; told.committed < len(e.play.Actuations) {
				r.pool.tell(told.rig, func(c *core.Federate) { c.CorrectCount(o.Object, left) })
			}
		}
	}
}

func (r *run) confirmActuation(told *toldPlay, o optimistic.Output, since time.Duration) {
	c := Confirmation{told.number, r.Mines[o.Object].Name, r.Ships[o.A].Name, o.Time, told.committed, o.B == 0}
	if c.Detonated {
		r.pool.tell(told.rig, func(f *core.Federate) { f.Detonate(told.label, c.Mine, c.Ship, told.stamp+since) })
	}
	if to, ok := r.Recorder.(interface{ Confirmed(Confirmation) error }); ok && r.err == nil {
		r.err = to.Confirmed(c)
	}
}
