package drivers

import (
	"bytes"
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/base/framing"
	"github.com/tidelock/tidelock/internal/base/tty"
)

// maxLinger bounds how long Close waits for the safe values to leave.
const maxLinger = 250 * time.Millisecond

// A serialLink carries framed fields over a line.
type serialLink struct {
	*Device
	port                *tty.Port
	counters            *Counters
	outFields, inFields []Field

	prefix  string
	payload []byte
	// A frame that has begun to leave is finished. Of those behind it, the latest alone is kept.
	leaving, next []byte
	left          int // bytes of leaving
	garble        func([]byte)

	decoder  *framing.Decoder
	loose    bool      // text may have other columns
	parsed   []float64 // of a line that may yet turn out bad
	received []byte
	drained  bool          // the last read emptied the port
	heard    time.Duration // when bytes last came, where only a pause marks a frame's start
}

func (d *Device) openPort(emulated bool) (*tty.Port, error) {
	if emulated {
		return tty.Serve(d.Path, d.line)
	}
	return tty.Open(d.Path, d.line)
}

func (d *Device) openSerial(emulated bool, counters *Counters) (Link, error) {
	port, err := d.openPort(emulated)
	if err != nil {
		return nil, err
	}
	l := &serialLink{Device: d, port: port, counters: counters, prefix: d.address()}
	l.outFields, l.inFields = d.ways(emulated)
	room := 32*len(l.outFields) + maxFields + 64 // for the longest numbers, and for escapes
	l.payload, l.leaving, l.next = make([]byte, 0, room), make([]byte, 0, room), make([]byte, 0, room)
	format := d.format
	format.Size = packedSize(l.inFields)
	l.decoder, l.parsed = framing.NewDecoder(format), make([]float64, len(l.inFields))
	l.loose = d.sentence != "" || slices.ContainsFunc(l.inFields, func(f Field) bool { return f.column > 0 })
	return l, nil
}

func (l *serialLink) Send(values []float64) error {
	if len(l.outFields) == 0 {
		return nil
	}
	if len(l.next) > 0 {
		l.counters.Dropped++
	}
	if l.format.Text() {
		l.payload = appendText(append(l.payload[:0], l.prefix...), l.outFields, values)
	} else {
		l.payload = pack(l.payload[:0], l.big, l.outFields, values)
	}
	l.next = l.format.Append(l.next[:0], l.payload)
	if l.garble != nil {
		l.garble(l.next)
		l.garble = nil
	}
	return l.push()
}

func (l *serialLink) unsent() bool { return l.left < len(l.leaving) || len(l.next) > 0 }

// push writes what the line has room for. It leaves no more than a few frames
// with the kernel, where newer ones could not take their place.
func (l *serialLink) push() error {
	for l.unsent() {
		if l.left == len(l.leaving) {
			if l.port.Queued() > 4*len(l.next) {
				return nil
			}
			l.leaving, l.next, l.left = l.next, l.leaving[:0], 0
		}
		n, err := l.port.Write(l.leaving[l.left:])
		if l.left += n; l.left < len(l.leaving) {
			return err
		}
	}
	return nil
}

func (l *serialLink) Receive(values []float64) (bool, error) {
	if err := l.push(); err != nil {
		return false, err
	}
	got, err := l.receive(values)
	l.counters.BadChecksum += l.decoder.BadChecksum
	l.counters.SkippedBytes += l.decoder.Skipped
	l.decoder.Counts = framing.Counts{}
	return got, err
}

// receive reads the port at most once, so that endless noise cannot hold a frame.
func (l *serialLink) receive(values []float64) (bool, error) {
	if l.decode(values) {
		return true, nil
	}
	if l.drained { // a read so soon after that one would find nothing
		l.drained = false
		return false, nil
	}
	space := l.decoder.Space()
	space = space[:min(len(space), 4096)]
	n, err := l.port.Read(space)
	if n == 0 {
		return false, err
	}
	if l.format.Framing == "fixed" && len(l.format.Sync) == 0 && !l.format.Checked() {
		if now()-l.heard > max(l.Timeout/8, 2*checkEvery) {
			l.decoder.Abandon()
		}
		l.heard = now()
	}
	l.decoder.Filled(n)
	got := l.decode(values)
	l.drained = got && n < len(space)/2
	return got, nil
}

func (l *serialLink) decode(values []float64) bool {
	for {
		if l.received = l.decoder.Next(); l.received == nil {
			return false
		}
		if len(l.inFields) == 0 {
			continue
		}
		if !l.format.Text() {
			unpack(l.received, l.big, l.inFields, values)
			return true
		}
		text, ours := l.received, true
		if l.prefix != "" {
			var address []byte
			address, text, _ = bytes.Cut(text, comma)
			ours = l.sentence == "" || string(address) == l.sentence
		}
		switch copy(l.parsed, values); {
		case ours && parseText(text, l.inFields, l.parsed, l.loose):
			copy(values, l.parsed)
			return true
		case l.prefix != "":
			l.counters.Other++
		default:
			l.counters.SkippedBytes += uint64(len(l.received) + 1)
		}
	}
}

func (l *serialLink) Wait(timeout time.Duration) {
	if l.drained = false; l.unsent() {
		timeout = min(timeout, time.Millisecond)
	}
	l.port.Wait(timeout)
}

func (l *serialLink) Garble(choice uint32) bool {
	if l.format.Checked() {
		l.garble = func(frame []byte) { frame[int(choice>>3)%max(len(frame)-2, 1)] ^= 1 << (choice & 7) }
	}
	return l.garble != nil
}

func (l *serialLink) Check() error  { return nil } // a hang-up shows in Receive
func (l *serialLink) Bytes() []byte { return l.received }

func (l *serialLink) Close() error {
	// A line that works needs no longer than this.
	deadline := now() + min(l.line.Time(l.port.Queued()+len(l.leaving)+len(l.next))+5*time.Millisecond, maxLinger)
	for l.push() == nil && (l.unsent() || l.port.Queued() > 0) && now() < deadline {
		time.Sleep(time.Millisecond)
	}
	return l.port.Close()
}
