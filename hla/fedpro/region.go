package fedpro

import "github.com/tidelock/tidelock/hla"

func (f *federate) regionHandles(names []string) []string {
	return f.lookUp(f.regions, names, errRegion)
}

// inRegions gives a handle, and then one pair of attributes and regions.
func (f *federate) inRegions(handle string, c *class, attributes, regions []string) message {
	pair := message{}.withHandles(1, f.lookUp(c.handles, attributes, c.undefinedMember)).withHandles(2, f.regionHandles(regions))
	return message{}.withHandle(1, handle).with(2, message{}.with(1, pair))
}

func (f *federate) SetRegion(name string, ranges []hla.Range) error {
	var dimensions []string
	for _, r := range ranges {
		if f.dimensions[r.Dimension] == "" {
			f.dimensions[r.Dimension] = f.ask(doGetDimensionHandle, message{}.withText(1, r.Dimension))
		}
		dimensions = append(dimensions, f.dimensions[r.Dimension])
	}
	handle, exists := f.regions[name]
	if !exists {
		handle = f.ask(doCreateRegion, message{}.withHandles(1, dimensions))
	}
	if f.err == nil {
		f.regions[name] = handle
	}
	for i, r := range ranges {
		f.ask(doSetRangeBounds, message{}.withHandle(1, handle).withHandle(2, dimensions[i]).with(3, bounds(r)))
	}
	return f.do(doCommitRegions, message{}.withHandles(1, []string{handle}))
}

func bounds(r hla.Range) message {
	return message{}.withInt(1, uint64(r.Lower)).withInt(2, uint64(r.Upper))
}

func (f *federate) DeleteRegion(name string) error {
	err := f.do(doDeleteRegion, message{}.withHandle(1, f.regionHandles([]string{name})[0]))
	if err == nil {
		delete(f.regions, name)
	}
	return err
}

func (f *federate) SubscribeObjectClassIn(class string, attributes, regions []string) error {
	c := f.class(&f.objectClasses, class)
	return f.do(doSubscribeObjectClassIn, f.inRegions(c.handle, c, attributes, regions).withBool(3, true))
}

func (f *federate) UnsubscribeObjectClassIn(class string, attributes, regions []string) error {
	c := f.class(&f.objectClasses, class)
	return f.do(doUnsubscribeObjectClassIn, f.inRegions(c.handle, c, attributes, regions))
}

func (f *federate) SubscribeInteractionClassIn(class string, regions []string) error {
	c := f.class(&f.interactionClasses, class)
	return f.do(doSubscribeInteractionClassIn, message{}.withHandle(1, c.handle).withBool(2, true).withHandles(3, f.regionHandles(regions)))
}

func (f *federate) UnsubscribeInteractionClassIn(class string, regions []string) error {
	c := f.class(&f.interactionClasses, class)
	return f.do(doUnsubscribeInteractionClassIn, message{}.withHandle(1, c.handle).withHandles(2, f.regionHandles(regions)))
}

func (f *federate) Associate(object string, attributes, regions []string) error {
	o := f.object(object)
	return f.do(doAssociate, f.inRegions(o.handle, o.class, attributes, regions))
}

func (f *federate) Unassociate(object string, attributes, regions []string) error {
	o := f.object(object)
	return f.do(doUnassociate, f.inRegions(o.handle, o.class, attributes, regions))
}

const errRegion hla.Exception = "InvalidRegion"
