package runlog

import (
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/rtexec/control"
)

var notInName = regexp.MustCompile(`[^A-Za-z0-9_]`)

// frameChannel describes frames as ROS 1 messages: packed little-endian fields
// under a schema in plain text, which the common viewers plot.
func frameChannel(table signals.Table) mcap.Channel {
	var schema strings.Builder
	schema.WriteString("uint32 encounter\nint64 frame\nuint32 late_ns\nuint32 work_ns\nbool overrun\n")
	for _, name := range Columns(table) {
		fmt.Fprintf(&schema, "float64 %s\n", name)
	}
	schema.WriteString("uint32 output_late_ns\n")
	return mcap.Channel{Topic: TopicFrames, MessageEncoding: "ros1", SchemaName: "tidelock/Frame", SchemaEncoding: "ros1msg", Schema: []byte(schema.String())}
}

func appendFrame(b []byte, e *control.Entry) []byte {
	le := binary.LittleEndian
	nanos := func(d time.Duration) uint32 { return uint32(min(max(d, 0), math.MaxUint32)) }
	b = le.AppendUint64(le.AppendUint32(b, e.Encounter), uint64(e.Frame))
	b = append(le.AppendUint32(le.AppendUint32(b, nanos(e.Late)), nanos(e.Work)), 0)
	if e.Overrun {
		b[len(b)-1] = 1
	}
	for _, v := range e.Values {
		b = le.AppendUint64(b, math.Float64bits(v))
	}
	return le.AppendUint32(b, nanos(e.OutputLate))
}

// ReadFrame decodes a message of TopicFrames into e, and reports whether it has this many signals.
func ReadFrame(m *mcap.Message, count int, e *control.Entry) bool {
	b, le := m.Data, binary.LittleEndian
	end := 21 + 8*count
	if len(b) != end+4 && len(b) != end { // version 1 lacks the last field
		return false
	}
	*e = control.Entry{
		Kind: control.Frame, Encounter: le.Uint32(b), Frame: int64(le.Uint64(b[4:])), Time: time.Duration(m.Time),
		Late: time.Duration(le.Uint32(b[12:])), Work: time.Duration(le.Uint32(b[16:])), Overrun: b[20] != 0, Values: e.Values[:0],
	}
	if e.OutputLate = e.Late + e.Work; len(b) > end {
		e.OutputLate = time.Duration(le.Uint32(b[end:]))
	}
	for b = b[21:end]; len(b) > 0; b = b[8:] {
		e.Values = append(e.Values, math.Float64frombits(le.Uint64(b)))
	}
	return true
}

// Columns gives each signal a name that viewers and SQL take: to_DEVICE_FIELD, from_DEVICE_FIELD,
// or model_NAME. SQL takes names that differ only in case for one, so such a name is lengthened.
func Columns(table signals.Table) (names []string) {
	taken := map[string]bool{}
	for _, s := range table {
		name := "to_"
		if s.In {
			name = "from_"
		} else if s.Device == "" {
			name = "model"
		}
		name += notInName.ReplaceAllString(s.Device+"_"+s.Name, "_")
		for taken[strings.ToLower(name)] {
			name += "_"
		}
		taken[strings.ToLower(name)], names = true, append(names, name)
	}
	return names
}
