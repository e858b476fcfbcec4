package can

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/internal/base/tty"
)

// Bitrates are those of an SLCAN adapter, by the digit of its command S. DataBitrates are those of the command Y.
var (
	Bitrates     = []int{10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 800_000, 1_000_000}
	DataBitrates = []int{1_000_000, 2_000_000, 4_000_000, 5_000_000, 8_000_000}
)

const (
	bell = 7 // an adapter's refusal
	// frameLetters begin a frame: classic, FD, and FD with the second bitrate; each with a short id and a long one.
	frameLetters = "tTdDbB"
	maxLine      = 160
	// maxUnsent is how many bytes may wait, here or in the kernel, where newer frames cannot take their place.
	maxUnsent = 2048
	askEvery  = 250 * time.Millisecond
)

// An adapterBus speaks Lawicel's SLCAN on a serial line.
type adapterBus struct {
	port     *tty.Port
	health   *Health
	emulated bool // this end is the adapter
	in       [8192]byte
	from, to int
	out      []byte
	queued   int // in the kernel, at the last Flush
	spoiled  bool

	// An adapter tells of errors only when it is asked. Not all can, so the next question waits for the answer to the last.
	replies   int // to commands and frames
	asking    bool
	asked     time.Duration
	commands  int // that may yet be refused
	bitrate   int
	frameTime time.Duration // of what was sent since the bus was last idle
	lastSent  time.Duration
}

// OpenAdapter opens the bus behind the adapter on a port. On a line that an emulator has made, it stands in for the adapter.
func OpenAdapter(port *tty.Port, bitrate, dataBitrate int, health *Health) Bus {
	b := &adapterBus{port: port, health: health, emulated: port.Made(), out: make([]byte, 0, 2*maxUnsent), bitrate: bitrate}
	if b.emulated {
		return b
	}
	port.Discard()
	b.out = fmt.Appendf(b.out, "C\rS%d\r", slices.Index(Bitrates, bitrate))
	if dataBitrate > 0 {
		b.out = fmt.Appendf(b.out, "Y%d\r", dataBitrate/1_000_000)
	}
	b.out, b.commands = append(b.out, "O\r"...), 1 // to close a channel that is closed is refused
	_, _ = b.Flush()                               // a hang-up shows again
	return b
}

func appendFrame(line []byte, f *Frame) []byte {
	const digits = "0123456789ABCDEF"
	letter, width := 0, 3
	if f.Fast {
		letter = 4
	} else if f.FD {
		letter = 2
	}
	if f.ID&Extended != 0 {
		letter, width = letter+1, 8
	}
	line = append(line, frameLetters[letter])
	for i := width - 1; i >= 0; i-- {
		line = append(line, digits[f.ID&^Extended>>(4*i)&15])
	}
	line = append(line, digits[lengthCode(f.Size)])
	for _, c := range f.Data() {
		line = append(line, digits[c>>4], digits[c&15])
	}
	return append(line, '\r')
}

func parseHex(text []byte) (v uint32, ok bool) {
	for _, c := range text {
		digit := strings.IndexByte("0123456789abcdef", c|0x20)
		if digit < 0 || c < '0' {
			return 0, false
		}
		v = v<<4 | uint32(digit)
	}
	return v, len(text) > 0
}

// parseFrame reads a line, which may end in the adapter's time stamp.
func parseFrame(line []byte, f *Frame) bool {
	letter := strings.IndexByte(frameLetters, line[0])
	width, largest, flag := 3, uint32(MaxStandard), uint32(0)
	if letter%2 == 1 {
		width, largest, flag = 8, MaxExtended, Extended
	}
	if letter < 0 || len(line) < width+2 {
		return false
	}
	id, idOK := parseHex(line[1 : 1+width])
	code, codeOK := parseHex(line[1+width : 2+width])
	f.ID, f.FD, f.Fast, f.Size = id|flag, letter >= 2, letter >= 4, sizes[code]
	if !f.FD {
		f.Size = min(f.Size, 8)
	}
	data := line[2+width:]
	if _, stamped := parseHex(data[min(2*f.Size, len(data)):]); !idOK || !codeOK || id > largest || len(data) != 2*f.Size && (len(data) != 2*f.Size+4 || !stamped) {
		return false
	}
	for i := range f.Size {
		v, ok := parseHex(data[2*i:][:2])
		if f.Bytes[i] = byte(v); !ok {
			return false
		}
	}
	return true
}

func (b *adapterBus) Send(f *Frame) (bool, error) {
	if len(b.out)+b.queued > maxUnsent {
		if _, err := b.Flush(); err != nil || len(b.out)+b.queued > maxUnsent {
			return false, err
		}
	}
	_, most := f.Time(b.bitrate, b.bitrate)
	now := host.Now()
	b.out, b.frameTime, b.lastSent = appendFrame(b.out, f), max(b.frameTime-(now-b.lastSent), 0)+most, now
	return true, nil
}

func (b *adapterBus) Flush() (bool, error) {
	if len(b.out) == 0 && b.queued == 0 {
		return true, nil
	}
	n, err := b.port.Write(b.out)
	b.out, b.queued = b.out[:copy(b.out, b.out[n:])], b.port.Queued()
	return len(b.out) == 0, err
}

func (b *adapterBus) Receive(f *Frame) (bool, error) {
	for range 4 { // endless noise must not hold the caller
		if b.decode(f) {
			return true, nil
		}
		if b.to-b.from > maxLine {
			b.health.Skipped, b.from, b.spoiled = b.health.Skipped+uint64(b.to-b.from), b.to, true
		}
		b.from, b.to = 0, copy(b.in[:], b.in[b.from:b.to])
		n, err := b.port.Read(b.in[b.to:])
		if err != nil {
			return false, err
		}
		if from, to := b.port.Damaged(); to > 0 {
			clear(b.in[b.to:][from:to])
		}
		if b.to += n; n == 0 {
			break
		}
	}
	if b.replies > 0 && !b.asking && host.Now()-b.asked > askEvery && len(b.out) < maxUnsent {
		b.out, b.asking, b.asked, b.commands = append(b.out, "F\r"...), true, host.Now(), b.commands+1
	}
	_, err := b.Flush()
	return err == nil && b.decode(f), err
}

func (b *adapterBus) decode(f *Frame) bool {
	for {
		rest := b.in[b.from:b.to]
		end := slices.IndexFunc(rest, func(c byte) bool { return c == '\r' || c == '\n' || c == bell })
		if end < 0 {
			return false
		}
		line, spoiled := rest[:end], b.spoiled
		b.from, b.spoiled = b.from+end+1, false
		switch {
		case rest[end] == bell && b.commands > 0:
			b.commands--
		case rest[end] == bell:
			b.health.Refused++
		case end == 0 && rest[0] == '\n':
		case end > 0 && !spoiled && parseFrame(line, f):
			return true
		default:
			b.takeOther(line)
		}
	}
}

// takeOther takes a line that is no data frame: a reply, a remote frame, or a command from a host at the other end.
func (b *adapterBus) takeOther(line []byte) {
	switch {
	case len(line) == 0 || len(line) == 1 && line[0]|0x20 == 'z':
		if !b.emulated {
			b.replies++
		}
	case len(line) == 3 && line[0] == 'F':
		flags, _ := parseHex(line[1:])
		b.asking, b.commands = false, 0
		b.health.noteFlags(flags)
	case line[0]|0x20 == 'r' && len(line) >= 5:
	case bytes.IndexByte([]byte("COLSYFVNZMms"), line[0]) < 0 || len(line) > 9:
		b.health.Skipped += uint64(len(line) + 1)
	case b.emulated && len(b.out) < maxUnsent:
		if line[0] == 'F' {
			b.out = append(b.out, "F00"...)
		}
		b.out = append(b.out, '\r')
	}
}

// noteFlags takes an adapter's answer to the command F.
func (h *Health) noteFlags(flags uint32) {
	const receiveFull, sendFull, warning, overrun, passive, damaged = 0x01, 0x02, 0x04, 0x08, 0x20, 0x80
	if flags&(receiveFull|overrun) != 0 {
		h.Lost++
	}
	if flags&sendFull != 0 {
		h.Refused++
	}
	switch {
	case flags&passive != 0:
		h.Latest = errorPassive
	case flags&warning != 0:
		h.Latest = errorWarning
	case flags&damaged != 0:
		h.Latest = damagedFrames
	default:
		return
	}
	h.ErrorFrames++
}

func (b *adapterBus) Wait(timeout time.Duration) {
	if len(b.out) > 0 {
		timeout = min(timeout, time.Millisecond)
	}
	b.port.Wait(timeout)
}

// Close gives the adapter the time to send the last frames, which closing its channel would discard.
func (b *adapterBus) Close() error {
	const longest = 250 * time.Millisecond
	drain := func() {
		for deadline := host.Now() + longest; host.Now() < deadline; time.Sleep(time.Millisecond) {
			if flushed, err := b.Flush(); err != nil || flushed && b.queued == 0 {
				return
			}
		}
	}
	if drain(); !b.emulated {
		time.Sleep(min(b.frameTime+20*time.Millisecond, longest))
		b.out = append(b.out, "C\r"...)
		drain()
	}
	return b.port.Close()
}
