package expression

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A Circle is the error for signals that need each other within one frame. It lists them, and the first again.
type Circle []string

func (c Circle) Error() string {
	return fmt.Sprintf("these signals depend on each other in a circle: %s (read one of them with prev, as in prev(%s, 0))", strings.Join(c, " → "), c[0])
}

// Order sorts names so that each comes after those that its formula reads in the same frame.
// Otherwise they keep their order. A name without a formula needs no other.
func Order(names []string, formulas map[string]*Node) (sorted []string, err error) {
	const (
		unseen = iota
		open
		done
	)
	state := make(map[string]int, len(names))
	for _, name := range names {
		state[name] = unseen
	}
	var path []string
	var visit func(name string, previous bool)
	visit = func(name string, previous bool) {
		switch s, listed := state[name]; {
		case previous || !listed || s == done || err != nil:
		case s == open:
			err = Circle(append(slices.Clone(path[slices.Index(path, name):]), name))
		default:
			state[name], path = open, append(path, name)
			if n := formulas[name]; n != nil {
				n.Names(visit)
			}
			state[name], path, sorted = done, path[:len(path)-1], append(sorted, name)
		}
	}
	for _, name := range names {
		visit(name, false)
	}
	return sorted, err
}

// Sides returns what a condition compares, for a plot: both sides of each comparison, and any other part whole.
func (n *Node) Sides() (sides []*Node) {
	switch n.Op {
	case "and", "or", "not":
		for _, arg := range n.Args {
			sides = append(sides, arg.Sides()...)
		}
		return sides
	case "<", "<=", ">", ">=", "==", "!=":
		return n.Args
	}
	return []*Node{n}
}

// String writes the expression out, with brackets round every inner operator.
func (n *Node) String() string {
	args := make([]string, len(n.Args))
	_, isFunction := functions[n.Op]
	isFunction = isFunction && n.Op != "%"
	for i, arg := range n.Args {
		args[i] = arg.String()
		if _, innerFunction := functions[arg.Op]; !isFunction && arg.Op != "" && (!innerFunction || arg.Op == "%") {
			args[i] = "(" + args[i] + ")"
		}
	}
	switch {
	case n.Name != "":
		return n.Name
	case n.Op == "":
		return strconv.FormatFloat(n.Value, 'g', -1, 64)
	case isFunction:
		return n.Op + "(" + strings.Join(args, ", ") + ")"
	case n.Op == "negate":
		return "-" + args[0]
	case n.Op == "not":
		return "not " + args[0]
	case n.Op == "?":
		return args[0] + " ? " + args[1] + " : " + args[2]
	}
	return strings.Join(args, " "+n.Op+" ")
}
