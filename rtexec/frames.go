package rtexec

import (
	"cmp"
	"errors"
	"time"
)

var errOverruns = errors.New("executive: more overruns in a row than the rig's max_overruns (see 'tidelock doctor', or lengthen the frame)")

// frameWork is what a frame loop runs: a model under the bridge's orders, or the tasks of a Loop.
type frameWork interface {
	// awaitInputs returns when the next frame lacks nothing but its time on the clock.
	awaitInputs() error
	// attend is called while the loop waits. An error ends the encounter.
	attend() error
	// compute sets a frame's outputs from the devices' answers, and reports whether the frame is the last.
	compute(number int64) (last bool, err error)
	// finished hears of a frame whose outputs have gone out.
	finished(frameTiming) error
}

// A frameTiming says how one frame kept its schedule. Times are readings of Now.
type frameTiming struct {
	start, done time.Duration
	late, slip  time.Duration
	overrun     bool
	last        bool // of its encounter
}

// A frameLoop is the one loop that drives devices.
type frameLoop struct {
	Options
	devices  Devices
	work     frameWork
	pacer    Pacer
	period   time.Duration // in wall time
	overruns int           // in a row
}

func newFrameLoop(o Options, devices Devices, work frameWork) frameLoop {
	l := frameLoop{Options: o, devices: devices, work: work}
	l.setSpeed(cmp.Or(max(o.Speed, 0), 1))
	return l
}

// setSpeed takes effect with the next frame.
func (l *frameLoop) setSpeed(speed float64) {
	l.period = max(time.Duration(float64(l.Frame)/speed), 1)
	l.pacer.period, l.pacer.spin = l.period, NewPacer(l.period).spin
	l.pacer.due = min(l.pacer.due, Now()+l.period)
}

// run runs the frames of one encounter, which the devices have begun. The caller makes them safe afterwards.
func (l *frameLoop) run() error {
	l.overruns = 0
	for number := int64(0); ; number++ {
		if last, err := l.step(number); last || err != nil {
			return err
		}
	}
}

// step is the whole of a frame.
func (l *frameLoop) step(number int64) (last bool, err error) {
	var t frameTiming
	if err := l.awaitAnswers(); err != nil {
		return false, err
	}
	if err := l.work.awaitInputs(); err != nil {
		return false, err
	}
	if t.start, t.late, err = l.awaitClock(number); err != nil {
		return false, err
	}

	if err := l.devices.Read(); err != nil {
		return false, err
	}
	if last, err = l.work.compute(number); err != nil {
		return false, err
	}
	if err := l.devices.Write(number); err != nil {
		return false, err
	}
	t.done, t.last = Now(), last

	if !l.Lockstep {
		t.overrun, t.slip = l.pacer.Done(t.done)
	}
	if t.overrun {
		l.overruns++
	} else {
		l.overruns = 0
	}
	if err := l.work.finished(t); err != nil || last {
		return last, err
	}
	if l.MaxOverruns > 0 && l.overruns > l.MaxOverruns {
		return false, errOverruns
	}
	return false, nil
}

// awaitAnswers returns, in lockstep, when every device has answered the last frame.
func (l *frameLoop) awaitAnswers() error {
	for l.Lockstep {
		answered, err := l.devices.Await()
		if answered {
			break
		}
		if err = errors.Join(err, l.work.attend()); err != nil {
			return err
		}
	}
	return nil
}

func (l *frameLoop) awaitClock(number int64) (start, late time.Duration, err error) {
	if l.Lockstep {
		return Now(), 0, nil
	}
	if number == 0 {
		l.pacer = NewPacer(l.period)
	}
	for err == nil {
		var due bool
		if start, late, due = l.pacer.Wait(); due {
			break
		}
		err = l.work.attend()
		if l.period > l.Frame { // a rig's time-outs suit its frame, and not a slower one
			err = errors.Join(err, l.devices.Hold())
		}
	}
	return start, late, err
}
