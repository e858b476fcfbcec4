package soak

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/tty"
)

// The faults of the slave.
const (
	lateReply = "late_reply" // one reply comes after those to later requests, within the time-out
	busy      = "busy"       // it refuses a few requests, or the safe values a few times
)

// slaveRig has two reads of one size, so that the reply to one could pass for the other's.
var slaveRig = fmt.Sprintf(`version: 1
devices:
  - name: bench
    driver: modbus
    port: device
    baud: 4000000
    gap: 0
    timeout: %v
    max_silence: %v
    send: [{name: encounter, type: u16}, {name: sequence, type: u16}, {name: stimulus, type: f64}, {name: supply, coil: 0, value: 1}]
    receive: [{name: encounter, type: u16, register: 0}, {name: sequence, type: u16}, {name: actuations, type: u16, register: 10}, {name: level, type: u16, register: 200}]
`, deviceTimeout, maxSilence)

// A slave is a Modbus device that keeps its registers for ever, and shares no code with the drivers.
type slave struct {
	port    *tty.Port
	dice    *rand.Rand
	faults  []string
	counted func(kind string)
	closing atomic.Bool
	running sync.WaitGroup

	mu        sync.Mutex
	registers [256]uint16
	supply    bool

	high      bool
	planned   string
	countdown int // requests before it; the safe values end the count
	refusals  int
	late      []byte
	lateUntil time.Time
}

func startSlave(path string, dice *rand.Rand, faults []string, counted func(string)) (*slave, error) {
	port, err := tty.Serve(path, tty.Settings{})
	if err != nil {
		return nil, err
	}
	s := &slave{port: port, dice: dice, counted: counted}
	s.faults = slices.DeleteFunc(slices.Clone(faults), func(kind string) bool { return kind != lateReply && kind != busy })
	s.registers[200] = 77
	s.running.Go(s.serve)
	return s, nil
}

func (s *slave) close() {
	s.closing.Store(true)
	s.running.Wait()
	s.port.Close()
}

// live reports whether any output is on.
func (s *slave) live() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.supply || s.registers[0] != 0 || [4]uint16(s.registers[2:]) != [4]uint16{}
}

func (s *slave) serve() {
	var in []byte
	for buf := make([]byte, 1024); !s.closing.Load(); s.port.Wait(time.Millisecond) {
		n, _ := s.port.Read(buf) // it holds both ends, so the line cannot hang up
		for in = append(in, buf[:n]...); len(in) >= 8; {
			size := 8
			if in[1] >= 15 {
				size = 9 + int(in[6])
			}
			if len(in) < size {
				break
			}
			s.answer(in[:size])
			in = in[size:]
		}
		if s.late != nil && time.Now().After(s.lateUntil) {
			s.send(s.late)
			s.late = nil
		}
	}
}

func (s *slave) send(reply []byte) {
	crc := uint16(0xFFFF)
	for _, b := range reply {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ 0xA001*(crc&1)
		}
	}
	_, _ = s.port.Write(binary.LittleEndian.AppendUint16(slices.Clone(reply), crc)) // a lost reply is one more fault
}

func (s *slave) answer(request []byte) {
	fault := ""
	switchesOff := request[1] == 15 && request[7] == 0
	if s.countdown--; s.planned != "" && (s.countdown < 0 || switchesOff) {
		fault, s.planned = s.planned, ""
		s.counted(fault)
	}
	if fault == busy {
		s.refusals = 1 + s.dice.IntN(3)
	}
	if s.refusals > 0 {
		s.refusals--
		s.send([]byte{request[0], request[1] | 0x80, 6})
		return
	}
	if reply := s.obey(request); fault == lateReply && s.late == nil {
		s.late, s.lateUntil = reply, time.Now().Add(deviceTimeout/3+time.Duration(s.dice.Int64N(int64(deviceTimeout/3))))
	} else {
		s.send(reply)
	}
}

// obey carries out a request, and returns its reply.
func (s *slave) obey(request []byte) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	be := binary.BigEndian
	at, count := int(be.Uint16(request[2:])), int(be.Uint16(request[4:]))
	switch request[1] {
	case 3:
		reply := []byte{request[0], 3, byte(2 * count)}
		for _, register := range s.registers[at:][:count] {
			reply = be.AppendUint16(reply, register)
		}
		return reply
	case 15:
		s.supply = request[7] != 0
	default:
		if encounter := be.Uint16(request[7:]); encounter != s.registers[0] {
			s.high, s.registers[10] = false, 0
			if encounter != 0 && len(s.faults) > 0 && s.dice.IntN(3) == 0 {
				s.planned, s.countdown = pick(s.dice, s.faults...), s.dice.IntN(300)
			}
		}
		for i := range count {
			s.registers[at+i] = be.Uint16(request[7+2*i:])
		}
		high := math.Float64frombits(be.Uint64(request[11:])) >= 1
		if high && !s.high {
			s.registers[10]++
		}
		s.high = high
	}
	return slices.Clone(request[:6])
}

// checkSlave holds that the slave's outputs are off after a handover or a run, unless its fault says that they may not be.
// After a fault they may take a moment, since the executive may have been killed.
func (r *round) checkSlave(what, fault string) {
	if r.slave == nil || strings.Contains(fault, drivers.ErrLive.Error()) {
		return
	}
	for start := time.Now(); r.slave.live(); time.Sleep(time.Millisecond) {
		if fault == "" || time.Since(start) > stuckAfter/4 {
			r.leftOn = append(r.leftOn, what+" left the slave's outputs on, in silence")
			return
		}
	}
}
