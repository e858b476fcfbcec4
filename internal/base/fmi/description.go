// Package fmi reads the archive of a Functional Mock-up Unit, of FMI 2 or 3. It runs none of the FMU's code.
package fmi

import (
	"archive/zip"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/tidelock/tidelock/internal/base/textfile"
)

// A Variable is one number of an FMU: a scalar, or one element of an array.
type Variable struct {
	Name      string `json:"name"`
	Type      string `json:"type"` // as in the names of the FMU's functions: Real, Int32, Boolean and so on
	Reference uint32 `json:"reference"`
	Size      int    `json:"size,omitempty"`  // of the array that it is part of
	Index     int    `json:"index,omitempty"` // in that array, from 0
	Unit      string `json:"unit,omitempty"`
	Output    bool   `json:"output,omitempty"`
	Input     bool   `json:"input,omitempty"` // it may be set between steps
	Start     bool   `json:"start,omitempty"` // it takes a start value
}

// A Description says what an FMU holds.
type Description struct {
	Version   int        `json:"version"` // 2 or 3
	Token     string     `json:"token"`
	Library   string     `json:"library"` // its path in the archive
	Variables []Variable `json:"-"`
	Others    []string   `json:"-"` // the names of the variables that are no numbers
}

const (
	maxDescription = 256 << 20
	maxVariables   = 1_000_000
)

// An element is any in modelDescription.xml.
type element struct {
	XMLName    xml.Name
	Attributes []xml.Attr `xml:",any,attr"`
	Children   []element  `xml:",any"`
}

func (e *element) get(name string) string {
	for _, a := range e.Attributes {
		if a.Name.Local == name {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

// child returns an empty element if there is none.
func (e *element) child(name string) *element {
	for i := range e.Children {
		if e.Children[i].XMLName.Local == name {
			return &e.Children[i]
		}
	}
	return &element{}
}

// Describe reads an FMU's description, and refuses one that cannot run here.
func Describe(path string) (*Description, error) {
	archive, err := open(path)
	if err != nil {
		return nil, err
	}
	defer archive.Close()
	d, err := describe(&archive.Reader)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return d, nil
}

func describe(archive *zip.Reader) (*Description, error) {
	file, err := archive.Open("modelDescription.xml")
	if err != nil {
		return nil, errors.New("the archive has no modelDescription.xml at its top, so it is no FMU")
	}
	defer file.Close()
	var root element
	decoder := xml.NewDecoder(textfile.Decode(io.LimitReader(file, maxDescription)))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // Decode has made it UTF-8
	if err := decoder.Decode(&root); err != nil {
		return nil, fmt.Errorf("modelDescription.xml: %w", err)
	}
	d := &Description{Token: cmp.Or(root.get("guid"), root.get("instantiationToken"))}
	version, identifier := root.get("fmiVersion"), root.child("CoSimulation").get("modelIdentifier")
	switch d.Version, _ = strconv.Atoi(strings.Split(version, ".")[0]); {
	case d.Version != 2 && d.Version != 3:
		return nil, fmt.Errorf("this FMU is of FMI %q: export it for co-simulation with FMI 2 or 3", version)
	case identifier == "":
		return nil, errors.New("this FMU is for model exchange or scheduled execution, and has no solver: export it for co-simulation")
	}
	if d.Library, err = findLibrary(archive, identifier); err != nil {
		return nil, err
	}
	return d, d.readVariables(&root)
}

// platforms are the folders under binaries/ that suit each processor, in FMI 3 and in FMI 2.
var platforms = map[string][]string{
	"amd64": {"x86_64-linux", "linux64"}, "arm64": {"aarch64-linux", "linux64"}, "arm": {"aarch32-linux", "linux32"}, "386": {"x86-linux", "linux32"},
}

func findLibrary(archive *zip.Reader, identifier string) (string, error) {
	var others []string
	for _, f := range archive.File {
		parts := strings.Split(entryName(f), "/")
		if len(parts) != 3 || parts[0] != "binaries" || parts[2] == "" {
			continue
		}
		if slices.Contains(platforms[runtime.GOARCH], parts[1]) && parts[2] == identifier+".so" {
			return entryName(f), nil
		}
		others = append(others, parts[1])
	}
	has := cmp.Or(strings.Join(slices.Compact(slices.Sorted(slices.Values(others))), ", "), "no platform")
	return "", fmt.Errorf("this FMU has binaries for %s, and no %s.so for this host: export it for Linux (%s)", has, identifier, strings.Join(platforms[runtime.GOARCH], " or "))
}

func (d *Description) readVariables(root *element) error {
	unitOfType, byReference := map[string]string{}, map[string]*element{}
	for _, t := range root.child("TypeDefinitions").Children {
		unitOfType[t.get("name")] = cmp.Or(t.get("unit"), t.child("Real").get("unit"))
	}
	all := root.child("ModelVariables").Children
	for i := range all {
		byReference[all[i].get("valueReference")] = &all[i]
	}
	for _, e := range all {
		typed := &e
		if d.Version == 2 && len(e.Children) > 0 {
			typed = &e.Children[0]
		}
		causality := e.get("causality")
		reference, err := strconv.ParseUint(e.get("valueReference"), 10, 32)
		if err != nil {
			return fmt.Errorf("modelDescription.xml: the variable %q has no valueReference", e.get("name"))
		}
		v := Variable{
			Name: e.get("name"), Type: typed.XMLName.Local, Reference: uint32(reference), Unit: cmp.Or(typed.get("unit"), unitOfType[typed.get("declaredType")]),
			Output: causality == "output", Input: causality == "input" || causality == "parameter" && e.get("variability") == "tunable",
			Start: typed.get("start") != "" && e.get("variability") != "constant" && causality != "structuralParameter",
		}
		if v.Type == "Enumeration" {
			v.Type = map[int]string{2: "Integer", 3: "Int64"}[d.Version]
		}
		if slices.Contains([]string{"String", "Binary", "Clock"}, v.Type) {
			d.Others = append(d.Others, v.Name)
		} else if err := d.add(v, &e, byReference); err != nil {
			return err
		}
	}
	return nil
}

// add adds a scalar and its aliases, or an array's elements, which are named from [1] on.
func (d *Description) add(v Variable, e *element, byReference map[string]*element) error {
	indexes := []string{""}
	for _, child := range e.Children {
		if child.XMLName.Local != "Dimension" {
			continue
		}
		text := child.get("start")
		if size := byReference[child.get("valueReference")]; text == "" && size != nil {
			text = size.get("start")
		}
		n, err := strconv.Atoi(text)
		if err != nil || n < 0 || n > maxVariables/max(len(indexes), 1) {
			return fmt.Errorf("modelDescription.xml: the array %q has no size, or more than %d elements", v.Name, maxVariables)
		}
		var longer []string
		for _, index := range indexes {
			for i := range n {
				longer = append(longer, index+","+strconv.Itoa(i+1))
			}
		}
		indexes = longer
	}
	for i, index := range indexes {
		one := v
		if index != "" {
			one.Name, one.Size, one.Index = v.Name+"["+index[1:]+"]", len(indexes), i
		}
		d.Variables = append(d.Variables, one)
	}
	for _, child := range e.Children {
		if child.XMLName.Local == "Alias" && slices.Equal(indexes, []string{""}) {
			v.Name, v.Output = child.get("name"), false
			d.Variables = append(d.Variables, v)
		}
	}
	if len(d.Variables) > maxVariables {
		return fmt.Errorf("more than the limit of %d variables", maxVariables)
	}
	return nil
}
