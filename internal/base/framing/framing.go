// Package framing cuts a stream of bytes into frames, and makes such streams.
//
// A decoder gives the same frames however its input is cut, has a buffer of
// fixed size, and counts every byte that it passes over.
package framing

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"fmt"
	"strings"
)

// Framings lists the framings' names. The first is the default.
var Framings = []string{"cobs", "slip", "line", "nmea", "length", "fixed"}

// MaxPayload is the size of the largest frame's content.
const MaxPayload = 8192

const (
	slipEnd, slipEndEscaped = 0xC0, 0xDC
	slipEsc, slipEscEscaped = 0xDB, 0xDD
	hexDigits               = "0123456789ABCDEF"
)

// A Format says how frames lie on a line.
type Format struct {
	Framing    string
	Checksum   string // of the payload; nmea always has xor
	Big        bool   // the byte order of the checksum and the length
	Sync       []byte // what a length or fixed frame starts with
	LengthSize int    // bytes; zero means 2
	Size       int    // of a binary payload; zero: any, which fixed does not allow
}

// ParseSync reads a format's Sync from hexadecimal.
func ParseSync(text string) ([]byte, error) {
	sync, err := hex.DecodeString(strings.NewReplacer(" ", "", "0x", "").Replace(text))
	if err != nil || len(sync) > 8 {
		return nil, fmt.Errorf("%q is not up to 8 bytes in hexadecimal, such as AA55", text)
	}
	return sync, nil
}

// Text reports whether payloads are text.
func (f *Format) Text() bool { return f.Framing == "line" || f.Framing == "nmea" }

// Checked reports whether frames have a checksum.
func (f *Format) Checked() bool { return f.checksum().size > 0 }

func (f *Format) checksum() checksum {
	if f.Framing == "nmea" {
		return checksums["xor"]
	}
	return checksums[f.Checksum]
}

func (f *Format) lengthSize() int {
	if f.Framing != "length" {
		return 0
	}
	return cmp.Or(f.LengthSize, 2)
}

func (f *Format) appendNumber(dst []byte, v uint32, size int) []byte {
	for i := range size {
		if f.Big {
			i = size - 1 - i
		}
		dst = append(dst, byte(v>>(8*i)))
	}
	return dst
}

func (f *Format) number(b []byte) (v uint32) {
	for i, c := range b {
		if f.Big {
			i = len(b) - 1 - i
		}
		v |= uint32(c) << (8 * i)
	}
	return v
}

// Append appends a payload's frame to dst. It may write past the payload's
// length, and allocates nothing if that has four bytes to spare and dst has room.
func (f *Format) Append(dst, payload []byte) []byte {
	sum, size := uint32(0), f.checksum().size
	if size > 0 {
		sum = f.checksum().of(payload)
	}
	switch f.Framing {
	case "line":
		return append(appendHex(append(dst, payload...), sum, size), '\n')
	case "nmea":
		return append(appendHex(append(append(dst, '$'), payload...), sum, size), '\r', '\n')
	case "cobs":
		return appendCOBS(dst, f.appendNumber(payload, sum, size))
	case "slip":
		return appendSLIP(dst, f.appendNumber(payload, sum, size))
	}
	dst = f.appendNumber(append(dst, f.Sync...), uint32(len(payload)), f.lengthSize())
	return f.appendNumber(append(dst, payload...), sum, size)
}

// WireSize returns the bytes that a payload of this size takes, where none needs an escape.
func (f *Format) WireSize(payload int) int {
	return len(f.Append(nil, bytes.Repeat([]byte{1}, payload)))
}

func appendHex(dst []byte, sum uint32, size int) []byte {
	if size > 0 {
		dst = append(dst, '*')
	}
	for i := 2*size - 1; i >= 0; i-- {
		dst = append(dst, hexDigits[sum>>(4*i)&15])
	}
	return dst
}

func parseHex(b []byte) (v uint32, ok bool) {
	for _, c := range b {
		switch lower := c | 0x20; {
		case c >= '0' && c <= '9':
			v = v<<4 | uint32(c-'0')
		case lower >= 'a' && lower <= 'f':
			v = v<<4 | uint32(lower-'a'+10)
		default:
			return 0, false
		}
	}
	return v, true
}

func appendCOBS(dst, b []byte) []byte {
	code := len(dst)
	dst = append(dst, 1)
	for _, c := range b {
		if dst[code] == 0xFF {
			code, dst = len(dst), append(dst, 1)
		}
		if c == 0 {
			code, dst = len(dst), append(dst, 1)
			continue
		}
		dst = append(dst, c)
		dst[code]++
	}
	return append(dst, 0)
}

func decodeCOBS(dst, b []byte) ([]byte, bool) {
	for len(b) > 0 {
		n := int(b[0])
		if n == 0 || n > len(b) {
			return nil, false
		}
		if dst, b = append(dst, b[1:n]...), b[n:]; n < 0xFF && len(b) > 0 {
			dst = append(dst, 0)
		}
	}
	return dst, true
}

func appendSLIP(dst, b []byte) []byte {
	for _, c := range b {
		switch c {
		case slipEnd:
			dst = append(dst, slipEsc, slipEndEscaped)
		case slipEsc:
			dst = append(dst, slipEsc, slipEscEscaped)
		default:
			dst = append(dst, c)
		}
	}
	return append(dst, slipEnd)
}

func decodeSLIP(dst, b []byte) ([]byte, bool) {
	for {
		i := bytes.IndexByte(b, slipEsc)
		switch {
		case i < 0:
			return append(dst, b...), true
		case i+1 < len(b) && b[i+1] == slipEndEscaped:
			dst = append(append(dst, b[:i]...), slipEnd)
		case i+1 < len(b) && b[i+1] == slipEscEscaped:
			dst = append(dst, b[:i+1]...)
		default:
			return nil, false
		}
		b = b[i+2:]
	}
}
