package drivers

import "time"

// A Link is one end of the connection to a device. Values are in the order of
// the fields. Only Wait and Close block, and a frame allocates nothing.
type Link interface {
	// Send sends a frame. If the line is full it waits its turn, unless a later one takes its place.
	Send(values []float64) error
	// Receive reads the next frame, and reports whether there was one.
	Receive(values []float64) (bool, error)
	// Wait returns when there may be a frame, or after the timeout.
	Wait(timeout time.Duration)
	// Check returns an error if the other end is known to be gone.
	Check() error
	// Bytes returns the content of the frame last received. It is valid until the next Receive.
	Bytes() []byte
	Close() error
}

// An Emulation is a device's own end of its link.
type Emulation interface {
	Link
	// Garble flips a bit, which the number chooses, in the next frame that is sent.
	// It does nothing, and reports false, where no checksum would show that.
	Garble(choice uint32) bool
}

// Connect opens the executive's end of the link, with no protocol on it.
// The link adds what it finds on the line to the counters.
func (d *Device) Connect(counters *Counters) (Link, error) { return d.open(false, counters) }

// Emulate opens the device's own end, for a program that stands in for it.
// That end receives the fields of Send, and sends those of Receive. Where a
// port is missing, it makes a pseudo-terminal and links it there until Close.
func (d *Device) Emulate() (Emulation, error) {
	link, err := d.open(true, &Counters{})
	if err != nil {
		return nil, err
	}
	return link.(Emulation), nil
}

func (d *Device) open(emulated bool, counters *Counters) (link Link, err error) {
	switch d.Driver {
	case "udp":
		link, err = d.openUDP(emulated, counters)
	case "can", "slcan":
		link, err = d.openCAN(emulated, counters)
	case "serial", "tcp":
		link, err = d.openSerial(emulated, counters)
	case "modbus":
		link, err = d.openModbus(emulated, counters)
	default:
		link, err = d.openShm(emulated)
	}
	if err != nil {
		return nil, d.errorf("%w", err)
	}
	return link, nil
}

// ways returns the packet that one end sends, and the one that it receives.
func (d *Device) ways(emulated bool) (out, in *packet) {
	if emulated {
		return &d.from, &d.to
	}
	return &d.to, &d.from
}

// isSent reports whether the device is sent frames, which may have constants alone.
func (d *Device) isSent() bool { return len(d.Send) > 0 || d.to.size > 0 || len(d.bus.send) > 0 }

// keepsOutputs reports whether the device cannot know that the executive has stalled, and so never goes safe by itself.
func (d *Device) keepsOutputs() bool {
	return len(d.Send) > 0 && (d.Driver == "modbus" || Index(d.Send, Sequence) < 0)
}

var epoch = time.Now()

func now() time.Duration { return time.Since(epoch) }
