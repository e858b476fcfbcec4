package encounter

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/core"
)

// repeatTolerance is how far an actuation may move when its encounter is played again, unless two frames are longer.
const repeatTolerance = 50 * time.Millisecond

// A repeatable is a script, with the play that the results rest on.
type repeatable struct {
	script *core.Script
	play   *core.Play
}

// noteForRepeat keeps the first plays that a run uses. One for which the operator has set a constant cannot be played again.
func (r *run) noteForRepeat(e *pendingEncounter) {
	known := func(x repeatable) bool { return x.play == e.play }
	if !r.constantSet && len(r.repeatable) < r.Repeats && e.play.Suspect == "" && !slices.ContainsFunc(r.repeatable, known) {
		r.repeatable = append(r.repeatable, repeatable{e.script, e.play})
	}
}

// repeat plays encounters a second time. Where there are fewer plays than repeats, it goes round them.
func (s *rigState) repeat(ctx context.Context, o Options, frame time.Duration, result *Result) error {
	for i := 0; i < min(o.Repeats, s.encounters) && len(s.repeatable) > 0; i++ {
		first := s.repeatable[i%len(s.repeatable)]
		j := &job{script: first.script, pool: s.pool.nameFor(first.script.Mine)}
		s.pool.reserve(j)
		after, err := s.pool.borrow(ctx, j.rig, o)
		if err != nil {
			return err
		}
		h := s.prepare(j.rig, first.script, first.play.Sample)
		record := handoverRecord(h, j.rig)
		record.Repeat = true
		if err = report(o.Recorder, record); err == nil {
			err = j.rig.core.Run(ctx, h, func(time.Duration) error { return nil })
			conclude(h, err, o.Strict)
			err = cmp.Or(err, report(o.Recorder, ended(record, h)))
		}
		s.pool.release(j, nil)
		if after(); err != nil {
			return err
		}
		result.Repeats++
		if how := differs(first.play, h, max(repeatTolerance, 2*frame)); how != "" {
			result.Unrepeated = append(result.Unrepeated, fmt.Sprintf("%s with %s at %.1f s %s", h.Mine, h.Ships[0], h.Start.Seconds(), how))
		}
	}
	return nil
}

// differs says how a second handover's answers depart from the first play's, or is empty.
func differs(first *core.Play, second *core.Handover, tolerance time.Duration) string {
	near := func(a, b core.Actuation) bool { return a.Visit == b.Visit && (a.Time-b.Time).Abs() <= tolerance }
	switch {
	case second.Fault != "":
		return "failed the second time: " + second.Fault
	case slices.EqualFunc(first.Actuations, second.Play.Actuations, near):
		return ""
	}
	return fmt.Sprintf("gave %s, and then %s", actuationWords(first), actuationWords(&second.Play))
}

func actuationWords(p *core.Play) string {
	if len(p.Actuations) == 0 {
		return "no actuation"
	}
	times := convert(p.Actuations[:min(len(p.Actuations), 5)], func(a core.Actuation) string { return fmt.Sprintf("+%.3f s", a.Time.Seconds()) })
	if len(p.Actuations) == 1 {
		return "an actuation at " + times[0]
	}
	return fmt.Sprintf("%d actuations from %s", len(p.Actuations), strings.Join(times, ", "))
}
