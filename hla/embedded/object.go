package embedded

import (
	"slices"

	"github.com/tidelock/tidelock/hla"
)

type object struct {
	name       string
	class      *hla.Class
	producer   string
	attributes []attribute
	deleted    bool
}

// A message is a callback that is subject to time management.
type message struct {
	hla.Callback
	object *object
}

func (f *federate) RegisterObject(className, name string) error {
	return f.service(func() error {
		class, err := f.fed.objectClass(className, nil)
		switch {
		case err != nil:
			return err
		case f.published[class] == nil:
			return raise("ObjectClassNotPublished", "%s", className)
		case f.fed.named[name] != nil:
			return raise("ObjectInstanceNameInUse", "%s", name)
		}
		o := &object{name: name, class: class, producer: f.name}
		for _, a := range append(class.Names(), hla.PrivilegeToDelete) {
			o.attributes = append(o.attributes, attribute{name: a})
			if slices.Contains(f.published[class], a) {
				o.attribute(a).owner = f
			}
		}
		f.fed.objects, f.fed.named[name], f.known[o] = append(f.fed.objects, o), o, class
		for _, m := range f.fed.members {
			m.discover(o)
		}
		return nil
	})
}

func (f *federate) discover(o *object) {
	if class := f.nearest(o.class); class != nil && f.known[o] == nil && !o.deleted {
		f.known[o] = class
		f.notify(hla.Callback{Kind: hla.Discovered, Object: o.name, Class: class.Name, Producer: o.producer})
	}
}

// onObject runs a service on attributes of an object that f knows.
func (f *federate) onObject(name string, attributes []string, do func(*object) error) error {
	return f.service(func() error {
		o := f.fed.named[name]
		if f.known[o] == nil {
			return raise(hla.ErrUnknown, "%s", name)
		}
		if err := defined(f.known[o], attributes); err != nil {
			return err
		}
		return do(o)
	})
}

func keep(values hla.Values, want func(name string) bool) hla.Values {
	unwanted := func(v hla.Value) bool { return !want(v.Name) }
	if !slices.ContainsFunc(values, unwanted) {
		return values
	}
	return slices.DeleteFunc(slices.Clone(values), unwanted)
}

func (f *federate) UpdateAttributes(name string, values hla.Values, tag []byte, at hla.Time) error {
	return f.onObject(name, nil, func(o *object) error {
		for _, v := range values {
			if err := f.owns(o, v.Name); err != nil {
				return err
			}
		}
		stamped := func(a string) bool { return f.stamps(at) && o.class.Member(a).Ordered }
		ordered := keep(values, stamped)
		if err := f.checkStamp(at, len(ordered) > 0); err != nil {
			return err
		}
		cb := hla.Callback{Kind: hla.Reflected, Object: name, Tag: tag, Time: at, Producer: f.name}
		f.reflect(o, cb, keep(values, func(a string) bool { return !stamped(a) }))
		cb.Ordered = true
		f.reflect(o, cb, ordered)
		return nil
	})
}

func (f *federate) reflect(o *object, cb hla.Callback, values hla.Values) {
	for _, m := range f.fed.members {
		if class := m.known[o]; m != f && class != nil {
			wanted := m.subscribed[class]
			if cb.Values = keep(values, func(a string) bool { return slices.Contains(wanted, a) }); len(cb.Values) > 0 {
				m.post(message{cb, o})
			}
		}
	}
}

func (f *federate) RequestUpdate(name string, attributes []string) error {
	return f.onObject(name, attributes, func(o *object) error {
		f.tellOthers(hla.UpdateRequested, o, attributes, func(m *federate, a *attribute) bool { return a.owner == m })
		return nil
	})
}

func (f *federate) DeleteObject(name string, tag []byte, at hla.Time) error {
	return f.onObject(name, nil, func(o *object) error {
		if o.owner(hla.PrivilegeToDelete) != f {
			return raise("DeletePrivilegeNotHeld", "%s", name)
		}
		if err := f.checkStamp(at, f.stamps(at)); err != nil {
			return err
		}
		f.remove(o, tag, at, f.stamps(at))
		if len(f.fed.objects) > 2*len(f.fed.named) {
			f.fed.sweep()
		}
		return nil
	})
}

func (f *federate) remove(o *object, tag []byte, at hla.Time, ordered bool) {
	if o.deleted {
		return
	}
	o.deleted = true
	delete(f.fed.named, o.name)
	delete(f.known, o)
	for _, m := range f.fed.members {
		if m.known[o] != nil {
			m.post(message{hla.Callback{Kind: hla.Removed, Object: o.name, Tag: tag, Time: at, Ordered: ordered, Producer: f.name}, o})
		}
	}
}

// sweep forgets deleted objects.
func (fed *federation) sweep() {
	fed.objects = slices.DeleteFunc(fed.objects, func(o *object) bool { return o.deleted })
}

func (f *federate) SendInteraction(name string, values hla.Values, tag []byte, at hla.Time) error {
	return f.service(func() error {
		class, err := f.fed.interactionClass(name)
		if err != nil {
			return err
		}
		if _, ok := f.published[class]; !ok {
			return raise("InteractionClassNotPublished", "%s", name)
		}
		for _, v := range values {
			if class.Member(v.Name) == nil {
				return raise("InteractionParameterNotDefined", "%s has no %s", name, v.Name)
			}
		}
		ordered := f.stamps(at) && class.Ordered
		if err := f.checkStamp(at, ordered); err != nil {
			return err
		}
		for _, m := range f.fed.members {
			if as := m.nearest(class); m != f && as != nil {
				m.post(message{Callback: hla.Callback{
					Kind: hla.Received, Class: as.Name, Tag: tag, Time: at, Ordered: ordered, Producer: f.name,
					Values: keep(values, func(p string) bool { return as.Member(p) != nil }),
				}})
			}
		}
		return nil
	})
}

// deliver hands a message over. Nothing follows an object's removal.
func (f *federate) deliver(m message) {
	if m.object != nil && f.known[m.object] == nil {
		return
	}
	if m.Kind == hla.Removed {
		delete(f.known, m.object)
	}
	f.notify(m.Callback)
}
