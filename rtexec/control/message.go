// Package control is what passes between the bridge and an executive: the
// messages, and the shared segment that carries them.
//
// An encounter starts with Begin. Timed inputs activate, change and release
// objects; each says how far the inputs are complete. The executive answers
// with reports, and its last is Ended. Values are named bytes, encoded as the
// federation's object model says, and only the executive's model reads them.
package control

import (
	"encoding/binary"
	"iter"
	"math"
	"time"

	"github.com/tidelock/tidelock/shm"
)

// Kind tells messages apart.
type Kind uint32

// Commands, which the executive obeys at once.
const (
	Begin Kind = 1 // an encounter starts at Time; the values are those of object 0
	Stop  Kind = 2 // it ends now

	Freeze    Kind = 3 // no frame follows, and the outputs hold
	Resume    Kind = 4
	SetSpeed  Kind = 5 // Value is logical time for each unit of wall time
	SetOutput Kind = 6 // the signal whose place is Object has Value from now on

	ReleaseOutput Kind = 7 // that signal has its own value again
	Step          Kind = 8 // Object more frames run, and then it is frozen
)

// Inputs, which take effect at their Time.
const (
	Activate Kind = 16 // the object joins, with these attributes
	Change   Kind = 17 // an interaction's parameters, for the object
	Release  Kind = 18 // the object vanishes
)

// Reports. Each holds for its Time.
const (
	Activated Kind = 32 // the object has joined, with these attributes
	Update    Kind = 33 // its attributes; for object 0 it also says that no report up to Time will follow
	Fired     Kind = 34 // the hardware has acted on the object; an interaction's parameters
	Released  Kind = 35 // it has left; an interaction's parameters
	Ended     Kind = 36 // outputs are safe, and the executive is idle
	Failed    Kind = 37 // as Ended, after a fault; the value Cause is its text
)

// Value names the HLAfloat64BE of a command.
const Value = "value"

// Cause names the value of a Failed report.
const Cause = "cause"

// Suspect names the value by which an Ended report says why the encounter's result cannot be trusted.
const Suspect = "suspect"

// Forever is the Until that says that the inputs are complete.
const Forever time.Duration = math.MaxInt64 / 2

// A message, little-endian:
//
//	 0  kind, u32
//	 4  encounter, u32
//	 8  object, u32
//	12  revision, u32
//	16  time, i64 ns
//	24  until, i64 ns
//	32  values, each: name length u8, data length u16, name, data
const (
	headerSize = 32
	// MaxMessage is the size of the largest message.
	MaxMessage = 1024
)

// A Message is a command, an input or a report.
type Message struct {
	Kind      Kind
	Encounter uint32 // rises from one to the next
	Object    uint32 // numbered by the bridge, within the encounter
	Revision  uint32 // an input with a higher one withdraws those that wait for its time or later
	Time      time.Duration
	Until     time.Duration // no later input takes effect at or before this
	Values    Values
}

// Values is a list of named byte strings, as it lies in a message.
type Values []byte

// With appends a value.
func (v Values) With(name string, data []byte) Values {
	v = binary.LittleEndian.AppendUint16(append(v, byte(len(name))), uint16(len(data)))
	return append(append(v, name...), data...)
}

func (v Values) cut() (name, data []byte, rest Values, ok bool) {
	if len(v) < 3 {
		return nil, nil, nil, false
	}
	middle := 3 + int(v[0])
	end := middle + int(binary.LittleEndian.Uint16(v[1:]))
	if end > len(v) {
		return nil, nil, nil, false
	}
	return v[3:middle], v[middle:end], v[end:], true
}

// Get returns the first value of this name, or nil. It does not allocate.
func (v Values) Get(name string) []byte {
	for n, data, rest, ok := v.cut(); ok; n, data, rest, ok = rest.cut() {
		if string(n) == name {
			return data
		}
	}
	return nil
}

// All yields the names and values.
func (v Values) All() iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		for name, data, rest, ok := v.cut(); ok && yield(string(name), data); name, data, rest, ok = rest.cut() {
		}
	}
}

// Fits reports whether the message is within MaxMessage.
func (m *Message) Fits() bool { return headerSize+len(m.Values) <= MaxMessage }

// A Queue carries messages one way.
type Queue struct {
	*shm.Ring
	buf [MaxMessage]byte
}

// Send adds a message that fits, or reports that there is no room.
func (q *Queue) Send(m *Message) bool {
	le := binary.LittleEndian
	le.PutUint32(q.buf[0:], uint32(m.Kind))
	le.PutUint32(q.buf[4:], m.Encounter)
	le.PutUint32(q.buf[8:], m.Object)
	le.PutUint32(q.buf[12:], m.Revision)
	le.PutUint64(q.buf[16:], uint64(m.Time))
	le.PutUint64(q.buf[24:], uint64(m.Until))
	return q.Push(q.buf[:headerSize+copy(q.buf[headerSize:], m.Values)])
}

// Receive takes the next message, if there is one. Its values are valid until the next call.
func (q *Queue) Receive(m *Message) (bool, error) {
	b, err := q.Pop(q.buf[:])
	if b == nil {
		return false, err
	}
	if len(b) < headerSize {
		return false, shm.ErrCorrupt
	}
	le := binary.LittleEndian
	*m = Message{
		Kind: Kind(le.Uint32(b)), Encounter: le.Uint32(b[4:]), Object: le.Uint32(b[8:]), Revision: le.Uint32(b[12:]),
		Time: time.Duration(le.Uint64(b[16:])), Until: time.Duration(le.Uint64(b[24:])), Values: b[headerSize:],
	}
	return true, nil
}
