package drivers

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"

	"github.com/tidelock/tidelock/internal/textfile"
	"github.com/tidelock/tidelock/internal/units"
)

// A Field is one signal in a device's frame.
type Field struct {
	Name string

	kind  byte // 'u', 'i' or 'f'
	size  int  // bytes
	value float64
}

func newField(name, typ string) Field {
	bits, _ := strconv.Atoi(typ[1:]) // the type is one of fieldTypes
	return Field{Name: name, kind: typ[0], size: bits / 8}
}

var (
	fieldTypes      = []string{"f32", "f64", "u8", "u16", "u32", "u64", "i8", "i16", "i32", "i64"}
	standardSend    = []Field{newField(Encounter, "u32"), newField(Sequence, "u32"), newField("time", "f64"), newField("range", "f32"), newField("stimulus", "f32")}
	standardReceive = []Field{newField(Encounter, "u32"), newField(Sequence, "u32"), newField("actuations", "u32")}
)

func parseFields(list *textfile.Node, standard []Field) []Field {
	if !list.Given() {
		return standard
	}
	if len(list.Items()) > maxFields {
		list.Failf("more than %d fields", maxFields)
		return nil
	}
	var fields []Field
	for _, n := range list.Items() {
		n.Allow("name", "type", "value")
		f := newField(n.Need("name").Text(""), n.Need("type").Choice(fieldTypes...))
		f.value = textfile.Parse(n.Get("value"), 0, units.Number)
		n.Check(Index(fields, f.Name) < 0, "a second field is named %q", f.Name)
		fields = append(fields, f)
	}
	return fields
}

// Index returns the place of the named field, or -1.
func Index(fields []Field, name string) int {
	return slices.IndexFunc(fields, func(f Field) bool { return f.Name == name })
}

// largest returns the greatest whole number that the field holds exactly.
func (f *Field) largest() uint64 {
	switch f.kind {
	case 'f':
		return 1<<(6*f.size) - 1
	case 'i':
		return 1<<min(8*f.size-1, 53) - 1
	}
	return 1<<min(8*f.size, 53) - 1
}

// carried returns what is left of v on the wire. An integer saturates.
func (f *Field) carried(v float64) float64 {
	switch {
	case f.kind == 'f' && f.size == 4:
		return float64(float32(v))
	case f.kind == 'f':
		return v
	case math.IsNaN(v):
		return 0
	case f.kind == 'i':
		return max(min(math.Round(v), float64(f.largest())), -float64(f.largest())-1)
	}
	return max(min(math.Round(v), float64(f.largest())), 0)
}

func packedSize(fields []Field) int {
	n := 0
	for _, f := range fields {
		n += f.size
	}
	return n
}

// pack writes values in order, with no padding.
func pack(buf []byte, order binary.ByteOrder, fields []Field, values []float64) {
	for i := range fields {
		f := &fields[i]
		v := f.carried(values[i])
		bits := uint64(int64(v))
		if f.kind == 'f' && f.size == 4 {
			bits = uint64(math.Float32bits(float32(v)))
		} else if f.kind == 'f' {
			bits = math.Float64bits(v)
		}
		switch f.size {
		case 1:
			buf[0] = byte(bits)
		case 2:
			order.PutUint16(buf, uint16(bits))
		case 4:
			order.PutUint32(buf, uint32(bits))
		default:
			order.PutUint64(buf, bits)
		}
		buf = buf[f.size:]
	}
}

func unpack(buf []byte, order binary.ByteOrder, fields []Field, values []float64) {
	for i := range fields {
		f := &fields[i]
		var bits uint64
		switch f.size {
		case 1:
			bits = uint64(buf[0])
		case 2:
			bits = uint64(order.Uint16(buf))
		case 4:
			bits = uint64(order.Uint32(buf))
		default:
			bits = order.Uint64(buf)
		}
		switch spare := 64 - 8*f.size; {
		case f.kind == 'u':
			values[i] = float64(bits)
		case f.kind == 'i':
			values[i] = float64(int64(bits<<spare) >> spare)
		case f.size == 4:
			values[i] = float64(math.Float32frombits(uint32(bits)))
		default:
			values[i] = math.Float64frombits(bits)
		}
		buf = buf[f.size:]
	}
}
