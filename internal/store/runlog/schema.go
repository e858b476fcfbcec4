package runlog

import (
	"encoding/json"
	"reflect"
	"regexp"
	"strings"
	"time"
)

type schema = map[string]any

// schemaOf returns the JSON Schema of what encoding/json makes of a struct.
//
// Foxglove and Lichtblick refuse a whole channel if one of its properties has two types, is a list of
// lists or is an object without properties. They do not read patternProperties, so such a field stands there.
func schemaOf(t reflect.Type) schema {
	properties, others := schema{}, schema{}
	if t.Kind() != reflect.Struct {
		return schema{"type": "object", "properties": properties}
	}
	for _, f := range reflect.VisibleFields(t) {
		name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		if name == "" || name == "-" || !f.IsExported() {
			continue
		}
		s, plain := fieldSchema(f.Type)
		if kind := f.Type.Kind(); options == "" && (kind == reflect.Pointer || kind == reflect.Slice || kind == reflect.Map) {
			s, plain = schema{"anyOf": []schema{s, {"type": "null"}}}, false
		}
		if plain {
			properties[name] = s
		} else {
			others["^"+regexp.QuoteMeta(name)+"$"] = s
		}
	}
	s := schema{"type": "object", "properties": properties}
	if len(others) > 0 {
		s["patternProperties"] = others
	}
	return s
}

// fieldSchema also reports whether those viewers take it.
func fieldSchema(t reflect.Type) (s schema, plain bool) {
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[time.Time](), kind == reflect.String:
		return schema{"type": "string"}, true
	case kind == reflect.Pointer:
		return fieldSchema(t.Elem())
	case kind == reflect.Interface, reflect.PointerTo(t).Implements(reflect.TypeFor[json.Marshaler]()):
		return schema{}, false
	case t == reflect.TypeFor[[]byte]():
		return schema{"type": "string", "contentEncoding": "base64"}, true
	case kind == reflect.Bool:
		return schema{"type": "boolean"}, true
	case kind == reflect.Slice, kind == reflect.Array:
		items, plain := fieldSchema(t.Elem())
		if inner := t.Elem().Kind(); inner == reflect.Slice || inner == reflect.Pointer {
			items, plain = schema{"anyOf": []schema{items, {"type": "null"}}}, false
		}
		return schema{"type": "array", "items": items}, plain && items["type"] != "array"
	case kind == reflect.Map:
		return schema{"type": "object", "properties": schema{}}, true
	case kind == reflect.Struct:
		return schemaOf(t), true
	}
	return schema{"type": "number"}, true
}
