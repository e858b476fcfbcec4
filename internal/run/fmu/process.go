package fmu

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/tidelock/tidelock/internal/base/fmi"
	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/internal/base/launch"
	"github.com/tidelock/tidelock/shm"
)

const (
	// startTimeout is the least time that an FMU gets to load and initialise.
	startTimeout = 20 * time.Second
	// ahead is how many results are asked for at once from an FMU that has no inputs.
	ahead = 1024
)

// A Process is an FMU as the executive sees it. Short of a fault, no method allocates.
type Process struct {
	Job
	Timeout  time.Duration // for one result
	Priority int           // real-time, or 0
	Results  int64         // how many steps' results an instance will be asked for at most

	link     *Link
	segment  launch.File
	messages launch.File // all that the host and the FMU print
	child    *launch.Program
	instance uint32
	asked    int64 // results of this instance, with that of its initialisation
	got      int64
	since    time.Duration // when the wait for the next began, or 0
	count    [1]float64
}

// Open unpacks the FMU at path, and starts its host.
func (p *Process) Open(path string) (err error) {
	if p.Folder, err = os.MkdirTemp("", "tidelock-fmu-"); err == nil {
		err = fmi.Unpack(path, p.Folder)
	}
	if err == nil {
		err = p.start()
	}
	if err != nil {
		p.Close()
		return fmt.Errorf("model %q: %w", p.Name, err)
	}
	return nil
}

func (p *Process) start() error {
	program, err := FindHost()
	if err != nil {
		return err
	}
	text, _ := json.Marshal(p.Job) // plain data
	job, err := launch.NewFile("job", text)
	if err != nil {
		return err
	}
	defer job.Close()
	if p.segment, err = launch.NewFile("fmu", nil); err != nil {
		return err
	}
	if p.messages, err = launch.NewFile("messages", nil); err != nil {
		return err
	}
	if p.link, err = OpenLink(p.segment.Path(), &p.Job, false); err != nil {
		return err
	}
	p.child, err = launch.StartProgram(program, p.Priority, p.messages, p.segment, job)
	return err
}

// Begin asks for a new instance, with these values for Job.Start. Its first result has the values at time 0.
func (p *Process) Begin(start []float64) error {
	if p.child == nil {
		if err := p.start(); err != nil {
			return p.fail(err.Error())
		}
	}
	p.instance, p.asked, p.got, p.since = p.instance+1, 1, 0, 0
	p.link.Send(Instantiate, p.instance, start, "") // a host that takes no more requests will time out
	return nil
}

// Advance sets the inputs, and asks for the next result.
func (p *Process) Advance(inputs []float64) {
	switch wanted := min(ahead, p.Results+1-p.asked); {
	case len(p.Write) > 0:
		p.asked++
		p.link.Send(Step, p.instance, inputs, "")
	case p.asked-p.got < ahead/2 && wanted > 0:
		p.asked, p.count[0] = p.asked+wanted, float64(wanted)
		p.link.Send(RunAhead, p.instance, p.count[:], "")
	}
}

// Await waits a little for the next result, and reports whether it has put that into values.
func (p *Process) Await(values []float64) (bool, error) {
	for tries := 0; tries < 2; {
		m, err := p.link.Receive()
		switch {
		case err != nil:
			return false, p.fail("has damaged its shared memory")
		case m.Kind == 0:
			if tries++; tries < 2 {
				p.link.In.Wait(shm.Patience{Spin: 20 * time.Microsecond, Timeout: 2 * time.Millisecond, Raw: true})
			}
		case m.Instance != p.instance:
		case m.Kind == Failed:
			return false, p.fail(string(m.Data))
		default:
			return true, p.take(m, values)
		}
	}
	return false, p.checkAlive()
}

func (p *Process) take(m Message, values []float64) error {
	m.CopyTo(values)
	for i, v := range values {
		if math.IsNaN(v) && (p.got > 0 || p.Read[i].Output) {
			return p.fail("gave NaN for " + p.Read[i].Name)
		}
	}
	p.got, p.since = p.got+1, 0
	return nil
}

func (p *Process) checkAlive() error {
	now, limit := host.Now(), p.Timeout
	if p.got == 0 {
		limit = max(limit, startTimeout)
	}
	p.since = cmp.Or(p.since, now)
	if how := p.child.Ended(); how != "" {
		if m, _ := p.link.Receive(); m.Kind == Failed { // its last words
			return p.fail(string(m.Data))
		}
		return p.fail("has crashed (" + how + ")")
	}
	if now-p.since > limit {
		return p.fail(fmt.Sprintf("hangs: no result after %v (if it is only slow, raise its timeout)", limit))
	}
	return nil
}

// fail words a fault with the FMU's last messages, and ends its host. The next instance gets a new one.
func (p *Process) fail(what string) error {
	at := time.Duration(p.got*int64(p.Substeps)) * p.Step
	err := fmt.Errorf("model %q, on its way to %v, %s%s", p.Name, at, what, p.lastMessages())
	p.stop(0)
	return err
}

// runtimeReport finds where Go's own account of a crash in C begins.
var runtimeReport = regexp.MustCompile(`(?m)^(SIG[A-Z]+): ([a-z -]+)|^fatal error: |^unexpected fault`)

func (p *Process) lastMessages() string {
	if p.messages.File == nil {
		return ""
	}
	text, _ := os.ReadFile(p.messages.Path()) // without them the fault is still named
	signal := ""
	if m := runtimeReport.FindSubmatchIndex(text); m != nil {
		if m[2] >= 0 {
			signal = " by " + string(text[m[2]:m[5]])
		}
		text = text[:m[0]]
	}
	lines := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	if len(lines) == 0 {
		return signal
	}
	last := strings.Join(lines[max(len(lines)-4, 0):], " | ")
	return signal + "; its last messages: " + strings.ToValidUTF8(last[max(len(last)-300, 0):], "")
}

func (p *Process) stop(grace time.Duration) {
	if p.link != nil {
		p.link.Send(0xffff, 0, nil, "") // any other request ends the host
		defer p.link.Close()
	}
	if p.child != nil {
		p.child.Stop(grace)
	}
	for _, f := range []launch.File{p.segment, p.messages} {
		if f.File != nil {
			f.Close()
		}
	}
	p.link, p.child, p.segment, p.messages = nil, nil, launch.File{}, launch.File{}
}

// Close ends the host, and removes the unpacked files.
func (p *Process) Close() {
	p.stop(200 * time.Millisecond)
	if p.Folder != "" {
		_ = os.RemoveAll(p.Folder) // it is in the temporary folder
	}
}
