package drivers

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/tidelock/tidelock/drivers/internal/firmware"
)

// Firmware returns the source of the device's side of its link, in the language "c" or "python", and the name of that file.
func (d *Device) Firmware(language string) (name string, text []byte, err error) {
	switch d.Driver {
	case "shm":
		return "", nil, d.errorf("firmware is for the drivers serial, udp and tcp (for shared memory, 'tidelock header' writes the C header)")
	case "modbus", "can", "slcan":
		return "", nil, d.errorf("firmware is for the drivers serial, udp and tcp (a %s device has a library of its own for that protocol)", d.Driver)
	}
	side := &firmware.Device{
		Name: d.Name, Driver: d.Driver, Format: d.format, In: d.to.describe(), Out: d.from.describe(), Timeout: d.Timeout,
		Address: strings.TrimSuffix(d.address(), ","), OnlyAddress: d.sentence != "", Line: d.line, Own: d.network.device, Rigs: d.network.listen,
	}
	if host := &side.Rigs.Host; *host == "0.0.0.0" || *host == "::" {
		*host = ""
	}
	side.Rigs.Host = cmp.Or(side.Rigs.Host, "127.0.0.1")
	switch language {
	case "c":
		return side.C()
	case "python":
		return side.Python()
	}
	return "", nil, fmt.Errorf("unknown language %q (known: c, python)", language)
}

func (p *packet) describe() firmware.Packet {
	describe := func(f *Field, raw uint64) firmware.Field {
		return firmware.Field{
			Name: f.Name, Array: f.array, Unit: f.Unit, Kind: f.kind, At: f.at, Size: f.size, Shift: f.shift, Bits: f.bitCount(), Column: f.column,
			Scale: f.scale, Offset: f.offset, Safe: f.wire(f.safe), Raw: raw,
		}
	}
	described := firmware.Packet{Size: p.size}
	for i := range p.fields {
		described.Fields = append(described.Fields, describe(&p.fields[i], 0))
	}
	for i := range p.constants {
		described.Constants = append(described.Constants, describe(&p.constants[i].Field, p.constants[i].raw))
	}
	return described
}
