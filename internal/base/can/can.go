// Package can sends and receives CAN frames, through SocketCAN or an SLCAN adapter, and reads candump's logs.
// On a bus nothing blocks but Wait and Close, and a frame allocates nothing.
package can

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Extended is the flag of a 29-bit id, as the kernel and DBC files have it.
const Extended = 1 << 31

// The largest ids.
const (
	MaxStandard = 1<<11 - 1
	MaxExtended = 1<<29 - 1
)

// What can become of a bus.
var (
	ErrBusOff = errors.New("the controller has gone bus-off after too many errors (check the wiring, the termination and the bitrate)")
	ErrGone   = errors.New("the CAN interface is down or gone (is the adapter unplugged?)")
)

// sizes are the bytes that each length code stands for.
var sizes = []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64}

func lengthCode(size int) int {
	code, _ := slices.BinarySearch(sizes, size)
	return code
}

// Padded returns the size of the smallest frame that holds so many bytes, up to 64.
func Padded(size int) int { return sizes[lengthCode(size)] }

// A Frame is one data frame.
type Frame struct {
	ID    uint32 // with Extended, if it is
	FD    bool
	Fast  bool // an FD frame's data goes at the second bitrate
	Size  int
	Bytes [64]byte
}

// Data returns the frame's bytes.
func (f *Frame) Data() []byte { return f.Bytes[:f.Size] }

// FormatID writes an id as candump does.
func FormatID(id uint32) string {
	if id&Extended != 0 {
		return fmt.Sprintf("%08X", id&^Extended)
	}
	return fmt.Sprintf("%03X", id)
}

// Time returns how long the frame holds the bus, with the pause after it: without stuff bits, and with the most that it can have.
func (f *Frame) Time(bitrate, dataBitrate int) (least, most time.Duration) {
	const tail = 13                        // the delimiters, the acknowledgement, the end and the pause, which are never stuffed
	header, data, fixed := 34, 8*f.Size, 0 // a classic frame's header counts its CRC too
	if f.ID&Extended != 0 {
		header += 20
	}
	if f.FD {
		header, data, fixed = 17, data+5, 27 // the stuff count, the CRC, and their own stuff bits
		if f.ID&Extended != 0 {
			header += 19
		}
		if f.Size > 16 {
			fixed = 32
		}
	}
	if !f.Fast {
		dataBitrate = bitrate
	}
	time := func(slow, fast int) time.Duration {
		return time.Duration(slow)*time.Second/time.Duration(bitrate) + time.Duration(fast)*time.Second/time.Duration(dataBitrate)
	}
	stuffed := (header - 1) / 4
	return time(header+tail, data+fixed), time(header+stuffed+tail, data+(header+data-1)/4-stuffed+fixed)
}

// Health is what has gone wrong on a bus.
type Health struct {
	ErrorFrames uint64 // or an adapter's reports of errors
	BusOff      uint64
	Lost        uint64 // frames that came and found no room; an adapter's report counts as one
	Refused     uint64 // frames that an adapter has not sent
	Skipped     uint64 // bytes that were neither a frame nor an adapter's reply
	Latest      string // the latest error, in words
}

// A Bus is one node's way to the others.
type Bus interface {
	// Send takes a frame, unless the queue is full.
	Send(*Frame) (taken bool, err error)
	// Flush passes on what Send has taken, and reports whether all of it has left this process.
	Flush() (bool, error)
	// Receive reads the next data frame, and reports whether there was one.
	Receive(*Frame) (bool, error)
	// Wait returns when there may be a frame, or after the timeout.
	Wait(timeout time.Duration)
	Close() error
}

var bitrateForm = regexp.MustCompile(`^(?i)(\d+\.?\d*) ?([km]?)(?:bit/s|bit|bps|baud|b/s)?$`)

// ParseBitrate reads one such as 500000, 500k or 1 Mbit/s.
func ParseBitrate(text string) (int, error) {
	if m := bitrateForm.FindStringSubmatch(strings.TrimSpace(text)); m != nil {
		v, _ := strconv.ParseFloat(m[1], 64) // it is digits
		if v *= map[string]float64{"": 1, "k": 1e3, "m": 1e6}[strings.ToLower(m[2])]; v >= 5e3 && v <= 20e6 {
			return int(math.Round(v)), nil
		}
	}
	return 0, fmt.Errorf("%q is not a bitrate such as 500000 or 500k", text)
}
