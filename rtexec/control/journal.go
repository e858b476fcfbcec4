package control

import (
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/tidelock/tidelock/shm"
)

// EntryKind tells journal entries apart.
type EntryKind uint32

// The kinds of entry.
const (
	Frame     EntryKind = 1 // a frame has run
	Entered   EntryKind = 2 // the executive has entered the state Number
	LateInput EntryKind = 3 // input Number of the encounter, from 0, came after its time, and before this frame
	Slipped   EntryKind = 4 // the schedule gave up Late of wall time
	Notice    EntryKind = 5 // Text is a JSON object about the executive
	Obeyed    EntryKind = 6 // it has obeyed an operator's command of kind Number, after this frame; Text has its Object, u32, and Value, f64
	Inputs    EntryKind = 7 // the encounter has ended, having had Number inputs
	Console   EntryKind = 8 // Text is a device's name, a zero byte, and a line that it has sent between its frames
	Counted   EntryKind = 9 // Text has every device's counters, u64 each, for the page alone
)

// An entry, little-endian:
//
//	 0  kind, u32
//	 4  encounter, u32
//	 8  frame, number, time, start, late, work: i64 each
//	56  overrun, u32
//	60  1 more than the outputs' lateness, u32; 0 if that is late plus work
//	64  values, f64 each; or text
const (
	entryHeader = 64
	maxEntry    = 512 << 10
)

// An Entry is a record for the log.
type Entry struct {
	Kind      EntryKind
	Encounter uint32
	Frame     int64
	Number    int64
	Time      time.Duration // logical
	Start     time.Duration // on CLOCK_MONOTONIC
	Late      time.Duration // the frame's start minus the planned one
	Work      time.Duration // from its start until the outputs were sent, less the wait for their time
	Overrun   bool          // the next frame was due by then
	Values    []float64     // every signal, both ways
	Text      []byte
	// OutputLate is the moment at which the frame's outputs left, minus its due time.
	OutputLate time.Duration
}

// A Journal carries entries out of the executive, which touches no file.
type Journal struct {
	*shm.Ring
	buf []byte
}

// Write adds an entry, or reports that there is no room.
func (j *Journal) Write(e *Entry) bool {
	le := binary.LittleEndian
	b := slices.Grow(j.buf[:0], entryHeader+8*len(e.Values))[:entryHeader+8*len(e.Values)]
	le.PutUint32(b, uint32(e.Kind))
	le.PutUint32(b[4:], e.Encounter)
	for i, v := range [...]int64{e.Frame, e.Number, int64(e.Time), int64(e.Start), int64(e.Late), int64(e.Work), 0} {
		le.PutUint64(b[8+8*i:], uint64(v))
	}
	if e.Overrun {
		b[56] = 1
	}
	if e.Kind == Frame {
		le.PutUint32(b[60:], uint32(min(max(e.OutputLate, 0)+1, math.MaxUint32)))
	}
	for i, v := range e.Values {
		le.PutUint64(b[entryHeader+8*i:], math.Float64bits(v))
	}
	return j.Push(append(b, e.Text...))
}

// Read takes the next entry, if there is one. Its slices are valid until the next call.
func (j *Journal) Read(e *Entry) (bool, error) {
	b, err := j.Pop(j.buf)
	if b == nil {
		return false, err
	}
	if len(b) < entryHeader {
		return false, shm.ErrCorrupt
	}
	le := binary.LittleEndian
	at := func(off int) time.Duration { return time.Duration(le.Uint64(b[off:])) }
	*e = Entry{
		Kind: EntryKind(le.Uint32(b)), Encounter: le.Uint32(b[4:]), Frame: int64(at(8)), Number: int64(at(16)),
		Time: at(24), Start: at(32), Late: at(40), Work: at(48), Overrun: b[56] != 0, Values: e.Values[:0],
	}
	outputLate := time.Duration(le.Uint32(b[60:]))
	if b = b[entryHeader:]; e.Kind != Frame {
		e.Text = b
		return true, nil
	}
	if e.OutputLate = outputLate - 1; outputLate == 0 {
		e.OutputLate = e.Late + e.Work
	}
	for ; len(b) >= 8; b = b[8:] {
		e.Values = append(e.Values, math.Float64frombits(le.Uint64(b)))
	}
	return true, nil
}
