package embedded

import (
	"slices"

	"github.com/tidelock/tidelock/hla"
)

type syncPoint struct {
	label            string
	tag              []byte
	open             bool // a federate that joins takes part
	members, waiting []*federate
}

func (p *syncPoint) announce(f *federate) {
	p.members, p.waiting = append(p.members, f), append(p.waiting, f)
	f.notify(hla.Callback{Kind: hla.SyncAnnounced, Label: p.label, Tag: p.tag})
}

func (fed *federation) point(label string) *syncPoint {
	if i := slices.IndexFunc(fed.points, func(p *syncPoint) bool { return p.label == label }); i >= 0 {
		return fed.points[i]
	}
	return nil
}

func (f *federate) RegisterSyncPoint(label string, tag []byte, names []string) error {
	return f.service(func() error {
		p, names := &syncPoint{label: label, tag: tag, open: len(names) == 0}, union(names, nil)
		members := slices.DeleteFunc(slices.Clone(f.fed.members), func(m *federate) bool { return !p.open && !slices.Contains(names, m.name) })
		switch {
		case f.fed.point(label) != nil:
			f.notify(hla.Callback{Kind: hla.SyncRefused, Label: label, Err: hla.ErrLabelInUse})
		case len(members) < len(names):
			f.notify(hla.Callback{Kind: hla.SyncRefused, Label: label, Err: hla.ErrNotJoined})
		default:
			f.fed.points = append(f.fed.points, p)
			f.notify(hla.Callback{Kind: hla.SyncRegistered, Label: label})
			for _, m := range members {
				p.announce(m)
			}
		}
		return nil
	})
}

func (f *federate) AchieveSyncPoint(label string) error {
	return f.service(func() error {
		p := f.fed.point(label)
		if p == nil || !slices.Contains(p.waiting, f) {
			return raise("SynchronizationPointLabelNotAnnounced", "%s", label)
		}
		f.fed.reach(p, f)
		return nil
	})
}

// reach stops waiting for f, and ends the point if it was the last.
func (fed *federation) reach(p *syncPoint, f *federate) {
	if p.waiting = slices.DeleteFunc(p.waiting, func(m *federate) bool { return m == f }); len(p.waiting) > 0 {
		return
	}
	fed.points = slices.DeleteFunc(fed.points, func(o *syncPoint) bool { return o == p })
	for _, m := range p.members {
		m.notify(hla.Callback{Kind: hla.Synchronized, Label: p.label})
	}
}
