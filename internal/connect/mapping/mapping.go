// Package mapping ties Tidelock's classes to those of another object model, by
// a file. It is a layer between a federate and the RTI, so that the federate
// still sees its own names and bytes.
package mapping

import (
	"cmp"
	"fmt"
	"go/ast"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/units"
)

const version = 1

// A Mapping is a file, checked against the federation's model.
type Mapping struct {
	// Warn, unless nil, hears once of each value of another federate's that cannot be converted.
	Warn func(string)

	model            *hla.Model
	byOurs, byTheirs map[string]*pair
}

// A pair is one of our classes and the class that stands for it in the federation.
type pair struct {
	ours, theirs  *hla.Class
	send, receive []*rule
}

// A rule computes one attribute or parameter.
type rule struct {
	target *hla.Member
	where  string
	reads  []string
	parts  []part
}

// A part is a field of a rule's target or, with no path, the whole.
type part struct {
	path  []string
	value expression
}

// Load reads a mapping file. ours is Tidelock's model, and whole the federation's, which holds it.
func Load(path string, ours, whole *hla.Model) (*Mapping, error) {
	text, err := textfile.Read(path, textfile.MaxYAML)
	if err != nil {
		return nil, err
	}
	doc, err := textfile.ParseYAML(path, text)
	if err != nil {
		return nil, err
	}
	doc.Version(version)
	doc.Allow("version", "origin", "classes")
	m := &Mapping{model: whole, byOurs: map[string]*pair{}, byTheirs: map[string]*pair{}}
	plane := readOrigin(doc.Get("origin"))
	for _, n := range doc.Need("classes").Entries() {
		n.Allow("class", "let", "send", "receive")
		our, err := ours.Find(n.Key())
		their, theirErr := whole.Find(n.Need("class").Text(""))
		switch {
		case err != nil:
			n.Failf("%v", err)
		case theirErr != nil:
			n.Get("class").Failf("%v (give the federation's modules with --fom)", theirErr)
		case (ours.Objects[our.Name] == nil) != (whole.Objects[their.Name] == nil):
			n.Failf("%s and %s must both be of objects, or both of interactions", our.Name, their.Name)
		case m.byOurs[our.Name] != nil || m.byTheirs[their.Name] != nil:
			n.Failf("%s or %s is mapped twice", our.Name, their.Name)
		default:
			lets := readLets(n.Get("let"))
			p := &pair{our, their, readRules(n.Get("send"), our, their, plane, lets), readRules(n.Get("receive"), their, our, plane, lets)}
			p.identify(n.Where())
			m.byOurs[our.Name], m.byTheirs[their.Name] = p, p
			if doc.Err() == nil {
				if err := m.try(p); err != nil {
					return nil, err
				}
			}
		}
	}
	return m, doc.Err()
}

// identify numbers the entities of an RPR class whose file does not, since that FOM requires it.
func (p *pair) identify(where string) {
	target := p.theirs.Member("EntityIdentifier")
	if target == nil || target.DataType != "EntityIdentifierStruct" || len(p.send) == 0 || slices.ContainsFunc(p.send, func(r *rule) bool { return r.target == target }) {
		return
	}
	p.send = append(p.send, &rule{target: target, where: where, parts: []part{
		{[]string{"FederateIdentifier"}, constant(map[string]any{"SiteID": 1.0, "ApplicationID": 1.0})},
		{[]string{"EntityNumber"}, func(values map[string]any) (any, error) { return values[serial], nil }},
	}})
}

func readOrigin(n *textfile.Node) *plane {
	if !n.Given() {
		return nil
	}
	n.Allow("lat", "lon")
	lat, lon := textfile.Parse(n.Need("lat"), 0, units.Number), textfile.Parse(n.Need("lon"), 0, units.Number)
	n.Check(math.Abs(lat) <= 90 && math.Abs(lon) <= 180, "lat must be within ±90, and lon within ±180")
	return newPlane(lat, lon)
}

func readLets(n *textfile.Node) map[string]ast.Expr {
	lets := map[string]ast.Expr{}
	for _, entry := range n.Entries() {
		lets[entry.Key()] = textfile.Parse(entry, nil, parse)
	}
	return lets
}

func readRules(n *textfile.Node, from, to *hla.Class, plane *plane, lets map[string]ast.Expr) (rules []*rule) {
	c := compiler{members: from.Names(), plane: plane, lets: lets}
	for _, entry := range n.Entries() {
		if n.Err() != nil {
			break
		}
		path := strings.Split(entry.Key(), ".")
		target := to.Member(path[0])
		if target == nil {
			entry.Failf("%s has no %s%s", to.Name, path[0], textfile.Suggest(path[0], to.Names()))
			continue
		}
		c.reads = nil
		value, err := c.compile(textfile.Parse(entry, nil, parse))
		entry.Check(err == nil, "%v", err)
		i := slices.IndexFunc(rules, func(r *rule) bool { return r.target == target })
		if i < 0 {
			i, rules = len(rules), append(rules, &rule{target: target, where: entry.Where()})
		}
		rules[i].parts, rules[i].reads = append(rules[i].parts, part{path[1:], value}), append(rules[i].reads, c.reads...)
	}
	return rules
}

// try sends a sample out and back, which shows a wrong field or type before any federate joins.
func (m *Mapping) try(p *pair) error {
	sample := map[string]any{instance: "sample", serial: 1.0}
	for _, name := range p.ours.Names() {
		data, _ := m.model.Encode(p.ours.Member(name).DataType, 1) // fails for text, which is then empty
		if sample[name], _ = m.model.Decode(p.ours.Member(name).DataType, data); data == nil {
			sample[name] = ""
		}
	}
	sent, err := m.apply(p.send, sample, func(*rule) bool { return true })
	if err == nil {
		_, err = m.convert(p.theirs, p.receive, map[string]any{instance: "sample", serial: 1.0}, sent, false)
	}
	return err
}

// convert adds values to a state, and computes those that follow from them and, if asked, the constant ones.
func (m *Mapping) convert(from *hla.Class, rules []*rule, state map[string]any, values hla.Values, constants bool) (hla.Values, error) {
	var changed []string
	var first error
	for _, v := range values {
		if !slices.ContainsFunc(rules, func(r *rule) bool { return slices.Contains(r.reads, v.Name) }) {
			continue
		}
		if decoded, err := m.model.Decode(from.Member(v.Name).DataType, v.Data); err != nil {
			first = cmp.Or(first, fmt.Errorf("%s of %s: %w", v.Name, from.Name, err))
		} else {
			if from.Member(v.Name).DataType == spatialType {
				reckon(decoded, 0)
			}
			state[v.Name], changed = decoded, append(changed, v.Name)
		}
	}
	out, err := m.apply(rules, state, func(r *rule) bool { return meet(r.reads, changed) || constants && len(r.reads) == 0 })
	return out, cmp.Or(first, err)
}

func meet(a, b []string) bool {
	return slices.ContainsFunc(a, func(name string) bool { return slices.Contains(b, name) })
}

// apply runs the wanted rules whose inputs are all known.
func (m *Mapping) apply(rules []*rule, state map[string]any, wanted func(*rule) bool) (out hla.Values, first error) {
	for _, r := range rules {
		if !wanted(r) || slices.ContainsFunc(r.reads, func(name string) bool { return state[name] == nil }) {
			continue
		}
		if data, err := r.compute(m.model, state); err != nil {
			first = cmp.Or(first, fmt.Errorf("%s: %s: %w", r.where, r.target.Name, err))
		} else {
			out = append(out, hla.Value{Name: r.target.Name, Data: data})
		}
	}
	return out, first
}

func (r *rule) compute(model *hla.Model, state map[string]any) ([]byte, error) {
	var whole any
	for _, p := range r.parts {
		v, err := p.value(state)
		if err != nil {
			return nil, err
		}
		whole = put(whole, p.path, v)
	}
	return model.Encode(r.target.DataType, whole)
}

// put returns a copy of a record, with v at the path.
func put(into any, path []string, v any) any {
	if len(path) == 0 {
		return v
	}
	record := map[string]any{}
	if old, ok := into.(map[string]any); ok {
		record = maps.Clone(old)
	}
	record[path[0]] = put(record[path[0]], path[1:], v)
	return record
}
