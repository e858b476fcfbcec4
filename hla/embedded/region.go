package embedded

import (
	"slices"

	"github.com/tidelock/tidelock/hla"
)

type region struct {
	name    string
	ranges  []hla.Range
	objects map[*object]int // how many of each one's attributes are updated in it
}

// An interest is a subscription in one region. That to an interaction has the one attribute "".
type interest struct {
	region     *region
	attributes []string
}

var wholeInteraction = []string{""}

func (r *region) overlaps(other *region) (shared bool) {
	for _, a := range r.ranges {
		for _, b := range other.ranges {
			if a.Dimension == b.Dimension {
				if a.Lower >= b.Upper || b.Lower >= a.Upper {
					return false
				}
				shared = true
			}
		}
	}
	return shared
}

// interested reports whether an attribute that is sent in these regions meets one of the interests.
func interested(interests []interest, attribute string, sent []*region) bool {
	for _, in := range interests {
		if (len(sent) == 0 || slices.ContainsFunc(sent, in.region.overlaps)) && slices.Contains(in.attributes, attribute) {
			return true
		}
	}
	return false
}

func (f *federate) SetRegion(name string, ranges []hla.Range) error {
	return f.service(func() error {
		r := f.regions[name]
		for _, s := range ranges {
			switch bound, ok := f.fed.model.Dimensions[s.Dimension]; {
			case !ok:
				return raise("InvalidDimensionHandle", "the model has no dimension %s", s.Dimension)
			case s.Lower >= s.Upper || s.Upper > bound:
				return raise("InvalidRangeBound", "[%d, %d) is no range of %s, which ends at %d", s.Lower, s.Upper, s.Dimension, bound)
			case r != nil && (len(ranges) != len(r.ranges) || !slices.ContainsFunc(r.ranges, func(o hla.Range) bool { return o.Dimension == s.Dimension })):
				return raise("RegionDoesNotContainSpecifiedDimension", "the dimensions of %s cannot change", name)
			}
		}
		if len(ranges) == 0 {
			return raise("InvalidRegion", "%s needs a range", name)
		}
		if r == nil {
			if r = (&region{name: name, objects: map[*object]int{}}); f.regions == nil {
				f.regions = map[string]*region{}
			}
			f.regions[name] = r
		}
		r.ranges = slices.Clone(ranges)
		for o := range r.objects {
			f.fed.show(o)
		}
		if objects, _ := f.subscribesIn(r); objects {
			f.discoverAll()
		}
		return nil
	})
}

func (f *federate) subscribesIn(r *region) (objects, anything bool) {
	for class, interests := range f.regional {
		if slices.ContainsFunc(interests, func(in interest) bool { return in.region == r }) {
			objects, anything = objects || f.fed.model.Objects[class.Name] == class, true
		}
	}
	return objects, anything
}

func (f *federate) DeleteRegion(name string) error {
	return f.service(func() error {
		r := f.regions[name]
		if r == nil {
			return raise("InvalidRegion", "%s", name)
		}
		if _, subscribed := f.subscribesIn(r); subscribed || len(r.objects) > 0 {
			return raise("RegionInUseForUpdateOrSubscription", "%s", name)
		}
		delete(f.regions, name)
		return nil
	})
}

// regionsFor finds regions of f's whose dimensions the class has.
func (f *federate) regionsFor(class *hla.Class, names []string) (regions []*region, err error) {
	for _, name := range names {
		r := f.regions[name]
		if r == nil {
			return nil, raise("InvalidRegion", "%s", name)
		}
		for _, s := range r.ranges {
			c := class
			for c != nil && !slices.Contains(c.Dimensions, s.Dimension) {
				c = c.Parent
			}
			if c == nil {
				return nil, raise("InvalidRegionContext", "%s has no dimension %s", class.Name, s.Dimension)
			}
		}
		regions = append(regions, r)
	}
	return regions, nil
}

func without(a, b []string) []string {
	return slices.DeleteFunc(slices.Clone(a), func(s string) bool { return slices.Contains(b, s) })
}

// changeInterests combines the attributes with those of the class that f wants in each region.
func (f *federate) changeInterests(class *hla.Class, attributes, names []string, combine func(a, b []string) []string) error {
	regions, err := f.regionsFor(class, names)
	interests := f.regional[class]
	for _, r := range regions {
		i := slices.IndexFunc(interests, func(in interest) bool { return in.region == r })
		if i < 0 {
			i, interests = len(interests), append(interests, interest{region: r})
		}
		interests[i].attributes = combine(interests[i].attributes, attributes)
	}
	if f.regional == nil {
		f.regional = map[*hla.Class][]interest{}
	}
	f.regional[class] = slices.DeleteFunc(interests, func(in interest) bool { return len(in.attributes) == 0 })
	if len(f.regional[class]) == 0 {
		delete(f.regional, class)
	}
	return err
}

func (f *federate) SubscribeObjectClassIn(name string, attributes, regions []string) error {
	return f.onClass(name, attributes, func(class *hla.Class) error {
		defer f.discoverAll()
		return f.changeInterests(class, attributes, regions, union)
	})
}

func (f *federate) UnsubscribeObjectClassIn(name string, attributes, regions []string) error {
	return f.onClass(name, attributes, func(class *hla.Class) error { return f.changeInterests(class, attributes, regions, without) })
}

func (f *federate) SubscribeInteractionClassIn(name string, regions []string) error {
	return f.onInteraction(name, func(class *hla.Class) error { return f.changeInterests(class, wholeInteraction, regions, union) })
}

func (f *federate) UnsubscribeInteractionClassIn(name string, regions []string) error {
	return f.onInteraction(name, func(class *hla.Class) error { return f.changeInterests(class, wholeInteraction, regions, without) })
}

func (f *federate) Associate(name string, attributes, regionNames []string) error {
	return f.onObject(name, attributes, func(o *object) error {
		regions, err := f.regionsFor(o.class, regionNames)
		f.associate(o, attributes, regions)
		f.fed.show(o)
		return err
	})
}

func (f *federate) associate(o *object, attributes []string, regions []*region) {
	for _, name := range attributes {
		a := o.attribute(name)
		for _, r := range regions {
			if a.owner == f && !slices.Contains(a.regions, r) {
				a.regions = append(a.regions, r)
				r.objects[o]++
			}
		}
	}
}

func (f *federate) Unassociate(name string, attributes, regionNames []string) error {
	return f.onObject(name, attributes, func(o *object) error {
		regions, err := f.regionsFor(o.class, regionNames)
		for _, r := range regions {
			for _, a := range attributes {
				o.dissociate(o.attribute(a), r)
			}
		}
		return err
	})
}

// dissociate takes an attribute out of one region or, given nil, out of all.
func (o *object) dissociate(a *attribute, from *region) {
	a.regions = slices.DeleteFunc(a.regions, func(r *region) bool {
		if from != nil && r != from {
			return false
		}
		if r.objects[o]--; r.objects[o] == 0 {
			delete(r.objects, o)
		}
		return true
	})
}
