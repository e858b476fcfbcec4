package tests

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/internal/base/testenv"
)

// mirrored are the links on which testdata/mirror.c and mirror.py are tried.
var mirrored = []string{
	"serial, framing: cobs, checksum: crc16-ccitt", "serial, framing: slip, checksum: crc32, byte_order: big",
	"serial, framing: length, sync: AA55, length_type: u16, checksum: crc16-modbus, byte_order: big, bit_order: msb", "serial, framing: fixed, checksum: crc32",
	"serial, framing: line, checksum: crc16-ccitt", "serial, framing: nmea, sentence: PABC", "udp, checksum: xor", "udp, framing: line",
}

// mirrorKeys gives both ways one layout, with names that the languages do not take.
func mirrorKeys(link string) string {
	fields := "{name: encounter, type: u8}, {name: sequence, type: u16}, {name: small, type: i8%s}, {name: wide, type: i64}, {name: real, type: f32}, " +
		"{name: double, type: f64}, {name: a-b, type: u16, scale: 0.5, offset: -4}, {name: list, type: i16, count: 2}"
	if !strings.Contains(link, "line") && !strings.Contains(link, "nmea") {
		fields = "{const: 0xC0DB, type: u16}, {type: u8, bits: 2}, " + strings.NewReplacer("i8", "i8, bits: 5", "count: 2", "count: 150", "{name: encounter, type: u8}, {name: sequence, type: u16}, ", "").Replace(fields) +
			", {pad: 3}, {name: encounter, type: u8, bits: 4}, {const: 5, type: u8, bits: 4}, {name: sequence, type: u16}"
		fields = strings.Replace(fields, "count: 150", "count: 150, offset: -300", 1) // no zero for more than a block of COBS
	}
	return fmt.Sprintf("driver: %s, boot: 1min%s, send: [%s], receive: [%s]", link, patient, fmt.Sprintf(fields, ", safe: -3"), fmt.Sprintf(fields, ""))
}

func mirrorTest() string {
	text := "duration: 300ms\nchecks:\n"
	signals := "signals:\n"
	for name, formula := range map[string]string{
		"small": "100 * time - 16", "wide": "(time - 0.1) * 1e16", "real": "(time - 0.1) * 10 ^ (200 * time - 30)", "double": "round(time * 100 - 9) / 8",
		"a-b": "time * 1000 - 4", "list[1]": "192 + 100 * time",
	} {
		signals += fmt.Sprintf("  %q: %q\n", "bench."+name, formula)
		text += fmt.Sprintf("  - {name: %q, always: \"`bench.%[1]s` == prev(`bench.%[1]s.sent`, 0)\"}\n", name)
	}
	return text + signals
}

// newMirror writes a test and the generated source into one folder. The line is nil on a network.
func newMirror(t *testing.T, link, language string) (dir string, line *farEnd) {
	var rig string
	if strings.HasPrefix(link, "serial") {
		line = newFarEnd(t, mirrorKeys(link+", baud: 4000000"))
		rig = line.rig
	} else {
		rig = saveRig(t, mirrorKeys(fmt.Sprintf("%s, %s: %q", link, map[bool]string{false: "address", true: "listen"}[strings.Contains(link, "slip")], freeAddress(link[:3]))))
	}
	dir = filepath.Dir(rig)
	save(t, dir, "test.yaml", "rig: rig.yaml\nframe: 10ms\n"+mirrorTest())
	start(t, "firmware", "--rig", rig, "--device", "bench", "--lang", language, "--out", dir).expect(0, "Wrote")
	return dir, line
}

func succeed(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	return startIn(t, dir, testenv.Program(t, program), args...).expect(0).text()
}

var strictC = []string{"-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Werror", "-I."}

func TestGeneratedCOnEveryFraming(t *testing.T) {
	t.Parallel()
	source := must(filepath.Abs("testdata/mirror.c"))
	for _, link := range mirrored {
		t.Run(link, func(t *testing.T) {
			t.Parallel()
			dir, line := newMirror(t, link, "c")
			save(t, dir, "alone.cpp", "#include \"bench.h\"\nbench_link link = {0};\n")
			succeed(t, dir, "c++", append(strictC, "-std=c++11", "-ffreestanding", "-fsyntax-only", "alone.cpp")...)
			succeed(t, dir, "cc", append(strictC, "-std=c99", "-D_DEFAULT_SOURCE", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-o", "mirror", source)...)
			startIn(t, dir, "./mirror", "fuzz", cmp.Or(os.Getenv("TIDELOCK_FUZZ_ROUNDS"), "200")).expect(0)
			device := exec.Command(dir + "/mirror")
			if line != nil {
				device.Stdin = line.File
			}
			startCommand(t, device)
			if r := runTest(t, 0, dir+"/test.yaml", "--lockstep"); len(r.Warnings) > 0 {
				t.Error(r.Warnings)
			}
		})
	}
}

func TestGeneratedPythonOnEveryFraming(t *testing.T) {
	t.Parallel()
	for _, link := range append(mirrored, "tcp, framing: cobs", "tcp, framing: slip") {
		t.Run(link, func(t *testing.T) {
			t.Parallel()
			dir, line := newMirror(t, link, "python")
			args := []string{must(filepath.Abs("testdata/mirror.py"))}
			if line != nil {
				cable(t, dir)
				save(t, dir, "rig.yaml", strings.Replace(string(must(os.ReadFile(line.rig))), line.port, "rig.tty", 1))
				args = append(args, "device.tty")
			}
			startIn(t, dir, python(t, "serial"), args...).await("ready")
			if r := runTest(t, 0, dir+"/test.yaml", "--lockstep"); len(r.Warnings) > 0 {
				t.Error(r.Warnings)
			}
		})
	}
}

func TestFirmwareRefusalsAndThePythonExamplesModule(t *testing.T) {
	t.Parallel()
	dir, example := t.TempDir(), must(filepath.Abs("../examples/python-device"))
	for range 2 {
		start(t, "firmware", "--rig", example+"/rig.yaml", "--lang", "python", "--out", dir).expect(0)
	}
	if !bytes.Equal(must(os.ReadFile(dir+"/bench.py")), must(os.ReadFile(example+"/bench.py"))) {
		t.Error("examples/python-device/bench.py is out of date: run 'tidelock firmware --rig rig.yaml --lang python' there")
	}
	save(t, dir, "bench.h", "mine")
	start(t, "firmware", "--rig", example+"/rig.yaml", "--out", dir).expect(2, "holds something else")
	bench := must(filepath.Abs("../examples/rigs/bench.yaml"))
	start(t, "firmware", "--rig", bench).expect(2, "choose one with --device")
	start(t, "firmware", "--rig", bench, "--device", "bord").expect(2, `did you mean "board"`)
	start(t, "firmware", "--rig", bench, "--device", "display").expect(2, "tidelock header")
}

func TestCortexM3FirmwarePassesAndItsPlantedBugFails(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "qemu-system-arm")
	testenv.Program(t, "arm-none-eabi-gcc")
	for flags, want := range map[string]string{"": "", "-DPLANTED_BUG": "stops heating without a sensor"} {
		t.Run(flags, func(t *testing.T) {
			t.Parallel()
			cmd := exec.Command(must(filepath.Abs("../examples/cortex-m3/run")), "--lockstep", "--json")
			cmd.Env = append(os.Environ(), "TIDELOCK="+binary(), "CFLAGS="+flags)
			p := startCommand(t, cmd).expect(min(len(want), 1))
			var r tested
			json.Unmarshal([]byte(p.stdout.String()), &r.Direct)
			failed := ""
			for _, check := range r.Cases[0].Checks {
				if check.Verdict != "pass" {
					failed += check.Name
				}
			}
			if flash, _ := strconv.Atoi(regexp.MustCompile(`filename\s+(\d+)`).FindStringSubmatch(p.text())[1]); failed != want || flash >= 1500 {
				t.Errorf("%q failed, want %q; the whole program takes %d bytes of flash", failed, want, flash)
			}
		})
	}
}

// An AVR's double is a float. The header's conversions for it are tried here against the compiler's own.
func TestGeneratedCWhereADoubleIsNarrow(t *testing.T) {
	t.Parallel()
	dir, _ := newMirror(t, "udp", "c")
	save(t, dir, "narrow.c", `#include <float.h>
#include <math.h>
#include <string.h>
#undef DBL_MANT_DIG
#define DBL_MANT_DIG 24
#include "bench.h"
int main(void) {
    const double values[] = {0, 1, -0.1, 1.99999999999, 12345.6789, -3e38, 2e-38, 1e300, 1e-300, INFINITY};
    for (size_t i = 0; i < sizeof values / sizeof *values; i++) {
        double narrow = (float)values[i];
        uint64_t bits, want;
        memcpy(&bits, &values[i], 8);
        memcpy(&want, &narrow, 8);
        if (bench_wire_to_double(bits) != narrow || bench_wire_from_double(narrow) != want) return 1 + (int)i;
    }
    return !isnan(bench_wire_to_double(bench_wire_from_double(NAN)));
}
`)
	succeed(t, dir, "cc", "-o", "narrow", "narrow.c")
	startIn(t, dir, "./narrow").expect(0)
}
