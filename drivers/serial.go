package drivers

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/tidelock/tidelock/internal/base/framing"
)

// maxLinger bounds how long Close waits for the safe values to leave.
const maxLinger = 250 * time.Millisecond

// A serialLink carries framed fields over a line.
type serialLink struct {
	*Device
	*cable
	counters            *Counters
	outFields, inFields []Field

	prefix  string
	payload []byte
	// A frame that has begun to leave is finished. Of those behind it, the latest alone is kept.
	leaving, next []byte
	left          int // bytes of leaving
	garble        func([]byte)
	blocked       time.Duration // since when the line has taken nothing; zero while it does
	stuck         bool          // that has lasted for the time-out

	decoder  *framing.Decoder
	loose    bool      // text may have other columns
	parsed   []float64 // of a line that may yet turn out bad
	received []byte
	encoded  []byte        // the same, as it was on the line
	misfit   misfit        // of the latest line that was refused for one
	drained  bool          // the last read emptied the port
	heard    time.Duration // when bytes last came that did not end a frame
}

func (d *Device) openSerial(emulated bool, counters *Counters) (Link, error) {
	l := &serialLink{Device: d, counters: counters, prefix: d.address()}
	l.outFields, l.inFields = d.ways(emulated)
	room := 32*len(l.outFields) + maxFields + 64 // for the longest numbers, and for escapes
	var err error
	if l.cable, err = d.openCable(emulated, room); err != nil {
		return nil, err
	}
	l.encoded = make([]byte, 0, 2*room+32*len(l.inFields))
	l.payload, l.leaving, l.next = make([]byte, 0, room), make([]byte, 0, room), make([]byte, 0, room)
	format := d.format
	format.Size = packedSize(l.inFields)
	l.decoder, l.parsed = framing.NewDecoder(format), make([]float64, len(l.inFields))
	l.decoder.Rejected = l.reject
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
				l.noteBlocked()
				return nil
			}
			l.leaving, l.next, l.left = l.next, l.leaving[:0], 0
			l.sending(l.leaving)
		}
		n, err := l.port.Write(l.leaving[l.left:])
		if n > 0 {
			l.blocked = 0
		}
		if l.left += n; l.left < len(l.leaving) {
			l.noteBlocked()
			return err
		}
	}
	return nil
}

func (l *serialLink) noteBlocked() {
	if l.blocked == 0 {
		l.blocked = now()
	}
	l.stuck = l.stuck || now()-l.blocked > l.Timeout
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
	n, from, to, err := l.read(space)
	if n == 0 {
		if waiting := l.decoder.Waiting(); len(waiting) > 0 && now()-l.heard > 2*checkEvery && framing.IsLine(waiting) {
			l.decoder.Abandon() // a board's last words, which no frame follows
		}
		return false, err
	}
	if l.format.Framing == "fixed" && len(l.format.Sync) == 0 && !l.format.Checked() {
		if now()-l.heard > max(l.Timeout/8, 2*checkEvery) {
			l.decoder.Abandon()
		}
		l.heard = now()
	}
	if to > 0 {
		l.decoder.Spoil(from, to)
	}
	l.decoder.Filled(n)
	got := l.decode(values)
	if len(l.decoder.Waiting()) > 0 {
		l.heard = now()
	}
	l.drained = got && n < maxRead/2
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
			l.noteAnswer()
			return true
		}
		text, ours := l.received, true
		if l.prefix != "" {
			var address []byte
			address, text, _ = bytes.Cut(text, comma)
			ours = l.sentence == "" || string(address) == l.sentence
		}
		copy(l.parsed, values)
		why := misfit{}
		if ours {
			if why = parseText(text, l.inFields, l.parsed, l.loose); why == (misfit{}) {
				copy(values, l.parsed)
				l.noteAnswer()
				return true
			}
		}
		if l.prefix != "" && why.field == nil {
			l.counters.Other++
			continue
		}
		l.counters.SkippedBytes += uint64(len(l.received) + 1)
		before := l.Damage
		if l.reject(l.encode()); l.Damage > before {
			l.misfit = why
		}
	}
}

// encode returns the frame last received as it was on the line.
func (l *serialLink) encode() []byte {
	payload := append(l.scratch[:0], l.received...)
	l.encoded = l.format.Append(l.encoded[:0], payload)
	return l.encoded
}

// noteAnswer weighs a good frame as evidence for an echo.
func (l *serialLink) noteAnswer() {
	l.EndLine()
	if !l.watches {
		return
	}
	l.echo.answers, l.echo.latestWasSent = l.echo.answers+1, l.echo.wasSent(l.encode())
	if !l.echo.latestWasSent {
		l.echo.foreign++
	}
	if l.echo.changes >= 3 && l.echo.foreign >= 2 && l.echo.answeredBesides(2) {
		l.echoes, l.misleads = true, true
	}
}

// reject takes bytes that are part of no answer. A frame that was sent, and has come back as such, proves an echo.
func (l *serialLink) reject(b []byte) {
	l.Take(b)
	if !l.watches || l.echo.copies == 0 || l.echoes {
		return
	}
	before, found := bytes.CutSuffix(l.Latest(), l.echo.frame(l.echo.next-1))
	if found && (!l.format.Text() || len(before) == 0 || before[len(before)-1] == '\n') {
		l.echoes = true
		l.misleads = l.format.Text() && (l.loose || len(l.inFields) == len(l.outFields))
	}
}

// Explain says what is known of answers that were not taken, or nothing.
func (l *serialLink) Explain() string {
	format := l.format
	format.Size = packedSize(l.inFields)
	switch {
	case l.echoes:
		return unexpectedEcho
	case l.stuck || l.blocked > 0 && now()-l.blocked > l.Timeout/2:
		return "it has stopped reading, and the line is full"
	case l.misfit != misfit{}:
		return l.misfit.explain(len(l.inFields))
	case l.parity > 0:
		return "bytes have come with parity or framing errors (compare baud, parity and stop_bits with the device's)"
	}
	size, checksum := format.Misfit(l.Latest()), ""
	if size == 0 {
		return ""
	}
	if format.Checked() {
		checksum = "the checksum is right, but "
	}
	return fmt.Sprintf("%s%d bytes came where the rig expects %d (compare the types under receive with the device's)", checksum, size, format.Size)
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
