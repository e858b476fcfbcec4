package framing

import (
	"bytes"
	"unicode"
	"unicode/utf8"
)

const (
	maxConsoleLine = 256
	consoleBytes   = 16 << 10
	keptRejected   = 512
	escape         = 0x1B
)

// A Console sorts the bytes that were part of no frame into lines of text, and damage.
type Console struct {
	textFrames bool   // the frames are text too
	line       []byte // so far
	inEscape   bool   // of a terminal's colours
	lines      []byte // whole ones, each with a newline
	taken      int    // bytes of lines
	rejected   []byte // the latest, text or not
	Damage     uint64 // bytes that were no text
}

// NewConsole returns one for a line whose frames are text, or are not.
func NewConsole(textFrames bool) Console {
	return Console{textFrames: textFrames, line: make([]byte, 0, maxConsoleLine), lines: make([]byte, 0, consoleBytes), rejected: make([]byte, 0, keptRejected)}
}

// Take takes bytes that were part of no frame.
func (c *Console) Take(b []byte) {
	latest := b[max(len(b)-keptRejected, 0):]
	if len(c.rejected)+len(latest) > keptRejected {
		keep := min(keptRejected/2, keptRejected-len(latest), len(c.rejected))
		c.rejected = c.rejected[:copy(c.rejected, c.rejected[len(c.rejected)-keep:])]
	}
	c.rejected = append(c.rejected, latest...)
	for _, char := range b {
		switch {
		case char == '\n' || char == '\r':
			c.EndLine()
		case char == escape || c.inEscape:
			c.inEscape = char == escape || char >= '0' && char <= '?' || char == '['
		case char < ' ' && char != '\t' || char == 0x7F:
			c.Damage += uint64(len(c.line) + 1)
			c.line = c.line[:0]
		default:
			if c.line = append(c.line, char); len(c.line) == maxConsoleLine {
				c.EndLine()
			}
		}
	}
}

// EndLine ends the line, as a frame does, and keeps it if a person could have written it.
func (c *Console) EndLine() {
	if len(c.line) == 0 {
		return
	}
	line, letters := c.line, 0
	for rest := line; len(rest) > 0; {
		r, size := utf8.DecodeRune(rest)
		if rest = rest[size:]; r == utf8.RuneError {
			line, letters = rest, 0
		} else if unicode.IsLetter(r) {
			letters++
		}
	}
	isText := letters >= 3 && len(line) >= 4
	if c.textFrames && letters >= 2 { // but not a damaged frame
		isText = !bytes.ContainsAny(line[:1], "0123456789+-$!") || bytes.IndexByte(line, ' ') >= 0
	}
	if !isText {
		line = nil
	} else if len(c.lines)+len(line) < consoleBytes {
		c.lines = append(append(c.lines, line...), '\n')
	}
	c.Damage += uint64(len(c.line) - len(line))
	c.line, c.inEscape = c.line[:0], false
}

// ConsoleLine returns the next line, or nil. It is valid until the next Take.
func (c *Console) ConsoleLine() []byte {
	if len(c.lines) == 0 {
		return nil
	}
	line, _, found := bytes.Cut(c.lines[c.taken:], []byte{'\n'})
	if !found {
		c.lines, c.taken = c.lines[:0], 0
		return nil
	}
	c.taken += len(line) + 1
	return line
}

// Latest returns the latest bytes that were taken.
func (c *Console) Latest() []byte { return c.rejected }

// Rejected is Latest, and forgets them.
func (c *Console) Rejected() []byte {
	b := c.rejected
	c.rejected = b[:0]
	return b
}

// IsLine reports whether b is plain text with a line's end.
func IsLine(b []byte) bool {
	return len(b) > 4 && b[len(b)-1] == '\n' && !bytes.ContainsFunc(b, func(r rune) bool {
		return r == utf8.RuneError || r < ' ' && r != escape && !unicode.IsSpace(r)
	})
}
