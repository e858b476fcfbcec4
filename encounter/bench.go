package encounter

import (
	"context"
	"hash/fnv"
	"slices"
	"time"

	"github.com/tidelock/tidelock/optimistic"
)

// A bench treats the rig as a slow function from scripts to plays, and
// remembers its results.
//
// When an encounter opens, the kernel predicts it to its end, as if neither this
// mine nor a later hardware mine fired. That gives the script. The play's
// actuations then enter the kernel as events. Only the detonation of another
// hardware mine can make the script wrong; when one commits, every open
// encounter in its lanes is scripted again. If the script has changed, another
// play supplies the answers from there on, and those that are committed stand.
type bench struct {
	open    []*bout                     // by start
	history map[int][]optimistic.Output // of each mine that has an open bout
	plays   map[playID]*Play
	shared  map[string]sharing // by key, where there are several samples
	tokens  int64
	refused []stay // that opened a declined encounter, of which the bridge has yet to hear

	encounters, runs, fallbacks int
}

type playID struct {
	key    string
	sample int
}

// A bout is an open encounter, in lanes that share its script and play.
type bout struct {
	mine    int
	start   time.Duration
	lanes   optimistic.Set
	stage   stage
	script  *script
	sample  int
	applied int // answers that were committed when it was scripted
	play    *Play
	aborted bool // its play stands until the model takes over
}

type stage int

const (
	unscripted stage = iota
	scripted
	answered
)

func newBench(known []Play) bench {
	b := bench{history: map[int][]optimistic.Output{}, plays: map[playID]*Play{}, shared: map[string]sharing{}}
	for i, p := range known {
		b.plays[playID{p.Key, p.Sample}] = &known[i]
	}
	return b
}

// unanswered returns the earliest bout that holds the commit back, or nil.
func (b *bench) unanswered() *bout {
	if i := slices.IndexFunc(b.open, func(e *bout) bool { return e.stage != answered }); i >= 0 {
		return b.open[i]
	}
	return nil
}

// follow keeps the open bouts in step with a committed output, and reports
// whether the commit may go on.
func (r *run) follow(o optimistic.Output) bool {
	if !ofMine(o) || !r.typeOf(o.Object).Hardware {
		return true
	}
	if o.Kind == opened || r.history[o.Object] != nil {
		r.history[o.Object] = append(r.history[o.Object], o)
	}
	switch o.Kind {
	case opened:
		r.open = append(r.open, &bout{mine: o.Object, start: o.Time, lanes: o.Lanes})
		return false
	case declined:
		stays := r.ledger.open[o.Object]
		if i := slices.IndexFunc(stays, func(s stay) bool { return !s.lanes.And(o.Lanes).Empty() }); i >= 0 {
			r.refused = append(r.refused, stays[i])
		}
		fallthrough
	case fellBack:
		r.fallbacks += o.Lanes.Len()
		r.drop(o, false)
	case closed, neutralised:
		r.drop(o, true)
	case detonated:
		r.drop(o, true)
		return !r.unscript(o.Lanes, nil)
	}
	return true
}

// drop ends a mine's bouts in the lanes of o.
func (b *bench) drop(o optimistic.Output, decided bool) {
	b.open = slices.DeleteFunc(b.open, func(e *bout) bool {
		if e.mine == o.Object {
			if decided && e.play != nil {
				b.encounters += e.lanes.And(o.Lanes).Len()
			}
			e.lanes = e.lanes.AndNot(o.Lanes)
		}
		return e.lanes.Empty()
	})
	if !slices.ContainsFunc(b.open, func(e *bout) bool { return e.mine == o.Object }) {
		delete(b.history, o.Object)
	}
}

// unscript marks the open bouts in these lanes but one, and reports whether there are any.
func (b *bench) unscript(lanes optimistic.Set, but *bout) (found bool) {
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
func (b *bench) reported(mine int, s stay, found func(optimistic.Set, Visit)) {
	for _, e := range b.open {
		if e.mine != mine || e.play == nil {
			continue
		}
		lanes, i := e.lanes.And(s.lanes), e.script.visitAt(s.ship, s.passage.Enter)
		if i >= 0 && i < len(e.play.Visits) && e.play.Visits[i].Leave > 0 && !lanes.Empty() {
			v := e.play.Visits[i]
			found(lanes, Visit{e.start + v.Enter, e.start + v.Closest, e.start + v.Leave, v.Range})
		}
	}
}

// serve takes a bout one stage further.
func (r *run) serve(ctx context.Context, e *bout) error {
	if e.stage == unscripted {
		return r.write(ctx, e)
	}
	e.stage = answered
	if len(e.script.inputs) == 0 { // its ships were lost in the instant that they came
		return nil
	}
	feed, err := r.newFeed(e)
	if err != nil {
		return err
	}
	key := e.script.key
	if r.Samples > 1 {
		if r.shared[key] == nil {
			r.shared[key] = make(sharing, r.Samples)
		}
		r.shared[key][e.sample] = r.shared[key][e.sample].Or(e.lanes)
	}
	if e.play = r.plays[playID{key, e.sample}]; e.play == nil {
		if e.play, err = r.play(ctx, e, feed); e.play == nil {
			return err
		}
		r.plays[playID{e.play.Key, e.sample}], r.runs = e.play, r.runs+1
	}
	return feed.inject(e.play)
}

// write replaces an unscripted bout by one for each script and sample that its lanes have.
func (r *run) write(ctx context.Context, e *bout) error {
	// The answers of an earlier script no longer count. All are withdrawn
	// before any is predicted, so that a script never rests on a later bout.
	for _, other := range r.open {
		if other.stage == unscripted && other.play != nil {
			if err := r.expect(other, 0); err != nil {
				return err
			}
		}
	}
	drafts, err := r.predict(ctx, e)
	var bouts []*bout
	for _, d := range drafts {
		r.finish(&d.script, r.Rig)
		for sample, lanes := range r.bySample(d) {
			if len(lanes) > 0 {
				bouts = append(bouts, &bout{e.mine, e.start, optimistic.SetOf(lanes...), scripted, new(d.script), sample, d.applied, e.play, false})
			}
		}
	}
	at := slices.Index(r.open, e)
	r.open = slices.Replace(r.open, at, at+1, bouts...)
	return err
}

// predict reads a bout's scripts off its past and its predicted future.
func (r *run) predict(ctx context.Context, e *bout) ([]*draft, error) {
	for window := 32 * time.Second; ; window *= 2 {
		drafts := []*draft{{script: script{mine: e.mine, start: e.start}, lanes: e.lanes}}
		for _, o := range r.history[e.mine] {
			drafts = r.readOutput(drafts, o)
		}
		until := min(r.sim.Committed()+window, r.end)
		err := r.sim.Predict(ctx, until, func(o optimistic.Output) {
			if o.Object == e.mine && ofMine(o) {
				drafts = r.readOutput(drafts, o)
			}
		})
		if err != nil || until == r.end || !slices.ContainsFunc(drafts, func(d *draft) bool { return !d.ended }) {
			return drafts, err
		}
	}
}

// bySample sorts a draft's lanes by which of its key's plays they take.
func (r *run) bySample(d *draft) [][]int {
	key := fnv.New64a()
	key.Write([]byte(d.key))
	lanes := make([][]int, max(r.Samples, 1))
	for lane := range d.lanes.All() {
		sample := mix(mix(r.Seed, uint64(r.First+lane%r.Replications)), key.Sum64()) % uint64(len(lanes))
		lanes[sample] = append(lanes[sample], lane)
	}
	return lanes
}

// expect tells a bout's mine whose answers count from the next instant on.
// Of two tokens for one instant, the higher stands.
func (r *run) expect(e *bout, token int64) error {
	return r.sim.Send(r.sim.Committed()+1, e.lanes, optimistic.Event{Object: r.mineObject(e.mine), Kind: expect, A: token})
}

// A feed passes a play's actuations into the kernel, also while they still arrive.
type feed struct {
	*run
	script *script
	lanes  optimistic.Set
	token  int64
	next   int
}

func (r *run) newFeed(e *bout) (*feed, error) {
	r.tokens++
	return &feed{r, e.script, e.lanes, r.tokens, e.applied}, r.expect(e, r.tokens)
}

// inject goes by totals, so that a change of play neither loses nor doubles an actuation.
func (f *feed) inject(p *Play) error {
	for ; f.next < len(p.Actuations); f.next++ {
		a := p.Actuations[f.next]
		// After the ship's entry, also where it fires in the frame that it appears in.
		err := f.sim.Send(max(f.script.start+a.Time, f.script.visits[a.Visit].from+1, f.sim.Committed()+1), f.lanes, optimistic.Event{
			Object: f.mineObject(f.script.mine), Kind: answer, A: f.token, B: int64(f.next), C: int64(f.script.visits[a.Visit].ship),
		})
		if err != nil {
			return err
		}
	}
	return nil
}
