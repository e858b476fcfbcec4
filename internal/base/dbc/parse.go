package dbc

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/base/can"
)

const (
	maxSignals = 4096 // of one message
	// unassigned is the message in which Vector's editor keeps the signals that belong to none.
	unassigned = "VECTOR__INDEPENDENT_SIG_MSG"
)

// A reader has what a file has said so far.
type reader struct {
	*File
	byID     map[uint32][]*Message // as the file writes the id
	current  *Message
	formats  []string          // the words for VFrameFormat's numbers
	defaults map[string]string // of attributes
	given    map[attribute]string
	tables   map[string]*statement
	selector map[*Signal]string // such as m3
}

// An attribute is of a *Message or a *Signal.
type attribute struct {
	of   any
	name string
}

// Parse reads the text of the file at path. It fails only if that is some other kind of file.
func Parse(path, text string) (*File, error) {
	r := &reader{
		File: &File{Path: path}, byID: map[uint32][]*Message{}, defaults: map[string]string{}, given: map[attribute]string{},
		tables: map[string]*statement{}, selector: map[*Signal]string{},
	}
	var later []*statement // they may stand above their message
	isDBC := false
	for s := range statements(text) {
		switch isDBC = isDBC || keywords[s.at(0)]; s.at(0) {
		case "BO_":
			r.addMessage(s)
		case "SG_":
			r.addSignal(s)
		case "VAL_TABLE_":
			r.tables[s.at(1)] = s
		case "BA_DEF_", "BA_DEF_DEF_", "BA_", "VAL_", "SIG_VALTYPE_", "SG_MUL_VAL_":
			later = append(later, s)
		default:
			if s.at(3) == ":" { // the signals of a misspelt message must not join the one before
				r.current = nil
			}
		}
	}
	for _, s := range later {
		r.amend(s)
	}
	for _, m := range r.Messages {
		r.finish(m)
	}
	if r.Messages = slices.DeleteFunc(r.Messages, func(m *Message) bool { return m.Name == unassigned }); !isDBC {
		return nil, fmt.Errorf("%s:1: not a DBC file: it has no message, such as 'BO_ 256 Status: 8 ECU'", path)
	}
	return r.File, nil
}

func (r *reader) flaw(line int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", r.Path, line, fmt.Sprintf(format, args...))
}

func parseID(text string) (uint32, bool) {
	id, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		id, err = strconv.ParseInt(text, 0, 64)
	}
	return uint32(id), err == nil && id >= math.MinInt32 && id <= math.MaxUint32
}

// addMessage reads: BO_ id name : size sender
func (r *reader) addMessage(s *statement) {
	if r.current = nil; len(s.tokens) < 3 {
		return
	}
	id, idOK := parseID(s.at(1))
	size, sizeOK := parseID(s.at(4))
	m := &Message{Name: s.at(2), ID: id, Size: int(min(size, 1<<16)), Where: fmt.Sprintf("%s:%d", r.Path, s.line), statements: []*statement{s}}
	if id > can.MaxStandard { // some files leave out the flag
		m.ID |= can.Extended
	}
	switch {
	case !idOK || !sizeOK || s.at(3) != ":":
		m.Flaw = r.flaw(s.line, "message %q cannot be read (expected a line such as 'BO_ 256 Status: 8 ECU')", m.Name)
	case id&^can.Extended > can.MaxExtended:
		m.Flaw = r.flaw(s.line, "the id of message %q has more than 29 bits", m.Name)
	case size > 64:
		m.Flaw = r.flaw(s.line, "message %q has %d bytes, and a frame holds at most 64 (transport protocols are not supported)", m.Name, size)
	}
	if r.current, r.Messages = m, append(r.Messages, m); idOK && len(r.byID[id]) < 8 {
		r.byID[id] = append(r.byID[id], m)
	}
}

var signalForm = regexp.MustCompile(`^SG_ (\S+) (?:(M|m|m\d+M?) )?: (\d{1,5}) \| (\d{1,5}) @ ([01]) ?([-+]) \( (\S+) , (\S+) \)(?: \[ (\S+) \| (\S+) \])?(?: "| [^"\[(]*$|$)`)

// addSignal reads: SG_ name selector : start | length @ order sign ( scale , offset ) [ min | max ] "unit" receivers
func (r *reader) addSignal(s *statement) {
	m := r.current
	if m == nil || len(s.tokens) < 2 {
		return
	}
	if len(m.Signals) == maxSignals {
		m.Flaw = cmp.Or(m.Flaw, r.flaw(s.line, "message %q has more than %d signals", m.Name, maxSignals))
		return
	}
	signal := &Signal{Name: s.at(1), Length: 1, Scale: 1, line: s.line}
	m.Signals, m.statements = append(m.Signals, signal), append(m.statements, s)
	part := signalForm.FindStringSubmatch(strings.Join(s.tokens, " "))
	if part == nil {
		r.spoil(m, signal, `cannot be read (expected a line such as 'SG_ Speed : 0|16@1+ (0.1,0) [0|250] "km/h" ECU')`)
		if strings.HasSuffix(s.at(2), "M") {
			signal.Selects = true
		}
		return
	}
	signal.Start, _ = strconv.Atoi(part[3]) // both are digits
	length, _ := strconv.Atoi(part[4])
	signal.Length, signal.Big, signal.Signed = min(max(length, 1), 64), part[5] == "0", part[6] == "-"
	signal.Selects, r.selector[signal] = part[2] == "m" || strings.HasSuffix(part[2], "M"), strings.Trim(part[2], "mM")
	signal.Min, _ = number(part[9])
	signal.Max, _ = number(part[10])
	if at := slices.IndexFunc(s.tokens, isString); at >= 0 {
		signal.Unit = unquote(s.tokens[at])
	}
	scale, scaleOK := number(part[7])
	offset, offsetOK := number(part[8])
	switch _, end := signal.span(); {
	case length != signal.Length:
		r.spoil(m, signal, "has %d bits, and a signal has 1 to 64", length)
	case end > 8*m.Size || end > 512:
		r.spoil(m, signal, "does not fit in the message's %d bytes", m.Size)
	case !scaleOK || !offsetOK || scale == 0:
		r.spoil(m, signal, "has a scale of %s and an offset of %s", part[7], part[8])
	default:
		signal.Scale, signal.Offset = scale, offset
	}
}

func (r *reader) spoil(m *Message, s *Signal, format string, args ...any) {
	s.Flaw = cmp.Or(s.Flaw, r.flaw(s.line, "signal %q of message %q %s", s.Name, m.Name, fmt.Sprintf(format, args...)))
}

func number(text string) (float64, bool) {
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || v-v != 0 {
		return 0, false
	}
	return v, true
}

// attributes are those that matter here.
var attributes = []string{"GenMsgCycleTime", "GenSigStartValue", "VFrameFormat", "CANFD_BRS", "SystemMessageLongSymbol", "SystemSignalLongSymbol", "Baudrate"}

// amend takes a statement that says more about a message, a signal or the bus.
func (r *reader) amend(s *statement) {
	name, id, signal := unquote(s.at(1)), s.at(1), s.at(2)
	switch {
	case s.is("BA_DEF_"):
		if s.at(2) == `"VFrameFormat"` && s.at(3) == "ENUM" {
			r.formats, r.common = slices.DeleteFunc(slices.Clone(s.tokens[4:]), func(t string) bool { return t == "," }), append(r.common, s)
		}
		return
	case (s.is("BA_") || s.is("BA_DEF_DEF_")) && !slices.Contains(attributes, name):
		return
	case s.is("BA_DEF_DEF_") || s.is("BA_") && len(s.tokens) == 3:
		if r.defaults[name], r.common = unquote(s.at(2)), append(r.common, s); name == "Baudrate" {
			r.Bitrate, _ = strconv.Atoi(s.at(2)) // otherwise it gives none
		}
		return
	case s.is("BA_") && s.at(2) != "BO_" && s.at(2) != "SG_":
		return
	case s.is("BA_"):
		id, signal = s.at(3), s.at(4)
	case s.is("VAL_") && len(s.tokens) == 4 && r.tables[s.at(3)] != nil:
		s.tokens = append(s.tokens[:3], r.tables[s.at(3)].tokens[2:]...)
	}
	for _, m := range r.messagesOf(id) {
		m.statements = append(m.statements, s)
		if s.is("BA_") && s.at(2) == "BO_" {
			r.given[attribute{m, name}] = unquote(s.at(4))
		} else if target := m.Signal(signal); target != nil {
			r.amendSignal(m, target, s)
		}
	}
}

// messagesOf finds a long id also where one statement has the flag and another lacks it.
func (r *reader) messagesOf(text string) []*Message {
	id, ok := parseID(text)
	if !ok {
		return nil
	}
	if r.byID[id] == nil && id&^can.Extended > can.MaxStandard {
		id ^= can.Extended
	}
	return r.byID[id]
}

func (r *reader) amendSignal(m *Message, signal *Signal, s *statement) {
	switch s.at(0) {
	case "BA_":
		r.given[attribute{signal, unquote(s.at(1))}] = unquote(s.at(5))
	case "VAL_":
		signal.Names = map[int64]string{}
		for i := 3; i+1 < len(s.tokens); i++ {
			if v, err := strconv.ParseInt(s.at(i), 10, 64); err == nil && isString(s.at(i+1)) {
				signal.Names[v] = unquote(s.at(i + 1))
			}
		}
	case "SIG_VALTYPE_":
		kind := s.at(len(s.tokens) - 1)
		if signal.Float = kind == "1" || kind == "2"; signal.Float && signal.Length != 32 && signal.Length != 64 {
			r.spoil(m, signal, "is a float of %d bits, and not of 32 or 64", signal.Length)
		}
	case "SG_MUL_VAL_":
		if signal.Multiplexer = m.Signal(s.at(3)); signal.Multiplexer == nil {
			r.spoil(m, signal, "has the multiplexer %q, which the message lacks", s.at(3))
			return
		}
		signal.Multiplexer.Selects = true
		for pages := range strings.SplitSeq(strings.Join(s.tokens[4:], ""), ",") {
			var from, to uint64
			if n, _ := fmt.Sscanf(pages, "%d-%d", &from, &to); n != 2 {
				r.spoil(m, signal, "is on the pages %q, which is no range such as 1-3", pages)
			}
			signal.Pages = append(signal.Pages, [2]uint64{from, to})
		}
	}
}

func (r *reader) attribute(of any, name string) string {
	return cmp.Or(r.given[attribute{of, name}], r.defaults[name])
}

// finish applies a message's attributes, and ties its signals to their multiplexers.
func (r *reader) finish(m *Message) {
	m.Name = cmp.Or(r.given[attribute{m, "SystemMessageLongSymbol"}], m.Name)
	if ms, _ := number(r.attribute(m, "GenMsgCycleTime")); ms > 0 && ms < 1e9 {
		m.Cycle = time.Duration(ms * float64(time.Millisecond))
	}
	format := r.attribute(m, "VFrameFormat")
	if i, err := strconv.Atoi(format); err == nil && i >= 0 && i < len(r.formats) {
		format = unquote(r.formats[i])
	}
	m.FD = m.Size > 8 || strings.HasSuffix(format, "_FD") || r.formats == nil && (format == "14" || format == "15")
	m.Fast = m.FD && r.attribute(m, "CANFD_BRS") != "0"
	if m.Size > 8 && format == "J1939PG" {
		m.Flaw = cmp.Or(m.Flaw, fmt.Errorf("%s: message %q has %d bytes, so J1939 sends it by a transport protocol, which is not supported", m.Where, m.Name, m.Size))
	}
	multiplexers := slices.DeleteFunc(slices.Clone(m.Signals), func(s *Signal) bool { return !s.Selects || r.selector[s] != "" })
	named := map[string]bool{}
	for _, s := range m.Signals {
		if s.Name = cmp.Or(r.given[attribute{s, "SystemSignalLongSymbol"}], s.Name); named[s.Name] {
			r.spoil(m, s, "is the second of that name")
		}
		named[s.Name] = true
		r.setInitial(s)
		page, err := strconv.ParseUint(r.selector[s], 10, 64)
		switch {
		case err != nil || s.Multiplexer != nil:
		case len(multiplexers) == 1:
			s.Multiplexer, s.Pages = multiplexers[0], [][2]uint64{{page, page}}
		default:
			r.spoil(m, s, "is on page %d, and the message has %d multiplexers to choose from", page, len(multiplexers))
		}
	}
	for _, s := range m.Signals {
		for above, depth := s.Multiplexer, 0; above != nil && s.Flaw == nil; above, depth = above.Multiplexer, depth+1 {
			if s.Flaw = above.Flaw; depth > 16 {
				r.spoil(m, s, "has multiplexers that select each other")
			}
		}
	}
}

// setInitial takes a start value as raw. A default of 0 says nothing, and where there is an offset it is the far end of the range.
func (r *reader) setInitial(s *Signal) {
	text := r.attribute(s, "GenSigStartValue")
	v, given := number(text)
	whole, err := strconv.ParseUint(text, 10, 64)
	switch {
	case !given || v == 0 && r.given[attribute{s, "GenSigStartValue"}] == "":
		s.Initial = s.Raw(0)
	case s.Float:
		s.Initial = s.unscaled(v)
	case err == nil && whole <= s.mask():
		s.Initial = whole
	case v < 0 && v >= math.MinInt32 && v == math.Floor(v): // editors write a 32-bit pattern with a sign
		s.Initial = uint64(int64(v)) & s.mask()
	default:
		s.Initial = s.unscaled(v)
	}
}
