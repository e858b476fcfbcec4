package embedded

import (
	"cmp"
	"maps"
	"slices"

	"github.com/tidelock/tidelock/hla"
)

// A direction is a class of interactions that are aimed at objects of a class, both by name.
type direction struct {
	target, interaction string
	published           bool // or else subscribed to
}

// reach says at which objects a subscription looks.
type reach int

const (
	ownedObjects reach = iota + 1
	allObjects
)

// DeclareDirected publishes directed interactions, or subscribes to them: for every
// object if universal, and otherwise for those of which f owns an attribute.
func (f *federate) DeclareDirected(target string, interactions []string, publish, universal bool) error {
	return f.onClass(target, nil, func(*hla.Class) error {
		for _, name := range interactions {
			if _, err := f.fed.interactionClass(name); err != nil {
				return err
			}
		}
		if f.directed == nil {
			f.directed = map[direction]reach{}
		}
		for _, name := range interactions {
			f.directed[direction{target, name, publish}] = ownedObjects
			if universal {
				f.directed[direction{target, name, publish}] = allObjects
			}
		}
		return nil
	})
}

// WithdrawDirected undoes DeclareDirected for some interactions, or for all.
func (f *federate) WithdrawDirected(target string, interactions []string, publish, all bool) error {
	return f.onClass(target, nil, func(*hla.Class) error {
		maps.DeleteFunc(f.directed, func(d direction, _ reach) bool {
			return d.target == target && d.published == publish && (all || slices.Contains(interactions, d.interaction))
		})
		return nil
	})
}

func (f *federate) reachOf(o *object, interaction *hla.Class, published bool) (r reach) {
	for class := f.known[o]; class != nil; class = class.Parent {
		r = max(r, f.directed[direction{class.Name, interaction.Name, published}])
	}
	return r
}

// SendDirected sends an interaction to an object. It is received with the field Object set.
func (f *federate) SendDirected(className, target string, values hla.Values, tag []byte, at hla.Time) error {
	return f.onObject(target, nil, func(o *object) error {
		class, err := f.fed.interactionClass(className)
		if err != nil {
			return err
		}
		if f.reachOf(o, class, true) == 0 {
			return raise("InteractionClassNotPublished", "%s, directed at %s", className, f.known[o].Name)
		}
		ordered := f.stamps(at) && class.Ordered
		if err := cmp.Or(parametersDefined(class, values), f.checkStamp(at, ordered)); err != nil {
			return err
		}
		for _, m := range f.fed.members {
			owns := slices.ContainsFunc(o.attributes, func(a attribute) bool { return a.owner == m })
			for as := class; m != f && as != nil; as = as.Parent {
				if r := m.reachOf(o, as, false); r == allObjects || r == ownedObjects && owns {
					known := keep(values, func(p string) bool { return as.Member(p) != nil })
					m.post(message{hla.Callback{Kind: hla.Received, Object: o.name, Class: as.Name, Values: known, Tag: tag, Time: at, Ordered: ordered, Producer: f.name}, o})
					break
				}
			}
		}
		return nil
	})
}
