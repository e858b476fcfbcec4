package embedded

import (
	"slices"

	"github.com/tidelock/tidelock/hla"
)

func (fed *federation) objectClass(name string, attributes []string) (*hla.Class, error) {
	class := fed.model.Objects[name]
	if class == nil {
		return nil, raise("ObjectClassNotDefined", "%s", name)
	}
	return class, defined(class, attributes)
}

func defined(class *hla.Class, attributes []string) error {
	for _, a := range attributes {
		if class.Member(a) == nil {
			return raise("AttributeNotDefined", "%s has no %s", class.Name, a)
		}
	}
	return nil
}

func (fed *federation) interactionClass(name string) (*hla.Class, error) {
	class := fed.model.Interactions[name]
	if class == nil {
		return nil, raise("InteractionClassNotDefined", "%s", name)
	}
	return class, nil
}

func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

func (f *federate) PublishObjectClass(name string, attributes []string) error {
	return f.onClass(name, attributes, func(class *hla.Class) error {
		before := f.published[class]
		f.published[class] = union(before, append(slices.Clone(attributes), hla.PrivilegeToDelete))
		added := without(f.published[class], before)
		for _, o := range f.fed.objects {
			if !o.deleted && f.known[o] == class {
				f.offerUnowned(o, added)
			}
		}
		return nil
	})
}

func (f *federate) SubscribeObjectClass(name string, attributes []string) error {
	return f.onClass(name, attributes, func(class *hla.Class) error {
		f.subscribed[class] = union(f.subscribed[class], attributes)
		f.discoverAll()
		return nil
	})
}

func (f *federate) PublishInteractionClass(name string) error {
	return f.onInteraction(name, func(class *hla.Class) error { f.published[class] = nil; return nil })
}

func (f *federate) SubscribeInteractionClass(name string) error {
	return f.onInteraction(name, func(class *hla.Class) error { f.subscribed[class] = nil; return nil })
}

func (f *federate) UnsubscribeInteractionClass(name string) error {
	return f.onInteraction(name, func(class *hla.Class) error { delete(f.subscribed, class); return nil })
}

func (f *federate) UnpublishInteractionClass(name string) error {
	return f.onInteraction(name, func(class *hla.Class) error { delete(f.published, class); return nil })
}

func (f *federate) UnsubscribeObjectClass(name string) error {
	return f.onClass(name, nil, func(class *hla.Class) error { delete(f.subscribed, class); return nil })
}

// UnpublishObjectClass also divests what f owns of the class's objects.
func (f *federate) UnpublishObjectClass(name string) error {
	return f.onClass(name, nil, func(class *hla.Class) error {
		delete(f.published, class)
		for _, o := range f.fed.objects {
			if f.known[o] == class {
				f.abandon(o)
			}
		}
		return nil
	})
}

// UnpublishAttributes also divests them.
func (f *federate) UnpublishAttributes(name string, attributes []string) error {
	return f.onClass(name, attributes, func(class *hla.Class) error {
		if f.published[class] = without(f.published[class], attributes); len(f.published[class]) == 0 {
			delete(f.published, class)
		}
		for _, o := range f.fed.objects {
			if !o.deleted && f.known[o] == class {
				f.release(o, slices.DeleteFunc(slices.Clone(attributes), func(a string) bool { return o.owner(a) != f }))
			}
		}
		return nil
	})
}

func (f *federate) UnsubscribeAttributes(name string, attributes []string) error {
	return f.onClass(name, attributes, func(class *hla.Class) error {
		if f.subscribed[class] = without(f.subscribed[class], attributes); len(f.subscribed[class]) == 0 {
			delete(f.subscribed, class)
		}
		return nil
	})
}

func (f *federate) onClass(name string, attributes []string, do func(*hla.Class) error) error {
	return f.service(func() error {
		class, err := f.fed.objectClass(name, attributes)
		if err != nil {
			return err
		}
		return do(class)
	})
}

func (f *federate) onInteraction(name string, do func(*hla.Class) error) error {
	return f.service(func() error {
		class, err := f.fed.interactionClass(name)
		if err != nil {
			return err
		}
		return do(class)
	})
}
