// Package expression reads the formulas of a test file, and compiles them for a machine that allocates nothing as it runs.
//
// The parser is our own because a signal's name is whatever a rig, a table or an FMU calls it,
// such as my-board.volts or ball.der(h), and because "not a < b" must mean "not (a < b)".
package expression

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tidelock/tidelock/internal/base/units"
)

// MaxDepth is how deeply an expression may be nested.
const MaxDepth = 100

// A Node is a number, a name, or an operator or function with its arguments.
type Node struct {
	Op    string // empty for a number or a name
	Name  string
	Value float64
	Args  []*Node
	at    int // in the text, which tells one call of noise from another
}

// Names calls see for each name that the expression reads. previous says that it reads the last frame's value.
func (n *Node) Names(see func(name string, previous bool)) {
	for i, arg := range n.Args {
		if n.Op == "prev" && i == 0 {
			see(arg.Name, true)
		} else {
			arg.Names(see)
		}
	}
	if n.Name != "" {
		see(n.Name, false)
	}
}

// Margin returns the expression that says how near a condition is to its other verdict, or nil if its form has none.
func (n *Node) Margin() *Node {
	call := func(op string, args ...*Node) *Node {
		if slices.Contains(args, nil) {
			return nil
		}
		return &Node{Op: op, Args: args}
	}
	switch n.Op {
	case "<", "<=":
		return call("-", n.Args[1], n.Args[0])
	case ">", ">=":
		return call("-", n.Args...)
	case "==":
		return call("negate", call("abs", call("-", n.Args...)))
	case "and":
		return call("min", n.Args[0].Margin(), n.Args[1].Margin())
	case "or":
		return call("max", n.Args[0].Margin(), n.Args[1].Margin())
	case "not":
		return call("negate", n.Args[0].Margin())
	}
	return nil
}

type parser struct {
	text  string
	at    int
	depth int
	known func(string) bool
	err   error
}

// Parse reads an expression. known says which names exist, so that one with a dash or brackets in it is read whole.
func Parse(text string, known func(name string) bool) (*Node, error) {
	p := &parser{text: strings.NewReplacer("−", "-", "–", "-", "\u00a0", " ", "≤", "<=", "≥", ">=", "≠", "!=", "×", "*").Replace(text), known: known}
	n := p.choice()
	if p.skipSpace(); p.at < len(p.text) {
		switch p.text[p.at] {
		case '=':
			p.fail("write == to compare")
		case ',':
			p.fail("a comma stands outside a function's brackets (write a decimal point)")
		default:
			p.fail("expected an operator")
		}
	}
	return n, p.err
}

func (p *parser) fail(format string, args ...any) {
	if p.err != nil {
		return
	}
	where := "at the end"
	if p.at < len(p.text) {
		where = fmt.Sprintf("at %.20q", p.text[p.at:])
	}
	p.err, p.at = fmt.Errorf("%s: %s", where, fmt.Sprintf(format, args...)), len(p.text)
}

func (p *parser) skipSpace() {
	p.at = len(p.text) - len(strings.TrimLeftFunc(p.text[p.at:], unicode.IsSpace))
}

// take passes over the first of these tokens that comes next, and returns it. Words may be in capitals.
func (p *parser) take(tokens ...string) string {
	p.skipSpace()
	rest := p.text[p.at:]
	for _, t := range tokens {
		isWord := unicode.IsLetter(rune(t[0]))
		if isWord && strings.EqualFold(word.FindString(rest), t) || !isWord && strings.HasPrefix(rest, t) {
			p.at += len(t)
			return t
		}
	}
	return ""
}

func (p *parser) need(token string) {
	if p.take(token) == "" {
		p.fail("expected %q", token)
	}
}

func (p *parser) nested(read func() *Node) *Node {
	if p.depth >= MaxDepth {
		p.fail("nested more than %d deep", MaxDepth)
		return &Node{}
	}
	p.depth++
	defer func() { p.depth-- }()
	return read()
}

func operate(op string, args ...*Node) *Node { return &Node{Op: op, Args: args} }

func (p *parser) choice() *Node {
	n := p.or()
	if p.take("?") == "" {
		return n
	}
	yes := p.nested(p.choice)
	p.need(":")
	return operate("?", n, yes, p.nested(p.choice))
}

func (p *parser) or() *Node {
	n := p.and()
	for p.take("or", "||") != "" {
		n = operate("or", n, p.and())
	}
	return n
}

func (p *parser) and() *Node {
	n := p.not()
	for p.take("and", "&&") != "" {
		n = operate("and", n, p.not())
	}
	return n
}

func (p *parser) not() *Node {
	if p.take("not") != "" {
		return operate("not", p.nested(p.not))
	}
	return p.comparison()
}

// comparison reads "a < b < c" as "a < b and b < c".
func (p *parser) comparison() *Node {
	left := p.sum()
	var chain *Node
	for {
		op := p.take("<=", ">=", "==", "!=", "<", ">")
		if op == "" {
			return cmp.Or(chain, left)
		}
		if chain != nil && (left.Op != "" && left.size() > 50 || op[0] == '=' || op[0] == '!') {
			p.fail("put brackets round one of these comparisons")
		}
		right := p.sum()
		next := operate(op, left, right)
		if chain != nil {
			next = operate("and", chain, next)
		}
		chain, left = next, right
	}
}

// size counts the nodes. A chain of comparisons repeats its middle, so that must be small.
func (n *Node) size() int {
	size := 1
	for _, arg := range n.Args {
		size += arg.size()
	}
	return size
}

func (p *parser) sum() *Node {
	n := p.product()
	for op := p.take("+", "-"); op != ""; op = p.take("+", "-") {
		n = operate(op, n, p.product())
	}
	return n
}

func (p *parser) product() *Node {
	n := p.signed()
	for op := p.take("*", "/", "%"); op != ""; op = p.take("*", "/", "%") {
		n = operate(op, n, p.signed())
	}
	return n
}

func (p *parser) signed() *Node {
	switch p.take("-", "+", "!") {
	case "+":
		return p.nested(p.signed)
	case "!":
		return operate("not", p.nested(p.signed))
	case "-":
		n := p.nested(p.signed)
		if n.isNumber() {
			return &Node{Value: -n.Value}
		}
		return operate("negate", n)
	}
	n := p.operand()
	if p.take("**", "^") != "" {
		return operate("pow", n, p.nested(p.signed))
	}
	return n
}

func (n *Node) isNumber() bool { return n.Op == "" && n.Name == "" }

var (
	word    = regexp.MustCompile(`^[\pL_][\pL\pN_]*(?:\.[\pL\pN_]+|\[[\d,]+\])*`)
	oddName = regexp.MustCompile(`^[\pL\pN_][\pL\pN_.()\[\]-]{0,199}`)
	number  = regexp.MustCompile(`^(?:0[xX][0-9a-fA-F]+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)`)
)

func (p *parser) operand() *Node {
	if p.take("(") != "" {
		n := p.nested(p.choice)
		p.need(")")
		return n
	}
	rest, at := p.text[p.at:], p.at
	if quoted, _, closed := strings.Cut(strings.TrimPrefix(rest, "`"), "`"); closed && rest[0] == '`' && quoted != "" {
		p.at += len(quoted) + 2
		return &Node{Name: quoted}
	}
	name, digits := word.FindString(rest), number.FindString(rest)
	for longer := oddName.FindString(rest); len(longer) > max(len(name), len(digits)); longer = longer[:len(longer)-1] {
		next, _ := utf8.DecodeRuneInString(rest[len(longer):])
		if strings.Contains(longer, ".") && !unicode.IsLetter(next) && !unicode.IsDigit(next) && next != '_' && p.known(longer) {
			p.at += len(longer)
			return &Node{Name: longer}
		}
	}
	if digits != "" {
		return p.number(digits)
	}
	if name == "" {
		p.fail("expected a number, a name or a bracket")
		return &Node{}
	}
	p.at += len(name)
	if p.take("(") != "" {
		return p.call(name, at)
	}
	if value, is := constants[strings.ToLower(name)]; is && !p.known(name) {
		return &Node{Value: value}
	}
	return &Node{Name: name}
}

var constants = map[string]float64{"true": 1, "false": 0, "pi": math.Pi}

// number reads one, with the unit that may follow it at once: 200ms is 0.2.
func (p *parser) number(digits string) *Node {
	text := digits + word.FindString(p.text[p.at+len(digits):])
	value, err := units.Quantity(text)
	if err != nil {
		p.fail("%v", err)
		return &Node{}
	}
	p.at += len(text)
	return &Node{Value: value}
}

func (p *parser) call(name string, at int) *Node {
	n := &Node{Op: name, at: at}
	for p.err == nil && p.take(")") == "" {
		if len(n.Args) > 0 && p.take(",") == "" {
			p.fail(`expected "," or ")"`)
		}
		n.Args = append(n.Args, p.nested(p.choice))
	}
	if p.err == nil {
		p.err = checkCall(n)
	}
	return n
}
