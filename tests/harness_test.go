// Package tests drives the built tidelock command, as a user does.
package tests

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/store/results"
)

var command testenv.Command

// binary returns the path of the command under test.
func binary() string { return command.Path(buildArgs[1:]...) }

func TestMain(m *testing.M) {
	code := m.Run()
	command.Remove()
	os.Exit(code)
}

// An output is a buffer that a test may read while a process writes.
type output struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.b.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.b.String()
}

type process struct {
	t              testing.TB
	cmd            *exec.Cmd
	stdout, stderr output
	done           chan struct{}
}

// start starts tidelock, and kills it at the end of the test.
func start(t testing.TB, args ...string) *process {
	t.Helper()
	return startCommand(t, exec.Command(binary(), args...))
}

func startCommand(t testing.TB, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd, done: make(chan struct{})}
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &p.stdout, &p.stderr, time.Second
	if cmd.Dir == "" {
		cmd.Dir = t.TempDir()
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() { cmd.Wait(); close(p.done) }()
	t.Cleanup(func() { cmd.Process.Kill(); <-p.done })
	return p
}

// wait returns the exit status.
func (p *process) wait() int {
	p.t.Helper()
	select {
	case <-p.done:
	case <-time.After(4 * time.Minute):
		p.cmd.Process.Signal(syscall.SIGQUIT)
		<-p.done
		p.t.Fatalf("%v hangs:\n%s", p.cmd.Args, p.text())
	}
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) text() string { return p.stdout.String() + p.stderr.String() }

// expect waits for the exit status, and for each of these words in the output.
func (p *process) expect(status int, words ...string) *process {
	p.t.Helper()
	if got := p.wait(); got != status {
		p.t.Fatalf("%v: exit %d, want %d\n%s", p.cmd.Args[1:], got, status, p.text())
	}
	for _, w := range words {
		if !strings.Contains(p.text(), w) {
			p.t.Errorf("%v: no %q in:\n%s", p.cmd.Args[1:], w, p.text())
		}
	}
	return p
}

// await waits until the process has printed these words.
func (p *process) await(words string) *process {
	p.t.Helper()
	eventually(p.t, func() bool { return strings.Contains(p.text(), words) }, func() string { return "no " + words + " in:\n" + p.text() })
	return p
}

// json waits for success, and decodes standard output.
func (p *process) json(into any) {
	p.t.Helper()
	if err := json.Unmarshal([]byte(p.expect(0).stdout.String()), into); err != nil {
		p.t.Fatalf("%v in:\n%s", err, p.stdout.String())
	}
}

// child returns the id of the process's child that runs this subcommand.
func (p *process) child(subcommand string) int {
	pid := childOf(p.cmd.Process.Pid, subcommand)
	if pid == 0 {
		p.t.Fatalf("no child %s", subcommand)
	}
	return pid
}

// childOf returns the id of a child that has this argument, or 0.
func childOf(parent int, argument string) int {
	stats, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range stats {
		stat, _ := os.ReadFile(path)
		args, _ := os.ReadFile(filepath.Join(filepath.Dir(path), "cmdline"))
		_, rest, _ := strings.Cut(string(stat), ") ")
		if f := strings.Fields(rest); len(f) > 1 && f[1] == strconv.Itoa(parent) && strings.Contains("\x00"+string(args), "\x00"+argument+"\x00") {
			pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(path)))
			return pid
		}
	}
	return 0
}

func running(pid int) bool {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return err == nil && !strings.Contains(string(stat), ") Z")
}

func eventually(t testing.TB, ok func() bool, explain func() string) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !ok(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal(explain())
		}
	}
}

// save writes a file into dir, and returns its path.
func save(t testing.TB, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// A row is a line of a CSV file, by column.
type row map[string]string

func (r row) number(column string) float64 {
	v, err := strconv.ParseFloat(r[column], 64)
	if err != nil {
		return math.NaN()
	}
	return v
}

func readCSV(t testing.TB, path string) (rows []row) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	lines, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range lines[1:] {
		r := row{}
		for i, column := range lines[0] {
			r[column] = line[i]
		}
		rows = append(rows, r)
	}
	return rows
}

// A result is a finished run.
type result struct {
	results.Summary
	dir      string
	passages []row
}

// run runs "tidelock run" with these arguments to success.
func run(t *testing.T, args ...string) *result {
	t.Helper()
	r := &result{dir: filepath.Join(t.TempDir(), "out")}
	start(t, append([]string{"run", "--json", "--out", r.dir}, args...)...).json(&r.Summary)
	r.passages = readCSV(t, filepath.Join(r.dir, "passages.csv"))
	return r
}

// play runs a scenario's text in lockstep.
func play(t *testing.T, scenario string, args ...string) *result {
	t.Helper()
	return run(t, append([]string{save(t, t.TempDir(), "s.yaml", scenario), "--lockstep"}, args...)...)
}

// table gives the passages as "mine ship enter closest range leave decider actuations", to a tenth.
func (r *result) table() string {
	var b strings.Builder
	for _, p := range r.passages {
		fmt.Fprintf(&b, "%s %s %.1f %.1f %.1f %.1f %s %s\n", p["mine"], p["ship"],
			p.number("enter_s"), p.number("closest_s"), p.number("closest_m"), p.number("leave_s"), p["decided_by"], p["actuations"])
	}
	return b.String()
}

func (r *result) wantTable(t *testing.T, rows ...string) {
	t.Helper()
	if got, want := strings.TrimSpace(r.table()), strings.Join(rows, "\n"); got != want {
		t.Errorf("passages:\n%s\nwant:\n%s", got, want)
	}
}

// shell runs a line of bash in which $0 is tidelock.
func shell(line string, args ...string) *exec.Cmd {
	return exec.Command("bash", append([]string{"-c", line, binary()}, args...)...)
}
