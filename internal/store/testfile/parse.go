package testfile

import (
	"bytes"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/units"
)

// Load reads a test file.
func Load(path string) (*File, error) {
	text, err := textfile.Read(path, textfile.MaxYAML)
	if err != nil {
		return nil, err
	}
	return Parse(path, text)
}

// Parse reads the text of the test file at path.
func Parse(path string, text []byte) (*File, error) {
	f, root, err := begin(path, text)
	if err != nil {
		return nil, err
	}
	if root.IsMap() && (root.Get("devices").Given() || root.Get("ships").Given() || root.Get("mines").Given()) {
		return nil, fmt.Errorf(`%s: this is a rig or a scenario, and not a test ("tidelock init" writes a test to start from)`, path)
	}
	root.Allow("version", "name", "rig", "emulate", "frame", "duration", "seed", "parameters", "models", "signals", "faults", "checks", "abort", "cases", "sweep")
	f.Name = name(root.Get("name"), strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)))
	f.Rig, f.Emulate = f.beside(root.Get("rig")), f.beside(root.Get("emulate"))
	root.Get("emulate").Check(f.Emulate == "" || f.Rig != "", "it needs a rig, whose devices the emulator stands in for")
	f.Duration = textfile.Parse(root.Get("duration"), -1, units.Duration)
	f.Seed = uint64(root.Get("seed").Int(1, 0, math.MaxInt32))
	f.readParts(root)
	if abort := root.Get("abort"); abort.Given() {
		f.Abort = new(formula(abort, root))
	}
	f.readCases(root.Get("cases"), root.Get("sweep"))
	return f, root.Err()
}

// ParseRig reads a rig's own parameters, models, signals, faults and checks, and passes over its other keys.
func ParseRig(path string, text []byte) (*File, error) {
	f, root, err := begin(path, text)
	if err != nil {
		return nil, err
	}
	f.readParts(root)
	return f, root.Err()
}

// LoadLogic reads the file of what an emulator computes.
func LoadLogic(path string) (*File, error) {
	text, err := textfile.Read(path, textfile.MaxYAML)
	if err != nil {
		return nil, err
	}
	f, root, err := begin(path, text)
	if err != nil {
		return nil, err
	}
	root.Allow("version", "name", "frame", "seed", "parameters", "models", "signals", "faults")
	f.Seed = uint64(root.Get("seed").Int(1, 0, math.MaxInt32))
	f.readParts(root)
	return f, root.Err()
}

func begin(path string, text []byte) (*File, *textfile.Node, error) {
	root, err := textfile.ParseYAML(path, text)
	if err != nil {
		if strings.Contains(err.Error(), "not valid YAML") && bytes.ContainsAny(text, "?!`") {
			err = fmt.Errorf(`%w (an expression with " : " in it, or that starts with ! or a backquote, needs quotes: "a > b ? 1 : 0")`, err)
		}
		return nil, nil, err
	}
	root.Version(Version)
	return &File{Version: Version, Path: path, Text: string(text), Seed: 1, Frame: textfile.Parse(root.Get("frame"), 0, units.Frame)}, root, nil
}

func (f *File) beside(n *textfile.Node) string {
	if !n.Given() {
		return ""
	}
	return textfile.Beside(filepath.Dir(f.Path), n.Text(""))
}

func name(n *textfile.Node, def string) string {
	text := strings.TrimSpace(n.Text(def))
	n.Check(!n.Given() || text != "" && len(text) <= 100 && !strings.ContainsFunc(text, unicode.IsControl), "a name has 1 to 100 bytes, and no control character")
	return text
}

func limited(n *textfile.Node, nodes []*textfile.Node, most int) []*textfile.Node {
	if len(nodes) > most {
		n.Failf("more than the limit of %d", most)
		return nil
	}
	return nodes
}

func values(n *textfile.Node) (all []Value) {
	for _, e := range limited(n, n.Entries(), MaxSignals) {
		e.Check(e.Given(), "it has no value (within braces, write a decimal point, and a space after each colon)")
		all = append(all, Value{e.Key(), textfile.Parse(e, 0, units.Quantity), e.Where()})
	}
	return all
}

// formula reads an expression. Within braces YAML cuts one at each comma, and
// takes the pieces for keys without values, so those are joined to it again.
func formula(n, parent *textfile.Node) Formula {
	f := Formula{Name: n.Key(), Text: n.Text(""), Where: n.Where()}
	n.Check(strings.TrimSpace(f.Text) != "", "it needs an expression")
	for strings.Count(f.Text, "(") > strings.Count(f.Text, ")") {
		piece, found := parent.TakeKeyAfter(n)
		if !found {
			break
		}
		f.Text += ", " + piece
	}
	return f
}

func (f *File) readParts(root *textfile.Node) {
	f.Parameters = values(root.Get("parameters"))
	models, list, faults, checks := root.Get("models"), root.Get("signals"), root.Get("faults"), root.Get("checks")
	for _, n := range limited(models, models.Entries(), MaxModels) {
		f.Models = append(f.Models, f.readModel(n))
	}
	for i := 0; i < len(limited(list, list.Entries(), MaxSignals)); i++ {
		f.Signals = append(f.Signals, readSignal(list.Entries()[i], list))
	}
	for _, n := range limited(faults, faults.Items(), MaxFaults) {
		f.readFault(n)
	}
	for _, n := range limited(checks, checks.Items(), MaxChecks) {
		c := readCheck(n)
		n.Check(!slices.ContainsFunc(f.Checks, func(other Check) bool { return other.Name == c.Name }), "a second check is named %q", c.Name)
		f.Checks = append(f.Checks, c)
	}
}

func readSignal(n, parent *textfile.Node) Formula {
	if !n.IsMap() {
		return formula(n, parent)
	}
	s := formula(n.Need("value"), n)
	n.Allow("value", "unit", "names")
	s.Name, s.Unit = n.Key(), n.Get("unit").Text("")
	for _, e := range n.Get("names").Entries() {
		value, err := units.Quantity(e.Key())
		e.Check(err == nil, "expected a number, with its name after it")
		s.Values = append(s.Values, signals.NamedValue{Value: value, Name: name(e, "")})
	}
	return s
}

func (f *File) readModel(n *textfile.Node) Model {
	m := Model{Name: n.Key(), Where: n.Where(), IsFMU: n.Get("fmu").Given()}
	if m.IsFMU {
		n.Allow("fmu", "start", "every", "timeout")
		m.Path, m.Start = f.beside(n.Need("fmu")), values(n.Get("start"))
		m.Every, m.Timeout = textfile.Parse(n.Get("every"), 0, units.Duration), textfile.Parse(n.Get("timeout"), 0, units.Duration)
		n.Get("every").Check(!n.Get("every").Given() || m.Every > 0, "must be above zero")
		return m
	}
	if !n.Get("table").Given() {
		n.Allow("table", "fmu")
		n.Failf(`a model needs the key "table" or "fmu"`)
	}
	n.Allow("table", "interpolate", "time", "decimal", "date_order", "case")
	m.Path, m.Hold = f.beside(n.Need("table")), n.Get("interpolate").Choice("linear", "hold") == "hold"
	m.TimeColumn, m.Case = n.Get("time").Text(""), n.Get("case").Text("")
	if n.Get("decimal").Given() {
		m.Decimal = n.Get("decimal").Choice("point", "comma")
	}
	if n.Get("date_order").Given() {
		m.DateOrder = n.Get("date_order").Choice("day_first", "month_first")
	}
	return m
}

var (
	signalFaults = []string{"stuck", "hold", "offset", "gain", "noise", "delay"}
	deviceFaults = []string{"drop", "corrupt"}
)

func window(n *textfile.Node) (from, to time.Duration) {
	from, to = textfile.Parse(n.Get("from"), 0, units.Duration), textfile.Parse(n.Get("to"), Forever, units.Duration)
	n.Get("to").Check(from <= to, "it is before from")
	return from, to
}

// readFault adds a fault for each kind that an entry has, in their order.
func (f *File) readFault(n *textfile.Node) {
	fault, kinds := Fault{Where: n.Where()}, signalFaults
	if n.Get("device").Given() {
		n.Allow(append([]string{"device", "from", "to"}, deviceFaults...)...)
		fault.Device, kinds = n.Need("device").Text(""), deviceFaults
	} else {
		n.Allow(append([]string{"signal", "from", "to"}, signalFaults...)...)
		fault.Signal = n.Need("signal").Text("")
	}
	fault.From, fault.To = window(n)
	found := false
	for _, e := range n.Entries() {
		if fault.Kind = e.Key(); !slices.Contains(kinds, fault.Kind) {
			continue
		}
		e.Check(e.Given(), "it has no value")
		switch found = true; fault.Kind {
		case "hold":
			if !e.Bool(true) {
				continue
			}
		case "delay":
			fault.Value = textfile.Parse(e, 0, units.Duration).Seconds()
		default:
			fault.Value = textfile.Parse(e, 0, units.Quantity)
			e.Check(fault.Kind != "noise" || fault.Value >= 0, "a deviation cannot be negative")
			e.Check(fault.Device == "" || fault.Value >= 0 && fault.Value <= 1, "it is a share of the frames, from 0 to 1")
		}
		f.Faults = append(f.Faults, fault)
	}
	n.Check(found, "a fault needs one of: %s", strings.Join(kinds, ", "))
}

func readCheck(n *textfile.Node) (c Check) {
	kinds := 0
	for _, kind := range []string{Always, Eventually, Then} {
		if e := n.Get(kind); e.Given() {
			c.Condition, kinds = formula(e, n), kinds+1
		}
	}
	if when := n.Get("when"); when.Given() {
		c.When = new(formula(when, n))
	}
	n.Allow("name", Always, Eventually, "when", Then, "within", "from", "to")
	n.Check(kinds == 1 && (c.When != nil) == (c.Condition.Name == Then), `a check has "always", or "eventually", or "when" with "then"`)
	n.Get("within").Check(!n.Get("within").Given() || c.When != nil, `it goes with "when"; for a deadline from the start, use "to"`)
	c.Name, c.Within = name(n.Get("name"), c.Condition.Text), textfile.Parse(n.Get("within"), 0, units.Duration)
	c.From, c.To = window(n)
	return c
}

func (f *File) readCases(list, sweep *textfile.Node) {
	named := map[string]bool{}
	for _, n := range limited(list, list.Items(), MaxCases) {
		n.Allow("name", "set")
		c := Case{Name: name(n.Need("name"), ""), Set: values(n.Get("set"))}
		n.Check(!named[c.Name], "a second case is named %q", c.Name)
		c.Base, named[c.Name] = c.Name, true
		f.Cases = append(f.Cases, c)
	}
	if f.Cases == nil {
		f.Cases = []Case{{Name: f.Name, Base: f.Name}}
	}
	for _, axis := range sweep.Entries() {
		axis.Check(len(axis.Items()) > 0, "it needs a list of values")
		if len(f.Cases)*len(axis.Items()) > MaxCases {
			axis.Failf("with this the sweep makes more than the limit of %d cases", MaxCases)
			return
		}
		var swept []Case
		for _, c := range f.Cases {
			axis.Check(Find(c.Set, axis.Key()) == nil, "the case %q sets it too", c.Base)
			for _, item := range axis.Items() {
				v := Value{axis.Key(), textfile.Parse(item, 0, units.Quantity), axis.Where()}
				next := Case{fmt.Sprintf("%s, %s=%s", c.Name, v.Name, item.Text("")), c.Base, append(slices.Clip(c.Set), v)}
				axis.Check(item.Given() && !named[next.Name], "a value is missing, or is given twice")
				swept, named[next.Name] = append(swept, next), true
			}
		}
		f.Cases = swept
	}
}
