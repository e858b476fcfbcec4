package replay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/control"
	"github.com/tidelock/tidelock/shm"
)

// Tolerances say how far a device's answers may be from the recorded ones.
type Tolerances struct {
	Time   time.Duration
	Values map[string]float64 // by signal; zero for the rest
}

// A Case is one encounter, played into a device.
type Case struct {
	Encounter  int
	Mine       string
	Took       time.Duration
	Difference *Difference // the first
	Fault      string
}

// A Regression plays a log's stimulus into a rig's devices.
type Regression struct {
	log       *runlog.Log
	tolerance Tolerances
	speed     float64
	bank      *drivers.Bank
	met       bool
	outputs   [][2]int // places in the bank, and in the log
	answers   []*answer
}

// An answer is one input signal, as recorded and as replayed.
type answer struct {
	signal         drivers.Signal
	recorded, live series
}

// place finds a signal, of the same device if there is one.
func place(signals []drivers.Signal, like drivers.Signal) int {
	if i := slices.Index(signals, like); i >= 0 {
		return i
	}
	return slices.IndexFunc(signals, func(s drivers.Signal) bool { return s.Name == like.Name && s.In == like.In })
}

// NewRegression matches the rig's signals with the log's by name, and opens the devices.
func NewRegression(log *runlog.Log, rig *drivers.Rig, speed float64, t Tolerances) (r *Regression, err error) {
	if log.Run == nil || log.Run.Signals == nil {
		return nil, fmt.Errorf("%s has no frames to play", log.Path)
	}
	r = &Regression{log: log, tolerance: t, speed: speed}
	live, recorded := rig.Signals(), log.Run.Signals
	watch := func(signals []drivers.Signal, at int) series {
		return series{value: at, answered: place(signals, drivers.Signal{Device: signals[at].Device, Name: drivers.Answered, In: true})}
	}
	for i, s := range live {
		switch from := place(recorded, s); {
		case modelled(s) && from < 0:
			return nil, fmt.Errorf("device %q is sent %q, which the log has not recorded", s.Device, s.Name)
		case modelled(s):
			r.outputs = append(r.outputs, [2]int{i, from})
		case s.In && from >= 0 && !slices.Contains([]string{drivers.Encounter, drivers.Sequence, drivers.Answered}, s.Name):
			r.answers = append(r.answers, &answer{s, watch(recorded, from), watch(live, i)})
		}
	}
	if r.answers == nil {
		return nil, errors.New("the rig receives no signal that the log has recorded, so nothing can be compared")
	}
	for name := range t.Values {
		if !slices.ContainsFunc(r.answers, func(a *answer) bool { return a.signal.Name == name }) {
			return nil, fmt.Errorf("--tolerance: %q is not among the answers that are compared", name)
		}
	}
	r.bank, err = drivers.Open(rig, log.Run.Frame)
	return r, err
}

// Run plays each finished encounter, or only one, and closes the devices.
func (r *Regression) Run(ctx context.Context, only int, done func(Case)) (report *Report, err error) {
	defer func() { err = errors.Join(err, r.bank.Close()) }()
	var pacer rtexec.Pacer
	var began time.Time
	var fault error
	var last, beforeLast []float64
	report, err = Tell(ctx, r.log, only, 0, Listener{
		Frame: func(_ *Encounter, f *control.Entry) error {
			if f.Frame == 0 {
				fault = r.begin(ctx)
				began, pacer, last = time.Now(), rtexec.NewPacer(time.Duration(float64(r.log.Run.Frame)/r.speed)), nil
			}
			// One frame behind the log, since the last has no stimulus any more.
			if last != nil && fault == nil {
				fault = r.frame(&pacer, f.Frame-1, last)
			}
			for _, a := range r.answers {
				a.recorded.note(f.Values)
			}
			last, beforeLast = append(beforeLast[:0], f.Values...), last
			return context.Cause(ctx)
		},
		Ended: func(e *Encounter) error {
			defer r.bank.Idle() //nolint:errcheck // the next encounter meets the fault
			if e.Play == nil || e.Frames < 2 {
				return nil
			}
			// The device may answer later than the recorded one, which ended the stimulus by firing.
			if len(e.Play.Actuations) == e.Count {
				last = beforeLast
			}
			for n := e.Frames - 1; fault == nil && n <= e.Frames+int64(r.tolerance.Time/r.log.Run.Frame); n++ {
				fault = r.frame(&pacer, n, last)
			}
			c := Case{Encounter: e.Number, Mine: e.Mine, Took: time.Since(began)}
			if fault != nil {
				c.Fault = fault.Error()
			} else {
				c.Difference = r.compare(e)
			}
			done(c)
			return nil
		},
	})
	return report, err
}

// begin lets the devices see that they are idle, and then starts an encounter.
func (r *Regression) begin(ctx context.Context) error {
	for _, a := range r.answers {
		a.recorded.changes, a.live.changes = nil, nil
	}
	var err error
	if !r.met {
		r.met, err = true, r.bank.Meet(ctx)
	}
	time.Sleep(20 * time.Millisecond)
	r.bank.Begin()
	return err
}

func (r *Regression) frame(pacer *rtexec.Pacer, n int64, recorded []float64) error {
	for due := false; !due; {
		_, _, due = pacer.Wait()
	}
	defer func() { pacer.Done(rtexec.Now()) }()
	return shm.Guard(func() error {
		if err := r.bank.Read(); err != nil {
			return err
		}
		values := r.bank.Values()
		for _, a := range r.answers {
			a.live.note(values)
		}
		for _, o := range r.outputs {
			values[o[0]] = recorded[o[1]]
		}
		return r.bank.Write(n)
	})
}

func (r *Regression) compare(e *Encounter) (first *Difference) {
	frame := r.log.Run.Frame
	for _, a := range r.answers {
		at, differs := departure(&a.recorded, &a.live, int64(r.tolerance.Time/frame), r.tolerance.Values[a.signal.Name], e.Frames)
		if when := (e.Start + time.Duration(at)*frame).Seconds(); differs && (first == nil || when < first.Time) {
			first = &Difference{e.Number, when, a.signal.Device + "." + a.signal.Name, number(a.recorded.at(at)), number(a.live.at(at))}
		}
	}
	return first
}
