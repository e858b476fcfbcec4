package replay

import (
	"context"
	"errors"
	"math"
	"strconv"
	"sync"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/hwil"
	"github.com/tidelock/tidelock/internal/base/aligned"
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/control"
)

var errRecordedFault = errors.New("the recorded encounter failed here")

// An executive is the real one, in lockstep on a goroutine, between recorded
// devices and a port that repeats the recorded faults and late inputs.
type executive struct {
	*hwil.SharedPort
	loggedDevices
	stop func()

	start  time.Duration // of the encounter, for the port
	inputs int64         // that it has passed on
}

func startExecutive(log *runlog.Log, of runlog.Rig, abort func(error)) (*executive, error) {
	rig, err := drivers.ParseRig("the log's rig", []byte(of.Text))
	if err != nil {
		return nil, err
	}
	p, err := plant.ForEncounters(rig)
	if err != nil {
		return nil, err
	}
	far, near := control.Pair()
	x := &executive{SharedPort: hwil.NewSharedPort(near, time.Minute)}
	x.rig, x.signals, x.period, x.frames, x.abort = rig, of.Signals, of.Frame, log.Cursor(), abort
	x.places, x.logged = log.Run.Places(of), len(log.Run.Signals)
	x.values, x.plant, x.overrides = make([]float64, len(rig.Signals())), p, overrides{}

	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		abort(rtexec.Serve(ctx, far, &x.loggedDevices, p.Model, rtexec.Options{Frame: x.period, Lockstep: true}))
	})
	running.Go(func() {
		var e control.Entry
		for ctx.Err() == nil {
			if got, _ := near.Journal.Read(&e); !got { // the logged devices have compared the frames already
				time.Sleep(2 * time.Millisecond)
			}
		}
	})
	x.stop = func() {
		cancel()
		near.Commands.Send(&control.Message{Kind: control.Stop}) // wakes it
		running.Wait()
		x.Close()
		far.Close()
		near.Close()
	}
	return x, nil
}

func (x *executive) expect(r *recorded) {
	x.done.Store(0)
	x.want.Store(r)
}

// Send holds a late input back until its frame, and lets the frames before it run.
func (x *executive) Send(m *control.Message) bool {
	want, input := x.want.Load(), *m
	switch {
	case m.Kind == control.Stop: // the recorded frames end by themselves
		return true
	case m.Kind == control.Begin:
		x.start, x.inputs = m.Time, 0
		if want.inputs == 0 {
			input.Until = control.Forever
		}
		return x.SharedPort.Send(&input)
	case x.inputs >= want.inputs: // it came after the end
		return true
	case x.done.Load() < want.late[x.inputs]:
		return false
	case x.inputs+1 == want.inputs:
		input.Until = control.Forever
	case want.late[x.inputs+1] > 0:
		input.Until = x.start + time.Duration(want.late[x.inputs+1])*x.period - 1
	}
	sent := x.SharedPort.Send(&input)
	if sent {
		x.inputs++
	}
	return sent
}

// Receive fails an encounter that failed in the record, even if the executive had finished it.
func (x *executive) Receive(m *control.Message) (bool, error) {
	got, err := x.SharedPort.Receive(m)
	if got && m.Kind == control.Ended && x.want.Load().Play == nil {
		m.Kind, m.Values = control.Failed, control.Values(nil).With(control.Cause, []byte(errRecordedFault.Error()))
	} else if got && m.Kind == control.Ended && x.want.Load().Play.Suspect != "" {
		m.Values = control.Values(nil).With(control.Suspect, []byte(x.want.Load().Play.Suspect))
	}
	return got, err
}

// loggedDevices are rtexec.Devices from a log. It gives each frame the recorded inputs,
// and compares its outputs with the recorded ones.
type loggedDevices struct {
	rig     *drivers.Rig
	plant   *plant.Plant
	signals signals.Table
	places  []int // of its signals among those of a logged frame
	logged  int   // how many those are
	period  time.Duration
	frames  *mcap.Cursor
	abort   func(error)

	want atomic.Pointer[recorded]
	done aligned.Int64 // frames of this encounter

	overrides   overrides
	values      []float64
	frame, wide control.Entry // with the rig's signals, and with the log's
	ahead       bool          // frame has been read, and not yet used
	active      bool
}

func (t *loggedDevices) Values() []float64    { return t.values }
func (t *loggedDevices) Hold() error          { return nil }
func (t *loggedDevices) Begin()               { t.active = true }
func (t *loggedDevices) Await() (bool, error) { return true, nil }

// peek reports whether the log has another frame of this encounter.
func (t *loggedDevices) peek() bool {
	number := uint32(t.want.Load().Number)
	for !t.ahead || t.frame.Encounter < number {
		m := t.frames.Next()
		if m == nil {
			return false
		}
		if m.Topic == runlog.TopicExecutive {
			t.overrides.take(m, t.plant)
		}
		if t.ahead = m.Topic == runlog.TopicFrames && runlog.ReadFrame(m, t.logged, &t.wide); t.ahead {
			t.frame.Encounter, t.frame.Frame, t.frame.Values = t.wide.Encounter, t.wide.Frame, t.frame.Values[:0]
			for _, place := range t.places {
				t.frame.Values = append(t.frame.Values, t.wide.Values[place])
			}
		}
	}
	return t.frame.Encounter == number
}

func (t *loggedDevices) differs(signal, recorded, replayed string) error {
	want := t.want.Load()
	d := &Difference{want.Number, (want.Start + time.Duration(t.done.Load())*t.period).Seconds(), signal, recorded, replayed}
	t.abort(d)
	return d
}

func (t *loggedDevices) Read() error {
	switch has := t.peek() && t.frame.Frame == t.done.Load(); {
	case !has && t.want.Load().Play == nil:
		return errRecordedFault
	case !has:
		return t.differs("the frame", "none", "one")
	}
	t.ahead = false
	t.plant.Replay(t.frame.Values)
	for i := range t.values {
		if t.values[i] = t.frame.Values[i]; t.signals[i].Computed() {
			t.values[i] = math.NaN()
		}
	}
	return nil
}

func (t *loggedDevices) Write(int64) error {
	t.overrides.apply(t.values)
	t.rig.Carry(t.values)
	all := t.plant.Record(t.values)
	for i, s := range t.signals {
		if got, want := all[i], t.frame.Values[i]; got != want && s.Computed() && !(math.IsNaN(got) && math.IsNaN(want)) {
			return t.differs(s.FullName(), number(want), number(got))
		}
	}
	t.done.Inc()
	return nil
}

func number(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }

func (t *loggedDevices) Idle() error {
	if t.active && t.want.Load().Play != nil && t.peek() {
		_ = t.differs("the frame", "one", "none") // it has aborted the replay
	}
	t.active = false
	return nil
}
