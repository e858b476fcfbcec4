package drivers

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/base/framing"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/tty"
)

// defaultSentence is a proprietary address, as NMEA 0183 has them.
const defaultSentence = "PTLK"

func (d *Device) parseLine(n *textfile.Node) {
	d.line = tty.Settings{
		Baud: n.Get("baud").Int(115200, 1, 1<<30), DataBits: n.Get("data_bits").Int(8, 7, 8), StopBits: n.Get("stop_bits").Int(1, 1, 2),
		Parity: n.Get("parity").Choice(tty.Parities...), Flow: n.Get("flow").Choice(tty.Flows...),
	}
	d.Echo = n.Get("echo").Bool(false)
	column := 0
	for _, f := range d.Receive {
		n.Get("receive").Check(f.column == 0 || f.column > column, "list %q in the order of the columns", f.Name)
		column = max(f.column, column+1)
	}
	n.Get("data_bits").Check(d.line.DataBits == 8 || d.format.Text(), "binary frames need 8")
	n.Get("flow").Check(d.line.Flow != "xonxoff" || d.format.Text(), "xonxoff would take bytes out of binary frames (use rtscts)")
}

func (d *Device) parseFormat(n *textfile.Node) {
	f := framing.Format{Framing: n.Need("framing").Choice(framing.Framings...), Checksum: n.Get("checksum").Choice(framing.Checksums...), Big: d.big}
	only := func(key string, applies bool) *textfile.Node {
		n.Get(key).Check(applies || !n.Get(key).Given(), "has no meaning with the framing %s", f.Framing)
		return n.Get(key)
	}
	f.Sync = textfile.Parse(only("sync", f.Framing == "length" || f.Framing == "fixed"), nil, framing.ParseSync)
	f.LengthSize = newField("", only("length_type", f.Framing == "length").Choice("u16", "u8", "u32")).size
	only("checksum", f.Framing != "nmea" || f.Checksum == "xor")
	d.sentence = strings.TrimPrefix(only("sentence", f.Framing == "nmea").Text(""), "$")
	n.Get("sentence").Check(len(d.sentence) <= 16 && !strings.ContainsFunc(d.sentence, func(r rune) bool { return r < '0' || r > 'z' }),
		"%q is not a sentence's address, such as SDDBT", d.sentence)
	d.format = f
}

// wireSize returns the bytes that a frame of these fields takes on a serial
// line. For text it is an estimate.
func (d *Device) wireSize(fields []Field) int {
	if len(fields) == 0 {
		return 0
	}
	size := packedSize(fields)
	if d.format.Text() {
		size = len(d.address()) - 1
		for _, f := range fields {
			digits := min(2*f.size+1, 5)
			if f.kind == 'f' {
				digits = 9
			}
			size += digits + 1
		}
	}
	return d.format.WireSize(size)
}

// WireTime returns how long a frame takes on the line to the device, and back.
// Over shared memory both are zero.
func (d *Device) WireTime() (to, from time.Duration) {
	switch d.Driver {
	case "serial":
		return d.line.Time(d.wireSize(d.Send)), d.line.Time(d.wireSize(d.Receive))
	case "modbus": // the two ways take turns
		return 0, d.line.Time(d.modbus.bytes())
	}
	return 0, 0
}

// checkTraffic refuses more bytes than the line carries. Zero stands for an interval that is not known yet.
func (d *Device) checkTraffic(every time.Duration) error {
	var bytes int
	var pauses time.Duration
	switch d.Driver {
	case "serial":
		if largest := max(packedSize(d.Send), packedSize(d.Receive)); d.format.Framing == "length" && d.format.LengthSize == 1 && largest > 255 {
			return d.errorf("a length of type u8 cannot count %d bytes (use u16)", largest)
		}
		if bytes = d.wireSize(d.Send); bytes > 0 || d.Every > 0 { // otherwise it sends at a rate of its own
			bytes = max(bytes, d.wireSize(d.Receive))
		}
	case "modbus":
		bytes, pauses = d.modbus.bytes(), time.Duration(2*len(d.modbus.requests))*d.modbus.gap
	default:
		return nil
	}
	needed := d.line.Time(bytes) + pauses
	if every == 0 || needed <= every {
		return nil
	}
	sum := fmt.Sprintf("%d bytes × %d bits every %v need %.0f baud", bytes, d.line.Bits(), every, math.Ceil(float64(bytes*d.line.Bits())/every.Seconds()))
	if pauses > 0 {
		sum += fmt.Sprintf(" and %v of pauses", pauses)
	}
	return d.errorf("its traffic does not fit the line: %s, and it has %d (raise baud, send fewer fields, or set every to %v or more)",
		sum, d.line.Baud, needed.Truncate(time.Millisecond)+time.Millisecond)
}
