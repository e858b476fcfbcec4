package tests

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/tidelock/tidelock/internal/base/framing"
	"github.com/tidelock/tidelock/simhw"
)

// onePass is an encounter of two seconds, with one actuation.
const onePass = `
ships: [{name: ship, route: [[-20, 3], [20, 3]], speed: 20}]
mine_types: {bench: {encounter_range: 30m, actuation_range: 10m, ship_count: 5, hardware: true}}
mines: [{name: mine, type: bench, at: [0, 0]}]
`

const onePassRow = "mine ship 0.0 1.0 3.0 2.0 hardware 1"

// saveRig writes a rig of one device with these keys, in a folder of its own.
func saveRig(t *testing.T, keys string) string {
	t.Helper()
	return save(t, t.TempDir(), "rig.yaml", "version: 1\ndevices:\n  - {name: bench, "+keys+"}\n")
}

func emulate(t *testing.T, rig string, args ...string) *process {
	t.Helper()
	return start(t, append([]string{"simhw", "--events", "--rig", rig}, args...)...).await(`"ready"`)
}

func emulatorEvents(t *testing.T, p *process) (events []simhw.Event) {
	t.Helper()
	for line := range strings.Lines(p.stdout.String()) {
		var e simhw.Event
		if err := json.Unmarshal([]byte(line), &e); err != nil {
			t.Fatalf("%v in %q", err, line)
		}
		events = append(events, e)
	}
	return events
}

func TestSameActuationsOverEveryDriverAndFraming(t *testing.T) {
	want := run(t, "--lockstep").table()
	for _, keys := range []string{
		"driver: shm, path: segment, byte_order: big",
		"driver: serial, port: tty, framing: cobs, checksum: crc32",
		"driver: serial, port: tty, framing: slip, checksum: crc16-ccitt, byte_order: big, parity: even, stop_bits: 2, flow: rtscts",
		"driver: serial, port: tty, framing: line, baud: 250000",
		"driver: serial, port: tty, framing: line, checksum: xor, receive: [{name: actuations, type: u8}]",
		"driver: serial, port: tty, framing: nmea",
		"driver: serial, port: tty, framing: length, sync: AA55, checksum: crc16-modbus",
		"driver: serial, port: tty, framing: fixed, send: [{name: encounter, type: u8}, {name: sequence, type: u8}, {name: stimulus, type: u16, scale: 0.001}]",
		"driver: modbus, port: tty, gap: 0",
	} {
		t.Run(keys, func(t *testing.T) {
			rig := saveRig(t, keys+", every: 20ms, timeout: 5s")
			emulator := emulate(t, rig, "--unpaced")
			got := run(t, "--lockstep", "--rig", rig)
			if actuationsOf(got.table()) != actuationsOf(want) {
				t.Errorf("got\n%s\nwant\n%s", got.table(), want)
			}
			emulator.cmd.Process.Signal(syscall.SIGINT)
			emulator.expect(130)
			if left, _ := os.ReadDir(filepath.Dir(rig)); len(left) != 1 {
				t.Errorf("left behind: %v", left)
			}
		})
	}
}

// actuationsOf leaves the times out of a table, since a detonation's depends on the device's rate.
func actuationsOf(table string) (short string) {
	for line := range strings.Lines(table) {
		f := strings.Fields(line)
		short += fmt.Sprintln(f[:2], f[6:])
	}
	return short
}

func TestEmulatorsFaults(t *testing.T) {
	for name, keys := range map[string]string{
		"shm": "driver: shm, path: segment", "cobs": "driver: serial, port: tty, framing: cobs, checksum: crc32",
		"line": "driver: serial, port: tty, framing: line", "modbus": "driver: modbus, port: tty, gap: 0",
	} {
		for kind, fails := range map[string]string{
			"late": "", "corrupt": "", "flood": "", "reset": "", "silent": "no fresh answer", "stale": "no fresh answer", "unplug": `device "bench"`,
		} {
			t.Run(name+" "+kind, func(t *testing.T) {
				t.Parallel()
				rig := saveRig(t, keys+", every: 20ms, timeout: 800ms")
				emulator := emulate(t, rig, "--unpaced", "--faults", kind, "--share", "1")
				if fails == "" {
					play(t, onePass, "--rig", rig).wantTable(t, onePassRow)
				} else {
					start(t, "run", save(t, t.TempDir(), "s.yaml", onePass), "--lockstep", "--rig", rig).expect(1, fails)
				}
				emulator.await(`"safe"`).await(`"kind":"` + kind)
			})
		}
	}
}

func TestDeviceGoesSafeWhenSequenceStalls(t *testing.T) {
	rig := saveRig(t, "driver: serial, port: tty, framing: cobs, every: 10ms, timeout: 300ms")
	emulator := emulate(t, rig, "--faults", "flood", "--share", "1") // the fault shows that frames run
	p := start(t, "run", save(t, t.TempDir(), "s.yaml", onePass), "--rig", rig, "--speed", "0.1")
	emulator.await(`"fault"`)
	syscall.Kill(p.child("executive"), syscall.SIGKILL)
	p.expect(1, "executive")
	emulator.await(`"why":"timeout"`)
	if events := emulatorEvents(t, emulator); events[2].At-events[2].Fresh < 299e6 {
		t.Errorf("it did not wait for its time-out: %+v", events)
	}
}

func TestRandomDevice(t *testing.T) {
	rig := saveRig(t, "driver: shm, path: segment, timeout: 5s")
	emulate(t, rig, "--probability", "0")
	play(t, onePass, "--rig", rig).wantTable(t, "mine ship 0.0 1.0 3.0 2.0 hardware 0")
}

func TestEmulatorLeavesOtherFilesAlone(t *testing.T) {
	rig := saveRig(t, "driver: serial, port: tty, framing: cobs, every: 10ms")
	port := save(t, filepath.Dir(rig), "tty", "notes")
	start(t, "simhw", "--rig", rig).expect(2, "not a serial port")
	if text, _ := os.ReadFile(port); string(text) != "notes" {
		t.Errorf("the file now holds %q", text)
	}
	os.Remove(port)
	first := emulate(t, rig)
	start(t, "simhw", "--rig", rig).expect(2, "another emulator")
	first.cmd.Process.Kill()
	first.wait()
	emulate(t, rig, "--unpaced")
	play(t, onePass, "--rig", rig).wantTable(t, onePassRow)
	start(t, "simhw", "--rig", rig, "--faults", "silnt").expect(2, `did you mean "silent"`)
}

// A board that boots slowly, ignores idle frames, echoes nothing and loses a frame now and then.
func TestPlainestBoard(t *testing.T) {
	rig := saveRig(t, "driver: serial, port: tty, framing: line, every: 20ms, timeout: 900ms, "+
		"send: [{name: encounter, type: u32}, {name: stimulus, type: f32}], receive: [{name: actuations, type: u8}]")
	port := servePort(t, filepath.Join(filepath.Dir(rig), "tty"))
	var board sync.WaitGroup
	board.Go(func() {
		decoder := framing.NewDecoder(framing.Format{Framing: "line"})
		current, heard, total, high := 0, 0, 0, false
		for ; t.Context().Err() == nil; port.Wait(10 * time.Millisecond) {
			n, _ := port.Read(decoder.Space())
			decoder.Filled(n)
			for line := decoder.Next(); line != nil; line = decoder.Next() {
				encounter, stimulus := 0, 0.0
				if fmt.Sscanf(string(line), "%d,%g", &encounter, &stimulus); encounter == 0 {
					continue
				}
				if heard++; heard <= 3 || heard%70 == 0 {
					continue
				}
				if encounter != current {
					current, total, high = encounter, 0, false
				}
				if stimulus >= 1 && !high {
					total++
				}
				high = stimulus >= 1
				fmt.Fprintf(port, "%d\r\n", total)
			}
		}
	})
	t.Cleanup(func() { board.Wait(); port.Close() })
	twice := strings.Replace(onePass, "speed: 20}", "speed: 20}, {name: far, route: [[-20, 15], [20, 15]], speed: 20, start: 9s}", 1)
	play(t, twice, "--rig", rig).wantTable(t, onePassRow, "mine far 9.0 10.0 15.0 11.0 hardware 0")
}
