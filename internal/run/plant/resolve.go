package plant

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/expression"
	"github.com/tidelock/tidelock/internal/base/fmi"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/run/fmu"
	"github.com/tidelock/tidelock/internal/store/testfile"
)

// contentMark begins the comment that Resolve adds to a rig's text. So the log, a remote bridge's report and
// the key of each rig run all know the hashes and the variables of the rig's models.
const contentMark = "\n# Tidelock has found these models: "

// ResolveRig reads the files of a rig's own models, if it has any, and notes what they hold at the end of its text.
func ResolveRig(rig *drivers.Rig) error {
	own, err := testfile.ParseRig(rig.File, rig.Source)
	if err != nil || own.Models == nil {
		return err
	}
	if err := Resolve(own); err != nil {
		return err
	}
	var contents []testfile.Content
	for _, m := range own.Models {
		contents = append(contents, m.Content)
	}
	text, _ := json.Marshal(contents) // plain data
	source, _, _ := bytes.Cut(rig.Source, []byte(contentMark))
	rig.Source = slices.Concat(source, []byte(contentMark), text, []byte("\n"))
	return nil
}

// OwnParts returns a rig's own parameters, models, signals, faults and checks.
func OwnParts(rig *drivers.Rig) (*testfile.File, error) {
	if len(rig.Source) == 0 {
		return &testfile.File{}, nil
	}
	own, err := testfile.ParseRig(rig.File, rig.Source)
	if err != nil {
		return nil, err
	}
	var contents []testfile.Content
	_, noted, _ := bytes.Cut(rig.Source, []byte(contentMark))
	if own.Models != nil && (json.Unmarshal(noted, &contents) != nil || len(contents) != len(own.Models)) {
		return nil, fmt.Errorf("%s: its models have not been read", rig.File)
	}
	for i := range own.Models {
		own.Models[i].Content = contents[i]
	}
	return own, nil
}

// Resolve reads each model's file, and fills in its hash and the variables that are signals.
func Resolve(f *testfile.File) error {
	for i := range f.Models {
		m := &f.Models[i]
		var err error
		if m.IsFMU {
			err = resolveFMU(f, m)
		} else {
			err = resolveTable(m)
		}
		if err == nil {
			m.SHA256, err = testfile.HashOf(logIn(m.Path))
		}
		if err != nil {
			return fmt.Errorf("%s: model %q: %w", m.Where, m.Name, err)
		}
	}
	return nil
}

func resolveTable(m *testfile.Model) error {
	columns, err := readTable(m)
	m.Variables = nil
	for _, c := range columns {
		m.Variables = append(m.Variables, testfile.Variable{Name: c.Name, Unit: c.Unit})
	}
	return err
}

// resolveFMU takes the outputs, and each other variable that the file names.
func resolveFMU(f *testfile.File, m *testfile.Model) error {
	d, err := fmi.Describe(m.Path)
	if err != nil {
		return err
	}
	if _, err := fmu.FindHost(); err != nil {
		return err
	}
	exists := map[string]bool{}
	for _, v := range d.Variables {
		exists[m.Name+"."+v.Name] = true
	}
	named := namesIn(f, func(name string) bool { return exists[name] })
	for _, v := range m.Start {
		named[m.Name+"."+v.Name] = true
	}
	m.Variables = nil
	for _, v := range d.Variables {
		if v.Output || named[m.Name+"."+v.Name] {
			m.Variables = append(m.Variables, testfile.Variable{Name: v.Name, Unit: v.Unit, Input: v.Input, Start: v.Start})
		}
	}
	for _, name := range d.Others {
		if named[m.Name+"."+name] {
			return fmt.Errorf("its variable %q is a string, a binary or a clock, and a signal is a number", name)
		}
	}
	for _, v := range m.Start {
		if !exists[m.Name+"."+v.Name] {
			return fmt.Errorf("it has no variable %q%s", v.Name, textfile.Suggest(v.Name, variableNames(d, "")))
		}
	}
	return nil
}

func variableNames(d *fmi.Description, prefix string) (names []string) {
	for _, v := range d.Variables {
		names = append(names, prefix+v.Name)
	}
	return names
}

// namesIn returns every name that the file reads or sets. An expression that cannot be read is refused later.
func namesIn(f *testfile.File, known func(string) bool) map[string]bool {
	named := map[string]bool{}
	for _, formula := range f.Formulas() {
		if n, err := expression.Parse(formula.Text, known); err == nil {
			n.Names(func(name string, _ bool) { named[name] = true })
		}
	}
	for _, s := range f.Signals {
		named[s.Name] = true
	}
	for _, fault := range f.Faults {
		named[fault.Signal] = true
	}
	for _, c := range f.Cases {
		for _, v := range c.Set {
			named[v.Name] = true
		}
	}
	return named
}
