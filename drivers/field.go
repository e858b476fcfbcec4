package drivers

import (
	"math"
	"slices"
	"strconv"

	"github.com/tidelock/tidelock/internal/base/dbc"
	"github.com/tidelock/tidelock/internal/base/signals"
)

// A Field is one signal in a device's frame.
type Field struct {
	Name string
	Unit string // as the rig file gives it, for plots and tables; it converts nothing

	kind          byte // 'u', 'i' or 'f'
	size          int  // bytes
	value, safe   float64
	scale, offset float64 // the signal is the number on the wire times scale, plus offset
	column        int     // in a line of text, from 1; zero: after the field before
	table         table   // of a Modbus device
	address       int     // in that table; -1: after the field before

	at            int    // the place of its word in a packet
	shift, length int    // of a bit field in that word; a length of zero: the whole word
	shares        bool   // the field before has bits in that word too
	array         string // its name without the index, if it is an element
	onBus         *dbc.Signal
}

func newField(name, typ string) Field {
	bits, _ := strconv.Atoi(typ[1:]) // the type is one of fieldTypes
	return Field{Name: name, kind: typ[0], size: bits / 8, scale: 1, address: -1}
}

var (
	fieldTypes      = []string{"f32", "f64", "u8", "u16", "u32", "u64", "i8", "i16", "i32", "i64"}
	standardSend    = []Field{newField(Encounter, "u32"), newField(Sequence, "u32"), newField(signals.Time, "f64"), newField(signals.Range, "f32"), newField(signals.Stimulus, "f32")}
	standardReceive = []Field{newField(Encounter, "u32"), newField(Sequence, "u32"), newField(actuations, "u32")}
)

// Index returns the place of the named field, or -1.
func Index(fields []Field, name string) int {
	return slices.IndexFunc(fields, func(f Field) bool { return f.Name == name })
}

// Largest returns the greatest whole number that the field holds exactly.
func (f *Field) Largest() uint64 {
	switch {
	case f.table.bits():
		return 1
	case f.kind == 'f':
		return 1<<(6*f.size) - 1
	case f.kind == 'i':
		return 1<<min(f.bitCount()-1, 53) - 1
	}
	return 1<<min(f.bitCount(), 53) - 1
}

// Safe returns the value that is sent outside an encounter.
func (f *Field) Safe() float64 { return f.carried(f.safe) }

// carried returns what is left of the signal v after the wire.
func (f *Field) carried(v float64) float64 {
	if f.onBus != nil {
		return f.onBus.Value(f.onBus.Raw(v))
	}
	return f.signal(f.wire(v))
}

// The conversion keeps a processor from fusing the two steps, so all round alike.
func (f *Field) signal(wire float64) float64 { return float64(wire*f.scale) + f.offset }

func (f *Field) holds(v float64) bool {
	return f.kind == 'f' && !math.IsInf(f.wire(v), 0) || math.Abs(f.wire(v)-(v-f.offset)/f.scale) <= 0.5
}

// wire returns the number that stands for the signal v. An integer saturates.
func (f *Field) wire(v float64) float64 {
	if v -= f.offset; f.scale != 1 {
		v /= f.scale
	}
	switch {
	case f.kind == 'f' && f.size == 4:
		return float64(float32(v))
	case f.kind == 'f':
		return v
	case math.IsNaN(v):
		return 0
	case v > 0 && v == math.Trunc(v) && v <= float64(f.Largest()): // as every count is, in every frame
		return v
	case f.kind == 'i':
		return max(min(math.Round(v), float64(f.Largest())), -float64(f.Largest())-1)
	}
	return max(min(math.Round(v), float64(f.Largest())), 0)
}

// bits returns the signal v as the field's bytes hold it.
func (f *Field) bits(v float64) uint64 {
	switch v = f.wire(v); {
	case f.kind != 'f':
		return uint64(int64(v))
	case f.size == 4:
		return uint64(math.Float32bits(float32(v)))
	}
	return math.Float64bits(v)
}

func (f *Field) fromBits(bits uint64) float64 {
	switch spare := 64 - f.bitCount(); {
	case f.kind == 'u':
		return f.signal(float64(bits))
	case f.kind == 'i':
		return f.signal(float64(int64(bits<<spare) >> spare))
	case f.size == 4:
		return f.signal(float64(math.Float32frombits(uint32(bits))))
	}
	return f.signal(math.Float64frombits(bits))
}
