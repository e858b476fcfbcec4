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
	late        time.Duration // from the planned start
	work        time.Duration // without the wait for the due time
	outputLate  time.Duration
	slip        time.Duration
	overrun     bool
	last        bool // of its encounter
}

// timedDevices wait for the due time themselves, as a drivers.Bank does, with all but the last step of a write behind them.
type timedDevices interface {
	WriteAt(frame int64, due time.Duration) (ready, left time.Duration, err error)
}

// A frameLoop is the one loop that drives devices. On the clock, a frame reads the devices
// and does its work a little ahead, and its outputs leave at the due time.
type frameLoop struct {
	Options
	devices  Devices
	timed    timedDevices // the devices again, or nil
	work     frameWork
	pacer    Pacer
	lead     lead
	period   time.Duration // in wall time
	overruns int           // in a row
}

func newFrameLoop(o Options, devices Devices, work frameWork) frameLoop {
	l := frameLoop{Options: o, devices: devices, work: work}
	l.timed, _ = devices.(timedDevices)
	l.setSpeed(cmp.Or(max(o.Speed, 0), 1))
	return l
}

// setSpeed takes effect with the next frame.
func (l *frameLoop) setSpeed(speed float64) {
	l.period = max(time.Duration(float64(l.Frame)/speed), 1)
	l.pacer.period, l.lead = l.period, newLead(l.Lead, l.period)
	l.pacer.due = min(l.pacer.due, Now()+l.period)
}

// startSchedule has the next frame start now.
func (l *frameLoop) startSchedule() {
	l.pacer = Pacer{period: l.period, due: clearOfTicks(Now()+l.lead.Duration, l.period)}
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
	if err := l.release(number, &t); err != nil {
		return false, err
	}

	if t.last = last; t.overrun {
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

// release sends a frame's outputs at its due time, and completes its timing.
func (l *frameLoop) release(number int64, t *frameTiming) (err error) {
	if l.Lockstep {
		err = l.devices.Write(number)
		t.done = Now()
		t.work = t.done - t.start
		return err
	}
	var ready time.Duration
	due := l.pacer.due
	if l.timed != nil {
		ready, t.done, err = l.timed.WriteAt(number, due)
	} else {
		for ready = Now(); Now() < due; {
		}
		err = l.devices.Write(number)
		t.done = Now()
	}
	t.work, t.outputLate = ready-t.start+t.done-max(ready, due), t.done-due
	t.overrun, t.slip = l.pacer.Done(t.done)
	l.lead.adapt(ready - t.start)
	return err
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
		l.startSchedule()
	}
	for err == nil {
		var due bool
		if start, late, due = l.pacer.waitAhead(l.lead.Duration); due {
			break
		}
		err = l.work.attend()
		if l.period > l.Frame { // a rig's time-outs suit its frame, and not a slower one
			err = errors.Join(err, l.devices.Hold())
		}
	}
	return start, late, err
}
