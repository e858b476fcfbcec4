package runlog

import (
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/rtexec/control"
)

var notInName = regexp.MustCompile(`[^A-Za-z0-9_]`)

// frameChannel describes frames as ROS 1 messages: packed little-endian fields
// under a schema in plain text, which the common viewers plot.
func frameChannel(signals []drivers.Signal) mcap.Channel {
	var schema strings.Builder
	schema.WriteString("uint32 encounter\nint64 frame\nuint32 late_ns\nuint32 work_ns\nbool overrun\n")
	taken := map[string]bool{}
	for _, s := range signals {
		name := "to_"
		if s.In {
			name = "from_"
		}
		for name += notInName.ReplaceAllString(s.Device+"_"+s.Name, "_"); taken[name]; {
			name += "_"
		}
		taken[name] = true
		fmt.Fprintf(&schema, "float64 %s\n", name)
	}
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
	return b
}

// ReadFrame decodes a message of TopicFrames into e, and reports whether it has this many signals.
func ReadFrame(m *mcap.Message, signals int, e *control.Entry) bool {
	b, le := m.Data, binary.LittleEndian
	if len(b) != 21+8*signals {
		return false
	}
	*e = control.Entry{
		Kind: control.Frame, Encounter: le.Uint32(b), Frame: int64(le.Uint64(b[4:])), Time: time.Duration(m.Time),
		Late: time.Duration(le.Uint32(b[12:])), Work: time.Duration(le.Uint32(b[16:])), Overrun: b[20] != 0, Values: e.Values[:0],
	}
	for b = b[21:]; len(b) > 0; b = b[8:] {
		e.Values = append(e.Values, math.Float64frombits(le.Uint64(b)))
	}
	return true
}
