package record

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/textfile"
)

// A Selection is what to subscribe to.
type Selection struct {
	Objects      map[string][]string // each class's attributes
	Interactions []string
}

// Everything selects the whole model, but for the RTI's own management classes.
func Everything(model *hla.Model) Selection {
	s := Selection{Objects: map[string][]string{}}
	for name, class := range model.Objects {
		if names := class.Names(); len(names) > 0 && !strings.Contains(name, ".HLAmanager") {
			s.Objects[name] = names
		}
	}
	for name, class := range model.Interactions {
		if class.Parent != nil && !strings.Contains(name, ".HLAmanager") {
			s.Interactions = append(s.Interactions, name)
		}
	}
	return s
}

type somClass struct {
	Name         string     `xml:"name"`
	Sharing      string     `xml:"sharing"`
	Attributes   []somClass `xml:"attribute"`
	Objects      []somClass `xml:"objectClass"`
	Interactions []somClass `xml:"interactionClass"`
}

func (c somClass) wanted() bool { return strings.Contains(c.Sharing, "Subscribe") }

// FromSOM selects what a simulation object model subscribes to.
func FromSOM(path string, model *hla.Model) (Selection, error) {
	s := Selection{Objects: map[string][]string{}}
	text, err := textfile.Read(path, 64<<20)
	if err != nil {
		return s, err
	}
	var som struct {
		Objects      []somClass `xml:"objects>objectClass"`
		Interactions []somClass `xml:"interactions>interactionClass"`
	}
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = func(_ string, in io.Reader) (io.Reader, error) { return in, nil } // textfile has made it UTF-8
	if err := decoder.Decode(&som); err != nil {
		return s, fmt.Errorf("%s: not a SOM of IEEE 1516-2010: %w", path, err)
	}
	if err := s.add(model, "", slices.Concat(som.Objects, som.Interactions), nil); err != nil {
		return s, fmt.Errorf("%s: %w", path, err)
	}
	if len(s.Objects)+len(s.Interactions) == 0 {
		return s, fmt.Errorf("%s: the SOM subscribes to nothing (write one with 'tidelock fom')", path)
	}
	return s, nil
}

func (s *Selection) add(model *hla.Model, parent string, classes []somClass, inherited []string) error {
	for _, c := range classes {
		name, attributes := parent+strings.TrimSpace(c.Name), slices.Clone(inherited)
		class := model.Objects[name]
		for _, a := range c.Attributes {
			if !a.wanted() {
				continue
			}
			if attributes = append(attributes, strings.TrimSpace(a.Name)); class.Member(strings.TrimSpace(a.Name)) == nil {
				return fmt.Errorf("the FOM has no attribute %s of %s", a.Name, name)
			}
		}
		switch {
		case !c.wanted():
		case model.Interactions[name] != nil:
			s.Interactions = append(s.Interactions, name)
		case class == nil:
			return fmt.Errorf("the FOM has no class %s", name)
		case len(attributes) > 0:
			s.Objects[name] = attributes
		}
		if err := s.add(model, name+".", slices.Concat(c.Objects, c.Interactions), attributes); err != nil {
			return err
		}
	}
	return nil
}

// subscribe goes from the leaves up, so that an object that exists already is discovered as what it is.
func (s Selection) subscribe(f hla.Federate, warn func(string)) error {
	var failure error
	taken := 0
	note := func(class string, err error) {
		if err == nil {
			taken++
			return
		}
		failure = err
		warn(fmt.Sprintf("%s is not recorded: %v", class, err))
	}
	for _, class := range slices.Backward(slices.Sorted(maps.Keys(s.Objects))) {
		note(class, f.SubscribeObjectClass(class, s.Objects[class]))
	}
	for _, class := range slices.Backward(slices.Sorted(slices.Values(s.Interactions))) {
		note(class, f.SubscribeInteractionClass(class))
	}
	if taken > 0 {
		return nil
	}
	return failure
}

// modelAtFault matches an error in decoding that is not the sender's fault: it names a line of a module, or a type that cannot be read.
var modelAtFault = regexp.MustCompile(`:\d+: |no module defines|unknown encoding|no basic type`)
