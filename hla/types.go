package hla

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// The kinds of data type, by their tags.
const (
	basicData   = "basicData"
	simpleData  = "simpleData"
	enumData    = "enumeratedData"
	arrayData   = "arrayData"
	recordData  = "fixedRecordData"
	variantData = "variantRecordData"
	refData     = "referenceDataType"
)

type dataType struct {
	name, kind string
	source     *element // nil for one that the standard predefines
	encoding   string

	size                  int // of a basic type, in octets
	little, signed, float bool
	base                  string    // the representation, the element or the discriminant
	of                    *dataType // base, once linked
	fewest, most          int       // elements
	values                map[string]int64
	names                 map[int64]string
	fields                []field // or alternatives
	discriminant          string

	boundary int   // octets; 0 until linked
	broken   error // why no value of it can be read
}

type field struct {
	name, typeName string
	of             *dataType
	when           []string // an alternative's enumerators
	length         string   // of an RPRlengthlessArray, in terms of earlier fields
}

func (t *dataType) basic() *dataType {
	for t.kind != basicData && t.kind != arrayData && t.kind != variantData && t.of != nil {
		t = t.of
	}
	return t
}

// predefined returns the types that every federation has.
func predefined() (types []*dataType) {
	add := func(t dataType) { types = append(types, &t) }
	add(dataType{name: "HLAoctet", kind: basicData, size: 1})
	for _, order := range []string{"BE", "LE"} {
		add(dataType{name: "HLAoctetPair" + order, kind: basicData, size: 2, little: order == "LE"})
		for _, bits := range []int{16, 32, 64} {
			for _, stem := range []string{"HLAinteger", "HLAunsignedInteger", "HLAfloat"} {
				if float := stem == "HLAfloat"; !float || bits > 16 {
					add(dataType{name: fmt.Sprint(stem, bits, order), kind: basicData, size: bits / 8, little: order == "LE", signed: stem == "HLAinteger", float: float})
				}
			}
		}
	}
	for name, base := range map[string]string{
		"HLAASCIIchar": "HLAoctet", "HLAunicodeChar": "HLAoctetPairBE", "HLAbyte": "HLAoctet", "HLAcount": "HLAinteger32BE", "HLAindex": "HLAinteger32BE",
		"HLAseconds": "HLAinteger32BE", "HLAmsec": "HLAinteger32BE", "HLAinteger64Time": "HLAinteger64BE", "HLAfloat64Time": "HLAfloat64BE",
	} {
		add(dataType{name: name, kind: simpleData, base: base})
	}
	for name, base := range map[string]string{
		"HLAASCIIstring": "HLAASCIIchar", "HLAunicodeString": "HLAunicodeChar", "HLAopaqueData": "HLAbyte",
		"HLAhandle": "HLAbyte", "HLAlogicalTime": "HLAbyte", "HLAtimeInterval": "HLAbyte",
	} {
		add(dataType{name: name, kind: arrayData, base: base, encoding: "HLAvariableArray", most: math.MaxInt32})
	}
	add(dataType{name: "HLAtoken", kind: arrayData, base: "HLAbyte", encoding: "HLAfixedArray"})
	add(dataType{name: "HLAboolean", kind: enumData, base: "HLAinteger32BE",
		values: map[string]int64{"HLAfalse": 0, "HLAtrue": 1}, names: map[int64]string{0: "HLAfalse", 1: "HLAtrue"}})
	return types
}

func (m *Model) addTypes(root *element) error {
	notes := map[string]string{}
	for _, note := range root.all("notes", "note") {
		notes[note.get("label")] = note.get("semantics")
	}
	for _, f := range root.all("dataTypes", "*", recordData, "field") { // RPR gives some arrays' lengths in notes
		for label := range strings.FieldsSeq(f.get("notes") + " " + f.get("noteReferences")) {
			f.add("semantics", notes[label])
		}
	}
	for _, e := range root.all("dataTypes", "*", "*") {
		if !slices.Contains([]string{basicData, simpleData, enumData, arrayData, recordData, variantData, refData}, e.tag) {
			continue
		}
		name := e.get("name")
		t := m.types[name]
		switch {
		case name == "":
			return e.errorf("this data type has no name")
		case t == nil:
			t = &dataType{name: name, kind: e.tag, source: e, values: map[string]int64{}, names: map[int64]string{}}
			m.types[name] = t
		case t.kind != e.tag:
			return e.errorf("%s is %s here, but %s at %s (modules must agree)", name, e.tag, t.kind, t.source.where())
		}
		if err := cmp.Or(agree(name, t.source, e, "size", "endian", "representation", "dataType", "cardinality", "discriminant"), t.define(e)); err != nil {
			return err
		}
	}
	return nil
}

// define takes a definition. A second one may add enumerators and alternatives.
func (t *dataType) define(e *element) error {
	t.base = cmp.Or(t.base, e.get("representation"), e.get("dataType"))
	t.encoding, t.discriminant = cmp.Or(t.encoding, e.get("encoding")), cmp.Or(t.discriminant, e.get("discriminant"))
	switch t.kind {
	case basicData:
		bits, _ := strconv.Atoi(e.get("size")) // checked below
		words := strings.ToLower(t.name + " " + e.get("interpretation") + " " + t.encoding)
		t.size, t.little, t.float = bits/8, strings.EqualFold(e.get("endian"), "little"), strings.Contains(words, "float") && bits >= 32
		t.signed = !strings.Contains(words, "unsigned") && (strings.Contains(words, "signed") || strings.Contains(words, "[-"))
		if !slices.Contains([]int{8, 16, 32, 64}, bits) {
			t.size, t.broken = 1, e.errorf("%s is not of 8, 16, 32 or 64 bits", t.name)
		}
	case enumData:
		for _, c := range e.all("enumerator") {
			for _, word := range c.enumeratorValues() {
				n, ok := wholeNumber(word)
				if known, twice := t.values[c.get("name")]; !ok {
					t.broken = c.errorf("the value %q of %s is no whole number", word, t.name)
				} else if !twice {
					t.values[c.get("name")] = n
				} else if known != n && e != t.source && t.names[n] != c.get("name") {
					return c.errorf("%s of %s is %d here, but %d at %s (modules must agree)", c.get("name"), t.name, n, known, t.source.where())
				}
				t.names[n] = cmp.Or(t.names[n], c.get("name"))
			}
		}
	case arrayData:
		t.cardinality(e)
	case recordData, variantData:
		return t.defineFields(e)
	}
	return nil
}

func (e *element) enumeratorValues() (words []string) {
	for _, v := range slices.Concat(e.all("value"), e.all("values")) {
		words = append(words, strings.Fields(strings.ReplaceAll(v.text, ",", " "))...)
	}
	return words
}

func wholeNumber(word string) (int64, bool) {
	if n, err := strconv.ParseInt(word, 10, 64); err == nil {
		return n, true
	}
	n, err := strconv.ParseUint(word, 0, 64)
	return int64(n), err == nil
}

// cardinality reads "Dynamic", "4", "[1..8]", or several of those between commas.
func (t *dataType) cardinality(e *element) {
	t.fewest, t.most = 1, 1
	for part := range strings.SplitSeq(cmp.Or(e.get("cardinality"), "Dynamic"), ",") {
		part = strings.Trim(part, " []")
		if strings.EqualFold(part, "Dynamic") {
			part = "0..2147483647"
		}
		from, to, _ := strings.Cut(part, "..")
		a, errA := strconv.ParseUint(from, 10, 32)
		b, errB := strconv.ParseUint(cmp.Or(to, from), 10, 32)
		if errA != nil || errB != nil {
			t.broken = e.errorf("%s has the cardinality %q", t.name, e.get("cardinality"))
		}
		t.fewest, t.most = int(min(uint64(t.fewest)*a, math.MaxInt32)), int(min(uint64(t.most)*b, math.MaxInt32))
	}
	if t.encoding == "" {
		t.encoding = map[bool]string{true: "HLAfixedArray", false: "HLAvariableArray"}[t.fewest == t.most]
	}
}

func (t *dataType) defineFields(e *element) error {
	var fields []field
	for _, c := range slices.Concat(e.all("field"), e.all("alternative")) {
		f := field{name: c.get("name"), typeName: c.get("dataType")}
		for _, list := range c.all("enumerator") {
			for word := range strings.SplitSeq(list.text, ",") {
				f.when = append(f.when, strings.TrimSpace(word))
			}
		}
		for _, note := range c.all("semantics") {
			if length, ok := strings.CutPrefix(note.text, "RPRlengthlessArrayLength="); ok {
				f.length = length
			}
		}
		fields = append(fields, f)
	}
	same := func(a, b field) bool { return a.name == b.name && a.typeName == b.typeName }
	switch {
	case t.fields == nil:
		t.fields = fields
	case t.kind == variantData:
		for _, f := range fields {
			if !slices.ContainsFunc(t.fields, func(o field) bool { return same(f, o) }) {
				t.fields = append(t.fields, f)
			}
		}
	case fields != nil && !slices.EqualFunc(t.fields, fields, same):
		return e.errorf("%s has other fields here than at %s (modules must agree)", t.name, t.source.where())
	}
	return nil
}

// link resolves the names of data types, and warns once of each that nothing defines.
func (m *Model) link() error {
	for _, t := range predefined() {
		if m.types[t.name] == nil {
			m.types[t.name] = t
		}
	}
	missing := map[string]*dataType{}
	find := func(name string, user *element) *dataType {
		if name != "" && m.types[name] == nil && missing[name] == nil {
			missing[name] = &dataType{name: name, boundary: 1, broken: user.errorf("no module defines the data type %s", name)}
			m.Warnings = append(m.Warnings, missing[name].broken.Error())
		}
		return cmp.Or(m.types[name], missing[name])
	}
	for _, name := range sorted(m.types) {
		t := m.types[name]
		if t.of = find(t.base, t.source); t.of == nil && t.kind != basicData && t.kind != recordData {
			t.broken = t.source.errorf("%s names no data type that it is made of", name)
		}
		for i := range t.fields {
			f := &t.fields[i]
			if f.of = find(f.typeName, t.source); f.of == nil && t.kind == recordData {
				t.broken = t.source.errorf("the field %s of %s has no data type", f.name, name)
			}
		}
	}
	for _, classes := range []map[string]*Class{m.Objects, m.Interactions} {
		for _, name := range sorted(classes) {
			for _, member := range classes[name].Members {
				find(member.DataType, member.source)
			}
		}
	}
	for _, name := range sorted(m.types) {
		if err := m.types[name].align(0); err != nil {
			return err
		}
	}
	return nil
}

// align finds the octet boundary. A type may hold itself only by way of a
// variable array or a variant, where a value can end.
func (t *dataType) align(depth int) error {
	if t == nil || t.boundary > 0 {
		return nil
	}
	if depth > maxDepth && t.source != nil {
		return t.source.errorf("%s is made of itself, or nested over %d deep", t.name, maxDepth)
	}
	boundary := max(t.size, 1, map[string]int{"HLAvariableArray": 4, "RPRextendedVariantRecord": 4, "HLAextendableVariantRecord": 8}[t.encoding])
	if t.kind == variantData || t.kind == arrayData && t.encoding != "HLAfixedArray" {
		t.boundary = boundary
	}
	for _, part := range t.parts() {
		if err := part.align(depth + 1); err != nil {
			return err
		}
		boundary = max(boundary, part.boundary)
	}
	t.boundary = boundary
	return nil
}

func (t *dataType) parts() []*dataType {
	parts := []*dataType{t.of}
	for _, f := range t.fields {
		parts = append(parts, f.of)
	}
	return slices.DeleteFunc(parts, func(p *dataType) bool { return p == nil })
}

// alternative returns the one that a discriminant's value selects, or nil.
func (t *dataType) alternative(value int64) (other *field) {
	for i := range t.fields {
		for _, word := range t.fields[i].when {
			from, to, _ := strings.Cut(strings.Trim(word, "[]"), "..")
			a, okA := t.of.values[strings.TrimSpace(from)]
			b, okB := t.of.values[strings.TrimSpace(cmp.Or(to, from))]
			if word == "HLAother" {
				other = &t.fields[i]
			} else if okA && okB && a <= value && value <= b {
				return &t.fields[i]
			}
		}
	}
	return other
}

// padding returns how many octets lead from an offset to the next boundary.
func padding(offset, boundary int) int { return -offset & (boundary - 1) }

// payloadBoundary is where a variant's alternative starts.
func (t *dataType) payloadBoundary() int {
	boundary := 1
	if t.encoding == "HLAextendableVariantRecord" {
		return 8
	}
	for _, part := range t.parts()[1:] {
		boundary = max(boundary, part.boundary)
	}
	return boundary
}

// sized reports whether a variant gives its alternative's length.
func (t *dataType) sized() bool {
	return t.encoding == "RPRextendedVariantRecord" || t.encoding == "HLAextendableVariantRecord"
}

// padsTo gives the boundary that an array of RPR's pads to, or 0.
func (t *dataType) padsTo() int {
	switch t.encoding {
	case "RPRpaddingTo32Array":
		return 4
	case "RPRpaddingTo64Array":
		return 8
	}
	return 0
}

// holdsText reports whether an array's elements are characters.
func (t *dataType) holdsText() bool {
	return t.of.name == "HLAASCIIchar" || t.of.name == "HLAunicodeChar"
}
