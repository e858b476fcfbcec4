package station

import (
	"context"
	"encoding/json"
	"errors"
	"runtime"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/control"
)

// startTimeout is how long devices may take to give their first answer. A board
// that resets when its port is opened takes about two seconds.
const startTimeout = 5 * time.Second

// A Notice is what the executive's process says of itself, in its journal.
type Notice struct {
	NotGranted  []string `json:"not_granted,omitempty"`
	Allocations uint64   `json:"allocations,omitempty"` // made during frames
}

// An Executive is the executive's process, with its segment and devices open.
type Executive struct {
	link    *control.Link
	bank    *drivers.Bank
	model   rtexec.Model
	options rtexec.Options
}

// OpenExecutive opens the control segment at path, and the rig's devices.
func OpenExecutive(path string, rig *drivers.Rig, o rtexec.Options) (*Executive, error) {
	model, err := encounter.NewFrameModel(rig.Signals())
	if err != nil {
		return nil, err
	}
	link, err := control.Open(path, control.ExecutiveSide)
	if err != nil {
		return nil, err
	}
	bank, err := drivers.Open(rig, o.Frame)
	if err != nil {
		return nil, errors.Join(err, link.Close())
	}
	return &Executive{link, bank, model, o}, nil
}

// Serve takes over the process, and runs encounters until ctx or the bridge ends.
// It calls ready once every device has answered.
func (x *Executive) Serve(ctx context.Context, ready func(Notice)) (err error) {
	defer func() { err = errors.Join(err, x.bank.Close(), x.link.Close()) }()
	if err := x.meetDevices(ctx); err != nil || ctx.Err() != nil {
		return err
	}
	var tuning rtexec.Tuning
	if !x.options.Lockstep { // without a clock it never sleeps, and would starve the rest
		tuning.Priority = rtexec.DefaultPriority
	}
	hello := Notice{NotGranted: rtexec.Tune(tuning)}
	if x.options.Lockstep {
		hello.NotGranted = nil
	}
	ready(hello)
	x.notice(hello)
	devices := &meter{Bank: x.bank}
	err = rtexec.Serve(ctx, x.link, devices, x.model, x.options)
	if err == nil {
		x.notice(Notice{Allocations: devices.allocations})
	}
	return err
}

func (x *Executive) meetDevices(ctx context.Context) error {
	for start := time.Now(); ctx.Err() == nil; time.Sleep(min(time.Since(start)/4+time.Millisecond, 20*time.Millisecond)) {
		if err := x.bank.Idle(); err != nil {
			return err
		}
		if err := x.bank.Silent(); err == nil || time.Since(start) > startTimeout {
			return err
		}
	}
	return nil
}

func (x *Executive) notice(n Notice) {
	text, _ := json.Marshal(n) // plain data
	x.link.Journal.Write(&control.Entry{Kind: control.Notice, Text: text})
}

// A meter counts the process's allocations from each encounter's start to its last frame.
type meter struct {
	*drivers.Bank
	stats       runtime.MemStats
	active      bool
	allocations uint64
}

func (m *meter) Begin() {
	runtime.ReadMemStats(&m.stats)
	m.active = true
	m.Bank.Begin()
}

func (m *meter) Idle() error {
	err := m.Bank.Idle()
	if before := m.stats.Mallocs; m.active {
		runtime.ReadMemStats(&m.stats)
		m.active, m.allocations = false, m.allocations+m.stats.Mallocs-before
	}
	return err
}
