// Package fmu runs an FMU in a process of its own, the program tidelock-fmu, and steps it through shared memory.
// That program loads C code and so is linked dynamically, which tidelock itself is not.
package fmu

import (
	"encoding/binary"
	"math"
	"math/bits"
	"time"

	"github.com/tidelock/tidelock/internal/base/fmi"
	"github.com/tidelock/tidelock/shm"
)

// A Job tells the host process what to load.
type Job struct {
	Name        string
	Folder      string // that the FMU has been unpacked into
	Description fmi.Description
	Step        time.Duration
	Substeps    int // for each result
	Spin        bool
	Read, Write []fmi.Variable
	Start       []fmi.Variable
}

// A request or a result, in the host's byte order:
//
//	0  kind, u32
//	4  the instance that it is about, u32
//	8  values, f64 each; or text
const header = 8

// The kinds of request.
const (
	Instantiate = 1 // with a start value for each of Job.Start, or NaN to leave it
	Step        = 2 // with a value for each of Job.Write
	RunAhead    = 3 // with the number of results that are wanted, from an FMU that has no inputs
)

// The kinds of result.
const (
	Values = 1 // of Job.Read
	Failed = 2 // with the cause
)

// A Link is one end of the segment between the executive and the host.
type Link struct {
	*shm.Segment
	In, Out  *shm.Ring
	buf      []byte
	received []byte
}

// OpenLink opens the segment at path.
func OpenLink(path string, job *Job, host bool) (*Link, error) {
	largest := header + max(8*max(len(job.Read), len(job.Write), len(job.Start)), 1024)
	capacity := max(256<<10, 4<<bits.Len(uint(largest)))
	side := map[bool]shm.Side{false: 0, true: 1}[host]
	segment, err := shm.Open(path, shm.Layout{Kind: "FMUH", Version: 1, Size: 2 * shm.RingSize(capacity)}, side)
	if err != nil {
		return nil, err
	}
	body := segment.Body()
	l := &Link{segment, shm.NewRing(body, capacity), shm.NewRing(body[shm.RingSize(capacity):], capacity), make([]byte, largest), make([]byte, largest)}
	if host {
		l.In, l.Out = l.Out, l.In
	}
	return l, nil
}

// Send sends a message, or reports that there is no room.
func (l *Link) Send(kind, instance uint32, values []float64, text string) bool {
	b := binary.NativeEndian.AppendUint32(binary.NativeEndian.AppendUint32(l.buf[:0], kind), instance)
	for _, v := range values {
		b = binary.NativeEndian.AppendUint64(b, math.Float64bits(v))
	}
	return l.Out.Push(append(b, text[:min(len(text), 1024)]...))
}

// A Message is a request or a result. It is valid until the next is received.
type Message struct {
	Kind, Instance uint32 // the kind is 0 if none has come
	Data           []byte
}

// Receive takes the next message.
func (l *Link) Receive() (Message, error) {
	b, err := l.In.Pop(l.received)
	if len(b) < header {
		return Message{}, err
	}
	return Message{binary.NativeEndian.Uint32(b), binary.NativeEndian.Uint32(b[4:]), b[header:]}, nil
}

// CopyTo fills in as many values as the message has.
func (m Message) CopyTo(values []float64) {
	for i := range min(len(values), len(m.Data)/8) {
		values[i] = math.Float64frombits(binary.NativeEndian.Uint64(m.Data[8*i:]))
	}
}
