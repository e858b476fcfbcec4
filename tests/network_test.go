package tests

import (
	"bufio"
	bin "encoding/binary"
	"fmt"
	"io"
	"net"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/internal/base/aligned"
	"github.com/tidelock/tidelock/internal/base/testenv"
)

// The devices here are written from the manual, on Go's own sockets.

func listenUDP(t *testing.T) net.PacketConn {
	conn := must(net.ListenPacket("udp", "127.0.0.1:0"))
	t.Cleanup(func() { conn.Close() })
	return conn
}

// freeAddress returns one on loopback that nothing has now.
func freeAddress(network string) string {
	if network == "udp" {
		conn := must(net.ListenPacket("udp", "127.0.0.1:0"))
		defer conn.Close()
		return conn.LocalAddr().String()
	}
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	return listener.Addr().String()
}

// serveTCP passes each connection to a function, and returns its address.
func serveTCP(t *testing.T, serve func(net.Conn)) string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() { defer conn.Close(); serve(conn) }()
		}
	}()
	return listener.Addr().String()
}

// saveTest writes a test beside a rig of one device, and returns its path.
func saveTest(t *testing.T, deviceKeys, text string) string {
	return save(t, filepath.Dir(saveRig(t, deviceKeys)), "test.yaml", "rig: rig.yaml\nframe: 10ms\n"+text)
}

func python(t *testing.T, modules string) string {
	path := testenv.Program(t, "/usr/bin/python3")
	if exec.Command(path, "-c", "import "+modules).Run() != nil {
		testenv.Missing(t, "needs Python's %s", modules)
	}
	return path
}

func TestEmulatorOnEveryNetworkDriver(t *testing.T) {
	t.Parallel()
	for _, keys := range []string{"udp, address: %q", "udp, framing: nmea, address: %q", "tcp, framing: cobs, address: %q", "tcp, framing: line, listen: %q", "modbus, address: %q"} {
		rig := saveRig(t, "every: 10ms, driver: "+fmt.Sprintf(keys, freeAddress(keys[:3]))+patient)
		emulator := emulate(t, rig)
		r := play(t, onePass, "--rig", rig)
		if r.wantTable(t, onePassRow); r.codes() != "" || r.Hardware.Allocations > 20 {
			t.Errorf("%s: %v, and %d allocations", keys, r.Warnings, r.Hardware.Allocations)
		}
		emulator.await(`"why":"told"`)
		start(t, "replay", r.dir, "--verify").expect(0, "Identical")
		start(t, "monitor", "--rig", rig).await("encounter=0 sequence=").cmd.Process.Signal(syscall.SIGINT)
	}
}

func TestDatagramsThatGoAstrayAreCounted(t *testing.T) {
	t.Parallel()
	device, stranger := listenUDP(t), listenUDP(t)
	go func() {
		var held []byte
		for frame, nth := make([]byte, 99), 0; ; {
			_, rig, err := device.ReadFrom(frame)
			if err != nil {
				return
			}
			answer := []byte{frame[0], frame[1], 1}
			if frame[0] != 0 {
				nth++
			}
			switch nth {
			case 5:
				continue
			case 10:
				device.WriteTo(answer, rig)
			case 15:
				held = answer
				continue
			case 20:
				device.WriteTo(answer[:2], rig)
			case 25:
				stranger.WriteTo([]byte{frame[0], frame[1], 99}, rig)
			}
			if device.WriteTo(answer, rig); nth == 16 {
				device.WriteTo(held, rig)
			}
		}
	}()
	const counters = "{name: encounter, type: u8}, {name: sequence, type: u8}"
	r := runTest(t, 0, saveTest(t, fmt.Sprintf("driver: udp, address: %q, send: [%s], receive: [%[2]s, {name: x, type: u8}]%s", device.LocalAddr(), counters, patient),
		"duration: 1s\nchecks: [{name: own, always: bench.x <= 1}, {name: heard, eventually: bench.x == 1}]"))
	if c := r.Hardware.Devices[0]; c.Lost != 1 || c.Doubled != 1 || c.Reordered != 1 || c.WrongSize != 1 || c.Foreign != 1 {
		t.Errorf("%+v, want one of each", c.Counters)
	}
	r.p.expect(0, "a datagram of 2 bytes came where the rig expects 3", "another sender, "+stranger.LocalAddr().String())
}

func TestAbsentNetworkDevicesAreNamed(t *testing.T) {
	t.Parallel()
	const quick = ", boot: 50ms, timeout: 200ms"
	for keys, want := range map[string]string{
		"udp, address: %q": "connection refused", "tcp, framing: cobs, address: %q": "has refused the connection",
		"modbus, address: %q": "has refused the connection", "tcp, framing: cobs, listen: %q": "has not connected",
	} {
		p := start(t, "test", saveTest(t, "driver: "+fmt.Sprintf(keys, freeAddress(keys[:3]))+quick, "duration: 5s"))
		if p.wait() == 0 || !strings.Contains(p.text(), want) {
			t.Errorf("%s: want a failure with %q in:\n%s", keys, want, p.text())
		}
	}
	runTest(t, 0, saveTest(t, fmt.Sprintf("driver: udp, receive: [], address: %q", freeAddress("udp")), "duration: 1s"), "--lockstep").p.expect(0, "do not arrive")
	taken := listenUDP(t).LocalAddr().String()
	start(t, "monitor", "--rig", saveRig(t, fmt.Sprintf("driver: udp, send: [], listen: %q", taken))).expect(2, "address already in use")
}

func TestPacketOfArraysBitsPaddingAndConstants(t *testing.T) {
	t.Parallel()
	device, ours := listenUDP(t), freeAddress("udp")
	var seen atomic.String
	go func() {
		for frame := make([]byte, 99); ; {
			n, rig, err := device.ReadFrom(frame)
			if err != nil {
				return
			}
			if frame[2] != 0 {
				seen.Store(fmt.Sprintf("%x from %v", frame[:n], rig))
			}
			device.WriteTo([]byte{0x5B, 1, 1, 1, 1, 1}, rig) // other kinds of packet
			device.WriteTo([]byte{0x5C}, rig)
			device.WriteTo([]byte{0x5A, 0xEE, 0b110_00_101, 0xFE, 7, 0xEE}, rig)
		}
	}()
	r := runTest(t, 0, "--lockstep", saveTest(t, fmt.Sprintf(`driver: udp, address: %q, listen: %q, byte_order: big, bit_order: msb%s,
      send: [{const: 0xA1B2, type: u16}, {name: on, type: u16, bits: 1, value: 1}, {type: u16, bits: 3}, {name: trim, type: i16, bits: 12, value: -2},
             {pad: 2}, {name: volts, type: u16, count: 3, scale: 0.1, value: [1, 2, 3]}],
      receive: [{const: 0x5A, type: u8}, {pad: 1}, {name: tilt, type: i8, bits: 3}, {type: u8, bits: 2}, {name: flag, type: u8, bits: 1, count: 3},
                {name: amps, type: i8, count: 2}, {pad: 1}]`, device.LocalAddr(), ours, patient), `
duration: 20ms
signals: {"bench.volts[2]": 25.6, all: "bench.tilt * 1000 + bench.flag[0] * 100 + bench.flag[1] * 10 + bench.flag[2] + bench.amps[0] / 10 + bench.amps[1] / 100"}`))
	if want := "a1b28ffe0000000a00140100 from " + ours; seen.Load() != want || r.Hardware.Devices[0].Other < 4 || len(r.Warnings) > 0 {
		t.Errorf("the device got %s, want %s; %+v, %v", seen.Load(), want, r.Hardware.Devices, r.Warnings)
	}
	r.wantColumn(t, "all", "0 -1899.13 -1899.13")
}

const relayKeys = "framing: line, every: 10ms, send: [{name: on, type: u8, value: 1}], receive: [{name: actuations, type: u8}]"

func TestDroppedConnectionIsAFaultAndTheDeviceIsMadeSafe(t *testing.T) {
	t.Parallel()
	var on atomic.Bool
	var frames aligned.Int64
	address := serveTCP(t, func(conn net.Conn) {
		for lines := bufio.NewScanner(conn); lines.Scan(); fmt.Fprintln(conn, 0) {
			if on.Store(lines.Text() == "1"); on.Load() && frames.Inc() == 10 {
				return
			}
		}
	})
	rig := saveRig(t, fmt.Sprintf("driver: tcp, address: %q, timeout: 10s, %s", address, relayKeys))
	r := play(t, onePass+"on_fault: model", "--rig", rig)
	if c := r.Hardware.Devices[0]; on.Load() || r.Hardware.Faults != 1 || c.Disconnects != 1 || c.Reopened != 1 {
		t.Errorf("on: %v, with %+v; want it off after one fault and one new connection", on.Load(), r.Hardware)
	}
	p := start(t, "run", save(t, t.TempDir(), "s.yaml", onePass), "--rig", rig, "--speed", "0.05")
	eventually(t, on.Load, p.text)
	syscall.Kill(p.child("executive"), syscall.SIGKILL)
	if p.expect(1); on.Load() {
		t.Error("it is on after the executive was killed")
	}
}

func TestPeerThatStopsReadingHoldsNoFrame(t *testing.T) {
	t.Parallel()
	address := serveTCP(t, func(net.Conn) { <-t.Context().Done() })
	keys := fmt.Sprintf("driver: tcp, framing: fixed, address: %q, timeout: 300ms, receive: [], send: [{name: sequence, type: u8}, {pad: 8000}]", address)
	r := runTest(t, 0, saveTest(t, keys, "duration: 1500ms"))
	if r.p.expect(0, "it has stopped reading"); r.Hardware.Frames != 151 || r.Hardware.Devices[0].Dropped == 0 {
		t.Errorf("%+v, want all frames, and some dropped", r.Hardware)
	}
}

func TestLateModbusTCPReplyIsNotTakenForAnother(t *testing.T) {
	t.Parallel()
	address := serveTCP(t, func(conn net.Conn) {
		var late []byte
		for request, nth := make([]byte, 12), 0; ; nth++ {
			if _, err := io.ReadFull(conn, request); err != nil {
				return
			}
			reply := bin.BigEndian.AppendUint16([]byte{request[0], request[1], 0, 0, 0, 5, request[6], 3, 2}, uint16(request[9])) // a register holds its address
			if nth == 31 {
				late = reply
				continue
			}
			conn.Write(append(late, reply[:4]...))
			conn.Write(reply[4:])
			late = nil
		}
	})
	keys := fmt.Sprintf("driver: modbus, address: %q, timeout: 1s, send: [], receive: [{name: a, type: u16, register: 1}, {name: b, type: u16, register: 9}]", address)
	r := runTest(t, 0, saveTest(t, keys, "duration: 500ms\nchecks: [{name: own, always: bench.a == 1 and bench.b == 9, from: 10ms}]"), "--lockstep")
	if c := r.Hardware.Devices[0]; c.Stale == 0 || c.Timeouts == 0 {
		t.Errorf("%+v, want a time-out and a stale reply", c.Counters)
	}
}

func TestModbusTCPAgainstPymodbus(t *testing.T) {
	t.Parallel()
	address := freeAddress("tcp")
	server := startCommand(t, exec.Command(python(t, "pymodbus.server"), must(filepath.Abs("testdata/pymodbus_device.py")), address))
	keys := func(more string) string {
		return fmt.Sprintf(`driver: modbus, address: %q, unit: 7, boot: 1min%s%s,
      send: [{name: level, type: f32, register: 10}, {name: mode, type: u16, register: 20, bits: 3, value: 5}, {name: go, type: u16, bit: 15, value: 1},
             {name: relay, coil: 2, count: 3, value: [1, 0, 1]}],
      receive: [{name: level, type: f32, register: 10}, {name: word, type: u16, register: 20}, {name: relay, coil: 2, count: 3},
                {name: own, type: i16, input_register: 4, count: 2}, {name: high, type: u16, input_register: 6, bit: 8, bits: 4}]`, address, patient, more)
	}
	const test = `
duration: 300ms
signals: {bench.level: time * 100 - 3}
checks:
  - {name: floats, always: abs(bench.level - (time * 100 - 4)) < 0.001, from: 10ms}
  - {name: others, always: "bench.word == 32773 and bench.relay[0] and not bench.relay[1] and bench.relay[2] and bench.own[0] == 44 and bench.own[1] == -1 and bench.high == 11", from: 10ms}`
	for _, more := range []string{"", ", writes: single"} {
		if r := runTest(t, 0, saveTest(t, keys(more), test), "--lockstep"); len(r.Warnings) > 0 {
			t.Error(r.Warnings)
		}
	}
	eventually(t, func() bool { return strings.HasSuffix(server.stdout.String(), "off\n") }, server.text)
	start(t, "test", saveTest(t, strings.Replace(keys(""), "input_register: 6", "input_register: 600", 1), test)).expect(1, "illegal data address")
}

func TestEmulatorAnswersAPollOfConstantsAlone(t *testing.T) {
	t.Parallel()
	test := saveTest(t, fmt.Sprintf("driver: udp, address: %q, send: [{const: 1, type: u8}], receive: [{name: x, type: u8}]%s", freeAddress("udp"), patient), "duration: 100ms")
	emulate(t, filepath.Dir(test)+"/rig.yaml")
	runTest(t, 0, test, "--lockstep")
}
