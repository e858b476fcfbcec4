package encounter

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/core"
	"github.com/tidelock/tidelock/optimistic"
)

const (
	// maxForeseen is how many encounters one forecast looks ahead.
	maxForeseen = 256
	// maxFramesAhead bounds the plays that have ended and wait to be needed, because their frames wait in memory.
	maxFramesAhead = 500_000
)

// A lookahead keeps idle rigs busy. A forecast lists the scripts that the run will need, and
// other goroutines play them. The run itself goes on as with one rig, and finds some of its plays
// done. So it needs the same plays in the same order, and a wrong forecast costs only an idle rig's time.
//
// The pool's lock guards all of it.
type lookahead struct {
	playing        context.Context // of the jobs; nil unless rigs may play ahead
	stop           context.CancelFunc
	strict, halted bool
	running        sync.WaitGroup
	answers        map[playID]*core.Play // all that are known, for the forecast
	foreseen       []*job                // in the order of need, and perhaps several of one id
	started        []*job                // that the run has yet to need
	stale          bool                  // a new forecast would know more
	more           bool                  // the latest stopped at maxForeseen
	doubted        optimistic.Set        // the lanes in which a play has belied the forecast since it began
}

var errFarEnough = errors.New("far enough ahead")

// allowAhead lets the rigs play ahead until finishAhead, if there are several and all can.
func (p *rigPool) allowAhead(ctx context.Context, o Options, known map[playID]*core.Play) {
	able := !slices.ContainsFunc(p.rigs, func(r *rig) bool { return r.Ahead == nil })
	if len(p.rigs) > 1 && able && !o.Live && !o.PublishAll && o.Recorded == nil && o.Store == nil {
		p.playing, p.stop = context.WithCancel(ctx)
		p.answers, p.strict = maps.Clone(known), o.Strict
	}
}

// finishAhead stops the rigs that play ahead, and returns the jobs that the run has not needed.
func (p *rigPool) finishAhead() (unused []*job) {
	if p.haltAhead(); p.stop != nil {
		p.stop()
	}
	p.running.Wait()
	unused, p.started = p.started, nil
	return unused
}

// haltAhead starts no further job. An order calls for that, since no forecast knows it.
func (p *rigPool) haltAhead() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.halted = true
}

// foresee forecasts a batch again and again, until ctx ends.
func (p *rigPool) foresee(ctx context.Context, forecast func(plays map[playID]*core.Play) *run) {
	defer context.AfterFunc(ctx, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.changed.Broadcast()
	})()
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.stale = true; ctx.Err() == nil && !p.halted; {
		if !p.stale && (!p.more || len(p.foreseen) > maxForeseen/4) {
			p.changed.Wait()
			continue
		}
		known := maps.Clone(p.answers)
		p.stale, p.doubted = false, optimistic.Set{}
		p.mu.Unlock()
		began, f := time.Now(), forecast(maps.Clone(known))
		var jobs []*job
		f.answered = func(e *pendingEncounter) error {
			if j := f.jobFor(e); known[j.id] == nil {
				j.guessed, jobs = len(e.play.Actuations), append(jobs, j)
			}
			if len(jobs) == maxForeseen {
				return errFarEnough
			}
			return nil
		}
		err := f.simulate(ctx) // the real run meets the same error, if it is real
		p.mu.Lock()
		p.foreseen, p.more = jobs, errors.Is(err, errFarEnough)
		p.prune()
		p.dispatch()
		p.mu.Unlock()
		select { // it leaves the host to the rigs for half of the time
		case <-time.After(time.Since(began)):
		case <-ctx.Done():
		}
		p.mu.Lock()
	}
	p.foreseen = nil
}

// learn takes a finished handover. A detonation belies the forecast too, which guessed its time.
func (p *rigPool) learn(j *job, h *core.Handover) {
	if p.playing == nil {
		return
	}
	actuations := len(h.Play.Actuations)
	if h.Fault == "" {
		p.answers[j.id] = &h.Play
	}
	for _, k := range p.foreseen {
		if k.id == j.id && (h.Fault != "" || actuations != k.guessed || actuations == h.Count) {
			p.doubted, p.stale = p.doubted.Or(k.lanes), true
		}
	}
	if !slices.ContainsFunc(p.foreseen, func(k *job) bool { return k.id == j.id }) {
		p.doubted, p.stale = p.doubted.Or(j.lanes), true
	}
	p.prune()
}

func (p *rigPool) prune() {
	p.foreseen = slices.DeleteFunc(p.foreseen, func(j *job) bool { return p.answers[j.id] != nil || j.lanes.AndNot(p.doubted).Empty() })
}

// dispatch starts the foreseen jobs that rest on no other, as far as rigs are free.
func (p *rigPool) dispatch() {
	if p.playing == nil || p.halted || p.playing.Err() != nil || p.wanted != nil {
		return
	}
	var waiting time.Duration
	for _, j := range p.started {
		if j.done {
			waiting += max(j.handover.Play.End, 100*p.world.Frame) // its other records weigh as much as some frames
		}
	}
	if waiting/p.world.Frame > maxFramesAhead {
		return
	}
	for i, j := range p.foreseen {
		same := func(k *job) bool { return k != nil && k.id == j.id }
		r := p.free(j)
		if r == nil || slices.ContainsFunc(p.started, same) || slices.ContainsFunc(p.foreseen[:i], j.follows) ||
			slices.ContainsFunc(p.rigs, func(r *rig) bool { return same(r.job) }) {
			continue
		}
		j = new(*j)
		j.rig, j.handover, r.job, p.started = r, r.core.Prepare(j.script, j.id.sample), j, append(p.started, j)
		p.running.Go(func() { p.playAhead(j) })
	}
}

func (p *rigPool) playAhead(j *job) {
	h, r := j.handover, j.rig
	record := handoverRecord(h, r)
	record.Ahead = h.Label
	if j.err = r.Ahead(record); j.err == nil {
		j.err = r.core.Run(p.playing, h, func(time.Duration) error { return nil })
	}
	conclude(h, j.err, p.strict)
	j.err = cmp.Or(r.Ahead(ended(record, h)), j.err)
	if errors.Is(j.err, context.Canceled) {
		h = nil // it was stopped, and the rig is not at fault
	}
	p.release(j, h)
}

// adopt gives a job that was played ahead the next number, and tells the recorder of it.
func (s *rigState) adopt(j *job, to Recorder, unused bool) error {
	s.number++
	j.handover.Number = s.number
	record := handoverRecord(j.handover, j.rig)
	record.Ahead, record.Unused = j.handover.Label, unused
	return cmp.Or(report(to, record), report(to, ended(record, j.handover)))
}
