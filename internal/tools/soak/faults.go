package soak

import (
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/internal/run/session"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/control"
	"github.com/tidelock/tidelock/shm"
	"github.com/tidelock/tidelock/simhw"
)

const (
	// injectedShare is the share of handovers that get one of the faults below.
	injectedShare  = 0.06
	emulatorKilled = "simhw_killed"
	ringFull       = "ring_full"
	diskFull       = "disk_full"
)

// An injection makes a fault, in mid-encounter.
type injection func(r *round, p station.Parts, dice *rand.Rand) error

var injections = map[string]injection{
	emulatorKilled: func(_ *round, p station.Parts, _ *rand.Rand) error {
		p.Emulator.Signal(syscall.SIGKILL)
		<-p.Emulator.Done()
		return nil
	},
	"executive_killed": func(_ *round, p station.Parts, _ *rand.Rand) error {
		p.Executive.Signal(syscall.SIGKILL)
		return nil
	},
	// For less than the device's time-out, for more, or until the bridge gives up.
	"executive_stopped": func(_ *round, p station.Parts, dice *rand.Rand) error {
		p.Executive.Freeze()
		time.Sleep(pick(dice, deviceTimeout/3, 2*deviceTimeout, 5*deviceTimeout))
		p.Executive.Thaw()
		return nil
	},
	"bridge_lost":  func(r *round, _ station.Parts, _ *rand.Rand) error { r.cutBridge.Store(true); return nil },
	"core_stalled": func(r *round, _ station.Parts, _ *rand.Rand) error { r.stallCore.Store(true); return nil },
	"garbage": func(r *round, p station.Parts, dice *rand.Rand) error {
		return r.onSegment(p, dice, func(f *os.File, size int64) error {
			junk := make([]byte, min(size, 8<<10))
			for i := range junk {
				junk[i] = byte(dice.Uint32())
			}
			_, err := f.WriteAt(junk, 0)
			return err
		})
	},
	"truncated": func(r *round, p station.Parts, dice *rand.Rand) error {
		return r.onSegment(p, dice, func(f *os.File, _ int64) error { return f.Truncate(0) })
	},
	// The ring is padded before the encounter, and nobody empties it for a while.
	ringFull: func(_ *round, p station.Parts, _ *rand.Rand) error {
		defer p.Reading.Unlock()
		time.Sleep(2 * deviceTimeout)
		return nil
	},
	diskFull: func(r *round, _ station.Parts, _ *rand.Rand) error { return r.fillDisk() },
}

// Kinds lists the faults: the emulator's, the Modbus slave's, then those that the soak injects itself.
func Kinds() []string {
	return slices.Concat(simhw.FaultKinds(), []string{lateReply, busy}, slices.Sorted(maps.Keys(injections)))
}

type injector struct {
	session              *session.Session
	injecting            sync.WaitGroup
	over                 atomic.Bool // the handover has ended
	cutBridge, stallCore atomic.Bool
	diskFull             bool
}

// maybeInject may aim a fault at the handover that is about to begin.
func (r *round) maybeInject() {
	kinds := slices.DeleteFunc(slices.Clone(r.Faults), func(kind string) bool { return injections[kind] == nil || kind == emulatorKilled && r.slave != nil })
	if len(kinds) == 0 {
		return
	}
	dice := rand.New(rand.NewPCG(r.dice.Uint64(), 0))
	kind, parts := pick(dice, kinds...), r.session.Parts()
	if dice.Float64() >= injectedShare || kind == diskFull && dice.IntN(3) > 0 { // that one ends the round
		return
	}
	if kind == ringFull {
		parts.Reading.Lock()
		_ = shm.Guard(func() error { // the executive is idle, and writes nothing
			for filler := make([]byte, 4096); parts.Link.Journal.Write(&control.Entry{Text: filler}); {
			}
			return nil
		})
	}
	r.over.Store(false)
	r.injecting.Go(func() {
		// A full ring holds back the end of the handover too, so this wait has its own limit.
		for start := time.Now(); r.session.Executive() != control.SimulatingEncounter && !r.over.Load() && time.Since(start) < deviceTimeout; {
			runtime.Gosched()
		}
		time.Sleep(time.Duration(dice.IntN(3)) * 200 * time.Microsecond)
		if at := rtexec.Now(); injections[kind](r, parts, dice) == nil {
			r.count(kind, at)
		}
	})
}

// settle waits for the injection at a handover that has ended.
func (r *round) settle() {
	r.over.Store(true)
	r.injecting.Wait()
}

// onSegment damages the control segment or, if it has one, the device's.
func (r *round) onSegment(p station.Parts, dice *rand.Rand, damage func(*os.File, int64) error) error {
	path := filepath.Join(r.dir, "device")
	if info, err := os.Lstat(path); dice.IntN(2) == 0 || err != nil || !info.Mode().IsRegular() {
		path = p.Control.Path()
	}
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	return damage(f, info.Size())
}

// fillDisk turns the log's descriptor to /dev/full, which refuses every write as a full disk does.
func (r *round) fillDisk() error {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer full.Close()
	log, err := os.Stat(filepath.Join(r.session.Out, runlog.FileName))
	if err != nil {
		return err
	}
	descriptors, err := os.ReadDir("/proc/self/fd")
	for _, d := range descriptors {
		if info, _ := os.Stat("/proc/self/fd/" + d.Name()); info != nil && os.SameFile(info, log) {
			fd, _ := strconv.Atoi(d.Name()) // the kernel names them by number
			r.diskFull = true
			return host.Redirect(fd, full)
		}
	}
	return errors.Join(err, os.ErrNotExist)
}

// tamper stands between a federate and the RTI.
func (r *round) tamper(name string, f hla.Federate) hla.Federate {
	return &tampered{Federate: f, injector: &r.injector, bridge: name == "bridge"}
}

type tampered struct {
	hla.Federate
	*injector
	bridge, owns bool
}

func (t *tampered) Poll() (hla.Callback, bool) {
	if t.bridge && t.owns && t.cutBridge.Swap(false) {
		return hla.Callback{Kind: hla.Disconnected, Err: hla.ErrNotConnected}, true
	}
	if !t.bridge && t.stallCore.Swap(false) {
		time.Sleep(2 * deviceTimeout)
	}
	cb, ok := t.Federate.Poll()
	t.owns = t.owns || cb.Kind == hla.Acquired
	return cb, ok
}

func (t *tampered) DisableTimeRegulation() error {
	t.owns = false
	return t.Federate.DisableTimeRegulation()
}
