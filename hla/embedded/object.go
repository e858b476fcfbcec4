package embedded

import (
	"cmp"
	"slices"

	"github.com/tidelock/tidelock/hla"
)

type object struct {
	name       string
	class      *hla.Class
	producer   string
	attributes []attribute
	deleted    bool
	describe   func(attribute string) []byte // of a management object, which the RTI owns
}

// A message is a callback that is subject to time management.
type message struct {
	hla.Callback
	object *object
}

func (f *federate) RegisterObject(class, name string) error {
	return f.RegisterObjectIn(class, name, nil, nil)
}

func (f *federate) RegisterObjectIn(class, name string, attributes, regions []string) error {
	return f.onClass(class, attributes, func(class *hla.Class) error {
		if f.fed.named[name] != nil {
			return raise("ObjectInstanceNameInUse", "%s", name)
		}
		return f.register(class, name, [][]string{attributes}, [][]string{regions})
	})
}

// register gives each set of attributes its own set of regions.
func (f *federate) register(class *hla.Class, name string, attributes, regionNames [][]string) (err error) {
	published := f.published[class]
	if published == nil {
		return raise("ObjectClassNotPublished", "%s", class.Name)
	}
	regions := make([][]*region, len(regionNames))
	for i := range regions {
		if regions[i], err = f.regionsFor(class, regionNames[i]); err != nil {
			return err
		}
	}
	o := f.fed.add(class, name, f.name)
	for i := range o.attributes {
		if a := &o.attributes[i]; slices.Contains(published, a.name) {
			a.owner = f
		}
	}
	for i := range regions {
		f.associate(o, attributes[i], regions[i])
	}
	f.known[o] = class
	f.fed.show(o)
	return nil
}

// add makes an object of which nobody knows, or owns anything.
func (fed *federation) add(class *hla.Class, name, producer string) *object {
	names := append(class.Names(), hla.PrivilegeToDelete)
	o := &object{name: name, class: class, producer: producer, attributes: make([]attribute, len(names))}
	for i, a := range names {
		o.attributes[i].name = a
	}
	fed.objects, fed.named[name] = append(fed.objects, o), o
	return o
}

// KnownClass returns the class that f knows an object as.
func (f *federate) KnownClass(name string) (class string, err error) {
	err = f.anyTime(func() error {
		known := f.known[f.fed.named[name]]
		if known == nil {
			return raise(hla.ErrUnknown, "%s", name)
		}
		class = known.Name
		return nil
	})
	return class, err
}

func (fed *federation) show(o *object) {
	for _, m := range fed.members {
		m.discover(o)
	}
}

func (f *federate) discoverAll() {
	for _, o := range f.fed.objects {
		if f.known[o] != nil {
			continue
		}
		if f.discover(o); f.known[o] != nil {
			f.offerUnowned(o, f.published[f.known[o]])
		}
	}
}

// discover tells f of o, as the nearest class that it subscribes to, once some of o is in its regions.
func (f *federate) discover(o *object) {
	if o.deleted || f.known[o] != nil {
		return
	}
	for class := o.class; class != nil && (o.describe == nil || class == o.class); class = class.Parent {
		_, found := f.subscribed[class]
		interests := f.regional[class]
		for i := 0; !found && interests != nil && i < len(o.attributes); i++ {
			a := &o.attributes[i]
			found = a.owner != nil && interested(interests, a.name, a.regions)
		}
		if found {
			f.known[o] = class
			f.notifyAbout(o, hla.Callback{Kind: hla.Discovered, Object: o.name, Class: class.Name, Producer: o.producer})
			if o.describe != nil {
				f.report(o, f.subscribed[class])
			}
		}
		if found || interests != nil {
			return
		}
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
	if len(values) == 0 {
		return
	}
	for _, m := range f.fed.members {
		if m == f {
			continue
		}
		if len(m.regional) > 0 {
			m.discover(o) // a new owner may have other regions
		}
		if class := m.known[o]; class != nil {
			wanted, interests := m.subscribed[class], m.regional[class]
			cb.Values = keep(values, func(a string) bool {
				return slices.Contains(wanted, a) || interests != nil && interested(interests, a, o.attribute(a).regions)
			})
			if len(cb.Values) > 0 {
				m.post(message{cb, o})
			}
		}
	}
}

func (f *federate) RequestClassUpdate(name string, attributes []string) error {
	return f.RequestClassUpdateTagged(name, attributes, nil)
}

func (f *federate) RequestClassUpdateTagged(name string, attributes []string, tag []byte) error {
	return f.onClass(name, attributes, func(class *hla.Class) error {
		for _, o := range f.fed.objects {
			if !o.deleted && o.class.Is(class) {
				f.askOwners(o, attributes, tag)
			}
		}
		return nil
	})
}

func (f *federate) RequestUpdate(name string, attributes []string) error {
	return f.RequestUpdateTagged(name, attributes, nil)
}

func (f *federate) RequestUpdateTagged(name string, attributes []string, tag []byte) error {
	return f.onObject(name, attributes, func(o *object) error {
		f.askOwners(o, attributes, tag)
		return nil
	})
}

func (f *federate) askOwners(o *object, attributes []string, tag []byte) {
	if o.describe != nil {
		f.report(o, attributes)
		return
	}
	for _, m := range f.fed.members {
		owned := slices.DeleteFunc(slices.Clone(attributes), func(a string) bool { return o.owner(a) != m })
		if m != f && len(owned) > 0 {
			m.notifyAbout(o, hla.Callback{Kind: hla.UpdateRequested, Object: o.name, Attributes: owned, Tag: tag})
		}
	}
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
	for i := range o.attributes {
		o.dissociate(&o.attributes[i], nil)
	}
	delete(f.fed.named, o.name)
	delete(f.known, o)
	f.fed.freeName(o)
	for _, m := range f.fed.members {
		if m.known[o] != nil {
			m.post(message{hla.Callback{Kind: hla.Removed, Object: o.name, Tag: tag, Time: at, Ordered: ordered, Producer: f.name}, o})
			m.linger(o)
		}
	}
}

// sweep forgets deleted objects.
func (fed *federation) sweep() {
	fed.objects = slices.DeleteFunc(fed.objects, func(o *object) bool { return o.deleted })
}

func (f *federate) SendInteraction(name string, values hla.Values, tag []byte, at hla.Time) error {
	return f.SendInteractionIn(name, values, nil, tag, at)
}

func (f *federate) SendInteractionIn(name string, values hla.Values, regionNames []string, tag []byte, at hla.Time) error {
	return f.onInteraction(name, func(class *hla.Class) error {
		if _, ok := f.published[class]; !ok {
			return raise("InteractionClassNotPublished", "%s", name)
		}
		ordered := f.stamps(at) && class.Ordered
		if err := cmp.Or(parametersDefined(class, values), f.checkStamp(at, ordered)); err != nil {
			return err
		}
		regions, err := f.regionsFor(class, regionNames)
		if err == nil {
			f.broadcast(class, regions, hla.Callback{Values: values, Tag: tag, Time: at, Ordered: ordered})
		}
		return err
	})
}

func parametersDefined(class *hla.Class, values hla.Values) error {
	for _, v := range values {
		if class.Member(v.Name) == nil {
			return raise("InteractionParameterNotDefined", "%s has no %s", class.Name, v.Name)
		}
	}
	return nil
}

// broadcast gives an interaction to each other member, as the nearest class that it subscribes to.
func (f *federate) broadcast(class *hla.Class, regions []*region, cb hla.Callback) {
	values := cb.Values
	cb.Kind, cb.Producer = hla.Received, f.name
	for _, m := range f.fed.members {
		for as := class; m != f && as != nil; as = as.Parent {
			if _, ok := m.subscribed[as]; ok || interested(m.regional[as], "", regions) {
				cb.Class, cb.Values = as.Name, keep(values, func(p string) bool { return as.Member(p) != nil })
				m.post(message{Callback: cb})
				break
			}
		}
	}
}

// deliver hands a message over. Nothing follows an object's removal.
func (f *federate) deliver(m message) {
	switch {
	case m.object == nil:
		f.notify(m.Callback)
	case f.known[m.object] != nil:
		if m.Kind == hla.Removed {
			delete(f.known, m.object)
		}
		f.notifyAbout(m.object, m.Callback)
	}
}
