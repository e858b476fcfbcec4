package drivers

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"strconv"
	"unsafe"
)

var comma = []byte{','}

// address returns what a sentence's fields follow, with its comma.
func (d *Device) address() string {
	if d.format.Framing != "nmea" {
		return ""
	}
	return cmp.Or(d.sentence, defaultSentence) + ","
}

// appendText writes values as decimal text between commas.
func appendText(buf []byte, fields []Field, values []float64) []byte {
	column := 1
	for i := range fields {
		f := &fields[i]
		for next := max(f.column, column+min(i, 1)); column < next; column++ {
			buf = append(buf, ',')
		}
		switch v := f.wire(values[i]); {
		case f.kind != 'f':
			buf = strconv.AppendInt(buf, int64(v), 10)
		case math.Abs(v) > 1e18 || math.Abs(v) < 1e-9: // too long without an exponent
			buf = strconv.AppendFloat(buf, v, 'g', -1, 8*f.size)
		default:
			buf = strconv.AppendFloat(buf, v, 'f', -1, 8*f.size)
		}
	}
	return buf
}

// A misfit is why a line of text is no answer. The zero value says that it is one.
type misfit struct {
	columns  int // how many it has, if that is wrong
	noNumber bool
	field    *Field // whose type does not hold the value
	value    float64
}

func (m misfit) explain(fields int) string {
	switch {
	case m.field != nil:
		return fmt.Sprintf("it sent %v for %q, which a field of type %c%d cannot hold (choose another type)", m.value, m.field.Name, m.field.kind, 8*m.field.size)
	case m.noNumber:
		return "its lines have a column that is no number"
	}
	return fmt.Sprintf("a line came with %d columns, where the rig has %d fields under receive", m.columns, fields)
}

// takes reports whether a number that was sent as text is one of the field's type.
func (f *Field) takes(v float64) bool {
	switch bits := 8 * f.size; f.kind {
	case 'u':
		return v == math.Floor(v) && v >= 0 && v <= math.Ldexp(1, bits)-1
	case 'i':
		return v == math.Floor(v) && v >= -math.Ldexp(1, bits-1) && v <= math.Ldexp(1, bits-1)-1
	}
	return f.size == 8 || math.IsInf(v, 0) || !math.IsInf(float64(float32(v)), 0)
}

// parseText reads a number of its type for each field. Further columns
// are an error unless loose is set, which also lets an empty one leave its value as it is.
func parseText(text []byte, fields []Field, values []float64, loose bool) misfit {
	column, more := 0, true
	for i := range fields {
		f := &fields[i]
		var cell []byte
		for next := max(f.column, column+1); column < next; column++ {
			if !more {
				return misfit{columns: column}
			}
			cell, text, more = bytes.Cut(text, comma)
		}
		if cell = bytes.TrimSpace(cell); len(cell) == 0 && loose {
			continue
		}
		v, ok := parseNumber(cell)
		if !ok {
			return misfit{noNumber: true}
		}
		if !f.takes(v) {
			return misfit{field: f, value: v}
		}
		if f.kind == 'f' && f.size == 4 {
			v = float64(float32(v))
		}
		values[i] = f.signal(v)
	}
	if loose || len(text) == 0 {
		return misfit{}
	}
	return misfit{columns: column + 1 + bytes.Count(text, comma)}
}

// parseNumber looks at the form itself, since strconv allocates for each error.
func parseNumber(b []byte) (float64, bool) {
	sign := func(b []byte) []byte {
		if len(b) > 0 && (b[0] == '-' || b[0] == '+') {
			return b[1:]
		}
		return b
	}
	digits := func(b []byte) []byte {
		for len(b) > 0 && b[0]-'0' <= 9 {
			b = b[1:]
		}
		return b
	}
	number := sign(b)
	rest := digits(number)
	count := len(number) - len(rest)
	if len(rest) > 0 && rest[0] == '.' {
		after := digits(rest[1:])
		rest, count = after, count+len(rest)-1-len(after)
	}
	if count > 0 && len(rest) > 1 && rest[0]|0x20 == 'e' && len(sign(rest[1:])) > 0 {
		rest = digits(sign(rest[1:]))
	}
	if count == 0 && bytes.EqualFold(number, []byte("nan")) {
		return math.NaN(), true
	}
	if (count == 0 || len(rest) > 0) && !bytes.EqualFold(number, []byte("inf")) {
		return 0, false
	}
	v, err := strconv.ParseFloat(unsafe.String(&b[0], len(b)), 64)
	return v, err == nil
}
