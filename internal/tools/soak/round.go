package soak

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/internal/inspect/replay"
	"github.com/tidelock/tidelock/internal/run/session"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/simhw"
)

// stuckAfter is how long a run may go without a handover beginning or ending.
const stuckAfter = 20 * time.Second

var errStuck = fmt.Errorf("the federation was stuck for %v", stuckAfter)

// A round is one random scenario on one random rig. All that it draws follows
// from the seed and its number; where a fault comes also depends on the host.
type round struct {
	Config
	number int
	dir    string
	dice   *rand.Rand
	injector
	slave  *slave // nil in a round with the emulator
	leftOn []string

	mu       sync.Mutex
	report   *Report
	pending  []injectedFault // faults that no good handover has followed yet
	injected int
	safe     safeAccount
	partial  []byte // of the emulator's next line
}

type injectedFault struct {
	kind string
	at   time.Duration
}

func newRound(c Config, number int, dir string, report *Report) *round {
	return &round{Config: c, number: number, dir: dir, report: report, dice: rand.New(rand.NewPCG(c.Seed, uint64(number)))}
}

func (r *round) config() (c session.Config, err error) {
	serial := r.number%2 == 0
	r.safe.lossless = serial
	groups, frames := 12, 600
	if serial {
		frames = 60
	}
	rigText := randomRig(r.dice, serial)
	if r.hasSlave() {
		rigText, frames = slaveRig, 30
	}
	if r.RealTime {
		groups, frames = 3, 100
	}
	onFault := pick(r.dice, scenario.Retry, scenario.Retry, scenario.Model, scenario.Model, scenario.Stop)
	c.Out, c.ScenarioFile, c.Station.RigPath = filepath.Join(r.dir, "run"), filepath.Join(r.dir, "scenario.yaml"), filepath.Join(r.dir, "rig.yaml")
	err = errors.Join(
		os.WriteFile(c.ScenarioFile, []byte(randomScenario(r.dice, groups, frames, onFault)), 0o600),
		os.WriteFile(c.Station.RigPath, []byte(rigText), 0o600))
	if err == nil {
		c.Scenario, err = scenario.Load(c.ScenarioFile, nil)
	}
	if err != nil {
		return c, err
	}
	rig, err := drivers.LoadRig(c.Station.RigPath)
	c.Station = station.Config{
		Rig: rig, RigPath: c.Station.RigPath, Options: rtexec.Options{Lockstep: !r.RealTime},
		Emulate: r.emulatorFlags(), EmulatorOutput: r, Stall: 4 * deviceTimeout, Restartable: onFault != scenario.Stop,
	}
	c.Tamper = r.tamper
	if r.hasSlave() && err == nil {
		c.Station.Emulate = nil
		r.slave, err = startSlave(rig.Devices[0].Path, rand.New(rand.NewPCG(r.dice.Uint64(), 0)), r.Faults, func(kind string) { r.count(kind, rtexec.Now()) })
	}
	return c, err
}

// hasSlave reports whether the round's device is the Modbus slave. The others take turns on shared memory and a serial line.
func (r *round) hasSlave() bool { return r.number%6 == 3 }

// emulatorFlags gives each start of the emulator a seed of its own.
func (r *round) emulatorFlags() func() []string {
	kinds := slices.DeleteFunc(slices.Clone(r.Faults), func(kind string) bool { return !slices.Contains(simhw.FaultKinds(), kind) })
	seed := r.dice.Uint64() >> 1
	return func() []string {
		seed++
		flags := []string{"--events", "--seed", fmt.Sprint(seed), "--share", "0.08", "--within", "50"}
		if !r.RealTime {
			flags = append(flags, "--unpaced")
		}
		if len(kinds) > 0 {
			flags = append(flags, "--faults", strings.Join(kinds, ","))
		}
		return flags
	}
}

// run returns the violations.
func (r *round) run(ctx context.Context) (violations []string, err error) {
	config, err := r.config()
	if err != nil {
		return nil, err
	}
	if r.slave != nil {
		defer r.slave.close()
	}
	running, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	watchdog := time.AfterFunc(stuckAfter, func() { abort(errStuck) })
	defer watchdog.Stop()
	config.HandedOver = func(h encounter.Handover) {
		watchdog.Reset(stuckAfter)
		r.handedOver(h)
	}
	if r.session, err = session.Start(running, config); err != nil {
		return nil, err
	}
	summary, runErr := r.session.Run(running)
	r.injecting.Wait()
	r.report.Frames += summary.Hardware.Frames

	r.checkSlave("the run", summary.Error)
	r.mu.Lock()
	injected := r.injected
	r.mu.Unlock()
	for _, w := range summary.Warnings { // a busy host makes a device late, which only lockstep with the emulator does not mind
		if injected+summary.Hardware.Faults == 0 && !r.RealTime && r.slave == nil && w.Code != "not_granted" {
			violations = append(violations, "a healthy run warned: "+w.Message)
		}
	}
	stopped := config.Scenario.OnFault == scenario.Stop && (injected > 0 || summary.Hardware.Faults > 0) || errors.Is(runErr, drivers.ErrLive)
	switch {
	case runErr == nil && r.diskFull:
		violations = append(violations, "the run ended well although its log could not be written")
	case runErr != nil && (errors.Is(runErr, errStuck) || !stopped && !r.diskFull):
		violations = append(violations, "the run failed: "+runErr.Error())
	}
	found, err := r.inspect(ctx, config.Out)
	return slices.Concat(violations, found, r.leftOn, r.safe.violations()), err
}

func (r *round) inspect(ctx context.Context, dir string) ([]string, error) {
	log, err := runlog.Open(dir)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	violations, err := Check(log)
	if !log.Closed() && !r.diskFull {
		violations = append(violations, "the log was not closed")
	}
	if err != nil {
		return violations, err
	}
	difference, err := replay.Verify(ctx, log)
	if difference != nil {
		violations = append(violations, "the replay: "+difference.Error())
	}
	return violations, err
}

func (r *round) handedOver(h encounter.Handover) {
	if h.Play == nil && h.Fault == "" {
		r.maybeInject()
		return
	}
	r.settle()
	r.checkSlave(fmt.Sprint("encounter ", h.Number), h.Fault)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.report.Handovers++
	r.report.Years = max(r.report.Years, float64(h.Stamp)/float64(year))
	if h.Play == nil {
		r.report.Failed++
		return
	}
	if h.Play.Suspect != "" {
		r.report.Suspect++
	}
	for _, s := range r.pending {
		if r.report.recovery[s.kind] == nil {
			r.report.recovery[s.kind] = &stats.Histogram{}
		}
		r.report.recovery[s.kind].Add(rtexec.Now() - s.at)
	}
	r.pending = nil
}

func (r *round) count(kind string, at time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.report.Faults[kind]++
	r.pending, r.injected = append(r.pending, injectedFault{kind, at}), r.injected+1
}

// Write takes the emulator's events, of one process at a time.
func (r *round) Write(b []byte) (int, error) {
	r.partial = append(r.partial, b...)
	for {
		line, rest, whole := bytes.Cut(r.partial, []byte("\n"))
		if !whole {
			return len(b), nil
		}
		var e simhw.Event
		err := json.Unmarshal(line, &e)
		r.safe.take(e)
		switch {
		case err != nil: // the emulator was killed in mid-line
		case e.Event == "fault":
			r.count(e.Kind, time.Duration(e.At))
		case e.Event == "safe" && e.Why == "timeout":
			r.mu.Lock()
			r.report.pastTimeout.Add(time.Duration(e.At-e.Fresh) - deviceTimeout)
			r.mu.Unlock()
		}
		r.partial = rest
	}
}
