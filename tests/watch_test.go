package tests

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/internal/store/results"
)

// slowShip stays on the rig for minutes, and is lost unless the operator does something.
const slowShip = `
version: 1
name: slow
frame: 10ms
ships: [{name: ferry, route: [[-101, 0], [101, 0]], speed: 0.5}]
mine_types: {bench: {encounter_range: 100m, actuation_range: 15m, hardware: true}}
mines: [{name: m, type: bench, at: [0, 0]}]
`

// listening starts a command with a page, and returns its address.
func listening(t testing.TB, args ...string) (*process, string) {
	t.Helper()
	p := start(t, append(args, "--listen", "127.0.0.1:0")...).await("Watch at")
	return p, regexp.MustCompile(`http://\S+`).FindString(p.text())
}

// fetch asks the page's server. Headers come as name, value.
func fetch(t *testing.T, url, path, body string, headers ...string) (int, string) {
	t.Helper()
	base, _, _ := strings.Cut(url, "#")
	request, _ := http.NewRequest(map[bool]string{true: http.MethodGet, false: http.MethodPost}[body == ""], base+path, strings.NewReader(body))
	for ; len(headers) > 0; headers = headers[2:] {
		request.Header.Set(headers[0], headers[1])
	}
	request.Host = request.Header.Get("Host")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(text)
}

func awaitMetric(t *testing.T, url, pattern string) {
	t.Helper()
	var text string
	eventually(t, func() bool {
		_, text = fetch(t, url, "metrics", "")
		return regexp.MustCompile(`(?m)^tidelock_` + pattern).MatchString(text)
	}, func() string { return "no " + pattern + " in:\n" + text })
}

func TestASteeredRunVerifies(t *testing.T) {
	dir := t.TempDir()
	out, rig := filepath.Join(dir, "out"), save(t, dir, "rig.yaml", `
version: 1
devices:
  - name: bench
    driver: shm
    path: device
    timeout: 5s
    send: [{name: encounter, type: u32}, {name: sequence, type: u32}, {name: stimulus, type: f64}, {name: volts, type: f64, value: 12}]
    receive: [{name: encounter, type: u32}, {name: sequence, type: u32}, {name: actuations, type: u32}]
`)
	emulate(t, rig)
	p, url := listening(t, "run", save(t, dir, "s.yaml", slowShip), "--rig", rig, "--out", out, "--frozen", "--json")
	steer := func(args ...string) *process { return start(t, append([]string{"steer", url}, args...)...) }

	// A client that asks and never reads holds nothing up.
	stalled, err := net.Dial("tcp", strings.Split(url, "/")[2])
	if err != nil {
		t.Fatal(err)
	}
	defer stalled.Close()
	fmt.Fprint(stalled, strings.Repeat("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n", 200))

	awaitMetric(t, url, "playing 1")
	awaitMetric(t, url, "frozen 1")
	steer("resume").expect(0, "resume")
	awaitMetric(t, url, "frames_total [1-9]")
	wantRows(t, out, "select complete, (select count(*) > 0 from frames) from run", "0,1")
	steer("constant", "bench.volts", "9").expect(0, "bench.volts = 9")
	steer("heading", "ferry", "45").expect(0, "ferry heads 45°")
	steer("ship-speed", "ferry", "4kn").expect(0, "2.058 m/s")
	steer("heading", "nobody", "45").expect(2, "nobody")
	steer("heading", "ferry").expect(2, "SHIP DEGREES")
	steer("speed", "0").expect(2, "between")
	steer("speed", "2").expect(0)
	awaitMetric(t, url, `frame_lateness_seconds_bucket{le="\+Inf"} [1-9]`)
	steer("abort").expect(0)

	var summary results.Summary
	if p.json(&summary); summary.Outcomes[0].ShipsLost != 0 {
		t.Errorf("the ship was steered clear, and is lost: %+v", summary)
	}
	wantRows(t, out, "select group_concat(action, ' ') from commands", "freeze resume constant heading ship_speed speed abort")
	wantRows(t, out, "select distinct to_bench_volts from frames where to_bench_volts > 0", "12\n9")
	start(t, "why", out, query(t, out, "select id from events where kind = 'steered'")[0]["id"].(string)).expect(0, "the operator orders ferry to head 45°")
	start(t, "replay", out, "--verify").expect(0, "Identical")
	steer("freeze").expect(1, "no run answers")
}

func TestOnlyTheTokenFromTheRightPlaceSteers(t *testing.T) {
	_, url := listening(t, "run", save(t, t.TempDir(), "s.yaml", slowShip))
	base, token, _ := strings.Cut(url, "#token=")
	const freeze = `{"action": "freeze"}`
	for _, c := range []struct {
		path, body string
		headers    []string
		status     int
	}{
		{"", "", nil, 200},
		{"api/view", "", []string{"Host", "elsewhere.example"}, 403},
		{"api/view", "", []string{"Origin", "http://elsewhere.example"}, 403},
		{"api/command", "", []string{"Authorization", "Bearer " + token}, 405},
		{"api/command", freeze, nil, 401},
		{"api/command", freeze, []string{"Authorization", "Bearer x" + token}, 401},
		{"api/command", freeze, []string{"Authorization", "Bearer " + token, "Origin", "null"}, 403},
		{"api/command", "{", []string{"Authorization", "Bearer " + token}, 400},
	} {
		if status, text := fetch(t, url, c.path, c.body, c.headers...); status != c.status || strings.Contains(text, token) {
			t.Errorf("%+v: status %d, %.200s", c, status, text)
		}
	}
	start(t, "steer", base, "freeze").expect(2, "token")
	awaitMetric(t, url, "frozen 0")
	start(t, "steer", base, "freeze", "--token", token).expect(0)
	awaitMetric(t, url, "frozen 1")
	start(t, "run", "--listen", strings.Split(url, "/")[2]).expect(2, "in use")
	start(t, "run", "--listen", "web").expect(2, "HOST:PORT")
	start(t, "run", "--frozen").expect(2, "--listen")
}
