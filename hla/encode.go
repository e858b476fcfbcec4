package hla

import (
	"encoding/binary"
	"fmt"
	"math"
	"reflect"
	"slices"
	"unicode/utf16"

	"github.com/tidelock/tidelock/internal/base/textfile"
)

// Encode is the reverse of [Model.Decode]. It also takes any Go number that
// fits, any slice for an array, and a string for an array of octets. Whatever
// is nil or left out is zero, and so is the rest of a fixed array.
func (m *Model) Encode(dataType string, value any) ([]byte, error) {
	t, err := m.dataType(dataType)
	if err != nil {
		return nil, err
	}
	e := encoder{data: []byte{}}
	if err := e.value(t, value, 0); err != nil {
		return nil, fmt.Errorf("%s: %w", dataType, err)
	}
	return e.data, nil
}

// maxValue bounds the bytes and the parts of a value: a model may name any cardinality.
const maxValue = 16 << 20

type encoder struct {
	data  []byte
	parts int
}

func (e *encoder) pad(boundary int) {
	e.data = append(e.data, make([]byte, padding(len(e.data), boundary))...)
}

func (e *encoder) count(n int) {
	e.pad(4)
	e.data = binary.BigEndian.AppendUint32(e.data, uint32(n))
}

func (e *encoder) value(t *dataType, v any, depth int) error {
	if e.parts++; depth > 4*maxDepth || e.parts > maxValue || len(e.data) > maxValue {
		return fmt.Errorf("the value is nested too deep, or over %d MiB", maxValue>>20)
	}
	if t.broken != nil {
		return t.broken
	}
	switch t.kind {
	case basicData:
		n, err := t.bits(v)
		e.pad(t.size)
		if e.data = binary.LittleEndian.AppendUint64(e.data, n)[:len(e.data)+t.size]; !t.little {
			slices.Reverse(e.data[len(e.data)-t.size:])
		}
		return err
	case enumData:
		if name, ok := v.(string); ok {
			if v, ok = t.values[name]; !ok {
				return fmt.Errorf("%s has no enumerator %q%s", t.name, name, textfile.Suggest(name, sorted(t.values)))
			}
		}
	case arrayData:
		return e.array(t, v, depth+1)
	case recordData, variantData:
		return e.record(t, v, depth+1)
	}
	return e.value(t.of, v, depth+1)
}

// bits converts a number to a basic type.
func (t *dataType) bits(v any) (uint64, error) {
	var f float64
	var n uint64
	switch r := reflect.ValueOf(v); {
	case v == nil, v == false:
	case v == true:
		f, n = 1, 1
	case r.CanInt():
		f, n = float64(r.Int()), uint64(r.Int())
	case r.CanUint():
		f, n = float64(r.Uint()), r.Uint()
	case r.CanFloat():
		if f, n = r.Float(), uint64(int64(r.Float())); f >= 1<<63 {
			n = uint64(f)
		}
	default:
		return 0, fmt.Errorf("%s needs a number, not %v", t.name, v)
	}
	unused := 64 - 8*t.size
	switch {
	case t.float && t.size == 4:
		return uint64(math.Float32bits(float32(f))), nil
	case t.float:
		return math.Float64bits(f), nil
	case t.signed && float64(int64(n)<<unused>>unused) == f, !t.signed && float64(n<<unused>>unused) == f:
		return n, nil
	}
	return 0, fmt.Errorf("%v does not fit %s", v, t.name)
}

func (e *encoder) array(t *dataType, v any, depth int) error {
	if to := t.padsTo(); to > 0 {
		e.pad(to)
		return nil
	}
	if text, ok := v.(string); ok && t.of.basic().size == 1 && !t.holdsText() {
		v = []byte(text)
	} else if ok {
		v = utf16.Encode([]rune(text))
	} else if v == nil {
		v = []any{}
	}
	list := reflect.ValueOf(v)
	if list.Kind() != reflect.Slice {
		return fmt.Errorf("%s needs a list, not %v", t.name, v)
	}
	n := max(list.Len(), t.fewest)
	if n > t.most {
		return fmt.Errorf("%d elements, where %s has at most %d", n, t.name, t.most)
	}
	switch t.encoding {
	case "HLAvariableArray":
		e.pad(t.boundary)
		e.count(n)
	case "RPRnullTerminatedArray":
		if n++; list.Len() < t.fewest { // zeros would end it
			return fmt.Errorf("%d elements, where %s has at least %d", list.Len(), t.name, t.fewest)
		}
	case "HLAfixedArray", "RPRlengthlessArray":
	default:
		return fmt.Errorf("%s has the unknown encoding %q", t.name, t.encoding)
	}
	for i := range n {
		var element any
		if i < list.Len() {
			element = list.Index(i).Interface()
		}
		if err := e.value(t.of, element, depth); err != nil {
			return err
		}
	}
	return nil
}

func (e *encoder) record(t *dataType, v any, depth int) error {
	record, ok := v.(map[string]any)
	if !ok && v != nil {
		return fmt.Errorf("%s needs a record, not %v", t.name, v)
	}
	e.pad(t.boundary)
	fields, known, sizeAt := t.fields, []string{}, 0
	if t.kind == variantData {
		start := len(e.data)
		if err := e.value(t.of, record[t.discriminant], depth); err != nil {
			return fmt.Errorf("%s: %w", t.discriminant, err)
		}
		written := decoder{data: e.data, at: start}
		fields, known = nil, append(known, t.discriminant)
		if t.sized() {
			e.count(0)
			sizeAt = len(e.data) - 4
		}
		if f := t.alternative(written.integer(t.of)); f != nil && f.of != nil {
			fields = []field{*f}
			e.pad(t.payloadBoundary())
		}
	}
	start := len(e.data)
	for _, f := range fields {
		if err := e.value(f.of, record[f.name], depth); err != nil {
			return fmt.Errorf("%s: %w", f.name, err)
		}
		known = append(known, f.name)
	}
	if sizeAt > 0 {
		binary.BigEndian.PutUint32(e.data[sizeAt:], uint32(len(e.data)-start))
	}
	for name := range record {
		if !slices.Contains(known, name) {
			return fmt.Errorf("%s has no field %q here%s", t.name, name, textfile.Suggest(name, known))
		}
	}
	return nil
}
