package judge

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/tidelock/tidelock/internal/base/expression"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/internal/store/testfile"
)

type compiler struct {
	*Judge
	places map[string]int               // of the logged signals
	own    map[string]*testfile.Formula // the file's signals that are not logged
	parsed map[string]*expression.Node  // those of them that a check needs
	needed []string
}

func (c *compiler) known(name string) bool {
	_, logged := c.places[name]
	return logged || c.own[name] != nil || c.cells[name] != nil
}

func (c *compiler) find(name string) (*float64, error) {
	if !c.known(name) {
		return nil, fmt.Errorf("the log has no signal %q%s", name, textfile.Suggest(name, slices.Sorted(maps.Keys(c.places))))
	}
	if c.cells[name] == nil {
		c.cells[name] = new(float64)
		if place, logged := c.places[name]; logged {
			c.logged = append(c.logged, loggedCell{place, c.cells[name]})
		}
	}
	return c.cells[name], nil
}

// parse reads a formula, and those of the unlogged signals that it needs.
func (c *compiler) parse(f *testfile.Formula) (n *expression.Node, err error) {
	if f == nil {
		return nil, nil
	}
	if n, err = expression.Parse(f.Text, c.known); err != nil {
		return nil, f.Errorf("%w", err)
	}
	c.Remembers = c.Remembers || n.Remembers()
	n.Names(func(name string, _ bool) {
		if c.own[name] != nil && err == nil && !slices.Contains(c.needed, name) {
			c.needed = append(c.needed, name)
			c.parsed[name], err = c.parse(c.own[name])
		}
	})
	return n, err
}

func (c *compiler) compile(traces bool) error {
	nodes := map[*testfile.Formula]*expression.Node{}
	for _, f := range c.file.Formulas()[len(c.file.Signals):] {
		var err error
		if nodes[f], err = c.parse(f); err != nil {
			return err
		}
	}
	order, err := expression.Order(c.needed, c.parsed)
	if err != nil {
		return fmt.Errorf("%s: %w", c.file.Path, err)
	}
	for _, name := range order {
		cell, _ := c.find(name) // it is known
		if err := c.machine.Compile(c.parsed[name], cell, name); err != nil {
			return c.own[name].Errorf("%w", err)
		}
	}
	for i := range c.file.Checks {
		spec := &c.file.Checks[i]
		if err := c.compileCheck(spec, nodes[&spec.Condition], nodes[spec.When], traces); err != nil {
			return err
		}
	}
	return c.compileAbort(nodes[c.file.Abort])
}

func (c *compiler) value(n *expression.Node, f *testfile.Formula, site string) (*float64, error) {
	if n == nil {
		return nil, nil
	}
	cell := new(float64)
	if err := c.machine.Compile(n, cell, site+f.Name); err != nil {
		return nil, f.Errorf("%w", err)
	}
	return cell, nil
}

func (c *compiler) compileCheck(spec *testfile.Check, condition, when *expression.Node, traces bool) (err error) {
	k := &check{Check: spec}
	if k.holds, err = c.value(condition, &spec.Condition, spec.Name); err != nil {
		return err
	}
	k.margin, _ = c.value(condition.Margin(), &spec.Condition, spec.Name) // it has the condition's parts
	if k.when, err = c.value(when, spec.When, spec.Name); err != nil {
		return err
	}
	for _, n := range []*expression.Node{condition, when} {
		if n == nil {
			continue
		}
		n.Names(func(name string, _ bool) {
			if c.cells[name] != nil && !slices.Contains(k.names, name) {
				k.names = append(k.names, name)
			}
		})
		for _, side := range n.Sides() {
			if traces && !slices.ContainsFunc(c.Traces, func(t Trace) bool { return t.Check == spec.Name && t.Text == side.String() }) {
				cell, _ := c.value(side, &spec.Condition, spec.Name) // so has this
				c.Traces = append(c.Traces, Trace{spec.Name, side.String(), n == when, cell})
			}
		}
	}
	c.checks = append(c.checks, k)
	return nil
}

// compileAbort takes the executive's word where the frames have it, since the aborting frame has safe outputs.
// An earlier run's frames are held to this file's abort as well.
func (c *compiler) compileAbort(n *expression.Node) (err error) {
	if _, logged := c.places[plant.AbortSignal]; logged && c.own[plant.AbortSignal] == nil {
		if word := (&expression.Node{Name: plant.AbortSignal}); n == nil {
			n = word
		} else {
			n = &expression.Node{Op: "or", Args: []*expression.Node{word, n}}
		}
	}
	c.abort, err = c.value(n, cmp.Or(c.file.Abort, &testfile.Formula{Name: plant.AbortSignal}), "")
	return err
}
