package rtexec

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/rtexec/control"
	"github.com/tidelock/tidelock/shm"
)

const (
	// lookUp is how often, in wall time, the executive looks after its peers.
	lookUp = 20 * time.Millisecond
	// publishEvery is how often objects' attributes go to the federation: in
	// wall time, or in lockstep ten times that in logical time.
	publishEvery = 100 * time.Millisecond
)

// ErrBridgeLost says that the process at the other end of the control segment has ended.
var ErrBridgeLost = errors.New("the bridge's process has ended")

var (
	errRingFull    = errors.New("executive: the ring to the main process is full, so a record would be lost")
	errInterrupted = errors.New("executive: interrupted")
	errOverruns    = errors.New("executive: more overruns in a row than the rig's max_overruns (see 'tidelock doctor', or lengthen the frame)")
	errStopped     = errors.New("stopped by the bridge")
)

// Options set an executive's pace.
type Options struct {
	Frame    time.Duration // logical time from frame to frame
	Speed    float64       // logical time for each unit of wall time; zero means 1
	Lockstep bool          // no clock: a frame follows as soon as the devices have answered
	// MaxOverruns is how many overruns in a row an encounter survives. Zero sets no limit.
	MaxOverruns int
}

type executive struct {
	Options
	link    *control.Link
	devices Devices
	model   Model
	machine *machine

	frame       Frame
	pacer       Pacer
	period      time.Duration // in wall time
	publishStep int64         // frames
	shown       control.State
	looked      time.Duration
	overruns    int  // in a row
	full        bool // a ring had no room
	interrupted atomic.Bool

	frozen, overridden bool
	constants          []constant // for each signal

	in, out control.Message
	entry   control.Entry
}

// Serve runs encounters for the bridge until ctx ends or the bridge's process
// does. A device's fault ends only its encounter. Outputs are safe when it returns.
func Serve(ctx context.Context, link *control.Link, devices Devices, model Model, o Options) error {
	x := newExecutive(link, devices, model, o)
	defer context.AfterFunc(ctx, func() { x.interrupted.Store(true) })()
	err := shm.Guard(x.serve)
	_ = devices.Idle() // a device that cannot be reached goes safe by itself
	_ = shm.Guard(func() error { link.Beat(control.NotRunning); return nil })
	if errors.Is(err, errInterrupted) {
		return nil
	}
	return err
}

func newExecutive(link *control.Link, devices Devices, model Model, o Options) *executive {
	x := &executive{Options: o, link: link, devices: devices, model: model, machine: newMachine(o.Frame), constants: make([]constant, len(devices.Values()))}
	x.setSpeed(cmp.Or(o.Speed, 1))
	x.frame = Frame{Period: o.Frame, Values: devices.Values(), executive: x}
	return x
}

func (x *executive) serve() error {
	x.machine.becomeIdle()
	for {
		x.show()
		x.link.Commands.Wait(shm.Patience{Timeout: lookUp})
		if err := x.look(); err != nil {
			return err
		}
		got, err := x.link.Commands.Receive(&x.in)
		if err != nil {
			return err
		}
		if got && x.machine.begin(&x.in) {
			if err := x.encounter(); err != nil {
				return err
			}
			continue
		}
		if got {
			x.obey(&x.in)
		}
		_ = x.devices.Idle() // a device that is still away fails the next encounter
	}
}

// encounter runs one to its end, and returns an error only if the executive must end too.
func (x *executive) encounter() error {
	end, err := x.frames()
	_ = x.devices.Idle() // first of all; a fault in it shows again in the next encounter
	x.full = false
	if err != nil {
		end = x.frame.Time
		x.model.Stop(&x.frame)
	}
	x.machine.becomeIdle()
	x.record(control.Entry{Kind: control.Inputs, Number: x.machine.arrived})
	x.show()
	if err == nil || errors.Is(err, errStopped) {
		x.report(control.Ended, 0, end, nil)
		return nil
	}
	x.fail(err)
	if errors.Is(err, ErrBridgeLost) || errors.Is(err, errInterrupted) {
		return err
	}
	return nil
}

func (x *executive) fail(cause error) {
	text := []byte(cause.Error())
	x.report(control.Failed, 0, x.frame.Time, control.Values(nil).With(control.Cause, text[:min(len(text), control.MaxMessage/2)]))
}

func (x *executive) frames() (end time.Duration, err error) {
	x.frame.Number, x.frame.Time, x.overruns = 0, x.machine.start, 0
	x.show()
	x.devices.Begin()
	if err := x.model.Begin(&x.frame, x.in.Values); err != nil {
		return 0, err
	}
	for over := false; !over && err == nil; {
		over, end, err = x.step()
	}
	return end, err
}

// step is the whole of a frame.
func (x *executive) step() (over bool, end time.Duration, err error) {
	f, m := &x.frame, x.machine
	if err := x.awaitResume(); err != nil {
		return false, 0, err
	}
	if err := x.awaitInputs(); err != nil {
		return false, 0, err
	}
	start, late, err := x.awaitClock()
	if err != nil {
		return false, 0, err
	}

	f.Number, f.Time, f.Publish = m.frame, m.time(), m.frame%x.publishStep == 0
	if err := x.devices.Read(); err != nil {
		return false, 0, err
	}
	if err := x.applyInputs(); err != nil {
		return false, 0, err
	}
	m.becomeSimulating()
	over, end = x.model.Step(f)
	x.setConstants()
	if err := x.devices.Write(f.Number); err != nil {
		return false, 0, err
	}
	done := Now()

	var overrun bool
	var slip time.Duration
	if !x.Lockstep {
		overrun, slip = x.pacer.Done(done)
	}
	x.show()
	x.record(control.Entry{Kind: control.Frame, Start: start, Late: late, Work: done - start, Overrun: overrun, Values: f.Values})
	if slip > 0 {
		x.record(control.Entry{Kind: control.Slipped, Late: slip})
	}
	m.frame++
	if x.overruns++; !overrun {
		x.overruns = 0
	}
	switch {
	case x.full:
		err = errRingFull
	case over:
	case x.MaxOverruns > 0 && x.overruns > x.MaxOverruns:
		err = errOverruns
	case done-x.looked > lookUp:
		err = x.look()
	}
	return over, end, err
}

// awaitInputs returns when the next frame has what it needs: its inputs and, in
// lockstep, the devices' answers.
func (x *executive) awaitInputs() error {
	for x.Lockstep {
		answered, err := x.devices.Await()
		if answered {
			break
		}
		if err = errors.Join(err, x.look(), x.receive()); err != nil {
			return err
		}
	}
	for {
		if err := x.receive(); err != nil || x.machine.mayRun(x.Lockstep) {
			return err
		}
		if !x.machine.hasRoom() { // more inputs are due than can wait
			x.frame.Time = x.machine.time()
			if err := x.applyInputs(); err != nil {
				return err
			}
			continue
		}
		x.link.Inputs.Wait(shm.Patience{Timeout: time.Millisecond})
		if err := errors.Join(x.look(), x.devices.Hold()); err != nil { // a feed may take its time
			return err
		}
	}
}

func (x *executive) awaitClock() (start, late time.Duration, err error) {
	if x.Lockstep {
		return Now(), 0, nil
	}
	if x.machine.frame == 0 {
		x.pacer = NewPacer(x.period)
	}
	for due := false; !due && err == nil; {
		if start, late, due = x.pacer.Wait(); !due {
			err = errors.Join(x.look(), x.devices.Hold(), x.receive())
		}
	}
	return start, late, err
}

// receive obeys commands, and queues the inputs that there is room for.
func (x *executive) receive() error {
	for {
		got, err := x.link.Commands.Receive(&x.in)
		if got && x.machine.stops(&x.in) {
			return errStopped
		} else if got {
			x.obey(&x.in)
		}
		if !got && err == nil && x.machine.hasRoom() {
			// A replay must know of it even if a revision withdraws it unapplied.
			if got, err = x.link.Inputs.Receive(&x.in); got && x.machine.accept(&x.in) {
				x.frame.Number, x.frame.Time = x.machine.frame, x.machine.time()
				x.record(control.Entry{Kind: control.LateInput, Number: x.machine.arrived - 1})
			}
		}
		if !got {
			return err
		}
	}
}

// applyInputs takes in more only if some may have been waiting for room: a
// revision must not come between two inputs of one frame.
func (x *executive) applyInputs() error {
	err := x.receive()
	for err == nil {
		full, in := !x.machine.hasRoom(), x.machine.due()
		if in == nil {
			break
		}
		x.show()
		if err = x.model.Apply(&x.frame, &in.Message); err == nil && full {
			err = x.receive()
		}
	}
	return err
}

// look tells the bridge that the executive lives, and sees whether it should go on.
func (x *executive) look() error {
	runtime.Gosched() // a signal's goroutine needs the one processor
	x.looked = Now()
	x.link.Beat(x.machine.state)
	switch {
	case x.interrupted.Load():
		return errInterrupted
	case !x.link.Intact():
		return shm.ErrCorrupt
	case x.link.Peer() == shm.Dead:
		return ErrBridgeLost
	}
	return nil
}

// show makes a change of state known.
func (x *executive) show() {
	if state := x.machine.state; state != x.shown {
		x.shown = state
		x.link.Beat(state)
		x.record(control.Entry{Kind: control.Entered, Number: int64(state), Start: Now()})
	}
}

func (x *executive) record(e control.Entry) {
	x.entry = e
	x.entry.Encounter, x.entry.Frame, x.entry.Time = x.machine.encounter, x.frame.Number, x.frame.Time
	for !x.link.Journal.Write(&x.entry) && x.awaitRoom(x.link.Journal.Ring) {
	}
}

func (x *executive) report(kind control.Kind, object uint32, at time.Duration, values control.Values) {
	x.out = control.Message{Kind: kind, Encounter: x.machine.encounter, Object: object, Time: at, Values: values}
	for !x.link.Reports.Send(&x.out) && x.awaitRoom(x.link.Reports.Ring) {
	}
}

// awaitRoom reports whether to try again. A frame on the wall clock cannot
// wait, so there a full ring is a fault.
func (x *executive) awaitRoom(ring *shm.Ring) bool {
	if !x.Lockstep && x.machine.active() || x.look() != nil {
		x.full = true
		return false
	}
	ring.WaitRoom(shm.Patience{Timeout: lookUp})
	return true
}
