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
	"encoding/binary"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/textfile"
	"github.com/tidelock/tidelock/internal/units"
)

// The signals that the bank itself sends and checks.
const (
	Encounter = "encounter"
	Sequence  = "sequence"
)

const (
	rigVersion     = 1
	maxDevices     = 64
	maxFields      = 256
	defaultTimeout = 500 * time.Millisecond
)

// A Rig is a set of devices on a bench.
type Rig struct {
	Frame   time.Duration // zero if the file leaves it to the scenario
	Devices []*Device
	Source  []byte // the file's text
}

// A Device is one piece of hardware, or a program that stands in for it.
type Device struct {
	Name    string
	Driver  string
	Every   time.Duration // zero: every frame
	Timeout time.Duration
	Send    []Field // to the device
	Receive []Field // from it

	where string // file and line
	path  string
	order binary.ByteOrder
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
	return ParseRig(path, text)
}

// ParseRig reads the text of the rig file at path.
func ParseRig(path string, text []byte) (*Rig, error) {
	root, err := textfile.ParseYAML(path, text)
	if err != nil {
		return nil, err
	}
	root.Version(rigVersion)
	root.Allow("version", "frame", "devices")
	frame := root.Get("frame")
	rig := &Rig{Frame: textfile.Parse(frame, 0, units.Frame), Source: text}
	devices := root.Need("devices")
	devices.Check(len(devices.Items()) > 0 && len(devices.Items()) <= maxDevices, "a rig has 1 to %d devices", maxDevices)
	for _, n := range devices.Items() {
		if root.Err() != nil {
			break
		}
		d := parseDevice(n, filepath.Dir(path))
		n.Check(!slices.ContainsFunc(rig.Devices, func(e *Device) bool { return e.Name == d.Name }), "a second device is named %q", d.Name)
		rig.Devices = append(rig.Devices, d)
	}
	if err := root.Err(); err != nil {
		return nil, err
	}
	return rig, nil
}

func parseDevice(n *textfile.Node, dir string) *Device {
	n.Allow("name", "driver", "path", "byte_order", "every", "timeout", "send", "receive")
	d := &Device{
		Name:    n.Need("name").Text(""),
		Driver:  n.Need("driver").Choice("shm"),
		Every:   textfile.Parse(n.Get("every"), 0, units.Duration),
		Timeout: textfile.Parse(n.Get("timeout"), defaultTimeout, units.Duration),
		Send:    parseFields(n.Get("send"), standardSend),
		Receive: parseFields(n.Get("receive"), standardReceive),
		where:   n.Where(),
		path:    textfile.Beside(dir, n.Need("path").Text("")),
		order:   binary.LittleEndian,
	}
	if n.Get("byte_order").Choice("little", "big") == "big" {
		d.order = binary.BigEndian
	}
	n.Get("timeout").Check(d.Timeout > d.Every, "must be longer than every (%v)", d.Every)
	return d
}
