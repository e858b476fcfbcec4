package tests

import (
	"bufio"
	bin "encoding/binary"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.uber.org/atomic"
	"golang.org/x/sys/unix"

	"github.com/tidelock/tidelock/internal/base/aligned"
)

// codes lists the run's warnings, but for those about the host.
func (r *result) codes() string {
	var codes []string
	for _, w := range r.Warnings {
		if w.Code != "not_granted" {
			codes = append(codes, w.Code)
		}
	}
	return strings.Join(codes, " ")
}

// patient keeps a busy host from making a run suspect.
const patient = ", timeout: 10s, max_silence: 1s"

func TestStallIsSuspectAndIsNotKept(t *testing.T) {
	t.Parallel()
	var stalls aligned.Int64
	board := textBoard(t, patient, func(_ io.Writer, f heard) bool {
		if f.encounter != 0 && f.nth == 165 {
			stalls.Dec()
		}
		return stalls.Load() > 0 && f.encounter != 0 && f.nth >= 40 && f.nth < 165
	})
	// Two ships make equal encounters, so that the second would use the first's rig run.
	twice := strings.Replace(onePass, "speed: 20}", "speed: 20}, {name: next, route: [[-20, 3], [20, 3]], speed: 20, start: 10s}", 1)
	scenario := save(t, t.TempDir(), "s.yaml", twice)
	stalls.Store(1)
	r := run(t, scenario, "--rig", board.rig, "--replications", "3")
	if h := r.Hardware; h.Suspect != 1 || h.Runs != 2 || r.codes() != "suspect" || !r.Outcomes[2].Suspect || r.Outcomes[2].Actuations != 1 {
		t.Fatalf("want one suspect run of two, and marked outcomes: %+v", r.Summary)
	}
	const words = `device "bench" left 1.25s unanswered, from 400ms into the encounter`
	start(t, "query", r.dir, "select message from warnings").expect(0, words)
	start(t, "replay", r.dir, "--verify").expect(0, "Identical")
	report := filepath.Join(t.TempDir(), "report.html")
	start(t, "report", r.dir, "--out", report).expect(0)
	if page, _ := os.ReadFile(report); !strings.Contains(string(page), "left 1.25s unanswered") {
		t.Error("the report lacks the warning")
	}
	again := run(t, "--resume", r.dir, "--lockstep")
	if again.Hardware.Suspect != 0 || again.Outcomes[0].Suspect || again.Outcomes[0].Actuations != 2 || again.codes() != "" {
		t.Errorf("resumed: %+v, want two actuations and nothing suspect", again.Summary)
	}

	stalls.Store(1)
	p, _ := board.runOn(t, onePass, "--strict")
	p.expect(1, words)
	stalls.Store(1)
	if r := run(t, save(t, t.TempDir(), "s.yaml", onePass+"on_fault: retry"), "--rig", board.rig, "--strict"); r.Hardware.Faults != 1 || r.Outcomes[0].Suspect || r.Outcomes[0].Actuations != 1 {
		t.Errorf("strict, with retry: %+v, want one fault and a good outcome", r.Summary)
	}
}

func TestLagIsSuspectAndThenAFault(t *testing.T) {
	t.Parallel()
	slow := func(_ io.Writer, f heard) bool {
		if f.encounter != 0 && f.nth < 40 {
			time.Sleep(40 * time.Millisecond)
		}
		return false
	}
	p, _ := textBoard(t, ", timeout: 10s", slow).runOn(t, onePass)
	q, _ := textBoard(t, ", timeout: 700ms", slow).runOn(t, onePass)
	p.expect(0, "is suspect", "behind, at")
	q.expect(1, "behind the clock, more than its timeout of 700ms")
}

func TestDeviceWithoutSequenceThatAnswersFewFrames(t *testing.T) {
	t.Parallel()
	e := newFarEnd(t, "driver: serial, framing: fixed, every: 10ms, timeout: 10s, send: [{name: x, type: u8, value: 9}], receive: [{name: actuations, type: u8}]")
	go func() {
		for frames := make([]byte, 3); ; e.Write([]byte{0}) {
			if _, err := io.ReadFull(e, frames); err != nil {
				return
			}
		}
	}()
	p, _ := e.runOn(t, onePass)
	p.expect(0, "it answered only")
}

func TestBuiltInEmulatorMissesNoFrame(t *testing.T) {
	t.Parallel()
	const graze = `
mine_types: {hw: {encounter_range: 12m, actuation_range: 10m, hardware: true}}
mines: [{name: m, type: hw, at: [0, 0]}]
ships: [{name: a, route: [[-100, 9.9], [100, 9.9]], speed: 10m/s}]`
	scenario := save(t, t.TempDir(), "s.yaml", graze)
	want := run(t, scenario, "--lockstep").Outcomes[0]
	for _, speed := range []string{"100", "100000"} {
		if r := run(t, scenario, "--speed", speed); r.Outcomes[0] != want || want.ShipsLost != 1 {
			t.Errorf("at %s: %+v, want %+v with one ship lost", speed, r.Outcomes[0], want)
		}
	}
	p, url := listening(t, "run", scenario, "--frozen", "--speed", "100")
	p.await("→ rig")
	emulator := p.child("simhw")
	start(t, "steer", url, "speed", "1").expect(0)
	syscall.Kill(emulator, syscall.SIGSTOP)
	start(t, "steer", url, "resume").expect(0)
	awaitMetric(t, url, `frames_total (5\d)`)
	time.Sleep(100 * time.Millisecond) // the length of the emulator's stall
	syscall.Kill(emulator, syscall.SIGCONT)
	p.expect(0, "1 ship lost", "the run slowed down", want.Digest)
}

func TestEchoIsPassedOverOrNamed(t *testing.T) {
	t.Parallel()
	twoWire := func(line io.Writer, f heard) bool { io.WriteString(line, f.line); return false }
	r := play(t, onePass, "--rig", textBoard(t, patient+", echo: true", twoWire).rig) // its idle answers equal what is sent
	if r.wantTable(t, onePassRow); r.codes() != "" {
		t.Errorf("warnings: %v", r.Warnings)
	}
	silentWhileIdle := func(line io.Writer, f heard) bool { return twoWire(line, f) || f.encounter == 0 }
	for _, quirk := range []func(io.Writer, heard) bool{twoWire, silentWhileIdle} {
		for _, pace := range []string{"--lockstep", "--speed=1"} {
			p, _ := textBoard(t, patient, quirk).runOn(t, onePass, pace)
			p.expect(1, "echo: true")
		}
	}
	for _, stimulus := range []string{"u8", "u16, scale: 0.01", "f32"} { // with no sequence, and a count that stays 0
		e := newFarEnd(t, "driver: serial, framing: line, every: 10ms, timeout: 10s, send: [{name: stimulus, type: "+stimulus+"}], receive: [{name: actuations, type: u16}]")
		go func() {
			for lines := bufio.NewScanner(e); lines.Scan(); {
				fmt.Fprintln(e, lines.Text())
				fmt.Fprintln(e, 0)
			}
		}()
		p, _ := e.runOn(t, strings.Replace(onePass, "ship_count: 5", "ship_count: 1", 1), "--lockstep")
		p.expect(1, "echo: true")
	}
	far := strings.Replace(onePass, "actuation_range: 10m", "actuation_range: 0.1m", 1) // every answer equals its frame
	if r := play(t, far, "--rig", textBoard(t, patient, nil).rig); r.codes() != "" {
		t.Errorf("without an echo: %v", r.Warnings)
	}
}

func TestAnswersThatDoNotFitAreNamed(t *testing.T) {
	t.Parallel()
	const quick = ", timeout: 1s, boot: 100ms"
	fraction, _ := textBoard(t, quick, func(line io.Writer, f heard) bool {
		fmt.Fprintf(line, "%d,%d,0.4\n", f.encounter, f.sequence)
		return true
	}).runOn(t, onePass)
	short := newFarEnd(t, "driver: serial, framing: length, sync: AA55, checksum: crc32, every: 10ms"+quick)
	go func() {
		for frame := make([]byte, 32); ; {
			if _, err := io.ReadFull(short, frame); err != nil {
				return
			}
			answer := append(frame[4:12:12], 0, 0)
			short.Write(bin.LittleEndian.AppendUint32(append([]byte{0xAA, 0x55, 10, 0}, answer...), crc32.ChecksumIEEE(answer)))
		}
	}()
	const words = "the checksum is right, but 10 bytes came where the rig expects 12"
	p, _ := short.runOn(t, onePass)
	p.expect(1, words)
	monitor := start(t, "monitor", "--rig", short.rig, "--hex").await("rejected [aa 55 0a 00")
	monitor.cmd.Process.Signal(syscall.SIGINT)
	fraction.expect(1, `it sent 0.4 for "actuations", which a field of type u16 cannot hold`)
}

// A pseudo-terminal has no parity errors. With its marking switched off, a board can send the kernel's marks itself.
func TestByteWithAParityErrorSpoilsItsFrame(t *testing.T) {
	t.Parallel()
	var e atomic.Pointer[farEnd]
	e.Store(textBoard(t, patient+", parity: even", func(line io.Writer, f heard) bool {
		if f.encounter == 0 || f.nth != 5 {
			return false
		}
		fd := int(e.Load().terminal.Fd())
		settings, _ := unix.IoctlGetTermios(fd, unix.TCGETS)
		if settings.Iflag&(unix.PARMRK|unix.INPCK|unix.IGNPAR) != unix.PARMRK|unix.INPCK {
			t.Errorf("the port does not mark damaged bytes: flags %o", settings.Iflag)
		}
		settings.Iflag = 0
		unix.IoctlSetTermios(fd, unix.TCSETS, settings)
		fmt.Fprintf(line, "%d,%d,\xff\x009\n", f.encounter, f.sequence)
		return true
	}))
	r := play(t, onePass, "--rig", e.Load().rig)
	if r.wantTable(t, onePassRow); r.codes() != "rejected" || !strings.Contains(r.Warnings[len(r.Warnings)-1].Message, "parity") {
		t.Errorf("warnings: %v, want one of parity", r.Warnings)
	}
}

func TestBoardsTextIsItsConsole(t *testing.T) {
	t.Parallel()
	board := textBoard(t, patient, func(line io.Writer, f heard) bool {
		if f.encounter != 0 && f.nth == 20 || f.encounter == 0 && f.sequence == 1 {
			fmt.Fprintf(line, "\r\n\x1b[32mboot %d, 25 °C\x1b[0m\r\n", f.encounter)
		}
		return false
	})
	r := play(t, onePass, "--rig", board.rig)
	if r.codes() != "console" || !strings.Contains(r.Warnings[len(r.Warnings)-1].Message, `"boot 1, 25 °C"`) {
		t.Errorf("warnings: %v, want the banner in the encounter alone", r.Warnings)
	}
	start(t, "query", r.dir, "--csv", "select device, encounter, text from console where encounter = 0 or federation_s between 0.2 and 0.21").
		expect(0, `bench,0,"boot 0, 25 °C"`, `bench,1,"boot 1, 25 °C"`)
	start(t, "monitor", "--rig", board.rig).await(`console: "boot 0, 25 °C"`)
}

func TestOldAnswersDoNotCancelTheWaitForABoot(t *testing.T) {
	t.Parallel()
	booted := time.Time{}
	board := textBoard(t, ", timeout: 2s, max_silence: 1s, boot: 1min", func(io.Writer, heard) bool {
		if booted.IsZero() {
			booted = time.Now().Add(3500 * time.Millisecond)
		}
		return time.Now().Before(booted)
	})
	io.WriteString(board, "0,1,0\n0,2,0\n")
	settings := func() unix.Termios { s, _ := unix.IoctlGetTermios(int(board.terminal.Fd()), unix.TCGETS); return *s }
	before := settings()
	r := run(t, save(t, t.TempDir(), "s.yaml", onePass), "--rig", board.rig)
	if r.Outcomes[0].Actuations != 1 || r.codes() != "" || settings() != before {
		t.Errorf("%+v with %v; the port has %+v, and had %+v", r.Outcomes, r.Warnings, settings(), before)
	}
}

func TestAnotherProgramOnThePort(t *testing.T) {
	t.Parallel()
	board := textBoard(t, ", timeout: 1s, boot: 100ms", func(_ io.Writer, f heard) bool { return f.encounter == 2 })
	holder := exec.Command("sleep", "600")
	holder.Stdin = board.terminal
	startCommand(t, holder)
	if r := play(t, onePass, "--rig", board.rig); r.codes() != "" {
		t.Errorf("holding the port gave %v", r.Warnings)
	}
	p, _ := board.runOn(t, strings.Replace(onePass, "speed: 20}", "speed: 20}, {name: far, route: [[-20, 15], [20, 15]], speed: 20, start: 9s}", 1), "--lockstep")
	p.expect(1, "another program has", fmt.Sprintf("sleep (process %d)", holder.Process.Pid))
}

func TestListenerThatHasStoppedReading(t *testing.T) {
	t.Parallel()
	board, display := textBoard(t, patient, nil), newFarEnd(t, "")
	text, _ := os.ReadFile(board.rig)
	save(t, filepath.Dir(board.rig), "rig.yaml", string(text)+"  - {name: display, driver: serial, framing: line, baud: 4000000, timeout: 1s, receive: [], port: "+display.port+"}\n")
	p, _ := board.runOn(t, strings.Replace(onePass, "speed: 20", "speed: 5", 1), "--lockstep")
	p.expect(0, `device "display": it has stopped reading`)
}

func TestMistakenFilesAndUnusedParts(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	rig := save(t, dir, "rig.yaml", "devices: [{name: a, driver: shm, path: a}, {name: b, driver: shm, path: b}]")
	scenario, modelled := save(t, dir, "s.yaml", onePass), save(t, dir, "m.yaml", strings.Replace(onePass, "hardware: true", "hardware: false", 1))
	start(t, "run", rig).expect(2, "is a rig, not a scenario")
	start(t, "run", "--rig", scenario).expect(2, "is a scenario, not a rig")
	start(t, "validate", scenario, "--rig", rig, "--json").expect(0, `"ignored_count"`, `device "b" are logged, but ignored`)
	if r := run(t, modelled, "--rig", rig); r.codes() != "unused_flag" {
		t.Errorf("warnings: %v, want that the rig is never used", r.Warnings)
	}
	for _, args := range [][]string{{"run", "none.yaml"}, {"run", "--nonsense"}, {"validate", "none.yaml"}, {"replay", save(t, dir, "empty.mcap", "")}, {"query", dir, "select 1"}} {
		var document struct{ Error string }
		if out := start(t, append(args, "--json")...).expect(2).stdout.String(); json.Unmarshal([]byte(out), &document) != nil || document.Error == "" {
			t.Errorf("%v printed %q, want one document with an error", args, out)
		}
	}
}
