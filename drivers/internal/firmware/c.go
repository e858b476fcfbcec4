package firmware

import (
	"fmt"
	"slices"
	"strings"
)

var cKeywords = strings.Fields(`alignas alignof and and_eq asm auto bitand bitor bool break case catch char class compl concept const constexpr continue
	decltype default delete do double else enum explicit export extern false float for friend goto if inline int linux long mutable namespace new noexcept
	not not_eq nullptr operator or or_eq private protected public register requires restrict return short signed sizeof static struct switch template
	this throw true try typedef typeid typename typeof union unix unsigned using virtual void volatile while xor xor_eq NULL`)

// A cHeader is what the template of the header is given.
type cHeader struct {
	*Device
	N       string // the start of every name
	in, out []member
}

// C returns the header, and the name of its file.
func (d *Device) C() (name string, text []byte, err error) {
	h := &cHeader{Device: d, N: identifier(d.Name, nil), in: d.In.members(cKeywords), out: d.Out.members(cKeywords)}
	if text, err = render("device.h.tmpl", h); strings.ContainsAny(d.Name, `/\:*?"<>|`) {
		return h.N + ".h", text, err
	}
	return d.Name + ".h", text, err
}

func cType(f *Field) string {
	switch {
	case f.Kind == 'f' && f.Size == 4:
		return "float"
	case f.Kind == 'f':
		return "double"
	case f.Kind == 'i':
		return fmt.Sprintf("int%d_t", 8*f.Size)
	}
	return fmt.Sprintf("uint%d_t", 8*f.Size)
}

// TypeOf returns the type of a field that the device is sent.
func (h *cHeader) TypeOf(name string) string { return cType(h.In.find(name)) }

// Uses reports whether a packet has a field of this kind and size. Zero stands for any.
func (h *cHeader) Uses(kind string, size int) bool {
	return slices.ContainsFunc(slices.Concat(h.In.Fields, h.Out.Fields, h.In.Constants, h.Out.Constants), func(f Field) bool {
		return strings.IndexByte(kind, f.Kind) >= 0 && (size == 0 || f.Size == size)
	})
}

func (h *cHeader) InMembers() []string  { return h.declare(h.in, false) }
func (h *cHeader) OutMembers() []string { return h.declare(h.out, true) }

func (h *cHeader) declare(members []member, answer bool) (lines []string) {
	for _, m := range members {
		f := &m.elements[0]
		line := cType(f) + " " + m.id
		if m.isArray() {
			line += fmt.Sprintf("[%d]", len(m.elements))
		}
		var notes []string
		if answer && h.echoes(f) {
			notes = append(notes, "filled in by "+h.N+"_encode")
		}
		if !f.whole() {
			notes = append(notes, fmt.Sprintf("bits: %d", f.Bits))
		}
		if f.scaled() {
			notes = append(notes, fmt.Sprintf("times %s, plus %s", number(f.Scale), number(f.Offset)))
		}
		if f.Unit != "" {
			notes = append(notes, "in "+plain(f.Unit))
		}
		if line += ";"; notes != nil {
			line += " /* " + strings.Join(notes, "; ") + " */"
		}
		lines = append(lines, line)
	}
	if lines == nil {
		return []string{"uint8_t unused; /* C has no empty struct */"}
	}
	return lines
}

// Scales defines the scale and the offset of each field that has them.
func (h *cHeader) Scales() (lines []string) {
	for way, members := range [][]member{h.in, h.out} {
		for _, m := range members {
			if f := &m.elements[0]; f.scaled() {
				name := fmt.Sprintf("#define %s_%s_%s", h.N, []string{"in", "out"}[way], m.id)
				lines = append(lines, name+"_SCALE "+cReal(f.Scale), name+"_OFFSET "+cReal(f.Offset))
			}
		}
	}
	return lines
}

func cReal(v float64) string {
	text := number(v)
	if !strings.ContainsAny(text, ".e") {
		text += ".0"
	}
	if v < 0 {
		return "(" + text + ")"
	}
	return text
}

// Safe sets each field to its safe value.
func (h *cHeader) Safe() (lines []string) {
	for _, m := range h.in {
		first := &m.elements[0]
		value := func(f *Field) string {
			if f.Kind == 'f' {
				return fmt.Sprintf("(%s)%s", cType(f), cReal(f.Safe))
			}
			return fmt.Sprintf("%.0f", f.Safe)
		}
		if m.isArray() && !slices.ContainsFunc(m.elements, func(f Field) bool { return f.Safe != first.Safe }) {
			lines = append(lines, fmt.Sprintf("for (size_t i = 0; i < %d; i++) in->%s[i] = %s;", len(m.elements), m.id, value(first)))
			continue
		}
		for i := range m.elements {
			lines = append(lines, fmt.Sprintf("in->%s = %s;", m.element(i), value(&m.elements[i])))
		}
	}
	return lines
}

// get returns the expression for a field's bits, whose word is at this offset.
func (h *cHeader) get(f *Field, at string) string {
	word := fmt.Sprintf("%s_wire_get(p + %s, %d)", h.N, at, f.Size)
	if f.whole() {
		return word
	}
	return fmt.Sprintf("(%s >> %d & 0x%Xu)", word, f.Shift, f.mask())
}

func (h *cHeader) read(f *Field, at string) string {
	bits := h.get(f, at)
	switch {
	case f.Kind == 'f':
		return fmt.Sprintf("%s_wire_to_%s(%s)", h.N, cType(f), bits)
	case f.Kind == 'i' && !f.whole():
		return fmt.Sprintf("(%s)((%s ^ 0x%[3]Xu) - 0x%[3]Xu)", cType(f), bits, uint64(1)<<(f.Bits-1))
	}
	return fmt.Sprintf("(%s)%s", cType(f), bits)
}

// Constants is the condition that the frame at p has the right ones.
func (h *cHeader) Constants() (conditions []string) {
	for i := range h.In.Constants {
		c := &h.In.Constants[i]
		conditions = append(conditions, fmt.Sprintf("%s != 0x%Xu", h.get(c, fmt.Sprint(c.At)), c.Raw))
	}
	return conditions
}

// Unpack fills in the fields from the bytes at p.
func (h *cHeader) Unpack() (lines []string) {
	for _, m := range h.in {
		if f := &m.elements[0]; m.isArray() && f.whole() {
			lines = append(lines, fmt.Sprintf("for (size_t i = 0; i < %d; i++) in->%s[i] = %s;", len(m.elements), m.id, h.read(f, fmt.Sprintf("%d + %d * i", f.At, f.Size))))
			continue
		}
		for i := range m.elements {
			f := &m.elements[i]
			lines = append(lines, fmt.Sprintf("in->%s = %s;", m.element(i), h.read(f, fmt.Sprint(f.At))))
		}
	}
	return lines
}

func (h *cHeader) source(f *Field, member string) string {
	if h.echoes(f) {
		return fmt.Sprintf("(%s)link->%s", cType(f), f.Name)
	}
	return "out->" + member
}

func (h *cHeader) bits(f *Field, source string) string {
	switch {
	case f.Kind == 'f':
		return fmt.Sprintf("%s_wire_from_%s(%s)", h.N, cType(f), source)
	case f.whole():
		return fmt.Sprintf("(%s_word)%s", h.N, source)
	}
	return fmt.Sprintf("((%s_word)%s & 0x%Xu) << %d", h.N, source, f.mask(), f.Shift)
}

// Pack writes the answer's bytes at p, each of them once.
func (h *cHeader) Pack() (lines []string) {
	type word struct {
		size, count int
		parts       []string
	}
	words := map[int]*word{}
	add := func(f *Field, count int, part string) {
		if words[f.At] == nil {
			words[f.At] = &word{size: f.Size, count: count}
		}
		words[f.At].parts = append(words[f.At].parts, part)
	}
	for i := range h.Out.Constants {
		c := &h.Out.Constants[i]
		add(c, 1, fmt.Sprintf("0x%Xu", c.Raw<<c.Shift))
	}
	for _, m := range h.out {
		if f := &m.elements[0]; len(m.elements) > 1 && f.whole() {
			add(f, len(m.elements), h.bits(f, "out->"+m.id+"[i]"))
			continue
		}
		for i := range m.elements {
			f := &m.elements[i]
			add(f, 1, h.bits(f, h.source(f, m.element(i))))
		}
	}
	for at := 0; at < h.Out.Size; {
		w := words[at]
		if w == nil { // padding
			for w = (&word{1, 1, []string{"0"}}); at+w.size < h.Out.Size && words[at+w.size] == nil; {
				w.size++
			}
		}
		if value := strings.Join(w.parts, " | "); w.count > 1 {
			lines = append(lines, fmt.Sprintf("for (size_t i = 0; i < %d; i++) %s_wire_put(p + %d + %d * i, %[4]d, %s);", w.count, h.N, at, w.size, value))
		} else {
			lines = append(lines, fmt.Sprintf("%s_wire_put(p + %d, %d, %s);", h.N, at, w.size, value))
		}
		at += w.size * w.count
	}
	return lines
}

// Scan reads the fields from a line of text.
func (h *cHeader) Scan() (lines []string) {
	for _, m := range h.in {
		for i := range m.elements {
			f, value := &m.elements[i], h.N+"_wire_real(&n)"
			condition := fmt.Sprintf("!%s_wire_scan(&p, end, &n)", h.N)
			switch f.Kind {
			case 'u':
				condition, value = condition+fmt.Sprintf(" || !%s_wire_fits(&n, 0, 0x%Xu)", h.N, f.mask()), "n.digits"
			case 'i':
				condition, value = condition+fmt.Sprintf(" || !%s_wire_fits(&n, 1, 0x%Xu)", h.N, f.mask()>>1), "(n.negative ? 0 - n.digits : n.digits)"
			}
			lines = append(lines, fmt.Sprintf("if (%s) return 0;", condition), fmt.Sprintf("in->%s = (%s)%s;", m.element(i), cType(f), value))
		}
	}
	return lines
}

// Print writes the answer's fields as text at p.
func (h *cHeader) Print() (lines []string) {
	commas := h.Out.commas()
	for _, m := range h.out {
		for i := range m.elements {
			if commas[0] > 0 {
				lines = append(lines, fmt.Sprintf("p = %s_wire_text(p, %q);", h.N, strings.Repeat(",", commas[0])))
			}
			f, source := &m.elements[i], h.source(&m.elements[i], m.element(i))
			switch commas = commas[1:]; f.Kind {
			case 'f':
				lines = append(lines, fmt.Sprintf("p = %s_wire_print_real(p, (double)%s, %d);", h.N, source, map[int]int{4: 9, 8: 15}[f.Size]))
			case 'i':
				lines = append(lines, fmt.Sprintf("p = %s_wire_print_signed(p, %s);", h.N, source))
			default:
				lines = append(lines, fmt.Sprintf("p = %s_wire_print(p, %s, 0);", h.N, source))
			}
		}
	}
	return lines
}

// Longest returns the most bytes that a frame takes on the wire.
func (h *cHeader) Longest(p Packet) int {
	size := p.Size + h.SumSize()
	switch h.Framing {
	case "cobs":
		return size + size/254 + 2
	case "slip":
		return 2*size + 1
	case "fixed", "length":
		return h.HeadSize() + size
	}
	size = len(h.Address) + 2*h.SumSize() + len("$,*\r\n")
	if h.Framing == "nmea" {
		size += 16 // a frame may have another address
	}
	for i, commas := range p.commas() {
		if size += commas + min(3*p.Fields[i].Size+1, 21); p.Fields[i].Kind == 'f' {
			size += 16
		}
	}
	return size
}

// MaxFrame is that for both ways.
func (h *cHeader) MaxFrame() int { return max(h.Longest(h.In), h.Longest(h.Out)) }

// BufferSize returns the bytes that are kept of a frame as it comes.
func (h *cHeader) BufferSize() int {
	if h.Text() {
		return h.Longest(h.In)
	}
	return max(h.HeadSize()+h.In.Size+h.SumSize(), 1)
}
