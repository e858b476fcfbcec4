package plant

import (
	"errors"
	"fmt"

	"github.com/tidelock/tidelock/internal/base/expression"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/store/testfile"
)

// compile writes the instructions of every signal, in the order of their dependencies.
func (b *builder) compile() error {
	b.values = make([]float64, len(b.Table))
	b.machine.Seed, b.machine.Find = b.File.Seed, b.find
	if b.use == inEncounter {
		b.machine.EachShip = func(each func()) { b.eachShip(each) }
	}
	order, err := expression.Order(b.names, b.formulas)
	if circle, is := errors.AsType[expression.Circle](err); is {
		return fmt.Errorf("%s: %w", b.origins[circle[0]].Where, err)
	}
	faults := map[int][]*testfile.Fault{}
	for i := range b.File.Faults {
		f := &b.File.Faults[i]
		if place, _ := b.faulted(f); f.Device == "" {
			faults[place] = append(faults[place], f)
		} else if err := b.compileDeviceFault(f, i); err != nil {
			return err
		}
	}
	for _, name := range order {
		place := b.reads[name]
		if err := b.compileSignal(place, faults[place]); err != nil {
			return err
		}
		b.stages = append(b.stages, stage{place: place, end: b.machine.Len()})
	}
	b.machine.Finish()
	return nil
}

func (b *builder) find(name string) (*float64, error) {
	if place, isSignal := b.reads[name]; isSignal {
		return &b.values[place], nil
	}
	return &b.settings[name].value, nil // parse has seen that it is there
}

func (b *builder) compileSignal(place int, faults []*testfile.Fault) error {
	name, value, isField := b.names[place], &b.values[place], place < len(b.fields)
	raw, hasRaw := b.raw[place]
	switch formula := b.formulas[name]; {
	case formula != nil:
		if err := b.machine.Compile(formula, value, name); err != nil {
			return b.origins[name].Errorf("%w", err)
		}
	case hasRaw:
		b.machine.Do(func() { *value = b.values[raw] }, nil)
	case b.isExternal(place):
		b.external = append(b.external, place)
	case isField && b.use == inEmulator: // the emulator's own answer stands
		return nil
	case isField:
		b.compileConstant(place)
	}
	for i, f := range faults {
		b.compileFault(f, i, value)
	}
	switch {
	case isField && b.isOutput(place):
		b.compileWire(place, value)
		b.outputs = append(b.outputs, link{place, value})
	case isField:
		b.inputs = append(b.inputs, link{place, b.unfaulted(place)})
	}
	return nil
}

// compileConstant sends a field that no signal sets. In a replay, the record has what an operator has made of it.
func (b *builder) compileConstant(place int) {
	p, s, plain := b.Program, b.settings[b.Table[place].FullName()], b.Table[place].Source == signals.FromRig
	b.machine.Do(func() {
		if p.values[place] = s.value; p.recorded != nil && plain && p.use == inEncounter {
			p.values[place] = p.recorded[place]
		}
	}, nil)
}
