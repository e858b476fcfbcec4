package plant

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/expression"
	"github.com/tidelock/tidelock/internal/base/fmi"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/store/testfile"
)

// AbortSignal is 1 in the frame in which a test's abort ends its case.
const AbortSignal = "abort"

// A builder makes a program from a file.
type builder struct {
	*Program
	names   []string       // by place, as they are read
	writes  map[string]int // the places that a formula may set, by the name under "signals"
	origins map[string]*testfile.Formula
	starts  map[string]bool // the models' variables that take a start value
}

func newProgram(f *testfile.File, rig *drivers.Rig, u use) (*Program, error) {
	b := &builder{
		Program: &Program{
			File: f, rig: rig, use: u, Table: Fields(rig), reads: map[string]int{}, formulas: map[string]*expression.Node{},
			settings: map[string]*setting{}, raw: map[int]int{},
		},
		writes: map[string]int{}, origins: map[string]*testfile.Formula{}, starts: map[string]bool{},
	}
	for _, part := range []func() error{b.addFields, b.addModels, b.addParameters, b.addSignals, b.parse, b.addSettings, b.addRawValues, b.compile} {
		if err := part(); err != nil {
			return nil, err
		}
	}
	return b.Program, nil
}

// isOutput reports whether the program is the one to set a device's field.
func (p *Program) isOutput(place int) bool {
	return p.Table[place].Source != signals.FromProtocol && p.Table[place].In == (p.use == inEmulator)
}

func (b *builder) addFields() error {
	for _, d := range b.rig.Devices {
		for _, list := range [][]drivers.Field{d.Send, d.Receive, {{}}} { // the last is answered_frame
			for i := range list {
				b.fields = append(b.fields, &list[i])
			}
		}
	}
	if b.names = b.Table.Names(); b.use == inEmulator { // there a field that goes both ways reads what was sent
		for place, name := range b.names {
			if full := b.Table[place].FullName(); name != full {
				b.names[slices.Index(b.names, full)], b.names[place] = full+".answer", full
			}
		}
	}
	for place, name := range b.names {
		if b.reads[name] = place; b.isOutput(place) {
			b.writes[b.Table[place].FullName()], b.writes[name] = place, place
		}
	}
	if b.use == inEncounter {
		b.add(signals.OfField("", signals.Range, false).InEncounter())
		b.add(signals.OfField("", signals.Stimulus, false).InEncounter())
	}
	return nil
}

func (b *builder) add(s signals.Signal) (place int) {
	place = len(b.Table)
	b.Table, b.names, b.reads[s.Name] = append(b.Table, s), append(b.names, s.Name), place
	return place
}

var (
	plainName = regexp.MustCompile(`^[\pL_][\pL\pN_]*$`)
	reserved  = []string{"time", "dt", "and", "or", "not", "true", "false", AbortSignal}
)

// claim refuses a new name that is taken, or that an expression could not read.
func (b *builder) claim(name string) error {
	_, isSignal := b.reads[name]
	switch {
	case slices.Contains(reserved, name) || b.use == inEncounter && isSignal && b.Table[b.reads[name]].Source == signals.FromEncounter:
		return fmt.Errorf("%q is built in: choose another name", name)
	case isSignal || b.settings[name] != nil:
		return fmt.Errorf("the name %q is given twice", name)
	case !plainName.MatchString(name) || len(name) > 100:
		return fmt.Errorf("%.100q cannot be read in an expression: a name has up to 100 letters, digits and underscores, and starts with a letter", name)
	}
	return nil
}

func (b *builder) addModels() error {
	taken := map[string]bool{"ship": b.use == inEncounter}
	for _, d := range b.rig.Devices {
		taken[d.Name] = true
	}
	for _, m := range b.File.Models {
		if taken[m.Name] {
			return fmt.Errorf("%s: %q is the name of a device or of another model already", m.Where, m.Name)
		}
		taken[m.Name] = true
		for _, v := range m.Variables {
			s := signals.Signal{Name: m.Name + "." + v.Name, Unit: v.Unit, Source: map[bool]signals.Source{false: signals.FromTable, true: signals.FromFMU}[m.IsFMU]}
			if place := b.add(s); v.Input {
				b.writes[s.Name] = place
			}
			b.starts[s.Name] = v.Start
		}
	}
	return nil
}

func (b *builder) addParameters() error {
	for _, v := range b.File.Parameters {
		property, isDefault := strings.CutPrefix(v.Name, shipPrefix) // for the ships that lack that property
		if !isDefault || !plainName.MatchString(property) {
			if err := b.claim(v.Name); err != nil {
				return fmt.Errorf("%s: %w", v.Where, err)
			}
		}
		b.settings[v.Name] = &setting{usual: v.Value}
	}
	return nil
}

func (b *builder) addSignals() error {
	for i := range b.File.Signals {
		s := &b.File.Signals[i]
		places, err := b.targets(s.Name)
		if err != nil {
			return fmt.Errorf("%s: %w", s.Where, err)
		}
		for _, place := range places {
			if b.origins[b.names[place]] != nil {
				return s.Errorf("it is set a second time, after %s", b.origins[b.names[place]].Where)
			}
			row := &b.Table[place]
			row.Source, row.Unit, b.origins[b.names[place]] = signals.FromExpression, cmp.Or(s.Unit, row.Unit), s
			if s.Values != nil {
				row.Values = s.Values
			}
		}
	}
	for place := range b.fields { // those with a meaning of their own
		s := &b.Table[place]
		builtIn := s.InEncounter()
		if builtIn.Source == signals.FromEncounter && (b.use == inEncounter || b.use == inTest && builtIn.IsClock()) {
			*s, b.origins[b.names[place]] = builtIn, &testfile.Formula{Name: s.FullName(), Text: s.Name}
		}
	}
	if abort := b.File.Abort; abort != nil {
		b.add(signals.Signal{Name: AbortSignal, Source: signals.FromExpression})
		b.origins[AbortSignal] = abort
	}
	return nil
}

// targets returns the places that a name under "signals" sets, and adds one for a new name.
func (b *builder) targets(name string) (places []int, err error) {
	if place, settable := b.writes[name]; settable {
		return []int{place}, nil
	}
	for place := range b.fields { // a rig may say once what "stimulus" is for all its devices
		if s := b.Table[place].InEncounter(); b.use == inEncounter && s.Name == name && s.Source == signals.FromEncounter && !s.IsClock() {
			places = append(places, place)
		}
	}
	_, exists := b.reads[name]
	switch {
	case places != nil:
		return places, nil
	case exists && strings.Contains(name, "."):
		return nil, fmt.Errorf("%q cannot be set: it is an answer, an output, a counter of the protocol or a fixed parameter (a fault can change it; a start value goes under start)", name)
	case strings.Contains(name, "."):
		return nil, fmt.Errorf("no device or model has an input %q%s", name, textfile.Suggest(name, slices.Concat(slices.Sorted(maps.Keys(b.writes)), b.otherVariables(name))))
	}
	if err := b.claim(name); err != nil {
		return nil, err
	}
	return []int{b.add(signals.Signal{Name: name})}, nil
}

// otherVariables returns all that the FMU has which a name begins with, for a suggestion.
func (b *builder) otherVariables(name string) []string {
	for _, m := range b.File.Models {
		if m.IsFMU && strings.HasPrefix(name, m.Name+".") {
			if d, err := fmi.Describe(m.Path); err == nil {
				return variableNames(d, m.Name+".")
			}
		}
	}
	return nil
}

func (b *builder) known(name string) bool {
	_, isSignal := b.reads[name]
	return isSignal || b.settings[name] != nil
}

// parse reads the formulas, and refuses the first name in the file that nothing has.
func (b *builder) parse() error {
	parsed := map[*testfile.Formula]*expression.Node{}
	for _, f := range slices.Concat(b.File.Formulas(), slices.Collect(maps.Values(b.origins))) {
		if parsed[f] != nil {
			continue
		}
		n, err := expression.Parse(f.Text, b.known)
		if parsed[f] = n; err == nil {
			n.Names(func(name string, _ bool) {
				if err == nil {
					err = b.need(name)
				}
			})
		}
		if err != nil {
			return f.Errorf("%w", err)
		}
	}
	for name, f := range b.origins {
		b.formulas[name] = parsed[f]
	}
	return nil
}

// need sees that a name can be read. What a rig reads of the ships becomes a signal.
func (b *builder) need(name string) error {
	_, isSignal := b.reads[name]
	property, ofShip := strings.CutPrefix(name, shipPrefix)
	switch {
	case !isSignal && ofShip && b.use == inEncounter:
		b.add(signals.Signal{Name: name, Source: signals.FromEncounter, Unit: shipUnits[property]})
	case isSignal && b.use != inEmulator && b.reads[name] < len(b.fields) && b.Table[b.reads[name]].Name == signals.Sequence && !b.Table[b.reads[name]].In:
		return fmt.Errorf("%q is known only once the frame has been sent (time / dt counts the frames)", name)
	case b.known(name) || name == "time" || name == "dt":
	case b.use != inEncounter && (ofShip || name == signals.Range || name == signals.Stimulus):
		return fmt.Errorf("%q has a value only in a scenario's encounter (for a test, give it under parameters)", name)
	default:
		all := slices.Concat(b.names, slices.Sorted(maps.Keys(b.settings)), []string{"time", "dt"}, b.otherVariables(name))
		return fmt.Errorf("unknown name %q%s", name, textfile.Suggest(name, all))
	}
	return nil
}

// addSettings adds the constants that are sent, and the start values. A case may set those, and the parameters.
func (b *builder) addSettings() error {
	for place, field := range b.fields {
		if b.isOutput(place) && b.formulas[b.names[place]] == nil && b.use != inEmulator {
			b.settings[b.Table[place].FullName()] = &setting{usual: field.Value()}
		}
	}
	for _, m := range b.File.Models {
		for _, v := range m.Start {
			if !b.starts[m.Name+"."+v.Name] {
				return fmt.Errorf("%s: the FMU takes no start value for %q, which it works out itself", v.Where, v.Name)
			}
			b.settings[m.Name+"."+v.Name] = &setting{usual: v.Value}
		}
	}
	for _, c := range b.File.Cases {
		for _, v := range c.Set {
			switch {
			case b.settings[v.Name] != nil:
			case b.starts[v.Name]:
				b.settings[v.Name] = &setting{usual: math.NaN()}
			default:
				all := slices.Concat(slices.Sorted(maps.Keys(b.settings)), b.otherVariables(v.Name))
				all = slices.DeleteFunc(all, func(name string) bool { return name == v.Name })
				return fmt.Errorf("%s: %q is no parameter, constant field or start value of an FMU%s", v.Where, v.Name, textfile.Suggest(v.Name, all))
			}
		}
	}
	return nil
}

// faulted returns the place that a fault changes. Of a field that goes both ways, it is the one that is sent.
func (b *builder) faulted(f *testfile.Fault) (place int, known bool) {
	if place, known = b.writes[f.Signal]; !known {
		place, known = b.reads[f.Signal]
	}
	return place, known
}

// addRawValues gives a second signal to each answer or model's output that has a fault. A replay starts from that one.
func (b *builder) addRawValues() error {
	for i := range b.File.Faults {
		f := &b.File.Faults[i]
		place, known := b.faulted(f)
		_, has := b.raw[place]
		switch {
		case f.Device != "":
			continue
		case !known:
			return fmt.Errorf("%s: unknown signal %q%s", f.Where, f.Signal, textfile.Suggest(f.Signal, b.names))
		case b.Table[place].Source == signals.FromProtocol:
			return fmt.Errorf("%s: %q belongs to the protocol, and takes no fault (try drop or corrupt on its device)", f.Where, f.Signal)
		case b.isExternal(place) && !has:
			b.raw[place] = b.add(signals.Signal{Name: b.names[place] + ".raw", Source: b.Table[place].Source, Unit: b.Table[place].Unit})
		}
		b.Table[place].Source = signals.FromExpression
	}
	if len(b.Table) > testfile.MaxSignals {
		return fmt.Errorf("%s: with those of its devices and models it has %d signals, and the limit is %d", b.File.Path, len(b.Table), testfile.MaxSignals)
	}
	return nil
}

// isExternal reports whether a signal's value comes from a device, a table or an FMU.
func (b *builder) isExternal(place int) bool {
	if place < len(b.fields) {
		return !b.isOutput(place)
	}
	source := b.Table[place].Source
	return source == signals.FromTable || source == signals.FromFMU || source == signals.FromDevice
}
