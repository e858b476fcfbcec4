package tests

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/rtexec/control"
	"github.com/tidelock/tidelock/shm"
)

// compileC builds a program against the header that the binary writes, in a folder of its own.
func compileC(t *testing.T, source string, libraries ...string) (dir string) {
	t.Helper()
	dir = t.TempDir()
	start(t, "header", "--out", filepath.Join(dir, "tidelock.h")).expect(0)
	args := []string{"-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-O2", "-I", dir, "-o", filepath.Join(dir, "program"), source}
	if out, err := exec.Command(testenv.Program(t, "cc"), append(args, libraries...)...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return dir
}

func startIn(t *testing.T, dir, program string, args ...string) *process {
	t.Helper()
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	return startCommand(t, cmd)
}

func copyRig(t *testing.T, example, dir string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("../examples", example))
	if err != nil {
		t.Fatal(err)
	}
	return save(t, dir, "rig.yaml", string(text))
}

// cable makes rig.tty and device.tty in dir, the two ends of one line.
func cable(t *testing.T, dir string) {
	t.Helper()
	startIn(t, dir, testenv.Program(t, "socat"), "-d", "-d", "pty,raw,echo=0,link=rig.tty", "pty,raw,echo=0,link=device.tty").await("starting data transfer")
}

func TestCDeviceExample(t *testing.T) {
	dir := compileC(t, "../examples/c-device/device.c")
	rig := copyRig(t, "c-device/rig.yaml", dir)
	device := startIn(t, dir, "./program").await("ready")
	startIn(t, dir, "./program").expect(2, "another process holds")
	play(t, onePass, "--rig", rig).wantTable(t, onePassRow)
	device.await("safe: idle")
	start(t, "run", "--rig", save(t, dir, "other.yaml", "devices: [{name: d, driver: shm, path: bench.shm}]")).expect(2, "give both the same fields")

	p := start(t, "run", save(t, dir, "s.yaml", onePass), "--rig", rig, "--speed", "0.05")
	eventually(t, func() bool {
		segment, _ := os.ReadFile(filepath.Join(dir, "bench.shm"))
		return segment[128+8] != 0 // the echo of encounter
	}, p.text)
	syscall.Kill(p.child("executive"), syscall.SIGKILL)
	device.await("safe: stalled")
}

func TestCSimulatorExample(t *testing.T) {
	dir := compileC(t, "../examples/c-simulator/simulator.c", "-lm")
	simulator := startIn(t, dir, "./program", "lab.shm", "100").await("ready")
	got, want := run(t, "--executive", filepath.Join(dir, "lab.shm")), run(t, "--lockstep")
	if actuationsOf(got.table()) != actuationsOf(want.table()) || got.Hardware.Frames == 0 {
		t.Errorf("%d frames; got\n%s\nwant\n%s", got.Hardware.Frames, got.table(), want.table())
	}
	simulator.expect(0)
}

func TestHeaderHasGosLayouts(t *testing.T) {
	dir := compileC(t, "testdata/offsets.c")
	program := startIn(t, dir, "./program").await("ready")
	link, err := control.Open(filepath.Join(dir, "control"), control.BridgeSide)
	if err != nil {
		t.Fatal(err)
	}
	defer link.Close()
	var entry control.Entry
	link.Journal.Read(&entry)
	want := control.Entry{Kind: control.Frame, Encounter: 2, Frame: 3, Number: 4, Time: 5, Start: 6, Late: 7, Work: 8, OutputLate: 15, Overrun: true, Values: []float64{9, 10}}
	if state, beat := link.Status(); state != control.ActivatingObject || beat != 1 || link.Peer() != shm.Alive || !reflect.DeepEqual(entry, want) {
		t.Errorf("state %v, heartbeat %d, peer %v, entry %+v", state, beat, link.Peer(), entry)
	}

	device, err := shm.Open(filepath.Join(dir, "device"), shm.Layout{Kind: "DEVC", Version: 1, Size: shm.SlotSize(3) + shm.SlotSize(60), Shape: 3<<16 | 60}, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer device.Close()
	shm.NewSlot(device.Body(), 3).Store([]byte("abc"))
	answer, from := make([]byte, 60), shm.NewSlot(device.Body()[shm.SlotSize(3):], 60)
	if eventually(t, func() bool { return from.Load(answer) }, program.text); string(answer[57:]) != "abc" {
		t.Errorf("answer %q", answer)
	}

	for i := range 20000 {
		values := control.Values(nil).With("pad", make([]byte, i%61)).With("once", fom.Float(float64(i)))
		[]*control.Queue{link.Inputs, link.Commands}[i%2].Send(&control.Message{Kind: 10, Encounter: 20, Object: 30, Revision: 40, Time: 50, Until: 60, Values: values})
		var got control.Message
		for start := time.Now(); got.Kind == 0 && time.Since(start) < time.Minute; link.Reports.Receive(&got) {
			link.Reports.Wait(shm.Patience{Timeout: time.Millisecond})
		}
		want := control.Message{Kind: 11, Encounter: 22, Object: 33, Revision: 44, Time: 55, Until: 66, Values: values.With("twice", fom.Float(float64(2*i)))}
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("message %d: %+v, want %+v", i, got, want)
		}
	}
	program.expect(0)
	for name, value := range map[string]control.Kind{"BEGIN": control.Begin, "ACTIVATE": control.Activate, "ACTIVATED": control.Activated} {
		if !strings.Contains(shm.CHeader, fmt.Sprintf("TL_%s = %d,", name, value)) {
			t.Errorf("TL_%s is not %d", name, value)
		}
	}
}

func TestPythonDeviceExample(t *testing.T) {
	python := testenv.Program(t, "/usr/bin/python3")
	if exec.Command(python, "-c", "import serial").Run() != nil {
		testenv.Missing(t, "needs python3-serial")
	}
	dir := t.TempDir()
	cable(t, dir)
	script, _ := filepath.Abs("../examples/python-device/device.py")
	device := startIn(t, dir, python, script, "device.tty").await("ready")
	play(t, onePass, "--rig", copyRig(t, "python-device/rig.yaml", dir)).wantTable(t, onePassRow)
	device.await("safe")
}

func TestSeveralDevicesAtRealTime(t *testing.T) {
	rig := copyRig(t, "rigs/bench.yaml", t.TempDir())
	emulator := emulate(t, rig).await("display")
	r := run(t, save(t, t.TempDir(), "s.yaml", onePass), "--rig", rig)
	if r.wantTable(t, onePassRow); r.Hardware.Allocations > uint64(r.Hardware.Frames)/100 {
		t.Errorf("%d allocations in %d frames", r.Hardware.Allocations, r.Hardware.Frames)
	}
	emulator.await(`"why":"told"`)
}

func TestEmulatorOnAPortThatExists(t *testing.T) {
	dir := t.TempDir()
	cable(t, dir)
	const rig = "devices: [{name: d, driver: serial, framing: slip, every: 20ms, timeout: 5s, port: %s}]"
	emulate(t, save(t, dir, "device.yaml", fmt.Sprintf(rig, "device.tty")))
	play(t, onePass, "--rig", save(t, dir, "rig.yaml", fmt.Sprintf(rig, "rig.tty"))).wantTable(t, onePassRow)
}

func TestModbusAgainstLibmodbus(t *testing.T) {
	if _, err := os.Stat("/usr/include/modbus/modbus.h"); err != nil {
		testenv.Missing(t, "needs libmodbus-dev")
	}
	dir := compileC(t, "testdata/modbus_device.c", "-lmodbus")
	cable(t, dir)
	startIn(t, dir, "./program", "device.tty").await("ready")
	rig := func(actuationsAt int) string {
		return save(t, dir, "rig.yaml", fmt.Sprintf(`
devices:
  - name: plc
    driver: modbus
    port: rig.tty
    unit: 7
    every: 100ms
    timeout: 5s
    send: [{name: encounter, type: u16}, {name: sequence, type: u32}, {name: stimulus, type: f32, register: 4}, {name: armed, coil: 3, value: 1, safe: 1}]
    receive: [{name: encounter, type: u16, input_register: 0}, {name: sequence, type: u32}, {name: actuations, type: u16, input_register: %d},
              {name: armed, discrete_input: 2}, {name: coil, coil: 3}, {name: low, type: u16, register: 2}]`, actuationsAt))
	}
	play(t, onePass, "--rig", rig(8)).wantTable(t, onePassRow)
	start(t, "monitor", "--rig", rig(8)).await("sequence=2 actuations=0 armed=1 coil=1 low=2").cmd.Process.Signal(syscall.SIGINT)
	eventually(t, func() bool { return start(t, "monitor", "--rig", rig(8), "--passive", "--for", "50ms").wait() == 0 }, func() string { return "the port stays busy" })
	start(t, "run", "--lockstep", "--rig", rig(99)).expect(1, "input_register 99 to 99", "exception 2 illegal data address")
}
