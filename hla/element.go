package hla

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tidelock/tidelock/internal/base/textfile"
)

// Bounds on a module, far above those of any real one.
const (
	maxModule     = 32 << 20
	maxDepth      = 64
	maxElements   = 1 << 20
	maxClasses    = 1 << 16 // of objects, and of interactions
	maxName       = 1024    // bytes of a dotted name
	maxDimensions = 256     // of a class
)

// An element is a node of a module. An XML attribute is a child like any
// other, which is all that tells the format of 2000 from the later ones.
type element struct {
	tag, text string
	children  []*element
	file      string
	line      int
}

func (e *element) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %s", e.where(), fmt.Sprintf(format, args...))
}

func (e *element) where() string { return fmt.Sprintf("%s:%d", e.file, e.line) }

func (e *element) add(tag, text string) *element {
	child := &element{tag: tag, text: text, file: e.file, line: e.line}
	e.children = append(e.children, child)
	return child
}

// all returns the descendants at a path of tags. "*" is any tag.
func (e *element) all(path ...string) (found []*element) {
	if e == nil {
		return nil
	}
	if len(path) == 0 {
		return []*element{e}
	}
	for _, c := range e.children {
		if c.tag == path[0] || path[0] == "*" {
			found = append(found, c.all(path[1:]...)...)
		}
	}
	return found
}

// get returns a child's text. "NA" is the standard's word for none.
func (e *element) get(tag string) string {
	for _, c := range e.all(tag) {
		if c.text != "NA" || tag == "name" {
			return c.text
		}
	}
	return ""
}

// parse reads a module of any format.
func (m Module) parse() (root *element, fed bool, err error) {
	if len(m.Text) > maxModule {
		return nil, false, fmt.Errorf("%s: a module may have at most %d MiB", m.Name, maxModule>>20)
	}
	text, err := io.ReadAll(textfile.Decode(bytes.NewReader(m.Text)))
	if err != nil {
		return nil, false, fmt.Errorf("%s: %w", m.Name, err)
	}
	switch start := bytes.TrimSpace(text); {
	case len(start) == 0:
		return nil, false, fmt.Errorf("%s:1: the file is empty", m.Name)
	case bytes.HasPrefix(start, []byte("<")):
		root, err = parseXML(m.Name, text)
		return root, false, err
	case bytes.HasPrefix(start, []byte("(")), bytes.HasPrefix(start, []byte(";")):
		root, err = parseFED(m.Name, text)
		return root, true, err
	}
	return nil, false, fmt.Errorf("%s:1: neither an XML module of IEEE 1516.2 nor a FED file of HLA 1.3", m.Name)
}

// decodable matches the encodings that textfile tells apart.
var decodable = regexp.MustCompile(`(?i)^(utf|ucs|unicode|(us-)?ascii|(iso-?8859-|latin-?)1$|.*1252$)`)

// foreignName finds a name that is not ASCII. Other text may be misread without harm.
func (e *element) foreignName() *element {
	if e.tag == "name" && utf8.RuneCountInString(e.text) < len(e.text) {
		return e
	}
	for _, c := range e.children {
		if found := c.foreignName(); found != nil {
			return found
		}
	}
	return nil
}

func parseXML(name string, text []byte) (*element, error) {
	if bytes.Count(text, []byte("=")) > maxElements { // the decoder holds all of a tag's attributes before it shows one
		return nil, fmt.Errorf("%s: over %d XML attributes", name, maxElements)
	}
	d := xml.NewDecoder(bytes.NewReader(text))
	declared := "utf-8"
	d.CharsetReader = func(label string, r io.Reader) (io.Reader, error) { declared = label; return r, nil } // it is UTF-8 by now
	top := &element{file: name, line: 1}
	open, texts := []*element{top}, [][]byte{nil}
	for count := 0; ; {
		token, err := d.Token()
		line, _ := d.InputPos()
		var syntax *xml.SyntaxError
		switch {
		case errors.Is(err, io.EOF):
			if roots := top.all("objectModel"); len(roots) == 1 {
				if e := roots[0].foreignName(); e != nil && !decodable.MatchString(declared) {
					return nil, e.errorf("the name %.100q may be misread, for the file declares the encoding %s (save and declare it as UTF-8)", e.text, declared)
				}
				return roots[0], nil
			}
			return nil, top.errorf("not an object model: it needs one element <objectModel> at the top")
		case errors.As(err, &syntax):
			return nil, fmt.Errorf("%s:%d: %s", name, syntax.Line, syntax.Msg)
		case err != nil:
			return nil, fmt.Errorf("%s:%d: %w", name, line, err)
		}
		last := len(open) - 1
		switch t := token.(type) {
		case xml.Directive:
			if bytes.Contains(t, []byte("ENTITY")) {
				return nil, fmt.Errorf("%s:%d: a module may not declare entities (write their text in place)", name, line)
			}
		case xml.StartElement:
			e := open[last].add(t.Name.Local, "")
			if e.line, count = line, count+1+len(t.Attr); last >= maxDepth || count > maxElements {
				return nil, e.errorf("elements are nested over %d deep, or number over %d", maxDepth, maxElements)
			}
			for _, a := range t.Attr {
				e.add(a.Name.Local, strings.TrimSpace(a.Value))
			}
			open, texts = append(open, e), append(texts, nil)
		case xml.CharData:
			texts[last] = append(texts[last], t...)
		case xml.EndElement:
			open[last].text = string(bytes.TrimSpace(texts[last]))
			open, texts = open[:last], texts[:last]
		}
	}
}

var fedToken = regexp.MustCompile(`;.*|"[^"]*"|[()]|[^\s\p{Z}();]+`)

// parseFED reads the nested lists of a FED file. A list's first word becomes
// its tag, and its other words children without one.
func parseFED(name string, text []byte) (*element, error) {
	top := &element{file: name, line: 1}
	open, line, count := []*element{top}, 0, 0
	for row := range strings.Lines(string(text)) {
		line++
		for _, word := range fedToken.FindAllString(row, maxElements+1) {
			e := open[len(open)-1]
			switch count++; {
			case word[0] == ';':
			case len(open) > maxDepth || count > maxElements:
				return nil, e.errorf("lists are nested over %d deep, or hold over %d words", maxDepth, maxElements)
			case word == "(":
				open = append(open, e.add("", ""))
				open[len(open)-1].line = line
			case e == top:
				return nil, fmt.Errorf("%s:%d: %q stands outside the list (FED ...)", name, line, word)
			case word == ")":
				open = open[:len(open)-1]
			case e.tag == "":
				e.tag = strings.ToLower(word)
			default:
				e.add("", strings.Trim(word, `"`))
			}
		}
	}
	if len(open) > 1 {
		return nil, open[len(open)-1].errorf("this list is never closed")
	}
	if len(top.all("fed")) != 1 {
		return nil, top.errorf("not a FED file: it needs one list (FED ...)")
	}
	return fromFED(top.all("fed")[0]), nil
}

// fromFED gives a FED file the shape of a module. A routing space's dimensions become SPACE_DIMENSION.
func fromFED(fed *element) *element {
	root := &element{tag: "objectModel", file: fed.file, line: fed.line}
	spaces, dimensions := map[string]string{}, root.add("dimensions", "")
	for _, space := range fed.all("spaces", "space") {
		var names []string
		prefix := space.get("")
		for _, d := range space.all("dimension") {
			names = append(names, prefix+"_"+d.get(""))
			dimensions.add("dimension", "").add("name", names[len(names)-1])
		}
		spaces[prefix] = strings.Join(names, " ")
	}
	var convert func(from, into *element, class string)
	convert = func(from, into *element, class string) {
		for _, c := range from.children {
			if !slices.Contains([]string{"class", "attribute", "parameter"}, c.tag) {
				continue
			}
			e := into.add(strings.Replace(c.tag, "class", class, 1), "")
			e.line = c.line
			e.add("name", c.get(""))
			if words := c.all(""); len(words) >= 3 { // name, transport, order and perhaps a space
				e.add("transportation", map[bool]string{true: "HLAreliable", false: "HLAbestEffort"}[strings.EqualFold(words[1].text, "reliable")])
				e.add("order", map[bool]string{true: "TimeStamp", false: "Receive"}[strings.EqualFold(words[2].text, "timestamp")])
				if len(words) > 3 {
					e.add("dimensions", spaces[words[3].text])
				}
			}
			convert(c, e, class)
		}
	}
	for _, e := range fed.all("objects") {
		convert(e, root.add("objects", ""), "objectClass")
	}
	for _, e := range fed.all("interactions") {
		convert(e, root.add("interactions", ""), "interactionClass")
	}
	return root
}
