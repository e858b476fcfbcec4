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

// BenchmarkLatenessWhileWatched runs 200 signals at 1 kHz: with no client, with one that asks as a page with
// ten plotted signals does, and with one that has stopped reading. The three take turns, and each figure is a median over the runs.
func BenchmarkLatenessWhileWatched(b *testing.B) {
	get := func(route string) string { return "GET /" + route + " HTTP/1.1\r\nHost: localhost\r\n\r\n" }
	clients := []struct {
		name string
		act  func(net.Conn)
		p99  []float64
	}{
		{name: "alone", act: func(net.Conn) {}},
		{name: "watched", act: func(c net.Conn) {
			go io.Copy(io.Discard, c)
			for range time.Tick(100 * time.Millisecond) {
				if _, err := fmt.Fprint(c, get("api/view"), get("api/values"), get("api/series?encounter=1"+tenSignals)); err != nil {
					return
				}
			}
		}},
		{name: "stalled", act: func(c net.Conn) { fmt.Fprint(c, strings.Repeat(get(""), 200)) }},
	}
	path := filepath.Join(b.TempDir(), "t.yaml")
	os.WriteFile(path, []byte(wide(200, "3s")), 0o666)
	for b.Loop() {
		for i := range clients {
			clients[i].p99 = append(clients[i].p99, watchedRun(b, path, clients[i].act).Hardware.OutputLate.P99)
		}
	}
	for _, c := range clients {
		slices.Sort(c.p99)
		b.ReportMetric(c.p99[len(c.p99)/2], c.name+"-p99-µs")
	}
}

// BenchmarkPageWhileLive has Chromium watch 200 signals at 1 kHz, with ten of them on one plot. Once the plot has filled, it
// takes the times between the browser's own frames, between changes of the plot, and between changes of a present value.
func BenchmarkPageWhileLive(b *testing.B) {
	const measure = `(window.gaps = {frame: [], plot: [], value: []}, window.measured = false, (() => {
		const last = {}, end = performance.now() + 10000;
		const note = (name, shown, t) => {
			if (last[name]?.shown === shown) return;
			if (last[name]) gaps[name].push(t - last[name].t);
			last[name] = {shown, t};
		};
		const look = () => {
			const t = performance.now();
			note('frame', t, t);
			note('plot', $('scope').firstChild.plot.data[0].at(-1), t);
			note('value', signalRows.get('s0').parts.value.value, t);
			if (t < end) requestAnimationFrame(look); else measured = true;
		};
		requestAnimationFrame(look);
	})())`
	page := browse(b)
	_, url := listening(b, "test", save(b, b.TempDir(), "t.yaml", wide(200, "1h")))
	page.open(url + `&plots=[["s0","s1","s2","s3","s4","s5","s6","s7","s8","s9"]]`)
	page.until(`$('scope').firstChild?.plot?.series.length == 11 && scopeEnd() > liveWindow`)
	for b.Loop() {
		page.do(measure)
		page.until("measured")
	}
	defer page.open("about:blank") // before its server ends
	for _, name := range []string{"frame", "plot", "value"} {
		var gaps []float64
		if err := json.Unmarshal([]byte(page.do("JSON.stringify(gaps."+name+")")), &gaps); err != nil {
			b.Fatal(err)
		}
		slices.Sort(gaps)
		b.ReportMetric(gaps[len(gaps)/2], name+"-p50-ms")
		b.ReportMetric(gaps[len(gaps)*99/100], name+"-p99-ms")
	}
}

const tenSignals = "&signal=s0&signal=s1&signal=s2&signal=s3&signal=s4&signal=s5&signal=s6&signal=s7&signal=s8&signal=s9"

func watchedRun(b *testing.B, path string, client func(net.Conn)) (summary results.Direct) {
	var out strings.Builder
	cmd := exec.Command(binary(), "test", path, "--json", "--listen", "0", "--out", b.TempDir())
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
