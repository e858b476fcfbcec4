// Package firmware writes the device's side of a link, in C or in Python.
package firmware

import (
	"bytes"
	"embed"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/template"
	"time"

	"github.com/tidelock/tidelock/internal/base/framing"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/base/socket"
	"github.com/tidelock/tidelock/internal/base/tty"
)

//go:embed *.tmpl
var templates embed.FS

// A Device is what its side of the link must know.
type Device struct {
	Name, Driver string
	framing.Format
	In, Out Packet // to the device, and from it
	Timeout time.Duration

	Address     string // of its NMEA sentences
	OnlyAddress bool   // sentences with another are passed over
	Line        tty.Settings
	Own, Rigs   socket.Address // the device's address, and the one at which the executive listens
}

// A Packet is the content of one way's frames.
type Packet struct {
	Size              int
	Fields, Constants []Field
}

// A Field is a number in a packet.
type Field struct {
	Name, Array, Unit string // Array is the name without the index, if it is an element
	Kind              byte   // 'u', 'i' or 'f'
	At, Size          int    // of its word, in bytes
	Shift, Bits       int    // in that word
	Column            int    // in a line of text, from 1; zero: the next
	Scale, Offset     float64
	Safe              float64 // on the wire
	Raw               uint64  // of a constant
}

func (f *Field) whole() bool  { return f.Bits == 8*f.Size }
func (f *Field) scaled() bool { return f.Scale != 1 || f.Offset != 0 }
func (f *Field) mask() uint64 { return ^uint64(0) >> (64 - f.Bits) }

// A member is a field or an array, as the language names it.
type member struct {
	id       string
	elements []Field
}

func (m *member) isArray() bool { return m.elements[0].Array != "" }

// element returns the expression for one element.
func (m *member) element(i int) string {
	if m.isArray() {
		return fmt.Sprintf("%s[%d]", m.id, i)
	}
	return m.id
}

var notInNames = regexp.MustCompile(`[^A-Za-z0-9_]`)

// identifier makes a name one that the language takes.
func identifier(name string, taken []string) string {
	id := notInNames.ReplaceAllString(name, "_")
	if id == "" || id[0] >= '0' && id[0] <= '9' {
		id = "n" + id
	}
	for slices.Contains(taken, id) {
		id += "_"
	}
	return id
}

// members groups a packet's fields. A name that needs no change keeps it.
func (p *Packet) members(reserved []string) (all []member) {
	taken := slices.Clone(reserved)
	for _, f := range p.Fields {
		taken = append(taken, f.Name, f.Array)
	}
	for _, f := range p.Fields {
		if n := len(all); n > 0 && f.Array != "" && f.Array == all[n-1].elements[0].Array {
			all[n-1].elements = append(all[n-1].elements, f)
			continue
		}
		id := f.Name
		if f.Array != "" {
			id = f.Array
		}
		if identifier(id, reserved) != id {
			id = identifier(id, taken)
		}
		all, taken = append(all, member{id, []Field{f}}), append(taken, id)
	}
	return all
}

func (p *Packet) find(name string) *Field {
	if i := slices.IndexFunc(p.Fields, func(f Field) bool { return f.Name == name }); i >= 0 {
		return &p.Fields[i]
	}
	return nil
}

// Has reports whether the packet has this field.
func (p Packet) Has(name string) bool { return p.find(name) != nil }

// echoes reports whether the answer's field is filled in from the frame's.
func (d *Device) echoes(f *Field) bool {
	return (f.Name == signals.Encounter || f.Name == signals.Sequence) && d.In.Has(f.Name)
}

// SumSize returns the bytes of the checksum.
func (d *Device) SumSize() int {
	return map[string]int{"crc32": 4, "crc16-ccitt": 2, "crc16-modbus": 2, "xor": 1}[d.Sum()]
}

// Sum returns the name of the checksum.
func (d *Device) Sum() string {
	if d.Framing == "nmea" {
		return "xor"
	}
	return d.Checksum
}

// HeadSize returns the bytes before the fields of a fixed or a length frame.
func (d *Device) HeadSize() int {
	if d.Framing == "length" {
		return len(d.Sync) + d.LengthSize
	}
	return len(d.Sync)
}

// Head returns those bytes, as numbers between commas.
func (d *Device) Head(p Packet) string {
	var numbers []string
	for _, b := range d.Append(nil, make([]byte, p.Size))[:d.HeadSize()] {
		numbers = append(numbers, fmt.Sprintf("0x%02X", b))
	}
	return strings.Join(numbers, ", ")
}

// NeedsPause reports whether only a pause can show where a frame starts.
func (d *Device) NeedsPause() bool {
	return d.Driver == "serial" && d.Framing == "fixed" && len(d.Sync)+d.SumSize()+len(d.In.Constants) == 0
}

// PauseMS returns the length of such a pause, as the executive has it.
func (d *Device) PauseMS() int64 { return max(d.Timeout.Milliseconds()/8, 40) }

// TimeoutMS returns the time-out, rounded up.
func (d *Device) TimeoutMS() int64 { return (d.Timeout + time.Millisecond - 1).Milliseconds() }

// SequenceMask returns the largest sequence, which wraps in the narrower of its two fields.
func (d *Device) SequenceMask() uint64 {
	bits := 53
	for _, f := range []*Field{d.In.find(signals.Sequence), d.Out.find(signals.Sequence)} {
		if f != nil {
			bits = min(bits, map[byte]int{'u': f.Bits, 'i': f.Bits - 1, 'f': 6 * f.Size}[f.Kind])
		}
	}
	return 1<<bits - 1
}

// LateWindow returns by how many sequences a datagram may be behind, and still be known for one that was overtaken.
func (d *Device) LateWindow() uint64 { return min(16, d.SequenceMask()/4) }

// commas returns, for each field of a line of text, how many stand before it.
func (p *Packet) commas() (before []int) {
	column := 1
	for i, f := range p.Fields {
		next := max(f.Column, column+min(i, 1))
		before, column = append(before, next-column), next
	}
	return before
}

func number(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }

// plain makes text safe in a comment of either language.
func plain(text string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || strings.ContainsRune(`*\"`, r) || !strconv.IsPrint(r) {
			return '_'
		}
		return r
	}, text)
}

func render(name string, data any) ([]byte, error) {
	t, err := template.New(name).Funcs(template.FuncMap{"plain": plain, "quote": strconv.QuoteToASCII}).ParseFS(templates, "*.tmpl")
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	err = t.Execute(&text, data)
	return text.Bytes(), err
}
