// Package evolved reaches an RTI of HLA Evolved (IEEE 1516-2010) through its Java API.
//
// It starts a small Java program, whose source it holds, with the RTI's class
// path. That needs a JDK of version 11 or later.
package evolved

import (
	"bytes"
	"context"
	"crypto/rand"
	_ "embed" // for the adapter
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/fedpro"
	"github.com/tidelock/tidelock/internal/base/host"
)

//go:embed Adapter.java
var source []byte

// patience covers a compilation, or an RTI's search for its peers, on a busy host.
const patience = 3 * time.Minute

// Config says which RTI to start.
type Config struct {
	ClassPath string        // the RTI's jars
	Options   []string      // for the Java runtime, such as -Dname=value
	Settings  string        // the RTI's local settings designator, such as its address
	TimeUnit  time.Duration // as in fedpro.Client
	Output    io.Writer     // takes what the RTI prints; nil drops it
}

// An RTI is the running adapter. All its federates live in one Java runtime.
type RTI struct {
	client  fedpro.Client
	folder  string
	process *exec.Cmd
	input   io.WriteCloser // the adapter ends when this closes, and so with this process
	ended   chan struct{}
}

// Start starts the adapter, with the java of JAVA_HOME or else of PATH.
func Start(ctx context.Context, config Config) (*RTI, error) {
	folder, err := os.MkdirTemp("", "tidelock-evolved-")
	if err != nil {
		return nil, err
	}
	r := &RTI{client: fedpro.Client{Password: rand.Text(), Timeout: patience, NoResume: true, TimeUnit: config.TimeUnit}, folder: folder, ended: make(chan struct{})}
	if err := r.start(ctx, config); err != nil {
		r.Close()
		return nil, fmt.Errorf("the adapter for HLA Evolved: %w", err)
	}
	return r, nil
}

func (r *RTI) start(ctx context.Context, config Config) (err error) {
	java, file := "java", filepath.Join(r.folder, "Adapter.java")
	if home := os.Getenv("JAVA_HOME"); home != "" {
		java = filepath.Join(home, "bin", "java")
	}
	if err := os.WriteFile(file, source, 0o600); err != nil {
		return err
	}
	process, start := exec.Command(java, slices.Concat(config.Options, []string{"-cp", config.ClassPath, file, r.folder, config.Settings})...), &opening{to: config.Output}
	process.Stdout, process.Stderr, process.WaitDelay = start, start, time.Second
	process.SysProcAttr = host.OwnGroup() // Ctrl-C must leave it to resign
	if r.input, err = process.StdinPipe(); err != nil {
		return err
	}
	if err := process.Start(); err != nil {
		return fmt.Errorf("%w (install a JDK, or set JAVA_HOME)", err)
	}
	r.process = process
	go func() { _ = process.Wait(); close(r.ended) }() // its output says more than its status
	fmt.Fprintln(r.input, r.client.Password)
	for limit := time.After(patience); ; {
		if port, err := os.ReadFile(filepath.Join(r.folder, "port")); err == nil {
			r.client.Address = "127.0.0.1:" + string(port)
			start.running.Store(true)
			return nil
		}
		select {
		case <-time.After(10 * time.Millisecond):
		case <-r.ended:
			return start.cause()
		case <-limit:
			return errors.New("it did not start in time")
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// An opening keeps the start of the output for an error message, and passes on what comes once the adapter runs.
type opening struct {
	to      io.Writer
	running atomic.Bool
	text    []byte
}

func (o *opening) Write(b []byte) (int, error) {
	if o.text = append(o.text, b[:min(len(b), 1000-len(o.text))]...); o.to != nil && o.running.Load() {
		_, _ = o.to.Write(b) // the RTI must not stop for it
	}
	return len(b), nil
}

func (o *opening) cause() error {
	if bytes.Contains(o.text, []byte("Adapter.java")) && bytes.Contains(o.text, []byte("error:")) {
		return errors.New("it does not compile: the class path must hold an RTI with the package hla.rti1516e")
	}
	return fmt.Errorf("it did not start: %s", bytes.TrimSpace(o.text))
}

// Join implements hla.RTI. Modules of other editions go to the RTI in the format of 2010.
func (r *RTI) Join(ctx context.Context, federation, federate string, model *hla.Model) (_ hla.Federate, err error) {
	if model != nil && slices.ContainsFunc(model.Modules, func(m hla.Module) bool { return bytes.Contains(m.Text, []byte("standards.ieee.org/IEEE1516-202")) }) {
		if model, err = hla.ParseModel("merged.xml", model.XML("merged")); err != nil {
			return nil, err
		}
	}
	return r.client.Join(ctx, federation, federate, model)
}

// Close ends the adapter. Its federates should resign first.
func (r *RTI) Close() {
	if r.process != nil {
		r.input.Close()
		kill := time.AfterFunc(5*time.Second, func() { _ = r.process.Process.Kill() })
		<-r.ended
		kill.Stop()
	}
	os.RemoveAll(r.folder)
}
