package drivers

import (
	"cmp"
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
	n.Get("data_bits").Check(d.line.DataBits == 8 || d.format.Text(), "binary frames need 8")
	n.Get("flow").Check(d.line.Flow != "xonxoff" || d.format.Text(), "xonxoff would take bytes out of binary frames (use rtscts)")
}

func (d *Device) checkColumns(n *textfile.Node) {
	column := 0
	for _, f := range d.Receive {
		n.Get("receive").Check(f.column == 0 || f.column > column, "list %q in the order of the columns", f.Name)
		column = max(f.column, column+1)
	}
}

func (d *Device) parseFormat(n *textfile.Node) {
	f := framing.Format{Framing: "fixed", Checksum: n.Get("checksum").Choice(framing.Checksums...), Big: d.big}
	if d.Driver != "udp" || n.Get("framing").Given() { // a datagram needs none
		f.Framing = n.Need("framing").Choice(framing.Framings...)
	}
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

// wireSize returns the bytes that a frame takes on a serial
// line. For text it is an estimate.
func (d *Device) wireSize(p *packet) int {
	size := p.size
	if size == 0 {
		return 0
	}
	if d.format.Text() {
		size = len(d.address()) - 1
		for _, f := range p.fields {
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
// Except on a serial line, both are zero.
func (d *Device) WireTime() (to, from time.Duration) {
	switch d.Driver {
	case "serial":
		return d.line.Time(d.wireSize(&d.to)), d.line.Time(d.wireSize(&d.from))
	case "modbus": // the two ways take turns
		return 0, d.line.Time(d.modbus.bytes())
	}
	return 0, 0
}

// checkTraffic refuses more bytes than the line carries. Zero stands for an interval that is not known yet.
func (d *Device) checkTraffic(every time.Duration) error {
	if largest := max(d.to.size, d.from.size); d.format.Framing == "length" && d.format.LengthSize == 1 && largest > 255 {
		return d.errorf("a length of type u8 cannot count %d bytes (use u16)", largest)
	}
	var bytes int
	var pauses time.Duration
	switch d.Driver {
	case "serial":
		if bytes = d.wireSize(&d.to); bytes > 0 || d.Every > 0 { // otherwise it sends at a rate of its own
			bytes = max(bytes, d.wireSize(&d.from))
		}
	case "modbus":
		bytes, pauses = d.modbus.bytes(), time.Duration(2*len(d.modbus.requests))*d.modbus.gap
	default:
		return nil
	}
	needed := d.line.Time(bytes) + pauses
	if every == 0 || needed <= every || d.network.given() {
		return nil
	}
	sum := fmt.Sprintf("%d bytes × %d bits every %v need %.0f baud", bytes, d.line.Bits(), every, math.Ceil(float64(bytes*d.line.Bits())/every.Seconds()))
	if pauses > 0 {
		sum += fmt.Sprintf(" and %v of pauses", pauses)
	}
	return d.errorf("its traffic does not fit the line: %s, and it has %d (raise baud, send fewer fields, or set every to %v or more)",
		sum, d.line.Baud, needed.Truncate(time.Millisecond)+time.Millisecond)
}

// Load returns the share of its serial line or CAN bus that the device's traffic takes at this frame period, and says that in words.
// For a bus it counts the most stuff bits. On a network and in shared memory there is none.
func (d *Device) Load(frame time.Duration) (share float64, words string) {
	switch {
	case d.onCAN():
		least, most := d.busLoad(frame)
		words = fmt.Sprintf("bus load %.1f%% at %d bit/s (%.1f%% without stuff bits)", 100*most, cmp.Or(d.bus.bitrate, usualBitrate), 100*least)
		if d.bus.bitrate == 0 {
			words += ", if that is its bitrate"
		}
		return most, words
	case d.line.Baud == 0:
		return 0, ""
	}
	to, from := d.WireTime()
	share = max(to, from).Seconds() / (time.Duration(d.period(frame)) * frame).Seconds()
	return share, fmt.Sprintf("%.0f%% of the line", 100*share)
}
