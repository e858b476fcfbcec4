// Package testrun runs a test file's cases on an executive, and judges them.
package testrun

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/run/direct"
	"github.com/tidelock/tidelock/internal/run/judge"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/internal/store/testfile"
	"github.com/tidelock/tidelock/rtexec"
)

// A Test is a test file with its rig, read and checked.
type Test struct {
	File    *testfile.File
	Rig     *drivers.Rig // with no device, for a test of models alone
	Signals signals.Table
	// Chosen are the places of the cases to run.
	Chosen []int
	Shard  *runlog.Shard // nil unless Divide has chosen them
	logic  *plant.Logic  // the emulator's, or nil
}

// Prepare adds the rig's own parts to a test, reads its models, and checks that all fits. The rig may be nil.
func Prepare(f *testfile.File, rig *drivers.Rig) (*Test, error) {
	if f.Duration < 0 {
		return nil, fmt.Errorf(`%s:1: the key "duration" is missing`, f.Path)
	}
	t := &Test{File: f, Rig: cmp.Or(rig, &drivers.Rig{Priority: -1})}
	own, err := plant.OwnParts(t.Rig)
	if err != nil {
		return nil, err
	}
	f.Frame = cmp.Or(f.Frame, t.Rig.Frame, time.Millisecond)
	if err := cmp.Or(f.AddRig(own), t.Rig.Check(f.Frame), plant.Resolve(f), t.hashFiles()); err != nil {
		return nil, err
	}
	p, err := plant.ForTest(f, t.Rig)
	if err != nil {
		return nil, err
	}
	t.Signals = p.Signals
	for i := range f.Cases {
		t.Chosen = append(t.Chosen, i)
	}
	_, err = judge.New(f, t.Signals, f.Frame, false)
	return t, cmp.Or(p.Program.CheckFrame(f.Frame), err, t.readLogic())
}

func (t *Test) hashFiles() error {
	for _, path := range []string{t.File.Path, t.Rig.File, t.File.Emulate} {
		if info, err := os.Stat(path); path == "" || err == nil && !info.Mode().IsRegular() { // a pipe cannot be read twice
			continue
		}
		hash, err := testfile.HashOf(path)
		if err != nil {
			return err
		}
		t.File.Files = append(t.File.Files, testfile.Hash{Path: path, SHA256: hash})
	}
	return nil
}

// readLogic checks the emulator's logic, if hashFiles could read it, and adds its models' files to the test's.
func (t *Test) readLogic() (err error) {
	if !slices.ContainsFunc(t.File.Files, func(f testfile.Hash) bool { return f.Path == t.File.Emulate }) {
		return nil
	}
	if t.logic, err = plant.ReadLogic(t.File.Emulate, t.Rig); err != nil {
		return err
	}
	for _, m := range t.logic.Models() {
		t.File.Files = append(t.File.Files, testfile.Hash{Path: m.Path, SHA256: m.SHA256})
	}
	return nil
}

// Config says how to run a test.
type Config struct {
	*Test
	Out    string
	Pace   rtexec.Options
	Warner *runlog.Warner
	// Judged, unless nil, hears of each case as it ends.
	Judged func(results.Case)
}

// A Session is one run of a test.
type Session struct {
	*direct.Session
	config Config
	judge  *judge.Judge
	sent   []sentSignal
	ports  string // a shard's own folder for the emulator's ports, or empty
}

// Start starts the executive, the emulator if the test has one, and the log.
func Start(ctx context.Context, c Config) (s *Session, err error) {
	s = &Session{config: c, sent: sentSignals(c.Signals)}
	if s.judge, err = judge.New(c.File, c.Signals, c.File.Frame, false); err != nil {
		return nil, err
	}
	hardware := station.Config{Rig: c.Rig, RigPath: c.Rig.File, Options: c.Pace}
	hardware.Frame = c.File.Frame
	if hardware.Test, err = json.Marshal(c.File); err != nil {
		return nil, err
	}
	if logic := c.File.Emulate; logic != "" {
		if c.Shard != nil {
			if s.ports, err = withOwnPorts(&hardware); err != nil {
				return nil, err
			}
		}
		hardware.Lossless = true
		hardware.Emulate = func() []string {
			return []string{"--logic", logic, "--frame", strconv.FormatInt(int64(c.File.Frame), 10) + "ns"}
		}
	}
	s.Session, err = direct.Start(ctx, direct.Config{
		Run: runlog.Run{Direct: &runlog.Direct{Name: c.File.Name, Test: c.File}, Signals: c.Signals, RigFile: c.Rig.File, Shard: c.Shard},
		Out: c.Out, Station: hardware, Warner: c.Warner, Frame: s.takeFrame,
	})
	if err != nil {
		s.removePorts()
	}
	return s, err
}

// Run runs the cases, and writes the results. An error says that it could not run them all.
func (s *Session) Run(ctx context.Context) (results.Direct, error) {
	defer s.removePorts()
	var cases []results.Case
	var err error
	for _, index := range s.config.Chosen {
		c, began := s.config.File.Cases[index], time.Now()
		played := runlog.Case{Name: c.Name, Ended: true, Fault: "it was not run"}
		s.judge.Begin(c.Set)
		if err != nil {
			cases = append(cases, s.judge.End(played))
			continue
		}
		played, err = s.Play(ctx, c.Name, index)
		r := s.judge.End(played)
		r.Wall = time.Since(began).Round(time.Microsecond).Seconds()
		cases = append(cases, r)
		_ = s.Log.Write(runlog.TopicVerdicts, played.Stamp+time.Duration(played.Frames)*s.config.File.Frame, r) // Close returns the error
		judge.WarnOfUntested(s.Warner, r)
		s.warnOfNaN(c.Name)
		if s.config.Judged != nil {
			s.config.Judged(r)
		}
	}
	if err == nil {
		s.Linger(ctx)
	}
	summary := s.Stop(ctx, err)
	Conclude(&summary, cases)
	return summary, cmp.Or(s.Close(summary), err)
}

// Conclude gives a summary its cases and its verdict.
func Conclude(summary *results.Direct, cases []results.Case) {
	summary.Cases, summary.Verdict = cases, results.Pass
	for _, c := range cases {
		summary.Verdict = results.Worse(summary.Verdict, c.Verdict)
	}
	if summary.Ended != "duration" {
		summary.Verdict = results.Invalid
	}
}
