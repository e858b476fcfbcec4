package control

import (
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
const (
	kind         = "CTRL"
	version      = 1
	offRings     = 64
	commandBytes = 4 << 10
	inputBytes   = 64 << 10
	reportBytes  = 1 << 20
	journalBytes = 4 << 20 // half a minute of frames at 1 kHz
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

// Open attaches to the control segment at path, and makes it if need be.
func Open(path string, side shm.Side) (*Link, error) {
	size := offRings + 4*shm.RingSize(0) + commandBytes + inputBytes + reportBytes + journalBytes
	segment, err := shm.Open(path, shm.Layout{Kind: kind, Version: version, Size: size}, side)
	if err != nil {
		return nil, err
	}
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
		Journal:  &Journal{Ring: ring(journalBytes), buf: make([]byte, maxEntry)},

		state:     (*atomic.Uint32)(unsafe.Pointer(&body[0])),
		heartbeat: (*atomic.Uint32)(unsafe.Pointer(&body[4])),
	}, nil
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
