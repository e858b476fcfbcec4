package hla

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
)

// Decode reads a value of a data type, and fails unless it fills the data.
//
//	integer            int64, or uint64 if unsigned and of 64 bits
//	floating point     float64
//	HLAboolean         bool
//	enumerated         the enumerator's name, or an int64 that has none
//	array of chars     string
//	array of octets    []byte
//	other array        []any
//	fixed record       map[string]any
//	variant record     map[string]any, with the discriminant and the alternative
func (m *Model) Decode(dataType string, data []byte) (any, error) {
	t, err := m.dataType(dataType)
	if err != nil {
		return nil, err
	}
	d := decoder{data: data, budget: 1024 + maxDepth*len(data)}
	v := d.value(t, -1)
	// Some encoders pad a value's end to its boundary.
	if rest := len(data) - d.at; d.err == nil && rest != 0 && rest != padding(d.at, t.boundary) {
		d.fail("%d bytes, where the value ends after %d", len(data), d.at)
	}
	if d.err != nil {
		return nil, fmt.Errorf("%s: %w", dataType, d.err)
	}
	return v, nil
}

func (m *Model) dataType(name string) (*dataType, error) {
	if t := m.types[name]; t != nil {
		return t, nil
	}
	return nil, fmt.Errorf("no module defines the data type %q", name)
}

// A decoder keeps its first error.
type decoder struct {
	data      []byte
	at, depth int
	budget    int // values left to make: some types take no bytes
	err       error
}

func (d *decoder) fail(format string, args ...any) {
	if d.err == nil {
		d.err = fmt.Errorf(format, args...)
	}
}

func (d *decoder) take(boundary, n int) []byte {
	from := d.at + padding(d.at, boundary)
	if n < 0 || from+n > len(d.data) {
		d.fail("%d bytes, where at least %d are needed", len(d.data), from+max(n, 0))
	}
	if d.err != nil {
		return nil
	}
	d.at = from + n
	return d.data[from:d.at]
}

func (d *decoder) count() int {
	if b := d.take(4, 4); b != nil {
		return int(min(uint64(binary.BigEndian.Uint32(b)), math.MaxInt))
	}
	return 0
}

// integer reads a basic type's bits, with the sign extended.
func (d *decoder) integer(t *dataType) int64 {
	if t = t.basic(); t.kind != basicData || t.broken != nil {
		d.fail("%s is no basic type that can be read", t.name)
		return 0
	}
	var n uint64
	for i, b := range d.take(t.size, t.size) {
		if !t.little {
			i = t.size - 1 - i
		}
		n |= uint64(b) << (8 * i)
	}
	if unused := 64 - 8*t.size; t.signed {
		return int64(n) << unused >> unused
	}
	return int64(n)
}

func (t *dataType) enumerator(n int64) any {
	switch name, ok := t.names[n]; {
	case t.name == "HLAboolean" && ok:
		return n == 1
	case ok:
		return name
	}
	return n
}

// value reads one. length is that of an array which gives none, or -1.
func (d *decoder) value(t *dataType, length int) any {
	d.depth++
	defer func() { d.depth-- }()
	if d.budget--; d.budget < 0 || d.depth > 4*maxDepth {
		d.fail("the value is nested too deep, or has too many parts")
	}
	if t.broken != nil {
		d.fail("%w", t.broken)
	}
	if d.err != nil {
		return nil
	}
	switch t.kind {
	case basicData:
		switch n := d.integer(t); {
		case t.float && t.size == 4:
			return float64(math.Float32frombits(uint32(n)))
		case t.float:
			return math.Float64frombits(uint64(n))
		case t.size == 8 && !t.signed:
			return uint64(n)
		default:
			return n
		}
	case enumData:
		return t.enumerator(d.integer(t))
	case arrayData:
		return d.array(t, length)
	case recordData:
		d.take(t.boundary, 0)
		record := make(map[string]any, len(t.fields))
		for _, f := range t.fields {
			record[f.name] = d.value(f.of, f.lengthIn(record))
		}
		return record
	case variantData:
		return d.variant(t)
	}
	return d.value(t.of, length)
}

// lengthIn works out a sum of products of numbers and earlier fields.
func (f *field) lengthIn(record map[string]any) (sum int) {
	if f.length == "" {
		return -1
	}
	for term := range strings.SplitSeq(f.length, "+") {
		product := int64(1)
		for word := range strings.SplitSeq(term, "*") {
			n, ok := record[strings.TrimSpace(word)].(int64)
			if !ok {
				n, _ = strconv.ParseInt(strings.TrimSpace(word), 10, 32) // anything else counts as none
			}
			product = min(product*min(max(n, 0), math.MaxInt32), math.MaxInt32)
		}
		sum += int(product)
	}
	return sum
}

func (d *decoder) variant(t *dataType) any {
	d.take(t.boundary, 0)
	n := d.integer(t.of)
	record, f := map[string]any{t.discriminant: t.of.enumerator(n)}, t.alternative(n)
	if t.sized() {
		size := d.count()
		if size == 0 {
			return record
		}
		d.take(t.payloadBoundary(), size)
		if whole, end := d.data, d.at; d.err == nil && f != nil && f.of != nil {
			d.data, d.at = whole[:end], end-size
			record[f.name] = d.value(f.of, -1)
			d.data, d.at = whole, end
		}
	} else if f != nil && f.of != nil {
		d.take(t.payloadBoundary(), 0)
		record[f.name] = d.value(f.of, -1)
	}
	return record
}

func (d *decoder) array(t *dataType, n int) any {
	if to := t.padsTo(); to > 0 {
		d.at = min(d.at+padding(d.at, to), len(d.data))
		return []byte{}
	}
	switch t.encoding {
	case "HLAfixedArray":
		n = t.most
	case "HLAvariableArray":
		d.take(t.boundary, 0)
		n = d.count()
	case "RPRnullTerminatedArray":
		n = 0
		for ahead := *d; ahead.integer(t.of) != 0; {
			n++
		}
		defer d.integer(t.of)
	case "RPRlengthlessArray":
	default:
		d.fail("%s has the unknown encoding %q", t.name, t.encoding)
	}
	if n >= 0 && n < t.fewest || n > t.most {
		d.fail("%d elements, where %s has %d to %d", n, t.name, t.fewest, t.most)
	}
	if element := t.of.basic(); t.holdsText() || element.kind == basicData && element.size == 1 && !element.signed && t.of.kind != enumData {
		return d.flat(t, element.size, n)
	}
	list := []any{}
	for d.err == nil && (len(list) < n || n < 0 && d.at+padding(d.at, t.of.boundary) < len(d.data)) {
		list = append(list, d.value(t.of, -1))
	}
	return list
}

// flat reads an array of octets or characters.
func (d *decoder) flat(t *dataType, size, n int) any {
	size = max(size, 1)
	if n < 0 {
		n = (len(d.data) - d.at) / size
	}
	b := d.take(size, n*size)
	if !t.holdsText() {
		return append([]byte{}, b...)
	}
	units := make([]uint16, 0, len(b)/size)
	for c := range slices.Chunk(b, size) {
		if size == 1 {
			units = append(units, uint16(c[0]))
		} else {
			units = append(units, binary.BigEndian.Uint16(c))
		}
	}
	if t.encoding == "HLAfixedArray" {
		return strings.TrimRight(string(utf16.Decode(units)), "\x00")
	}
	return string(utf16.Decode(units))
}
