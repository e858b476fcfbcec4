// Package drivers connects a frame loop to the devices of a rig.
//
// A rig file says how each device is reached and which signals it exchanges.
// A [Bank] opens them all and presents their signals as one list of numbers.
// Signals are levels and totals, so a lost frame loses nothing. Two of them
// carry the protocol, and the device echoes both: "encounter" is 0 while
// outputs must be safe, and changes to reset the device; "sequence" counts the
// frames sent.
package drivers

import (
	"cmp"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/base/framing"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/tty"
	"github.com/tidelock/tidelock/internal/base/units"
)

// The signals that the bank itself sends and checks.
const (
	Encounter = signals.Encounter
	Sequence  = signals.Sequence
)

const (
	actuations     = signals.Actuations
	rigVersion     = 1
	maxDevices     = 64
	maxFields      = 1024
	defaultTimeout = 500 * time.Millisecond
)

// A Rig is a set of devices on a bench.
type Rig struct {
	Frame   time.Duration // zero if the file leaves it to the scenario
	Devices []*Device
	Source  []byte // the file's text
	File    string // its path
	Name    string // by default its file's, without the extension; rigs of one name are a pool

	Priority    int   // the executive's real-time priority; zero asks for none, and -1 leaves it open
	CPUs        []int // those that it may run on; empty: any
	MaxOverruns int   // more than so many in a row are a fault; zero: they are only counted
	KeepAwake   bool  // its core is not to go idle during an encounter
	// Lead is how long before its due time a frame's work starts. Zero lets it adapt, and a negative one means none.
	Lead time.Duration
}

// A Device is one piece of hardware, or a program that stands in for it.
type Device struct {
	Name    string
	Driver  string
	Path    string        // of its port or segment; or its address, or its CAN interface
	Every   time.Duration // zero: every frame
	Timeout time.Duration
	Send    []Field // to the device
	Receive []Field // from it
	// Echo says that the line returns what is sent, as a two-wire adapter does.
	Echo bool
	// Queued has frames on shared memory wait in a queue, and the frames slow down before it
	// is full, so that the device misses none. Only Tidelock's emulator can be at the other end.
	Queued bool

	maxSilence time.Duration // zero: the default, which depends on the frame
	boot       time.Duration

	where    string      // file and line
	big      bool        // the byte order
	mode     fs.FileMode // of a segment
	line     tty.Settings
	format   framing.Format
	sentence string // the address of its NMEA sentences
	modbus   modbusSettings
	to, from packet
	network  addresses
	bus      canSettings
}

// errorf words an error so that it names the device and its place in the rig file.
func (d *Device) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: device %q: %w", d.where, d.Name, fmt.Errorf(format, args...))
}

// LoadRig reads a rig file.
func LoadRig(path string) (*Rig, error) {
	text, err := textfile.Read(path, textfile.MaxYAML)
	if err != nil {
		return nil, err
	}
	return ParseRig(path, excerptLine.ReplaceAll(text, nil)) // in a copy of a log's rig, the DBC files count again
}

// ParseRig reads the text of the rig file at path.
func ParseRig(path string, text []byte) (*Rig, error) {
	root, err := textfile.ParseYAML(path, text)
	if err != nil {
		return nil, err
	}
	root.Version(rigVersion)
	root.Allow("version", "name", "frame", "devices", "priority", "cpu", "max_overruns", "keep_awake", "lead",
		"parameters", "models", "signals", "faults", "checks") // these are the executive's
	frame := root.Get("frame")
	rig := &Rig{Frame: textfile.Parse(frame, 0, units.Frame), Source: text, File: path}
	rig.Name = root.Get("name").Text(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)))
	root.Get("name").Check(rig.Name != "", "must not be empty")
	rig.parseTuning(root)
	devices, inSoftware := root.Get("devices"), root.Get("signals").Given() || root.Get("models").Given()
	if !inSoftware {
		root.Need("devices")
	}
	devices.Check((len(devices.Items()) > 0 || inSoftware) && len(devices.Items()) <= maxDevices, "a rig has 1 to %d devices", maxDevices)
	for _, n := range devices.Items() {
		if root.Err() != nil {
			break
		}
		d := parseDevice(n, filepath.Dir(path), text)
		n.Check(!slices.ContainsFunc(rig.Devices, func(e *Device) bool { return e.Name == d.Name }), "a second device is named %q", d.Name)
		n.Check(!slices.ContainsFunc(rig.Devices, d.clashesWith), "a second device is at %s (each needs its own)", d.Path)
		rig.Devices = append(rig.Devices, d)
	}
	if err := root.Err(); err != nil {
		return nil, err
	}
	if err := rig.Check(rig.Frame); err != nil {
		return nil, err
	}
	rig.noteMessages()
	return rig, nil
}

func (r *Rig) parseTuning(root *textfile.Node) {
	r.Priority = root.Get("priority").Int(-1, 0, 99)
	r.MaxOverruns = root.Get("max_overruns").Int(0, 1, 1<<30)
	r.KeepAwake = root.Get("keep_awake").Bool(true)
	if lead := root.Get("lead"); lead.Given() {
		if r.Lead = textfile.Parse(lead, 0, units.Duration); r.Lead == 0 {
			r.Lead = -1
		}
		lead.Check(r.Frame == 0 || r.Lead <= r.Frame*3/4, "it may be up to three quarters of the frame")
	}
	cpus := []*textfile.Node{root.Get("cpu")}
	if cpus[0].IsList() || !cpus[0].Given() {
		cpus = cpus[0].Items()
	}
	for _, n := range cpus {
		r.CPUs = append(r.CPUs, n.Int(0, 0, 1023))
	}
}

// clashesWith reports whether two devices are at one place that cannot be shared, as a bus and a gateway can.
func (d *Device) clashesWith(e *Device) bool {
	switch {
	case d.Path != e.Path || d.Driver == "can" && e.Driver == "can":
		return false
	case d.network.given():
		return (d.Driver == "udp") == (e.Driver == "udp") && d.modbus.unit == e.modbus.unit
	}
	return true
}

var (
	lineKeys   = []string{"port", "baud", "data_bits", "parity", "stop_bits", "flow", "echo"}
	orderKeys  = []string{"byte_order", "bit_order"}
	formatKeys = []string{"framing", "checksum", "sync", "length_type", "sentence"}
	canKeys    = []string{"dbc", "bitrate", "data_bitrate"}
)

// driverKeys returns the keys that a device has beyond those of all.
func driverKeys(driver string, onNetwork bool) []string {
	switch driver {
	case "shm":
		return append([]string{"path", "mode"}, orderKeys...)
	case "serial":
		return slices.Concat(lineKeys, orderKeys, formatKeys)
	case "udp", "tcp":
		return slices.Concat([]string{"address", "listen", "from"}, orderKeys, formatKeys)
	case "can":
		return append([]string{"interface"}, canKeys...)
	case "slcan":
		return append([]string{"port", "baud"}, canKeys...)
	}
	keys := []string{"address", "byte_order", "unit", "word_order", "gap", "writes"}
	if onNetwork {
		return keys
	}
	return append(keys, lineKeys...)
}

func parseDevice(n *textfile.Node, dir string, source []byte) *Device {
	d := &Device{
		Name:   n.Need("name").Text(""),
		Driver: n.Need("driver").Choice("shm", "serial", "modbus", "udp", "tcp", "can", "slcan"),
		Every:  textfile.Parse(n.Get("every"), 0, units.Duration),
		where:  n.Where(),
		big:    n.Get("byte_order").Choice("little", "big") == "big",
	}
	d.Timeout = textfile.Parse(n.Get("timeout"), max(defaultTimeout, 3*d.Every), units.Duration)
	n.Get("timeout").Check(d.Timeout > d.Every, "must be longer than every (%v)", d.Every)
	onNetwork := d.Driver == "udp" || d.Driver == "tcp" || d.Driver == "modbus" && n.Get("address").Given()
	n.Allow(append([]string{"name", "driver", "every", "timeout", "max_silence", "boot", "send", "receive"}, driverKeys(d.Driver, onNetwork)...)...)
	if d.onCAN() {
		d.parseCAN(n, dir, source)
		d.parseLimits(n)
		return d
	}
	d.parsePackets(n)
	d.parseLimits(n)
	switch {
	case onNetwork:
		d.parseAddresses(n)
	case d.Driver == "shm":
		d.Path, d.mode = textfile.Beside(dir, n.Need("path").Text("")), textfile.Parse(n.Get("mode"), 0, parseMode)
	default:
		d.Path = textfile.Beside(dir, n.Need("port").Text(""))
		d.parseLine(n)
	}
	if d.Driver == "modbus" {
		d.parseModbus(n)
	}
	return d
}

func (d *Device) parsePackets(n *textfile.Node) {
	sendKeys, receiveKeys := packedKeys, packedKeys
	switch d.Driver {
	case "shm":
	case "modbus":
		sendKeys, receiveKeys = append([]string{"bits", "bit"}, tableKeys[:inputRegisters]...), append([]string{"bits", "bit"}, tableKeys[:]...)
	default:
		if d.parseFormat(n); d.format.Text() {
			sendKeys, receiveKeys = nil, []string{"column"}
		}
	}
	empty := packet{big: d.big, highFirst: n.Get("bit_order").Choice("lsb", "msb") == "msb"}
	d.to = parsePacket(n.Get("send"), empty, standardSend, append([]string{"value", "safe"}, sendKeys...)...)
	d.from = parsePacket(n.Get("receive"), empty, standardReceive, receiveKeys...)
	d.Send, d.Receive = d.to.fields, d.from.fields
	n.Check(len(d.Send)+len(d.Receive) > 0, "device %q has no field to send or receive", d.Name)
	d.checkColumns(n)
}

func parseMode(text string) (fs.FileMode, error) {
	mode, err := strconv.ParseUint(text, 8, 9)
	if err != nil {
		return 0, fmt.Errorf("%q is not a file's mode, such as 0660", text)
	}
	return fs.FileMode(mode), nil
}

// period returns the frames from one send to the next.
func (d *Device) period(frame time.Duration) int64 { return max(int64((d.Every+frame/2)/frame), 1) }

// Check returns an error if frames of this period do not suit a device's line
// or time-out. With zero, it checks what holds for any period.
func (r *Rig) Check(frame time.Duration) error {
	if frame > 0 && r.Lead > frame*3/4 {
		return fmt.Errorf("%s: the lead of %v may be up to three quarters of the frame, which is %v", r.File, r.Lead, frame)
	}
	for _, d := range r.Devices {
		every := d.Every
		if frame > 0 {
			every = time.Duration(d.period(frame)) * frame
		}
		if every >= d.Timeout {
			return d.errorf("it is sent a frame every %v, and would time out after %v (raise its timeout)", every, d.Timeout)
		}
		if err := cmp.Or(d.checkTraffic(every), d.checkBusLoad(frame)); err != nil {
			return err
		}
	}
	return nil
}
