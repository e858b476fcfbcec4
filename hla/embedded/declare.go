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

// nearest returns class or its closest ancestor that f subscribes to.
func (f *federate) nearest(class *hla.Class) *hla.Class {
	for ; class != nil; class = class.Parent {
		if _, ok := f.subscribed[class]; ok {
			break
		}
	}
	return class
}

func (f *federate) PublishObjectClass(name string, attributes []string) error {
	return f.service(func() error {
		class, err := f.fed.objectClass(name, attributes)
		if err == nil {
			f.published[class] = union(f.published[class], append(slices.Clone(attributes), hla.PrivilegeToDelete))
		}
		return err
	})
}

func (f *federate) SubscribeObjectClass(name string, attributes []string) error {
	return f.service(func() error {
		class, err := f.fed.objectClass(name, attributes)
		if err != nil {
			return err
		}
		f.subscribed[class] = union(f.subscribed[class], attributes)
		for _, o := range f.fed.objects {
			f.discover(o)
		}
		return nil
	})
}

func (f *federate) PublishInteractionClass(name string) error {
	return f.declareInteraction(f.published, name)
}

func (f *federate) SubscribeInteractionClass(name string) error {
	return f.declareInteraction(f.subscribed, name)
}

func (f *federate) declareInteraction(in map[*hla.Class][]string, name string) error {
	return f.service(func() error {
		class, err := f.fed.interactionClass(name)
		if err == nil {
			in[class] = nil
		}
		return err
	})
}
