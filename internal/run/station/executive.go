package station

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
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
	devices int

	// Busy, for a benchmark, adds work to each frame: a random time up to this.
	Busy time.Duration
}

// JournalBytes returns how much ten seconds of frames take in the journal. In lockstep the frames wait for room.
func JournalBytes(signals int, o rtexec.Options) int {
	const held, fastest = 10, 100_000 // seconds; frames a second
	if o.Lockstep {
		return 0
	}
	rate := min(cmp.Or(o.Speed, 1)/o.Frame.Seconds(), fastest)
	return int(min(held*rate*float64(68+8*signals), 1<<30))
}

// OpenExecutive opens the rig's devices, for an executive at this end of a control segment. It closes that in the end.
func OpenExecutive(link *control.Link, rig *drivers.Rig, model rtexec.Model, o rtexec.Options) (*Executive, error) {
	bank, err := drivers.Open(rig, o.Frame)
	if err != nil {
		return nil, errors.Join(err, link.Close())
	}
	if m, ok := model.(interface{ DisturbWith(plant.Disturber) }); ok {
		m.DisturbWith(bank.Disturb)
	}
	o.MaxOverruns, o.Lead = rig.MaxOverruns, rig.Lead
	tuning := rtexec.RigTuning(rig)
	if o.Lockstep { // without a clock it never sleeps, and would starve the rest
		tuning.Priority = 0
	}
	return &Executive{link: link, bank: bank, model: model, options: o, tuning: tuning, awake: rig.KeepAwake && !o.Lockstep, devices: len(rig.Devices)}, nil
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
	devices := &meteredBank{Bank: x.bank, Executive: x, counters: make([]byte, x.devices*countersSize)}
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

func warningsOf(bank *drivers.Bank) (all []warning.Warning) {
	for _, w := range bank.Warnings() {
		all = append(all, warning.Warning(w))
	}
	return all
}
