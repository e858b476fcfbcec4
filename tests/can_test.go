package tests

import (
	"bufio"
	bin "encoding/binary"
	"encoding/hex"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
)

var carDBC = must(filepath.Abs("testdata/car.dbc"))

// An ecu is written from SLCAN's description and car.dbc. It answers each Command with a Status whose speed is twice the torque.
type ecu struct {
	*farEnd
	mu    sync.Mutex
	lines []string
}

// newECU passes each answer to quirk first, with the number of the Command in Drive, or 0. That may change it, or return nil.
func newECU(t *testing.T, keys string, quirk func(line io.Writer, nth int, status []byte) []byte) *ecu {
	e := &ecu{farEnd: newFarEnd(t, "driver: slcan, bitrate: 500k, dbc: "+carDBC+", "+keys)}
	go func() {
		count, nth := byte(0), 0
		for in := bufio.NewReader(e); ; {
			line, err := in.ReadString('\r')
			if err != nil {
				return
			}
			e.mu.Lock()
			e.lines = append(e.lines, strings.TrimSuffix(line, "\r"))
			e.mu.Unlock()
			if !strings.HasPrefix(line, "t1008") {
				continue
			}
			command := must(hex.DecodeString(line[5:21]))
			if nth++; command[1]&7 != 3 {
				nth = 0
			}
			count++
			status := bin.LittleEndian.AppendUint32(nil, math.Float32bits(float32(int16(bin.BigEndian.Uint16(command))>>4)))
			status = append(status, count%2, 100+count%2, count, 0)
			for _, b := range status[:7] {
				status[7] += b
			}
			if quirk != nil {
				status = quirk(e, nth, status)
			}
			if status != nil {
				fmt.Fprintf(e, "T18FEF100%d%X\r", len(status), status)
			}
		}
	}()
	return e
}

func (e *ecu) heard() string {
	e.mu.Lock()
	defer e.mu.Unlock()
	return strings.Join(e.lines, " ")
}

func (e *ecu) test(t *testing.T, text string) string {
	return save(t, filepath.Dir(e.rig), "test.yaml", "rig: rig.yaml\nframe: 10ms\n"+text)
}

const (
	sendsCommand   = "send: [{message: Command, value: {Gear: Drive}, counter: Alive, checksum: {signal: Crc, kind: crc8-j1850}}]"
	receivesStatus = "receive: [{message: Status, counter: Count, checksum: {signal: Sum, kind: sum}}]"
)

func j1850(data []byte) byte {
	crc := uint32(0xFF)
	for _, b := range data {
		for i := 7; i >= 0; i-- {
			if crc <<= 1; (crc>>8^uint32(b)>>i)&1 != 0 {
				crc ^= 0x1D
			}
		}
	}
	return ^byte(crc)
}

func TestCANSignalsCountersAndChecksums(t *testing.T) {
	t.Parallel()
	e := newECU(t, sendsCommand+", timeout: 10s, "+strings.Replace(receivesStatus, "]", ", {message: Slow}, {message: Wide, timeout: none}]", 1), func(line io.Writer, nth int, status []byte) []byte {
		if nth%10 == 0 {
			io.WriteString(line, "t200178\rt7FF0\r")
		}
		if nth == 3 {
			io.WriteString(line, "b3009"+strings.Repeat("00", 11)+"2A\r")
		}
		return status
	})
	r := runTest(t, 0, "--lockstep", e.test(t, `
duration: 400ms
signals: {bench.Command.Torque: -100 * time}
checks:
  - {name: follows, always: "bench.Status.Speed == 2 * prev(bench.Command.Torque, 0) and bench.Status.age == 0"}
  - {name: pages, always: bench.Status.Oil == 60 and bench.Status.Fuel == 50.5, from: 20ms}
  - {name: slow, always: abs(bench.Slow.Volts - 12) < 1e-9 and bench.Slow.age < 0.1, from: 100ms}
  - {name: ages, eventually: bench.Slow.age > 0.085}
  - {name: event, always: bench.Wide.Last == 42 and abs(bench.Wide.age - (time - 0.03)) < 1e-9, from: 30ms}`))
	eventually(t, func() bool { return strings.HasSuffix(e.heard(), " C") }, e.heard)
	lines := strings.Fields(e.heard())
	if !strings.HasPrefix(e.heard(), "C S6 O t1008000082000000") || !strings.Contains(e.heard(), " t1008FFE382") || !strings.HasPrefix(lines[len(lines)-2], "t1008000082") {
		t.Errorf("want the adapter's commands, the start values, a torque of -1 in Drive, and safe values at the end:\n%s", e.heard())
	}
	for i, line := range lines[3 : len(lines)-1] {
		if data := must(hex.DecodeString(line[5:])); int(data[6]) != i%15 || data[7] != j1850(data[:7]) || j1850([]byte("123456789")) != 0x4B {
			t.Fatalf("frame %d is %s, with a wrong counter or CRC", i, line)
		}
	}
	if len(r.Warnings) > 0 || r.Hardware.Devices[0].Other == 0 || r.Hardware.Allocations > 5 {
		t.Errorf("%v, %+v", r.Warnings, r.Hardware)
	}
}

func TestCANTroubleIsNamed(t *testing.T) {
	t.Parallel()
	var frozen []byte
	for want, c := range map[string]struct {
		status int
		keys   string
		quirk  func(line io.Writer, status []byte) []byte // from the tenth answer to the fortieth
	}{
		`message "Status" has not come for 200ms`:             {1, "timeout: 200ms", func(io.Writer, []byte) []byte { return nil }},
		`left out message "Status" for`:                       {1, "timeout: 10s, max_silence: 100ms", func(io.Writer, []byte) []byte { return nil }},
		`came with a wrong checksum`:                          {0, "timeout: 10s", func(_ io.Writer, s []byte) []byte { s[2] = 0xC8; s[3] = 0x42; return s }},
		`came with 4 bytes, where the DBC file has 8`:         {0, "timeout: 10s", func(_ io.Writer, _ []byte) []byte { return []byte{0, 0, 0xC8, 0x42} }},
		`the queue to the bus was full`:                       {0, "timeout: 10s", func(line io.Writer, s []byte) []byte { io.WriteString(line, "\a"); return s }},
		`error frames on the bus (30): the controller is err`: {0, "timeout: 10s", func(line io.Writer, s []byte) []byte { io.WriteString(line, "F20\r"); return s }},
		`the counter of message "Status" has stood still`: {1, "timeout: 200ms", func(_ io.Writer, s []byte) []byte {
			if frozen == nil {
				frozen = s
			}
			return frozen
		}},
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			e := newECU(t, sendsCommand+", "+receivesStatus+", "+c.keys, func(line io.Writer, nth int, status []byte) []byte {
				if nth >= 10 && (nth < 40 || c.keys == "timeout: 200ms") {
					return c.quirk(line, status)
				}
				return status
			})
			runTest(t, c.status, e.test(t, "duration: 800ms\nchecks: [{name: still, always: bench.Status.Speed == 0}]")).p.expect(c.status, want)
		})
	}
}

func TestEveryPageOfACANMessageGoesSafe(t *testing.T) {
	t.Parallel()
	e := newECU(t, "send: [{message: Lamps, value: {Left: 1, Right: 1}}]", nil)
	runTest(t, 0, "--lockstep", e.test(t, "duration: 30ms\nsignals: {bench.Lamps.Side: time > 0.015}"))
	eventually(t, func() bool { return strings.HasSuffix(e.heard(), " C") }, e.heard)
	if !strings.Contains(e.heard(), "t10120001 t10120001 t10120101 t10120101 t10120100 t10120000") {
		t.Errorf("want both lamps on, and then both off:\n%s", e.heard())
	}

	e = newECU(t, sendsCommand+", timeout: 10s, "+receivesStatus, nil)
	p := start(t, "test", e.test(t, "duration: 1min"))
	eventually(t, func() bool { return strings.Contains(e.heard(), "t10080003") }, p.text)
	syscall.Kill(p.child("executive"), syscall.SIGKILL)
	p.expect(1)
	eventually(t, func() bool {
		_, after, _ := strings.Cut(e.heard(), "t10080003")
		return strings.Contains(after, "O t10080000")
	}, e.heard)
}

func TestCANExampleReplaysWithoutItsDBCFile(t *testing.T) {
	t.Parallel()
	dir := copyExample(t, "can")
	r := runTest(t, 0, dir+"/test.yaml", "--lockstep")
	emulate(t, dir+"/rig.yaml", "--logic", dir+"/logic.yaml")
	start(t, "replay", r.dir, "--rig", dir+"/rig.yaml", "--time-tolerance", "1s", "--speed", "4").expect(0, "as recorded")
	start(t, "monitor", "--rig", dir+"/rig.yaml").await(`ecu  Status Power=0 W State=0 "Idle"`)
	os.Remove(dir + "/heater.dbc")
	start(t, "replay", r.dir, "--verify").expect(0, "Identical")
	start(t, "report", r.dir).expect(0)
}

func TestCANDeviceDecidesAnEncounter(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	rig := save(t, dir, "rig.yaml", `
devices: [{name: ecu, driver: slcan, port: tty, bitrate: 1M, timeout: 10s, dbc: `+carDBC+`, send: [{message: Command}], receive: [{message: Status, signals: [Count]}]}]
signals: {ecu.Command.Torque: stimulus, actuations: ecu.Status.Count}`)
	emulate(t, rig, "--logic", save(t, dir, "logic.yaml", `signals: {ecu.Status.Count: "max(prev(ecu.Status.Count, 0), ecu.Command.Torque >= 1)"}`))
	play(t, onePass, "--rig", rig).wantTable(t, onePassRow)
}

func TestSLCANAgainstPythonCAN(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	cable(t, dir)
	device := startIn(t, dir, python(t, "can"), must(filepath.Abs("testdata/slcan_device.py")), "device.tty").await("ready")
	save(t, dir, "rig.yaml", "devices: [{name: ecu, driver: slcan, port: rig.tty, bitrate: 500000, timeout: 10s, dbc: "+carDBC+", send: [{message: Command}], receive: [{message: Status}]}]")
	runTest(t, 0, "--lockstep", save(t, dir, "test.yaml", `
rig: rig.yaml
frame: 10ms
duration: 500ms
signals: {ecu.Command.Torque: 20 - 100 * time}
checks: [{name: follows, always: "ecu.Status.Speed == 2 * prev(ecu.Command.Torque, 0) and ecu.Status.Oil == 90", from: 10ms}]`))
	device.await("torque -30.0\ntorque 0.0\n")
}

func TestValidateOfACANRig(t *testing.T) {
	t.Parallel()
	rig := func(keys string) string { return saveRig(t, "driver: can, interface: can0, dbc: "+carDBC+", "+keys) }
	// 135 bits each 10 ms, and 65 each 100 ms
	start(t, "validate", rig("bitrate: 125k, send: [{message: Command}], receive: [{message: 0x200}]")).expect(0, "bus load 11.3% at 125000 bit/s (9.3% without")
	start(t, "validate", rig("receive: [{message: Flawed, signals: [Good]}]")).expect(0)
	for keys, want := range map[string]string{
		"bitrate: 50k, send: [{message: Command, every: 1ms}]":                    "the bus load would be 222%",
		"receive: [{message: Flawed}]":                                            `car.dbc:36: signal "Outside" of message "Flawed" does not fit`,
		"receive: [{message: status}]":                                            `did you mean "Status"`,
		"send: [{message: Command, value: {Gear: Driv}}]":                         `did you mean "Drive"`,
		"send: [{message: Command, safe: {Torque: 5000}}]":                        "does not fit",
		"send: [{message: Command, checksum: {signal: Alive, kind: xor}}]":        "one whole byte",
		"send: [{message: Command}], receive: [{message: Command}]":               "a second time",
		"receive: [{message: Slow, timeout: 50ms}]":                               "longer than the message's cycle",
		"send: [{message: Command, counter: Alive, value: {Alive: 1}}], boot: 1s": "is the counter",
	} {
		start(t, "validate", rig(keys)).expect(2, "rig.yaml:3", want)
	}
}

func TestMonitorDecodesACandumpLogAndAnAdapter(t *testing.T) {
	t.Parallel()
	log := save(t, t.TempDir(), "bus.log", `(1700000000.000000) can0 100#FFE3820000000000
(1700000000.250000) can0 18FEF100#0000C84201640000
(1700000000.500000) can1 300##1000000000000000000000007 R
 (1700000000.750000)  can0  200   [1]  78
(1700000001.000000) can0 123#AB
(1700000001.000000) can0 100#00
(1700000001.000000) can0 20000040#0000000000000000
rubbish
`)
	start(t, "monitor", "--dbc", carDBC, "--port", log).expect(0, `0.000000  can0  100  Command Torque=-1 Nm Gear=3 "Drive" Limit=90 degC`,
		"0.250000  can0  18FEF100  Status Speed=100 km/h Page=1 Fuel=50 % Count", "Wide Last=7", "Slow Volts=12 V", "123  [ab]", "! Command with 1 bytes", "bus-off", "bus.log:8: not a line")
	start(t, "monitor", "--dbc", carDBC, "--port", carDBC).expect(2, "not a line of candump's")
	e := newECU(t, sendsCommand, nil)
	p := start(t, "monitor", "--dbc", carDBC, "--port", e.port, "--bitrate", "250k")
	eventually(t, func() bool { return e.heard() == "C S5 O" }, e.heard)
	io.WriteString(e, "t200178\r")
	p.await("200  Slow Volts=12 V")
}

// TestSocketCANInAVirtualMachine runs on demand: docs/contributing.md says how.
func TestSocketCANInAVirtualMachine(t *testing.T) {
	kernel := os.Getenv("TIDELOCK_KERNEL")
	if kernel == "" {
		t.Skip("needs TIDELOCK_KERNEL, the folder of an unpacked Debian kernel package")
	}
	p := startCommand(t, exec.Command(must(filepath.Abs("testdata/vcan/boot")), must(filepath.Abs(kernel)), binary()))
	p.expect(0, "all passed")
	t.Log(p.text())
}
