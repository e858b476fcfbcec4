package rtexec

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/atomic"
)

// A Task is work that a Loop does at a rate of its own.
type Task struct {
	Every time.Duration // a whole number of frames; zero: every frame
	// Run is given the logical time. It must not allocate or block.
	Run func(now time.Duration)
}

// A Loop runs tasks against a rig, with no bridge and no federation. Each frame
// reads the devices, runs the tasks that are due in their order, and writes the devices.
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
	var ended atomic.Bool // asking ctx would take a lock
	defer context.AfterFunc(ctx, func() { ended.Store(true) })()
	defer func() {
		if idleErr := l.Devices.Idle(); err == nil {
			err = idleErr
		}
	}()
	l.Devices.Begin()
	pacer, inARow := NewPacer(l.wallPeriod()), 0
	for now := time.Duration(0); length == 0 || now < length; now += l.Frame {
		var late time.Duration
		for ready := false; !ready && err == nil; {
			switch {
			case ended.Load():
				err = ctx.Err()
			case l.Lockstep:
				ready, err = l.Devices.Await()
			default:
				_, late, ready = pacer.Wait()
			}
		}
		if err == nil {
			err = l.step(t.Frames, now)
		}
		if err != nil {
			return t, err
		}
		t.Frames, t.MaxLate = t.Frames+1, max(t.MaxLate, late)
		if overrun, _ := pacer.Done(Now()); !overrun || l.Lockstep {
			inARow = 0
		} else if t.Overruns, inARow = t.Overruns+1, inARow+1; l.MaxOverruns > 0 && inARow > l.MaxOverruns {
			return t, errOverruns
		}
	}
	return t, nil
}

func (l *Loop) wallPeriod() time.Duration {
	if l.Speed > 0 {
		return max(time.Duration(float64(l.Frame)/l.Speed), 1)
	}
	return l.Frame
}

func (l *Loop) step(frame int64, now time.Duration) error {
	if err := l.Devices.Read(); err != nil {
		return err
	}
	for _, task := range l.Tasks {
		if task.Every == 0 || now%task.Every == 0 {
			task.Run(now)
		}
	}
	return l.Devices.Write(frame)
}
