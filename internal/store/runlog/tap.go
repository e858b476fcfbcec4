package runlog

import (
	"encoding/json"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/host"
)

// Tap passes to see what a federate hears from the RTI and what it does there.
// A call is seen before it is made, and so before whatever it causes.
// It gives each interaction a Tag.
func Tap(f hla.Federate, name string, see func(Message)) hla.Federate {
	return &tap{Federate: f, name: name, see: see, tags: tagger{}}
}

type tap struct {
	hla.Federate
	name string
	now  time.Duration
	see  func(Message)
	tags tagger
}

func (t *tap) note(what, object, class string, values hla.Values, stamp hla.Time) {
	t.see(t.message(what, object, class, values, stamp))
}

func (t *tap) message(what, object, class string, values hla.Values, stamp hla.Time) Message {
	m := Message{Federate: t.name, What: what, Now: t.now, Wall: host.Now(), Object: object, Class: class}
	if stamp != hla.Unstamped {
		m.Stamp = &stamp
	}
	if len(values) > 0 {
		m.Values = make(map[string][]byte, len(values))
	}
	for _, v := range values {
		m.Values[v.Name] = v.Data
	}
	return m
}

func (t *tap) Poll() (hla.Callback, bool) {
	cb, ok := t.Federate.Poll()
	switch cb.Kind {
	case hla.Granted, hla.ConstrainedOn:
		t.now = cb.Time
	case hla.RegulationOn:
		t.now = cb.Time
		fallthrough
	case hla.Acquired, hla.Received, hla.Reflected, hla.Removed: // the sender has logged the values
		stamp := hla.Unstamped
		if cb.Ordered {
			stamp = cb.Time
		}
		m := t.message(string(cb.Kind), cb.Object, cb.Class, nil, stamp)
		if cb.Kind == hla.Received {
			tag := ReadTag(cb.Tag)
			m.ID, m.Causes = tag.ID, tag.Causes
			t.tags.saw(cb.Class, cb.Values, tag.ID)
		}
		t.see(m)
	default:
	}
	return cb, ok
}

func (t *tap) RegisterObject(class, object string) error {
	t.note(Registered, object, class, nil, hla.Unstamped)
	return t.Federate.RegisterObject(class, object)
}

func (t *tap) UpdateAttributes(object string, values hla.Values, tag []byte, at hla.Time) error {
	t.note(Updated, object, "", values, at)
	return t.Federate.UpdateAttributes(object, values, tag, at)
}

func (t *tap) SendInteraction(class string, values hla.Values, tag []byte, at hla.Time) error {
	m, ours := t.message(Sent, "", class, values, at), t.tags.next(t.name, class, values, max(at, t.now))
	m.ID, m.Causes = ours.ID, ours.Causes
	if t.see(m); tag == nil {
		tag, _ = json.Marshal(ours) // text and numbers
	}
	return t.Federate.SendInteraction(class, values, tag, at)
}

func (t *tap) Divest(object string, attributes []string) error {
	t.note(Divested, object, "", nil, hla.Unstamped)
	return t.Federate.Divest(object, attributes)
}

func (t *tap) DisableTimeRegulation() error {
	t.note(RegulationOff, "", "", nil, hla.Unstamped)
	return t.Federate.DisableTimeRegulation()
}

func (t *tap) Resign() error {
	t.note(Resigned, "", "", nil, hla.Unstamped)
	return t.Federate.Resign()
}
