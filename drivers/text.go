package drivers

import (
	"bytes"
	"cmp"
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

// parseText reports whether text has a number for each field. Further columns
// are an error unless loose is set, which also lets an empty one leave its value as it is.
func parseText(text []byte, fields []Field, values []float64, loose bool) bool {
	column, more := 0, true
	for i := range fields {
		f := &fields[i]
		var cell []byte
		for next := max(f.column, column+1); column < next; column++ {
			if !more {
				return false
			}
			cell, text, more = bytes.Cut(text, comma)
		}
		if cell = bytes.TrimSpace(cell); len(cell) == 0 && loose {
			continue
		}
		v, ok := parseNumber(cell)
		if !ok {
			return false
		}
		if f.kind == 'f' && f.size == 4 {
			v = float64(float32(v))
		}
		values[i] = f.signal(v)
	}
	return loose || len(text) == 0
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
