package runlog

import (
	"encoding/json"
	"reflect"
	"strings"
	"time"
)

// schemaOf returns the JSON Schema of what encoding/json makes of a type.
func schemaOf(t reflect.Type) map[string]any {
	is := func(name string) map[string]any { return map[string]any{"type": name} }
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[json.RawMessage]():
		return is("object")
	case t == reflect.TypeFor[time.Time](), kind == reflect.String:
		return is("string")
	case t == reflect.TypeFor[[]byte]():
		return map[string]any{"type": "string", "contentEncoding": "base64"}
	case kind == reflect.Bool:
		return is("boolean")
	case kind == reflect.Pointer:
		return schemaOf(t.Elem())
	case kind == reflect.Slice:
		return map[string]any{"type": "array", "items": schemaOf(t.Elem())}
	case kind == reflect.Map:
		return is("object")
	case kind != reflect.Struct:
		return is("number")
	}
	properties := map[string]any{}
	for _, f := range reflect.VisibleFields(t) {
		if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name != "" && name != "-" {
			properties[name] = schemaOf(f.Type)
		}
	}
	return map[string]any{"type": "object", "properties": properties}
}
