package embedded

import (
	"slices"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/internal/served"
)

// A topic is what an advisory is about: a class, or an attribute of an object.
type topic struct {
	class     string
	object    *object
	attribute string
}

var adviceOff = map[hla.Kind]hla.Kind{
	served.RegistrationOn: served.RegistrationOff, served.InteractionsOn: served.InteractionsOff,
	served.UpdatesOn: served.UpdatesOff, served.InScope: served.OutOfScope,
}

// WantAdvice turns an advisory on or off. It is named by its callback for "on".
func (f *federate) WantAdvice(kind hla.Kind, wanted bool) error {
	return f.service(func() error {
		if f.advice == nil {
			f.advice = map[hla.Kind]map[topic]bool{}
		}
		if !wanted {
			delete(f.advice, kind)
		} else if f.advice[kind] == nil {
			f.advice[kind] = map[topic]bool{}
		}
		return nil
	})
}

// Advise sends the advisories that are due. A server calls it after each service that can change one.
func (f *federate) Advise() {
	f.fed.mu.Lock()
	defer f.fed.mu.Unlock()
	f.fed.advise()
}

func (fed *federation) advise() {
	for _, f := range fed.members {
		for kind, told := range f.advice {
			now := f.relevant(kind)
			f.adviseOf(adviceOff[kind], told, now)
			f.adviseOf(kind, now, told)
			f.advice[kind] = now
		}
	}
}

// adviseOf tells f of the topics that are in one set but not in the other.
func (f *federate) adviseOf(kind hla.Kind, in, notIn map[topic]bool) {
	attributes := map[*object][]string{}
	for t := range in {
		switch {
		case notIn[t]:
		case t.object == nil:
			f.notify(hla.Callback{Kind: kind, Class: t.class})
		case !t.object.deleted:
			attributes[t.object] = append(attributes[t.object], t.attribute)
		}
	}
	for o, names := range attributes {
		f.notify(hla.Callback{Kind: kind, Object: o.name, Attributes: union(names, nil)})
	}
}

// relevant returns the topics for which an advisory is on.
func (f *federate) relevant(kind hla.Kind) map[topic]bool {
	topics := map[topic]bool{}
	anyOther := func(wants func(*federate) bool) bool {
		return slices.ContainsFunc(f.fed.members, func(m *federate) bool { return m != f && wants(m) })
	}
	if kind == served.RegistrationOn || kind == served.InteractionsOn {
		for class := range f.published {
			ofObjects := f.fed.model.Objects[class.Name] == class
			if ofObjects == (kind == served.RegistrationOn) && anyOther(func(m *federate) bool { return m.subscribesTo(class) }) {
				topics[topic{class: class.Name}] = true
			}
		}
		return topics
	}
	for o := range f.known {
		for i := range o.attributes {
			a := &o.attributes[i]
			if kind == served.InScope && a.owner != nil && a.owner != f && f.reflects(o, a) ||
				kind == served.UpdatesOn && a.owner == f && anyOther(func(m *federate) bool { return m.reflects(o, a) }) {
				topics[topic{object: o, attribute: a.name}] = true
			}
		}
	}
	return topics
}

// subscribesTo reports whether f subscribes to a class or to one above it.
func (f *federate) subscribesTo(class *hla.Class) bool {
	for ; class != nil; class = class.Parent {
		if _, ok := f.subscribed[class]; ok || f.regional[class] != nil {
			return true
		}
	}
	return false
}

func (f *federate) reflects(o *object, a *attribute) bool {
	class := f.known[o]
	return slices.Contains(f.subscribed[class], a.name) || interested(f.regional[class], a.name, a.regions)
}
