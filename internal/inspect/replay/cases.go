package replay

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/run/judge"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/control"
)

// VerifyCases verifies a direct run: each case has every frame, and the values that its digest says.
// With a model, or for a test, it also steps that on the recorded answers, and compares all that it computes.
func VerifyCases(ctx context.Context, log *runlog.Log, model *plant.Plant) (*Difference, error) {
	rig := &drivers.Rig{}
	if log.Run.Rig != "" {
		var err error
		if rig, err = drivers.ParseRig("the log's rig", []byte(log.Run.Rig)); err != nil {
			return nil, err
		}
	}
	var checks *judge.Judge
	if test := log.Run.Direct; test != nil && test.Test != nil && !test.Rejudged {
		var err error
		if model, err = plant.ForTest(test.Test, rig); err != nil {
			return nil, err
		}
		if !slices.Equal(model.Signals.Names(), log.Run.Signals.Names()) {
			return nil, fmt.Errorf("%s: its test has other signals than its frames", log.Path)
		}
		if checks, err = judge.New(test.Test, log.Run.Signals, log.Run.Frame, false); err != nil {
			return nil, err
		}
	}
	v := &caseVerifier{Run: log.Run, rig: rig, model: model, judge: checks, live: rtexec.Frame{Period: log.Run.Frame, Values: make([]float64, len(rig.Signals()))}}
	c := log.Cursor()
	for m := c.Next(); m != nil; m = c.Next() {
		var d *Difference
		switch {
		case m.Topic == runlog.TopicCases:
			d = v.takeCase(runlog.Decode[runlog.Case](m))
		case m.Topic == runlog.TopicVerdicts && v.judge != nil:
			d = v.takeVerdict(runlog.Decode[results.Case](m))
		case m.Topic == runlog.TopicExecutive && model != nil:
			overrides{}.take(m, model)
		case m.Topic == runlog.TopicFrames && runlog.ReadFrame(m, len(v.Signals), &v.frame):
			d = v.takeFrame()
		}
		if d != nil || ctx.Err() != nil {
			return d, context.Cause(ctx)
		}
	}
	if c.Damage != nil {
		return nil, fmt.Errorf("%s is damaged: %v", log.Path, c.Damage[0])
	}
	return nil, nil
}

type caseVerifier struct {
	*runlog.Run
	rig   *drivers.Rig
	model *plant.Plant // may be nil
	judge *judge.Judge // of a test

	current runlog.Case // as far as its frames have been read
	digest  runlog.Digest
	frame   control.Entry
	live    rtexec.Frame
}

func (v *caseVerifier) differs(what string, recorded, replayed any) *Difference {
	return &Difference{v.current.Number, (time.Duration(v.current.Frames) * v.Frame).Seconds(), what, fmt.Sprint(recorded), fmt.Sprint(replayed)}
}

func (v *caseVerifier) takeCase(c runlog.Case) *Difference {
	switch {
	case !c.Ended:
		v.current, v.digest = c, 0
		if v.judge != nil && c.Index >= 0 && c.Index < len(v.Direct.Test.Cases) {
			v.judge.Begin(v.Direct.Test.Cases[c.Index].Set)
		}
	case c.Frames != v.current.Frames:
		return v.differs("the number of frames", c.Frames, v.current.Frames)
	case c.Digest != v.digest.String():
		return v.differs("the digest", c.Digest, v.digest)
	default:
		v.current = c
	}
	return nil
}

func (v *caseVerifier) takeVerdict(recorded results.Case) *Difference {
	replayed := v.judge.End(v.current)
	replayed.Wall = recorded.Wall
	if !reflect.DeepEqual(recorded, replayed) {
		return v.differs("the verdict", text(recorded), text(replayed))
	}
	return nil
}

func (v *caseVerifier) takeFrame() *Difference {
	f := &v.frame
	if int(f.Encounter) != v.current.Number || f.Frame != v.current.Frames {
		return v.differs("the frame", f.Frame, v.current.Frames)
	}
	if v.model != nil {
		if d := v.stepModel(); d != nil {
			return d
		}
	}
	if v.judge != nil {
		v.judge.Frame(f.Values)
	}
	v.current.Frames++
	v.digest.Add(v.Signals, f.Values)
	return nil
}

func (v *caseVerifier) stepModel() *Difference {
	recorded, live := v.frame.Values, &v.live
	live.Number, live.Time = v.frame.Frame, v.frame.Time
	for i := range live.Values {
		if live.Values[i] = recorded[i]; v.Signals[i].Computed() {
			live.Values[i] = math.NaN()
		}
	}
	if live.Number == 0 {
		if err := v.model.Model.Begin(live, plant.BeginCase(v.current.Index)); err != nil {
			return v.differs("the model's start", "none", err)
		}
	}
	v.model.Replay(recorded)
	v.model.Model.Step(live)
	v.rig.Carry(live.Values)
	all := v.model.Record(live.Values)
	for i, s := range v.Signals {
		if got, want := all[i], recorded[i]; s.Computed() && got != want && !(math.IsNaN(got) && math.IsNaN(want)) {
			return v.differs(s.FullName(), number(want), number(got))
		}
	}
	return nil
}
