package station

import (
	"context"
	"encoding/json"
	"errors"
	"runtime"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/awake"
	"github.com/tidelock/tidelock/internal/base/warning"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/control"
	"github.com/tidelock/tidelock/shm"
)

const (
	// startTimeout is the longest that a bank waits to meet its devices.
	startTimeout = 5 * time.Second
	// maxGarbage is how many bytes may be allocated between collections, which the executive starts itself.
	maxGarbage = 512 << 10
)

// A Notice is what the executive's process says of itself, in its journal.
type Notice struct {
	NotGranted  []string `json:"not_granted,omitempty"`
	Allocations uint64   `json:"allocations,omitempty"` // made during frames
	// Suspect says why the result of the encounter that is ending cannot be trusted.
	Suspect  string            `json:"suspect,omitempty"`
	Warnings []warning.Warning `json:"warnings,omitempty"`
	// Devices counts from the process's start. It comes after each encounter, and at the end.
	Devices []drivers.Statistics `json:"devices,omitempty"`
}

// An Executive is the executive's process, with its segment and devices open.
type Executive struct {
	link    *control.Link
	bank    *drivers.Bank
	model   rtexec.Model
	options rtexec.Options
	tuning  rtexec.Tuning
	awake   bool
}

// OpenExecutive opens the control segment at path, and the rig's devices.
func OpenExecutive(path string, rig *drivers.Rig, model rtexec.Model, o rtexec.Options) (*Executive, error) {
	link, err := control.Open(path, control.ExecutiveSide)
	if err != nil {
		return nil, err
	}
	bank, err := drivers.Open(rig, o.Frame)
	if err != nil {
		return nil, errors.Join(err, link.Close())
	}
	if m, ok := model.(interface{ DisturbWith(plant.Disturber) }); ok {
		m.DisturbWith(bank.Disturb)
	}
	o.MaxOverruns = rig.MaxOverruns
	tuning := rtexec.RigTuning(rig)
	if o.Lockstep { // without a clock it never sleeps, and would starve the rest
		tuning.Priority = 0
	}
	return &Executive{link, bank, model, o, tuning, rig.KeepAwake && !o.Lockstep}, nil
}

// Serve takes over the process, and runs encounters until ctx or the bridge ends.
// It calls ready once every device has answered, or has had the time to.
func (x *Executive) Serve(ctx context.Context, ready func(Notice)) (err error) {
	defer func() { err = errors.Join(err, x.bank.Close(), x.link.Close()) }()
	if err := x.bank.Meet(ctx); err != nil || ctx.Err() != nil {
		return err
	}
	hello := Notice{NotGranted: rtexec.Tune(x.tuning), Warnings: warningsOf(x.bank)}
	if x.options.Lockstep {
		hello.NotGranted = nil
	}
	devices := &meteredBank{Bank: x.bank, notice: x.notice}
	if x.awake {
		devices.keeper = awake.Start()
	}
	defer devices.keeper.Close()
	ready(hello)
	x.notice(hello)
	err = rtexec.Serve(ctx, x.link, devices, x.model, x.options)
	x.notice(Notice{Allocations: devices.allocations, Devices: x.bank.Statistics()})
	return err
}

func (x *Executive) notice(n Notice) {
	text, _ := json.Marshal(n)   // plain data
	_ = shm.Guard(func() error { // the frame loop reports a damaged segment
		x.link.Journal.Write(&control.Entry{Kind: control.Notice, Text: text})
		return nil
	})
}

// A meteredBank counts the process's allocations from each encounter's start to its
// last frame, and then gives notice of the devices' counters. Meanwhile it keeps the core awake.
type meteredBank struct {
	*drivers.Bank
	keeper      *awake.Keeper
	notice      func(Notice)
	stats       runtime.MemStats
	allocations uint64
	collected   uint64 // the bytes allocated in all, at the last collection
}

func (m *meteredBank) Begin() {
	m.Bank.Begin()
	runtime.ReadMemStats(&m.stats)
}

func (m *meteredBank) Write(frame int64) error {
	defer m.keeper.Follow()
	return m.Bank.Write(frame)
}

func (m *meteredBank) Finish(waiting func()) (suspect string, err error) {
	m.keeper.Rest()
	before := m.stats.Mallocs
	runtime.ReadMemStats(&m.stats)
	m.allocations += m.stats.Mallocs - before
	suspect, err = m.Bank.Finish(waiting)
	m.notice(Notice{Devices: m.Statistics(), Suspect: suspect, Warnings: warningsOf(m.Bank)})
	if m.stats.TotalAlloc-m.collected > maxGarbage {
		m.collected = m.stats.TotalAlloc
		runtime.GC()
	}
	return suspect, err
}

func warningsOf(bank *drivers.Bank) (all []warning.Warning) {
	for _, w := range bank.Warnings() {
		all = append(all, warning.Warning(w))
	}
	return all
}
