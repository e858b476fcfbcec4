package drivers

import (
	"io"
	"time"

	"github.com/tidelock/tidelock/internal/base/framing"
	"github.com/tidelock/tidelock/internal/base/tty"
)

// maxRead bounds one read, so that endless noise cannot hold a frame.
const maxRead = 4096

// A port carries bytes, and never blocks but in Wait and Close: a *tty.Port, or a TCP stream.
type port interface {
	io.ReadWriteCloser
	Wait(timeout time.Duration)
	Queued() int
	Damaged() (from, to int)
	Others() []string
}

// A cable is one end of a serial line or a TCP connection, below its protocol. It deals with what comes besides frames: the echo, and text.
type cable struct {
	port   port
	stream *stream // the port, if it is one
	serial bool    // only such a line can echo
	framing.Console
	echo    copyFinder
	timeout time.Duration
	scratch []byte

	strips   bool   // the line is known to echo
	watches  bool   // it is not known not to
	reflects bool   // this end is an emulator that stands in for such a line too
	echoes   bool   // it does, and the rig does not say so
	misleads bool   // and its echo can be taken for an answer
	parity   uint64 // reads that had a parity or framing error
}

// openCable opens a device's line, for frames of up to this size.
func (d *Device) openCable(emulated bool, room int, counters *Counters) (*cable, error) {
	if d.network.given() {
		s, err := d.openStream(emulated, counters)
		c := d.newCable(s, 0)
		c.stream = s
		return c, err
	}
	port, err := d.openPort(emulated)
	if err != nil {
		return nil, err
	}
	if !emulated {
		port.Discard() // answers to an earlier run
	}
	c := d.newCable(port, room)
	c.serial, c.strips, c.watches, c.reflects = true, d.Echo && !port.Made(), !d.Echo && !emulated, d.Echo && port.Made()
	return c, nil
}

func (d *Device) openPort(emulated bool) (*tty.Port, error) {
	if emulated {
		return tty.Serve(d.Path, d.line)
	}
	return tty.Open(d.Path, d.line)
}

func (d *Device) newCable(p port, room int) *cable {
	return &cable{port: p, Console: framing.NewConsole(d.format.Text()), echo: newCopyFinder(room), timeout: d.Timeout, scratch: make([]byte, 0, room+maxRead)}
}

// sending hears of each frame as it begins to leave.
func (c *cable) sending(frame []byte) {
	if c.strips || c.watches {
		c.echo.expect(frame)
	}
}

// read fills b with what has come, less a known echo. The bytes b[from:to] may be damaged.
func (c *cable) read(b []byte) (n, from, to int, err error) {
	held := 0
	if c.strips {
		held = copy(b, c.echo.held)
	}
	n, err = c.port.Read(b[held:min(len(b), held+maxRead)])
	if from, to = c.port.Damaged(); to > 0 {
		c.parity++
	}
	switch {
	case n+held == 0:
	case c.strips:
		if n = c.echo.strip(b[:held+n], c.timeout); to > 0 {
			from, to = 0, n
		}
	case c.watches:
		c.echo.strip(append(append(c.scratch[:0], c.echo.held...), b[:n]...), c.timeout)
		c.watches = !c.echo.disproved()
	case c.reflects:
		_, err = c.port.Write(b[:n])
	}
	return n, from, to, err
}

// watchAnew forgets the evidence for an echo. A line that has brought no answer yet is watched again.
func (c *cable) watchAnew(answered bool) {
	c.watches = c.serial && !c.strips && (c.watches || !answered)
	c.echo.evidence = evidence{}
	if !c.strips && !answered {
		c.echo.next = c.echo.sent
	}
}

// Reflect has an emulated device's line return what it is sent, or stop that.
func (c *cable) Reflect(on bool) { c.reflects = on && c.serial }

// Print has an emulated device send text between its frames, if it is on a serial line.
func (c *cable) Print(text string) error {
	if !c.serial {
		return nil
	}
	_, err := c.port.Write([]byte(text))
	return err
}

// ConsoleLine returns the next line of text that a device has sent between its frames, or
// no text. The text is valid until the next call of any method.
func (b *Bank) ConsoleLine() (device string, text []byte) {
	for _, c := range b.channels {
		if c.cable != nil {
			if text := c.cable.ConsoleLine(); text != nil {
				return c.Name, text
			}
		}
	}
	return "", nil
}
