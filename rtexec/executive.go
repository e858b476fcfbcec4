package rtexec

import (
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
	errStopped     = errors.New("stopped by the bridge")
)

// Options set an executive's pace.
type Options struct {
	Frame    time.Duration // logical time from frame to frame
	Speed    float64       // logical time for each unit of wall time; zero means 1
	Lockstep bool          // no clock: a frame follows as soon as the devices have answered
	// MaxOverruns is how many overruns in a row an encounter survives. Zero sets no limit.
	MaxOverruns int
	// Lead is how long before its due time a frame reads the devices and starts its work, up to three
	// quarters of the period. Zero lets it adapt to the work, and a negative one means none.
	Lead time.Duration
}

type executive struct {
	frameLoop
	link      *control.Link
	model     Model
	recorder  recordingModel // these three are the model again, or nil
	waiter    waitingModel
	overrider overridingModel
	machine   *machine
	real      realDevices // nil for a recording
	console   []byte
	beat      func() // made once, since an encounter allocates nothing

	frame       Frame
	end         time.Duration // since when the model says that the encounter is over
	publishStep int64         // frames
	shown       control.State
	looked      time.Duration
	full        bool // a ring had no room
	interrupted atomic.Bool

	frozen    bool
	steps     uint32     // frames that may run although it is frozen
	overrides []override // for a model that takes none itself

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
	x := &executive{link: link, model: model, machine: newMachine(o.Frame), overrides: make([]override, 0, len(devices.Values()))}
	x.frameLoop = newFrameLoop(o, devices, x)
	x.setPublishStep()
	x.real, _ = devices.(realDevices)
	x.beat = func() { link.Beat(x.machine.state) }
	x.console = make([]byte, 0, control.MaxMessage)
	x.recorder, _ = model.(recordingModel)
	x.waiter, _ = model.(waitingModel)
	x.overrider, _ = model.(overridingModel)
	x.frame = Frame{Period: o.Frame, Values: devices.Values(), executive: x}
	return x
}

func (x *executive) serve() error {
	x.machine.becomeIdle()
	x.recordConsole() // what a board has printed as it booted belongs to no encounter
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
		x.recordConsole()
	}
}

// encounter runs one to its end, and returns an error only if the executive must end too.
func (x *executive) encounter() error {
	err := x.frames()
	_ = x.devices.Idle() // first of all; a fault in it shows again in the next encounter
	values, finishErr := x.finish()
	x.full = false
	if err != nil {
		x.end = x.frame.Time
		x.model.Stop(&x.frame)
	}
	x.machine.becomeIdle()
	x.record(control.Entry{Kind: control.Inputs, Number: x.machine.arrived})
	x.show()
	if errors.Is(err, errStopped) {
		err = nil
	}
	if err = errors.Join(finishErr, err); err == nil {
		x.report(control.Ended, 0, x.end, values)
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

func (x *executive) frames() error {
	x.frame.Number, x.frame.Time, x.frame.failure = 0, x.machine.start, nil
	x.show()
	x.forgetUnderlying()
	x.devices.Begin()
	if err := x.model.Begin(&x.frame, x.in.Values); err != nil {
		return err
	}
	return x.run()
}

func (x *executive) attend() error { return errors.Join(x.look(), x.receive()) }

func (x *executive) awaitInputs() error {
	if err := x.awaitResume(); err != nil {
		return err
	}
	if err := x.awaitModel(); err != nil {
		return err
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

func (x *executive) awaitModel() error {
	for x.waiter != nil {
		ready, err := x.waiter.Ready()
		if ready || err != nil {
			return err
		}
		if err := errors.Join(x.attend(), x.devices.Hold()); err != nil {
			return err
		}
	}
	return nil
}

func (x *executive) compute(number int64) (last bool, err error) {
	f := &x.frame
	f.Number, f.Time, f.Publish = number, x.machine.time(), number%x.publishStep == 0
	if err := x.applyInputs(); err != nil {
		return false, err
	}
	x.machine.becomeSimulating()
	x.overrideInputs()
	last, x.end = x.model.Step(f)
	x.overrideOutputs()
	return last, f.failure
}

func (x *executive) finished(t frameTiming) error {
	x.noteOverrides()
	values := x.frame.Values
	if x.recorder != nil {
		values = x.recorder.Record(values)
	}
	x.show()
	x.record(control.Entry{Kind: control.Frame, Start: t.start, Late: t.late, Work: t.work, OutputLate: t.outputLate, Overrun: t.overrun, Values: values})
	x.recordConsole()
	if t.slip > 0 {
		x.record(control.Entry{Kind: control.Slipped, Late: t.slip})
	}
	x.machine.frame++
	x.steps -= min(x.steps, 1)
	switch {
	case x.full:
		return errRingFull
	case t.done-x.looked > lookUp && !t.last:
		return x.look()
	}
	return nil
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
