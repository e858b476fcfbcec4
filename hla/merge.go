package hla

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tidelock/tidelock/internal/base/textfile"
)

// A Module is one file of an object model: XML in the format of IEEE 1516.2-2000,
// -2010 or -2025, or a FED file of HLA 1.3.
type Module struct {
	Name string // what errors call it
	Text []byte
}

// ParseModel reads a model of one module. Errors call it name.
func ParseModel(name string, module []byte) (*Model, error) { return Merge(Module{name, module}) }

// ReadModules reads files.
func ReadModules(paths ...string) (modules []Module, err error) {
	for _, path := range paths {
		text, err := textfile.Read(path, maxModule)
		if err != nil {
			return nil, err
		}
		modules = append(modules, Module{path, text})
	}
	return modules, nil
}

// Merge makes one model of modules, whatever their order. They may repeat and
// extend each other, but not disagree. FED files alone keep their own names
// for the roots; beside an XML module they take those of IEEE 1516.
func Merge(modules ...Module) (*Model, error) {
	m := &Model{Objects: map[string]*Class{}, Interactions: map[string]*Class{}, Dimensions: map[string]uint32{}, types: map[string]*dataType{}}
	for _, module := range modules {
		if !m.Has(module) {
			m.Modules = append(m.Modules, module)
		}
	}
	roots, onlyFED := make([]*element, len(m.Modules)), true
	for i, module := range m.Modules {
		root, fed, err := module.parse()
		if err != nil {
			return nil, err
		}
		roots[i], onlyFED = root, onlyFED && fed
	}
	slices.SortStableFunc(roots, func(a, b *element) int { return cmp.Compare(a.file, b.file) })
	for _, root := range roots {
		if !onlyFED {
			renameRoots(root)
		}
		m.times = slices.Concat(m.times, root.all("time", "timeStamp"), root.all("time", "logicalTime"))
		m.switches = slices.Concat(m.switches, root.all("switches", "*"))
		err := cmp.Or(addClasses(m.Objects, nil, root.all("objects", "objectClass")),
			addClasses(m.Interactions, nil, root.all("interactions", "interactionClass")), m.addDimensions(root), m.addTypes(root))
		if err != nil {
			return nil, err
		}
	}
	return m, m.link()
}

// Has reports whether a module with this text is part of the model.
func (m *Model) Has(module Module) bool {
	return slices.ContainsFunc(m.Modules, func(o Module) bool { return bytes.Equal(o.Text, module.Text) })
}

// standardName gives the name in IEEE 1516 of a root, or of its attribute.
func standardName(name string) string {
	return cmp.Or(map[string]string{"objectroot": objectRoot, "interactionroot": interactionRoot, "privilegetodelete": PrivilegeToDelete}[strings.ToLower(name)], name)
}

func renameRoots(root *element) {
	for _, name := range slices.Concat(root.all("objects", "*", "name"), root.all("objects", "*", "attribute", "name"), root.all("interactions", "*", "name")) {
		name.text = standardName(name.text)
	}
}

func addClasses(into map[string]*Class, parent *Class, from []*element) error {
	for _, e := range from {
		name := e.get("name")
		if name == "" || len(name) > 256 || strings.Contains(name, ".") {
			return e.errorf("a class needs a name of up to 256 bytes, without a dot")
		}
		if parent != nil {
			name = parent.Name + "." + name
		}
		if len(name) > maxName || len(into) > maxClasses {
			return e.errorf("a dotted name has over %d bytes, or the classes number over %d", maxName, maxClasses)
		}
		c := into[name]
		if c == nil {
			c = &Class{Name: name, Parent: parent, source: e}
			into[name] = c
		}
		if err := cmp.Or(c.extend(e), addClasses(into, c, e.all(e.tag))); err != nil {
			return err
		}
	}
	return nil
}

// maxMembers keeps the search for a member by its name quick.
const maxMembers = 4096

func (c *Class) extend(e *element) error {
	if err := agree(c.Name, c.source, e, "order"); err != nil && c.Parent != nil { // published modules differ over the roots
		return err
	}
	if c.source.get("order") == "" && (e.get("order") != "" || e.get("sharing") != "") {
		c.source = e
	}
	c.Ordered = ordered(c.source)
	if err := c.addDimensions(e); err != nil {
		return err
	}
	for _, a := range slices.Concat(e.all("attribute"), e.all("parameter")) {
		member := Member{a.get("name"), a.get("dataType"), ordered(a), a}
		i := slices.IndexFunc(c.Members, func(o Member) bool { return o.Name == member.Name })
		switch {
		case member.Name == "":
			return a.errorf("this %s of %s has no name", a.tag, c.Name)
		case len(c.Members) == maxMembers:
			return a.errorf("%s has over %d members", c.Name, maxMembers)
		case i < 0:
			c.Members = append(c.Members, member)
		default:
			if err := agree(c.Name+"."+member.Name, c.Members[i].source, a, "dataType", "order"); err != nil && member.Name != PrivilegeToDelete {
				return err
			}
			if c.Members[i].DataType == "" && member.DataType != "" {
				c.Members[i] = member
			}
		}
		if err := c.addDimensions(a); err != nil {
			return err
		}
	}
	return nil
}

func ordered(e *element) bool { return strings.EqualFold(e.get("order"), "TimeStamp") }

// agree checks two definitions of one thing, in the properties that both give.
func agree(what string, a, b *element, tags ...string) error {
	for _, tag := range tags {
		if x, y := a.get(tag), b.get(tag); x != "" && y != "" && x != y {
			return b.errorf("%s has the %s %s here, but %s at %s (modules must agree)", what, tag, y, x, a.where())
		}
	}
	return nil
}

func dimensionsOf(e *element) []string {
	names := strings.Fields(strings.ReplaceAll(e.get("dimensions"), ",", " "))
	for _, d := range e.all("dimensions", "dimension") {
		names = append(names, d.text)
	}
	return names
}

func (c *Class) addDimensions(e *element) error {
	for _, name := range dimensionsOf(e) {
		if i, has := slices.BinarySearch(c.Dimensions, name); !has {
			c.Dimensions = slices.Insert(c.Dimensions, i, name)
		}
		if len(c.Dimensions) > maxDimensions {
			return e.errorf("%s has over %d dimensions", c.Name, maxDimensions)
		}
	}
	return nil
}

func (m *Model) addDimensions(root *element) error {
	const unbounded = math.MaxInt32
	for _, e := range root.all("dimensions", "dimension") {
		name := e.get("name")
		n, err := strconv.ParseUint(cmp.Or(e.get("upperBound"), strconv.Itoa(unbounded)), 10, 64)
		bound := uint32(min(n, math.MaxUint32))
		switch known, ok := m.Dimensions[name]; {
		case err != nil || name == "":
			return e.errorf("a dimension needs a name, and a whole number as its upper bound")
		case !ok || known == unbounded:
			m.Dimensions[name] = bound
		case known != bound && bound != unbounded:
			return e.errorf("the dimension %s has the upper bound %d here, but %d in another module", name, bound, known)
		}
	}
	return nil
}
