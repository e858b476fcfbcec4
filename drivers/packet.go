package drivers

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/tidelock/tidelock/internal/base/framing"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/units"
)

// A packet is the content of one way's frames: the fields, and what lies between them.
type packet struct {
	fields    []Field
	constants []constant
	size      int // bytes
	big       bool

	wordSize, wordUsed int // the bytes of the last word if it has bit fields, and how many of its bits they take
	highFirst          bool
}

// A constant is part of a packet, and no signal.
type constant struct {
	Field
	raw uint64
}

// The keys that fields have where they are bytes side by side.
var packedKeys = []string{"bits", "pad", "const"}

// parsePacket reads a list of fields, which may have these further keys.
func parsePacket(list *textfile.Node, p packet, standard []Field, keys ...string) packet {
	if !list.Given() {
		for _, f := range standard {
			p.place(&f)
			p.fields = append(p.fields, f)
		}
	}
	for _, n := range list.Items() {
		if list.Err() != nil {
			break
		}
		n.Allow(append([]string{"name", "type", "count", "scale", "offset", "unit"}, keys...)...)
		switch {
		case n.Get("pad").Given():
			n.Allow("name", "pad")
			p.size, p.wordSize = p.size+n.Get("pad").Int(0, 1, framing.MaxPayload), 0
		case n.Get("const").Given() || n.Get("bits").Given() && !n.Get("name").Given() && slices.Contains(keys, "pad"):
			p.addUnnamed(n)
		default:
			p.addFields(n)
		}
		list.Check(len(p.fields)+len(p.constants) <= maxFields, "more than %d fields", maxFields)
		list.Check(p.size <= framing.MaxPayload, "more than %d bytes", framing.MaxPayload)
	}
	return p
}

// parseShape reads a field's type, and how many of its bits it takes.
func parseShape(n *textfile.Node, name string) Field {
	f := newField(name, n.Get("type").Choice(fieldTypes...))
	if f.parseAddress(n); !f.table.bits() {
		n.Need("type")
	}
	if f.length = n.Get("bits").Int(0, 1, 8*f.size); n.Get("bit").Given() {
		f.length = max(f.length, 1)
	}
	n.Check(f.length == 0 || f.kind != 'f' && !f.table.bits(), "a bit field is part of an integer, such as u8")
	return f
}

// addUnnamed adds a constant, or bits of padding.
func (p *packet) addUnnamed(n *textfile.Node) {
	n.Allow("name", "type", "bits", "const")
	c := constant{Field: parseShape(n, n.Get("name").Text(""))}
	if p.place(&c.Field); !n.Get("const").Given() {
		return
	}
	n.Get("type").Check(c.kind != 'f', "a constant is an integer (for a float, give a field a value and a safe value)")
	c.raw = textfile.Parse(n.Get("const"), 0, func(text string) (uint64, error) {
		base := 10 // a leading 0 does not mean octal
		if text = strings.TrimSpace(text); strings.ContainsAny(text, "xXbB") {
			base = 0
		}
		raw, err := strconv.ParseUint(text, base, c.bitCount())
		if signed, signedErr := strconv.ParseInt(text, base, c.bitCount()); err != nil && signedErr == nil && c.kind == 'i' {
			raw, err = uint64(signed)&c.mask(), nil
		}
		if err != nil {
			return 0, fmt.Errorf("%q is not a whole number of %d bits, such as 0xA5", text, c.bitCount())
		}
		return raw, nil
	})
	p.constants = append(p.constants, c)
}

// addFields adds a field or, for an array, one for each element.
func (p *packet) addFields(n *textfile.Node) {
	first := parseShape(n, n.Need("name").Text(""))
	first.scale, first.offset = textfile.Parse(n.Get("scale"), 1, units.Number), textfile.Parse(n.Get("offset"), 0, units.Number)
	first.Unit, first.column = n.Get("unit").Text(""), n.Get("column").Int(0, 1, maxFields)
	count := n.Get("count").Int(0, 1, maxFields)
	n.Check(first.scale != 0, "%q has a scale of 0", first.Name)
	n.Check(first.Name != "" && first.Name != Answered, "a field cannot be named %q", first.Name)
	n.Check(!slices.ContainsFunc(p.fields, func(f Field) bool { return f.Name == first.Name || f.array == first.Name }), "a second field is named %q", first.Name)
	for i := 0; i < max(count, 1) && n.Err() == nil; i++ {
		f := first
		if count > 0 {
			f.array, f.Name = first.Name, fmt.Sprintf("%s[%d]", first.Name, i)
			n.Check(Index(p.fields, f.Name) < 0, "a second field is named %q", f.Name)
		}
		if f.column > 0 {
			f.column += i
		}
		if f.address >= 0 && f.length == 0 {
			f.address += i * f.width()
		} else if i > 0 {
			f.address = -1
		}
		f.value, f.safe = f.parseLevel(n.Get("value"), i, count), f.parseLevel(n.Get("safe"), i, count)
		if first.Name == Encounter || first.Name == Sequence || first.Name == actuations {
			n.Check(f.scale == 1 && f.offset == 0 && f.safe == 0 && f.value == 0 && f.Largest() > 1 && count == 0,
				"%q is a count: it takes no scale, offset, value or safe value, is no array, and has more than one bit", first.Name)
		}
		p.placeAt(&f, n.Get("bit"), i)
		p.fields = append(p.fields, f)
	}
}

// parseLevel reads a value to send, which for an array may be a list.
func (f *Field) parseLevel(n *textfile.Node, i, count int) float64 {
	if n.IsList() && count > 0 {
		if n.Check(len(n.Items()) == count, "%q has %d elements, and this list %d", f.array, count, len(n.Items())); n.Err() != nil {
			return 0
		}
		n = n.Items()[i]
	}
	v := textfile.Parse(n, 0, parseLevel)
	n.Check(!n.Given() || f.holds(v), "%g does not fit %q (choose a wider type, or a scale)", v, f.Name)
	return v
}

func parseLevel(text string) (float64, error) {
	if digits, hex := strings.CutPrefix(strings.ToLower(text), "0x"); hex {
		if v, err := strconv.ParseUint(digits, 16, 64); err == nil {
			return float64(v), nil
		}
	}
	return units.Number(text)
}

// placeAt is place for an array's element in a Modbus register, whose lowest bit may be given.
func (p *packet) placeAt(f *Field, bit *textfile.Node, element int) {
	if f.address >= 0 {
		p.wordSize = 0
	}
	if !bit.Given() || element > 0 {
		p.place(f)
		return
	}
	f.shift, f.shares = bit.Int(0, 0, 8*f.size-f.length), p.wordSize == f.size
	p.wordSize, p.wordUsed = f.size, f.shift+f.length
}

// place puts a field after the others. A bit field shares the word before it, if that is as wide and has room.
func (p *packet) place(f *Field) {
	if f.shares = f.length > 0 && p.wordSize == f.size && p.wordUsed+f.length <= 8*f.size; !f.shares {
		p.size, p.wordSize, p.wordUsed = p.size+f.size, 0, 0
	}
	if f.at = p.size - f.size; f.length == 0 {
		return
	}
	if f.shift = p.wordUsed; p.highFirst {
		f.shift = 8*f.size - p.wordUsed - f.length
	}
	p.wordSize, p.wordUsed = f.size, p.wordUsed+f.length
}

func (f *Field) bitCount() int {
	if f.length > 0 {
		return f.length
	}
	return 8 * f.size
}

func (f *Field) mask() uint64 { return math.MaxUint64 >> (64 - f.bitCount()) }

// intoWord returns the signal v in its place in the field's word, and fromWord takes it from there.
func (f *Field) intoWord(v float64) uint64    { return f.bits(v) & f.mask() << f.shift }
func (f *Field) fromWord(word uint64) float64 { return f.fromBits(word >> f.shift & f.mask()) }

func (p *packet) word(data []byte, f *Field) (word uint64) {
	switch b := data[f.at:]; f.size {
	case 1:
		return uint64(b[0])
	case 2:
		word = uint64(binary.LittleEndian.Uint16(b))
	case 4:
		word = uint64(binary.LittleEndian.Uint32(b))
	default:
		word = binary.LittleEndian.Uint64(b)
	}
	if p.big {
		return bits.ReverseBytes64(word) >> (64 - 8*f.size)
	}
	return word
}

// merge sets bits of a field's word.
func (p *packet) merge(data []byte, f *Field, word uint64) {
	if f.length > 0 {
		word |= p.word(data, f)
	}
	if p.big {
		word = bits.ReverseBytes64(word) >> (64 - 8*f.size)
	}
	switch b := data[f.at:]; f.size {
	case 1:
		b[0] = byte(word)
	case 2:
		binary.LittleEndian.PutUint16(b, uint16(word))
	case 4:
		binary.LittleEndian.PutUint32(b, uint32(word))
	default:
		binary.LittleEndian.PutUint64(b, word)
	}
}

// pack writes a packet of these values over buf, which has room for it.
func (p *packet) pack(buf []byte, values []float64) []byte {
	buf = buf[:p.size]
	clear(buf)
	for i := range p.constants {
		c := &p.constants[i]
		p.merge(buf, &c.Field, c.raw<<c.shift)
	}
	for i := range p.fields {
		f := &p.fields[i]
		p.merge(buf, f, f.intoWord(values[i]))
	}
	return buf
}

// fits reports whether the constants are right, as far as the data goes.
func (p *packet) fits(data []byte) bool {
	for i := range p.constants {
		if c := &p.constants[i]; c.at+c.size <= len(data) && p.word(data, &c.Field)>>c.shift&c.mask() != c.raw {
			return false
		}
	}
	return true
}

// unpack reads the values, unless a constant is wrong.
func (p *packet) unpack(data []byte, values []float64) bool {
	if !p.fits(data) {
		return false
	}
	for i := range p.fields {
		f := &p.fields[i]
		values[i] = f.fromWord(p.word(data, f))
	}
	return true
}
