package tests

import (
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestSlowSlaveIsLeftSafe(t *testing.T) {
	t.Parallel()
	s := newSupply(t, supplyKeys+", timeout: 5s", func(s *supply, request []byte) []byte {
		time.Sleep(80 * time.Millisecond) // its turnaround, and the line's time
		return s.obey(request)
	})
	p, _ := s.runOn(t, onePass)
	p.expect(0)
	s.wantOff(t)
}

func TestSafeWriteIsRepeatedWhileTheSlaveIsBusy(t *testing.T) {
	t.Parallel()
	refusals := 0
	s := newSupply(t, supplyKeys+", timeout: 5s", func(s *supply, request []byte) []byte {
		if s.switchesOff(request) && refusals < 5 {
			refusals++
			return refuse(request, 6)
		}
		return s.obey(request)
	})
	p, _ := s.runOn(t, onePass, "--lockstep")
	p.expect(0, "1 actuation", `answers "busy"`)
	s.wantOff(t)
}

func TestUnconfirmedOutputsAreNamed(t *testing.T) {
	t.Parallel()
	for name, args := range map[string][]string{"at the end": {"--lockstep"}, "interrupted": {"--speed", "0.02"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSupply(t, supplyKeys+", timeout: 1s", func(s *supply, request []byte) []byte {
				if s.switchesOff(request) {
					return refuse(request, 6)
				}
				return s.obey(request)
			})
			p, _ := s.runOn(t, onePass+"on_fault: model\n", args...)
			if s.awaitOn(t, p); name == "interrupted" {
				p.cmd.Process.Signal(syscall.SIGINT)
			}
			p.expect(1, `device "bench": outputs may still be live: supply.`, `"busy"`)
		})
	}
}

func TestSlaveIsMadeSafeWhoeverIsKilled(t *testing.T) {
	t.Parallel()
	for _, victim := range []string{"executive", "run"} {
		s := newSupply(t, supplyKeys+", timeout: 5s", nil)
		p, _ := s.runOn(t, onePass, "--speed", "0.02")
		s.awaitOn(t, p)
		if executive := p.child("executive"); victim == "executive" {
			syscall.Kill(executive, syscall.SIGKILL)
			p.expect(1, "executive")
		} else {
			p.cmd.Process.Kill()
			eventually(t, func() bool { return !running(executive) }, p.text)
		}
		s.wantOff(t)
	}
}

func TestLateReplyIsNotTakenForAnother(t *testing.T) {
	t.Parallel()
	for _, busy := range []bool{false, true} {
		var late []byte
		reads := 0
		s := newSupply(t, supplyKeys+", timeout: 3s", func(s *supply, request []byte) []byte {
			reply := s.obey(request)
			switch {
			case request[1] != 3 || !s.isOn():
			case request[3] == 200:
				if reads++; reads == 2 {
					late, reply = reply, nil
				}
			case late != nil && busy: // the refusal must not be taken for the reply that is overdue
				s.Write(modbusCRC(refuse(request, 6)))
				late, reply = nil, late
			case late != nil: // just when the count has been asked for
				s.Write(modbusCRC(late))
				late = nil
			}
			return reply
		})
		play(t, onePass, "--rig", s.rig).wantTable(t, onePassRow)
	}
}

func TestLateReplyOfASlaveThatIsOnlyRead(t *testing.T) {
	t.Parallel()
	reads := 0
	keys := "driver: modbus, every: 200ms, timeout: 4s, send: [], " + supplyKeys[strings.Index(supplyKeys, "receive"):]
	s := newSupply(t, keys, func(s *supply, request []byte) []byte {
		if reads++; reads == 10 { // of register 200
			time.Sleep(1600 * time.Millisecond)
		}
		return s.obey(request)
	})
	play(t, onePass, "--rig", s.rig).wantTable(t, "mine ship 0.0 1.0 3.0 2.0 hardware 0")
}

func TestSlaveWithSingleWritesOnly(t *testing.T) {
	t.Parallel()
	for keys, echoes := range map[string]bool{"": false, ", writes: single, echo: true": true, ", gap: 2ms": true} {
		s := newSupply(t, supplyKeys+", timeout: 5s"+keys, func(s *supply, request []byte) []byte {
			if echoes {
				s.Write(request)
			}
			if request[1] >= 15 {
				return refuse(request, 1)
			}
			return s.obey(request)
		})
		r := play(t, onePass, "--rig", s.rig)
		r.wantTable(t, onePassRow)
		s.wantOff(t)
		if want := map[bool]string{true: "echo"}[keys == ", gap: 2ms"]; r.codes() != want {
			t.Errorf("with %q: warnings %v, want %q", keys, r.Warnings, want)
		}
	}
}

func TestSlavesTroubleIsNamed(t *testing.T) {
	t.Parallel()
	for want, quirk := range map[string]func(*supply, []byte) []byte{
		`answers "busy" to function 3`: func(s *supply, request []byte) []byte {
			if request[1] == 3 {
				return refuse(request, 6)
			}
			return s.obey(request)
		},
		"is slow: it takes up to": func(s *supply, request []byte) []byte {
			time.Sleep(200 * time.Millisecond)
			return s.obey(request)
		},
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			p, _ := newSupply(t, supplyKeys+", timeout: 500ms, boot: 1s", quirk).runOn(t, onePass)
			p.expect(1, want)
		})
	}
}
