// Package dbc reads the files that describe a CAN bus, and converts between its frames and signals.
//
// Real files have flaws. So a flaw stays with its message or signal, and matters only to whoever uses that.
package dbc

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/base/can"
	"github.com/tidelock/tidelock/internal/base/textfile"
)

const maxFile = 64 << 20

// A File is the messages of one bus.
type File struct {
	Path     string
	Messages []*Message
	Bitrate  int // zero if it gives none

	common []*statement // that hold for all messages
}

// A Message is the layout of the frames with one id.
type Message struct {
	Name    string
	ID      uint32 // with can.Extended, if it is
	Size    int
	FD      bool
	Fast    bool
	Cycle   time.Duration // zero if the file gives none
	Signals []*Signal
	Where   string // file and line
	Flaw    error

	statements []*statement
}

// A Signal is a number in a message.
type Signal struct {
	Name          string
	Start, Length int  // bits; Start is the lowest bit or, if Big, the highest
	Big           bool // Motorola's byte order
	Signed, Float bool
	Scale, Offset float64
	Min, Max      float64 // both zero if the file gives none
	Unit          string
	Initial       uint64           // raw: its start value, or else what stands for 0
	Names         map[int64]string // by raw value
	Selects       bool             // it is a multiplexer
	Multiplexer   *Signal          // nil if the signal is always there
	Pages         [][2]uint64      // the ranges of the multiplexer's raw value in which it is
	Flaw          error

	line int
}

// Load reads a file.
func Load(path string) (*File, error) {
	text, err := textfile.Read(path, maxFile)
	if err != nil {
		return nil, err
	}
	return Parse(path, string(text))
}

// Find returns the message with this name, or with an id such as 0x1A0, unless it has a flaw.
func (f *File) Find(name string) (*Message, error) {
	found := slices.DeleteFunc(slices.Clone(f.Messages), func(m *Message) bool { return m.Name != name })
	if id, err := strconv.ParseUint(name, 0, 32); len(found) == 0 && err == nil {
		found = slices.DeleteFunc(slices.Clone(f.Messages), func(m *Message) bool { return uint64(m.ID&^can.Extended) != id && uint64(m.ID) != id })
	}
	found = slices.CompactFunc(found, func(a, b *Message) bool { return f.Excerpt([]*Message{a}) == f.Excerpt([]*Message{b}) })
	switch len(found) {
	case 0:
		var names []string
		for _, m := range f.Messages {
			names = append(names, m.Name)
		}
		return nil, fmt.Errorf("%s has no message %q%s", f.Path, name, textfile.Suggest(name, names))
	case 1:
		return found[0], found[0].Flaw
	}
	return nil, fmt.Errorf("%q is both %s (0x%s) at %s, and %s (0x%s) at %s (give the name or the id that only one has, or remove one)", name,
		found[0].Name, can.FormatID(found[0].ID), found[0].Where, found[1].Name, can.FormatID(found[1].ID), found[1].Where)
}

// Excerpt returns the text of a file that has these messages alone, without comments.
func (f *File) Excerpt(messages []*Message) string {
	var definitions, rest strings.Builder
	for _, s := range f.common {
		s.writeTo(&rest)
	}
	for i, m := range messages {
		for _, s := range m.statements {
			switch {
			case slices.Index(messages, m) < i:
			case s.is("BO_") || s.is("SG_"):
				s.writeTo(&definitions)
			default:
				s.writeTo(&rest)
			}
		}
	}
	return definitions.String() + rest.String()
}

// Signal returns the one with this name, or nil.
func (m *Message) Signal(name string) *Signal {
	if i := slices.IndexFunc(m.Signals, func(s *Signal) bool { return s.Name == name }); i >= 0 {
		return m.Signals[i]
	}
	return nil
}

// Flaws returns the message's flaw, or else those of its signals.
func (m *Message) Flaws() (flaws []error) {
	if m.Flaw != nil {
		return []error{m.Flaw}
	}
	for _, s := range m.Signals {
		if s.Flaw != nil && !slices.Contains(flaws, s.Flaw) {
			flaws = append(flaws, s.Flaw)
		}
	}
	return flaws
}

// Frame returns a frame of the message with the start value of each signal that is always there.
func (m *Message) Frame() can.Frame {
	f := can.Frame{ID: m.ID, FD: m.FD, Fast: m.Fast, Size: can.Padded(m.Size)}
	for _, s := range m.Signals {
		if s.Flaw == nil && s.Multiplexer == nil {
			s.Put(f.Data(), s.Initial)
		}
	}
	return f
}

// Describe words the signals that a frame's data has, as NAME=VALUE.
func (m *Message) Describe(data []byte) string {
	text := m.Name
	for _, s := range m.Signals {
		if s.Flaw != nil || !s.In(data) {
			continue
		}
		raw := s.Get(data)
		text += " " + s.Name + "=" + strconv.FormatFloat(s.Value(raw), 'g', 12, 64)
		if name, named := s.Names[s.whole(raw)]; named && !s.Float {
			text += " " + strconv.Quote(name)
		} else if s.Unit != "" {
			text += " " + strings.Trim(strconv.Quote(s.Unit), `"`) // so that a file cannot steer the terminal
		}
	}
	return text
}

// span returns the signal's first bit, and the one after its last. If it is Big, a byte's highest bit counts as its first.
func (s *Signal) span() (from, to int) {
	if from = s.Start; s.Big {
		from ^= 7
	}
	return from, from + s.Length
}

// Get returns the signal's raw value.
func (s *Signal) Get(data []byte) (raw uint64) {
	from, to := s.span()
	for at := from; at < to; {
		n := min(8-at%8, to-at)
		if mask := uint64(1)<<n - 1; s.Big {
			raw = raw<<n | uint64(data[at/8])>>(8-at%8-n)&mask
		} else {
			raw |= (uint64(data[at/8]) >> (at % 8) & mask) << (at - from)
		}
		at += n
	}
	return raw
}

// Put sets the signal's raw value.
func (s *Signal) Put(data []byte, raw uint64) {
	from, to := s.span()
	for at := from; at < to; {
		n := min(8-at%8, to-at)
		part, shift := raw>>(at-from), at%8
		if s.Big {
			part, shift = raw>>(to-at-n), 8-at%8-n
		}
		mask := byte(1<<n-1) << shift
		data[at/8] = data[at/8]&^mask | byte(part)<<shift&mask
		at += n
	}
}

// In reports whether the multiplexers in this data select the signal.
func (s *Signal) In(data []byte) bool {
	for ; s.Multiplexer != nil; s = s.Multiplexer {
		page := s.Multiplexer.Get(data)
		if !slices.ContainsFunc(s.Pages, func(r [2]uint64) bool { return r[0] <= page && page <= r[1] }) {
			return false
		}
	}
	return true
}

// Depth returns how many multiplexers stand above the signal.
func (s *Signal) Depth() (n int) {
	for ; s.Multiplexer != nil; s = s.Multiplexer {
		n++
	}
	return n
}

// Overlaps reports whether both signals can be in one frame, and share a bit there.
func (s *Signal) Overlaps(other *Signal) bool {
	for a := s; a.Multiplexer != nil; a = a.Multiplexer {
		for b := other; b.Multiplexer != nil; b = b.Multiplexer {
			meets := func(r [2]uint64) bool {
				return slices.ContainsFunc(b.Pages, func(q [2]uint64) bool { return r[0] <= q[1] && q[0] <= r[1] })
			}
			if a.Multiplexer == b.Multiplexer && !slices.ContainsFunc(a.Pages, meets) {
				return false
			}
		}
	}
	var data [64]byte
	s.Put(data[:], math.MaxUint64)
	return other.Get(data[:]) != 0
}

func (s *Signal) mask() uint64 { return math.MaxUint64 >> (64 - s.Length) }

func (s *Signal) whole(raw uint64) int64 {
	if spare := 64 - s.Length; s.Signed {
		return int64(raw<<spare) >> spare
	}
	return int64(raw)
}

// Value returns what a raw value stands for.
func (s *Signal) Value(raw uint64) float64 {
	v := float64(raw)
	switch {
	case s.Float && s.Length == 32:
		v = float64(math.Float32frombits(uint32(raw)))
	case s.Float:
		v = math.Float64frombits(raw)
	case s.Signed:
		v = float64(s.whole(raw))
	}
	return float64(v*s.Scale) + s.Offset // the conversion keeps a processor from fusing the two steps
}

// Raw returns the raw value that comes nearest to v. An integer saturates at what its bits hold.
func (s *Signal) Raw(v float64) uint64 {
	if math.IsNaN(v) && !s.Float {
		return s.Initial
	}
	return s.unscaled((v - s.Offset) / s.Scale)
}

func (s *Signal) unscaled(v float64) uint64 {
	switch {
	case s.Float && s.Length == 32:
		return uint64(math.Float32bits(float32(v)))
	case s.Float:
		return math.Float64bits(v)
	}
	v, largest := math.RoundToEven(v), s.mask()
	if s.Signed {
		largest >>= 1
	}
	switch {
	case v >= float64(largest):
		return largest
	case v >= 0:
		return uint64(v)
	case !s.Signed:
		return 0
	}
	return uint64(int64(max(v, -float64(largest)-1))) & s.mask()
}

// Holds reports whether the signal's bits can carry v, to the nearest step.
func (s *Signal) Holds(v float64) bool {
	got := s.Value(s.Raw(v))
	return s.Float && !math.IsInf(got, 0) || math.Abs(got-v) <= float64(math.Abs(s.Scale)*0.501)+float64(math.Abs(v)*1e-15)
}
