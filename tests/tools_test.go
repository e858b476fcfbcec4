package tests

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/base/tty"
	"github.com/tidelock/tidelock/internal/tools/doctor"
	"github.com/tidelock/tidelock/internal/tools/monitor"
)

func servePort(t *testing.T, path string) *tty.Port {
	t.Helper()
	port, err := tty.Serve(path, tty.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	return port
}

func TestMonitorFindsRealSentences(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, want := range readCSV(t, testenv.Data(t, "serial/expected.csv")) {
		capture, count := testenv.Data(t, "serial/"+want["file"]), uint64(want.number("sentences_with_right_checksum"))
		var r monitor.Report
		if start(t, "monitor", "--port", capture, "--framing", "nmea", "--json").json(&r); r.Frames != count {
			t.Errorf("%v: %+v", want, r)
		}

		path := filepath.Join(t.TempDir(), "tty")
		port := servePort(t, path)
		p := start(t, "monitor", "--port", path, "--baud", "4800", "--framing", "nmea")
		stream, _ := os.ReadFile(capture)
		for stream = append(stream, "$END*4F"...); len(stream) > 0; {
			n, _ := port.Write(stream[:min(len(stream), 1+random.IntN(100))])
			if stream = stream[n:]; n == 0 {
				time.Sleep(time.Millisecond)
			}
		}
		p.await(" END\n").cmd.Process.Signal(syscall.SIGINT)
		p.expect(130, fmt.Sprintf("frames: %d,", count+1))
		port.Close()
	}
}

func TestMonitorShowsNoiseAndFollowsAReplug(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tty")
	port := servePort(t, path)
	p := start(t, "monitor", "--port", path, "--framing", "nmea", "--hex")
	port.Write([]byte("$END*00\r\n"))
	p.await("bad checksums: 1").await("24 45 4e 44")
	port.Close()
	p.await("hung up")
	port = servePort(t, path)
	defer port.Close()
	port.Write([]byte("$END*4F\r\n"))
	p.await(" END\n")
	start(t, "monitor", "--port", path).expect(2, "busy")
	start(t, "monitor", "--port", path+"2").expect(2, "plug the adapter in")
	start(t, "monitor").expect(2, "either --rig")
	start(t, "monitor", "--port", path, "--framing", "fixed").expect(2, "--size")
}

func TestMonitorDecodesARig(t *testing.T) {
	rig := copyRig(t, "rigs/bench.yaml", t.TempDir())
	emulate(t, rig).await("display")
	start(t, "monitor", "--rig", rig, "--hex").await("board  encounter=0 sequence=2 actuations=0  [00 00 00 00 02").await("supply  volts=0")
}

func TestValidate(t *testing.T) {
	dir := t.TempDir()
	scenario := save(t, dir, "s.yaml", onePass)
	start(t, "validate", scenario).expect(0, "a valid scenario, with 1 ship and 1 mine")
	start(t, "validate", "missing.yaml").expect(2, "missing.yaml")
	start(t, "validate", save(t, dir, "typo.yaml", "shps: []")).expect(2, "typo.yaml:1", `did you mean "ships"`)
	start(t, "validate", copyRig(t, "rigs/bench.yaml", dir)).expect(0, "3 devices", "16% of the line")
	start(t, "validate", save(t, dir, "pass.yaml", onePass), "--rig", saveRig(t, "driver: shm, path: p, receive: []")).expect(2, "actuations")
	fast := saveRig(t, "driver: serial, port: p, framing: cobs")
	start(t, "validate", fast).expect(2, "26 bytes × 10 bits every 1ms need 260000 baud")
	start(t, "run", "--rig", fast).expect(2, "260000 baud")
	var found struct{ Valid bool }
	if start(t, "validate", save(t, dir, "slow.yaml", onePass+"frame: 5ms"), "--rig", fast, "--json").json(&found); !found.Valid {
		t.Error("not valid at a longer frame")
	}
}

func TestDoctor(t *testing.T) {
	var r struct {
		Findings []doctor.Finding
		doctor.Measurement
	}
	start(t, "doctor", "--for", "200ms", "--json", "--rig", save(t, t.TempDir(), "rig.yaml", "frame: 2ms\ncpu: 1000\ndevices: [{name: d, driver: shm, path: p}]")).json(&r)
	counted := int64(0)
	for _, bin := range r.Histogram {
		counted += bin.Frames
	}
	if counted != 100 || r.Rate != 500 || len(r.Findings) < 9 || r.Findings[2].OK {
		t.Errorf("%+v", r)
	}
	for _, f := range r.Findings {
		if f.OK == (f.Cure != "") {
			t.Errorf("%+v", f)
		}
	}
	if text := start(t, "doctor", "--for", "50ms").expect(0, "governor", "50 frames").text(); !strings.Contains(text, "This host") {
		t.Errorf("no verdict in:\n%s", text)
	}
}

func TestRigLimitsOverruns(t *testing.T) {
	rig := save(t, t.TempDir(), "rig.yaml", "max_overruns: 5\npriority: 0\ndevices: [{name: d, driver: shm, path: p, timeout: 5s}]")
	emulate(t, rig)
	start(t, "run", "--rig", rig, "--speed", "1000000").expect(1, "max_overruns") // no frame takes a nanosecond
}
