package firmware

import (
	"fmt"
	"strings"
)

var (
	pythonKeywords = strings.Fields(`False None True and as assert async await break class continue dataclasses def del elif else except finally for from
		global if import in is lambda nonlocal not or pass raise return self try while with yield`)
	// pythonModules are those that a file of the same name would hide from the module itself.
	pythonModules = strings.Fields("binascii dataclasses errno io math os re select selectors serial socket struct time types typing")
)

// A pythonModule is what the template of the module is given.
type pythonModule struct {
	*Device
	Module string
}

// Python returns the module, and the name of its file.
func (d *Device) Python() (name string, text []byte, err error) {
	m := &pythonModule{d, identifier(d.Name, append(pythonModules[:len(pythonModules):len(pythonModules)], pythonKeywords...))}
	text, err = render("device.py.tmpl", m)
	return m.Module + ".py", text, err
}

// Members declares a packet's. Those that the device is sent start at their safe values.
func (m *pythonModule) Members(p Packet, safe bool) (lines []string) {
	for _, member := range p.members(pythonKeywords) {
		first, typ := &member.elements[0], "int"
		if first.Kind == 'f' || first.scaled() {
			typ = "float"
		}
		var values []string
		for _, f := range member.elements {
			v := 0.0
			if safe {
				v = float64(f.Safe*f.Scale) + f.Offset
			}
			if values = append(values, fmt.Sprintf("%.0f", v)); typ == "float" {
				values[len(values)-1] = strings.Trim(cReal(v), "()")
			}
		}
		line := fmt.Sprintf("%s: %s = %s", member.id, typ, values[0])
		if member.isArray() {
			line = fmt.Sprintf("%s: list[%s] = dataclasses.field(default_factory=lambda: [%s])", member.id, typ, strings.Join(values, ", "))
		}
		if !safe && m.echoes(first) {
			line += "  # filled in by encode"
		} else if first.Unit != "" {
			line += "  # in " + plain(first.Unit)
		}
		lines = append(lines, line)
	}
	return lines
}

// Table describes each field of a packet.
func (m *pythonModule) Table(p Packet) (lines []string) {
	commas := p.commas()
	for _, member := range p.members(pythonKeywords) {
		for i, f := range member.elements {
			line := fmt.Sprintf("_Field(%q, %q, %d, %d", member.id, string(f.Kind), f.At, f.Size)
			for _, option := range []struct {
				given bool
				text  string
			}{
				{member.isArray(), fmt.Sprint("index=", i)},
				{!f.whole(), fmt.Sprintf("shift=%d, bits=%d", f.Shift, f.Bits)},
				{f.scaled(), fmt.Sprintf("scale=%s, offset=%s", number(f.Scale), number(f.Offset))},
				{m.Text(), fmt.Sprint("commas=", commas[0])},
			} {
				if option.given {
					line += ", " + option.text
				}
			}
			lines, commas = append(lines, line+"),"), commas[1:]
		}
	}
	return lines
}

// Constants describes a packet's, each as a field and its bits.
func (m *pythonModule) Constants(p Packet) string {
	var all []string
	for _, c := range p.Constants {
		all = append(all, fmt.Sprintf(`(_Field("", "u", %d, %d, shift=%d, bits=%d), 0x%X)`, c.At, c.Size, c.Shift, c.Bits, c.Raw))
	}
	return "[" + strings.Join(all, ", ") + "]"
}
