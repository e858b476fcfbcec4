package hla

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"time"
)

// SOM writes a simulation object model, in the format of IEEE 1516.2-2010, with
// the data types and dimensions that it needs. publish and subscribe name
// classes as [Model.Find] does, or single attributes as CLASS.ATTRIBUTE.
func (m *Model) SOM(name string, publish, subscribe []string) ([]byte, error) {
	w := writer{Model: m, shared: map[any]int{}}
	for i, names := range [][]string{publish, subscribe} {
		for _, name := range names {
			if err := w.share(name, 1<<i); err != nil {
				return nil, err
			}
		}
	}
	return w.write(name, "SOM"), nil
}

// XML writes the whole model as one module, in the format of IEEE 1516.2-2010.
func (m *Model) XML(name string) []byte {
	w := writer{Model: m, shared: map[any]int{}}
	for _, class := range slices.Concat(sorted(m.Objects), sorted(m.Interactions)) {
		_ = w.share(class, 3) // the class exists
	}
	return w.write(name, "FOM")
}

var sharing = [...]string{"Neither", "Publish", "Subscribe", "PublishSubscribe"}

type writer struct {
	*Model
	shared                    map[any]int // an index into sharing, by *Class or *Member
	usedTypes, usedDimensions map[string]bool
}

func (w *writer) share(name string, how int) error {
	class, err := w.Find(name)
	members := class.Names()
	if owner, ok := strings.CutSuffix(name, "."+leaf(name)); err != nil && ok {
		if class, _ = w.Find(owner); class.Member(leaf(name)) != nil {
			members, err = []string{leaf(name)}, nil
		}
	}
	if err != nil {
		return err
	}
	if w.Interactions[class.Name] == class { // it goes whole or not at all
		members = class.Names()
	}
	for _, member := range members {
		w.shared[class.Member(member)] |= how
	}
	for ; class != nil; class, how = class.Parent, 0 {
		w.shared[class] |= how
	}
	return nil
}

func (w *writer) write(name, kind string) []byte {
	w.usedTypes, w.usedDimensions = map[string]bool{}, map[string]bool{}
	root := &element{}
	id := root.add("modelIdentification", "")
	id.add("name", name)
	id.add("type", kind)
	id.add("version", "1")
	w.classes(root.add("objects", ""), "objectClass", w.Objects)
	w.classes(root.add("interactions", ""), "interactionClass", w.Interactions)
	dimensions := root.add("dimensions", "")
	if unit, _ := w.TimeUnit(); unit != 0 {
		table := root.add("time", "")
		for _, tag := range []string{"timeStamp", "lookahead"} {
			row := table.add(tag, "")
			row.add("dataType", "HLAinteger64Time")
			row.add("semantics", map[Time]string{time.Nanosecond: "Nanoseconds", time.Microsecond: "Microseconds", time.Millisecond: "Milliseconds", time.Second: "Seconds"}[unit])
		}
	}
	for _, name := range sorted(w.Dimensions) {
		if w.usedDimensions[name] || kind == "FOM" {
			d := dimensions.add("dimension", "")
			d.add("name", name)
			d.add("upperBound", fmt.Sprint(w.Dimensions[name]))
		}
	}
	w.dataTypes(root.add("dataTypes", ""), kind == "FOM")

	b := bytes.NewBufferString(xml.Header + `<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">` + "\n")
	for _, e := range root.children {
		e.print(b, "  ")
	}
	return append(b.Bytes(), "</objectModel>\n"...)
}

func (e *element) print(b *bytes.Buffer, indent string) {
	if e.text == "" && e.children == nil {
		return
	}
	fmt.Fprintf(b, "%s<%s>", indent, e.tag)
	if _ = xml.EscapeText(b, []byte(e.text)); e.children != nil { // a buffer takes everything
		b.WriteByte('\n')
		for _, c := range e.children {
			c.print(b, indent+"  ")
		}
		b.WriteString(indent)
	}
	fmt.Fprintf(b, "</%s>\n", e.tag)
}

func (e *element) copy(from *element, tags ...string) {
	for _, tag := range tags {
		if found := from.all(tag); found != nil {
			e.add(tag, found[0].text)
		}
	}
}

func (w *writer) dimensions(into *element, names []string) {
	list := into.add("dimensions", "")
	for _, name := range names {
		w.usedDimensions[name] = true
		list.add("dimension", name)
	}
}

func (w *writer) classes(top *element, tag string, classes map[string]*Class) {
	written := map[*Class]*element{nil: top}
	for _, name := range sorted(classes) { // a parent sorts before its children
		c := classes[name]
		how, ok := w.shared[c]
		if !ok {
			continue
		}
		e := written[c.Parent].add(tag, "")
		if written[c] = e; c.Parent == nil {
			name = standardName(name)
		}
		e.add("name", leaf(name))
		e.add("sharing", sharing[how])
		if tag == "interactionClass" {
			w.dimensions(e, c.Dimensions)
			e.copy(c.source, "transportation", "order")
		}
		e.copy(c.source, "semantics")
		for i := range c.Members {
			member := &c.Members[i]
			if w.shared[member] == 0 || standardName(member.Name) == PrivilegeToDelete {
				continue
			}
			w.use(w.types[member.DataType])
			a := e.add(member.source.tag, "")
			if a.copy(member.source, "name", "dataType", "updateType", "updateCondition", "ownership"); tag == "objectClass" {
				a.add("sharing", sharing[w.shared[member]])
				w.dimensions(a, slices.Concat(dimensionsOf(member.source), dimensionsOf(c.source)))
			}
			a.copy(member.source, "transportation", "order", "semantics")
		}
	}
}

func (w *writer) use(t *dataType) {
	if t != nil && !w.usedTypes[t.name] {
		w.usedTypes[t.name] = true
		for _, part := range t.parts() {
			w.use(part)
		}
	}
}

func (w *writer) dataTypes(into *element, all bool) {
	tables := map[string]*element{basicData: into.add("basicDataRepresentations", "")}
	for _, kind := range []string{simpleData, enumData, arrayData, recordData, variantData} {
		tables[kind] = into.add(kind+"Types", "")
	}
	for _, name := range sorted(w.types) {
		t := w.types[name]
		if t.source == nil || !all && !w.usedTypes[name] {
			continue
		}
		kind := strings.Replace(t.kind, refData, simpleData, 1) // 2010 has no references
		e := tables[kind].add(kind, "")
		e.copy(t.source, "name", "size", "interpretation", "endian", "representation", "units", "resolution", "accuracy", "discriminant", "dataType", "cardinality")
		if kind == variantData {
			writeFields(e, t)
		}
		if e.copy(t.source, "encoding", "semantics"); kind == recordData {
			writeFields(e, t)
		}
		names := sorted(t.values)
		slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(t.values[a], t.values[b]) })
		for _, name := range names {
			c := e.add("enumerator", "")
			c.add("name", name)
			c.add("value", fmt.Sprint(t.values[name]))
		}
	}
}

func writeFields(e *element, t *dataType) {
	for _, f := range t.fields {
		c := e.add(map[string]string{recordData: "field", variantData: "alternative"}[t.kind], "")
		c.add("enumerator", strings.Join(f.when, ", "))
		c.add("name", f.name)
		if c.add("dataType", cmp.Or(f.typeName, "NA")); f.length != "" {
			c.add("semantics", "RPRlengthlessArrayLength="+f.length)
		}
	}
}
