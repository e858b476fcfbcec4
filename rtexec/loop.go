package rtexec

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/shm"
)

// A Task is work that a Loop does at a rate of its own.
type Task struct {
	Every time.Duration // a whole number of frames; zero: every frame
	// Run is given the logical time. It must not allocate or block.
	Run func(now time.Duration)
}

// A Loop runs tasks against a rig, with no bridge and no federation. Each frame
// reads the devices and runs the tasks that are due in their order, by its Lead ahead. It writes the devices at its time.
type Loop struct {
	Options
	Devices Devices
	Tasks   []Task
}

// Timing says how a loop kept its schedule.
type Timing struct {
	Frames, Overruns int64
	MaxLate          time.Duration
}

// Run runs for this much logical time, or with zero until ctx ends. The devices
// see that as one encounter. Outputs are safe when it returns, or if a task panics.
func (l *Loop) Run(ctx context.Context, length time.Duration) (t Timing, err error) {
	if l.Frame <= 0 {
		return t, errors.New("a loop needs a frame period above zero")
	}
	for i, task := range l.Tasks {
		if task.Every < 0 || task.Every%l.Frame != 0 {
			return t, fmt.Errorf("task %d: %v is not a whole number of frames of %v", i, task.Every, l.Frame)
		}
	}
	work := &taskWork{Loop: l, ctx: ctx, length: length}
	defer context.AfterFunc(ctx, func() { work.ended.Store(true) })()
	defer func() { t, err = work.timing, l.makeSafe(err) }()
	if length < 0 {
		return t, nil
	}
	loop := newFrameLoop(l.Options, l.Devices, work)
	l.Devices.Begin()
	return t, shm.Guard(loop.run)
}

// makeSafe ends the encounter, and adds what goes wrong in that to its error.
func (l *Loop) makeSafe(err error) error {
	err = cmp.Or(err, l.Devices.Idle())
	if bank, ok := l.Devices.(realDevices); ok {
		if _, finishErr := bank.Finish(nil); finishErr != nil {
			return errors.Join(err, finishErr)
		}
	}
	return err
}

// taskWork runs a Loop's tasks in the frame loop.
type taskWork struct {
	*Loop
	ctx    context.Context
	ended  atomic.Bool // asking ctx would take a lock
	length time.Duration
	timing Timing
}

func (w *taskWork) awaitInputs() error { return w.attend() }

func (w *taskWork) attend() error {
	if w.ended.Load() {
		return w.ctx.Err()
	}
	return nil
}

func (w *taskWork) compute(number int64) (last bool, err error) {
	now := time.Duration(number) * w.Frame
	for _, task := range w.Tasks {
		if task.Every == 0 || now%task.Every == 0 {
			task.Run(now)
		}
	}
	return w.length > 0 && now+w.Frame >= w.length, nil
}

func (w *taskWork) finished(t frameTiming) error {
	w.timing.Frames++
	w.timing.MaxLate = max(w.timing.MaxLate, t.late)
	if t.overrun {
		w.timing.Overruns++
	}
	return nil
}
