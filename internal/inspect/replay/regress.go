package replay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/control"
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

// A Regression plays every output that a log has recorded into a rig's devices.
type Regression struct {
	Warn func(code, message string) // may be nil

	log       *runlog.Log
	tolerance Tolerances
	speed     float64
	bank      *drivers.Bank
	met       bool
	live      signals.Table
	played    runlog.Rig // that of the recorded encounter
	outputs   [][2]int   // places in the bank, and in the log
	answers   []*answer
}

// An answer is one input signal, as recorded and as replayed.
type answer struct {
	signal         signals.Signal
	recorded, live series
}

// place finds a field, of the same device if there is one.
func place(table signals.Table, like signals.Signal) int {
	if i := table.Find(like.Device, like.Name, like.In); i >= 0 {
		return i
	}
	return table.Find("", like.Name, like.In)
}

// NewRegression matches the rig's signals with the log's by name, and opens the devices.
func NewRegression(log *runlog.Log, rig *drivers.Rig, speed float64, t Tolerances) (r *Regression, err error) {
	if log.Run == nil || log.Run.Signals == nil {
		return nil, fmt.Errorf("%s has no frames to play", log.Path)
	}
	r = &Regression{log: log, tolerance: t, speed: speed, live: plant.Fields(rig)}
	rigs := log.Run.AllRigs()
	first := slices.IndexFunc(rigs, func(of runlog.Rig) bool { return of.Name == rig.Name })
	if first < 0 && slices.ContainsFunc(rigs, func(of runlog.Rig) bool { return of.Name != rigs[0].Name }) {
		return nil, fmt.Errorf(`%s has rigs of several names, and none is %q: set "name" in the rig's file to that of the rig whose encounters it is to play`, log.Path, rig.Name)
	}
	pool := rigs[max(first, 0)].Name
	for _, of := range rigs {
		if of.Name == pool && err == nil {
			err = r.match(of)
		}
	}
	if err == nil {
		r.bank, err = drivers.Open(rig, r.played.Frame)
	}
	return r, err
}

// match pairs the live signals with those of one recorded rig.
func (r *Regression) match(played runlog.Rig) error {
	r.played, r.outputs, r.answers = played, nil, nil
	live, recorded, run := r.live, played.Signals, r.log.Run
	watch := func(table signals.Table, at int) series {
		return series{value: at, answered: table.Find(table[at].Device, signals.Answered, true)}
	}
	for i, s := range live {
		switch from := place(recorded, s); {
		case s.InEncounter().Computed() && from < 0:
			return fmt.Errorf("device %q is sent %q, which the log has not recorded", s.Device, s.Name)
		case from >= 0 && s.Source != signals.FromProtocol && !s.In:
			r.outputs = append(r.outputs, [2]int{i, run.Place(played, from)})
		case from >= 0 && s.Source == signals.FromDevice && !s.IsAge():
			logged := watch(recorded, from)
			logged.value, logged.answered = run.Place(played, logged.value), run.Place(played, logged.answered)
			r.answers = append(r.answers, &answer{s, logged, watch(live, i)})
		}
	}
	if r.answers == nil {
		return errors.New("the rig receives no signal that the log has recorded, so nothing can be compared")
	}
	for name := range r.tolerance.Values {
		if !slices.ContainsFunc(r.answers, func(a *answer) bool { return a.signal.Name == name }) {
			return fmt.Errorf("--tolerance: %q is not among the answers that are compared", name)
		}
	}
	return nil
}

// Run plays each finished encounter, or only one, and closes the devices.
func (r *Regression) Run(ctx context.Context, only int, done func(Case)) (report *Report, err error) {
	defer func() { err = errors.Join(err, r.bank.Close()) }()
	var table []float64 // the encounter's recorded outputs, frame by frame
	var ours bool       // the encounter is of the pool that the rig stands for
	return Tell(ctx, r.log, only, 0, Listener{
		Begun: func(h encounter.Handover) {
			played := r.log.Run.RigOf(h.Rig)
			table, ours = table[:0], played.Name == r.played.Name && r.match(played) == nil
		},
		Frame: func(_ *Encounter, f *control.Entry) error {
			for _, o := range r.outputs {
				table = append(table, f.Values[o[1]])
			}
			for _, a := range r.answers {
				a.recorded.note(f.Values)
			}
			return nil
		},
		Ended: func(e *Encounter) error {
			if !ours || e.Play == nil || e.Frames < 2 {
				return nil
			}
			began := time.Now()
			fault := r.play(ctx, e, table)
			if ctx.Err() != nil {
				return context.Cause(ctx)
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
}

// play sends an encounter's recorded outputs, and holds the last for as long as an answer may be late.
func (r *Regression) play(ctx context.Context, e *Encounter, table []float64) error {
	if !r.met {
		r.met = true
		if err := r.bank.Meet(ctx); err != nil {
			return err
		}
		for _, text := r.bank.ConsoleLine(); text != nil; _, text = r.bank.ConsoleLine() { // a board may greet as it boots
		}
	}
	time.Sleep(20 * time.Millisecond) // so that the devices see that they are idle
	frame, last, values := r.played.Frame, e.Frames-1, r.bank.Values()
	if e.Count > 0 && len(e.Play.Actuations) == e.Count {
		last-- // the recorded device ended the stimulus by firing, and this one may answer later
	}
	loop := rtexec.Loop{Options: rtexec.Options{Frame: frame, Speed: r.speed}, Devices: r.bank, Tasks: []rtexec.Task{{Run: func(now time.Duration) {
		for _, a := range r.answers {
			a.live.note(values)
		}
		row := table[int(min(int64(now/frame), last))*len(r.outputs):]
		for i, o := range r.outputs {
			values[o[0]] = row[i]
		}
	}}}}
	_, err := loop.Run(ctx, time.Duration(e.Frames+1)*frame+r.tolerance.Time.Truncate(frame))
	suspect := r.bank.Suspect()
	if suspect != "" && err == nil {
		r.warn("suspect", fmt.Sprintf("encounter %d is suspect: %s", e.Number, suspect))
	}
	if e.Play.Suspect != "" {
		r.warn("suspect", fmt.Sprintf("encounter %d was suspect when it was recorded: %s", e.Number, e.Play.Suspect))
	}
	for _, w := range r.bank.Warnings() {
		r.warn(w.Code, w.Message)
	}
	for device, text := r.bank.ConsoleLine(); text != nil; device, text = r.bank.ConsoleLine() {
		r.warn("console", fmt.Sprintf("device %q sent text by the end of encounter %d: %q", device, e.Number, text))
	}
	return err
}

func (r *Regression) warn(code, message string) {
	if r.Warn != nil {
		r.Warn(code, message)
	}
}

func (r *Regression) compare(e *Encounter) (first *Difference) {
	frame := r.played.Frame
	for _, a := range r.answers {
		at, differs := departure(&a.recorded, &a.live, int64(r.tolerance.Time/frame), r.tolerance.Values[a.signal.Name], e.Frames)
		if when := (e.Start + time.Duration(at)*frame).Seconds(); differs && (first == nil || when < first.Time) {
			first = &Difference{e.Number, when, a.signal.FullName(), number(a.recorded.at(at)), number(a.live.at(at))}
		}
	}
	return first
}
