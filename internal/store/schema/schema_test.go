package schema

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/store/testfile"
)

type object = map[string]any

const nonsense = "zzzzzzzzzzzz"

var known = regexp.MustCompile(`\(known: (.*)\)`)

// A probe learns what a loader accepts, by putting nonsense into each part of a sample and reading the refusal.
type probe struct {
	t        *testing.T
	root     object
	sample   any
	load     func([]byte) error
	accepted map[uintptr][]string // by part of the schema: keys, or values
}

func (p *probe) refusal() string {
	text, _ := json.Marshal(p.sample)
	return fmt.Sprint(p.load(text))
}

func (p *probe) learn(schema object) {
	if m, id := known.FindStringSubmatch(p.refusal()), reflect.ValueOf(schema).Pointer(); m != nil {
		p.accepted[id] = append(p.accepted[id], strings.Split(m[1], ", ")...)
	}
}

// fits reports whether a value has a type that the schema allows, and the keys that it requires.
func fits(schema object, v any) bool {
	kind := map[reflect.Kind]string{reflect.Map: "object", reflect.Slice: "array", reflect.String: "string", reflect.Bool: "boolean", reflect.Float64: "number"}[reflect.TypeOf(v).Kind()]
	types := fmt.Sprint(schema["type"])
	required, _ := schema["required"].([]any)
	return (schema["type"] == nil || strings.Contains(types, kind) || kind == "number" && strings.Contains(types, "integer")) &&
		!slices.ContainsFunc(required, func(key any) bool { return v.(object)[key.(string)] == nil })
}

func (p *probe) resolve(schema object, v any) object {
	if ref, is := schema["$ref"].(string); is {
		target := p.root
		for _, step := range strings.Split(ref, "/")[1:] {
			target = target[step].(object)
		}
		return p.resolve(target, v)
	}
	choices, _ := schema["anyOf"].([]any)
	for _, choice := range choices {
		if s := p.resolve(choice.(object), v); fits(s, v) {
			return s
		}
	}
	return schema
}

func (p *probe) walk(schema object, v any) {
	if schema = p.resolve(schema, v); !fits(schema, v) || schema["anyOf"] != nil {
		p.t.Fatalf("the schema refuses %v", v)
	}
	switch v := v.(type) {
	case []any:
		for i, item := range v {
			items := schema["items"].(object)
			if p.walk(items, item); items["enum"] != nil {
				v[i] = nonsense
				p.learn(items)
				v[i] = item
			}
		}
	case object:
		properties, fixed := schema["properties"].(object)
		for _, key := range slices.Sorted(maps.Keys(v)) {
			part, is := properties[key].(object)
			if !is {
				if part, is = schema["additionalProperties"].(object); !is {
					p.t.Fatalf("the schema lacks %q", key)
				}
			}
			kept := v[key]
			if p.walk(part, kept); part["enum"] != nil {
				v[key] = nonsense
				p.learn(part)
				v[key] = kept
			}
		}
		if fixed {
			v[nonsense] = 1
			p.learn(schema)
			delete(v, nonsense)
		}
	}
}

// compare holds every list of keys or values in the schema to what the loader accepts.
func (p *probe) compare(path string, v any) {
	switch v := v.(type) {
	case []any:
		for _, item := range v {
			p.compare(path, item)
		}
	case object:
		var listed []string
		if properties, is := v["properties"].(object); is && v["type"] == "object" {
			listed = slices.Collect(maps.Keys(properties))
		}
		if values, is := v["enum"].([]any); is {
			listed = strings.Fields(strings.Trim(fmt.Sprint(values), "[]"))
		}
		accepted := slices.Compact(slices.Sorted(slices.Values(p.accepted[reflect.ValueOf(v).Pointer()])))
		if slices.Sort(listed); !slices.Equal(listed, accepted) {
			p.t.Errorf("%s: the schema has %v; on the sample in testdata the loader takes %v", path, listed, accepted)
		}
		for key, part := range v {
			p.compare(path+"/"+key, part)
		}
	}
}

func TestSchemasAgreeWithTheLoaders(t *testing.T) {
	for name, load := range map[string]func([]byte) error{
		"scenario": func(text []byte) error { _, err := scenario.Parse("testdata/s", text, nil); return err },
		"test":     func(text []byte) error { _, err := testfile.Parse("t", text); return err },
		"rig":      func(text []byte) error { _, err := drivers.ParseRig("r", text); return err },
	} {
		p := &probe{t: t, load: load, accepted: map[uintptr][]string{}}
		text, _ := Files.ReadFile(name + ".schema.json")
		if err := json.Unmarshal(text, &p.root); err != nil {
			t.Fatal(err)
		}
		for _, path := range []string{name + ".yaml", "testdata/" + name + ".yaml"} {
			text, _ := os.ReadFile(path)
			p.sample = nil
			yaml.Unmarshal(text, &p.sample)
			text, _ = json.Marshal(p.sample)
			if p.sample = nil; json.Unmarshal(text, &p.sample) != nil || p.refusal() != "<nil>" {
				t.Fatalf("%s: %s", path, p.refusal())
			}
			p.walk(p.root, p.sample)
		}
		p.compare(name, p.root)
	}
}
