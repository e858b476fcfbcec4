package analysis

import (
	"context"
	"strconv"
	"time"

	"github.com/tidelock/tidelock/internal/store/runlog"
)

// A recording is what a view has of a recorded federation.
type recording struct {
	objects     map[string]*object
	sentByClass map[string]int
	sent        []Step // the latest interactions
	violations  []runlog.Violation
	reached     time.Duration
}

type object struct {
	class, federate string
	updates         int
	removed         bool
	values          map[string][]byte // the latest
}

func (v *View) takeRecorded(m *runlog.Message) {
	v.touch("federation")
	if m == v.firstStamped { // as timeOf would have had it
		v.reached = *m.Stamp
		for i := range v.sent {
			v.sent[i].Time = min(v.sent[i].Time, m.Stamp.Seconds())
		}
		v.touch("events")
	}
	v.reached = max(v.reached, v.timeOf(m))
	o := v.objects[m.Object]
	switch {
	case m.What == runlog.Registered:
		v.objects[m.Object] = &object{class: m.Class, federate: m.Federate, values: map[string][]byte{}}
	case m.What == runlog.Sent:
		v.Interactions++
		v.sentByClass[m.Class]++
		v.sent = append(v.sent[max(len(v.sent)-maxListed, 0):], Step{ID: m.ID, Time: v.timeOf(m).Seconds(), Kind: "interaction", Text: m.Federate + " sends " + leaf(m.Class)})
		v.touch("events")
	case o == nil:
	case m.What == runlog.Deleted:
		o.removed = true
	case m.What == runlog.Updated:
		v.Updates, o.updates, o.federate = v.Updates+1, o.updates+1, m.Federate
		for name, data := range m.Values {
			o.values[name] = data
		}
	}
}

func (v *View) federationPart(b budget) any {
	if v.modules == nil {
		return nil
	}
	model, objects := v.objectModel(), []record{}
	for _, name := range first(names(v.objects), b.of(maxListed)) {
		o := v.objects[name]
		values := record{}
		for attribute, data := range o.values {
			values[attribute] = brief(plain(cell(v.decode(o.class, attribute, data))), 200)
		}
		objects = append(objects, record{"name": name, "class": o.class, "federate": o.federate, "updates": o.updates, "removed": o.removed, "values": values})
	}
	violations := []record{}
	for _, x := range first(v.violations, b.of(200)) {
		violations = append(violations, record{"time": x.Time.Seconds(), "federate": x.Federate, "object": x.Object, "name": leaf(x.Class) + "." + x.Name, "problem": x.Problem, "raw": brief(plain(x.Raw), 64)})
	}
	sent := map[string]int{}
	for _, class := range first(names(v.sentByClass), b.of(maxListed)) {
		sent[class] = v.sentByClass[class]
	}
	return record{
		"classes": first(append(names(model.Objects), names(model.Interactions)...), b.of(4*maxListed)), "objects": objects, "sent": sent, "violations": violations,
		"end": v.reached.Seconds(), "totals": record{"objects": len(v.objects), "updates": v.Updates, "interactions": v.Interactions, "violations": v.Violations},
	}
}

// maxFields is how many of an attribute's numbers are plotted.
const maxFields = 32

// A Plot has, for each number within an attribute, its thinned history.
type Plot map[string]*envelope

// Plots reads the history of a recording's attributes afresh, by object and
// attribute. It uses nothing that Read changes, so the two may run at once.
func Plots(ctx context.Context, path string, wanted func(object, attribute string) bool) (map[[2]string]Plot, error) {
	s, err := Open(path)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	for raw := s.cursor.Next(); raw != nil && s.firstStamped == nil && ctx.Err() == nil; raw = s.cursor.Next() {
		s.take(raw) // for the FOM, and for timeOf
	}
	plots := map[[2]string]Plot{}
	return plots, (&filler{Story: s, ctx: ctx}).messages(func(m *runlog.Message) {
		if m.What != runlog.Updated {
			return
		}
		for name, data := range m.Values {
			key := [2]string{m.Object, name}
			if plots[key] == nil && len(plots) < maxPlotted && wanted(m.Object, name) {
				plots[key] = Plot{}
			}
			if p := plots[key]; p != nil {
				p.add(name, s.timeOf(m).Seconds(), s.decode(m.Class, name, data))
			}
		}
	})
}

func (p Plot) add(path string, at float64, value any) {
	switch v := value.(type) {
	case map[string]any:
		for _, name := range names(v) {
			p.add(path+"."+name, at, v[name])
		}
	case []any:
		for i, item := range first(v, maxFields) {
			p.add(path+"."+strconv.Itoa(i), at, item)
		}
	case bool:
		p.add(path, at, cell(v))
	case int64:
		p.add(path, at, float64(v))
	case uint64:
		p.add(path, at, float64(v))
	case float64:
		if p[path] == nil && len(p) < maxFields {
			p[path] = &envelope{most: plotBuckets}
		}
		if e := p[path]; e != nil {
			e.add(at, v)
		}
	}
}

// Part returns the plot as a page takes it, with at most this many buckets a number.
func (p Plot) Part(most int) any {
	part := record{}
	for path, e := range p {
		part[path] = e.columns(most)
	}
	return part
}
