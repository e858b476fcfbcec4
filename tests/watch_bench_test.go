package tests

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tidelock/tidelock/internal/store/results"
)

// BenchmarkLatenessWhileWatched plays 3,000 frames at 1 kHz: with no client, with one that
// asks for everything as often as the page does, and with one that has stopped reading.
// The three take turns, and each figure is a median over the runs.
func BenchmarkLatenessWhileWatched(b *testing.B) {
	const requests = "GET /api/view HTTP/1.1\r\nHost: localhost\r\n\r\nGET /api/scope?encounter=1 HTTP/1.1\r\nHost: localhost\r\n\r\n"
	clients := []struct {
		name string
		act  func(net.Conn)
		p99  []float64
	}{
		{name: "alone", act: func(net.Conn) {}},
		{name: "watched", act: func(c net.Conn) {
			go io.Copy(io.Discard, c)
			for err := error(nil); err == nil; time.Sleep(200 * time.Millisecond) {
				_, err = fmt.Fprint(c, requests)
			}
		}},
		{name: "stalled", act: func(c net.Conn) { fmt.Fprint(c, strings.Repeat("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n", 200)) }},
	}
	path := filepath.Join(b.TempDir(), "s.yaml")
	os.WriteFile(path, []byte(strings.NewReplacer("10ms", "1ms", "speed: 0.5", "speed: 66", "hardware: true", "hardware: true, ship_count: 9").Replace(slowShip)), 0o666)
	for b.Loop() {
		for i := range clients {
			clients[i].p99 = append(clients[i].p99, watchedRun(b, path, clients[i].act).Hardware.Late.P99)
		}
	}
	for _, c := range clients {
		slices.Sort(c.p99)
		b.ReportMetric(c.p99[len(c.p99)/2], c.name+"-p99-µs")
	}
}

func watchedRun(b *testing.B, path string, client func(net.Conn)) (summary results.Summary) {
	var out strings.Builder
	cmd := exec.Command(binary(), "run", path, "--json", "--listen", "0", "--out", b.TempDir())
	cmd.Stdout = &out
	said, _ := cmd.StderrPipe()
	if err := cmd.Start(); err != nil {
		b.Fatal(err)
	}
	for lines := bufio.NewScanner(said); lines.Scan(); {
		if _, url, found := strings.Cut(lines.Text(), "Watch at "); found {
			c, err := net.Dial("tcp", strings.Split(url, "/")[2])
			if err != nil {
				b.Fatal(err)
			}
			defer c.Close()
			go client(c)
		}
	}
	if err := cmd.Wait(); err != nil || json.Unmarshal([]byte(out.String()), &summary) != nil {
		b.Fatal(err, out.String())
	}
	return summary
}
