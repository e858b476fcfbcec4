package expression

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Compile adds an expression whose value goes into a cell. site names it, and seeds its noise.
func (m *Machine) Compile(n *Node, into *float64, site string) error {
	m.site = Hash(site)
	return m.compileInto(n, into)
}

// Do adds a function to be called at this place in each frame, and one for Reset, which may be nil.
func (m *Machine) Do(call, reset func()) {
	m.code = append(m.code, instruction{op: opCall, call: call})
	if reset != nil {
		m.resets = append(m.resets, reset)
	}
}

// cell returns a new one, next to the others in memory.
func (m *Machine) cell() *float64 {
	if len(m.arena) == 0 {
		m.arena = make([]float64, 256)
	}
	c := &m.arena[0]
	m.arena = m.arena[1:]
	return c
}

func (m *Machine) number(v float64) *float64 {
	if m.numbers == nil {
		m.numbers = map[uint64]*float64{}
	}
	c := m.numbers[math.Float64bits(v)]
	if c == nil {
		c = m.cell()
		*c, m.numbers[math.Float64bits(v)] = v, c
	}
	return c
}

// operands compiles arguments, and returns their cells.
func (m *Machine) operands(args ...*Node) (cells []*float64, err error) {
	for _, n := range args {
		var c *float64
		switch {
		case n.Name == "time":
			c = &m.Time
		case n.Name == "dt":
			c = &m.Dt
		case n.Name != "":
			c, err = m.Find(n.Name)
		case n.Op == "":
			c = m.number(n.Value)
		case n.Op == "prev" && (len(n.Args) == 1 || n.Args[1].isNumber()):
			c, err = m.remember(n)
		default:
			c = m.cell()
			err = m.compileInto(n, c)
		}
		if err != nil {
			return nil, err
		}
		cells = append(cells, c)
	}
	return cells, nil
}

// remember returns a cell that has the last frame's value of prev's signal.
func (m *Machine) remember(prev *Node) (*float64, error) {
	if m.inSum && strings.HasPrefix(prev.Args[0].Name, "ship.") {
		return nil, errors.New("prev cannot follow each ship within sum")
	}
	from, err := m.operands(prev.Args[0])
	if err != nil {
		return nil, err
	}
	r := remembered{from: from[0]}
	if len(prev.Args) > 1 {
		r.first = prev.Args[1].Value
	}
	if last := len(m.remembers) - 1; last >= 0 && m.remembers[last].from == r.from && math.Float64bits(m.remembers[last].first) == math.Float64bits(r.first) {
		return m.remembers[last].to, nil
	}
	r.to = m.cell()
	m.remembers = append(m.remembers, r)
	return r.to, nil
}

func (m *Machine) emit(op opcode, to *float64, args ...*Node) error {
	cells, err := m.operands(args...)
	if err == nil {
		cells = append(cells, nil, nil)
		m.code = append(m.code, instruction{op: op, to: to, a: cells[0], b: cells[1], c: cells[2]})
	}
	return err
}

var opcodes = map[string]opcode{
	"+": opAdd, "-": opSubtract, "*": opMultiply, "/": opDivide, "negate": opNegate, "abs": opAbs, "min": opMin, "max": opMax,
	"<": opLess, "<=": opAtMost, "==": opEqual, "not": opNot, "and": opAnd, "or": opOr, "?": opChoose,
}

// fused finds the pairs of operators that one instruction does.
func fused(n *Node) (op opcode, args []*Node) {
	if len(n.Args) != 2 {
		return 0, nil
	}
	for side, inner := range n.Args {
		op, found := map[string]opcode{
			"+*0": opMultiplyAdd, "+*1": opMultiplyAdd, "-*0": opMultiplySubtract, "-*1": opSubtractProduct,
			"*+0": opScaleSum, "*+1": opScaleSum, "*-0": opScaleDifference, "*-1": opScaleDifference,
		}[n.Op+inner.Op+strconv.Itoa(side)]
		if found {
			return op, []*Node{inner.Args[0], inner.Args[1], n.Args[1-side]}
		}
	}
	return 0, nil
}

func (m *Machine) compileInto(n *Node, to *float64) error {
	if op, args := fused(n); args != nil {
		return m.emit(op, to, args...)
	}
	args := n.Args
	switch op, simple := opcodes[n.Op]; {
	case n.Op == "", n.Op == "prev" && (len(args) == 1 || args[1].isNumber()):
		return m.emit(opCopy, to, n)
	case n.Op == "prev":
		last, err := m.remember(n)
		if err != nil {
			return err
		}
		first, err := m.operands(args[1])
		if err == nil {
			m.code = append(m.code, instruction{op: opChoose, to: to, a: &m.first, b: first[0], c: last})
		}
		return err
	case (op == opMin || op == opMax) && len(args) > 2:
		return m.emit(op, to, args[0], operate(n.Op, args[1:]...))
	case simple:
		return m.emit(op, to, args...)
	case n.Op == ">":
		return m.emit(opLess, to, args[1], args[0])
	case n.Op == ">=":
		return m.emit(opAtMost, to, args[1], args[0])
	case n.Op == "!=":
		return m.emit(opNot, to, operate("==", args...))
	case n.Op == "clamp":
		return m.emit(opMin, to, operate("max", args[0], args[1]), args[2])
	case n.Op == "sum":
		return m.compileSum(args[0], to)
	}
	return m.compileCall(n, to)
}

func (m *Machine) compileSum(body *Node, to *float64) error {
	switch {
	case m.EachShip == nil:
		return errors.New("sum adds over the ships of an encounter, and there are none here (for a sum over time, use integral)")
	case m.inSum:
		return errors.New("one sum cannot stand within another")
	}
	outer, term := m.code, m.cell()
	m.code, m.inSum = nil, true
	err := m.compileInto(body, term)
	code := m.code
	m.code, m.inSum = outer, false
	var total float64
	add := func() { run(code); total += *term }
	m.Do(func() { total = 0; m.EachShip(add); *to = total }, nil)
	return err
}

func (m *Machine) compileCall(n *Node, to *float64) error {
	f := functions[n.Op]
	if m.inSum && f.remembers {
		return fmt.Errorf("%s remembers earlier frames, and cannot do so for each ship: put it outside sum", n.Op)
	}
	args := slices.Clone(n.Args)
	for _, value := range f.defaults[min(len(args)-f.least, len(f.defaults)):] {
		args = append(args, &Node{Value: value})
	}
	cells, err := m.operands(args...)
	c := &call{Machine: m, args: cells, site: m.site + uint64(n.at)}
	m.Do(func() { *to = f.value(c) }, func() { c.state = [2]float64{} })
	return err
}
