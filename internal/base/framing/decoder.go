package framing

import "bytes"

const (
	// maxWire is more than any frame takes, with every byte escaped.
	maxWire = 2*MaxPayload + 64
	// maxSentence is generous: the standard allows 82 characters, and makers exceed that.
	maxSentence = 1024
)

// Counts say what a decoder has found.
type Counts struct {
	Frames      uint64 `json:"frames"` // whole, and with the right checksum
	BadChecksum uint64 `json:"bad_checksum"`
	Skipped     uint64 `json:"skipped_bytes"` // those that were part of no good frame
}

// A Decoder finds the frames in a stream. Read into Space, call Filled, and
// then call Next until it has no more.
type Decoder struct {
	Counts
	// Rejected, unless nil, is given the bytes that are skipped.
	Rejected func([]byte)
	// Fits, unless nil, says whether a payload can be a frame's. It finds the start of fixed frames that have neither sync nor checksum.
	Fits func([]byte) bool

	format   Format
	sum      checksum
	next     func() []byte
	buf      []byte
	from, to int    // buf[from:to] waits
	scanned  int    // how much of that is known to hold no delimiter
	plain    []byte // a frame with its escapes undone
	lost     bool   // what waits does not follow on a frame's end
	ending   int    // how many bytes of a sentence's line end may still come

	filled             int64 // bytes, in all
	spoilFrom, spoilTo int64 // places in the stream, between which no frame is good
}

// NewDecoder returns a decoder that has seen nothing.
func NewDecoder(f Format) *Decoder {
	d := &Decoder{format: f, sum: f.checksum(), buf: make([]byte, 2*maxWire), plain: make([]byte, 0, maxWire)}
	switch f.Framing {
	case "cobs":
		d.next = func() []byte { return d.delimited(0, d.cobs) }
	case "slip":
		d.next = func() []byte { return d.delimited(slipEnd, d.slip) }
	case "line":
		d.next = func() []byte { return d.delimited('\n', d.line) }
	case "nmea":
		d.next = d.sentence
	default:
		d.next = d.counted
	}
	return d
}

// Space returns room for the next bytes. It is not empty once Next has returned nil.
func (d *Decoder) Space() []byte {
	if d.from == d.to || d.from > maxWire/2 {
		d.from, d.to = 0, copy(d.buf, d.buf[d.from:d.to])
	}
	return d.buf[d.to:]
}

// Filled says that n bytes of Space were filled.
func (d *Decoder) Filled(n int) { d.to, d.filled = d.to+n, d.filled+int64(n) }

// Spoil says that the bytes Space()[from:to] are damaged. Call it before Filled.
func (d *Decoder) Spoil(from, to int) {
	if d.spoilTo <= d.position() {
		d.spoilFrom = d.filled + int64(from)
	}
	d.spoilTo = d.filled + int64(to)
	if d.format.Framing != "fixed" && d.format.Framing != "length" {
		d.spoilTo++ // a byte that now looks like a delimiter has cut its frame in two
	}
}

func (d *Decoder) position() int64 { return d.filled - int64(d.to-d.from) }

// Waiting returns the bytes that may yet become a frame.
func (d *Decoder) Waiting() []byte { return d.buf[d.from:d.to] }

// Next returns the next frame's payload, or nil. It is valid until the next call
// of any method. A sentence's payload lies between its first character and its "*".
func (d *Decoder) Next() []byte {
	for {
		start := d.position() - int64(d.Skipped)
		payload := d.next()
		if payload == nil {
			return nil
		}
		start += int64(d.Skipped)
		if end := d.position(); end > d.spoilFrom && start < d.spoilTo {
			d.BadChecksum++
			d.reject(d.buf[d.from-int(end-start) : d.from])
			continue
		}
		d.Frames++
		return payload
	}
}

// Abandon skips the start of a frame whose end will not come.
func (d *Decoder) Abandon() {
	d.skip(d.to - d.from)
	d.scanned, d.lost = 0, false
}

func (d *Decoder) skip(n int) {
	d.reject(d.buf[d.from:][:n])
	d.from += n
}

func (d *Decoder) reject(b []byte) {
	if d.Skipped += uint64(len(b)); d.Rejected != nil && len(b) > 0 {
		d.Rejected(b)
	}
}

// delimited cuts at each end byte. Parse returns a piece's payload, and how many of its bytes were noise.
func (d *Decoder) delimited(end byte, parse func([]byte) ([]byte, int)) []byte {
	for {
		i := bytes.IndexByte(d.buf[d.from+d.scanned:d.to], end)
		n := d.scanned + i
		if i < 0 {
			n = d.to - d.from
		}
		if n > maxWire {
			d.skip(n - maxWire)
			n, d.lost = maxWire, true
		}
		if i < 0 {
			d.scanned = n
			return nil
		}
		piece := d.buf[d.from:][:n]
		d.from, d.scanned = d.from+n+1, 0
		if n == 0 {
			continue // senders may start a frame with the delimiter too
		}
		payload, noise := parse(piece)
		d.lost = false
		if payload != nil {
			d.reject(piece[:noise])
			return payload
		}
		d.reject(piece[:n+1])
	}
}

// verify returns the payload of a frame that has the right size and checksum.
func (d *Decoder) verify(frame []byte, wellFormed bool) []byte {
	n := len(frame) - d.sum.size
	if !wellFormed || n <= 0 || n > MaxPayload || d.format.Size > 0 && n != d.format.Size {
		return nil
	}
	if d.sum.size > 0 && d.sum.of(frame[:n]) != d.format.number(frame[n:]) {
		return nil
	}
	return frame[:n]
}

// stuffed decodes a piece. If that fails, the last tail bytes may be a frame that noise ran into.
func (d *Decoder) stuffed(piece []byte, decode func(dst, b []byte) ([]byte, bool), tail func([]byte, int) int) ([]byte, int) {
	frame, wellFormed := decode(d.plain, piece)
	if payload := d.verify(frame, wellFormed && !d.lost); payload != nil {
		return payload, 0
	}
	if d.sum.size > 1 && d.format.Size > 0 {
		if noise := len(piece) - tail(piece, d.format.Size+d.sum.size); noise > 0 {
			if payload := d.verify(decode(d.plain, piece[noise:])); payload != nil {
				return payload, noise
			}
		}
	}
	if wellFormed && d.sum.size > 0 && len(frame) > d.sum.size {
		d.BadChecksum++
	}
	return nil, len(piece)
}

func (d *Decoder) cobs(piece []byte) ([]byte, int) {
	return d.stuffed(piece, decodeCOBS, func(_ []byte, size int) int { return size + 1 })
}

func (d *Decoder) slip(piece []byte) ([]byte, int) {
	return d.stuffed(piece, decodeSLIP, func(b []byte, size int) (n int) {
		for ; size > 0 && n < len(b); size-- {
			if n++; n < len(b) && b[len(b)-n-1] == slipEsc {
				n++
			}
		}
		return n
	})
}

func (d *Decoder) line(piece []byte) ([]byte, int) {
	text := bytes.Trim(piece, "\r")
	if len(text) == 0 || len(text) > MaxPayload || d.lost {
		return nil, len(piece)
	}
	if d.sum.size == 0 {
		return text, 0
	}
	if star := len(text) - 1 - 2*d.sum.size; star > 0 && text[star] == '*' {
		if sum, ok := parseHex(text[star+1:]); ok && sum == d.sum.of(text[:star]) {
			return text[:star], 0
		}
	}
	d.BadChecksum++
	return nil, len(piece)
}

// sentence finds "$" or "!", printable text, "*" and two digits. Instruments
// leave out the line's end, so it is not needed.
func (d *Decoder) sentence() []byte {
	for d.from < d.to {
		b := d.buf[d.from:d.to]
		if b[0] != '$' && b[0] != '!' {
			if d.ending > 0 && (b[0] == '\r' || b[0] == '\n') {
				d.from, d.ending = d.from+1, d.ending-1
			} else {
				d.ending = 0
				d.skip(1)
			}
			continue
		}
		d.ending = 0
		end := max(d.scanned, 1)
		for limit := min(len(b), maxSentence); end < limit; end++ {
			if c := b[end]; c > '~' || c <= '*' && (c < ' ' || c == '*' || c == '$' || c == '!') {
				break
			}
		}
		if end == len(b) || b[end] == '*' && end+3 > len(b) {
			d.scanned = end
			return nil
		}
		d.scanned = 0
		if b[end] == '*' && end > 1 {
			if sum, ok := parseHex(b[end+1 : end+3]); ok && sum == xor(b[1:end]) {
				d.from, d.ending = d.from+end+3, 2
				return b[1:end]
			} else if ok {
				d.BadChecksum++
			}
		}
		d.skip(end)
	}
	return nil
}

// counted reads frames whose size is known or given. After one that is wrong it tries each later byte.
func (d *Decoder) counted() []byte {
	f := &d.format
	head := len(f.Sync) + f.lengthSize()
	for ; d.to-d.from > head; d.skip(1) {
		b, size := d.buf[d.from:d.to], uint32(f.Size)
		if head > len(f.Sync) {
			size = f.number(b[len(f.Sync):head])
		}
		if !bytes.HasPrefix(b, f.Sync) || size == 0 || size > MaxPayload || f.Size > 0 && int(size) != f.Size {
			continue
		}
		end := head + int(size) + d.sum.size
		if end > len(b) {
			return nil
		}
		if head+d.sum.size == 0 && d.Fits != nil && !d.Fits(b[:end]) {
			continue
		}
		if payload := d.verify(b[head:end], true); payload != nil {
			d.from, d.lost = d.from+end, false
			return payload
		}
		if !d.lost || len(f.Sync) > 0 { // not once for each byte of the search
			d.BadChecksum++
		}
		d.lost = true
	}
	return nil
}
