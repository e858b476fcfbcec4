package hla

import (
	"encoding/xml"
	"fmt"
	"strings"
)

// PrivilegeToDelete is the attribute of every object whose owner may delete it.
const PrivilegeToDelete = "HLAprivilegeToDeleteObject"

// A Model is a federation object model (FOM).
type Model struct {
	Objects      map[string]*Class // by dotted name
	Interactions map[string]*Class
}

// A Class is a class of objects or of interactions.
type Class struct {
	Name    string // dotted, root included
	Parent  *Class
	Members []Member // the attributes or parameters that the class itself declares
	Ordered bool     // an interaction that prefers timestamp order
}

// A Member is an attribute or a parameter.
type Member struct {
	Name     string
	DataType string
	Ordered  bool // an attribute that prefers timestamp order
}

// Member finds an attribute or parameter, declared or inherited.
func (c *Class) Member(name string) *Member {
	for ; c != nil; c = c.Parent {
		for i := range c.Members {
			if c.Members[i].Name == name {
				return &c.Members[i]
			}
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

type xmlClass struct {
	Name         string     `xml:"name"`
	DataType     string     `xml:"dataType"`
	Order        string     `xml:"order"`
	Attributes   []xmlClass `xml:"attribute"`
	Parameters   []xmlClass `xml:"parameter"`
	Objects      []xmlClass `xml:"objectClass"`
	Interactions []xmlClass `xml:"interactionClass"`
}

// ParseModel reads a FOM module in the XML format of IEEE 1516.2-2010.
// Errors call it name.
func ParseModel(name string, module []byte) (*Model, error) {
	var doc struct {
		Objects      []xmlClass `xml:"objects>objectClass"`
		Interactions []xmlClass `xml:"interactions>interactionClass"`
	}
	if err := xml.Unmarshal(module, &doc); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	m := &Model{Objects: map[string]*Class{}, Interactions: map[string]*Class{}}
	addClasses(m.Objects, nil, doc.Objects)
	addClasses(m.Interactions, nil, doc.Interactions)
	if root := m.Objects["HLAobjectRoot"]; root != nil && root.Member(PrivilegeToDelete) == nil {
		root.Members = append(root.Members, Member{Name: PrivilegeToDelete, Ordered: true})
	}
	return m, nil
}

func addClasses(into map[string]*Class, parent *Class, from []xmlClass) {
	for _, x := range from {
		c := &Class{Name: strings.TrimSpace(x.Name), Parent: parent, Ordered: x.Order == "TimeStamp"}
		if parent != nil {
			c.Name = parent.Name + "." + c.Name
		}
		for _, m := range append(x.Attributes, x.Parameters...) {
			c.Members = append(c.Members, Member{strings.TrimSpace(m.Name), strings.TrimSpace(m.DataType), m.Order == "TimeStamp"})
		}
		into[c.Name] = c
		addClasses(into, c, append(x.Objects, x.Interactions...))
	}
}
