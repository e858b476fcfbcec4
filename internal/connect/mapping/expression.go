package mapping

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/tidelock/tidelock/internal/base/portable"
	"github.com/tidelock/tidelock/internal/base/textfile"
)

// An expression computes a value from decoded attributes or parameters.
type expression func(values map[string]any) (any, error)

// The names under which an expression finds its object's name and, from 1 on, its number among those that the federate has registered.
const instance, serial = "instance", "serial"

// maxTerms bounds one send or receive, counting a name under let as all that it stands for.
const maxTerms = 10000

// constants are units in SI, and pi.
var constants = map[string]any{
	"pi": math.Pi, "deg": math.Pi / 180, "kn": 1852.0 / 3600, "nmi": 1852.0, "ft": 0.3048, "yd": 0.9144, "km": 1000.0, "true": true, "false": false,
}

// A function takes a fixed count of numbers.
type function struct {
	arguments int
	call      func(a []float64) any
}

func unary(f func(float64) float64) function {
	return function{1, func(a []float64) any { return f(a[0]) }}
}

func binary(f func(a, b float64) float64) function {
	return function{2, func(a []float64) any { return f(a[0], a[1]) }}
}

var functions = map[string]function{
	"sin": unary(portable.Sin), "cos": unary(portable.Cos), "sqrt": unary(math.Sqrt), "abs": unary(math.Abs), "round": unary(math.Round),
	"atan2": binary(portable.Atan2), "hypot": binary(portable.Hypot), "min": binary(math.Min), "max": binary(math.Max),
	"course": {3, func(a []float64) any {
		if portable.Hypot(a[0], a[1]) < 1e-6 {
			return a[2]
		}
		return portable.Atan2(a[0], a[1])
	}},
}

var operators = map[token.Token]function{
	token.ADD: binary(func(a, b float64) float64 { return a + b }), token.SUB: binary(func(a, b float64) float64 { return a - b }),
	token.MUL: binary(func(a, b float64) float64 { return a * b }), token.QUO: binary(func(a, b float64) float64 { return a / b }),
	token.REM: binary(func(a, b float64) float64 { return a - float64(b*math.Floor(a/b)) }),
}

// A compiler makes expressions, and notes which members they read.
type compiler struct {
	members []string
	plane   *plane
	lets    map[string]ast.Expr
	reads   []string
	size    int
}

func parse(text string) (ast.Expr, error) {
	e, err := parser.ParseExpr(strings.ReplaceAll(text, "\u00a0", " ")) // as pasted from a page
	if err != nil {
		return nil, fmt.Errorf("%q is no expression: %w", text, err)
	}
	return e, nil
}

func constant(v any) expression { return func(map[string]any) (any, error) { return v, nil } }

func (c *compiler) compile(e ast.Expr) (expression, error) {
	if c.size++; c.size > maxTerms {
		return nil, fmt.Errorf("the lines up to here have over %d terms, or a name under let stands for itself", maxTerms)
	}
	switch e := e.(type) {
	case *ast.ParenExpr:
		return c.compile(e.X)
	case *ast.BasicLit:
		if text, err := strconv.Unquote(e.Value); err == nil {
			return constant(text), nil
		}
		v, err := strconv.ParseFloat(e.Value, 64)
		return constant(v), err
	case *ast.Ident:
		return c.name(e.Name)
	case *ast.UnaryExpr:
		if e.Op == token.SUB {
			return c.call(unary(func(a float64) float64 { return -a }), e.X)
		}
	case *ast.BinaryExpr:
		if f, ok := operators[e.Op]; ok {
			return c.call(f, e.X, e.Y)
		}
	case *ast.SelectorExpr:
		return c.then(e.X, func(v any) (any, error) { return selectField(v, e.Sel.Name) })
	case *ast.IndexExpr:
		if literal, ok := e.Index.(*ast.BasicLit); ok {
			return c.then(e.X, func(v any) (any, error) { return selectElement(v, literal.Value) })
		}
	case *ast.CallExpr:
		if name, ok := e.Fun.(*ast.Ident); ok {
			return c.function(name.Name, e.Args)
		}
	}
	return nil, errors.New("an expression has only numbers, \"text\", names, fields, [indices], functions and + - * / %")
}

func (c *compiler) name(name string) (expression, error) {
	switch {
	case slices.Contains(c.members, name):
		c.reads = append(c.reads, name)
	case c.lets[name] != nil:
		return c.compile(c.lets[name])
	case constants[name] != nil:
		return constant(constants[name]), nil
	case name != instance && name != serial:
		return nil, fmt.Errorf("unknown name %q%s", name, textfile.Suggest(name, slices.Concat(c.members, slices.Sorted(maps.Keys(c.lets)))))
	}
	return func(values map[string]any) (any, error) { return values[name], nil }, nil
}

func (c *compiler) function(name string, arguments []ast.Expr) (expression, error) {
	known := maps.Clone(functions)
	maps.Copy(known, c.plane.functions())
	switch f, ok := known[name]; {
	case name == "text" && len(arguments) == 1:
		return c.then(arguments[0], func(v any) (any, error) { return asText(v), nil })
	case !ok:
		return nil, fmt.Errorf("unknown function %q%s", name, textfile.Suggest(name, slices.Sorted(maps.Keys(known))))
	case c.plane == nil && functions[name].call == nil:
		return nil, fmt.Errorf("%s needs the key origin", name)
	case f.arguments != len(arguments):
		return nil, fmt.Errorf("%s takes %d arguments", name, f.arguments)
	default:
		return c.call(f, arguments...)
	}
}

func (c *compiler) then(e ast.Expr, next func(any) (any, error)) (expression, error) {
	first, err := c.compile(e)
	return func(values map[string]any) (any, error) {
		v, err := first(values)
		if err != nil {
			return nil, err
		}
		return next(v)
	}, err
}

func (c *compiler) call(f function, arguments ...ast.Expr) (_ expression, err error) {
	parts := make([]expression, len(arguments))
	for i, a := range arguments {
		if parts[i], err = c.then(a, asNumber); err != nil {
			return nil, err
		}
	}
	return func(values map[string]any) (any, error) {
		numbers := make([]float64, len(parts))
		for i, part := range parts {
			v, err := part(values)
			if err != nil {
				return nil, err
			}
			numbers[i] = v.(float64)
		}
		return f.call(numbers), nil
	}, nil
}

func asNumber(v any) (any, error) {
	switch n := v.(type) {
	case float64:
		return n, nil
	case int64:
		return float64(n), nil
	case uint64:
		return float64(n), nil
	}
	return nil, fmt.Errorf("%v is no number", v)
}

func asText(v any) string {
	if b, ok := v.([]byte); ok {
		return strings.TrimRight(string(b), "\x00")
	}
	return fmt.Sprint(v)
}

// selectField also looks within a variant's alternative, whichever that is.
func selectField(v any, name string) (any, error) {
	record, _ := v.(map[string]any)
	if field, ok := record[name]; ok {
		return field, nil
	}
	for _, key := range slices.Sorted(maps.Keys(record)) {
		if inner, _ := record[key].(map[string]any); inner[name] != nil && len(record) == 2 {
			return inner[name], nil
		}
	}
	return nil, fmt.Errorf("no field %s%s", name, textfile.Suggest(name, slices.Sorted(maps.Keys(record))))
}

func selectElement(v any, index string) (any, error) {
	i, err := strconv.Atoi(index)
	list := reflect.ValueOf(v)
	if err != nil || list.Kind() != reflect.Slice || i >= list.Len() {
		return nil, fmt.Errorf("no element %s", index)
	}
	if b, ok := v.([]byte); ok {
		return int64(b[i]), nil
	}
	return list.Index(i).Interface(), nil
}
