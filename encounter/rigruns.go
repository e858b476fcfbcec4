package encounter

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/tidelock/tidelock/encounter/internal/core"
	"github.com/tidelock/tidelock/encounter/internal/ledger"
	"github.com/tidelock/tidelock/encounter/internal/model"
	"github.com/tidelock/tidelock/optimistic"
)

// A rigRuns treats the rig as a slow function from scripts to plays, and
// remembers its results.
//
// When an encounter opens, the kernel predicts it to its end, as if neither this
// mine nor a later hardware mine fired. That gives the script. The play's
// actuations then enter the kernel as events. Only the detonation of another
// hardware mine can make the script wrong; when one commits, every open
// encounter in its lanes is scripted again. If the script has changed, another
// play supplies the answers from there on, and those that are committed stand.
type rigRuns struct {
	open    []*pendingEncounter         // by start
	history map[int][]optimistic.Output // of each mine that has an open bout
	shared  map[playID]optimistic.Set   // the lanes that took each play, where there are several samples
	trials  map[laneKey][]trial
	tokens  int64
	refused []ledger.OpenPassage // that opened a declined encounter, of which the bridge has yet to hear
	*rigState
}

// A rigState is what lasts from one batch of a campaign to the next.
type rigState struct {
	pool    *rigPool
	plays   map[playID]*core.Play
	suspect map[playID][]*core.Play // known plays that serve once each
	told    map[*core.Play]*toldPlay
	number  int // of the latest handover

	repeatable  []repeatable
	constantSet bool

	encounters, runs, fallbacks int
}

type playID struct {
	key    string
	sample int
}

// A pendingEncounter is an open encounter, in lanes that share its script and play.
type pendingEncounter struct {
	mine    int
	start   time.Duration
	lanes   optimistic.Set
	stage   stage
	script  *core.Script
	sample  int
	applied int // answers that were committed when it was scripted
	play    *core.Play
	aborted bool // its play stands until the model takes over
}

type stage int

const (
	unscripted stage = iota
	scripted
	answered
)

func newRigState(w *model.World, o Options) *rigState {
	b := &rigState{pool: newRigPool(w, o), plays: map[playID]*core.Play{}, suspect: map[playID][]*core.Play{}, told: map[*core.Play]*toldPlay{}}
	for _, p := range o.Known {
		if id := (playID{p.Key, p.Sample}); p.Suspect == "" {
			b.plays[id] = importPlay(p)
		} else {
			b.suspect[id] = append(b.suspect[id], importPlay(p))
		}
	}
	return b
}

// known returns a play that answers an encounter's script, or nil.
func (b *rigRuns) known(e *pendingEncounter) *core.Play {
	id := playID{e.script.Key, e.sample}
	if p := e.play; p != nil && p.Suspect != "" && id == (playID{p.Key, p.Sample}) { // it was scripted again, to the same
		return p
	}
	if waiting := b.suspect[id]; len(waiting) > 0 {
		b.suspect[id] = waiting[1:]
		return waiting[0]
	}
	return b.plays[id]
}

// unanswered returns the earliest bout that holds the commit back, or nil.
func (b *rigRuns) unanswered() *pendingEncounter {
	if i := slices.IndexFunc(b.open, func(e *pendingEncounter) bool { return e.stage != answered }); i >= 0 {
		return b.open[i]
	}
	return nil
}

// follow keeps the open bouts in step with a committed output, and reports
// whether the commit may go on.
func (r *run) follow(o optimistic.Output) bool {
	if !model.OfMine(o) || !r.TypeOf(o.Object).Hardware {
		return true
	}
	if o.Kind == model.Opened || r.history[o.Object] != nil {
		r.history[o.Object] = append(r.history[o.Object], o)
	}
	r.confirm(o)
	switch o.Kind {
	case model.Opened:
		r.open = append(r.open, &pendingEncounter{mine: o.Object, start: o.Time, lanes: o.Lanes})
		return false
	case model.Declined:
		stays := r.ledger.Open[o.Object]
		if i := slices.IndexFunc(stays, func(s ledger.OpenPassage) bool { return !s.Lanes.And(o.Lanes).Empty() }); i >= 0 {
			r.refused = append(r.refused, stays[i])
		}
		fallthrough
	case model.FellBack:
		r.fallbacks += o.Lanes.Len()
		r.drop(o, false)
	case model.Closed, model.Neutralised:
		r.drop(o, true)
	case model.Detonated:
		r.drop(o, true)
		return !r.unscript(o.Lanes, nil)
	}
	return true
}

// drop ends a mine's bouts in the lanes of o.
func (b *rigRuns) drop(o optimistic.Output, decided bool) {
	b.open = slices.DeleteFunc(b.open, func(e *pendingEncounter) bool {
		if e.mine == o.Object {
			if decided && e.play != nil {
				b.encounters += e.lanes.And(o.Lanes).Len()
			}
			e.lanes = e.lanes.AndNot(o.Lanes)
		}
		return e.lanes.Empty()
	})
	if !slices.ContainsFunc(b.open, func(e *pendingEncounter) bool { return e.mine == o.Object }) {
		delete(b.history, o.Object)
	}
}

// unscript marks the open bouts in these lanes but one, and reports whether there are any.
func (b *rigRuns) unscript(lanes optimistic.Set, but *pendingEncounter) (found bool) {
	for i := 0; i < len(b.open); i++ {
		e := b.open[i]
		hit := *e
		if hit.lanes, hit.stage = e.lanes.And(lanes), unscripted; hit.lanes.Empty() || e == but || e.aborted {
			continue
		}
		found = true
		if e.lanes = e.lanes.AndNot(lanes); e.lanes.Empty() {
			b.open[i] = &hit
		} else {
			i++
			b.open = slices.Insert(b.open, i, &hit)
		}
	}
	return found
}

// reported implements the ledger's function of that name.
func (b *rigRuns) reported(mine int, s ledger.OpenPassage, found func(ledger.Passage)) {
	for _, e := range b.open {
		if e.mine != mine || e.play == nil {
			continue
		}
		lanes, i := e.lanes.And(s.Lanes), e.script.VisitAt(s.Ship, s.Passage.Enter)
		if i >= 0 && i < len(e.play.Visits) && e.play.Visits[i].Leave > 0 && !lanes.Empty() {
			v := e.play.Visits[i]
			found(ledger.Passage{Lanes: lanes, Enter: e.start + v.Enter, Closest: e.start + v.Closest, Leave: e.start + v.Leave, Range: v.Range})
		}
	}
}

// serve takes a bout one stage further.
func (r *run) serve(ctx context.Context, e *pendingEncounter) error {
	if e.stage == unscripted {
		return r.writeScripts(ctx, e)
	}
	e.stage = answered
	if len(e.script.Inputs) == 0 { // its ships were lost in the instant that they came
		return nil
	}
	feed, err := r.newInjector(e)
	if err != nil {
		return err
	}
	if id := (playID{e.script.Key, e.sample}); r.Samples > 1 {
		r.shared[id] = r.shared[id].Or(e.lanes)
	}
	if e.play = r.known(e); e.play == nil {
		if e.play, err = r.obtain(ctx, e, feed); e.play == nil {
			return err
		}
		if e.play.Suspect == "" {
			r.plays[playID{e.play.Key, e.sample}] = e.play
		}
	}
	if e.play.Suspect != "" {
		r.ledger.MarkSuspect(feed.lanes) // the encounter has none left, if its end was committed as the rig played
	}
	r.noteForRepeat(e)
	if r.answered != nil {
		err = r.answered(e)
	}
	return cmp.Or(err, feed.inject(e.play))
}

// writeScripts replaces an unscripted bout by one for each script and sample that its lanes have.
func (r *run) writeScripts(ctx context.Context, e *pendingEncounter) error {
	// The answers of an earlier script no longer count. All are withdrawn
	// before any is predicted, so that a script never rests on a later bout.
	for _, other := range r.open {
		if other.stage == unscripted && other.play != nil {
			if _, err := r.expectNewPlay(other); err != nil {
				return err
			}
		}
	}
	r.applyEarlierConstants(e.start)
	drafts, err := r.predict(ctx, e)
	var bouts []*pendingEncounter
	for _, d := range drafts {
		d.Finish(r.World, r.rigKey(e.mine))
		lanes := r.bySample(d)
		for _, sample := range slices.Sorted(maps.Keys(lanes)) {
			bouts = append(bouts, &pendingEncounter{e.mine, e.start, optimistic.SetOf(lanes[sample]...), scripted, new(d.Script), sample, d.Applied, e.play, false})
		}
	}
	at := slices.Index(r.open, e)
	r.open = slices.Replace(r.open, at, at+1, bouts...)
	return err
}

// predict reads a bout's scripts off its past and its predicted future.
func (r *run) predict(ctx context.Context, e *pendingEncounter) ([]*core.Draft, error) {
	for window := 32 * time.Second; ; window *= 2 {
		drafts := []*core.Draft{{Script: core.Script{Mine: e.mine, Start: e.start}, Lanes: e.lanes}}
		for _, o := range r.history[e.mine] {
			drafts = core.ReadOutput(r.World, drafts, o)
		}
		until := min(r.sim.Committed()+window, r.EndTime)
		err := r.sim.Predict(ctx, until, func(o optimistic.Output) {
			if o.Object == e.mine && model.OfMine(o) {
				drafts = core.ReadOutput(r.World, drafts, o)
			}
		})
		if err != nil || until == r.EndTime || !slices.ContainsFunc(drafts, func(d *core.Draft) bool { return !d.Ended }) {
			return drafts, err
		}
	}
}

// An injector passes a play's actuations into the kernel, also while they still arrive.
type injector struct {
	*run
	script *core.Script
	lanes  optimistic.Set
	token  int64
	next   int
}

func (r *run) newInjector(e *pendingEncounter) (*injector, error) {
	token, err := r.expectNewPlay(e)
	return &injector{r, e.script, e.lanes, token, e.applied}, err
}

// expectNewPlay tells an encounter's mine to ignore, from the next instant on, all answers but those
// under the token that it returns. Of two tokens for one instant the higher stands, so each is higher than all before.
func (r *run) expectNewPlay(e *pendingEncounter) (token int64, err error) {
	r.tokens++
	return r.tokens, r.sim.Send(r.sim.Committed()+1, e.lanes, optimistic.Event{Object: r.MineObject(e.mine), Kind: model.ExpectAnswers, A: r.tokens})
}

// inject goes by totals, so that a change of play neither loses nor doubles an actuation.
func (f *injector) inject(p *core.Play) error {
	for ; f.next < len(p.Actuations); f.next++ {
		a := p.Actuations[f.next]
		// After the ship's entry, also where it fires in the frame that it appears in.
		err := f.sim.Send(max(f.script.Start+a.Time, f.script.Visits[a.Visit].From+1, f.sim.Committed()+1), f.lanes, optimistic.Event{
			Object: f.MineObject(f.script.Mine), Kind: model.HardwareAnswer, A: f.token, B: int64(f.next), C: int64(f.script.Visits[a.Visit].Ship),
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// lanesOnRig returns the lanes in which a mine's encounter is pending.
func (b *rigRuns) lanesOnRig(mine int) (lanes optimistic.Set) {
	for _, e := range b.open {
		if e.mine == mine {
			lanes = lanes.Or(e.lanes)
		}
	}
	return lanes
}
