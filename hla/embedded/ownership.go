package embedded

import (
	"slices"

	"github.com/tidelock/tidelock/hla"
)

type attribute struct {
	name    string
	owner   *federate
	offered bool        // a negotiated divestiture is open
	takers  []*federate // that have asked to acquire, first come first
	regions []*region   // that its owner's updates go to; none is everywhere
}

func (o *object) attribute(name string) *attribute {
	for i := range o.attributes {
		if o.attributes[i].name == name {
			return &o.attributes[i]
		}
	}
	return nil
}

func (o *object) owner(name string) *federate { return o.attribute(name).owner }

func (f *federate) owns(o *object, name string) error {
	a := o.attribute(name)
	if a == nil {
		return raise("AttributeNotDefined", "%s has no %s", o.class.Name, name)
	}
	if a.owner != f {
		return raise(hla.ErrNotOwned, "%s of %s", name, o.name)
	}
	return nil
}

// tell gives f one callback, with those of the attributes that concern it.
func (f *federate) tell(kind hla.Kind, o *object, attributes []string, concerns func(*federate, *attribute) bool) {
	var names []string
	for _, name := range attributes {
		if concerns(f, o.attribute(name)) {
			names = append(names, name)
		}
	}
	if names != nil {
		f.notifyAbout(o, hla.Callback{Kind: kind, Object: o.name, Attributes: names})
	}
}

func (f *federate) tellOthers(kind hla.Kind, o *object, attributes []string, concerns func(*federate, *attribute) bool) {
	for _, m := range f.fed.members {
		if m != f {
			m.tell(kind, o, attributes, concerns)
		}
	}
}

func (f *federate) mayOwn(o *object, a *attribute) bool {
	return o.describe == nil && slices.Contains(f.published[f.known[o]], a.name)
}

// offerUnowned offers f, which has just become able to own these attributes, those that seek an owner.
func (f *federate) offerUnowned(o *object, attributes []string) {
	f.tell(hla.Offered, o, attributes, func(_ *federate, a *attribute) bool {
		return f.mayOwn(o, a) && (a.owner == nil || a.owner != f && a.offered && len(a.takers) == 0)
	})
}

// onOwned runs a service on attributes that f owns, if each passes check.
func (f *federate) onOwned(name string, attributes []string, check func(*attribute) hla.Exception, do func(*object)) error {
	return f.onObject(name, attributes, func(o *object) error {
		for _, a := range attributes {
			if err := f.owns(o, a); err != nil {
				return err
			}
			if exception := check(o.attribute(a)); exception != "" {
				return raise(exception, "%s of %s", a, name)
			}
		}
		do(o)
		return nil
	})
}

func isOffered(a *attribute) hla.Exception {
	if !a.offered {
		return hla.ErrNotOffered
	}
	return ""
}

func (f *federate) Offer(name string, attributes []string) error {
	return f.onOwned(name, attributes, func(a *attribute) hla.Exception {
		if a.offered {
			return "AttributeAlreadyBeingDivested"
		}
		return ""
	}, func(o *object) {
		for _, a := range attributes {
			o.attribute(a).offered = true
		}
		f.tell(hla.ConfirmRequested, o, attributes, func(_ *federate, a *attribute) bool { return len(a.takers) > 0 })
		f.tellOthers(hla.Offered, o, attributes, func(m *federate, a *attribute) bool { return len(a.takers) == 0 && m.mayOwn(o, a) })
	})
}

func (f *federate) CancelOffer(name string, attributes []string) error {
	return f.onOwned(name, attributes, isOffered, func(o *object) {
		for _, a := range attributes {
			o.attribute(a).offered = false
		}
	})
}

func (f *federate) ConfirmDivestiture(name string, attributes []string) error {
	return f.onOwned(name, attributes, func(a *attribute) hla.Exception {
		if a.offered && len(a.takers) == 0 {
			return "NoAcquisitionPending"
		}
		return isOffered(a)
	}, func(o *object) { f.release(o, attributes) })
}

func (f *federate) Divest(name string, attributes []string) error {
	return f.onOwned(name, attributes, func(*attribute) hla.Exception { return "" }, func(o *object) { f.release(o, attributes) })
}

// release passes each attribute to its first taker, and seeks owners for the rest.
func (f *federate) release(o *object, attributes []string) {
	for _, name := range attributes {
		a := o.attribute(name)
		if a.owner != f { // named twice
			continue
		}
		a.owner, a.offered = nil, false
		o.dissociate(a, nil)
		if len(a.takers) > 0 {
			a.owner, a.takers = a.takers[0], a.takers[1:]
		}
	}
	f.tellOthers(hla.Acquired, o, attributes, func(m *federate, a *attribute) bool { return a.owner == m })
	f.tellOthers(hla.ReleaseRequested, o, attributes, func(m *federate, a *attribute) bool { return a.owner == m && len(a.takers) > 0 })
	f.tellOthers(hla.Offered, o, attributes, func(m *federate, a *attribute) bool { return a.owner == nil && m.mayOwn(o, a) })
}

// abandon ends all that a resigning federate has to do with o.
func (f *federate) abandon(o *object) {
	var owned []string
	for i := range o.attributes {
		a := &o.attributes[i]
		a.takers = slices.DeleteFunc(a.takers, func(m *federate) bool { return m == f })
		if a.owner == f && !o.deleted {
			owned = append(owned, a.name)
		}
	}
	f.release(o, owned)
}

// onWanted runs a service on attributes that f may acquire.
func (f *federate) onWanted(name string, attributes []string, do func(*object)) error {
	return f.onObject(name, attributes, func(o *object) error {
		for _, a := range attributes {
			if o.owner(a) == f {
				return raise("FederateOwnsAttributes", "%s of %s", a, name)
			}
			if !f.mayOwn(o, o.attribute(a)) {
				return raise("AttributeNotPublished", "%s of %s", a, name)
			}
		}
		do(o)
		return nil
	})
}

// AcquireIfAvailable takes the attributes that have no owner, and returns the rest.
func (f *federate) AcquireIfAvailable(name string, attributes []string) (unavailable []string, err error) {
	err = f.onWanted(name, attributes, func(o *object) {
		for _, name := range attributes {
			if a := o.attribute(name); a.owner == nil {
				a.owner = f
			} else if a.owner != f {
				unavailable = append(unavailable, name)
			}
		}
		f.tell(hla.Acquired, o, attributes, func(_ *federate, a *attribute) bool { return a.owner == f })
	})
	return unavailable, err
}

func (f *federate) CancelAcquisition(name string, attributes []string) error {
	return f.onObject(name, attributes, func(o *object) error {
		for _, a := range attributes {
			if o.owner(a) == f {
				return raise("AttributeAlreadyOwned", "%s of %s", a, name)
			}
			if !slices.Contains(o.attribute(a).takers, f) {
				return raise("AttributeAcquisitionWasNotRequested", "%s of %s", a, name)
			}
		}
		for _, name := range attributes {
			a := o.attribute(name)
			a.takers = slices.DeleteFunc(a.takers, func(m *federate) bool { return m == f })
		}
		return nil
	})
}

// DivestIfWanted gives up, and returns, the attributes that another federate has asked for.
func (f *federate) DivestIfWanted(name string, attributes []string) (wanted []string, err error) {
	err = f.onOwned(name, attributes, func(*attribute) hla.Exception { return "" }, func(o *object) {
		wanted = slices.DeleteFunc(slices.Clone(attributes), func(a string) bool { return len(o.attribute(a).takers) == 0 })
		f.release(o, wanted)
	})
	return wanted, err
}

// Owner returns the name of an attribute's owner, or "".
func (f *federate) Owner(name, attribute string) (owner string, err error) {
	err = f.onObject(name, []string{attribute}, func(o *object) error {
		if m := o.owner(attribute); m != nil {
			owner = m.name
		}
		return nil
	})
	return owner, err
}

func (f *federate) Acquire(name string, attributes []string) error {
	return f.onWanted(name, attributes, func(o *object) {
		for _, name := range attributes {
			if a := o.attribute(name); a.owner == nil {
				a.owner = f
			} else if !slices.Contains(a.takers, f) {
				a.takers = append(a.takers, f)
			}
		}
		f.tell(hla.Acquired, o, attributes, func(_ *federate, a *attribute) bool { return a.owner == f })
		f.tellOthers(hla.ConfirmRequested, o, attributes, func(m *federate, a *attribute) bool { return a.owner == m && a.offered })
		f.tellOthers(hla.ReleaseRequested, o, attributes, func(m *federate, a *attribute) bool { return a.owner == m && !a.offered })
	})
}
