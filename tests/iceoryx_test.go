package tests

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/tidelock/tidelock/internal/tools/bench"
)

// BenchmarkShmBesideIceoryx runs 'bench shm' and the same exchange through iceoryx, in turns.
func BenchmarkShmBesideIceoryx(b *testing.B) {
	headers, _ := filepath.Glob("/usr/include/iceoryx/v2*")
	if _, err := exec.LookPath("iox-roudi"); err != nil || len(headers) == 0 {
		b.Skip("needs iceoryx, libiceoryx-posh-dev and g++")
	}
	output := func(program string, args ...string) []byte {
		cmd := exec.Command(program, args...)
		cmd.Stderr = os.Stderr
		out, err := cmd.Output()
		if err != nil {
			b.Fatalf("%s: %v", program, err)
		}
		return out
	}
	ping, config := filepath.Join(b.TempDir(), "ping"), filepath.Join(b.TempDir(), "roudi.toml")
	output("g++", "-std=c++17", "-O3", "-DNDEBUG", "-I", headers[0], "-o", ping, "testdata/iceoryx_ping.cpp", "-liceoryx_posh", "-liceoryx_hoofs", "-liceoryx_platform", "-pthread")
	os.WriteFile(config, []byte("[general]\nversion = 1\n[[segment]]\n[[segment.mempool]]\nsize = 128\ncount = 1000\n"), 0o644)
	roudi := exec.Command("iox-roudi", "--config-file", config, "--log-level", "error")
	if err := roudi.Start(); err != nil {
		b.Fatal(err)
	}
	defer roudi.Wait()
	defer roudi.Process.Signal(syscall.SIGTERM)

	var ours, bare, theirs float64
	for b.Loop() {
		var r bench.RoundTrip
		json.Unmarshal(output(binary(), "bench", "shm", "--json"), &r)
		ns, err := strconv.ParseFloat(strings.TrimSpace(string(output(ping))), 64)
		if err != nil || r.Slots == 0 {
			b.Fatal(err, r)
		}
		ours, bare, theirs = ours+r.Slots, bare+r.Bare, theirs+ns
	}
	b.ReportMetric(ours/float64(b.N), "tidelock-ns")
	b.ReportMetric(bare/float64(b.N), "bare-ns")
	b.ReportMetric(theirs/float64(b.N), "iceoryx-ns")
}
