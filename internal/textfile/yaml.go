package textfile

import (
	"errors"
	"fmt"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
)

// MaxYAML is the largest YAML file that is read, in bytes.
const MaxYAML = 16 << 20

// maxNodes counts an alias as all that it stands for.
const maxNodes = 5_000_000

// ParseYAML parses one document. Errors call it name.
func ParseYAML(name string, text []byte) (*Node, error) {
	file, err := parser.ParseBytes(text, 0)
	if err != nil {
		if ye, ok := errors.AsType[yaml.Error](err); ok && ye.GetToken() != nil {
			return nil, fmt.Errorf("%s:%d: %s", name, ye.GetToken().Position.Line, ye.GetMessage())
		}
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	b := builder{doc: &document{name: name}, anchors: map[string]*Node{}}
	var root *Node
	for _, doc := range file.Docs {
		if _, directive := doc.Body.(*ast.DirectiveNode); doc.Body == nil || directive {
			continue
		}
		n := b.build(doc.Body)
		if root != nil {
			n.Failf("a second YAML document begins here; a file holds one")
		}
		root = n
	}
	if root == nil {
		return nil, fmt.Errorf("%s:1: the file is empty", name)
	}
	return root, b.doc.err
}

type builder struct {
	doc     *document
	anchors map[string]*Node
}

func (b *builder) build(from ast.Node) *Node {
	n := &Node{doc: b.doc, line: from.GetToken().Position.Line, size: 1}
	switch from := from.(type) {
	case *ast.NullNode:
	case *ast.AnchorNode:
		n = b.build(from.Value)
		b.anchors[from.Name.GetToken().Value] = n
	case *ast.AliasNode:
		target := b.anchors[from.Value.GetToken().Value]
		if target == nil {
			n.Failf("alias %s has no anchor", from)
			break
		}
		*n = *target
	case *ast.TagNode:
		return b.build(from.Value)
	case *ast.LiteralNode:
		n.shape, n.text = scalar, from.Value.Value
	case *ast.SequenceNode:
		n.shape = list
		for _, item := range from.Values {
			n.adopt(b.build(item))
		}
	case *ast.MappingNode:
		b.mapping(n, from.Values)
	case *ast.MappingValueNode:
		b.mapping(n, []*ast.MappingValueNode{from})
	default:
		n.shape, n.text = scalar, from.GetToken().Value
	}
	return n
}

func (b *builder) mapping(n *Node, pairs []*ast.MappingValueNode) {
	n.shape = mapping
	var merged []*Node
	for i, pair := range pairs {
		value := *b.build(pair.Value)
		key := pair.Key.GetToken()
		if i == 0 {
			n.line = key.Position.Line
		}
		switch {
		case !pair.Key.IsMergeKey():
			value.key, value.line = key.Value, key.Position.Line
			n.adopt(&value)
		case value.shape == list:
			merged = append(merged, value.children...)
		default:
			merged = append(merged, &value)
		}
	}
	if len(merged) == 0 {
		return
	}
	has := map[string]bool{}
	for _, child := range n.children {
		has[child.key] = true
	}
	for _, from := range merged {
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
		n.Failf("more than %d values, counting what aliases repeat", maxNodes)
		n.size, n.children = 1, nil
		return
	}
	n.children = append(n.children, child)
}
