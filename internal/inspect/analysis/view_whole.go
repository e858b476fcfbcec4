package analysis

import (
	"context"
	"fmt"
	"math"
	"slices"
)

const (
	// wholeNumbers is how many values of signals a whole page starts with.
	wholeNumbers = 1 << 20
	// leastPoints is how many each signal keeps. With less room, encounters are left out instead.
	leastPoints = 64
)

// A Whole is all that a page could ask for, for one that has no server.
type Whole struct {
	Plots map[[2]string]Plot // of a recording

	view, against *View
	series        []wholeSeries
}

type wholeSeries struct {
	encounter     int
	ours, against *Series // the second may be nil
}

// Whole reads the signals of as many encounters as fit, with those of another run unless that is nil.
// In a hurry it reads no more of a long encounter than a page's question may.
func (v *View) Whole(ctx context.Context, against *View, hurry bool) (*Whole, error) {
	w := &Whole{view: v, against: against}
	mayRead, room := int64(math.MaxInt64), wholeNumbers/len(v.columns.list)
	if hurry {
		mayRead = maxRead
	}
	read := func(from *View, s *scope, points int) (*Series, error) {
		q := Query{Encounter: s.Number, To: math.Inf(1), Points: points}
		for _, c := range from.columns.list {
			if _, ours := v.columns.places[c.Name]; ours {
				q.Signals = append(q.Signals, c.Name)
			}
		}
		return from.series(ctx, q, mayRead)
	}
	scopes := first(v.worstFirst(), min(max(room/leastPoints, 1), maxListed))
	for _, s := range scopes {
		one, points := wholeSeries{encounter: s.Number}, max(room/len(scopes), leastPoints)
		var err error
		if one.ours, err = read(v, s, points); err == nil && against != nil {
			if other := against.counterpart(s, v); other != nil && other.blocks != nil {
				one.against, err = read(against, other, points)
			}
		}
		if err != nil {
			return w, err
		}
		w.series = append(w.series, one)
	}
	return w, nil
}

// Parts returns it by the keys with which the page asks. With a share below 1 it holds about that much of each list.
func (w *Whole) Parts(share float64) map[string]any {
	v, b := w.view, budget(share)
	whole := v.partsWithin(0, b)
	w.addSeries(whole, b)
	if w.against != nil {
		changes := v.Changes(w.against)
		whole["against"] = record{"path": w.against.Log.Path, "changes": first(changes, b.of(maxListed)), "total": len(changes), "judged": w.against.Judged()}
	}
	steps := b.of(12000)
	rows := v.timeline(b)
	slices.SortStableFunc(rows, func(a, b Step) int { return rank(b.Kind) - rank(a.Kind) })
	for _, row := range rows {
		if steps <= 0 {
			break
		}
		if chain, err := v.Why(row.ID); err == nil {
			chain.Steps = first(chain.Steps, min(steps, 400))
			whole["why/"+row.ID], steps = chain, steps-len(chain.Steps)
		}
	}
	fields := 0
	for _, p := range w.Plots {
		fields += len(p)
	}
	for key, p := range w.Plots {
		if most := b.of(60000) / max(fields, 1); most > 0 {
			whole["plot/"+key[0]+"/"+key[1]] = p.Part(most)
		}
	}
	return whole
}

func (w *Whole) addSeries(whole map[string]any, b budget) {
	kept := map[string]bool{}
	for _, c := range w.view.columnsWithin(b) {
		kept[c.Name] = true
	}
	room := b.of(wholeNumbers) / max(len(kept), 1)
	shown := first(w.series, max(room/leastPoints, 1))
	for _, one := range shown {
		for key, s := range map[string]*Series{"series/": one.ours, "against/": one.against} {
			if s == nil {
				continue
			}
			some := *s
			some.Names, some.Values = nil, nil
			for i, name := range s.Names {
				if kept[name] {
					some.Names, some.Values = append(some.Names, name), append(some.Values, s.Values[i])
				}
			}
			whole[fmt.Sprint(key, one.encounter)] = some.brief(max(room/len(shown), 2))
		}
	}
}
