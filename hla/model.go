package hla

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tidelock/tidelock/internal/base/textfile"
)

// PrivilegeToDelete is the attribute of every object whose owner may delete it.
const PrivilegeToDelete = "HLAprivilegeToDeleteObject"

const (
	objectRoot      = "HLAobjectRoot"
	interactionRoot = "HLAinteractionRoot"
)

// A Model is a federation object model (FOM). Nothing changes it once it is
// made, so goroutines may share it.
type Model struct {
	Objects      map[string]*Class // by dotted name
	Interactions map[string]*Class
	Dimensions   map[string]uint32 // each one's upper bound
	Modules      []Module          // that it was made from
	Warnings     []string          // about data types that no module defines

	types           map[string]*dataType
	times, switches []*element // the rows of those tables, of all modules
}

// A Class is a class of objects or of interactions.
type Class struct {
	Name       string // dotted, root included
	Parent     *Class
	Members    []Member // the attributes or parameters that the class itself declares
	Ordered    bool     // an interaction that prefers timestamp order
	Dimensions []string // that the class or its own attributes name

	source *element // its fullest definition
}

// A Member is an attribute or a parameter.
type Member struct {
	Name     string
	DataType string
	Ordered  bool // an attribute that prefers timestamp order

	source *element
}

var privilege = Member{Name: PrivilegeToDelete, Ordered: true}

// Member finds an attribute or parameter, declared or inherited.
func (c *Class) Member(name string) *Member {
	for ; c != nil; c = c.Parent {
		for i := range c.Members {
			if c.Members[i].Name == name {
				return &c.Members[i]
			}
		}
		if c.Parent == nil && name == PrivilegeToDelete && c.Name != interactionRoot {
			return &privilege
		}
	}
	return nil
}

// Names lists the class's members, inherited ones first, without PrivilegeToDelete.
func (c *Class) Names() []string {
	if c == nil {
		return nil
	}
	names := c.Parent.Names()
	for _, m := range c.Members {
		if m.Name != PrivilegeToDelete {
			names = append(names, m.Name)
		}
	}
	return names
}

// Is reports whether c is the other class, or descends from it.
func (c *Class) Is(other *Class) bool {
	for c != nil && c != other {
		c = c.Parent
	}
	return c != nil
}

// Find returns the class of objects or interactions whose dotted name is, or
// ends with, this one.
func (m *Model) Find(name string) (*Class, error) {
	if c := cmp.Or(m.Objects[name], m.Interactions[name], m.Objects[objectRoot+"."+name], m.Interactions[interactionRoot+"."+name]); c != nil {
		return c, nil
	}
	var found, leaves []string
	for _, full := range slices.Concat(sorted(m.Objects), sorted(m.Interactions)) {
		if leaves = append(leaves, leaf(full)); strings.HasSuffix(full, "."+name) {
			found = append(found, full)
		}
	}
	switch len(found) {
	case 0:
		return nil, fmt.Errorf("no class %q%s", name, textfile.Suggest(leaf(name), leaves))
	case 1:
		return m.Find(found[0])
	}
	return nil, fmt.Errorf("%q may mean %s", name, strings.Join(found, " or "))
}

func leaf(name string) string { return name[strings.LastIndexByte(name, '.')+1:] }

func sorted[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }
