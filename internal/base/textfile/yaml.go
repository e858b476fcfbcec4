package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"

	"go.yaml.in/yaml/v3"
)

// MaxYAML is the largest YAML file that is read, in bytes.
const MaxYAML = 16 << 20

const (
	// maxMarks bounds what the parser may build, by the punctuation that can begin a value.
	maxMarks = 1_500_000
	// maxNodes counts an alias as all that it stands for.
	maxNodes = 5_000_000
	maxDepth = 100
	maxValue = 4096 // bytes

	tooMany = "more than %d values, counting what aliases repeat"
)

var parserError = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)

// ParseYAML parses one document. Errors call it name.
func ParseYAML(name string, text []byte) (*Node, error) {
	marks := 0
	for _, mark := range []string{",", ":", "[", "{", "- ", "-\n", "?"} {
		marks += bytes.Count(text, []byte(mark))
	}
	if marks > maxMarks {
		return nil, fmt.Errorf("%s: more than the limit of %d values (many mines belong in a field, and long tracks in a track file)", name, maxMarks)
	}
	text = bytes.ReplaceAll(text, []byte(":\u00a0"), []byte(": ")) // as pasted from a page
	b := builder{doc: &document{name: name}, anchors: map[*yaml.Node]*Node{}}
	var root *Node
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); b.doc.err == nil; {
		var doc yaml.Node
		if err := decoder.Decode(&doc); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, explainSyntax(name, text, err)
		}
		switch n := b.build(doc.Content[0], 0); {
		case !n.Given():
		case root == nil:
			root = n
		default:
			n.Failf("a second YAML document begins here; a file holds one")
		}
	}
	if root == nil && b.doc.err == nil {
		return nil, fmt.Errorf("%s:1: the file is empty", name)
	}
	return root, b.doc.err
}

func explainSyntax(name string, text []byte, err error) error {
	message, line := err.Error(), "1"
	if m := parserError.FindStringSubmatch(message); m != nil {
		if message = message[len(m[0]):]; m[1] != "" {
			line = m[1]
		}
	}
	if bytes.Contains(text, []byte("\n\t")) {
		message += " (YAML is indented with spaces, not tabs)"
	}
	return fmt.Errorf("%s:%s: not valid YAML, here or just below: %s", name, line, message)
}

type builder struct {
	doc     *document
	anchors map[*yaml.Node]*Node
	merged  int // keys looked at for "<<", whether or not they were taken
}

func (b *builder) build(from *yaml.Node, depth int) *Node {
	n := &Node{doc: b.doc, line: from.Line, size: 1}
	n.Check(depth <= maxDepth, "nested more than %d deep", maxDepth)
	switch {
	case b.doc.err != nil:
	case from.Kind == yaml.AliasNode:
		if target := b.anchors[from.Alias]; target != nil {
			*n = *target
		} else {
			n.Failf("the alias *%s is within its own anchor", from.Value)
		}
	case from.Kind == yaml.SequenceNode:
		n.shape = list
		for _, item := range from.Content {
			n.adopt(b.build(item, depth+1))
		}
	case from.Kind == yaml.MappingNode:
		b.mapping(n, from.Content, depth+1)
	case from.Tag != "!!null":
		n.shape, n.text = scalar, from.Value
	}
	if from.Anchor != "" {
		b.anchors[from] = new(*n)
	}
	from.Content = nil // a large file is never held twice
	return n
}

func (b *builder) mapping(n *Node, pairs []*yaml.Node, depth int) {
	n.shape = mapping
	var merged []*Node
	has := make(map[string]bool, 8)
	for ; len(pairs) > 0; pairs = pairs[2:] {
		key, value := pairs[0], b.build(pairs[1], depth)
		switch {
		case key.Tag != "!!merge":
			value.key, value.line = key.Value, key.Line
			value.Check(!has[key.Value], "this key is given twice")
			has[key.Value] = true
			n.adopt(value)
		case value.shape == list:
			merged = append(merged, value.children...)
		default:
			merged = append(merged, value)
		}
	}
	for _, from := range merged {
		if b.merged += 1 + len(from.children); b.merged > maxNodes {
			n.Failf(tooMany, maxNodes)
			return
		}
		for _, child := range from.Entries() {
			if !has[child.key] {
				has[child.key] = true
				n.adopt(child)
			}
		}
	}
}

func (n *Node) adopt(child *Node) {
	if n.size += child.size; n.size > maxNodes {
		n.Failf(tooMany, maxNodes)
		n.size, n.children = 1, nil
		return
	}
	n.children = append(n.children, child)
}
