package can

import (
	"encoding/hex"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A Logged is one line of a log that candump has written.
type Logged struct {
	Frame
	Time  float64 // seconds; 0 if the log has none
	Bus   string
	Error string // of an error frame, in words
	// Remote says that it is a request, with no data.
	Remote bool
}

var (
	// (1700000000.000100) can0 123#1122, from the option -l or -L. FD has ## and a digit of flags.
	compactLine = regexp.MustCompile(`^(?:\(([^)]*)\)\s+)?(\S+)\s+([[:xdigit:]]{3}|[[:xdigit:]]{8})#(#[[:xdigit:]])?([Rr]\d?|[[:xdigit:].]*)(?:_[[:xdigit:]])?(?:\s+[RT])?$`)
	// (000.000100)  can0  123   [2]  11 22, as on a terminal.
	spacedLine = regexp.MustCompile(`^(?:\(([^)]*)\)\s+)?(\S+)\s+(?:[RT]X(?: [-BE]){2}\s+)?([[:xdigit:]]{3}|[[:xdigit:]]{8})\s+\[(\d\d?)\]\s*(remote request|(?:[[:xdigit:]]{2}(?: |$))*)\s*(?:'.*'|ERRORFRAME)?$`)
)

// ParseLogged reads a line in either of candump's forms.
func ParseLogged(line string) (l Logged, ok bool) {
	line = strings.TrimSpace(line)
	m, size := compactLine.FindStringSubmatch(line), -1
	if m != nil {
		flags, _ := parseHex([]byte(strings.TrimPrefix(m[4], "#")))
		l.FD, l.Fast = m[4] != "", flags&fastFlag != 0
	} else if m = spacedLine.FindStringSubmatch(line); m != nil {
		size, _ = strconv.Atoi(m[4]) // it is digits
		l.FD = len(m[4]) == 2
	} else {
		return l, false
	}
	var err error
	if l.Time, err = strconv.ParseFloat(m[1], 64); err != nil && m[1] != "" {
		at, err := time.Parse(time.DateTime, m[1])
		if l.Time = float64(at.UnixMicro()) / 1e6; err != nil {
			return l, false
		}
	}
	l.Bus, l.Remote = m[2], strings.HasPrefix(strings.ToLower(m[5]), "r")
	if !l.Remote {
		data, err := hex.DecodeString(strings.NewReplacer(" ", "", ".", "").Replace(m[5]))
		if l.Size = copy(l.Bytes[:], data); err != nil || len(data) != l.Size || size >= 0 && size != l.Size {
			return l, false
		}
	}
	if l.ID, _ = parseHex([]byte(m[3])); l.ID&errorFlag != 0 {
		h := Health{Latest: "the controller's state has changed"}
		h.note(l.ID, l.Data())
		l.Error = h.Latest
	} else if len(m[3]) == 8 {
		l.ID |= Extended
	}
	return l, true
}
