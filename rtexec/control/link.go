package control

import (
	"encoding/binary"
	"io"
	"os"
	"strconv"
	"sync/atomic"
	"unsafe"

	"github.com/tidelock/tidelock/shm"
)

// State is the executive's operating state.
type State uint32

// The states.
const (
	NotRunning State = iota
	Idle
	ActivatingObject
	SimulatingEncounter
)

func (s State) String() string {
	if names := [...]string{"Not Running", "Idle", "Activating Object", "Simulating Encounter"}; s < State(len(names)) {
		return names[s]
	}
	return "state " + strconv.Itoa(int(s))
}

// The body of the segment:
//
//	 0  the executive's state, u32
//	 4  its heartbeat, u32, which changes at least ten times a second
//	64  rings, one after the other: commands, inputs, reports, journal
//
// Version 2 has a longer journal, whose size is the segment's shape.
const (
	kind         = "CTRL"
	offRings     = 64
	commandBytes = 4 << 10
	inputBytes   = 64 << 10
	reportBytes  = 1 << 20
	journalBytes = 4 << 20 // of version 1: half a minute of a few signals at 1 kHz
	maxJournal   = 512 << 20
)

// The sides of the segment.
const (
	ExecutiveSide shm.Side = 0
	BridgeSide    shm.Side = 1
)

// A Link is one side's end of the control segment.
type Link struct {
	*shm.Segment
	Commands, Inputs *Queue // to the executive
	Reports          *Queue // from it
	Journal          *Journal

	state, heartbeat *atomic.Uint32
}

// Open attaches to the control segment at path, and makes one of version 1 if need be.
func Open(path string, side shm.Side) (*Link, error) { return OpenFor(path, side, journalAt(path)) }

// journalAt returns the size of the journal in a segment of version 2, or 0.
func journalAt(path string) int {
	var header [24]byte
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return 0
	}
	if file, err := os.Open(path); err == nil {
		_, _ = io.ReadFull(file, header[:]) // a short file is none of version 2
		_ = file.Close()                    // it was only read
	}
	if string(header[8:12]) != kind || binary.LittleEndian.Uint32(header[12:]) != 2 {
		return 0
	}
	return int(min(binary.LittleEndian.Uint32(header[20:]), maxJournal))
}

// OpenFor is Open for the side that makes the segment. Its journal holds at least
// this many bytes, up to 512 MiB. Beyond 4 MiB the segment has version 2.
func OpenFor(path string, side shm.Side, bytes int) (*Link, error) {
	layout, journal := shm.Layout{Kind: kind, Version: 1}, journalBytes
	for journal < min(bytes, maxJournal) {
		journal *= 2
		layout.Version, layout.Shape = 2, uint32(journal)
	}
	layout.Size = bodySize(journal)
	segment, err := shm.Open(path, layout, side)
	if err != nil {
		return nil, err
	}
	return newLink(segment, journal), nil
}

// Pair returns both ends of a link within this process.
func Pair() (executive, bridge *Link) {
	side0, side1 := shm.Pair(bodySize(journalBytes))
	return newLink(side0, journalBytes), newLink(side1, journalBytes)
}

func bodySize(journal int) int {
	return offRings + 4*shm.RingSize(0) + commandBytes + inputBytes + reportBytes + journal
}

func newLink(segment *shm.Segment, journal int) *Link {
	body := segment.Body()
	rest := body[offRings:]
	ring := func(capacity int) *shm.Ring {
		r := shm.NewRing(rest, capacity)
		rest = rest[shm.RingSize(capacity):]
		return r
	}
	return &Link{
		Segment:  segment,
		Commands: &Queue{Ring: ring(commandBytes)},
		Inputs:   &Queue{Ring: ring(inputBytes)},
		Reports:  &Queue{Ring: ring(reportBytes)},
		Journal:  &Journal{Ring: ring(journal), buf: make([]byte, maxEntry)},

		state:     (*atomic.Uint32)(unsafe.Pointer(&body[0])),
		heartbeat: (*atomic.Uint32)(unsafe.Pointer(&body[4])),
	}
}

// Beat says that the executive is alive, and in which state.
func (l *Link) Beat(s State) {
	if l.state.Load() != uint32(s) {
		l.state.Store(uint32(s))
	}
	l.heartbeat.Add(1)
}

// Status returns what Beat last said.
func (l *Link) Status() (s State, heartbeat uint32) { return State(l.state.Load()), l.heartbeat.Load() }
