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

// A serialLink carries framed fields over a line, or over TCP.
type serialLink struct {
	*Device
	*cable
	counters *Counters
	out, in  *packet

	prefix  string
	payload []byte
	// A frame that has begun to leave is finished. Of those behind it, the latest alone is kept.
	leaving, next []byte
	left          int           // bytes of leaving
	garble        uint32        // one more than the choice of a bit to flip in the next frame
	blocked       time.Duration // since when the line has taken nothing; zero while it does
	stuck         bool          // that has lasted for the time-out

	decoder     *framing.Decoder
	loose       bool      // text may have other columns
	parsed      []float64 // of a line that may yet turn out bad
	received    []byte
	encoded     []byte        // the same, as it was on the line
	misfit      misfit        // of the latest line that was refused for one
	otherPacket bool          // the latest frame had a wrong constant
	drained     bool          // the last read emptied the port
	heard       time.Duration // when bytes last came that did not end a frame
}

// room returns the most bytes that a frame can take, with the longest numbers and with escapes.
func (p *packet) room() int { return 32*len(p.fields) + 2*p.size + maxFields + 64 }

// newSerialLink returns one that has no cable yet.
func (d *Device) newSerialLink(emulated bool, counters *Counters) *serialLink {
	l := &serialLink{Device: d, counters: counters, prefix: d.address()}
	l.out, l.in = d.ways(emulated)
	room := l.out.room()
	l.encoded = make([]byte, 0, 2*room+l.in.room())
	l.payload, l.leaving, l.next = make([]byte, 0, room), make([]byte, 0, room), make([]byte, 0, room)
	format := d.format
	format.Size = l.in.size
	l.decoder, l.parsed = framing.NewDecoder(format), make([]float64, len(l.in.fields))
	l.decoder.Rejected, l.decoder.Fits = l.reject, l.in.fits
	l.loose = d.sentence != "" || slices.ContainsFunc(l.in.fields, func(f Field) bool { return f.column > 0 })
	return l
}

func (d *Device) openSerial(emulated bool, counters *Counters) (_ Link, err error) {
	l := d.newSerialLink(emulated, counters)
	if l.cable, err = d.openCable(emulated, l.out.room(), counters); err == nil && l.stream != nil {
		l.stream.dropped = l.forget
	}
	return l, err
}

// forget drops the parts of frames that were under way on a connection that has ended.
func (l *serialLink) forget() {
	l.leaving, l.next, l.left, l.blocked = l.leaving[:0], l.next[:0], 0, 0
	l.decoder.Abandon()
}

func (l *serialLink) Send(values []float64) error {
	if l.out.size == 0 || l.Unconnected() != nil {
		return nil //nolint:nilerr // the channel reports it
	}
	if len(l.next) > 0 {
		l.counters.Dropped++
	}
	l.frame(values)
	return l.push()
}

// frame makes the next frame.
func (l *serialLink) frame(values []float64) {
	if l.format.Text() {
		l.payload = appendText(append(l.payload[:0], l.prefix...), l.out.fields, values)
	} else {
		l.payload = l.out.pack(l.payload, values)
	}
	l.next = l.format.Append(l.next[:0], l.payload)
	if choice := l.garble - 1; l.garble > 0 {
		l.next[int(choice>>3)%max(len(l.next)-2, 1)] ^= 1 << (choice & 7)
		l.garble = 0
	}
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
	defer l.takeCounts()
	return l.receive(values)
}

func (l *serialLink) takeCounts() {
	l.counters.BadChecksum += l.decoder.BadChecksum
	l.counters.SkippedBytes += l.decoder.Skipped
	l.decoder.Counts = framing.Counts{}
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
	if l.format.Framing == "fixed" && len(l.format.Sync) == 0 && !l.format.Checked() && l.serial { // TCP loses no byte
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
		if l.in.size == 0 {
			continue
		}
		if !l.format.Text() {
			if l.otherPacket = !l.in.unpack(l.received, values); l.otherPacket {
				l.counters.Other++
				continue
			}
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
			if why = parseText(text, l.in.fields, l.parsed, l.loose); why == (misfit{}) {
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
		l.misleads = l.format.Text() && (l.loose || len(l.in.fields) == len(l.out.fields))
	}
}

// Explain says what is known of answers that were not taken, or nothing.
func (l *serialLink) Explain() string {
	format := l.format
	format.Size = l.in.size
	switch why := l.Unconnected(); {
	case why != nil:
		return l.explainUnconnected(why)
	case l.echoes:
		return unexpectedEcho
	case l.stuck || l.blocked > 0 && now()-l.blocked > l.Timeout/2:
		return "it has stopped reading, and the line is full"
	case l.misfit != misfit{}:
		return l.misfit.explain(len(l.in.fields))
	case l.otherPacket:
		return "its frames have another constant than the rig's under receive (compare const and byte_order with the device's)"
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
		l.garble = max(choice+1, 1)
	}
	return l.garble > 0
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
