package embedded

import (
	"maps"
	"slices"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/internal/served"
)

// maxSaves is how many a federation keeps in memory. A later one pushes out the oldest.
const maxSaves = 16

// A pause is a save or a restore. No other service runs until every member has answered.
type pause struct {
	label   string
	at      hla.Time  // of a timed save
	restore *snapshot // nil for a save
	begun   []*federate
	waiting []*federate
	failed  bool
}

func (p *pause) refusal() error {
	if p.restore != nil {
		return raise(hla.ErrRestoring, "%s", p.label)
	}
	return raise(hla.ErrSaving, "%s", p.label)
}

func (f *federate) RequestSave(label string, at hla.Time) error {
	return f.service(func() error {
		fed := f.fed
		if at != hla.Unstamped && slices.ContainsFunc(fed.members, func(m *federate) bool { return m.constrained && m.now > at }) {
			return raise("LogicalTimeAlreadyPassed", "a federate is past %v", fed.shown(at))
		}
		fed.timedSave = &pause{label: label, at: at} // in place of any earlier request
		if at == hla.Unstamped {
			fed.beginSave()
		} else {
			fed.advance()
		}
		return nil
	})
}

// awaitsSave reports whether f's request would take it to a timed save, which comes first.
// A request to regulate moves a federate too.
func (f *federate) awaitsSave() bool {
	s := f.fed.timedSave
	return s != nil && f.constrained && (f.awaits == hla.Granted && f.goal() >= s.at || f.awaits == hla.RegulationOn && f.goal() > s.at)
}

// saveIfDue begins the timed save once every constrained member has all that precedes it.
func (fed *federation) saveIfDue() {
	if !slices.ContainsFunc(fed.members, func(m *federate) bool { return m.constrained && (!m.awaitsSave() || m.galt() < fed.timedSave.at) }) {
		fed.beginSave()
	}
}

func (fed *federation) beginSave() {
	p := fed.timedSave
	fed.pause, fed.timedSave, p.waiting = p, nil, slices.Clone(fed.members)
	fed.notifyAll(hla.Callback{Kind: hla.SaveInitiated, Label: p.label, Time: p.at})
}

func (fed *federation) notifyAll(cb hla.Callback) {
	for _, m := range fed.members {
		m.notify(cb)
	}
}

func (f *federate) RequestRestore(label string) error {
	return f.service(func() error {
		fed := f.fed
		i := slices.IndexFunc(fed.saves, func(s *snapshot) bool { return s.label == label && s.fits(fed) })
		if i < 0 {
			f.notify(hla.Callback{Kind: hla.RestoreEnded, Label: label, Err: served.ErrNoSave})
			return nil
		}
		fed.pause = &pause{label: label, restore: fed.saves[i], waiting: slices.Clone(fed.members)}
		if fed.served {
			f.notify(hla.Callback{Kind: served.RestoreAccepted, Label: label})
			fed.notifyAll(hla.Callback{Kind: served.RestoreBegun})
		}
		fed.notifyAll(hla.Callback{Kind: hla.RestoreInitiated, Label: label})
		return nil
	})
}

// BeginSave says that f has begun to save.
func (f *federate) BeginSave() error {
	return f.anyTime(func() error {
		p := f.fed.pause
		if p == nil || p.restore != nil || slices.Contains(p.begun, f) {
			return raise("SaveNotInitiated", "%s", f.name)
		}
		p.begun = append(p.begun, f)
		return nil
	})
}

func (f *federate) AnswerSave(saved bool) error {
	if err := f.BeginSave(); err != nil {
		return err
	}
	return f.CompleteSave(saved)
}

// CompleteSave follows BeginSave.
func (f *federate) CompleteSave(saved bool) error {
	return f.answer(saved, "FederateHasNotBegunSave", func(p *pause) bool { return slices.Contains(p.begun, f) })
}

func (f *federate) AnswerRestore(restored bool) error {
	return f.answer(restored, "RestoreNotRequested", func(p *pause) bool { return p.restore != nil })
}

func (f *federate) answer(succeeded bool, undue hla.Exception, due func(*pause) bool) error {
	return f.anyTime(func() error {
		p := f.fed.pause
		if p == nil || !due(p) || !slices.Contains(p.waiting, f) {
			return raise(undue, "%s", f.name)
		}
		p.waiting, p.failed = slices.DeleteFunc(p.waiting, func(m *federate) bool { return m == f }), p.failed || !succeeded
		if len(p.waiting) == 0 && p.failed {
			f.fed.endPause(served.ErrReported)
		} else if len(p.waiting) == 0 {
			f.fed.endPause(nil)
		}
		return nil
	})
}

// Abort ends the save or the restore that is under way.
func (f *federate) Abort(restore bool) error {
	return f.anyTime(func() error {
		if p := f.fed.pause; p != nil && restore == (p.restore != nil) {
			f.fed.endPause(served.ErrAborted)
			return nil
		} else if restore {
			return raise("RestoreNotInProgress", "%s", f.fed.name)
		}
		return raise("SaveNotInProgress", "%s", f.fed.name)
	})
}

func (fed *federation) endPause(failure error) {
	p, kind := fed.pause, hla.SaveEnded
	if fed.pause = nil; p.restore != nil {
		kind = hla.RestoreEnded
	}
	fed.notifyAll(hla.Callback{Kind: kind, Label: p.label, Err: failure})
	switch {
	case failure != nil:
	case p.restore != nil:
		for _, putBack := range p.restore.parts {
			putBack()
		}
	default:
		others := slices.DeleteFunc(fed.saves, func(s *snapshot) bool { return s.label == p.label })
		fed.saves = append(others[max(len(others)+1-maxSaves, 0):], fed.snapshot(p))
		fed.reportChange(fed.management, "HLAlastSaveName", "HLAlastSaveTime")
	}
	fed.advance()
}

// A snapshot is the RTI's own part of a save. It restores the same federates,
// so it fits only as long as those are the members. It leaves regions out.
type snapshot struct {
	label   string
	at      hla.Time
	model   *hla.Model
	members []*federate
	regions bool
	parts   []func() // each puts a copy of one variable back
}

func (fed *federation) hasRegions() bool {
	return slices.ContainsFunc(fed.members, func(m *federate) bool { return len(m.regions) > 0 })
}

func (s *snapshot) fits(fed *federation) bool {
	return s.model == fed.model && slices.Equal(s.members, fed.members) && !s.regions && !fed.hasRegions()
}

func remember[T any](s *snapshot, variable *T, clone func(T) T) {
	saved := clone(*variable)
	s.parts = append(s.parts, func() { *variable = clone(saved) })
}

func (fed *federation) snapshot(p *pause) *snapshot {
	s := &snapshot{label: p.label, at: p.at, model: fed.model, members: slices.Clone(fed.members), regions: fed.hasRegions()}
	remember(s, &fed.objects, slices.Clone)
	remember(s, &fed.named, maps.Clone)
	remember(s, &fed.reserved, maps.Clone)
	remember(s, &fed.points, slices.Clone)
	for _, point := range fed.points {
		remember(s, &point.waiting, slices.Clone)
		remember(s, &point.members, slices.Clone)
	}
	for _, o := range fed.objects {
		remember(s, o, func(o object) object {
			o.attributes = slices.Clone(o.attributes)
			for i := range o.attributes {
				o.attributes[i].takers = slices.Clone(o.attributes[i].takers)
			}
			return o
		})
	}
	for _, f := range fed.members {
		remember(s, &f.published, maps.Clone)
		remember(s, &f.subscribed, maps.Clone)
		remember(s, &f.directed, maps.Clone)
		remember(s, &f.known, maps.Clone)
		remember(s, &f.advice, maps.Clone)
		remember(s, &f.lingering, maps.Clone)
		for _, l := range f.lingering {
			remember(s, &l.later, slices.Clone)
		}
		remember(s, &f.clock, func(c clock) clock {
			c.ordered, c.held = slices.Clone(c.ordered), slices.Clone(c.held)
			return c
		})
	}
	return s
}
