package embedded

import (
	"cmp"
	"maps"
	"slices"

	"github.com/tidelock/tidelock/hla"
)

// maxListed bounds each list of objects or regions in a [Member].
const maxListed = 1000

// A Member describes a joined federate.
type Member struct {
	Federation  string   `json:"federation"`
	Name        string   `json:"name"`
	Time        hla.Time `json:"time_ns"`
	Lookahead   hla.Time `json:"lookahead_ns"`
	Regulating  bool     `json:"regulating"`
	Constrained bool     `json:"constrained"`
	Advancing   bool     `json:"advancing"`  // it waits for a grant
	HoldsBack   []string `json:"holds_back"` // the federates that wait, and for which it is the furthest behind
	Awaited     []string `json:"awaited_at"` // the synchronization points that it has yet to achieve
	Publishes   []string `json:"publishes"`
	Subscribes  []string `json:"subscribes"` // without regions
	Objects     int      `json:"objects"`    // of which it owns an attribute
	// Owns has its attributes of the first thousand of those.
	Owns    map[string][]string `json:"owns"`
	Regions []Region            `json:"regions"` // the first thousand by name
}

// A Region describes one, and its use.
type Region struct {
	Name       string      `json:"name"`
	Ranges     []hla.Range `json:"ranges"`
	Subscribes []string    `json:"subscribes"`
	Objects    int         `json:"objects"` // that are updated in it
}

// Members describes the federates of every federation.
func (r *RTI) Members() []Member {
	r.mu.Lock()
	defer r.mu.Unlock()
	members := []Member{}
	for _, name := range slices.Sorted(maps.Keys(r.federations)) {
		fed := r.federations[name]
		fed.mu.Lock()
		for _, f := range fed.members {
			members = append(members, f.describe())
		}
		fed.mu.Unlock()
	}
	return members
}

// Model returns the federation's, which grows as federates join.
func (f *federate) Model() *hla.Model {
	f.fed.mu.Lock()
	defer f.fed.mu.Unlock()
	return f.fed.model
}

// nanos converts a time for a description. Integer time counts what the model says.
func (fed *federation) nanos(t hla.Time) hla.Time {
	scale := fed.scale
	if fed.served {
		scale.Unit, _ = fed.model.TimeUnit() // nanoseconds, if modules disagree
	}
	return scale.Nanos(t)
}

func classNames(classes map[*hla.Class][]string) []string {
	names := []string{}
	for class := range classes {
		names = append(names, class.Name)
	}
	slices.Sort(names)
	return names
}

func (f *federate) describe() Member {
	d := Member{
		Federation: f.fed.name, Name: f.name, Time: f.fed.nanos(f.now), Regulating: f.regulating, Constrained: f.constrained, Advancing: f.awaits != "",
		Publishes: classNames(f.published), Subscribes: classNames(f.subscribed), HoldsBack: []string{}, Awaited: []string{},
		Owns: map[string][]string{}, Regions: []Region{},
	}
	d.Lookahead = f.fed.nanos(f.actualLookahead())
	for _, m := range f.fed.members {
		if m != f && f.regulating && m.awaits != "" && f.bound(f.goal()) == m.galt() {
			d.HoldsBack = append(d.HoldsBack, m.name)
		}
	}
	for _, p := range f.fed.points {
		if slices.Contains(p.waiting, f) {
			d.Awaited = append(d.Awaited, p.label)
		}
	}
	for _, o := range f.fed.objects {
		if o.deleted || !slices.ContainsFunc(o.attributes, func(a attribute) bool { return a.owner == f }) {
			continue
		}
		d.Objects++
		for _, a := range o.attributes {
			if a.owner == f && d.Objects <= maxListed {
				d.Owns[f.fed.nameOf(o)] = append(d.Owns[f.fed.nameOf(o)], a.name)
			}
		}
	}
	regions := slices.SortedFunc(maps.Values(f.regions), func(a, b *region) int { return cmp.Compare(a.name, b.name) })
	for _, r := range regions[:min(len(regions), maxListed)] {
		in := map[*hla.Class][]string{}
		for class, interests := range f.regional {
			if slices.ContainsFunc(interests, func(i interest) bool { return i.region == r }) {
				in[class] = nil
			}
		}
		d.Regions = append(d.Regions, Region{r.name, r.ranges, classNames(in), len(r.objects)})
	}
	return d
}
