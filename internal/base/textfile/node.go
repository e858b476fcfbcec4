package textfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

type shape int

const (
	absent shape = iota
	scalar
	list
	mapping
)

var shapeNames = [...]string{"nothing", "a single value", "a list", "keys with values"}

type document struct {
	name string
	err  error
}

// A Node is a value in a YAML document, or the absence of one.
//
// The document keeps its first error, so a reader takes all that it needs and
// then asks Err once.
type Node struct {
	doc      *document
	shape    shape
	line     int
	key      string
	text     string
	children []*Node
	size     int
}

// Err returns the document's first error.
func (n *Node) Err() error { return n.doc.err }

// Where returns "file:line".
func (n *Node) Where() string { return fmt.Sprintf("%s:%d", n.doc.name, n.line) }

// Key returns the key that n stands under.
func (n *Node) Key() string { return n.key }

// Failf records an error at n.
func (n *Node) Failf(format string, args ...any) {
	if n.doc.err != nil {
		return
	}
	place := n.Where()
	if n.key != "" {
		place += ": " + n.key
	}
	n.doc.err = fmt.Errorf("%s: %w", place, fmt.Errorf(format, args...))
}

// Check records an error at n unless ok.
func (n *Node) Check(ok bool, format string, args ...any) {
	if !ok {
		n.Failf(format, args...)
	}
}

// Given reports whether the file has a value here.
func (n *Node) Given() bool { return n.shape != absent }

// IsList reports whether n is a list.
func (n *Node) IsList() bool { return n.shape == list }

// IsMap reports whether n has keys.
func (n *Node) IsMap() bool { return n.shape == mapping }

func (n *Node) is(want shape) bool {
	if n.shape != want && n.shape != absent {
		n.Failf("expected %s, found %s", shapeNames[want], shapeNames[n.shape])
	}
	return n.shape == want
}

// Items returns a list's items.
func (n *Node) Items() []*Node {
	if !n.is(list) {
		return nil
	}
	return n.children
}

// Entries returns a mapping's values, in the file's order.
func (n *Node) Entries() []*Node {
	if !n.is(mapping) {
		return nil
	}
	return n.children
}

// Allow refuses every key but these.
func (n *Node) Allow(keys ...string) {
	for _, child := range n.Entries() {
		if !slices.Contains(keys, child.key) {
			if n.doc.err != nil { // only the first stands, and suggestions are costly
				return
			}
			at := Node{doc: n.doc, line: child.line}
			at.Failf("unknown key %.100q%s", child.key, Suggest(child.key, keys))
		}
	}
}

// Get returns the value of key, which may be absent.
func (n *Node) Get(key string) *Node {
	for _, child := range n.Entries() {
		if child.key == key {
			return child
		}
	}
	return &Node{doc: n.doc, line: n.line, key: key}
}

// Need is Get for a key that must be given.
func (n *Node) Need(key string) *Node {
	child := n.Get(key)
	n.Check(child.Given(), "the key %q is missing", key)
	child.Check(child.shape != scalar || strings.TrimSpace(child.text) != "", "it is empty")
	return child
}

// Version checks the document's version key against the newest one known.
// A file without it is version 1.
func (n *Node) Version(newest int) {
	v := n.Get("version")
	got := v.Int(1, 1, 1<<30)
	v.Check(got <= newest, "this file has version %d, and this Tidelock reads up to %d: upgrade Tidelock", got, newest)
}

// Parse converts a single value, or returns def where it is absent.
func Parse[T any](n *Node, def T, parse func(string) (T, error)) T {
	if !n.is(scalar) {
		return def
	}
	if len(n.text) > maxValue {
		n.Failf("%.40q… is longer than the limit of %d bytes", n.text, maxValue)
		return def
	}
	v, err := parse(n.text)
	if err != nil {
		n.Failf("%w", err)
		return def
	}
	return v
}

// Text returns a single value as it is written.
func (n *Node) Text(def string) string {
	return Parse(n, def, func(s string) (string, error) { return s, nil })
}

// Int returns a whole number from lowest to highest.
func (n *Node) Int(def, lowest, highest int) int {
	return Parse(n, def, func(s string) (int, error) {
		s = strings.TrimSpace(s)
		v, err := strconv.ParseInt(s, 10, 64)
		if digits, hex := strings.CutPrefix(strings.ToLower(s), "0x"); hex {
			v, err = strconv.ParseInt(digits, 16, 64)
		} else if f, ferr := strconv.ParseFloat(s, 64); err != nil && ferr == nil && f == float64(int64(f)) {
			v, err = int64(f), nil
		}
		if err != nil || v < int64(lowest) || v > int64(highest) {
			return 0, fmt.Errorf("%q is not a whole number from %d to %d", s, lowest, highest)
		}
		return int(v), nil
	})
}

// Bool returns true or false.
func (n *Node) Bool(def bool) bool {
	return Parse(n, def, func(s string) (bool, error) {
		switch strings.ToLower(s) {
		case "true", "yes", "on":
			return true, nil
		case "false", "no", "off":
			return false, nil
		}
		return false, fmt.Errorf("%q is neither true nor false", s)
	})
}

// Choice returns one of choices, in any case. The first is the default.
func (n *Node) Choice(choices ...string) string {
	return Parse(n, choices[0], func(s string) (string, error) {
		if lower := strings.ToLower(strings.TrimSpace(s)); slices.Contains(choices, lower) {
			return lower, nil
		}
		return "", fmt.Errorf("unknown value %q%s", s, Suggest(s, choices))
	})
}

// Suggest returns the tail of a message about an unknown word: the nearest
// known one, or else the list of them.
func Suggest(word string, known []string) string {
	word = word[:min(len(word), 100)]
	best, nearest := "", min(len(word)/3+1, 3)+1
	for _, k := range known {
		if d := distance(strings.ToLower(word), strings.ToLower(k)); d < nearest {
			best, nearest = k, d
		}
	}
	switch {
	case best != "":
		return fmt.Sprintf(" (did you mean %q?)", best)
	case len(known) == 0 || len(known) > 30:
		return ""
	}
	return " (known: " + strings.Join(known, ", ") + ")"
}

// distance is Levenshtein's.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
