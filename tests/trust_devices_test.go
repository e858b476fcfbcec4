package tests

import (
	"bufio"
	bin "encoding/binary"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/term"
)

// The devices here are written from the manual, and share no code with the drivers.

// A farEnd is the device's end of a rig's line.
type farEnd struct {
	*os.File
	terminal  *os.File
	rig, port string
}

// newFarEnd saves a rig of one device with these keys, whose port is a new pseudo-terminal.
func newFarEnd(t *testing.T, keys string) *farEnd {
	t.Helper()
	master, terminal, err := pty.Open()
	if err == nil {
		_, err = term.MakeRaw(int(terminal.Fd()))
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { terminal.Close(); master.Close() })
	return &farEnd{master, terminal, saveRig(t, "port: "+terminal.Name()+", "+keys), terminal.Name()}
}

// runOn starts a run of a scenario's text on the rig, and returns its folder too.
func (e *farEnd) runOn(t *testing.T, scenario string, args ...string) (*process, string) {
	t.Helper()
	dir := t.TempDir()
	out := filepath.Join(dir, "out")
	return start(t, append([]string{"run", save(t, dir, "s.yaml", scenario), "--rig", e.rig, "--out", out}, args...)...), out
}

const textBoardKeys = "driver: serial, framing: line, every: 10ms, " +
	"send: [{name: encounter, type: u32}, {name: sequence, type: u32}, {name: stimulus, type: u16, scale: 0.01}], " +
	"receive: [{name: encounter, type: u32}, {name: sequence, type: u32}, {name: actuations, type: u16}]"

// A heard is one frame at a text board.
type heard struct {
	line                          string
	encounter, sequence, stimulus int
	nth                           int // of its encounter, from 0
}

// textBoard counts the rises of the stimulus. It passes each frame to quirk first, which may take it away.
func textBoard(t *testing.T, keys string, quirk func(line io.Writer, f heard) (taken bool)) *farEnd {
	e := newFarEnd(t, textBoardKeys+keys)
	go func() {
		var last heard
		total, high := 0, false
		for lines := bufio.NewScanner(e); lines.Scan(); {
			f := heard{line: lines.Text() + "\n", nth: last.nth + 1}
			fmt.Sscanf(f.line, "%d,%d,%d", &f.encounter, &f.sequence, &f.stimulus)
			if f.encounter != last.encounter {
				f.nth, total, high = 0, 0, false
			}
			if last = f; quirk != nil && quirk(e, f) {
				continue
			}
			if f.stimulus >= 100 && !high {
				total++
			}
			high = f.stimulus >= 100
			fmt.Fprintf(e, "%d,%d,%d\n", f.encounter, f.sequence, total)
		}
	}()
	return e
}

const supplyKeys = "driver: modbus, baud: 9600, every: 200ms, " +
	"send: [{name: stimulus, type: u16, scale: 0.01, register: 0}, {name: volts, type: u32, register: 20, value: 120000}, {name: supply, coil: 3, value: 1}], " +
	"receive: [{name: actuations, type: u16, register: 100}, {name: level, type: u16, register: 200}]"

// A supply is a Modbus slave that keeps its registers, and counts the rises of the stimulus.
type supply struct {
	*farEnd
	mu        sync.Mutex
	registers [256]uint16
	on, wasOn bool
}

func modbusCRC(b []byte) []byte {
	crc := uint16(0xFFFF)
	for _, c := range b {
		crc ^= uint16(c)
		for range 8 {
			crc = crc>>1 ^ 0xA001*(crc&1)
		}
	}
	return bin.LittleEndian.AppendUint16(slices.Clone(b), crc)
}

func refuse(request []byte, code byte) []byte { return []byte{request[0], request[1] | 0x80, code} }

// newSupply passes each request to quirk first, which returns the reply, or nil for none.
func newSupply(t *testing.T, keys string, quirk func(s *supply, request []byte) []byte) *supply {
	s := &supply{farEnd: newFarEnd(t, keys)}
	s.registers[200] = 77
	if quirk == nil {
		quirk = (*supply).obey
	}
	go func() {
		for {
			request := make([]byte, 8, 300)
			if _, err := io.ReadFull(s, request); err != nil {
				return
			}
			if request[1] >= 15 {
				request = request[:9+int(request[6])]
				io.ReadFull(s, request[8:])
			}
			if reply := quirk(s, request); reply != nil {
				s.Write(modbusCRC(reply))
			}
		}
	}()
	return s
}

func (s *supply) obey(request []byte) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	be := bin.BigEndian
	at, n, high := be.Uint16(request[2:]), be.Uint16(request[4:]), s.registers[0] >= 100
	switch request[1] {
	case 3:
		return be.AppendUint16([]byte{request[0], 3, 2}, s.registers[at])
	case 5:
		s.on = n == 0xFF00
	case 6:
		s.registers[at] = n
	case 15:
		s.on = request[7] == 1
	case 16:
		for i := range n {
			s.registers[at+i] = be.Uint16(request[7+2*i:])
		}
	}
	if s.wasOn = s.wasOn || s.on; !high && s.registers[0] >= 100 {
		s.registers[100]++
	}
	return request[:6]
}

func (s *supply) isOn() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.on
}

func (s *supply) awaitOn(t *testing.T, p *process) { t.Helper(); eventually(t, s.isOn, p.text) }

// wantOff holds that the outputs were on, and are off.
func (s *supply) wantOff(t *testing.T) {
	t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	if volts := s.registers[20:22]; !s.wasOn || s.on || s.registers[0]|volts[0]|volts[1] != 0 {
		t.Errorf("the coil was on: %v, is on: %v; stimulus %d, volts %v; want it on, and then all off", s.wasOn, s.on, s.registers[0], volts)
	}
}

// switchesOff reports whether a request is the safe write of a coil that is on.
func (s *supply) switchesOff(request []byte) bool {
	return request[1] == 15 && request[7] == 0 && s.isOn()
}
