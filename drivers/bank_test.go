package drivers

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/tidelock/tidelock/internal/base/tty"
)

const short = ", send: [{name: encounter, type: u8}, {name: sequence, type: u8}, {name: gain, type: i8, value: 5, safe: -1}]" +
	", receive: [{name: encounter, type: u8}, {name: sequence, type: u8}, {name: actuations, type: u8}]"

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// A wire is a bank, and the bare other end of its one serial line.
type wire struct {
	*Bank
	t    *testing.T
	rig  *Rig
	port *tty.Port
	seen []byte
}

func newWire(t *testing.T, keys string) *wire {
	w := &wire{t: t, rig: rigOf(t, keys)}
	w.port = must(tty.Serve(w.rig.Devices[0].Path, tty.Settings{}))
	w.Bank = must(Open(w.rig, time.Millisecond))
	t.Cleanup(func() { w.Close(); w.port.Close() })
	return w
}

func until(t testing.TB, what string, done func() bool) {
	t.Helper()
	for start := time.Now(); !done(); time.Sleep(100 * time.Microsecond) {
		if time.Since(start) > 20*time.Second {
			t.Fatal("never happened:", what)
		}
	}
}

// expect waits until the bank has sent these bytes, and forgets all up to them.
func (w *wire) expect(want string, meanwhile ...func()) {
	w.t.Helper()
	until(w.t, want, func() (found bool) {
		for _, f := range meanwhile {
			f()
		}
		buf := make([]byte, 4096)
		w.seen = append(w.seen, buf[:must(w.port.Read(buf))]...)
		if _, after, ok := bytes.Cut(w.seen, []byte(want)); ok {
			w.seen, found = after, true
		}
		return found
	})
}

// answer writes bytes, and reads until the bank has taken so many more frames.
func (w *wire) answer(text string, frames uint64) {
	w.t.Helper()
	frames += w.Statistics()[0].Received
	w.port.Write([]byte(text))
	until(w.t, text, func() bool { return w.Read() != nil || w.Statistics()[0].Received == frames })
}

func TestSafeValuesAndStaleEchoes(t *testing.T) {
	w := newWire(t, text+short+", timeout: 1min")
	w.expect("0,1,-1\n")
	w.Begin()
	w.Write(0)
	w.Write(1)
	w.expect("1,2,5\n1,3,5\n")
	w.answer("0,1,9\n1,2,1\r\nrubbish\n1,2,7\n1,200,7\n1,3", 4)
	if got := fmt.Sprint(w.Values()[3:]); got != "[1 2 1 0]" {
		t.Errorf("inputs %s", got)
	}
	w.answer(",2\n", 1)
	if s := w.Statistics()[0]; fmt.Sprint(w.Values()[3:]) != "[1 3 2 1]" || s.Stale != 2 || s.SkippedBytes != 8 || s.RoundTrip.Max <= 0 {
		t.Errorf("inputs %v, %+v", w.Values()[3:], s)
	}
	w.Idle()
	w.expect("0,4,-1\n")
	w.Begin()
	w.Write(0)
	w.Close()
	w.expect("2,5,5\n0,6,-1\n")
}

func TestStuckEchoInANarrowFieldIsNeverFresh(t *testing.T) {
	w := newWire(t, text+short+", timeout: 1min")
	w.Begin()
	for frame := range int64(600) {
		w.Write(frame)
		w.expect("\n")
		if w.answer("1,2,0\n", 1); w.Values()[6] != 0 {
			t.Fatalf("in frame %d it answered frame %v", frame, w.Values()[6])
		}
	}
}

func TestLockstepSendsALostFrameAgain(t *testing.T) {
	w := newWire(t, text+short+", timeout: 40ms") // a board that is booting gets longer
	w.Begin()
	w.Write(0)
	for range 8 {
		w.expect("1,2,5\n", func() { must(w.Await()) })
	}
	w.port.Write([]byte("1,2,0\n"))
	until(t, "an answer", func() bool { return must(w.Await()) })
}

func TestOldTotalWithoutEchoesIsNotCounted(t *testing.T) {
	w := newWire(t, text+", receive: [{name: actuations, type: u8}], timeout: 1min")
	w.port.Write([]byte("4\n"))
	w.Begin()
	w.Write(0)
	if w.answer("0\n", 1); fmt.Sprint(w.Values()[5:]) != "[0 0]" {
		t.Errorf("inputs %v", w.Values()[5:])
	}
}

func TestInstrumentThatOnlyTalks(t *testing.T) {
	w := newWire(t, "driver: serial, port: tty, baud: 4800, framing: nmea, sentence: SDDBT, timeout: 1min, send: [], receive: [{name: depth, type: f64, column: 3}]")
	w.Begin()
	w.Write(0)
	w.answer("$GPRMB,A,,,,,,,,,,,,V*71\r\n$SDDBT,7.7,f,2.3,M,1.3,F*05\r\n", 1)
	if s := w.Statistics()[0]; w.Values()[0] != 2.3 || s.Other != 1 || s.Sent != 0 {
		t.Errorf("%v, %+v", w.Values(), s)
	}
}

func TestSilenceIsATimeOutAndUnpluggingAHangUp(t *testing.T) {
	w := newWire(t, text+short+", timeout: 50ms")
	w.Begin()
	w.Write(0)
	// The test keeps the time, since a busy host that held it up for 50 ms would make a fault of its own.
	c, err := w.channels[0], error(nil)
	for reads := 0; err == nil; reads++ {
		if err = c.read(c.looked + 10*time.Millisecond); err != nil && reads != 5 {
			t.Errorf("a fault after %d reads of 10ms, want it in the sixth", reads+1)
		}
	}
	wantError(t, err, "no answer")
	w.port.Close()
	until(t, "a hang-up", func() bool { return errors.Is(c.read(c.looked), tty.ErrHangUp) })
	wantError(t, w.Idle(), "hung up")
	w.port = must(tty.Serve(w.rig.Devices[0].Path, tty.Settings{}))
	if err := w.Idle(); err != nil || w.Statistics()[0].Reopened != 1 {
		t.Fatal(err, w.Statistics())
	}
	w.expect(",-1\n")
}

func TestFullLineHoldsNeitherFrameNorClose(t *testing.T) {
	w := newWire(t, text+", receive: []")
	w.Begin()
	for frame := int64(0); w.Statistics()[0].Dropped < 100; frame++ {
		if err := w.Write(frame); err != nil {
			t.Fatal(err)
		}
	}
	w.Idle()
	w.expect("\n0,", func() { w.Read() }) // the safe frame follows a whole one
	w.Begin()
	for frame := int64(0); w.Statistics()[0].Dropped < 300; frame++ {
		w.Write(frame)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
}

func TestPortErrorsHaveACure(t *testing.T) {
	rig := rigOf(t, cobs)
	open := func() error { _, err := Open(rig, time.Millisecond); return err }
	wantError(t, open(), "plug the adapter in")
	defer must(rig.Devices[0].Emulate()).Close()
	bank := must(Open(rig, time.Millisecond))
	wantError(t, open(), "another program has the port open")
	bank.Close()
	if os.Chmod(rig.Devices[0].Path, 0); os.Geteuid() != 0 {
		wantError(t, open(), "dialout")
	}
}

// exchange runs one frame in lockstep, with the device's end on the same goroutine.
type exchange struct {
	bank   *Bank
	device Emulation
	values []float64
	frame  int64
}

func (e *exchange) run() {
	if err := e.bank.Write(e.frame); err != nil {
		panic(err)
	}
	for e.bank.Values()[6] != float64(e.frame) {
		if must(e.device.Receive(e.values)) {
			e.values[2] = 0
			e.device.Send(e.values)
		}
		if err := e.bank.Read(); err != nil {
			panic(err)
		}
	}
	e.frame++
}

func newExchange(t *testing.T, rig *Rig) *exchange {
	e := &exchange{device: must(rig.Devices[0].Emulate()), values: make([]float64, 3)}
	e.bank = must(Open(rig, time.Millisecond))
	t.Cleanup(func() {
		for e.bank.Idle(); e.bank.channels[0].live; e.bank.Idle() { // a Modbus slave confirms the safe values
			if must(e.device.Receive(e.values)) {
				e.device.Send(e.values)
			}
		}
		e.bank.Close()
		e.device.Close()
	})
	e.bank.Begin()
	return e
}

func TestFramesAllocateNothing(t *testing.T) {
	for _, keys := range []string{cobs, text, modbus, memory, "driver: serial, port: tty, framing: nmea, baud: 1234567"} {
		e := newExchange(t, rigOf(t, keys+short+", timeout: 1min"))
		if allocations := testing.AllocsPerRun(300, e.run); allocations != 0 {
			t.Errorf("%s: %v allocations a frame", keys, allocations)
		}
	}
}

func TestDamagedSegmentIsOpenedAgain(t *testing.T) {
	for want, damage := range map[string]func(*os.File){
		"truncated": func(f *os.File) { f.Truncate(0) },
		"corrupt":   func(f *os.File) { f.Write(slices.Repeat([]byte{0xAB}, 192)) },
	} {
		rig := rigOf(t, memory+short+", timeout: 1min, mode: 0660")
		e := newExchange(t, rig)
		e.run()
		file := must(os.OpenFile(rig.Devices[0].Path, os.O_RDWR, 0))
		if mode := must(file.Stat()).Mode(); mode != 0o660 {
			t.Errorf("mode %v", mode)
		}
		damage(file)
		file.Close()
		wantError(t, e.bank.Idle(), want)
		e.device.Close()
		e.device, e.frame = must(rig.Devices[0].Emulate()), 0
		e.bank.Begin()
		e.run()
	}
}
